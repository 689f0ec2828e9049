"""The height setpoint of a climb or a descent."""

from __future__ import annotations

import math

from persistcov_ros.model.homing.column import CLIMB_SPEED, SINK_SPEED

_ACCEL = 1.0  # m/s²
_MAX_LEAD = 2.0  # m that the reference may lead a vehicle that is still spooling up


class HeightRamp:
    """A height reference that runs smoothly to its goal."""

    def __init__(self, height: float) -> None:
        self.height, self.speed = height, 0.0

    def advance(self, goal: float, real: float, dt: float, sink: float = SINK_SPEED) -> None:
        gap = goal - self.height
        if not gap or not dt:
            return
        limit = CLIMB_SPEED if gap > 0 else sink
        speed = min(abs(self.speed) + _ACCEL * dt, limit, math.sqrt(2 * _ACCEL * abs(gap)))
        self.speed = math.copysign(speed, gap)
        if speed * dt >= abs(gap):
            self.height, self.speed = goal, 0.0
        elif (self.height - real) * math.copysign(1.0, gap) < _MAX_LEAD:
            self.height += self.speed * dt
