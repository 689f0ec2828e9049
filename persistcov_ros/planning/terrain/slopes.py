"""The speed limits of `speed_limits.py` once more, one at a time, for the search kernels."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model.homing.column import CLIMB_SPEED, SINK_SPEED
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.planning.terrain.speed_limits import (
    HELD_FOR,
    LEAST_ROOM,
    Places,
    stopping_table,
)
from persistcov_ros.planning.terrain.surface import Surface

_HEIGHT, _EAST, _NORTH, _FLOOR, _ROOF = range(5)  # the last axis of `Slopes.posts`
_NO_CEILING = 1e5  # m


class Slopes(NamedTuple):
    """The flight surface for vehicles of one set of limits. Over flat ground it has no posts."""

    posts: NDArray[np.float32]  # [column, row, _HEIGHT ... _ROOF]
    stopping: Floats  # the `stopping_table`
    west: float
    south: float
    spacing: float
    max_speed: float


FLAT = Slopes(np.empty((0, 0, 5), np.float32), np.empty((3, 0)), 0.0, 0.0, 1.0, math.inf)


def slopes_for(surface: Surface | None, limits: Limits) -> Slopes:
    if surface is None:
        return FLAT
    grid, stopping = surface.height, stopping_table(limits, surface.altitude)
    place = float(grid.west), float(grid.south), float(grid.spacing)
    return Slopes(_posts(surface), stopping, *place, float(limits.max_speed))


@lru_cache(maxsize=2)
def _posts(surface: Surface) -> NDArray[np.float32]:
    floor = surface.highest.values + surface.least_clearance
    roof = surface.lowest.values + min(surface.ceiling, _NO_CEILING) - HEIGHT_ERROR
    layers = [surface.height.values, *(raster.values for raster in surface.gradient), floor, roof]
    return np.ascontiguousarray(np.stack(layers, axis=-1), np.float32)


@inner_kernel
def _value(slopes: Slopes, x: float, y: float, layer: int) -> float:
    posts = slopes.posts
    u = min(max((x - slopes.west) / slopes.spacing, 0.0), posts.shape[0] - 1.001)
    v = min(max((y - slopes.south) / slopes.spacing, 0.0), posts.shape[1] - 1.001)
    i, j = int(u), int(v)
    u, v = u - i, v - j
    west = (1 - v) * posts[i, j, layer] + v * posts[i, j + 1, layer]
    east = (1 - v) * posts[i + 1, j, layer] + v * posts[i + 1, j + 1, layer]
    return float((1 - u) * west + u * east)


@kernel
def speed_limit(slopes: Slopes, x: float, y: float, vx: float, vy: float) -> float:
    """At (x, y), on the course of (vx, vy)."""
    top, speed = slopes.max_speed, math.sqrt(vx * vx + vy * vy)
    if not len(slopes.posts) or speed < 1e-9:
        return top
    east, north, limit = vx / speed, vy / speed, top
    first_floor = first_roof = below = above = 0.0
    for k in range(slopes.stopping.shape[1]):
        ahead, shed, coasting = slopes.stopping[0, k], slopes.stopping[1, k], slopes.stopping[2, k]
        if min(shed, coasting**2) >= limit**2:
            break
        u, v = x + ahead * east, y + ahead * north
        slope = _value(slopes, u, v, _EAST) * east + _value(slopes, u, v, _NORTH) * north
        floor, roof = _value(slopes, u, v, _FLOOR), _value(slopes, u, v, _ROOF)
        if k == 0:
            height = _value(slopes, x, y, _HEIGHT)
            carried = HELD_FOR * min(max(slope * top, -SINK_SPEED), CLIMB_SPEED)
            first_floor, below = floor, max(height + min(carried, 0.0) - floor, LEAST_ROOM)
            first_roof, above = roof, max(roof - height - max(carried, 0.0), LEAST_ROOM)
        pace = max(slope / CLIMB_SPEED, -slope / SINK_SPEED, 1 / top)
        left = 1 - max((floor - first_floor) / below, (first_roof - roof) / above)
        limit = min(limit, math.sqrt(1 / pace**2 + shed), coasting + top * max(left, 0.0))
    return limit


def limits_along(slopes: Slopes, places: Places, moves: Places) -> Floats:
    """`speed_limit` at each of `places`, on the course of each of `moves`."""
    found = np.full(places.shape, slopes.max_speed)
    if len(slopes.posts):
        _fill(slopes, places.ravel().copy(), moves.ravel().copy(), found.reshape(-1))
    return found


@kernel
def _fill(slopes: Slopes, places: Places, moves: Places, found: Floats) -> None:
    for k in range(len(found)):
        found[k] = speed_limit(slopes, places[k].real, places[k].imag, moves[k].real, moves[k].imag)
