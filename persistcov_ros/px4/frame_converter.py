"""Converts telemetry from a vehicle's own frame to the mission's, and setpoints back."""

from __future__ import annotations

import math

from persistcov_ros.mavlink.wire import AUTOPILOT, Message, mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.link import Setpoint, Telemetry, Vector
from persistcov_ros.px4.frames import LocalOrigin, VehicleFrame
from persistcov_ros.px4.look_ahead import look_ahead
from persistcov_ros.px4.pad_level import Ground, PadLevel
from persistcov_ros.px4.telemetry.decoder import ORIGIN, Decoder

_ATTITUDE_LIFE = 1.0  # s
_UNKNOWN = (math.nan, math.nan, math.nan)
_WITHOUT_YAW = 2048 | 1024  # position, velocity and acceleration
_WITH_YAW = 2048


class FrameConverter:
    """Builds `Telemetry` from the decoder's state, and MAVLink messages from setpoints.

    A vehicle's `up` is its height above its own pad, plus that pad's in the elevation model.
    """

    def __init__(self, origin: Origin, decoder: Decoder, ground: Ground | None = None) -> None:
        self.pad = PadLevel(decoder, origin.alt, ground)
        self._origin, self._decoder = origin, decoder
        self._frames: dict[LocalOrigin, VehicleFrame] = {}

    def telemetry(self, now: float) -> Telemetry | None:
        decoder, fix = self._decoder, self._decoder.fix
        if not {"HEARTBEAT", "EXTENDED_SYS_STATE"} <= decoder.latest.keys() and not decoder.boots:
            return None
        self.pad.update(now)
        at, position, velocity, thrust = now, _UNKNOWN, _UNKNOWN, _UNKNOWN
        if fix and math.isfinite(self.pad.altitude):
            frame = self._frame(fix.origin)
            east, north, altitude = frame.position_to_mission(fix.position)
            at, position = fix.at, (east, north, altitude - self.pad.datum)
            velocity = frame.rate_to_mission(fix.velocity)
            thrust = frame.rate_to_mission(decoder.thrust(now))
        return Telemetry(
            at,
            decoder.heard_at,
            decoder.has_fix and math.isfinite(self.pad.altitude),
            position,
            velocity,
            decoder.armed,
            decoder.in_air,
            decoder.mode,
            decoder.battery,
            decoder.resets,
            decoder.notice(now),
            position_error=decoder.position_error,
            thrust=thrust[:2],
            failsafe=decoder.failsafe,
            silence_limit=decoder.quality.silence_limit,
            geoid_height=decoder.geoid_height,
            boots=decoder.boots,
            home_up=self.pad.home_up,
            missed_resets=decoder.missed_resets,
        )

    def yaw(self, now: float) -> float:
        """Radians from east towards north, when the latest position held; NaN if unknown."""
        decoder, fix = self._decoder, self._decoder.fix
        m = decoder.recent("ATTITUDE", _ATTITUDE_LIFE, now)
        if m is None or fix is None or not math.isfinite(m.yaw + m.yawspeed):
            return math.nan
        since = fix.at - decoder.clock.to_graph_time(m.time_boot_ms / 1e3)
        heading = m.yaw + m.yawspeed * min(max(since, -_ATTITUDE_LIFE), _ATTITUDE_LIFE)
        nose = self._frame(fix.origin).rate_to_mission((math.cos(heading), math.sin(heading), 0.0))
        return math.atan2(nose[1], nose[0])

    def locate(self, lat: float, lon: float, altitude: float) -> Vector:
        return *self._origin.to_local(lat, lon), altitude - self.pad.datum

    def setpoint(self, setpoint: Setpoint, lead: float, system: int) -> Message | None:
        """None while the vehicle's origin is unconfirmed: PX4 then holds the last setpoint."""
        origin = self._decoder.origin
        (east, north, up), velocity, acceleration = look_ahead(setpoint, lead)
        position = east, north, self.pad.datum + up
        finite = math.isfinite(sum(position) + sum(velocity) + sum(acceleration))
        if origin is None or ORIGIN in self._decoder.unconfirmed or not finite:
            return None
        frame, mask, heading = self._frame(origin), _WITHOUT_YAW, 0.0
        if math.isfinite(setpoint.yaw):
            nose = frame.rate_to_vehicle((math.cos(setpoint.yaw), math.sin(setpoint.yaw), 0.0))
            mask, heading = _WITH_YAW, math.atan2(nose[1], nose[0])
        return mavlink.MAVLink_set_position_target_local_ned_message(
            *(0, system, AUTOPILOT, mavlink.MAV_FRAME_LOCAL_NED, mask),
            *frame.position_to_vehicle(position),
            *frame.rate_to_vehicle(velocity),
            *frame.rate_to_vehicle(acceleration),
            *(heading, 0.0),
        )

    def _frame(self, local: LocalOrigin) -> VehicleFrame:
        """Its `up` is the altitude above sea level."""
        if local not in self._frames:
            self._frames = {local: VehicleFrame(self._origin, local, datum=0.0)}
        return self._frames[local]
