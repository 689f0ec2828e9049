"""A multicopter as a point mass under PX4's position controller, with PX4's default gains.

Horizontal vectors are complex numbers, north + j east, with `down` and the sink rate separate.
That keeps a step to a few microseconds of plain Python.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

DRAG = 0.6  # 1/s, which leaves thrust to spare at 12 m/s; SIH's stock 1.0 tops out at 9.8 m/s
MAX_CLIMB = 3.0  # m/s
MAX_SINK = 1.5

_GRAVITY = 9.81  # m/s²
_LAG = 0.1  # s for the attitude to follow
_STEP = 0.05  # s, the longest that is integrated at once


class Target(NamedTuple):
    """A setpoint of the position controller, with its feed-forward terms."""

    position: complex
    down: float
    velocity: complex = 0j
    sink: float = 0.0
    acceleration: complex = 0j
    sink_acceleration: float = 0.0


class Airframe:
    """A vehicle's true motion, in metres from where it was switched on."""

    def __init__(self, drag: float = DRAG) -> None:
        self.drag = drag
        self.ground: Callable[[complex], float] | None = None  # its `down`; by default 0
        self.floor = 0.0  # that, under the vehicle
        self.max_speed = 12.0  # m/s, MPC_XY_VEL_MAX
        self.max_tilt = 45.0  # degrees, MPC_TILTMAX_AIR
        self.position = self.velocity = 0j
        self.down = self.sink = 0.0
        self.thrust = self._integral = self._accel = 0j
        self._sink_integral = 0.0

    def fly(
        self, target: Target, dt: float, wind_force: complex = 0j, max_climb: float = MAX_CLIMB
    ) -> None:
        """Track a constant target. `wind_force` is in m/s²; `max_climb` limits the ascent."""
        steps = math.ceil(dt / _STEP - 1e-6) or 1
        h = dt / steps
        lag_gain = h / (_LAG + 0.5 * h)
        goal, goal_down, goal_velocity, goal_sink, goal_accel, goal_sink_accel = target
        p, v, z, w, drag = self.position, self.velocity, self.down, self.sink, self.drag
        thrust, integral, accel = self.thrust, self._integral, self._accel
        floor = self._find_floor()
        max_accel = _GRAVITY * math.tan(math.radians(self.max_tilt))
        for _ in range(steps):
            wanted = goal_velocity + 0.95 * (goal - p - 0.5 * h * v)
            if abs(wanted) > self.max_speed:
                wanted *= self.max_speed / abs(wanted)
            error = wanted - v
            asked = goal_accel + 1.8 * error + integral - 0.2 * accel
            if abs(asked) > max_accel:
                given = asked * (max_accel / abs(asked))
                error -= (asked - given) / 0.9  # PX4's anti-windup
                asked = given
            integral += 0.4 * h * error
            thrust += (asked - thrust) * lag_gain
            accel = thrust + wind_force - drag * v
            p += (v + 0.5 * h * accel) * h
            v += accel * h

            wanted_sink = goal_sink + goal_down - z
            if wanted_sink > MAX_SINK:
                wanted_sink = MAX_SINK
            elif wanted_sink < -max_climb:
                wanted_sink = -max_climb
            self._sink_integral += 2.0 * h * (wanted_sink - w)
            w += (goal_sink_accel + 4.0 * (wanted_sink - w) + self._sink_integral - drag * w) * h
            z += w * h
            if z >= floor:
                self.rest()
                return
        self.position, self.velocity, self.down, self.sink = p, v, z, w
        self.thrust, self._integral, self._accel = thrust, integral, accel

    def follow(self, target: Target, age: float, dt: float) -> bool:
        """Move exactly to the target, extrapolated by `age`. False if that is out of reach."""
        goal, down, velocity, sink, accel, sink_accel = target
        position = goal + (velocity + 0.5 * age * accel) * age
        velocity += accel * age
        moved = 0.5 * (self.velocity + velocity) * dt
        if abs(position - self.position - moved) > 0.3 or abs(velocity - self.velocity) > 2.0:
            return False
        down += (sink + 0.5 * age * sink_accel) * age
        down = min(
            max(down, self.down - MAX_CLIMB * dt), self.down + MAX_SINK * dt, self._find_floor()
        )
        self.position, self.velocity = position, velocity
        self.down, self.sink = down, (down - self.down) / dt
        self.thrust, self._accel = accel + self.drag * velocity, accel
        self._integral, self._sink_integral = 0j, 0.0
        return True

    def drift(self, force: complex, sink: float, dt: float) -> None:
        """Come down with no control of the position. `force` is in m/s²."""
        self.thrust = self._integral = 0j
        self._accel = force - self.drag * self.velocity
        self.position += (self.velocity + 0.5 * dt * self._accel) * dt
        self.velocity += self._accel * dt
        self.down, self.sink = self.down + sink * dt, sink
        if self.down >= self._find_floor():
            self.rest()

    def fall(self, force: complex, dt: float) -> None:
        """With its motors stopped."""
        self.drift(force, self.sink + (_GRAVITY - self.drag * self.sink) * dt, dt)

    def rest(self) -> None:
        """Stand on the ground."""
        self.velocity = self.thrust = self._integral = self._accel = 0j
        self.down, self.sink, self._sink_integral = self.floor, 0.0, 0.0

    def _find_floor(self) -> float:
        if self.ground:
            self.floor = self.ground(self.position)
        return self.floor
