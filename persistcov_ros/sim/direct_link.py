"""A link to a built-in vehicle with no bytes and no delay, for fast time."""

from __future__ import annotations

import math

from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.link import Check, Command, LinkSetup, Mode, Setpoint, Telemetry
from persistcov_ros.px4.look_ahead import SETPOINT_PERIOD, look_ahead
from persistcov_ros.px4.modes import FlightMode, mode_of
from persistcov_ros.px4.preflight.failsafes import item_heights, link_timeout, required_changes
from persistcov_ros.sim.direct_camera import DirectCamera
from persistcov_ros.sim.sky import Sky
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle
from persistcov_ros.sim.vehicle.dynamics import Target
from persistcov_ros.sim.vehicle.guidance import Waypoint

_MODES = {
    Command.OFFBOARD: FlightMode.OFFBOARD,
    Command.HOLD: FlightMode.HOLD,
    Command.LAND: FlightMode.LAND,
    Command.RETURN: FlightMode.RETURN,
}
_NO_THRUST = complex(math.nan, math.nan)
_ITEM_TIME = 0.2  # s to upload one mission item, as over a radio


class DirectLink:
    """A `Link` that calls the built-in autopilot directly. Step the vehicle before each poll."""

    def __init__(self, vehicle: BuiltInVehicle, sky: Sky | None = None) -> None:
        self._sky = sky
        self._fail_safes = Check("fail-safes", False, "not set yet")
        self._camera = DirectCamera(vehicle) if vehicle.camera else None
        self.camera = self._camera.client if self._camera else None
        self.identity = f"built-in {vehicle.spec.name}"
        self.ground_alt = vehicle.ground_alt
        self._vehicle, self._autopilot = vehicle, vehicle.autopilot
        self._pad = complex(vehicle.spec.home[1], vehicle.spec.home[0])
        self._pad_up = vehicle.pad_height  # the height of the autopilot's own zero
        self._heard_at = -math.inf
        self._latest: Telemetry | None = None
        self.return_plan: ReturnPlan | None = None
        self._wanted: ReturnPlan | None = None
        self._uploading: tuple[ReturnPlan, float] | None = None  # and when that ends

    @property
    def checks(self) -> tuple[Check, ...]:
        return (self._fail_safes, self.camera.check) if self.camera else (self._fail_safes,)

    def configure(self, setup: LinkSetup) -> None:
        if math.isfinite(setup.return_height):
            parameters = self._autopilot.commander.parameters
            parameters.update(
                required_changes(parameters, self._vehicle.spec, setup.return_profile)
            )
            self._fail_safes = Check("fail-safes", True, "Hold on stream loss")

    def set_return_plan(self, plan: ReturnPlan) -> None:
        self._wanted = plan

    def poll(self, now: float) -> Telemetry | None:
        vehicle, autopilot = self._vehicle, self._autopilot
        airframe, commander = autopilot.airframe, autopilot.commander
        if vehicle.uplink and vehicle.downlink:  # with no answers, the heartbeat stops too
            self._heard_at = commander.station_at = now
            self._upload(now)
        else:
            self._uploading = None
        if vehicle.downlink:
            if not commander.armed:
                self._pad_up = vehicle.pad_height + autopilot.down_error
            position, velocity = self._pad + airframe.position + autopilot.error, airframe.velocity
            thrust = _NO_THRUST if vehicle.ideal else airframe.thrust  # it feels no air
            self._latest = Telemetry(
                now,
                self._heard_at,
                commander.has_fix,
                (position.imag, position.real, self._pad_up - autopilot.down),
                (velocity.imag, velocity.real, -airframe.sink),
                commander.armed,
                autopilot.in_air,
                Mode.KILLED if commander.killed else mode_of(commander.mode),
                autopilot.battery.charge,
                autopilot.resets,
                position_error=autopilot.accuracy,
                thrust=(thrust.imag, thrust.real),
                failsafe=commander.failsafe,
                yaw=vehicle.yaw if self._camera else math.nan,
                max_tilt=math.radians(airframe.max_tilt),
                other_station=commander.other_station,
                home_up=self._pad_up - vehicle.pad_height - autopilot.home_down
                if autopilot.in_air
                else 0.0,
            )
            if sky := self._sky:
                barometer = sky.pressure_datum + vehicle.position[2]
                self._latest = self._latest._replace(
                    aircraft=sky.reports(now), pressure_altitude=barometer
                )
        if self._camera:
            self._camera.exchange(self._latest, now)
        return self._latest

    def send(self, output: Setpoint | Command, now: float) -> None:
        autopilot = self._autopilot
        if not self._vehicle.uplink:
            return
        if isinstance(output, Setpoint):
            if self._vehicle.ideal:  # it has no drag to trim
                p, v, a = output[:3]
            else:
                p, v, a = look_ahead(output, SETPOINT_PERIOD / 2)
            position = complex(p[1], p[0]) - self._pad - autopilot.origin
            down = self._pad_up - p[2]
            target = Target(position, down, complex(v[1], v[0]), -v[2], complex(a[1], a[0]), -a[2])
            autopilot.set_setpoint(target, now)
            if self._camera and math.isfinite(output.yaw):
                self._vehicle.yaw_setpoint = output.yaw
        elif output is Command.ARM:
            autopilot.arm(now)
        elif output is Command.DISARM:
            autopilot.disarm()
        else:
            autopilot.commander.set_mode(_MODES[output], now)

    def _upload(self, now: float) -> None:
        commander, plan = self._autopilot.commander, self._wanted
        if commander.mode is FlightMode.RETURN:
            self._uploading = None
        elif self._uploading is None and plan and plan != self.return_plan:
            self._uploading = plan, now + _ITEM_TIME * (len(plan.waypoints) + 2)
            self.return_plan = None
        elif self._uploading and now >= self._uploading[1]:
            self.return_plan, self._uploading = (plan := self._uploading[0]), None
            values = commander.parameters
            values["COM_DL_LOSS_T"] = link_timeout(plan.delay, values["COM_FAIL_ACT_T"])
            heights, self._autopilot.landing_height = item_heights(plan, values["RTL_RETURN_ALT"])
            self._autopilot.landing_pattern = [
                Waypoint(complex(north, east) - self._pad, -height)
                for (east, north), height in zip(plan.waypoints, heights, strict=True)
            ]
