"""The paper's goal assigner: multi-goal Dijkstra to a pseudo-goal.

The search runs backwards, from the pseudo-goal to the vehicle, on costs reduced by the straight
distance left. Pseudo-edges are opened a tile at a time, and only if the tile's lower bound says
that one of them could win. The result is the full search's, for a small part of the work.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.forecast import Forecast
from persistcov_ros.planning.grid_search import (
    NO_CELL,
    CellGraph,
    Flood,
    begin,
    octile,
    offer,
    settle,
)
from persistcov_ros.planning.heap import pop, push
from persistcov_ros.planning.kernel import kernel
from persistcov_ros.planning.routes import Routes
from persistcov_ros.planning.territory import Territory

METRES_PER_SECOND = 3.0  # of pseudo-edge, for each second of lifetime left; see docs/planner.md
LEAST_TIME_LEFT = 1.0  # s, which keeps pseudo-edges positive
_TILE = 8  # cells


class _Urgency(NamedTuple):
    """Indexed [column, row], or by tile. Times are from the forecast's epoch."""

    lifetime: Floats  # 0 where a cell does not count
    due: NDArray[np.float32]
    is_goal: NDArray[np.bool_]
    half_heights: NDArray[np.int64]  # of a footprint's columns
    earliest: Floats  # no goal in the tile has an earlier mean deadline
    sums: Floats  # scratch: running sums of deadlines and of counts up each column
    rate: float


class _Query(NamedTuple):
    start: int
    now: float
    shunned: Floats  # discs of x, y, radius in which no goal is taken


class GoalAssigner:
    def __init__(
        self,
        grid: Grid,
        routes: Routes,
        territory: Territory,
        forecast: Forecast,
        sensor_radius: float,
        rate: float = METRES_PER_SECOND,
    ) -> None:
        self._routes, self._forecast, self._radius = routes, forecast, sensor_radius
        layout = grid.layout
        # A cell in a margin or a keep-out's shadow is a goal by way of its viewpoint.
        self.farthest_seen = np.full(territory.visible.size, -1.0, np.float32)
        viewpoints = territory.viewpoint[territory.visible]
        np.maximum.at(self.farthest_seen, viewpoints, territory.offset[territory.visible])
        span = math.floor(sensor_radius / layout.size + 0.5)
        gaps = np.maximum(np.abs(np.arange(-span, span + 1)) - 0.5, 0) * layout.size
        heights = np.sqrt(np.maximum(sensor_radius**2 - gaps**2, 0)) / layout.size + 0.5
        side = _TILE + 2 * span
        self._urgency = _Urgency(
            np.where(territory.visible.reshape(layout.shape), grid.lifetime, 0.0),
            forecast.cells.due,
            (self.farthest_seen >= 0).reshape(layout.shape),
            heights.astype(np.int64),
            np.full((-(-layout.columns // _TILE), -(-layout.rows // _TILE)), -np.inf),
            np.zeros((side, side + 1, 2)),
            float(rate),
        )

    def reconsider(self, track: Floats, radius: float) -> None:
        """Cells within `radius` of `track` may be due earlier than they were."""
        layout = self._routes.layout
        pad = radius + self._radius + 2 * layout.size
        i0, j0 = divmod(layout.cell_at(tuple(track[:, 1:].min(axis=0) - pad)), layout.rows)
        i1, j1 = divmod(layout.cell_at(tuple(track[:, 1:].max(axis=0) + pad)), layout.rows)
        self._urgency.earliest[
            i0 // _TILE : i1 // _TILE + 1, j0 // _TILE : j1 // _TILE + 1
        ] = -np.inf

    def assign(
        self, start: int, now: float, shunned: list[tuple[Point, float]]
    ) -> tuple[int, float]:
        """The goal cell and the cost of the path to the pseudo-goal; NO_CELL if there is none."""
        discs = np.array([(*centre, radius) for centre, radius in shunned], float).reshape(-1, 3)
        query = _Query(start, now - self._forecast.epoch, discs)
        return _assign(self._routes.graph, self._routes.flood, self._urgency, query)


@kernel
def _pseudo_edge(urgency: _Urgency, deadline: float, now: float) -> float:
    return urgency.rate * max(deadline - now, LEAST_TIME_LEFT)


@kernel
def _sum_columns(urgency: _Urgency, west: int, south: int) -> None:
    columns, rows = urgency.lifetime.shape
    sums = urgency.sums
    for a in range(sums.shape[0]):
        total = count = 0.0
        for b in range(sums.shape[0]):
            i, j = west + a, south + b
            if 0 <= i < columns and 0 <= j < rows and urgency.lifetime[i, j] > 0:
                total += urgency.lifetime[i, j] + urgency.due[i, j]
                count += 1
            sums[a, b + 1, 0], sums[a, b + 1, 1] = total, count


@kernel
def _is_shunned(graph: CellGraph, query: _Query, i: int, j: int) -> bool:
    layout = graph.layout
    x, y = layout.west + (i + 0.5) * layout.size, layout.south + (j + 0.5) * layout.size
    for d in range(len(query.shunned)):
        if (query.shunned[d, 0] - x) ** 2 + (query.shunned[d, 1] - y) ** 2 <= query.shunned[
            d, 2
        ] ** 2:
            return True
    return bool(graph.blocked[i * layout.rows + j])


@kernel
def _open_tile(graph: CellGraph, flood: Flood, urgency: _Urgency, query: _Query, tile: int) -> None:
    tile_i, tile_j = divmod(tile, urgency.earliest.shape[1])
    span, sums = len(urgency.half_heights) // 2, urgency.sums
    _sum_columns(urgency, tile_i * _TILE - span, tile_j * _TILE - span)
    earliest = math.inf
    for a in range(min(_TILE, graph.layout.columns - tile_i * _TILE)):
        for b in range(min(_TILE, graph.layout.rows - tile_j * _TILE)):
            i, j = tile_i * _TILE + a, tile_j * _TILE + b
            if not urgency.is_goal[i, j]:
                continue
            total = count = 0.0
            for k in range(2 * span + 1):
                low, high = (
                    b + span - urgency.half_heights[k],
                    b + span + urgency.half_heights[k] + 1,
                )
                total += sums[a + k, high, 0] - sums[a + k, low, 0]
                count += sums[a + k, high, 1] - sums[a + k, low, 1]
            if count:
                earliest = min(earliest, total / count)
                if not _is_shunned(graph, query, i, j):
                    cell, cost = (
                        i * graph.layout.rows + j,
                        _pseudo_edge(urgency, total / count, query.now),
                    )
                    offer(graph, flood, cell, cost, cell, query.start)
    urgency.earliest[tile_i, tile_j] = earliest


@kernel
def _assign(graph: CellGraph, flood: Flood, urgency: _Urgency, query: _Query) -> tuple[int, float]:
    begin(flood)
    column, row = divmod(query.start, graph.layout.rows)
    tile_columns, tile_rows = urgency.earliest.shape
    for i in range(tile_columns):
        across = max(i * _TILE - column, column - (i + 1) * _TILE + 1, 0)
        for j in range(tile_rows):
            if urgency.earliest[i, j] < math.inf:
                along = max(j * _TILE - row, row - (j + 1) * _TILE + 1, 0)
                bound = _pseudo_edge(urgency, urgency.earliest[i, j], query.now)
                push(
                    flood.heap, bound + octile(graph.layout, across, along), -1 - i * tile_rows - j
                )
    while flood.heap.size[0]:
        _, item = pop(flood.heap)
        if item < 0:
            _open_tile(graph, flood, urgency, query, -1 - item)
        elif item == query.start:
            return flood.source[item] + 0, flood.cost[item]
        else:
            settle(graph, flood, item, query.start)
    return NO_CELL, math.inf
