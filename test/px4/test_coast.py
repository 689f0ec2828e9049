"""The coast follows the vehicle's tuning, and a vehicle that needs more room is flown slower."""

import math

import pytest
from support.loopback_link import LoopbackLink

from persistcov_ros.model.safety import coast_distance
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.px4.coast import Tuning, top_speed

SOFT = Tuning(accel=1.56, jerk=1.96)  # what SYS_VEHICLE_RESP 0.2 sets
MEASURED = {  # metres from 2, 4 and 6 m/s, on PX4 v1.16 SITL
    Tuning(): (2.9, 7.1, 10.8),
    SOFT: (3.6, 8.2, 13.9),
    Tuning(accel=1.0, jerk=1.0): (3.6, 9.1, 16.6),
    Tuning(position_gain=0.5): (3.3, 7.6, 14.2),
}


@pytest.mark.parametrize("tuning", MEASURED)
def test_the_estimate_covers_px4s_coast_closely_and_the_speed_keeps_it_in_its_room(tuning):
    limit = top_speed(tuning, Limits(12.0, 2.0, 1.0))
    for speed, measured in zip((2.0, 4.0, 6.0), MEASURED[tuning], strict=True):
        assert measured <= tuning.coast(speed) < 1.2 * measured
        assert speed > limit or measured <= coast_distance(speed)


@pytest.mark.parametrize("tuning", [Tuning(), Tuning(0.5, 1.5, 5.0, 8.0)])
def test_a_stock_or_sharper_tuning_is_never_slowed(tuning):
    assert top_speed(tuning, Limits(20.0, 5.0, 1.0)) == math.inf


def test_the_link_reads_the_tuning_and_says_what_follows(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        rig.commander.parameters |= {"MPC_ACC_HOR": SOFT.accel, "MPC_JERK_AUTO": SOFT.jerk}
        rig.commander.parameters["MPC_TILTMAX_AIR"] = 30.0
        speed = rig.ready().run(0.1).max_speed
        assert 3.0 <= speed < 5.0 and rig.seen.max_tilt == pytest.approx(math.pi / 6)
        (row,) = (check for check in rig.link.checks if check.name == "tuning")
        assert f"coast 15 m from 6 m/s, so it is flown at {speed:g} m/s" in row.detail
