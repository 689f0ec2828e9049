"""Uneven ground for a drawn site: a slope, knolls, gullies and a scarp."""

from __future__ import annotations

import cmath
import math
import random
from dataclasses import replace

import numpy as np

from persistcov_ros.feasibility.terrain_checks import why_unflyable
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.terrain import Raster, Terrain

_SPACING = 5.0  # m
_MARGIN = 150.0  # m, since a pilot may leave the boundary


def on_hills(mission: Mission, rng: random.Random) -> Mission:
    """With slopes of up to about 150 %, and the ceiling raised if those need it."""
    west, south, east, north = mission.site.boundary.bounds
    first = (np.floor(np.minimum((west, south), 0.0) / _SPACING) * _SPACING - _MARGIN).tolist()
    counts = (np.maximum((east, north), 0.0) + _MARGIN - first) // _SPACING + 2
    grid = Raster(*first, _SPACING, np.empty(counts.astype(int)))
    places = grid.posts[0] + 1j * grid.posts[1]

    def seen_from_anywhere() -> np.ndarray:
        centre = complex(rng.uniform(west, east), rng.uniform(south, north))
        return (places - centre) * cmath.rect(1.0, rng.uniform(0.0, math.tau))

    heights = rng.choice([0.03, 0.1, 0.2, 0.4]) * seen_from_anywhere().real
    for _ in range(rng.randint(1, 3)):
        radius, offsets = rng.uniform(25, 90), seen_from_anywhere()
        distance = abs(offsets) if rng.random() < 0.6 else offsets.real  # or a ridge, or a gully
        heights += rng.uniform(-0.6, 1.0) * radius * np.exp(-((distance / radius) ** 2))
    if rng.random() < 0.4:
        heights += rng.uniform(5, 20) * np.clip(seen_from_anywhere().real / 10.0, 0.0, 1.0)
    mission = replace(mission, terrain=Terrain(grid.holding(heights.round(2))))
    while why_unflyable(mission, mission.site):
        mission = replace(mission, ceiling=mission.ceiling + 10.0)
    return mission
