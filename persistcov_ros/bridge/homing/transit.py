"""One move of a bridge's own return: to a height on the spot, then straight legs at that height."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import shapely

from persistcov_ros.feasibility.levels import Levels
from persistcov_ros.feasibility.way_home import Way, WayFinder, length_of, ways_over
from persistcov_ros.model.messages import Leg
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.planning.lattice.manoeuvres import HOP_ACCELS, hop

# A link that is cut while the vehicle brakes at 1 m/s² lets it coast this far past its stop.
_OVERSHOOT = 2.5  # m
_ROOM_TO_COAST = _OVERSHOOT * HOP_ACCELS[0]
_WORTH_A_DETOUR = 1.15, 20.0  # times, and metres more than, the shortest way
_ARRIVED = 0.05  # m
_SAMPLE = 2.0  # m
_PIECE_HEIGHT, _PIECE_SAMPLES = 2.0, 5  # m of height, and samples at least, in a leg over terrain


@dataclass(frozen=True)
class Hop:
    """A straight flight from rest to rest."""

    start: Point
    end: Point
    accel: float  # m/s²

    @property
    def coast_end(self) -> Point:
        """The farthest that a cut link lets the vehicle get (safety rule 6)."""
        return _along(self.start, self.end, _OVERSHOOT * self.accel)

    def flown(self, t: float, limits: Limits) -> Trajectory:
        return hop(self.start, self.end, t, limits, self.accel)


@dataclass(frozen=True)
class Transit:
    """What is left of one move. `hops` is empty for a change of height alone."""

    start: Point
    from_height: float  # a level, as is the next
    height: float
    hops: tuple[Hop, ...]
    levels: Levels

    def legs(self, radius: float) -> tuple[Leg, ...]:
        ends = sorted(self.levels.up(h, self.start) for h in (self.from_height, self.height))
        column = Leg(self.start, self.start, radius, *ends)
        hops = (legs_at(self.levels, self.height, h.start, h.coast_end, radius) for h in self.hops)
        return (column, *chain.from_iterable(hops))

    def after_climb(self) -> Transit:
        return replace(self, from_height=self.height)

    def after_hop(self) -> Transit:
        return replace(self, start=self.hops[0].end, hops=self.hops[1:])


def low_legs(legs: Sequence[Leg], levels: Levels, separation: float) -> list[Leg]:
    """Those that are less than `separation` above the fleet."""
    return [
        leg
        for leg in legs
        if leg.low < max(levels.fleet_top(leg.start), levels.fleet_top(leg.end)) + separation
    ]


def legs_at(levels: Levels, level: float, start: Point, end: Point, radius: float) -> Iterator[Leg]:
    """A straight way. Over terrain it is in pieces, so that each holds little more than the
    heights flown along it."""
    if (surface := levels.surface_at(level)) is None:
        yield Leg(start, end, radius, level, level)
        return
    points = np.linspace(start, end, int(math.dist(start, end) / _SAMPLE) + 2)
    heights, places, first = surface.height.over(*points.T).tolist(), points.tolist(), 0
    low = high = heights[0]
    for last, height in enumerate(heights[1:], 1):
        low, high = min(low, height), max(high, height)
        long_enough = high - low > _PIECE_HEIGHT and last - first >= _PIECE_SAMPLES
        if long_enough or last == len(heights) - 1:
            (x0, y0), (x1, y1) = places[first], places[last]
            yield Leg((x0, y0), (x1, y1), radius, low, high)
            first, low, high = last, height, height


def safest_way(site: Site, start: Point, pad: Point, margins: Sequence[float]) -> Way | None:
    """By the first of `margins` that leaves a way, with room to coast if that costs little."""
    for margin in margins:
        if way := _checked(site, ways_over(site, margin).find(start, pad), margin):
            roomy = _checked(
                site, ways_over(site, margin + _ROOM_TO_COAST).find(start, pad), margin
            )
            longest = _WORTH_A_DETOUR[0] * length_of(way) + _WORTH_A_DETOUR[1]
            return roomy if roomy and length_of(roomy) <= longest else way
    return None


def way_round(
    site: Site, start: Point, pad: Point, margin: float, others: Sequence[Leg], clearance: float
) -> Way | None:
    """A way that also stays `clearance` from `others`. It ends short of a pad that they cover."""
    way = _checked(
        site, WayFinder(site, margin, _grown(others, clearance)).find(start, pad), margin
    )
    if way and any(
        shapely.LineString([g.start, g.end]).dwithin(shapely.Point(pad), g.radius + clearance)
        for g in others
    ):
        return way[:-1]
    return way


def way_back(
    site: Site, start: Point, margin: float, others: Sequence[Leg], clearance: float
) -> Way | None:
    """Straight to the nearest place that is `clearance` from `others`."""
    free = site.open_air.buffer(-margin) - shapely.union_all(_grown(others, clearance))
    if free.is_empty:
        return None
    east, north = shapely.shortest_line(shapely.Point(start), free).coords[1]
    line = shapely.LineString([start, (east, north)])
    if any(
        a.polygon.intersects(line) and not a.polygon.intersects(shapely.Point(start))
        for a in site.keep_out
    ):
        return None
    return _checked(site, (start, (east, north)), margin)


def hops_along(site: Site, way: Way, margin: float) -> tuple[Hop, ...]:
    return tuple(each for a, b in pairwise(way) for each in _hops(site, a, b, margin))


def _grown(legs: Sequence[Leg], clearance: float) -> list[shapely.Polygon]:
    room = clearance + _ROOM_TO_COAST
    return [shapely.LineString([g.start, g.end]).buffer(g.radius + room, 3) for g in legs]


def _hops(site: Site, start: Point, end: Point, margin: float) -> Iterator[Hop]:
    """One hop; or, where a coast past the end would leave the airspace, a gentle one to finish."""
    length = math.dist(start, end)
    if length < _ARRIVED:
        return
    edges = site.open_air.boundary
    room = min(margin, edges.distance(shapely.Point(end))) - _ARRIVED
    for accel in HOP_ACCELS:
        coast = shapely.LineString([end, Hop(start, end, accel).coast_end])
        if edges.distance(coast) >= room:
            break
    if accel < HOP_ACCELS[0] and length > 2 * _ROOM_TO_COAST:
        short_of_it = _along(start, end, _OVERSHOOT * (accel - HOP_ACCELS[0]))
        yield Hop(start, short_of_it, HOP_ACCELS[0])
        start = short_of_it
    yield Hop(start, end, accel)


def _checked(site: Site, way: Way | None, margin: float) -> Way | None:
    """`way`, if no leg comes nearer to an edge than `margin`, or than its own ends already are."""
    if way is None or len(way) < 2:
        return way
    edges = site.open_air.boundary
    room = shapely.distance(shapely.points(way), edges) * shapely.contains_xy(site.open_air, way)
    needed = np.minimum(np.minimum(room[:-1], room[1:]), margin) - _ARRIVED
    clear = shapely.distance(shapely.linestrings(list(pairwise(way))), edges) >= needed
    return way if clear.all() else None


def _along(start: Point, end: Point, beyond: float) -> Point:
    share = beyond / math.dist(start, end)
    return end[0] + share * (end[0] - start[0]), end[1] + share * (end[1] - start[1])
