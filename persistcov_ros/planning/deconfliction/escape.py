"""The quickest safe way out for a vehicle at rest in a margin, a keep-out or another's region."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.kernels.envelope import envelopes_at
from persistcov_ros.kernels.geometry import Segment, point_gap_squared
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.reservations import (
    Reservations,
    box_round,
    conflict_time,
)
from persistcov_ros.planning.lattice.manoeuvres import HOP_ACCELS, hop
from persistcov_ros.planning.maps.airspace import CHECK_STEP
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.terrain.retiming import slowed

_BEARINGS = np.exp(1j * np.linspace(0, 2 * math.pi, 48, endpoint=False))
_LENGTHS = np.concatenate([np.arange(1.0, 60.0), np.geomspace(60, 3000, 120)])
_EXTRA_ROOM = 1.0  # m beyond the margins, so that the vehicle can set off again

Places = NDArray[np.complex128]  # east + j north


def must_escape(
    spec: VehicleSpec, at: Point, now: float, routes: Routes, reservations: Reservations
) -> bool:
    """Whether `at` is too near an edge or something stationary for a search to start there."""
    return not routes.airspace.holds(at, routes.margin) or any(
        point_gap_squared(*at, segment) < width**2
        for segment, width in reservations.stationary_near(spec, at, 0.0, now)
    )


def is_out_of_bounds(spec: VehicleSpec, at: Point, routes: Routes) -> bool:
    """Whether `at` is well inside the margin of an edge, or beyond one."""
    return not routes.airspace.holds(at, 0.9 * spec.tolerance)


def escape(
    spec: VehicleSpec,
    at: Point,
    t: float,
    pad: Point,
    routes: Routes,
    reservations: Reservations,
    towards: Iterable[Point] = (),
    home_side_only: bool = False,
) -> Trajectory | None:
    """A straight hop that comes no nearer to anything that is already too near.

    It ends in the clear if it can, and else at the first of the points `towards` that will do. It
    ends where there is no way to `pad` only as a last resort, and never if `home_side_only`.
    """
    forbidden, margin = _forbidden(spec, at, routes)
    cut_off: Trajectory | None = None
    for end in chain(_nearest_ends(spec, at, t, routes, reservations), towards):
        if math.dist(at, end) < 0.5 or shapely.LineString([at, end]).distance(forbidden) <= margin:
            continue
        for accel in HOP_ACCELS[:3]:
            way = slowed(hop(at, end, t, spec.limits, accel), routes.airspace.surface, spec.limits)
            if _swept(way, spec).distance(forbidden) <= margin:
                continue
            own = reservations.of_plan(spec, way, t)
            traffic = reservations.traffic(spec, reservations.near(own.box, spec.name), (at, t))
            if conflict_time(traffic, own) < math.inf:
                continue
            if routes.joins(end, pad):
                return way
            cut_off = cut_off or way
            break
    return None if home_side_only else cut_off


def nearest_exit(spec: VehicleSpec, at: Point, pad: Point, routes: Routes) -> Point | None:
    """Where a vehicle that is out of bounds would escape to, were nobody in its way."""
    forbidden, margin = _forbidden(spec, at, routes)
    for end in _nearest_ends(spec, at, 0.0, routes, Reservations(1.0)):
        clear = shapely.LineString([at, end]).distance(forbidden) > margin
        if clear and routes.joins(end, pad):
            return end
    return None


def _nearest_ends(
    spec: VehicleSpec, at: Point, t: float, routes: Routes, reservations: Reservations
) -> Iterator[Point]:
    """The first place in the clear on each bearing, nearest first."""
    here, airspace = np.array(complex(*at)), routes.airspace
    bearings = _BEARINGS
    for segment, width in reservations.stationary_near(spec, at, 0.0, t):
        if abs(away := _from_segment(segment, here)) < width:
            bearings = bearings[(bearings.conj() * away).real >= -0.01]
    ends = here + _LENGTHS[:, None] * bearings
    ring, bearing = np.nonzero(shapely.contains_xy(airspace.site.open_air, ends.real, ends.imag))
    ends = ends[ring, bearing]
    for segment, width in reservations.stationary_near(spec, at, _LENGTHS[ring.max(initial=0)], t):
        clear = abs(_from_segment(segment, ends)) >= width + _EXTRA_ROOM
        ends, bearing = ends[clear], bearing[clear]
    found: set[int] = set()
    for end, k in zip(ends.tolist(), bearing.tolist(), strict=True):
        if k not in found and airspace.holds((end.real, end.imag), routes.margin + _EXTRA_ROOM):
            found.add(k)
            yield end.real, end.imag


def _from_segment(segment: Segment, places: Places) -> Places:
    """To each place from the nearest point of `segment`."""
    start = complex(*segment[:2])
    axis, offsets = complex(*segment[2:]) - start, places - start
    return offsets - axis * np.clip((offsets / axis).real, 0.0, 1.0) if axis else offsets


def _forbidden(spec: VehicleSpec, at: Point, routes: Routes) -> tuple[shapely.Geometry, float]:
    """The edges of the boundary and of the keep-outs, but for those that it must cross, and how
    far to keep from them: its tolerance, or as far as it is now."""
    site = routes.airspace.site
    edges = [a.polygon for a in site.keep_out if not shapely.intersects_xy(a.polygon, *at)]
    if shapely.contains_xy(site.boundary, *at):
        edges.append(site.boundary.boundary)
    forbidden = shapely.GeometryCollection(edges or [shapely.box(*box_round(at, 1e6)).boundary])
    return forbidden, max(min(spec.tolerance, forbidden.distance(shapely.Point(at))) - 0.01, 0.0)


def _swept(way: Trajectory, spec: VehicleSpec) -> shapely.LineString:
    """The line that a hop and every coast from it stay on."""
    envelopes = envelopes_at(way, np.arange(way.start, way.end, CHECK_STEP), spec.limits.max_accel)
    tips = np.vstack([envelopes[:, 2:4], way.last_point])
    start = envelopes[0, :2]
    return shapely.LineString([start, tips[np.hypot(*(tips - start).T).argmax()]])
