"""A built-in vehicle that speaks MAVLink 2 as PX4 does: frames in, bytes out, no sockets."""

from __future__ import annotations

import math
import zlib

from persistcov_ros.mavlink.wire import AUTOPILOT, Codec, Frame, Message, mavlink, read_key
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.script import Fault
from persistcov_ros.px4.frames import LocalOrigin
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.sim.mavlink.adsb import adsb_vehicle
from persistcov_ros.sim.mavlink.camera import CAMERA, MavlinkCamera
from persistcov_ros.sim.mavlink.items import FenceStore, ItemStore, landing_pattern
from persistcov_ros.sim.mavlink.parameters import answer_parameter
from persistcov_ros.sim.mavlink.raw_messages import health_summary, mission_current
from persistcov_ros.sim.mavlink.telemetry import TelemetryStreams
from persistcov_ros.sim.sky import Sky
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle
from persistcov_ros.sim.vehicle.dynamics import Target
from persistcov_ros.sim.vehicle.guidance import Waypoint

_HEARTBEAT_TIMEOUT = 2.5  # s after a ground station's heartbeat for which STATUSTEXT flows
_FENCE_PERIOD, _LISTS_PERIOD = 0.2, 1.0  # s
_MODES = {(mode.main, mode.sub): mode for mode in FlightMode}


class MavlinkVehicle:
    """The MAVLink interface of a built-in vehicle.

    It boots on the first `step`, and has its first fix `fix_after` seconds later.
    """

    def __init__(self, mission: Mission, vehicle: BuiltInVehicle, fix_after: float = 0.5) -> None:
        spec = vehicle.spec
        self.vehicle, self.system, self.fix_after = vehicle, spec.system_id or 1, fix_after
        self.mission, self.fence, self.rally_points = ItemStore(500), FenceStore(), ItemStore(32)
        self._autopilot, self._commander = vehicle.autopilot, vehicle.autopilot.commander
        self._pad = LocalOrigin(*mission.origin.to_geodetic(*spec.home), vehicle.ground_alt)
        self.streams = TelemetryStreams(vehicle, self._pad, zlib.crc32(spec.name.encode()))
        self._codec = Codec(self.system, AUTOPILOT, read_key(spec.signing_key))
        self.camera = MavlinkCamera(vehicle, mission.origin) if vehicle.camera else None
        self._camera_codec = Codec(self.system, CAMERA, read_key(spec.signing_key))
        self._booted_at = math.nan
        self._fence_checked_at, self._outside = 0.0, False
        self._text_id, self._lists_reported_at = 0, 0.0
        self._origin, self._relayed_at = mission.origin, -math.inf
        self._sky: Sky | None = None

    def fly_under(self, sky: Sky) -> None:
        """Give it an ADS-B receiver, and that sky's weather."""
        self._sky, self.streams.pressure_datum = sky, sky.pressure_datum

    def inject(self, fault: Fault) -> None:
        self.vehicle.inject(fault, self.streams.uptime)

    def step(self, now: float, received: list[Frame]) -> bytes:
        if math.isnan(self._booted_at):
            self._booted_at = now - 1e-3
        uptime = self.streams.uptime = max(now - self._booted_at, self.streams.uptime)
        self.vehicle.fix_from = self.fix_after
        self.vehicle.step(uptime)
        self._load_items()
        self._check_fence(uptime)
        out: list[Message] = []
        from_camera = self.camera.due(uptime) if self.camera else []
        for frame in received if self.vehicle.uplink else ():
            message = self._codec.decode(frame) if self._codec.trusts(frame) else None
            if message and getattr(message, "target_system", 0) in (0, self.system):
                if getattr(message, "target_component", 0) != CAMERA:
                    out += self._answer(message, uptime)
                elif self.camera and message.get_type() == "COMMAND_LONG":
                    from_camera += self.camera.answer(message, uptime)
        out += self.streams.due() + self._status_texts(uptime) + self._aircraft(now)
        if uptime - self._lists_reported_at >= _LISTS_PERIOD:
            self._lists_reported_at = uptime
            out.append(mission_current([store.id for store in self._stores]))
        if not self.vehicle.downlink:
            return b""
        return b"".join([*map(self._codec.pack, out), *map(self._camera_codec.pack, from_camera)])

    @property
    def _stores(self) -> tuple[ItemStore, ...]:
        """By MAV_MISSION_TYPE."""
        return self.mission, self.fence, self.rally_points

    def _aircraft(self, now: float) -> list[Message]:
        news = [r for r in self._sky.reports(now) if r.at > self._relayed_at] if self._sky else []
        self._relayed_at = now
        return [adsb_vehicle(report, self._origin) for report in news]

    def _answer(self, message: Message, now: float) -> list[Message]:
        match kind := message.get_type():
            case "SET_POSITION_TARGET_LOCAL_NED":
                self._take_setpoint(message, now)
            case "HEARTBEAT" if message.type == mavlink.MAV_TYPE_GCS:
                self._commander.station_at = now
            case "TIMESYNC" if message.tc1 == 0:  # PX4 answers whatever the target
                return [mavlink.MAVLink_timesync_message(round(now * 1e9), message.ts1)]
            case "COMMAND_LONG":
                return self._run_command(message, now)
            case "PARAM_REQUEST_READ" | "PARAM_REQUEST_LIST" | "PARAM_SET":
                return answer_parameter(self._commander.parameters, message)
            case _ if kind.startswith("MISSION_") and hasattr(message, "mission_type"):
                if message.mission_type < len(self._stores):
                    return self._stores[message.mission_type].answer(message, now)
        return []

    def _take_setpoint(self, m: Message, now: float) -> None:
        """It flies position setpoints, with or without velocity and acceleration."""
        if m.coordinate_frame != mavlink.MAV_FRAME_LOCAL_NED:
            return self._commander.texts.append(
                f"coordinate frame {m.coordinate_frame} unsupported"
            )
        fields = m.x, m.y, m.z, m.vx, m.vy, m.vz, m.afx, m.afy, m.afz
        x, y, z, vx, vy, vz, ax, ay, az = used = [
            0.0 if m.type_mask >> bit & 1 else value for bit, value in enumerate(fields)
        ]
        if not m.type_mask & 7 and math.isfinite(sum(used)):
            target = Target(complex(x, y), z, complex(vx, vy), vz, complex(ax, ay), az)
            self._autopilot.set_setpoint(target, now)
            if not m.type_mask & mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE and math.isfinite(
                m.yaw
            ):
                self.vehicle.yaw_setpoint = math.pi / 2 - m.yaw

    def _run_command(self, m: Message, now: float) -> list[Message]:
        def ack(result: int) -> Message:
            source = m.get_srcSystem(), m.get_srcComponent()
            return mavlink.MAVLink_command_ack_message(m.command, result, 0, 0, *source)

        autopilot, before = self._autopilot, []
        match m.command:
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                done = autopilot.arm(now) if m.param1 else autopilot.disarm()
            case mavlink.MAV_CMD_DO_SET_MODE:
                before = [ack(mavlink.MAV_RESULT_ACCEPTED)]  # as v1.16 does, whatever follows
                mode = _MODES.get((m.param2, m.param3 if m.param2 == FlightMode.HOLD.main else 0))
                done = mode is not None and self._commander.set_mode(mode, now)
            case mavlink.MAV_CMD_NAV_LAND:
                done = self._commander.set_mode(FlightMode.LAND, now)
            case mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
                done = self._commander.set_mode(FlightMode.RETURN, now)
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                height = m.param7 - self._pad.alt + autopilot.home_down
                done = autopilot.take_off(height if height > 0.0 else 0.0, now)
            case mavlink.MAV_CMD_RUN_PREARM_CHECKS:
                before, done = [health_summary(not self._commander.station_lost(now))], True
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL if math.isfinite(m.param1 + m.param2):
                done = m.param1 == mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE or self.streams.set_interval(
                    int(m.param1), m.param2
                )
            case mavlink.MAV_CMD_REQUEST_MESSAGE if math.isfinite(m.param1):
                message = self.streams.request(int(m.param1))
                before, done = [message] if message else [], message is not None
            case _:
                return [ack(mavlink.MAV_RESULT_UNSUPPORTED)]
        refused = mavlink.MAV_RESULT_TEMPORARILY_REJECTED
        return [*before, ack(mavlink.MAV_RESULT_ACCEPTED if done else refused)]

    def _load_items(self) -> None:
        """As on PX4, a mission with a waypoint outside the fence is stored, and not flown."""
        autopilot = self._autopilot
        if self.mission.changed:
            self.mission.changed, items = False, landing_pattern(self.mission.items)
            valid = all(self.fence.allows(item.x / 1e7, item.y / 1e7) for item in items)
            heights = [item.z for item in items[:-1]] or [autopilot.home_down - autopilot.down]
            autopilot.landing_height = items[-1].z if items else 0.0
            autopilot.landing_pattern = [
                Waypoint(self._place_of(item), -height)
                for item, height in zip(items * valid, [*heights, heights[-1]], strict=False)
            ]
        if self.rally_points.changed:
            self.rally_points.changed = False
            autopilot.rally_points = [self._place_of(item) for item in self.rally_points.items]

    def _place_of(self, item: Message) -> complex:
        return complex(*self._pad.project(item.x / 1e7, item.y / 1e7))

    def _check_fence(self, now: float) -> None:
        """As on PX4, the fence acts only after it is crossed, and once for each crossing."""
        if self.fence.changed and not self.fence.load(self.streams.geodetic(self._autopilot.home)):
            self._commander.texts.append("Geofence invalid, doesn't contain Home position\t")
        if self._commander.armed and now - self._fence_checked_at >= _FENCE_PERIOD:
            outside = not self.fence.allows(*self.streams.geodetic(self._autopilot.position))
            if outside and not self._outside:
                self._commander.breach_fence()
            self._fence_checked_at, self._outside = now, outside

    def _status_texts(self, now: float) -> list[Message]:
        """In chunks of 50 characters, and only while a ground station's heartbeat is heard."""
        chunks = []
        while self._commander.texts:
            text = self._commander.texts.popleft().encode()
            self._text_id = self._text_id % 65535 + 1
            chunks += [
                mavlink.MAVLink_statustext_message(2, text[at : at + 50], self._text_id, at // 50)
                for at in range(0, len(text) + 1, 50)
            ]
        return chunks if now - self._commander.station_at < _HEARTBEAT_TIMEOUT else []
