"""Dijkstra's search on the 8-connected grid of cells that a vehicle can fly through."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.kernels.heap import Heap, pop, push
from persistcov_ros.kernels.kernel import kernel
from persistcov_ros.model.trajectory import Floats

STEP_COLUMN = (1, 0, -1, 0, 1, -1, -1, 1)
STEP_ROW = (0, 1, 0, -1, 1, 1, -1, -1)
NO_CELL = -1
_TIE_BREAK = 1 + 1e-9  # breaks the octile metric's many ties towards the target


class CellGraph(NamedTuple):
    """The grid's cells, and the steps between them that keep clear of the airspace's edges."""

    layout: Layout
    links: NDArray[np.uint8]  # bit k: the step (STEP_COLUMN[k], STEP_ROW[k]) is open
    blocked: NDArray[np.bool_]  # for now, by something that stands still


class Flood(NamedTuple):
    """The state of one search, which floods the grid outwards from its sources.

    Cells carry the search's number, so starting another costs nothing.
    """

    cost: Floats
    source: NDArray[np.int32]  # the source from which each cell was reached
    mark: NDArray[np.int64]  # number: reached; number + 1: settled
    number: NDArray[np.int64]
    heap: Heap

    @classmethod
    def over(cls, layout: Layout) -> Flood:
        cells = layout.columns * layout.rows
        mark, number = np.zeros(cells, np.int64), np.zeros(1, np.int64)
        return cls(
            np.empty(cells), np.empty(cells, np.int32), mark, number, Heap.holding(11 * cells)
        )


def connected_parts(graph: CellGraph) -> NDArray[np.int32]:
    """For each cell, the first cell that the links join it to. `blocked` is ignored."""
    parts = np.full(graph.links.size, NO_CELL, np.int32)
    _number_parts(graph, parts, np.empty_like(parts))
    return parts


@kernel
def _number_parts(graph: CellGraph, parts: NDArray[np.int32], stack: NDArray[np.int32]) -> None:
    for first in range(len(parts)):
        if parts[first] != NO_CELL:
            continue
        parts[first], stack[0], size = first, first, 1
        while size:
            size -= 1
            cell = stack[size]
            for k in range(8):
                neighbour = cell + STEP_COLUMN[k] * graph.layout.rows + STEP_ROW[k]
                if graph.links[cell] >> k & 1 and parts[neighbour] == NO_CELL:
                    parts[neighbour], stack[size] = first, neighbour
                    size += 1


@kernel
def restart(flood: Flood) -> None:
    flood.number[0] += 2
    flood.heap.size[0] = 0


@kernel
def octile(layout: Layout, columns: int, rows: int) -> float:
    columns, rows = abs(columns), abs(rows)
    return layout.size * (max(columns, rows) + (math.sqrt(2) - 1) * min(columns, rows))


@kernel
def is_settled(flood: Flood, cell: int) -> bool:
    return bool(flood.mark[cell] == flood.number[0] + 1)


@kernel
def relax(graph: CellGraph, flood: Flood, cell: int, cost: float, source: int, target: int) -> None:
    """Reach `cell` at `cost`. With a target, costs are reduced by the distance left to it."""
    if flood.mark[cell] >= flood.number[0] and (
        is_settled(flood, cell) or flood.cost[cell] <= cost + 1e-9
    ):
        return
    flood.mark[cell], flood.cost[cell], flood.source[cell] = flood.number[0], cost, source
    if target != NO_CELL:
        rows = graph.layout.rows
        left = octile(graph.layout, cell // rows - target // rows, cell % rows - target % rows)
        cost += left * _TIE_BREAK
    push(flood.heap, cost, cell)


@kernel
def settle(graph: CellGraph, flood: Flood, cell: int, target: int) -> None:
    if is_settled(flood, cell):
        return
    flood.mark[cell] = flood.number[0] + 1
    for k in range(8):
        neighbour = cell + STEP_COLUMN[k] * graph.layout.rows + STEP_ROW[k]
        if graph.links[cell] >> k & 1 and not graph.blocked[neighbour]:
            cost = flood.cost[cell] + graph.layout.size * (1.0 if k < 4 else math.sqrt(2))
            relax(graph, flood, neighbour, cost, np.int64(flood.source[cell]), target)  # type: ignore[arg-type]


@kernel
def dijkstra(graph: CellGraph, flood: Flood, source: int, target: int, beyond: float) -> float:
    """Settle every cell on a way from `source` to `target` at most `beyond` over the shortest.

    Returns the shortest one's length, or inf. With no target it settles all that it can reach.
    """
    restart(flood)
    relax(graph, flood, source, 0.0, source, target)
    shortest = math.inf
    while flood.heap.size[0] and flood.heap.keys[0] <= shortest + beyond:
        _, cell = pop(flood.heap)
        settle(graph, flood, cell, target)
        if cell == target:
            shortest = flood.cost[cell]
    return shortest


@kernel
def next_towards_source(graph: CellGraph, flood: Flood, cell: int) -> int:
    """The next cell from a settled one towards the source; NO_CELL at the source."""
    best, least = NO_CELL, flood.cost[cell] + 1e-6
    for k in range(8):
        neighbour = cell + STEP_COLUMN[k] * graph.layout.rows + STEP_ROW[k]
        if graph.links[cell] >> k & 1 and is_settled(flood, neighbour):
            cost = flood.cost[neighbour] + graph.layout.size * (1.0 if k < 4 else math.sqrt(2))
            if cost < least:
                best, least = neighbour, cost
    return best
