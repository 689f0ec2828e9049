"""The telemetry of a built-in vehicle, as PX4's onboard link sends it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable

from persistcov_ros.mavlink.wire import Message, mavlink
from persistcov_ros.model.surroundings.aircraft import pressure_at
from persistcov_ros.px4.frames import LocalOrigin
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle

_GRAVITY = 9.81  # m/s²
_CAPABILITIES = 59647
_NO_POSITION, _POSITION, _FAULT = 229, 895, 129  # ESTIMATOR_STATUS flags, as PX4 sends them

# Messages a second until it is told otherwise. At 0, a message is sent only on request.
_DEFAULT_RATES = {
    "HEARTBEAT": 1.0,
    "SYS_STATUS": 5.0,
    "EXTENDED_SYS_STATE": 5.0,
    "ESTIMATOR_STATUS": 1.0,
    "CURRENT_MODE": 0.5,
    "GPS_RAW_INT": 8.0,
    "GPS_GLOBAL_ORIGIN": 1.0,
    "HOME_POSITION": 0.5,
    "LOCAL_POSITION_NED": 30.0,
    "GLOBAL_POSITION_INT": 50.0,
    "ODOMETRY": 30.0,
    "ATTITUDE": 100.0,
    "VFR_HUD": 10.0,
    "AUTOPILOT_VERSION": 0.0,
    "SCALED_PRESSURE": 0.0,
}


class TelemetryStreams:
    """Builds a built-in vehicle's telemetry messages, each at its own rate."""

    def __init__(self, vehicle: BuiltInVehicle, pad: LocalOrigin, uid: int) -> None:
        """`pad` is where the airframe's true position is zero."""
        self.uptime = 0.0
        self.rate_multiplier = 1.0  # PX4 slows its streams by this to fit the port's data rate
        self.estimator_fault = False  # such as a clipping accelerometer
        self.pressure_datum = pad.alt - vehicle.pad_height  # the origin's pressure altitude
        self._vehicle, self._pad, self._uid = vehicle, pad, uid
        self._autopilot, self._commander = vehicle.autopilot, vehicle.autopilot.commander
        ids = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): name for name in _DEFAULT_RATES}
        self._builders: dict[int, Callable[[], Message | None]] = {
            message_id: getattr(self, f"_{name.lower()}") for message_id, name in ids.items()
        }
        self._defaults = {message_id: _DEFAULT_RATES[name] for message_id, name in ids.items()}
        self._rates = {message_id: rate for message_id, rate in self._defaults.items() if rate}
        self._due = dict.fromkeys(ids, 0.0)
        self._sent_origin: complex | None = None
        self._sent_mode = 0, 0.0

    def geodetic(self, local: complex) -> tuple[float, float]:
        place = local + self._autopilot.origin
        return self._pad.reproject(place.real, place.imag)

    def set_interval(self, message_id: int, microseconds: float) -> bool:
        if message_id not in self._builders or message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            return False
        self._rates.pop(message_id, None)
        rate = 1e6 / microseconds if microseconds else self._defaults[message_id]
        if rate > 0.0:
            self._rates[message_id], self._due[message_id] = rate, self.uptime
        return True

    def request(self, message_id: int) -> Message | None:
        if message_id == mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            self._sent_origin = None
        return self._builders[message_id]() if message_id in self._builders else None

    def due(self) -> list[Message]:
        """At most one of each kind, so no stream is faster than the caller."""
        messages, now = [], self.uptime
        for message_id, rate in self._rates.items():
            if self._due[message_id] <= now + 1e-3 and (message := self._builders[message_id]()):
                fixed = message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT
                period = 1.0 / (rate if fixed else rate * self.rate_multiplier)
                self._due[message_id] = max(self._due[message_id] + period, now + period / 2)
                messages.append(message)
        return messages

    @property
    def _boot_ms(self) -> int:
        return round(self.uptime * 1e3) % 2**32

    def _global_int(self, local: complex, down: float = 0.0) -> tuple[int, int, int]:
        lat, lon = self.geodetic(local)
        return round(lat * 1e7), round(lon * 1e7), round((self._pad.alt - down) * 1e3)

    def _scaled_pressure(self) -> Message:
        pressure = pressure_at(self.pressure_datum + self._vehicle.position[2])
        return mavlink.MAVLink_scaled_pressure_message(self._boot_ms, pressure, 0.0, 1500)

    def _heartbeat(self) -> Message:
        armed = self._commander.armed
        status = mavlink.MAV_STATE_ACTIVE if armed else mavlink.MAV_STATE_STANDBY
        if self._commander.killed:
            status = mavlink.MAV_STATE_FLIGHT_TERMINATION
        elif self._commander.failsafe:
            status = mavlink.MAV_STATE_CRITICAL
        return mavlink.MAVLink_heartbeat_message(
            mavlink.MAV_TYPE_QUADROTOR,
            mavlink.MAV_AUTOPILOT_PX4,
            29 | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * armed,
            int(self._commander.mode),
            status,
            3,
        )

    def _current_mode(self) -> Message | None:
        if self._commander.version < (1, 16):
            return None
        mode, intended = int(self._commander.mode), int(self._commander.intended)
        if mode == self._sent_mode[0] and self.uptime - self._sent_mode[1] < 0.5:
            return None
        self._sent_mode = mode, self.uptime
        return mavlink.MAVLink_current_mode_message(0, mode, intended)

    def _sys_status(self) -> Message:
        charge = self._autopilot.battery.charge
        ready = self._commander.can_arm(charge, self.uptime)
        health = mavlink.MAV_SYS_STATUS_PREARM_CHECK * ready
        millivolts, percent = round(14400 + 1800 * charge), math.ceil(charge * 100)
        return mavlink.MAVLink_sys_status_message(
            0, 0, health, 0, millivolts, -1, percent, *[0] * 6
        )

    def _extended_sys_state(self) -> Message:
        return mavlink.MAVLink_extended_sys_state_message(0, 2 if self._autopilot.in_air else 1)

    def _estimator_status(self) -> Message:
        flags = _POSITION if self._commander.has_fix else _NO_POSITION
        if self.estimator_fault and self._commander.version < (1, 16):
            flags = _FAULT
        return mavlink.MAVLink_estimator_status_message(
            self._boot_ms * 1000, flags, *[0] * 6, self._autopilot.accuracy, 0.4
        )

    def _gps_raw_int(self) -> Message:
        fixed = self._vehicle.fix_from <= self.uptime < self._vehicle.gps_lost_at
        place = self._global_int(self._autopilot.position)
        return mavlink.MAVLink_gps_raw_int_message(
            self._boot_ms * 1000, 3 * fixed, *place, 70, 110, 0, 0, 10 * fixed, place[2], 900, 1780
        )

    def _gps_global_origin(self) -> Message | None:
        """As on PX4, it is sent once, and again on a change."""
        if not self._commander.has_fix or self._sent_origin == self._autopilot.origin:
            return None
        self._sent_origin = self._autopilot.origin
        return mavlink.MAVLink_gps_global_origin_message(
            *self._global_int(0j), self._boot_ms * 1000
        )

    def _home_position(self) -> Message | None:
        if not self._commander.has_fix:
            return None
        home, down = self._autopilot.home, self._autopilot.home_down
        return mavlink.MAVLink_home_position_message(
            *self._global_int(home, down), home.real, home.imag, down, [1, 0, 0, 0], 0, 0, 0
        )

    def _motion(self) -> tuple[float, ...]:
        airframe, position = self._vehicle.airframe, self._autopilot.position
        velocity = airframe.velocity
        return (
            position.real,
            position.imag,
            self._autopilot.down,
            velocity.real,
            velocity.imag,
            airframe.sink,
        )

    def _local_position_ned(self) -> Message:
        """As on PX4, it is sent even before there is an origin."""
        return mavlink.MAVLink_local_position_ned_message(self._boot_ms, *self._motion())

    def _global_position_int(self) -> Message | None:
        if not self._commander.has_fix:
            return None
        north, east, down, *velocity = self._motion()
        above_home = self._autopilot.home_down - down
        place = *self._global_int(complex(north, east), down), round(above_home * 1e3)
        return mavlink.MAVLink_global_position_int_message(
            self._boot_ms, *place, *(round(v * 100) for v in velocity), 0
        )

    def _odometry(self) -> Message:
        motion, unknown, frame = self._motion(), [math.nan] * 21, mavlink.MAV_FRAME_LOCAL_NED
        return mavlink.MAVLink_odometry_message(
            *(self._boot_ms * 1000, frame, frame, *motion[:3], [1, 0, 0, 0], *motion[3:], 0, 0, 0),
            *(unknown, unknown, self._autopilot.resets % 256, mavlink.MAV_ESTIMATOR_TYPE_AUTOPILOT),
        )

    def _attitude(self) -> Message:
        """It leans as far as its horizontal thrust needs. With no camera it faces its course."""
        airframe = self._vehicle.airframe
        course = cmath.phase(airframe.velocity)
        if self._vehicle.camera:
            course = math.remainder(math.pi / 2 - self._vehicle.yaw, math.tau)
        lean = airframe.thrust * cmath.rect(1 / _GRAVITY, -course)  # ahead + j right
        pitch = -math.atan(lean.real)
        roll = math.atan(lean.imag * math.cos(pitch))
        return mavlink.MAVLink_attitude_message(self._boot_ms, roll, pitch, course, 0, 0, 0)

    def _vfr_hud(self) -> Message:
        airframe = self._vehicle.airframe
        speed, altitude = abs(airframe.velocity), self._pad.alt - self._autopilot.down
        return mavlink.MAVLink_vfr_hud_message(speed, speed, 0, 50, altitude, -airframe.sink)

    def _autopilot_version(self) -> Message:
        none, version = [0] * 8, int.from_bytes(bytes((*self._commander.version, 0, 0xFF)), "big")
        return mavlink.MAVLink_autopilot_version_message(
            _CAPABILITIES, version, version, 0, 1, none, none, none, 0, 0, self._uid
        )
