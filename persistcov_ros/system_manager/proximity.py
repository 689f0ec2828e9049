"""Finds the vehicles that are too near each other, or soon will be with no bridge to stop them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from persistcov_ros.model.messages import VehicleState

WARNING_TIME = 10.0  # s
_TIMES = np.arange(0.0, WARNING_TIME + 0.1, 0.5)[:, None]


def level_neighbours(
    states: Sequence[VehicleState], separation: float, within: float, now: float
) -> Iterator[tuple[float, str, str]]:
    """The gap and the names of pairs that are not `separation` apart in height, with every such
    pair that is `within` metres. A sweep from west to east, so only neighbours are compared."""
    aloft = sorted((_extrapolated(state, now), state.name) for state in states)
    for k, ((x, y, z), one) in enumerate(aloft):
        for index in range(k + 1, len(aloft)):
            (east, north, up), other = aloft[index]
            if east - x >= within:
                break
            if abs(up - z) < separation:
                gap = math.hypot(east - x, north - y)
                within = max(min(within, gap), separation)
                yield gap, min(one, other), max(one, other)


def converging(states: Sequence[VehicleState], separation: float) -> Iterator[tuple[str, str]]:
    """The pairs whose present courses break `separation` within `WARNING_TIME`."""
    for one, other in combinations(states, 2):
        closing = np.subtract(one.velocity, other.velocity)
        east, north, up = (np.subtract(one.position, other.position) + _TIMES * closing).T
        if ((np.hypot(east, north) < separation) & (abs(up) < separation)).any():
            yield min(one.name, other.name), max(one.name, other.name)


def _extrapolated(state: VehicleState, now: float) -> tuple[float, float, float]:
    (x, y, z), (vx, vy, _), age = state.position, state.velocity, now - state.seen_at
    return x + vx * age, y + vy * age, z
