"""Shortest ways round keep-outs as polylines, by A* on the visibility graph of their corners.

It needs only shapely, so that a bridge can find its own way home without the planner's maps.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise

import numpy as np
import shapely

from persistcov_ros.model.site import Point, Site

Way = tuple[Point, ...]  # from the start to the end, both included

_SIMPLIFY = 0.1  # of the margin, by which outlines may move; it is added to the margin
_MITRE_LIMIT = 1.5  # a square corner stays one corner
_GRAZING = 1e-3  # m by which a leg along an edge may lie outside it
_LEGS_KEPT = 1024


def length_of(way: Way) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(way))


@lru_cache(maxsize=16)
def ways_over(site: Site, margin: float) -> WayFinder:
    """One finder for all in this process that ask for the same map and margin."""
    return WayFinder(site, margin)


class WayFinder:
    """Finds ways that stay `margin` from the boundary and the keep-outs, and out of `obstacles`."""

    def __init__(
        self, site: Site, margin: float, obstacles: Sequence[shapely.Geometry] = ()
    ) -> None:
        self._site = site
        slack = _SIMPLIFY * margin
        free = site.open_air.simplify(slack).buffer(
            -margin - slack, join_style="mitre", mitre_limit=_MITRE_LIMIT
        )
        if obstacles:
            free = free.difference(shapely.union_all(obstacles))
        self._parts = [part for part in shapely.get_parts(free) if not part.is_empty]
        self._graphs: dict[int, _VisibilityGraph] = {}
        self._ends: dict[Point, tuple[int, Point] | None] = {}

    def find(self, start: Point, end: Point) -> Way | None:
        """None if there is none. From inside a margin or a keep-out it first leads straight out."""
        if end not in self._ends:
            self._ends[end] = self._nearest_part(end)
        if (found := self._ends[end]) is None:
            return None
        part, last = found
        if part not in self._graphs:
            self._graphs[part] = _VisibilityGraph(self._parts[part])
        graph = self._graphs[part]
        first = start if graph.holds(start) else self._entry(start, self._parts[part])
        corners = graph.shortest(first, last) if first else None
        if corners is None:
            return None
        points = (start, *corners, end)
        return (start, *(b for a, b in pairwise(points) if a != b))

    def _nearest_part(self, point: Point) -> tuple[int, Point] | None:
        if not self._parts:
            return None
        part = int(np.argmin(shapely.distance(self._parts, shapely.Point(point))))
        entry = self._entry(point, self._parts[part])
        return (part, entry) if entry else None

    def _entry(self, point: Point, part: shapely.Polygon) -> Point | None:
        """The nearest place of `part`, unless the line to it enters forbidden ground."""
        line = shapely.shortest_line(shapely.Point(point), part)
        if line.length == 0.0:
            return point
        site = self._site
        leaves = shapely.contains_xy(site.boundary, *point) and not site.boundary.covers(line)
        others = [a.polygon for a in site.keep_out if not shapely.intersects_xy(a.polygon, *point)]
        if leaves or shapely.intersects(line, others).any():
            return None
        x, y = line.coords[1]
        return x, y


class _VisibilityGraph:
    """The corners that jut into one connected free area. Shortest ways bend only there.

    Points are complex numbers, east + j north.
    """

    def __init__(self, area: shapely.Polygon) -> None:
        self._area = area.buffer(_GRAZING, join_style="mitre")
        shapely.prepare(self._area)
        rings = [
            shapely.get_coordinates(ring)[:-1] @ np.array([1, 1j])
            for ring in shapely.get_rings(shapely.orient_polygons(area))
        ]
        corners = np.concatenate(rings)
        before = np.concatenate([np.roll(ring, 1) for ring in rings]) - corners
        after = np.concatenate([np.roll(ring, -1) for ring in rings]) - corners
        juts = (before.conj() * after).imag > 0.0
        self._corners, self._before, self._after = corners[juts], before[juts], after[juts]
        # One search after another tries the same legs between corners.
        self._sees = lru_cache(_LEGS_KEPT)(self._is_in_sight)

    def holds(self, point: Point) -> bool:
        return bool(shapely.contains_xy(self._area, *point))

    def shortest(self, start: Point, end: Point) -> list[Point] | None:
        """Legs are tested for visibility only when they leave the heap, since most never do."""
        origin, goal = complex(*start), complex(*end)
        if self._sees(origin, goal):
            return [start, end]
        parents: dict[complex, complex] = {origin: origin}
        costs = {origin: 0.0}
        heap: list[tuple[float, int, complex, complex, Iterator[tuple[float, complex]]]] = []
        order = count()

        def push_next(node: complex, legs: Iterator[tuple[float, complex]]) -> None:
            if leg := next(legs, None):
                heapq.heappush(heap, (costs[node] + leg[0], next(order), node, leg[1], legs))

        push_next(origin, self._legs_from(origin, goal))
        while heap and goal not in parents:
            _, _, node, corner, legs = heapq.heappop(heap)
            push_next(node, legs)
            if corner not in parents and self._sees(node, corner):
                parents[corner], costs[corner] = node, costs[node] + abs(corner - node)
                push_next(corner, self._legs_from(corner, goal))
        if goal not in parents:
            return None
        way = [goal]
        while way[-1] != origin:
            way.append(parents[way[-1]])
        return [(point.real, point.imag) for point in reversed(way)]

    def _legs_from(self, node: complex, goal: complex) -> Iterator[tuple[float, complex]]:
        """The goal, then each corner that a line from `node` grazes, by least length via it."""
        yield abs(goal - node), goal
        line = (self._corners - node).conj()
        grazed = self._corners[(line * self._before).imag * (line * self._after).imag >= -1e-6]
        lengths = abs(grazed - node) + abs(goal - grazed)
        for k in lengths.argsort(kind="stable"):
            yield lengths.item(k), grazed.item(k)

    def _is_in_sight(self, a: complex, b: complex) -> bool:
        ends = (a.real, a.imag), (b.real, b.imag)
        return a == b or bool(shapely.covers(self._area, shapely.linestrings(ends)))
