"""What a visit to each cell is worth now. One that comes at the ideal interval is worth 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.forecast import Cells
from persistcov_ros.planning.kernel import inner_kernel, kernel
from persistcov_ros.planning.lookahead.places import Places
from persistcov_ros.planning.lookahead.strokes import CENTRE, Strokes
from persistcov_ros.planning.territory import Territory

# A fleet too small for the lifetimes is held to this many ideal intervals instead, or every cell
# would be urgent and none would be swept well.
LEAST_DEADLINE = 1.7
_MOST_URGENT = 6.0  # the bonus stops growing at the square of this
_FAR_CELLS = 20_000  # valued afresh in each cycle, beyond those in the vehicle's reach

Window = tuple[int, int, int, int]  # the first column and row, and those past the last


class Prices(NamedTuple):
    when: float  # s from the forecast's epoch at which ages are taken
    pace: float  # a cell's ideal interval is this times the root of its lifetime
    notice: float  # s later still, at which deadlines are judged
    urgent_from: float
    urgency: float


class Ledger(NamedTuple):
    demand: NDArray[np.float32]  # [column, row]: 1/√lifetime, or 0 for a cell that cannot be seen
    of_cell: NDArray[np.float32]
    of_place: Floats


class Sums(NamedTuple):
    """Running sums of worth over the blocks round a vehicle, with a patch's width to spare."""

    west: float
    south: float
    per_metre: float  # blocks
    up_column: NDArray[np.float32]  # [i, j]: the blocks of column i below row j
    over_area: Floats  # [i, j]: the blocks left of column i and below row j


class Worth:
    def __init__(self, grid: Grid, territory: Territory, places: Places) -> None:
        self._layout, self._places = grid.layout, places
        demand = np.where(territory.visible.reshape(grid.layout.shape), grid.lifetime**-0.5, 0)
        zeros = np.zeros(demand.shape, np.float32)
        self.ledger = Ledger(demand.astype(np.float32), zeros, np.zeros(len(places.cells)))
        self.total_demand = float(demand.sum())
        self.mean_demand = self.total_demand / max(np.count_nonzero(demand), 1)
        self._next_column = 0

    def update(self, cells: Cells, prices: Prices, at: Point, reach: float) -> Window:
        """Value the cells within `reach` of `at`, and the next few columns of the whole map."""
        layout, first = self._layout, self._next_column
        past = min(first + math.ceil(_FAR_CELLS / layout.rows), layout.columns)
        self._next_column = past % layout.columns
        _value(self.ledger, self._places, cells, prices, (first, 0, past, layout.rows))
        i0, j0 = divmod(layout.cell_at((at[0] - reach, at[1] - reach)), layout.rows)
        i1, j1 = divmod(layout.cell_at((at[0] + reach, at[1] + reach)), layout.rows)
        window = i0, j0, i1 + 1, j1 + 1
        _value(self.ledger, self._places, cells, prices, window)
        return window

    def sums(self, window: Window, strokes: Strokes) -> Sums:
        layout, spare = self._layout, CENTRE + 2
        shape = [(window[k + 2] - window[k]) // strokes.stride + 2 * spare + 2 for k in (0, 1)]
        sums = Sums(
            layout.west + window[0] * layout.size - spare * strokes.block,
            layout.south + window[1] * layout.size - spare * strokes.block,
            1 / strokes.block,
            np.zeros(shape, np.float32),
            np.zeros(shape),
        )
        _add_up(self.ledger.of_cell, window, strokes.stride, spare, sums)
        return sums


@inner_kernel
def worth_of(prices: Prices, demand: float, seen: float, due: float) -> float:
    """A visit saves the age that it finds until the next one, an ideal interval or so later."""
    worth = max(prices.when - due, 0.0) * demand / prices.pace
    per_deadline = demand / max(1 / demand, LEAST_DEADLINE * prices.pace)
    if (due - seen) * per_deadline > 1:  # another vehicle means to come, but too late
        due = seen
    late = (prices.when + prices.notice - due) * per_deadline - prices.urgent_from
    late /= 1 - prices.urgent_from
    return worth + prices.urgency * min(max(late, 0.0), _MOST_URGENT) ** 2


@kernel
def _value(ledger: Ledger, places: Places, cells: Cells, prices: Prices, window: Window) -> None:
    for i in range(window[0], window[2]):
        for j in range(window[1], window[3]):
            if ledger.demand[i, j] > 0:
                was = np.float64(ledger.of_cell[i, j])
                ledger.of_cell[i, j] = worth_of(
                    prices, ledger.demand[i, j], cells.seen[i, j], cells.due[i, j]
                )
                place = places.of_cell[i * cells.layout.rows + j]
                ledger.of_place[place] += ledger.of_cell[i, j] - was


@kernel
def _add_up(
    worth: NDArray[np.float32], window: Window, stride: int, spare: int, sums: Sums
) -> None:
    for i in range(window[0], window[2]):
        column, row, left = spare + (i - window[0]) // stride, spare + 1, stride
        for j in range(window[1], window[3]):
            sums.up_column[column, row] += worth[i, j]
            row, left = (row, left - 1) if left > 1 else (row + 1, stride)
    for i in range(spare, sums.up_column.shape[0] - 1):
        total = 0.0
        for j in range(spare, sums.up_column.shape[1]):
            total += sums.up_column[i, j]
            sums.up_column[i, j], sums.over_area[i + 1, j] = total, sums.over_area[i, j] + total


@inner_kernel
def sum_round(sums: Sums, x: float, y: float, span: int) -> float:
    """The worth of the blocks within `span` of a point."""
    area = sums.over_area
    i = min(max(int((x - sums.west) * sums.per_metre), span), area.shape[0] - span - 2)
    j = min(max(int((y - sums.south) * sums.per_metre), span), area.shape[1] - span - 2)
    west, south, east, north = i - span, j - span, i + span + 1, j + span + 1
    total = area[east, north] - area[west, north] - area[east, south] + area[west, south]
    return float(total)
