"""The quickest safe way out for a vehicle at rest in a margin, a keep-out or another's region."""

from __future__ import annotations

import math

import numpy as np
import shapely

from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.airspace import CHECK_STEP
from persistcov_ros.planning.manoeuvres import HOP_ACCELS, hop
from persistcov_ros.planning.reach import reaches_at
from persistcov_ros.planning.reservations import Reservations, box_round, conflict_time
from persistcov_ros.planning.routes import Routes

_BEARINGS = np.linspace(0, 2 * math.pi, 48, endpoint=False)
_LENGTHS = np.concatenate([np.arange(1.0, 60.0), np.geomspace(60, 3000, 120)])
_ELBOW_ROOM = 1.0  # m beyond the margins, so that the vehicle can set off again


def is_hemmed_in(
    spec: VehicleSpec, at: Point, now: float, routes: Routes, reservations: Reservations
) -> bool:
    return not routes.airspace.holds(at, routes.margin) or reservations.crowds(spec, at, now, 0.0)


def escape(
    spec: VehicleSpec, at: Point, t: float, pad: Point, routes: Routes, reservations: Reservations
) -> Trajectory | None:
    """A straight hop that ends in the clear, and comes no nearer to anything already too near."""
    site = routes.airspace.site
    ends = at + _LENGTHS[:, None, None] * np.stack([np.cos(_BEARINGS), np.sin(_BEARINGS)], axis=1)
    forbidden = _not_to_be_entered(site, at)
    margin = min(spec.tolerance, forbidden.distance(shapely.Point(at))) - 0.01
    tried: set[int] = set()
    cut_off: Trajectory | None = None
    for k, bearing in np.argwhere(shapely.contains_xy(site.open_air, ends[..., 0], ends[..., 1])):
        end = float(ends[k, bearing, 0]), float(ends[k, bearing, 1])
        if (
            bearing in tried
            or not routes.airspace.holds(end, routes.margin + _ELBOW_ROOM)
            or reservations.crowds(spec, end, t, _ELBOW_ROOM)
        ):
            continue
        tried.add(bearing)
        for accel in HOP_ACCELS[:3]:
            way = hop(at, end, t, spec.limits, accel)
            if _swept(way, spec).distance(forbidden) <= max(margin, 0.0):
                continue
            own = reservations.of_plan(spec, way, t)
            traffic = reservations.traffic(spec, reservations.near(own.box, spec.name), (at, t))
            if conflict_time(traffic, own) < math.inf:
                continue
            if routes.length(end, pad) < math.inf:
                return way
            cut_off = cut_off or way
            break
    return cut_off


def _not_to_be_entered(site: Site, at: Point) -> shapely.Geometry:
    """The edges of the boundary and of the keep-outs, but for those that it must cross."""
    edges = [a.polygon for a in site.keep_out if not shapely.intersects_xy(a.polygon, *at)]
    if shapely.contains_xy(site.boundary, *at):
        edges.append(site.boundary.boundary)
    return shapely.GeometryCollection(edges or [shapely.box(*box_round(at, 1e6)).boundary])


def _swept(way: Trajectory, spec: VehicleSpec) -> shapely.LineString:
    reaches = reaches_at(way, np.arange(way.start, way.end, CHECK_STEP), spec.limits.max_accel)
    tips = np.vstack([reaches[:, 2:4], way.last_point])
    start = reaches[0, :2]
    return shapely.LineString([start, tips[np.hypot(*(tips - start).T).argmax()]])
