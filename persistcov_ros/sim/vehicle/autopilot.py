"""The built-in autopilot: it flies an airframe in its own north-east-down frame, as PX4 does."""

from __future__ import annotations

import math

from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.sim.vehicle.battery import Battery
from persistcov_ros.sim.vehicle.commander import Commander
from persistcov_ros.sim.vehicle.dynamics import MAX_CLIMB, Airframe, Target
from persistcov_ros.sim.vehicle.guidance import Guidance, Waypoint, landing_speed

_SPOOL_UP = 1.0  # s from arming until it may take off
_THRUST_RAMP = 1.35  # s from reporting "in air" until the thrust lifts it
_LAND_DETECTION = 4.0  # s on the ground until it reports "landed"
_EXTRAPOLATION = 0.25  # s for which an ideal vehicle extrapolates a setpoint
_BELOW_GROUND = math.inf  # m down, the goal of a landing
_RALLY_IGNORED_WITHIN = 10.0  # m of home
_TILT_ERROR = 0.3 + 0.2j  # m/s² that it pushes with when it takes itself for level


class Autopilot:
    """Flies an airframe in the commander's mode, from its own estimate of the position.

    The estimate is the true position plus `error`, less the local `origin`.
    """

    def __init__(self, airframe: Airframe, battery: Battery, commander: Commander) -> None:
        self.airframe, self.battery = airframe, battery
        self.commander = commander
        self.in_air = False
        self.error = self.origin = self._arming_place = 0j
        self.manual_home: complex | None = None  # set by a ground station; it outlasts arming
        self.home_down = self.down_error = 0.0
        self.resets = 0
        self.accuracy = 0.0  # m, the horizontal error that it reports
        # Uploaded places, which do not move with the origin. A pattern ends over its landing.
        self.landing_pattern: list[Waypoint] = []
        self.landing_height = 0.0  # m above home, of its landing; its `down` counts from there too
        self.rally_points: list[complex] = []
        self.sticks: complex | None = None  # the velocity that a pilot asks for, if there is one
        self._setpoint = Target(0j, 0.0)
        self._guidance_mode: FlightMode | None = None  # the mode that `_guidance` was made for
        self._guidance = Guidance(0j, 0j, 0.0)
        self._waypoints: list[Waypoint] = []
        self._wait = 0.0  # s still to stay at the present waypoint
        self._takeoff_height = 0.0
        self._lifts_at = self._ground_contact = 0.0

    @property
    def position(self) -> complex:
        return self.airframe.position + self.error - self.origin

    @property
    def down(self) -> float:
        return self.airframe.down + self.down_error

    @property
    def home(self) -> complex:
        if self.manual_home is not None:
            return self.manual_home - self.origin
        return self._arming_place if self.commander.armed else self.position

    def arm(self, now: float) -> bool:
        if not self.commander.armed and self.commander.can_arm(self.battery.charge, now):
            self.commander.arm(now)
            self._arming_place, self.home_down = self.position, self.down
            self._guidance_mode = None
        return self.commander.armed

    def disarm(self) -> bool:
        if self.commander.armed and not self.in_air:
            self.commander.disarm()
        return not self.commander.armed

    def take_off(self, height: float, now: float) -> bool:
        self._takeoff_height, self._guidance_mode = height, None
        return self.commander.set_mode(FlightMode.TAKEOFF, now)

    def set_setpoint(self, target: Target, now: float) -> None:
        self._setpoint, self.commander.setpoint_at = target, now

    def move_origin(self, by: complex) -> None:
        """Shift the local origin. Home, waypoints and the setpoint keep their true places."""
        self.origin += by
        self._arming_place -= by
        self._guidance.shift(-by)
        self._waypoints = [w._replace(position=w.position - by) for w in self._waypoints]
        self.note_reset(-by)

    def note_reset(self, jump: complex) -> None:
        self.resets += 1
        self._setpoint = self._setpoint._replace(position=self._setpoint.position + jump)

    def reset_height(self, up: float) -> None:
        """Its estimate jumps, as when it takes its height from GPS anew. Home does not move."""
        self.resets += 1
        self.down_error -= up
        self._setpoint = self._setpoint._replace(down=self._setpoint.down - up)
        if not self.commander.armed:
            self.home_down = self.down

    def step(self, now: float, dt: float, wind_force: complex, exact: bool) -> None:
        """Fly the `dt` seconds up to `now`, while armed. `exact`: with no tracking error."""
        commander, airframe = self.commander, self.airframe
        self.battery.drain(dt)
        commander.supervise(now, self.in_air, self.battery.charge)
        airframe.max_speed = commander.parameters["MPC_XY_VEL_MAX"]
        airframe.max_tilt = commander.parameters["MPC_TILTMAX_AIR"]
        if commander.killed:
            airframe.fall(wind_force, dt)
            self.in_air = airframe.down < airframe.floor
            return
        if offboard := commander.mode is FlightMode.OFFBOARD:
            target, self._guidance_mode = self._setpoint, None
        else:
            target = self._auto_setpoint(now, dt)
        if not self.in_air:
            rises = target.sink < 0.0 or target.down < self.down - 0.2
            if not (rises and commander.armed and now - commander.armed_at >= _SPOOL_UP):
                return
            self.in_air, self._lifts_at = True, now + _THRUST_RAMP
        if now < self._lifts_at:
            return

        goal, down, velocity, sink, accel, sink_accel = target
        down -= self.down_error
        target = Target(goal - self.error + self.origin, down, velocity, sink, accel, sink_accel)
        age = now - commander.setpoint_at
        if not commander.has_fix:
            airframe.drift(wind_force + _TILT_ERROR, commander.parameters["MPC_LAND_SPEED"], dt)
            self._guidance_mode = None
        elif not (exact and offboard and age < _EXTRAPOLATION and airframe.follow(target, age, dt)):
            airframe.fly(target, dt, wind_force, min(MAX_CLIMB, 0.1 + 1.8 * (now - self._lifts_at)))
        settling = airframe.down >= airframe.floor and sink + down - airframe.down > 0.1
        self._ground_contact = self._ground_contact + dt if settling else 0.0
        if self._ground_contact >= _LAND_DETECTION:
            self.in_air, self._ground_contact = False, 0.0
            airframe.rest()

    def _auto_setpoint(self, now: float, dt: float) -> Target:
        mode, down = self.commander.mode, self.down
        if mode is not self._guidance_mode:
            self._enter_mode(mode)
        guidance = self._guidance
        if mode is FlightMode.POSITION:
            if self.sticks is None:  # no RC: it drifts and sinks
                return Target(self.position, down, 0.9 * self.airframe.velocity, 0.7)
            if self.sticks:
                self._guidance_mode = None
                return Target(self.position, guidance.goal_down, self.sticks)
        if self._waypoints and guidance.arrived(self.position, down):
            self._wait -= dt
            if self._wait <= 0.0:
                guidance.goal, guidance.goal_down, self._wait = self._waypoints.pop(0)
        elif mode is FlightMode.TAKEOFF and guidance.arrived(self.position, down):
            self.commander.set_mode(FlightMode.HOLD, now)
        target = guidance.advance(dt)
        if guidance.goal_down == _BELOW_GROUND:
            # With no rangefinder, PX4 takes the ground to be level with its home.
            height = min(self.airframe.floor - self.airframe.down, max(self.home_down - down, 1.0))
            return target._replace(down=down, sink=landing_speed(height))
        return target

    def _enter_mode(self, mode: FlightMode) -> None:
        down, parameters = self.down, self.commander.parameters
        self._guidance_mode, self._waypoints, self._wait = mode, [], 0.0
        self._guidance = guidance = Guidance(self.position, self.airframe.velocity, down)
        if mode is FlightMode.TAKEOFF:
            guidance.goal_down = self.home_down - (
                self._takeoff_height or parameters["MIS_TAKEOFF_ALT"]
            )
            guidance.climb = 1.5
        elif mode is FlightMode.LAND or (mode is FlightMode.RETURN and not self.in_air):
            guidance.goal_down = _BELOW_GROUND
        elif mode is FlightMode.RETURN:
            guidance.cruise = parameters["MPC_XY_CRUISE"]
            guidance.climb = parameters["MPC_Z_V_AUTO_UP"]
            close = parameters["RTL_CONE_ANG"] > 0 and abs(self.home - self.position) <= 10.0
            guidance.straight = self.airframe.ground is not None  # else all its legs are level
            # PX4 counts the height of a Return from that of its destination.
            by_mission = parameters["RTL_TYPE"] == 1 and self.landing_pattern
            level = self.home_down - parameters["RTL_RETURN_ALT"]
            level -= self.landing_height if by_mission else 0.0
            guidance.goal_down = down if close else min(down, level)
            way = self._way_home(guidance.goal_down)
            self._waypoints = [*way, Waypoint(way[-1].position, _BELOW_GROUND)]

    def _way_home(self, level: float) -> list[Waypoint]:
        """The mission's landing pattern, or straight to home or to a nearer rally point."""
        parameters, pattern = self.commander.parameters, []
        if parameters["RTL_TYPE"] == 1:
            pattern = [
                Waypoint(w.position - self.origin, self.home_down + w.down, w.wait)
                for w in self.landing_pattern
            ]
        rally = (point - self.origin for point in self.rally_points)
        ends = [
            pattern[-1].position if pattern else self.home,
            *(point for point in rally if abs(point - self.home) > _RALLY_IGNORED_WITHIN),
        ]
        end = min(ends, key=lambda point: abs(point - self.position))
        if pattern and end == ends[0]:
            return pattern
        if not (delay := parameters["RTL_LAND_DELAY"]):
            return [Waypoint(end, level)]
        waits_at = max(level, self.home_down - parameters["RTL_DESCEND_ALT"])
        return [Waypoint(end, level), Waypoint(end, waits_at, delay if delay > 0 else math.inf)]
