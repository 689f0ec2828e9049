"""Runs the camera while its vehicle is on station, places each picture, and notices a failure."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model.link import CameraLink, CaptureReport, Vector
from persistcov_ros.model.messages import Level, Phase, Picture
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.surroundings.terrain import height_above_ground, station_band

_FAILED_AFTER = 2.5  # intervals without a picture
_LEAST_PATIENCE = 1.0  # s, since a link delivers in bursts
_STARTING = 3.0  # s more for the first picture: a gimbal must swing down
_BACK_AFTER = 2  # pictures in a row
_HYSTERESIS = 1.0  # m beyond the on-station band
_POSES = 3000  # kept, for reports that are asked for again: five minutes' worth
_LONGEST_STEP = 1.0  # s between two poses, or since the last, over which a place is known


class _Pose(NamedTuple):
    """Where the vehicle was at one instant, and which way it faced."""

    at: float
    position: Vector
    yaw: float
    sure: bool


class Capture:
    """A bridge's part in taking pictures. `failed` holds until the camera works again."""

    def __init__(self, control: VehicleControl) -> None:
        self.failed = False
        self._control = control
        self._patience = max(_FAILED_AFTER * control.spec.camera.interval, _LEAST_PATIENCE)
        self._band = station_band(control.mission.altitude, control.mission.terrain is not None)
        self._poses: deque[_Pose] = deque(maxlen=_POSES)
        self._unplaced: list[CaptureReport] = []
        self._due_by, self._newest = math.inf, -math.inf
        self._in_a_row = 0

    def step(self, camera: CameraLink, phase: Phase) -> list[Picture]:
        control, poses = self._control, self._poses
        now, latest = control.now, control.monitor.latest
        if control.monitor.has_position:
            if not poses or latest.at > poses[-1].at:
                sure = control.envelope.position_sure
                poses.append(_Pose(latest.at, latest.position, latest.yaw, sure))
            height = height_above_ground(control.mission.terrain, latest.position)
            band = self._band + _HYSTERESIS * camera.capturing
            on_station = latest.in_air and abs(height - control.mission.altitude) <= band
            camera.capturing = on_station and phase is not Phase.OVERRIDDEN
        elif control.monitor.link_up and not latest.in_air:
            camera.capturing = False
        reports = camera.take_reports()
        self._watch(camera, reports, phase.grounded)
        if not (reports or self._unplaced):
            return []
        # A report can overtake the position that goes with it.
        known_until = max(poses[-1].at if poses else -math.inf, now - _LONGEST_STEP)
        reports = self._unplaced + reports
        self._unplaced = [report for report in reports if report.taken_at > known_until]
        return [self._placed(report) for report in reports if report.taken_at <= known_until]

    def _watch(self, camera: CameraLink, reports: list[CaptureReport], grounded: bool) -> None:
        control, now = self._control, self._control.now
        for report in reports:
            if report.taken_at > self._newest and (
                grounded or report.status is not PictureStatus.OBLIQUE
            ):
                self._newest, self._due_by = report.taken_at, now + self._patience
                self._in_a_row += 1
        if not (camera.capturing and control.monitor.link_up):  # a lost link has its own alert
            self._due_by = now + self._patience + _STARTING
        elif now > self._due_by:
            self._in_a_row = 0
            if not self.failed:
                self.failed = True
                text = f"takes no pictures: {camera.problem}. Its ground does not count as seen."
                control.announce(Level.ERROR, "camera_failed", text)
        if self.failed and self._in_a_row >= (1 if grounded else _BACK_AFTER):
            self.failed = False
            control.announce(Level.INFO, "camera_back", "takes pictures again.")

    def _placed(self, report: CaptureReport) -> Picture:
        """Where the bridge did not hear its vehicle, there is only the camera's word."""
        position, yaw, sure = report.position, report.yaw, False
        if pose := self._pose_at(report.taken_at):
            position, yaw, sure = pose.position, pose.yaw + report.turn, pose.sure
        return Picture(
            self._control.spec.name,
            report.taken_at,
            position,
            math.remainder(yaw, math.tau),
            report.number,
            report.status,
            report.address,
            sure and not math.isnan(yaw),
        )

    def _pose_at(self, t: float) -> _Pose | None:
        poses = self._poses
        k = bisect_left(poses, t - 1e-6, key=lambda pose: pose.at)
        if k < len(poses) and poses[k].at <= t + 1e-6:
            return poses[k]
        if not 0 < k < len(poses) or poses[k].at - poses[k - 1].at > _LONGEST_STEP:
            return None
        before, after = poses[k - 1], poses[k]
        share = (t - before.at) / (after.at - before.at)
        ends = zip(before.position, after.position, strict=True)
        east, north, up = (a + share * (b - a) for a, b in ends)
        yaw = before.yaw + share * math.remainder(after.yaw - before.yaw, math.tau)
        return _Pose(t, (east, north, up), yaw, before.sure and after.sure)
