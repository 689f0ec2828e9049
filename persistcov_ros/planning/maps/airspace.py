"""The boundary and the keep-outs, grown by a vehicle's tolerance (safety rules 4 and 6)."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.kernels.envelope import COAST_END, FAR_END, envelope_row, envelopes_at, is_bent
from persistcov_ros.kernels.geometry import Segment, point_gap_squared, segment_gap_squared
from persistcov_ros.kernels.kernel import kernel
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.planning.terrain.speed_limits import is_too_fast
from persistcov_ros.planning.terrain.surface import Surface

SIMPLIFIED_BY = 0.05  # m that outlines may move, which every check adds back
CHECK_STEP = 0.1  # s between the instants at which a whole plan is checked
SEARCH_MARGIN = 0.3  # m more for searches, which look at knots only
_BUCKET = 8.0  # m, and the longest edge
FAR = 64.0  # m; a greater clearance than this is not recorded
_POINTS_KEPT = 1024


class Walls(NamedTuple):
    """The edges of the boundary and of the keep-outs, indexed by place for the kernels."""

    layout: Layout
    clearance: NDArray[np.float32]  # from each cell's centre to the nearest edge
    buckets: Layout
    first_edge: NDArray[np.int64]  # edges are sorted by the bucket of their midpoint
    edges: Floats


class Airspace:
    """Tells whether a point or a trajectory keeps its margin from the boundary and keep-outs."""

    def __init__(self, site: Site, surface: Surface | None = None) -> None:
        self.site, self.surface = site, surface
        self.layout = Layout.covering(site.boundary, site.cell_size)
        outline = site.open_air.simplify(SIMPLIFIED_BY).segmentize(_BUCKET)
        rings = shapely.get_rings(shapely.get_parts(outline))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        edges = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
        buckets = Layout.covering(site.boundary.envelope.buffer(1), _BUCKET)
        middle = (edges[:, :2] + edges[:, 2:]) / 2
        i, j = ((middle - (buckets.west, buckets.south)) // _BUCKET).astype(np.int64).T
        bucket = i * buckets.rows + j
        order = np.argsort(bucket, kind="stable")
        first = np.searchsorted(bucket[order], np.arange(buckets.columns * buckets.rows + 1))
        clearance = np.full(self.layout.shape, FAR, np.float32)
        self.walls = Walls(self.layout, clearance, buckets, first, edges[order])
        _measure_clearance(self.walls)
        shapely.prepare(site.open_air)
        # Where each plan ends is asked about twice a second.
        self._holds = lru_cache(_POINTS_KEPT)(partial(_holds, site.open_air, self.walls))

    def holds(self, point: Point, margin: float) -> bool:
        """Whether `point` is in the airspace, and `margin` from its edges."""
        return self._holds(float(point[0]), float(point[1]), float(margin))

    def first_breach(
        self, trajectory: Trajectory, since: float, tolerance: float, max_accel: float
    ) -> float:
        """The first time at which the vehicle or its coast is out of bounds; inf if never."""
        steps = math.ceil(max(trajectory.end - since, 0) / CHECK_STEP)
        times = since + CHECK_STEP * np.arange(steps + 1.0)
        envelopes = envelopes_at(trajectory, times, max_accel)
        if not self.holds((envelopes[0, 0], envelopes[0, 1]), 0.0):
            return since
        sag = max_accel * CHECK_STEP**2 / 2  # how far a curve leaves the last envelope by then
        k = first_unclear(self.walls, envelopes, 0, len(times), 0.0, 0.0, tolerance + sag)
        return float(times[k]) if k >= 0 else math.inf

    def is_too_fast(self, trajectory: Trajectory, since: float, limits: Limits) -> bool:
        """Whether it is ever faster than the slopes under it allow."""
        if self.surface is None:
            return False
        times = np.arange(since + CHECK_STEP, trajectory.end + CHECK_STEP, CHECK_STEP)
        return bool(len(times)) and is_too_fast(self.surface, trajectory, times, limits)


def _holds(air: shapely.Geometry, walls: Walls, x: float, y: float, margin: float) -> bool:
    return bool(shapely.contains_xy(air, x, y)) and is_clear(walls, (x, y, x, y), margin)


@kernel
def _measure_clearance(walls: Walls) -> None:
    layout = walls.layout
    span = int((FAR + _BUCKET) / layout.size) + 1
    for e in range(len(walls.edges)):
        edge = walls.edges[e, 0], walls.edges[e, 1], walls.edges[e, 2], walls.edges[e, 3]
        column = int((edge[0] - layout.west) / layout.size)
        row = int((edge[1] - layout.south) / layout.size)
        for i in range(max(column - span, 0), min(column + span + 1, layout.columns)):
            x = layout.west + (i + 0.5) * layout.size
            for j in range(max(row - span, 0), min(row + span + 1, layout.rows)):
                gap = point_gap_squared(x, layout.south + (j + 0.5) * layout.size, edge)
                if gap < walls.clearance[i, j] ** 2:
                    walls.clearance[i, j] = math.sqrt(gap)


@kernel
def clearance_at(walls: Walls, x: float, y: float) -> float:
    """A lower bound on the distance to the true outline."""
    layout = walls.layout
    i = min(max(int((x - layout.west) / layout.size), 0), layout.columns - 1)
    j = min(max(int((y - layout.south) / layout.size), 0), layout.rows - 1)
    dx, dy = layout.west + (i + 0.5) * layout.size - x, layout.south + (j + 0.5) * layout.size - y
    return float(walls.clearance[i, j] - math.sqrt(dx * dx + dy * dy) - SIMPLIFIED_BY)


@kernel
def is_clear(walls: Walls, segment: Segment, margin: float) -> bool:
    """Whether `segment` stays `margin` from every edge."""
    x0, y0, x1, y1 = segment
    half = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2) / 2
    if clearance_at(walls, (x0 + x1) / 2, (y0 + y1) / 2) > half + margin:
        return True
    margin += SIMPLIFIED_BY
    grid, pad = walls.buckets, margin + _BUCKET / 2
    low = max(int((min(y0, y1) - pad - grid.south) / _BUCKET), 0)
    high = min(int((max(y0, y1) + pad - grid.south) / _BUCKET) + 1, grid.rows)
    first = max(int((min(x0, x1) - pad - grid.west) / _BUCKET), 0)
    past = min(int((max(x0, x1) + pad - grid.west) / _BUCKET) + 1, grid.columns)
    if high <= low:
        return True
    for i in range(first, past):
        for e in range(
            walls.first_edge[i * grid.rows + low], walls.first_edge[i * grid.rows + high]
        ):
            edge = walls.edges[e, 0], walls.edges[e, 1], walls.edges[e, 2], walls.edges[e, 3]
            near = point_gap_squared((edge[0] + edge[2]) / 2, (edge[1] + edge[3]) / 2, segment)
            if near < pad * pad and segment_gap_squared(segment, edge) < margin * margin:
                return False
    return True


@kernel
def first_unclear(
    walls: Walls, envelopes: Floats, first: int, past: int, x: float, y: float, margin: float
) -> int:
    """The first of these stopping envelopes, moved by (x, y), that is too near an edge; -1 if none.

    The line that joins the far ends is checked too, which closes the fan that a turn sweeps.
    """
    for k in range(first, past):
        envelope, last = envelope_row(envelopes, k), envelope_row(envelopes, max(k - 1, first))
        for end in (FAR_END, COAST_END):
            far_x, far_y = x + envelope[end], y + envelope[end + 1]
            if end == COAST_END and not (is_bent(envelope) or is_bent(last)):
                break
            if not is_clear(walls, (x + envelope[0], y + envelope[1], far_x, far_y), margin):
                return k
            if not is_clear(walls, (x + last[end], y + last[end + 1], far_x, far_y), margin):
                return k
    return -1
