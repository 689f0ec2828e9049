"""Starts and stops a vehicle's camera, and turns its reports into the mission's terms.

A camera that speaks MAVLink's camera protocol is driven directly. Where none is heard, PX4's own
trigger is used. No sockets, no clock: messages and the time go in, messages come out.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from persistcov_ros.mavlink.wire import AUTOPILOT, Message, mavlink
from persistcov_ros.model.link import CaptureReport, Check, Telemetry, Vector
from persistcov_ros.model.sensing.camera import Camera, PictureStatus
from persistcov_ros.px4.camera.commands import CommandSequence, PayloadCommand
from persistcov_ros.px4.camera.gimbal import Gimbal, heading_of
from persistcov_ros.px4.camera.image_log import ImageLog

Locate = Callable[[float, float, float], Vector]  # from degrees, and metres above mean sea level

_CAMERAS = range(mavlink.MAV_COMP_ID_CAMERA, mavlink.MAV_COMP_ID_CAMERA6 + 1)
_LISTEN_FOR = 3.0  # s for a camera's heartbeat, before PX4's trigger is tried
_SILENT_AFTER = 5.0  # s without its heartbeat
_OVERDUE = 1.5  # intervals
_STALLED, _WAKING = 3.0, 3.0  # intervals, and seconds on top, after which it is started again
_NEXT_TRIAL = 5.0  # s
_STATUS_EVERY = 2.0  # s; the answers carry the camera's clock
_STOPS_WITHIN = 2.0  # s
_NARROWER = 0.95  # of the mission's field of view
_NO_CAMERA = (
    "no camera is heard, and PX4's trigger {}. For a MAVLink camera set MAV_n_FORWARD on its port "
    "and this one; for the trigger set TRIG_MODE to 1 and reboot"
)


class CameraClient:
    """One vehicle's `CameraLink`. On the ground it tries the camera, again after each flight."""

    def __init__(self, camera: Camera, source_ids: tuple[int, int], locate: Locate) -> None:
        self.capturing = False
        self._camera, self._source_ids, self._locate = camera, source_ids, locate
        self._commands, self._gimbal, self._log = CommandSequence(), Gimbal(source_ids), ImageLog()
        self._component = self._heard_component = 0  # the one that is driven; a camera's
        self._information: Message | None = None
        self._reports: list[CaptureReport] = []
        self._running = self._armed = self._tried = self._asked_for_next = False
        self._pictures = 0  # since it was last started
        self._capture_failed, self._trial_failure = False, ""
        self._yaw, self._delay = math.nan, 0.0
        self._listening_since = math.nan
        self._heartbeat_at = self._progress_at = self._status_at = self._trial_at = -math.inf
        self._now = self._stopped_at = -math.inf

    @property
    def check(self) -> Check:
        if not self._tried:
            return Check("camera", False, self._trial_failure or "taking a test picture")
        if self._component == AUTOPILOT:
            detail = "PX4's trigger fires, but cannot tell whether a picture is taken: look at one"
        else:
            detail = f"component {self._component} took a test picture{self._view_warning()}"
        return Check("camera", True, detail + "; it has a gimbal" * bool(self._gimbal.manager))

    @property
    def problem(self) -> str:
        if self._component == AUTOPILOT:
            return _NO_CAMERA.format(self._commands.failure or "does not fire at its interval")
        if self._is_silent:
            return "the camera is not heard"
        if self._capture_failed:
            return "the camera reports that it fails. Check its memory card"
        if self._commands.failure:
            return f"the camera {self._commands.failure}"
        if self.capturing and not self._gimbal.is_down:
            return "the gimbal does not point down. Check MNT_RANGE_PITCH, or MNT_MIN_PITCH"
        return "the camera reports no pictures"

    def take_reports(self) -> list[CaptureReport]:
        reports, self._reports = self._reports, []
        return reports

    def receive(self, message: Message, component: int, now: float) -> None:
        kind = message.get_type()
        if kind == "COMMAND_ACK" and message.target_system not in (0, self._source_ids[0]):
            return
        self._gimbal.receive(message, component, self._yaw)
        if kind == "HEARTBEAT" and component != AUTOPILOT:
            if component in _CAMERAS or message.type == mavlink.MAV_TYPE_CAMERA:
                self._heard_component = self._heard_component or component
            if component == self._heard_component:
                self._heartbeat_at = now
        elif component != self._component:
            return
        elif kind == "COMMAND_ACK":
            self._commands.hear(message, component)
        elif kind == "CAMERA_IMAGE_CAPTURED":
            self._on_report(message, now)
        elif kind == "CAMERA_CAPTURE_STATUS":
            self._log.observe_stamp(message.time_boot_ms / 1e3, now)
        elif kind == "CAMERA_INFORMATION":
            self._information = message

    def messages(
        self, telemetry: Telemetry | None, system: int, delay: float, now: float
    ) -> list[Message]:
        """What is due to be sent. `delay` is the link's, one way."""
        self._now, self._delay = now, delay
        if telemetry is None or now - telemetry.heard_at > telemetry.silence_limit:
            self._progress_at = self._listening_since = now
            self._heartbeat_at = now if not self._is_silent else self._heartbeat_at
            return []
        if (self._armed and not telemetry.armed) or self._is_silent:
            self._tried = False
        self._armed, self._yaw = telemetry.armed, telemetry.yaw
        out = self._gimbal.messages(self.capturing, system, now)
        if self._choose_component(now):
            self._start_or_stop(now)
            out += self._commands.due(system, now)
            out += [request.message(system) for request in self._requests(now)]
        return out

    @property
    def _is_silent(self) -> bool:
        return self._component > AUTOPILOT and self._now - self._heartbeat_at > _SILENT_AFTER

    def _choose_component(self, now: float) -> bool:
        """A camera that starts up late takes over from the trigger, between two captures."""
        if math.isnan(self._listening_since):
            self._listening_since = now
        listened = now - self._listening_since > _LISTEN_FOR
        chosen = self._heard_component or self._component or AUTOPILOT * listened
        if chosen != self._component and not self._running and self._commands.idle:
            self._component, self._log = chosen, ImageLog()
            self._tried, self._trial_failure, self._trial_at = False, "", now
        return bool(self._component)

    def _start_or_stop(self, now: float) -> None:
        on_trial = not (self._armed or self._tried) and now >= self._trial_at
        stalled = now - self._progress_at > _STALLED * self._camera.interval + _WAKING
        if self._running and on_trial and (stalled or self._commands.failure):
            self._trial_failure, self._trial_at, on_trial = self.problem, now + _NEXT_TRIAL, False
        if not (self.capturing or on_trial):
            if self._running:
                self._stop(now)
        elif stalled or not self._running:
            self._running, self._progress_at, self._pictures = True, now, 0
            self._capture_failed = False
            self._commands.replace(*self._start_commands())

    def _stop(self, now: float) -> None:
        self._running, self._stopped_at = False, now
        if self._component == AUTOPILOT:
            self._commands.replace(PayloadCommand(AUTOPILOT, mavlink.MAV_CMD_DO_TRIGGER_CONTROL))
        else:
            stop = PayloadCommand(self._component, mavlink.MAV_CMD_IMAGE_STOP_CAPTURE)
            self._commands.replace(stop)

    def _start_commands(self) -> list[PayloadCommand]:
        interval = self._camera.interval
        if self._component == AUTOPILOT:  # it takes up a new interval only when it is switched on
            switch = mavlink.MAV_CMD_DO_TRIGGER_CONTROL
            return [
                PayloadCommand(AUTOPILOT, switch, (0.0,)),
                PayloadCommand(
                    AUTOPILOT, mavlink.MAV_CMD_DO_SET_CAM_TRIGG_INTERVAL, (1e3 * interval,)
                ),
                PayloadCommand(AUTOPILOT, switch, (1.0,)),
            ]
        # A repeat restarts the camera's timer, so it must leave time for the first picture.
        start, patience = mavlink.MAV_CMD_IMAGE_START_CAPTURE, max(_OVERDUE * interval, 1.0)
        return [PayloadCommand(self._component, start, (0.0, interval), patience)]

    def _requests(self, now: float) -> list[PayloadCommand]:
        if self._component == AUTOPILOT:  # PX4 keeps no report to send again
            return []
        wanted: list[tuple[float, ...]] = []
        if self._running and now - self._status_at >= _STATUS_EVERY:
            self._status_at = now
            wanted.append((mavlink.MAVLINK_MSG_ID_CAMERA_CAPTURE_STATUS,))
            if self._information is None and not self._armed:
                wanted.append((mavlink.MAVLINK_MSG_ID_CAMERA_INFORMATION,))
        overdue = now - self._progress_at > _OVERDUE * self._camera.interval
        if self._running and self._pictures and overdue and not self._asked_for_next:
            self._asked_for_next = True
            self._log.expect_next(now)
        if (number := self._log.to_ask_for(now)) is not None:
            wanted.append((mavlink.MAVLINK_MSG_ID_CAMERA_IMAGE_CAPTURED, number))
        return [PayloadCommand(self._component, mavlink.MAV_CMD_REQUEST_MESSAGE, w) for w in wanted]

    def _on_report(self, m: Message, now: float) -> None:
        taken_at = self._log.admit(m.image_index, m.time_boot_ms / 1e3, now)
        if taken_at is None:
            return
        if m.image_index == self._log.newest:
            self._note_progress(m.capture_result == 1, now)
        if m.capture_result != 1:
            return
        status = PictureStatus.CONFIRMED
        if not self._gimbal.is_down:
            status = PictureStatus.OBLIQUE
        elif self._component == AUTOPILOT:
            status = PictureStatus.TRIGGERED
        tagged = (m.lat or m.lon) and abs(m.lat) <= 90e7 and abs(m.lon) <= 180e7
        self._reports.append(
            CaptureReport(
                taken_at - self._delay,
                m.image_index,
                status,
                "".join(char for char in m.file_url if char.isprintable()).strip(),
                self._gimbal.turn,
                self._locate(m.lat / 1e7, m.lon / 1e7, m.alt / 1e3) if tagged else (math.nan,) * 3,
                math.pi / 2 - heading_of(m.q),
            )
        )

    def _note_progress(self, taken: bool, now: float) -> None:
        self._capture_failed = not taken
        if not self._running:  # the stop was lost, or an earlier bridge started it
            if now - self._stopped_at > _STOPS_WITHIN and not self._armed:
                self._stop(now)
        elif taken:
            self._progress_at, self._pictures, self._asked_for_next = now, self._pictures + 1, False
            if self._component != AUTOPILOT:
                self._commands.replace()  # a picture says more than the acknowledgement would
            # PX4 acknowledges in any TRIG_MODE, and in a distance mode it fires once.
            if self._pictures > (self._component == AUTOPILOT):
                self._tried, self._trial_failure = True, ""

    def _view_warning(self) -> str:
        m = self._information
        if m is None or not (m.focal_length > 0 and m.sensor_size_h > 0 and m.sensor_size_v > 0):
            return ""
        own = [2 * math.atan(s / 2 / m.focal_length) for s in (m.sensor_size_h, m.sensor_size_v)]
        pairs = zip(sorted(own), sorted(self._camera.fov), strict=True)
        if all(angle >= _NARROWER * given for angle, given in pairs):
            return ""
        angles = " by ".join(f"{math.degrees(angle):.0f}°" for angle in own)
        return f", but says that it sees only {angles}: check `fov`"
