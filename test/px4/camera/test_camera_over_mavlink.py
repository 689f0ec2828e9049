"""A bridge drives a camera over real MAVLink: the built-in one, and MAVSDK's camera server."""

import math
from dataclasses import replace
from functools import partial

import pytest
from support.cameras import CAMERA, LinkedBridge, MavsdkCamera
from support.fleet import kinds
from support.loopback_link import LoopbackLink
from support.vehicles import MISSION

from persistcov_ros.model.messages import Phase
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.sensing.camera import PictureStatus

LOW = replace(MISSION, altitude=10.0)


def test_pictures_are_placed_where_they_were_taken_and_missed_reports_are_fetched(tmp_path):
    with LoopbackLink(tmp_path, LOW, camera=CAMERA) as rig:
        flight, camera = LinkedBridge(rig), rig.remote.vehicle.camera
        flight.wait_for(lambda: flight.state.phase is Phase.READY)
        assert "took a test picture" in flight.checks["camera"].detail
        assert flight.take_off().state.position[2] > 6.5
        assert camera.count == 1  # none while it climbed
        flight.until(Phase.FLYING, 20).cruise(flown=8.0)
        assert flight.pictures[-1].yaw == pytest.approx(0.0, abs=0.05)  # it faces east, its course

        rig.remote.inject(Fault(FaultKind.LOSE_DOWNLINK, duration=4.0))
        flight.run(10)
        assert sorted(picture.number for picture in flight.pictures) == list(range(camera.count))
        assert 3 <= sum(not picture.position_sure for picture in flight.pictures[1:]) <= 6
        for picture in flight.pictures[1:]:
            truth = camera.exposure(picture.number)
            assert math.dist(picture.position, truth.position) < 1.0
            assert abs(math.remainder(picture.yaw - truth.yaw, math.tau)) < 0.1
        assert "camera_failed" not in kinds(flight)


def test_the_bridge_drives_mavsdks_camera_server_and_notices_when_it_stops(tmp_path):
    camera = replace(CAMERA, interval=0.5)
    with LoopbackLink(tmp_path, LOW, far_end=partial(MavsdkCamera, LOW), camera=camera) as rig:
        flight, server = LinkedBridge(rig), rig.server
        flight.paced = True
        flight.wait_for(lambda: flight.state.phase is Phase.READY)
        assert "component 100 took a test picture" in flight.checks["camera"].detail
        assert "74° by 53°" not in flight.checks["camera"].detail

        flight.paced = False
        flight.take_off().paced = True
        flight.wait_for(lambda: sum(p.position[2] > 6 for p in flight.pictures) >= 4)
        assert [p.address for p in flight.pictures] == server.taken[: len(flight.pictures)]
        assert {picture.status for picture in flight.pictures} == {PictureStatus.CONFIRMED}

        server.works, flight.paced = False, False
        flight.wait_for(lambda: flight.state.camera_failed)
        server.works, flight.paced = True, True
        flight.wait_for(lambda: not flight.state.camera_failed)
        assert kinds(flight)[-1] == "camera_back"
