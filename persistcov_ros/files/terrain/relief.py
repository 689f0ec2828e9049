"""The terrain as shaded relief with contour lines, for laying over a map."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.surroundings.terrain import Terrain

_PIXELS = 900  # along the longer side
_SUN = np.array([-0.5, 0.5, math.sqrt(0.5)])  # towards it: north-west, as maps have it
_DARKEST = 0.45
_CONTOUR_SHADE = 0.78
_MOST_CONTOURS = 14


class Relief(NamedTuple):
    """A grey picture, north up, by which to multiply the colours of a map."""

    shades: NDArray[np.uint8]
    bounds: tuple[float, float, float, float]  # west, south, east and north, in metres
    contour_step: float  # m

    @classmethod
    def of(cls, terrain: Terrain) -> Relief:
        ground = terrain.ground
        east, north = (axis.ravel() for axis in ground.posts)
        size = max(np.ptp(east), np.ptp(north)) / _PIXELS
        x, y = (np.arange(axis[0] + size / 2, axis[-1], size) for axis in (east, north))
        heights = ground.over(x, y[::-1, None])
        # Interpolated slopes, or the squares between posts would show as facets.
        along_east, along_north = (
            ground.holding(slope).over(x, y[::-1, None])
            for slope in np.array(np.gradient(ground.values, ground.spacing))
        )
        light = _SUN[2] - _SUN[0] * along_east - _SUN[1] * along_north
        light /= np.sqrt(1.0 + along_east**2 + along_north**2)
        shades = np.clip(_DARKEST + (1.0 - _DARKEST) * light / 0.85, _DARKEST, 1.0)

        steps = (digit * 10.0**power for power in range(5) for digit in (1, 2, 5))
        step = next(step for step in steps if np.ptp(heights) / step <= _MOST_CONTOURS)
        band = np.floor(heights / step + 1e-6)
        crossed = [np.diff(band, axis=k, prepend=band.take([0], k)) != 0 for k in (0, 1)]
        shades[crossed[0] | crossed[1]] *= _CONTOUR_SHADE
        edges = east[0], north[0], east[0] + len(x) * size, north[0] + len(y) * size
        west, south, right, top = (round(float(edge), 2) for edge in edges)
        return cls((255 * shades).astype(np.uint8), (west, south, right, top), step)
