"""The coverage height and the Return levels, as heights above the origin at each place.

A level is named by its height over flat ground. Over terrain it is a surface, which clears the
one below it by a full step everywhere within a separation, as far as the ceiling leaves room.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from persistcov_ros.model.link import Vector
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.terrain import Raster
from persistcov_ros.planning.terrain.surface import (
    Surface,
    highest_within,
    smoothed_above,
    smoothed_below,
)

BELOW, ABOVE = 0.5, 3.0  # m by which the straight legs of a Return may miss its level
RETURNS_UNDER_CEILING = 4.0  # m, over terrain: their legs are straight, and were chosen a while ago


class Levels:
    """Levels over flat ground, where each is one height."""

    def __init__(self, altitude: float) -> None:
        self.altitude = altitude

    def surface_at(self, level: float) -> Surface | None:
        return None

    def up(self, level: float, place: Point) -> float:
        """Metres above the origin of `level` over `place`."""
        surface = self.surface_at(level)
        return surface.height.at(*place) if surface else level

    def level_at(self, position: Vector) -> float:
        """The inverse of `up`."""
        return position[2]

    def fleet_top(self, place: Point) -> float:
        """The greatest height of a vehicle on a plan that is within a separation of `place`."""
        return self.altitude


class TerrainLevels(Levels):
    """Levels that follow the ground. Any other height lies in proportion between two of them."""

    def __init__(
        self, surface: Surface, step: float, reach: float, shared: int, spare: int
    ) -> None:
        """`reach` is the distance within which two levels must be `step` apart. The `shared`
        levels divide the room under the ceiling evenly, and the `spare` ones get what is left."""
        super().__init__(surface.altitude)
        self.surface, self.step = surface, step
        self._reach, self._shared = reach, shared
        self._names = [round(surface.altitude + k * step, 1) for k in range(1, shared + spare + 1)]
        self._names.insert(0, surface.altitude)
        self.surface_at = lru_cache(maxsize=16)(self._surface_at)  # type: ignore[method-assign]

    @cached_property
    def over_fleet(self) -> Raster:
        """`fleet_top` at every post."""
        return self.surface.height.holding(highest_within(self.surface.height, self._reach))

    @cached_property
    def top(self) -> Raster:
        """The highest that a level may be."""
        surface = self.surface
        roof = np.full_like(surface.height.values, math.inf)
        if surface.ceiling < math.inf:
            roof = smoothed_below(surface.lowest) + surface.ceiling - RETURNS_UNDER_CEILING
        return surface.height.holding(np.maximum(roof, surface.height.values))

    @cached_property
    def layers(self) -> Sequence[Raster]:
        """The flight surface, and then each Return level from the lowest."""
        layers, top = [self.surface.height], self.top.values
        for k in range(len(self._names) - 1):
            clear = smoothed_above(highest_within(layers[-1], self._reach))
            height = np.minimum(clear + self.step + BELOW + (ABOVE if k else 0.0), top)
            if 0 < k < self._shared:
                lowest = layers[1].values
                height = np.minimum(height, lowest + (top - lowest) * k / (self._shared - 1))
            layers.append(layers[0].holding(np.maximum(height, layers[-1].values + 0.01)))
        return layers

    def level_at(self, position: Vector) -> float:
        east, north, up = position
        heights = [layer.at(east, north) for layer in self.layers]
        beyond = up - min(max(up, heights[0]), heights[-1])
        return float(np.interp(up, heights, self._names)) + beyond

    def fleet_top(self, place: Point) -> float:
        return self.over_fleet.at(*place)

    def _surface_at(self, level: float) -> Surface:
        if level == self.altitude:
            return self.surface
        names = self._names
        within = min(max(level, names[0]), names[-1])
        k = min(int(np.searchsorted(names, within, "right")), len(names) - 1)
        share = (within - names[k - 1]) / (names[k] - names[k - 1])
        below, above = self.layers[k - 1], self.layers[k]
        height = below.values + share * (above.values - below.values) + level - within
        return replace(self.surface, height=below.holding(height))
