"""From a trajectory to the setpoints that follow it."""

from __future__ import annotations

import math

from persistcov_ros.bridge.disturbance import DisturbanceObserver
from persistcov_ros.bridge.height_ramp import HeightRamp
from persistcov_ros.feasibility.levels import Levels
from persistcov_ros.model.homing.column import SINK_SPEED
from persistcov_ros.model.link import Setpoint, Telemetry
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.trajectory import Motion, Trajectory

_AT_ALTITUDE = 1.0  # m either side
_SMOOTHING = 0.3  # s either side, over which the change of the rate of climb is taken
_ZERO = (0.0, 0.0, 0.0)


class TrajectoryTracker:
    """Makes the setpoints along a trajectory, and measures how well the vehicle follows them."""

    def __init__(self, altitude: float, levels: Levels | None = None) -> None:
        self.altitude = altitude  # the level to which the setpoints climb or descend
        self.sink_speed = SINK_SPEED
        self.height_error = 0.0  # m, at this step, while it follows the ground
        self.error = 0.0  # m from the trajectory, at this step
        self.streamed_at = -math.inf  # when the last setpoint was made
        self.disturbance = DisturbanceObserver()
        self._levels = levels or Levels(altitude)
        # Over terrain the ramp counts from the surface of one level, as if that were flat.
        self._ramp = HeightRamp(0.0)
        self._level, self._surface = altitude, self._levels.surface_at(altitude)
        self._rise = 0.0  # m that the surface is above its level, under the last setpoint
        self._planned_velocity = self._position_error = 0j
        self._measured = Motion(*_ZERO, *_ZERO)  # the path's, at the time of the last telemetry

    def is_at_altitude(self, height: float) -> bool:
        arrived = self._ramp.height == self.altitude
        return arrived and abs(height - self._rise - self.altitude) < _AT_ALTITUDE

    def hold_setpoint(self, telemetry: Telemetry, now: float) -> Setpoint:
        """The place where the vehicle is, so that entering offboard moves nothing."""
        east, north, up = telemetry.position
        self._rise = self._rise_at(east, north)
        self._ramp, self.streamed_at = HeightRamp(up - self._rise), now
        self.disturbance.forget_wind()
        return Setpoint(telemetry.position, _ZERO, _ZERO)

    def measure(self, path: Trajectory, telemetry: Telemetry) -> float:
        """Metres from where `path` wants the vehicle."""
        x, y, vx, vy, _, _ = self._measured = path.at(telemetry.at)
        self._planned_velocity = complex(vx, vy)
        self._position_error = complex(x - telemetry.position[0], y - telemetry.position[1])
        self.error = abs(self._position_error)
        if self._surface and self._ramp.height == self._level:
            self.height_error = abs(
                self._surface.height.at(*telemetry.position[:2]) - telemetry.position[2]
            )
        return self.error

    def path_setpoint(self, path: Trajectory, telemetry: Telemetry, now: float) -> Setpoint:
        """The setpoint on `path`, which `measure` has just been given."""
        ramp, planned = self._ramp, self._planned_velocity
        dt = min(max(now - self.streamed_at, 0.0), SILENCE)
        self.streamed_at = now
        x, y, vx, vy, ax, ay = self._measured if now == telemetry.at else path.at(now)
        up = climb = climb_accel = 0.0
        if self._surface:
            up, climb, climb_accel = self._follow_ground(path, now)
        ramp.advance(self.altitude, telemetry.position[2] - up, dt, self.sink_speed)
        if telemetry.in_air:
            velocity_error = planned - complex(telemetry.velocity[0], telemetry.velocity[1])
            self.disturbance.learn(planned, self._position_error, velocity_error, dt)
        trim = self.disturbance.trim(complex(vx, vy))
        motion = (x, y, ramp.height + up), (vx, vy, ramp.speed + climb), (ax, ay, climb_accel)
        return Setpoint(*motion, (trim.real, trim.imag, 0.0))

    def _follow_ground(self, path: Trajectory, now: float) -> tuple[float, float, float]:
        """What the surface adds to the height, to the rate of climb and to its change."""
        x, y, vx, vy, _, _ = path.at(now)
        # On a steep slope a metre off the path is a metre of height, so take where it really is.
        here = x - self._position_error.real, y - self._position_error.imag
        self._rise = self._rise_at(*here)
        if self.altitude != self._level:  # the setpoint stays where it is
            self._level, self._surface = self.altitude, self._levels.surface_at(self.altitude)
            before, self._rise = self._rise, self._rise_at(*here)
            self._ramp.height += before - self._rise
        assert self._surface
        rate = self._surface.climb_rate
        change = rate(*path.at(now + _SMOOTHING)[:4]) - rate(*path.at(now - _SMOOTHING)[:4])
        return self._rise, rate(x, y, vx, vy), change / (2 * _SMOOTHING)

    def _rise_at(self, east: float, north: float) -> float:
        return self._surface.height.at(east, north) - self._level if self._surface else 0.0
