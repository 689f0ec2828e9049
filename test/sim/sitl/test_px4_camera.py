"""Real PX4's own trigger and gimbal manager, driven by a bridge."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.cameras import CAMERA, LinkedBridge
from support.fleet import kinds
from support.real_px4 import Px4Link
from support.vehicles import MISSION

from persistcov_ros.model.messages import Phase
from persistcov_ros.model.sensing.camera import PictureStatus

pytestmark = pytest.mark.px4

PARAMETERS = {"TRIG_MODE": 1, "TRIG_INTERFACE": 3, "MNT_MODE_IN": 4, "MNT_MODE_OUT": 0}
PARAMETERS["MNT_RANGE_PITCH"] = 180  # by default it stops half-way down


def test_px4_triggers_on_station_with_its_gimbal_down_and_reports_each_picture(
    tmp_path, monkeypatch
):
    for name, value in PARAMETERS.items():
        monkeypatch.setenv(f"PX4_PARAM_{name}", str(value))
    mission = replace(MISSION, altitude=10.0)
    with Px4Link(tmp_path, mission, camera=CAMERA) as rig:
        flight = LinkedBridge(rig)
        flight.wait_for(lambda: flight.state.phase is Phase.READY).run(3)
        print(f"\n{flight.checks['camera']}")
        assert "trigger fires" in flight.checks["camera"].detail
        assert "gimbal" in flight.checks["camera"].detail
        flight.take_off().until(Phase.FLYING, 20).cruise(flown=15.0)

        counted = [
            p for p in flight.pictures if p.status is PictureStatus.TRIGGERED and p.position[2] > 6
        ]
        own = {m.image_index: m for m in rig.logged("CAMERA_IMAGE_CAPTURED")}
        tags = (own[picture.number] for picture in counted)
        places = [mission.origin.to_local(m.lat / 1e7, m.lon / 1e7) for m in tags]
        apart = max(math.dist(p.position[:2], at) for p, at in zip(counted, places, strict=True))
        print(f"{len(counted)} pictures on station, at most {apart:.2f} m from PX4's own geotags")
        assert len(counted) >= 14
        assert np.diff([picture.stamp for picture in counted]) == pytest.approx(1.0, abs=0.25)
        assert apart < 1.5
        assert counted[-1].yaw == pytest.approx(0.0, abs=0.1)  # it has turned to face east
        assert "camera_failed" not in kinds(flight)
