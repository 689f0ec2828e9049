"""The time that a vehicle may lose to the others on its way home (safety rules 8 and 10)."""

from __future__ import annotations

import math
from functools import lru_cache

import shapely

from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.vehicle import VehicleSpec

_WAIT = 15.0  # s lost near the pads, whatever the fleet
_WAIT_FOR_EACH, _LONGEST_QUEUE = 5.0, 4  # s for each other vehicle aloft, and how many count
_MOST_DESCENTS = 3  # that it waits for; in a longer queue some land at the same time
_CROWDED = 1.15  # passing distances between pads
_SLACK = 1.0  # m by which claims are wider than the rules ask
_PADS_KEPT = 2048


def wait_for_those_ahead(mission: Mission, spec: VehicleSpec, others_aloft: int) -> float:
    """Seconds for others to move aside, and for the descents that it cannot fly round."""
    passing = mission.separation + 2.0 * spec.tolerance + _SLACK
    barring = _barring_pads(
        mission.site, mission.homes, spec.name, spec.home, passing, spec.tolerance
    )
    descents = min(barring, others_aloft, _MOST_DESCENTS) * descent_time(mission.altitude)
    return _WAIT + _WAIT_FOR_EACH * min(others_aloft, _LONGEST_QUEUE) + descents


@lru_cache(maxsize=_PADS_KEPT)
def _barring_pads(
    site: Site,
    homes: frozenset[tuple[str, Point]],
    name: str,
    home: Point,
    passing: float,
    tolerance: float,
) -> int:
    """How many of the others' `homes` are too near `home`, or where nobody can pass."""
    others = [pad for owner, pad in homes if owner != name]
    barring = sum(
        math.dist(home, pad) < passing or _parts_the_airspace(site, pad, passing, tolerance)
        for pad in others
    )
    # Two descents a little farther off can still close the gap between them.
    return barring or int(sum(math.dist(home, pad) < _CROWDED * passing for pad in others) > 1)


@lru_cache(maxsize=_PADS_KEPT)
def _parts_the_airspace(site: Site, pad: Point, passing: float, tolerance: float) -> bool:
    """Whether a vehicle over `pad` leaves no way from one side of it to the other close by."""
    centre = shapely.Point(pad)
    around = centre.buffer(3.0 * passing)
    shapely.prepare(site.open_air)
    if site.open_air.contains(around):
        return False
    near = _air_in(site, around).buffer(-tolerance)
    joined = min(shapely.get_parts(near), key=centre.distance, default=shapely.Polygon())
    sides = shapely.get_parts(joined.difference(centre.buffer(passing)))
    return sum(side.area > passing for side in sides) > 1


def _air_in(site: Site, area: shapely.Polygon) -> shapely.Geometry:
    """At a cost that does not grow with the keep-outs elsewhere."""
    keep_outs = site.keep_out_tree.geometries[site.keep_out_tree.query(area)]
    air = site.boundary.intersection(area).difference(shapely.union_all(keep_outs))
    return shapely.set_precision(air, 0.0)  # as for `Site.open_air`
