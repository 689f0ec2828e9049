"""No order or map change may end a way home, and each order is carried out or answered."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.fleet import LoneManager, alerts, kinds, with_specs

from benchmarks.campaign.scenario import arena
from persistcov_ros.model.messages import HomeReason, Level, Phase
from persistcov_ros.model.requests import Action, Role, SetArea
from persistcov_ros.model.site import Area, Site

LONG = shapely.box(-10, -10, 700, 110)
ROAD = SetArea(Role.KEEP_OUT, Area("road", shapely.box(-20, 40, 660, 50)))


def behind_the_road():
    mission = replace(arena(1), site=Site(4.0, LONG, (Area("all", LONG, 600.0),)))
    ground = LoneManager(with_specs(mission, endurance=600.0)).start()
    ground.fly("uav1", 20.0, 90.0)
    return ground


def test_a_keep_out_that_lengthens_the_way_home_beyond_the_battery_is_refused():
    reply = behind_the_road().run(300).ask(ROAD)
    assert not reply.accepted and "lengthen the way home of uav1" in reply.reason


def test_one_that_the_battery_can_bear_is_taken_and_counted():
    ground = behind_the_road().run(100)
    assert ground.ask(ROAD).accepted and ground.orders == ["cover"]
    assert ground.run(50).orders == ["home"]


def test_the_bridges_own_account_counts_where_it_is_worse():
    ground = behind_the_road()
    ground.say("uav1", spare_time=60.0)
    assert not ground.run().ask(ROAD).accepted


@pytest.mark.parametrize(("spare_pads", "in_the_field"), [((), True), (((80.0, 80.0),), False)])
def test_a_simulated_vehicle_that_lands_elsewhere_does_not_relaunch(spare_pads, in_the_field):
    mission = replace(with_specs(arena(1), turnaround=5.0), spare_pads=spare_pads)
    ground = LoneManager(mission, simulated=True).run()
    ground.fly("uav1", 80.0, 80.0)
    ground.run().say("uav1", phase=Phase.READY, position=(80.0, 80.0, 0.0), pad=(80.0, 80.0))
    assert ground.run(60).orders == ["home"]
    assert ("landed_off_pad" in kinds(ground)) == in_the_field
    assert ground.ask(Action.RELAUNCH, "uav1").accepted != in_the_field


@pytest.mark.parametrize(("miss", "order"), [(2.0, "cover"), (4.5, "home")])
def test_a_vehicle_does_not_relaunch_by_itself_from_the_edge_of_its_pad(miss, order):
    ground = LoneManager(with_specs(arena(1), turnaround=5.0), simulated=True).run()
    ground.fly("uav1", 80.0, 80.0)
    at = 10.0 + miss, 10.0
    ground.run().say("uav1", phase=Phase.READY, position=(*at, 0.0), pad=at)
    assert ground.run(60).orders == [order]
    assert ("poor_landing" in kinds(ground)) == (order == "home")


def test_a_vehicle_that_is_carried_back_from_the_field_can_be_relaunched():
    ground = LoneManager(arena(1)).start()
    pad = ground.states["uav1"].pad
    ground.say("uav1", phase=Phase.READY, position=(80.0, 80.0, 0.0), pad=(80.0, 80.0))
    assert "carry it to its pad" in ground.run().ask(Action.RELAUNCH, "uav1").reason
    ground.say("uav1", position=(*pad, 0.0), pad=pad)
    assert ground.run().ask(Action.RELAUNCH, "uav1").accepted


@pytest.mark.parametrize(
    "change", [{"phase": Phase.READY}, {"position_sure": False}, {"seen_at": math.nan}]
)
def test_only_an_airborne_vehicle_that_is_sure_of_its_position_sees_anything(change):
    ground = LoneManager(replace(arena(1), altitude=3.0)).start()
    ground.say("uav1", position=(*ground.states["uav1"].pad, 1.5), **change)
    assert np.min(ground.run(30).ages.ages) > 20.0


def test_the_bridges_reason_to_go_home_ends_a_hold_and_cannot_be_waived():
    ground = LoneManager().start()
    ground.ask(Action.HOLD)
    ground.say("uav1", home_reason=HomeReason.WIND)
    assert ground.run().orders == ["home", "hold", "hold"]
    assert ground.event.level is Level.WARN and "the wind is too strong" in ground.event.text
    assert "it must land" in ground.ask(Action.RESUME, "uav1").reason


def test_a_resume_that_cannot_reach_the_vehicle_is_refused():
    ground = LoneManager().start()
    ground.say("uav1", phase=Phase.OVERRIDDEN, seen_at=math.nan)
    reply = ground.run(3).ask(Action.RESUME, "uav1")
    assert not reply.accepted and "no link or no position fix" in reply.reason
    assert ("overridden", "uav1") in alerts(ground)


def test_an_order_that_must_wait_says_why():
    ground = LoneManager().start()
    ground.say("uav1", phase=Phase.LOST)
    ground.say("uav2", phase=Phase.OVERRIDDEN)
    ground.planner_up = False
    reply = ground.run(5).ask(Action.LAND_ALL)
    assert reply.accepted
    for words in ("uav1: out of touch", "uav2: its pilot", "the bridges fly the vehicles home"):
        assert words in reply.reason


def test_a_relaunch_that_comes_to_nothing_is_announced():
    ground = LoneManager(arena(1)).start()
    ground.land("uav1")
    assert ground.run().ask(Action.RELAUNCH, "uav1").accepted
    assert kinds(ground.run(125)).count("takeoff_lapsed") == 1


def test_a_new_keep_out_names_the_vehicles_whose_autopilots_cannot_be_told():
    mast = SetArea(Role.KEEP_OUT, Area("mast", shapely.box(300, 40, 310, 50)))
    assert behind_the_road().ask(mast).reason == ""
    ground = behind_the_road()
    ground.say("uav1", phase=Phase.OVERRIDDEN)
    reply = ground.run(3).ask(mast)
    assert reply.accepted and "uav1 is not flown by its bridge" in reply.reason
    assert "keep_out_unknown" in kinds(ground.run(1))
