"""A home that a ground station has moved would draw a Return away from the pad."""

import pytest
from support.loopback_link import LoopbackLink, failing

from persistcov_ros.model.homing.autopilot_return import ReturnPlan


@pytest.mark.parametrize("radio", [False, True])
def test_a_home_that_was_set_by_hand_fails_its_check(tmp_path, radio):
    with LoopbackLink(tmp_path, radio=radio) as rig:
        autopilot = rig.ready().remote.vehicle.autopilot
        rig.run(10)
        autopilot.manual_home = 40j
        rig.run(3)
        assert "40 m from its pad" in failing(rig.link)["home"]
        autopilot.manual_home = None
        rig.run(3)
        assert not failing(rig.link)


def test_a_home_that_moves_in_flight_leaves_the_way_home_unconfirmed(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        above = rig.take_off()
        rig.link.set_return_plan(ReturnPlan(30.0))
        rig.until(lambda: rig.link.return_plan, above)
        rig.remote.vehicle.autopilot.manual_home = 40j
        rig.run(3, lambda t: above)
        assert rig.link.return_plan is None and "moved" in failing(rig.link)["home"]


def test_a_home_that_the_autopilot_lowers_in_flight_is_reported(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        above = rig.take_off()
        assert rig.seen.home_up == pytest.approx(0.0, abs=0.01)
        rig.remote.vehicle.autopilot.home_down += 4.0
        assert rig.run(3, lambda t: above).home_up == pytest.approx(-4.0, abs=0.01)
