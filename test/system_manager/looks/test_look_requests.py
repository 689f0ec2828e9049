"""Who is sent to look, what is refused, and how the time in view is counted."""

import json
import math

import pytest
from support.fleet import LoneManager, kinds, with_specs

from benchmarks.campaign.scenario import arena
from persistcov_ros.model.requests import Action, ChangeLook, LookAt, Role, SetArea
from persistcov_ros.model.sensing.look import LookState
from persistcov_ros.model.site import Area
from persistcov_ros.system_manager.manager import SystemManager

MISSION = with_specs(arena(3), sensor_radius=12.0)  # pads at 10, 40 and 70 m east, 10 m north


@pytest.fixture
def station():
    return LoneManager(MISSION).start()


def look(station, name="look-1"):
    return next(look for look in station.roster.looks if look.name == name)


def test_the_soonest_goes_which_need_not_be_the_nearest(station):
    station.say("uav3", velocity=(6.0, 0.0, 0.0))
    reply = station.run().ask(LookAt((57.0, 35.0)))
    assert (reply.vehicle, reply.name) == ("uav2", "look-1")
    assert 4.0 < reply.arrives_in < 8.0 and "uav2" in reply.reason
    assert station.status.vehicles[1].note == "sent to look-1"


def test_one_without_the_charge_is_passed_over_and_with_none_it_is_refused(station):
    station.say("uav3", spare_time=40.0)
    assert station.run().ask(LookAt((90.0, 30.0))).vehicle == "uav2"
    station.ask(ChangeLook("look-1", cancel=True))
    for name in station.states:
        station.say(name, spare_time=15.0)
    assert "has the charge" in station.run().ask(LookAt((90.0, 30.0))).reason


@pytest.mark.parametrize(
    ("asked", "why"),
    [
        (LookAt((55.0, 65.0)), "inside the keep-out mast: a vehicle can hover 11 m from it"),
        (LookAt((200.0, 50.0)), "outside the boundary"),
        (LookAt((math.nan, 0.0)), "two numbers"),
        (LookAt((95.0, 8.5), degrees=True), "no place"),
        (LookAt((20.0, 20.0), 0.0), "more than 0 s"),
        (LookAt((20.0, 20.0), math.nan), "more than 0 s"),
        (ChangeLook("gate", 10.0), "no look gate"),
    ],
)
def test_a_refusal_says_why(station, asked, why):
    reply = station.ask(asked)
    assert not reply.accepted and why in reply.reason and not station.roster.looks


def test_a_point_in_a_keep_out_is_watched_from_outside_also_if_that_comes_later(station):
    assert station.ask(LookAt((55.0, 59.0))).accepted
    assert look(station).station == pytest.approx((55.0, 52.0), abs=0.1)
    assert station.ask(LookAt(MISSION.origin.to_geodetic(95.0, 80.0), degrees=True)).accepted
    station.ask(SetArea(Role.KEEP_OUT, Area.circle("fire", (97.0, 80.0), 4.0)))
    assert look(station, "look-2").station == pytest.approx((88.0, 80.0), abs=0.1)


def test_looks_at_one_place_share_a_vehicle_and_more_looks_than_vehicles_wait(station):
    points = [(10.0, 90.0), (12.0, 92.0), (100.0, 90.0), (100.0, 40.0), (20.0, 45.0)]
    sent = [station.ask(LookAt(point)).vehicle for point in points]
    assert sent[0] == sent[1] and len(set(sent[1:4])) == 3 and sent[4] == ""
    station.ask(ChangeLook("look-3", cancel=True))
    assert look(station.run(), "look-5").vehicle == sent[2]


def test_a_look_goes_to_another_vehicle_when_its_own_must_go_home(station):
    assert station.ask(LookAt((90.0, 30.0))).vehicle == "uav3"
    station.ask(Action.RECALL, "uav3")
    assert look(station.run()).vehicle == "uav2"
    assert station.orders == ["cover", "cover", "home"]


def test_a_short_look_is_held_unbroken_for_its_extended_time_across_a_restart(station):
    station.ask(LookAt((90.0, 30.0), 10.0, "gate"))
    station.fly("uav3", 90, 30)
    station.run(8).fly("uav3", 90, 50)
    station.run(1).fly("uav3", 90, 30)
    assert station.run(8).ask(ChangeLook("gate", 5.0)).accepted
    state, ages = station.manager.checkpoint(station.now)
    station.manager = SystemManager(MISSION, False, (json.loads(json.dumps(state)), ages))
    assert look(station.run(6), "gate").state is LookState.IN_VIEW
    assert look(station.run(4), "gate").state is LookState.DONE
    assert not station.run(35).roster.looks


def test_a_look_that_never_comes_into_view_fails_with_an_alert(station):
    station.ask(LookAt((90.0, 90.0)))
    assert "look_failed" in kinds(station.run(330))


def test_no_look_is_taken_before_the_start():
    assert "not started" in LoneManager(MISSION).run().ask(LookAt((20.0, 20.0))).reason
