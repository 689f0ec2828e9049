"""Climb and descent in the column over a pad."""

from __future__ import annotations

import math

CLIMB_SPEED = 2.5  # m/s; PX4 allows 3
SINK_SPEED = 1.2  # m/s; PX4 allows 1.5
_ACCEL = 1.0  # m/s²
_LEASH = 2.0  # m that the reference may lead a vehicle that is still spooling up


def climb_time(height: float) -> float:
    """Seconds from the order to launch until the vehicle is at `height` above its pad."""
    return 6.0 + height / CLIMB_SPEED


def descent_time(height: float) -> float:
    """Seconds that PX4's own landing takes, at most: 19 from 10 m, 31 from 20 m."""
    return 7.0 + 1.2 * max(height, 0.0)


class HeightRamp:
    """A height reference that runs smoothly to its goal."""

    def __init__(self, height: float) -> None:
        self.height, self.speed = height, 0.0

    def advance(self, goal: float, real: float, dt: float) -> None:
        gap = goal - self.height
        if not gap or not dt:
            return
        limit = CLIMB_SPEED if gap > 0 else SINK_SPEED
        speed = min(abs(self.speed) + _ACCEL * dt, limit, math.sqrt(2 * _ACCEL * abs(gap)))
        self.speed = math.copysign(speed, gap)
        if speed * dt >= abs(gap):
            self.height, self.speed = goal, 0.0
        elif (self.height - real) * math.copysign(1.0, gap) < _LEASH:
            self.height += self.speed * dt
