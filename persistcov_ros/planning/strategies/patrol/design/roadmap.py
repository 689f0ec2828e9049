"""Distances and ways round keep-outs, between any points where a vehicle can fly."""

from __future__ import annotations

from collections.abc import Generator
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from persistcov_ros.kernels.heap import pop
from persistcov_ros.kernels.kernel import kernel
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.airspace import Walls, clearance_at, is_clear
from persistcov_ros.planning.maps.grid_search import (
    NO_CELL,
    CellGraph,
    Flood,
    relax,
    restart,
    settle,
)
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.edges import cell_under
from persistcov_ros.planning.strategies.patrol.design.cells import Indices, Points
from persistcov_ros.planning.terrain.slopes import Slopes, limits_along, slopes_for

_MOST_CORNERS = 300  # nearest ones, through which distances are measured
_MOST_KEEP_OUTS = 75
_FLOODED = 50.0  # cells
_FLOODS_AT_ONCE, _FLOOD_MS = 25, 0.6
_GRID_EXCESS = 1.05  # of a way on the grid over the same way pulled taut
_NO_WAY = 3.0  # times the straight line, where those corners give no way
_LEAST_STRIDE = 6.0  # m of a line that are checked at once
_STEERING = 0.3  # m beyond the margin that a way keeps where it can, for steering along it
_SLOPE_SAMPLES = (np.arange(6) + 0.5) / 6  # shares of a line
_LEAST_ROOM = 0.1  # m
_ROOM_TO_TURN = 3.0  # m beyond the margin that a way keeps from corners where it can


class Roadmap:
    """A visibility graph on the corners of the airspace that one vehicle can reach."""

    def __init__(self, routes: Routes, territory: Territory) -> None:
        self.routes, self.territory, self.walls = routes, territory, routes.airspace.walls
        self._between = np.empty(0, complex), np.empty((0, 0))  # corners, and their distances
        self._is_cluttered = len(routes.airspace.site.keep_out) > _MOST_KEEP_OUTS

    def slopes(self, spec: VehicleSpec) -> Slopes:
        return slopes_for(self.routes.airspace.surface, spec.limits)

    def vantage(self, points: Points) -> Points:
        """Each point itself if it can be flown to on station, or else the nearest cell that can."""
        layout, flyable = self.routes.layout, points.copy()
        for k, point in enumerate(points.tolist()):
            x, y = point.real, point.imag
            cell = layout.cell_at((x, y))
            if not (
                self.territory.viewpoint[cell] == cell
                and self.routes.airspace.holds((x, y), self.routes.margin + 0.1)
            ):
                flyable[k] = complex(*layout.centre(self.territory.viewpoint[cell]))
        return flyable

    def way_to_see(self, starts: Points, cell: complex, radius: float) -> tuple[int, list[complex]]:
        """Which of the `starts` is nearest, by air, to a place within `radius` of a cell, and the
        way there. Behind a wall, that need not be the place nearest the cell."""
        ring = np.append(0, np.outer((0.6, 0.98), np.exp(2j * np.pi * np.arange(10) / 10)))
        places = self.vantage(cell + radius * ring)
        away = np.abs(places - cell)
        places = places[away <= max(radius, away.min())]
        metres = self.distances(places, starts)
        place, start = np.unravel_index(metres.argmin(), metres.shape)
        return int(start), self.way(complex(starts[start]), complex(places[place]))

    def distances_among(self, points: Points) -> Generator[float, None, Floats]:
        """[from, to] in metres. On the grid that takes long, so it yields the milliseconds that
        each piece of the work takes, roughly."""
        if not self._is_cluttered:
            return self.distances(points, points)
        rows = [np.empty((0, len(points)))]
        for first in range(0, len(points), _FLOODS_AT_ONCE):
            rows.append(self.distances_on_grid(points[first : first + _FLOODS_AT_ONCE], points))
            yield _FLOOD_MS * len(rows[-1])
        found = np.vstack(rows)
        return np.asarray(np.minimum(found, found.T))

    def distances(self, points: Points, ends: Points) -> Floats:
        """[from, to] in metres."""
        if self._is_cluttered:
            return self.distances_on_grid(points, ends)
        straight = np.abs(points[:, None] - ends)
        found = self._sight_lines(points, ends)
        if np.isinf(found).any() and len(corners := self._corners_near(ends)):
            if self._between[0] is not corners:
                lengths = shortest_path(self._sight_lines(corners, corners), directed=False)
                self._between = corners, np.ascontiguousarray(lengths)
            first_leg, last_leg = (self._sight_lines(each, corners) for each in (points, ends))
            to_corner = np.full_like(last_leg, np.inf)
            _shorten(last_leg, self._between[1], to_corner)
            _shorten(first_leg, np.ascontiguousarray(to_corner.T), found)
        return np.where(np.isfinite(found), found, _NO_WAY * straight)

    def excess(self, spec: VehicleSpec, points: Points, ends: Points) -> Floats:
        """[from, to]: how many metres longer than the straight line a flight is, in effect. That
        is the way round keep-outs, and what full speed would gain where slopes slow it."""
        lines, metres = ends - points[:, None], self.distances(points, ends)
        if len((slopes := self.slopes(spec)).posts):
            along = points[:, None, None] + lines[..., None] * _SLOPE_SAMPLES
            speeds = limits_along(slopes, along, np.broadcast_to(lines[..., None], along.shape))
            metres = metres * np.mean(spec.limits.max_speed / speeds, axis=-1)
        return np.asarray(metres - np.abs(lines))

    def distances_on_grid(self, points: Points, ends: Points) -> Floats:
        """Among very many keep-outs, short ways are measured on the grid and long ones guessed."""
        routes, straight = self.routes, np.abs(points[:, None] - ends)
        flood, limit = routes.flood, _FLOODED * routes.layout.size
        found = np.where(straight < limit / 1.5, 2 * limit, 1.5 * straight)
        sources, targets = (self.territory.viewpoint[self.cells_under(p)] for p in (points, ends))
        for row, source in zip(found, sources.tolist(), strict=True):
            _flood(routes.graph, flood, source, NO_CELL, limit)
            settled = flood.mark[targets] == flood.number[0] + 1
            row[settled] = flood.cost[targets[settled]]
        return np.asarray(np.maximum(found / _GRID_EXCESS, straight))

    def way(self, start: complex, end: complex) -> list[complex]:
        """The corners of a short way, from `start` to `end`; empty if there is none."""
        margin = self.routes.margin + _STEERING
        if _is_open(self.walls, self.routes.graph, start, end, margin):
            return [start, end]
        cells = self.routes.way((start.real, start.imag), (end.real, end.imag))
        if not cells:
            return []
        chain = np.array([start, *(complex(*cell) for cell in cells), end])
        kept = np.zeros(len(chain), np.int64)
        count = _pull_taut(self.walls, self.routes.graph, chain, margin, kept)
        way = chain[kept[:count]].tolist()
        for k in range(1, count - 1):
            way[k] = self._eased(*way[k - 1 : k + 2])
        return list(way)

    def cells_under(self, points: Points) -> Indices:
        """The flat indices of the map's cells."""
        layout = self.routes.layout
        column = np.clip((points.real - layout.west) // layout.size, 0, layout.columns - 1)
        row = np.clip((points.imag - layout.south) // layout.size, 0, layout.rows - 1)
        return np.asarray(column * layout.rows + row, np.int64)

    def room(self, points: Points) -> Floats:
        """The metres by which a corner at each point can surely be cut."""
        room = [clearance_at(self.walls, p.real, p.imag) for p in points.tolist()]
        return np.maximum(np.array(room) - self.routes.margin, _LEAST_ROOM)

    def obstructed(self, line: Points, tolerance: float) -> NDArray[np.bool_]:
        """For each leg of a polyline, whether a wall is in its way."""
        found = ~shapely.contains_xy(self.routes.airspace.site.open_air, line.real, line.imag)[:-1]
        # A pocket behind a gap that the grid has shut counts too: no way would be found out of it.
        found |= self.territory.offset[self.cells_under(line[:-1])] > 1.2 * self.routes.layout.size
        _mark_hidden(self.walls, np.ascontiguousarray(line), float(tolerance), found)
        return np.asarray(found)

    def _eased(self, before: complex, corner: complex, after: complex) -> complex:
        """A corner moved away from the wall that it rounds, to leave room for the turn."""
        around = corner + _ROOM_TO_TURN * np.outer((1, 0.4), np.exp(2j * np.pi * np.arange(8) / 8))
        options, margin = [corner, *around.ravel().tolist()], self.routes.margin + _STEERING
        for point in sorted(options, key=lambda p: -clearance_at(self.walls, p.real, p.imag)):
            if point == corner or all(
                _is_open(self.walls, self.routes.graph, end, point, margin)
                for end in (before, after)
            ):
                return complex(point)
        return corner

    @cached_property
    def _corners(self) -> Points:
        """Those that jut into the airspace: a shortest way bends at no other."""
        air = self.routes.airspace.site.open_air.simplify(0.5)
        inner = air.buffer(-self.routes.margin - 1.2, join_style="mitre", mitre_limit=2.0)
        found = [np.empty(0, complex)]
        for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(inner))):
            at = shapely.get_coordinates(ring)[:-1] @ (1, 1j)
            found.append(at[((np.roll(at, -1) - at) * (at - np.roll(at, 1)).conj()).imag < 0])
        return np.concatenate(found)

    def _corners_near(self, points: Points) -> Points:
        corners = self._corners
        if len(corners) <= _MOST_CORNERS:
            return corners
        away = np.abs(corners[:, None] - points[:: 1 + len(points) // 100]).min(axis=1)
        return corners[np.argsort(away, kind="stable")[:_MOST_CORNERS]]

    def _sight_lines(self, starts: Points, ends: Points) -> Floats:
        lengths = np.abs(starts[:, None] - ends)
        _drop_hidden(self.walls, starts, ends, self.routes.margin - 0.2, lengths)
        return lengths


@kernel
def in_sight(walls: Walls, start: complex, end: complex, margin: float) -> bool:
    """Whether the line between two points keeps `margin` from every wall."""
    length = abs(end - start)
    course, done = (end - start) * (1 / (length + 1e-9)), 0.0
    while done < length:
        here = start + done * course
        stride = clearance_at(walls, here.real, here.imag) - margin
        if stride < _LEAST_STRIDE:
            stride = min(_LEAST_STRIDE, length - done) + 1e-9
            there = here + stride * course
            if not is_clear(walls, (here.real, here.imag, there.real, there.imag), margin):
                return False
        done += stride
    return True


@kernel
def _is_open(walls: Walls, graph: CellGraph, start: complex, end: complex, margin: float) -> bool:
    """Whether a line is clear of walls, and of the cells that something standing still blocks."""
    steps = int(abs(end - start) / graph.layout.size) + 1
    for k in range(1, steps):
        point = start + k / steps * (end - start)
        if graph.blocked[cell_under(graph, point.real, point.imag)]:
            return False
    return in_sight(walls, start, end, margin)


@kernel
def _drop_hidden(walls: Walls, starts: Points, ends: Points, margin: float, out: Floats) -> None:
    for a in range(len(starts)):
        for b in range(len(ends)):
            if not in_sight(walls, starts[a], ends[b], margin):
                out[a, b] = np.inf


@kernel
def _mark_hidden(walls: Walls, line: Points, margin: float, out: NDArray[np.bool_]) -> None:
    for k in range(len(out)):
        out[k] = out[k] or not in_sight(walls, line[k], line[k + 1], margin)


@kernel
def _flood(graph: CellGraph, flood: Flood, source: int, target: int, limit: float) -> None:
    """Settle the cells within `limit` of `source`."""
    restart(flood)
    relax(graph, flood, source, 0.0, source, target)
    while flood.heap.size[0] and flood.heap.keys[0] <= limit:
        settle(graph, flood, pop(flood.heap)[1], target)


@kernel
def _shorten(first: Floats, second: Floats, out: Floats) -> None:
    """Lower `out` to the min-plus product of two matrices of distances."""
    for a in range(first.shape[0]):
        for via in range(first.shape[1]):
            if first[a, via] < np.inf:
                for b in range(second.shape[1]):
                    out[a, b] = min(out[a, b], first[a, via] + second[via, b])


@kernel
def _pull_taut(walls: Walls, graph: CellGraph, chain: Points, margin: float, kept: Indices) -> int:
    """Keep only the points at which the chain must bend, and return how many."""
    count = 1
    for k in range(2, len(chain)):
        if not _is_open(walls, graph, chain[kept[count - 1]], chain[k], margin):
            kept[count], count = k - 1, count + 1
    kept[count] = len(chain) - 1
    return count + 1
