"""The camera's client against scripted messages: PX4's trigger, a gimbal, and odd cameras."""

import math

import pytest
from support.cameras import CAMERA

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.link import Mode, Telemetry
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.px4.camera.client import CameraClient
from persistcov_ros.px4.camera.image_log import ImageLog

STILL = (0.0, 0.0, 0.0)
HALF = math.sqrt(0.5)
LEVEL, DOWN = [1, 0, 0, 0], [HALF, 0, -HALF, 0]


class Peer:
    """Plays a vehicle, whose components in `answers` acknowledge every command."""

    def __init__(self, answers=(1,), camera=False):
        self.client = CameraClient(CAMERA, (254, 191), lambda *_: STILL)
        self.now, self.armed, self.sent, self.number = 100.0, False, [], 0
        self.answers, self.camera, self.result = answers, camera, mavlink.MAV_RESULT_ACCEPTED

    def run(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            if self.camera:
                self.say(mavlink.MAVLink_heartbeat_message(30, 8, 0, 0, 4, 3), 100)
            seen = Telemetry(
                self.now, self.now, True, STILL, STILL, *[self.armed] * 2, Mode.HOLD, 1, 0
            )
            for m in self.client.messages(seen._replace(yaw=0.0), 1, 0.0, self.now):
                self.sent.append(m)
                if m.target_component in self.answers:
                    ack = mavlink.MAVLink_command_ack_message(m.command, self.result)
                    self.say(ack, m.target_component)
        return self

    def say(self, message, component=1):
        self.client.receive(message, component, self.now)

    def shoot(self, component=1, result=1):
        fields = round(self.now * 1e3), 0, 0, 0, 0, 0, 0, LEVEL, self.number, result, b""
        self.say(mavlink.MAVLink_camera_image_captured_message(*fields), component)
        self.number += 1
        return self.run(1.0)

    def gimbal(self, q, flags=0):
        self.say(mavlink.MAVLink_gimbal_manager_status_message(0, 0, 1, 0, 0, 0, 0))
        self.say(
            mavlink.MAVLink_gimbal_device_attitude_status_message(0, 0, 0, flags, q, 0, 0, 0, 0)
        )
        return self.run(0.5)

    def parameters(self, command):
        wanted = getattr(mavlink, f"MAV_CMD_{command}")
        return [m.param1 for m in self.sent if m.command == wanted]


def test_with_no_camera_heard_px4s_trigger_is_tried_and_its_pictures_are_only_triggered():
    peer = Peer().run(4)
    assert peer.parameters("DO_SET_CAM_TRIGG_INTERVAL") == [1000]
    assert not peer.shoot().client.check.passed  # a distance mode fires once too
    assert peer.shoot().client.check.passed
    assert "cannot tell" in peer.client.check.detail
    assert peer.parameters("DO_TRIGGER_CONTROL") == [0, 1, 0]
    assert {report.status for report in peer.client.take_reports()} == {PictureStatus.TRIGGERED}

    peer.armed = True
    peer.run(1).armed = False
    assert not peer.run(1).client.check.passed  # it is tried again after each flight


@pytest.mark.parametrize(
    ("peer", "words"),
    [
        (Peer(answers=()), "TRIG_MODE"),
        (Peer(), "does not fire"),
        (Peer(answers=(100,), camera=True), "reports no pictures"),
    ],
)
def test_the_preflight_fails_and_says_why(peer, words):
    check = peer.run(15).client.check
    assert not check.passed
    assert words in check.detail


def test_a_refusal_and_a_failed_capture_are_named_and_are_no_pictures():
    peer = Peer(answers=(100,), camera=True)
    peer.result = mavlink.MAV_RESULT_DENIED
    assert "IMAGE_START_CAPTURE with DENIED" in peer.run(1).client.check.detail
    peer.result = mavlink.MAV_RESULT_ACCEPTED
    assert "memory card" in peer.run(5).shoot(100, result=0).run(6).client.check.detail
    assert not peer.client.take_reports()


def test_a_camera_that_starts_late_takes_over_from_the_trigger_and_must_stay_heard():
    peer = Peer(answers=(1, 100)).run(4).shoot().shoot()
    peer.camera = True
    assert not peer.run(1).client.check.passed
    assert "component 100" in peer.shoot(100).client.check.detail
    peer.camera = False
    assert "is not heard" in peer.run(15).client.check.detail


def test_a_gimbal_is_pointed_down_on_station_and_only_then_do_pictures_count():
    peer = Peer(answers=(1, 100), camera=True).gimbal(LEVEL).shoot(100)
    assert peer.client.check.passed
    assert not peer.parameters("DO_GIMBAL_MANAGER_PITCHYAW")
    peer.armed = peer.client.capturing = True
    peer.run(1).shoot(100).gimbal(DOWN).shoot(100)
    # Down, and locked to the north, while the vehicle faces east.
    peer.gimbal(DOWN, mavlink.GIMBAL_DEVICE_FLAGS_YAW_LOCK).shoot(100)
    _, level, down, locked = peer.client.take_reports()
    assert (level.status, down.status) == (PictureStatus.OBLIQUE, PictureStatus.CONFIRMED)
    assert (down.turn, locked.turn) == pytest.approx((0.0, math.pi / 2))
    peer.client.capturing = False
    assert peer.run(1).parameters("DO_GIMBAL_MANAGER_PITCHYAW") == [-90, 0]
    assert peer.parameters("DO_GIMBAL_MANAGER_CONFIGURE") == [254, -3]


def test_reports_are_dated_by_the_cameras_clock_and_counted_once():
    log = ImageLog()
    log.observe_stamp(50.0, 1000.0)
    assert log.admit(0, 50.5, 1002.0) == 1000.5  # the camera took 1.5 s to save it
    assert log.admit(0, 50.5, 1002.1) is None
    assert log.admit(3, 53.5, 1005.0) == 1003.5
    assert [log.to_ask_for(1005 + k / 5) for k in range(3)] == [1, 2, None]
    assert log.admit(1, 51.5, 1005.5) == 1001.5
    assert (
        log.admit(2, 55.5, 1005.5) is None
    )  # stamped when it was sent again: its place is unknown
    assert log.admit(0, 0.5, 1020.0) == 1020.0  # the camera has restarted
    assert log.to_ask_for(1021.0) is None


def test_a_report_that_never_comes_is_asked_for_three_times():
    log = ImageLog()
    log.admit(0, 1.0, 1.0), log.admit(2, 3.0, 3.0)
    assert [log.to_ask_for(3.0 + k) for k in range(5)] == [1, 1, 1, None, None]
