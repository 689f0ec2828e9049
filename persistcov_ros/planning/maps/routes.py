"""The ways round keep-outs for vehicles of one tolerance."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.kernels.kernel import kernel
from persistcov_ros.model.site import Point, Site
from persistcov_ros.planning.maps.airspace import (
    SEARCH_MARGIN,
    SIMPLIFIED_BY,
    Airspace,
    Walls,
    is_clear,
)
from persistcov_ros.planning.maps.grid_search import (
    NO_CELL,
    STEP_COLUMN,
    STEP_ROW,
    CellGraph,
    Flood,
    connected_parts,
    dijkstra,
    next_towards_source,
)


class Routes:
    """Shortest ways on the grid, for vehicles that keep one margin from the airspace's edges."""

    def __init__(self, site: Site, tolerance: float, airspace: Airspace | None = None) -> None:
        self.airspace = airspace or Airspace(site)
        self.layout = self.airspace.layout
        self.margin = float(tolerance + SEARCH_MARGIN)
        walls = self.airspace.walls
        self.free = self.layout.inside(site.open_air) & (walls.clearance > self.margin + 0.1)
        links = np.zeros(self.free.size, np.uint8)
        _link(walls, self.free, self.margin, links)
        self.graph = CellGraph(self.layout, links, np.zeros(links.size, bool))
        self.flood = Flood.over(self.layout)
        self._parts = connected_parts(self.graph)

    def entry(self, point: Point) -> int:
        """The nearest free cell with a clear line to `point`; NO_CELL if there is none close by."""
        x, y = float(point[0]), float(point[1])
        span = math.ceil(2 * self.margin / self.layout.size) + 2
        return _entry(self.airspace.walls, self.free, x, y, span)

    def joins(self, start: Point, pad: Point) -> bool:
        """Whether there is a way between the two, when nothing stands in it."""
        first, last = self.entry(start), self.entry(pad)
        return NO_CELL not in (first, last) and bool(self._parts[first] == self._parts[last])

    def length(self, start: Point, pad: Point) -> float:
        """Metres from `start` to `pad`, when nothing stands in the way; inf if none joins them."""
        if not self.joins(start, pad):
            return math.inf
        cell = self.entry(start)
        unblocked = self.graph._replace(blocked=np.zeros_like(self.graph.blocked))
        length = dijkstra(unblocked, self.flood, self.entry(pad), cell, 0.0)
        return length + math.dist(start, self.layout.centre(cell))

    def reachable(self, pad: Point) -> NDArray[np.bool_]:
        if (cell := self.entry(pad)) == NO_CELL:
            return np.zeros(self.layout.shape, bool)
        return np.equal(self._parts, self._parts[cell]).reshape(self.layout.shape)

    def way(self, start: Point, end: Point) -> list[Point]:
        """The centres of the cells on a shortest way; empty if there is none."""
        cell, last = self.entry(start), self.entry(end)
        if NO_CELL in (cell, last) or dijkstra(self.graph, self.flood, last, cell, 0.0) == math.inf:
            return []
        points = []
        while cell != NO_CELL:
            points.append(self.layout.centre(cell))
            cell = next_towards_source(self.graph, self.flood, cell)
        return points


@kernel
def _link(walls: Walls, free: NDArray[np.bool_], margin: float, links: NDArray[np.uint8]) -> None:
    layout = walls.layout
    roomy = margin + SIMPLIFIED_BY + 1.5 * layout.size  # no step from there comes near an edge
    for i in range(layout.columns):
        for j in range(layout.rows):
            x, y = layout.west + (i + 0.5) * layout.size, layout.south + (j + 0.5) * layout.size
            for k in range(8):
                di, dj = STEP_COLUMN[k], STEP_ROW[k]
                inside = 0 <= i + di < layout.columns and 0 <= j + dj < layout.rows
                step = x, y, x + di * layout.size, y + dj * layout.size
                if not (inside and free[i, j] and free[i + di, j + dj]):
                    continue
                if walls.clearance[i, j] > roomy or is_clear(walls, step, margin):
                    links[i * layout.rows + j] |= 1 << k


@kernel
def _entry(walls: Walls, free: NDArray[np.bool_], x: float, y: float, span: int) -> int:
    layout = walls.layout
    column = math.floor((x - layout.west) / layout.size)
    row = math.floor((y - layout.south) / layout.size)
    best, least = NO_CELL, math.inf
    for i in range(max(column - span, 0), min(column + span + 1, layout.columns)):
        for j in range(max(row - span, 0), min(row + span + 1, layout.rows)):
            cx, cy = layout.west + (i + 0.5) * layout.size, layout.south + (j + 0.5) * layout.size
            gap = (cx - x) ** 2 + (cy - y) ** 2
            if free[i, j] and gap < least and is_clear(walls, (x, y, cx, cy), 0.0):
                best, least = i * layout.rows + j, gap
    return best
