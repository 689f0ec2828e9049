"""A vehicle's reach: the straight stretch ahead that it needs if it must coast or brake now."""

from __future__ import annotations

import math

import numpy as np

from persistcov_ros.model import safety
from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.planning.geometry import sample
from persistcov_ros.planning.kernel import kernel

_coast_distance = kernel(safety.coast_distance)

# x, y; the far end of the longer of coast and brake; the far end of the brake
Reach = tuple[float, float, float, float, float, float]


@kernel
def reach_of(x: float, y: float, vx: float, vy: float, max_accel: float) -> Reach:
    speed = math.sqrt(vx * vx + vy * vy)
    brake = speed / (2 * safety.ACCEL_SHARE * max_accel)  # s at this speed
    full = max(brake, _coast_distance(speed) / max(speed, 1e-9))
    return x, y, x + full * vx, y + full * vy, x + brake * vx, y + brake * vy


@kernel
def fill_reaches(states: Floats, max_accel: float, out: Floats) -> None:
    for n in range(len(out)):
        reach = reach_of(states[n, 0], states[n, 1], states[n, 2], states[n, 3], max_accel)
        for column in range(6):
            out[n, column] = reach[column]


def states_at(trajectory: Trajectory, times: Floats) -> Floats:
    """Rows of x, y, vx, vy."""
    states = np.empty((len(times), 4))
    sample(np.require(trajectory.knots, np.float64, ("C", "W")), times, states)
    return states


def reaches_at(trajectory: Trajectory, times: Floats, max_accel: float) -> Floats:
    """One `Reach` a row."""
    reaches = np.empty((len(times), 6))
    fill_reaches(states_at(trajectory, times), max_accel, reaches)
    return reaches
