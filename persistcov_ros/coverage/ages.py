"""When each cell was last seen, from where the vehicles really were."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.footprint import covered_columns, covered_rows
from persistcov_ros.coverage.grid import Layout
from persistcov_ros.coverage.pictured import pictured_cells
from persistcov_ros.kernels.compiled import compiled
from persistcov_ros.model.messages import Sightings
from persistcov_ros.model.sensing.camera import Rectangle
from persistcov_ros.model.trajectory import Floats


class Ages:
    """When each cell of the grid was last under a footprint.

    Every cell is kept, in a zone or not, so ages survive any change of the zones. `look` and
    `sightings` touch only the cells under footprints.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._seen = np.zeros(layout.columns * layout.rows)
        self._is_unreported = np.zeros(self._seen.size, bool)
        self._unreported = np.zeros(self._seen.size, np.int32)
        self._count = 0
        self._footprints: list[tuple[float, float, float, float]] = []
        self._apply()  # compile before anything flies
        pictured_cells(layout, np.zeros(5))

    def reset(self, ages: float | NDArray[np.float32], now: float) -> None:
        self._footprints.clear()
        self._seen[:] = now - np.asarray(ages, np.float64)

    def look(self, x: float, y: float, radius: float, t: float) -> None:
        """Note a footprint round (x, y) at time `t`."""
        self._footprints.append((x, y, radius, t))

    def photograph(self, footprint: Rectangle, t: float) -> None:
        """Note a picture that was taken at time `t`."""
        cells = pictured_cells(self._layout, np.array(footprint, np.float64))
        cells = cells[self._seen[cells] < t]
        self._seen[cells], new = t, cells[~self._is_unreported[cells]]
        self._is_unreported[new] = True
        self._unreported[self._count : self._count + len(new)] = new
        self._count += len(new)

    def sightings(self) -> Sightings:
        """The cells seen since the last call."""
        self._apply()
        cells = self._unreported[: self._count].copy()
        self._is_unreported[cells], self._count = False, 0
        return Sightings(cells, self._seen[cells])

    def at(self, now: float) -> NDArray[np.float32]:
        """Every cell's age, as a flat array."""
        self._apply()
        return np.maximum((now - self._seen).astype(np.float32), np.float32(0))

    def _apply(self) -> None:
        footprints = np.array(self._footprints, np.float64).reshape(-1, 4)
        self._footprints.clear()
        self._count = _stamp_all(
            self._layout, footprints, self._seen, self._is_unreported, self._unreported, self._count
        )


@compiled()
def _stamp_all(
    layout: Layout,
    footprints: Floats,
    seen: Floats,
    is_unreported: NDArray[np.bool_],
    unreported: NDArray[np.int32],
    count: int,
) -> int:
    for x, y, radius, t in footprints:
        first, past = covered_columns(layout, x, radius)
        for column in range(first, past):
            low, high = covered_rows(layout, column, x, y, radius)
            for cell in range(column * layout.rows + low, column * layout.rows + high):
                if t > seen[cell]:
                    seen[cell] = t
                    if not is_unreported[cell]:
                        is_unreported[cell], unreported[count] = True, cell
                        count += 1
    return count
