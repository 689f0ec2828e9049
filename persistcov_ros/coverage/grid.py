"""The mission map as cells."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec

_FEW_CELLS, _CELLS_AN_EDGE = 1000, 4  # with fewer than these, it is quicker to test every cell


class Layout(NamedTuple):
    """Where the cells lie. Cell (column i, row j) has the flat index i * rows + j."""

    west: float
    south: float
    size: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, shape: shapely.Geometry, size: float) -> Layout:
        """Cells with edges on multiples of `size`."""
        west, south, east, north = shape.bounds
        i, j = math.floor(west / size), math.floor(south / size)
        columns, rows = math.ceil(east / size) - i, math.ceil(north / size) - j
        return cls(float(i * size), float(j * size), float(size), columns, rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.columns, self.rows

    def cell_at(self, point: Point) -> int:
        """The cell that holds `point`, or the nearest one."""
        i = min(max(int((point[0] - self.west) // self.size), 0), self.columns - 1)
        j = min(max(int((point[1] - self.south) // self.size), 0), self.rows - 1)
        return i * self.rows + j

    def centre(self, cell: int) -> Point:
        i, j = divmod(int(cell), self.rows)
        return self.west + (i + 0.5) * self.size, self.south + (j + 0.5) * self.size

    def inside(self, shape: shapely.Geometry) -> NDArray[np.bool_]:
        """Which cells have their centre in `shape`, indexed [column, row]."""
        mask = np.zeros(self.shape, bool)
        for part in shapely.get_parts(shape):
            if part.is_empty:
                continue
            west, south, east, north = part.bounds
            i0, j0 = divmod(self.cell_at((west, south)), self.rows)
            i1, j1 = divmod(self.cell_at((east, north)), self.rows)
            x = self.west + (np.arange(i0, i1 + 1) + 0.5) * self.size
            y = self.south + (np.arange(j0, j1 + 1) + 0.5) * self.size
            mask[i0 : i1 + 1, j0 : j1 + 1] |= _centres_in(part, x, y, self.size)
        return mask


def _centres_in(shape: shapely.Geometry, x: Floats, y: Floats, size: float) -> NDArray[np.bool_]:
    """Along a column the answer changes only at the outline, so only cells there are tested."""
    if len(x) * len(y) < _FEW_CELLS + _CELLS_AN_EDGE * shape.length / size:
        return np.asarray(shapely.intersects_xy(shape, x[:, None], y))
    # An edge that passes between two centres of a column then has a vertex in one of their cells.
    vertices = shapely.get_coordinates(shape.segmentize(size / 2))
    i, j = np.rint((vertices - (x[0], y[0])) / size).astype(np.int64).T
    within = (i >= 0) & (i < len(x))
    tested = np.zeros((len(x), len(y)), bool)
    tested[:, 0] = True
    for row in (j[within], j[within] + 1):
        tested[i[within], row.clip(0, len(y) - 1)] = True
    cells = np.flatnonzero(tested)
    inside = shapely.intersects_xy(shape, x[cells // len(y)], y[cells % len(y)])
    return np.repeat(inside, np.diff(cells, append=tested.size)).reshape(tested.shape)


@dataclass(frozen=True, eq=False)
class Grid:
    """The map's cells: the paper's priority cells have a finite lifetime, and all others none."""

    layout: Layout
    lifetime: Floats  # s, indexed [column, row]
    obstacle: NDArray[np.bool_]  # in a keep-out or outside the boundary

    @classmethod
    def of(cls, site: Site) -> Grid:
        layout = Layout.covering(site.boundary, site.cell_size)
        lifetime = np.full(layout.shape, np.inf)
        longest_first = sorted(site.zones, key=lambda zone: -zone.lifetime)
        for seconds, zones in groupby(longest_first, lambda zone: zone.lifetime):
            shapes = shapely.GeometryCollection([zone.polygon for zone in zones])
            lifetime[layout.inside(shapes)] = seconds
        obstacle = ~layout.inside(site.boundary) | layout.inside(
            shapely.GeometryCollection([area.polygon for area in site.keep_out])
        )
        unwatched = shapely.GeometryCollection([area.polygon for area in site.no_coverage])
        lifetime[obstacle | layout.inside(unwatched)] = np.inf
        return cls(layout, lifetime, obstacle)

    @property
    def priority(self) -> NDArray[np.bool_]:
        return np.isfinite(self.lifetime)

    def floor(self, fleet: Iterable[VehicleSpec]) -> float:
        """The long-run mean criticality that no planner can beat with `fleet` always aloft.

        The best split of a fixed rate of visits gives each cell a share in proportion to
        1/√lifetime. Cells under a footprint are free, so the heaviest of them are left out.
        """
        share = 1 / np.sqrt(self.lifetime[self.priority])
        diagonal = math.sqrt(2) * self.layout.size
        swept = in_view = 0.0
        for spec in fleet:
            width = 2 * spec.sensor_reach + diagonal
            swept += width * spec.limits.max_speed / self.layout.size**2
            in_view += math.pi * width**2 / 4 / self.layout.size**2
        if not share.size or not swept:
            return 0.0
        demand = max(float(share.sum() - in_view * share.max()), 0.0)
        return demand**2 / (2 * share.size * swept)
