"""A coarse graph of the airspace, whose size does not grow with the map's."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import dijkstra

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.maps.grid_search import (
    STEP_COLUMN,
    STEP_ROW,
    CellGraph,
    connected_parts,
)
from persistcov_ros.planning.maps.territory import Territory

_MOST_SQUARES = 3000
_FORWARD = (0, 1, 4, 7)  # one of each pair of opposite steps


class RegionGraph(NamedTuple):
    """Regions and their adjacency; a region is a connected part of the airspace in one square."""

    of_cell: NDArray[np.int32]  # the region from which a cell is best seen
    centre: Floats
    cells: Floats  # how many can be flown over or seen from it
    first_edge: NDArray[np.int32]
    neighbour: NDArray[np.int32]
    length: Floats
    side: float  # m, of a square


def regions_of(graph: CellGraph, territory: Territory, least_side: float) -> RegionGraph:
    layout = graph.layout
    free = np.flatnonzero(territory.reachable)
    span = max(round(least_side / layout.size), math.ceil(math.sqrt(free.size / _MOST_SQUARES)))
    inner = graph.links & _steps_within_squares(layout, span)
    parts = connected_parts(graph._replace(links=inner))
    firsts = free[parts[free] == free]
    count, number = len(firsts), np.zeros(parts.size, np.int32)
    number[firsts] = np.arange(count)
    region = number[parts]

    outer = (graph.links ^ inner) * territory.reachable
    tails = [np.flatnonzero(outer & 1 << k) for k in _FORWARD]
    steps = (STEP_COLUMN[k] * layout.rows + STEP_ROW[k] for k in _FORWARD)
    heads = [cells + step for cells, step in zip(tails, steps, strict=True)]
    edges = _joining(region[np.concatenate(tails)], region[np.concatenate(heads)], count)
    edges = (edges + edges.T).tocsr()

    members = region[free]
    index = np.column_stack([np.bincount(members, each) for each in np.divmod(free, layout.rows)])
    centre = (index / np.bincount(members)[:, None] + 0.5) * layout.size + layout[:2]
    of_cell = region[territory.viewpoint]
    cells = np.bincount(of_cell, territory.reachable | territory.visible).astype(float)
    starts = np.repeat(np.arange(count), np.diff(edges.indptr))
    length = np.linalg.norm(centre[starts] - centre[edges.indices], axis=1)
    first_edge, neighbour = edges.indptr.astype(np.int32), edges.indices.astype(np.int32)
    return RegionGraph(of_cell, centre, cells, first_edge, neighbour, length, span * layout.size)


def diameter_of(regions: RegionGraph) -> float:
    """Metres between the two regions that are farthest apart, or nearly."""
    edges = csr_matrix(
        (regions.length, regions.neighbour, regions.first_edge), (len(regions.cells),) * 2
    )
    return float(dijkstra(edges, indices=dijkstra(edges, indices=0).argmax()).max())


def _steps_within_squares(layout: Layout, span: int) -> NDArray[np.uint8]:
    """For each cell, the bits of `CellGraph.links` for the steps that stay in its square."""

    def within(count: int, steps: tuple[int, ...]) -> NDArray[np.uint8]:
        after = np.arange(count)[:, None] % span + steps
        return np.packbits((after >= 0) & (after < span), axis=1, bitorder="little")

    return np.ravel(within(layout.columns, STEP_COLUMN) & within(layout.rows, STEP_ROW).T)


def _joining(tails: NDArray[np.int32], heads: NDArray[np.int32], count: int) -> coo_matrix:
    return coo_matrix((np.ones(len(tails), bool), (tails, heads)), (count, count))
