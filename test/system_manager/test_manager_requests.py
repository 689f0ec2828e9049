"""The operator's requests, as the System Manager answers them."""

import math
from dataclasses import replace

import pytest
import shapely
from support.fleet import LoneManager, alerts, kinds, with_specs

from benchmarks.campaign.scenario import arena
from persistcov_ros.model.messages import Event, Level, Phase
from persistcov_ros.model.requests import Action, AddVehicle, RemoveArea, Role, SetArea
from persistcov_ros.model.site import Area

NEW = replace(arena().vehicles[0], name="new", home=(90.0, 90.0), link="udpin://127.0.0.1:14999")


@pytest.fixture
def ground():
    return LoneManager().start()


def test_hold_resume_and_recall_one_or_all(ground):
    for action, vehicle, orders in [
        (Action.HOLD, "uav2", "cover hold cover"),
        (Action.RECALL, "uav1", "home hold cover"),
        (Action.HOLD, "", "hold hold hold"),
        (Action.RESUME, "uav3", "hold hold cover"),
        (Action.RESUME, "", "home cover cover"),
        (Action.RESUME, "uav1", "cover cover cover"),
        (Action.RECALL, "", "home home home"),
    ]:
        assert ground.ask(action, vehicle).accepted
        assert ground.orders == orders.split()


def test_land_all_finishes_once_the_last_vehicle_is_down(ground):
    ground.ask(Action.LAND_ALL)
    ground.land("uav1"), ground.land("uav2")
    assert ground.run().orders == ["home"] * 3 and not ground.roster.finished
    assert not ground.ask(Action.RELAUNCH, "uav1").accepted
    assert not ground.ask(Action.RESUME, "uav3").accepted
    ground.land("uav3")
    assert ground.run().roster.finished


def test_the_fleet_lands_when_the_duration_is_over():
    ground = LoneManager(replace(arena(2), duration=30.0)).start()
    assert ground.run(28).orders == ["cover"] * 2
    assert ground.run(1).orders == ["home"] * 2


def test_only_a_resume_by_name_takes_a_vehicle_from_its_pilot(ground):
    ground.say("uav1", phase=Phase.OVERRIDDEN)
    before = ground.run(2).roster.entries[0]
    assert before.overridden and ("overridden", "uav1") in alerts(ground)
    assert "resume it by name" in ground.ask(Action.RESUME).reason
    assert ground.roster.entries[0].released_at == before.released_at
    assert ground.ask(Action.RESUME, "uav1").accepted
    after = ground.roster.entries[0]
    assert after.released_at > before.released_at and not after.overridden


def test_the_alert_for_an_override_ends_when_an_unheard_vehicle_must_be_down(ground):
    ground.say("uav1", phase=Phase.OVERRIDDEN, seen_at=math.nan, down_by=ground.now + 20.0)
    assert alerts(ground.run(19)) == {("overridden", "uav1")}
    assert alerts(ground.run(3)) == {("link_lost", "uav1")}


def test_the_alert_for_an_override_ends_once_the_vehicle_is_down(ground):
    ground.say("uav1", phase=Phase.OVERRIDDEN)
    assert ("overridden", "uav1") in alerts(ground.run(2))
    ground.land("uav1")
    assert ("overridden", "uav1") not in alerts(ground.run(2))


@pytest.mark.parametrize("docked", [False, True])
def test_in_the_field_only_a_docked_vehicle_relaunches_without_the_operators_word(docked):
    ground = LoneManager(
        with_specs(arena(1), endurance=300.0, turnaround=20.0, docked=docked)
    ).start()
    assert ground.run(180).orders == ["home"]
    ground.land("uav1")
    assert ground.run(19).orders == ["hold"]
    assert ground.run(3).orders == ["cover" if docked else "hold"]
    assert ground.ask(Action.RELAUNCH, "uav1").accepted and ground.orders == ["cover"]


def test_a_simulated_relaunch_survives_a_hiccup_of_the_bridge():
    ground = LoneManager(simulated=True).run()
    ground.fly("uav1", 10.0, 10.0)
    ground.run().land("uav1")
    assert ground.run().ask(Action.RELAUNCH, "uav1").accepted
    state = ground.states.pop("uav1")
    assert ground.run(2).orders[0] == "hold"
    ground.states["uav1"] = state
    assert ground.run().orders[0] == "cover"


def test_the_operators_word_lapses_if_the_vehicle_cannot_take_off():
    ground = LoneManager().run()
    ground.ask(Action.START)
    assert ground.run(125).orders == ["hold"] * 3


def test_a_low_battery_ends_a_hold_with_an_alert_and_a_new_hold_lasts_while_the_battery_allows():
    ground = LoneManager(with_specs(arena(1), endurance=300.0)).start()
    ground.ask(Action.HOLD)
    assert ground.run(180).orders == ["home"]
    assert ground.event.level is Level.WARN and "although it was told to hold" in ground.event.text
    ground.ask(Action.HOLD)
    assert ground.run(5).orders == ["hold"]
    assert ground.run(10).orders == ["home"]
    assert kinds(ground).count("going_home") == 2
    assert "no time to wait" in ground.ask(Action.HOLD, "uav1").reason
    assert ("battery_low", "uav1") in alerts(ground.run(75))


def test_an_added_vehicle_takes_off_once_it_is_ready_unless_all_are_held(ground):
    assert ground.ask(AddVehicle(NEW)).accepted and ground.orders[3] == "hold"
    ground.ask(Action.HOLD)
    ground.connect(NEW)
    assert ground.run(2).orders[3] == "hold"
    ground.ask(Action.RESUME)
    other = replace(NEW, name="other", home=(20.0, 90.0), link="udpin://127.0.0.1:14998")
    ground.ask(AddVehicle(other))
    ground.connect(other)
    assert ground.run(2).orders[4] == "cover"


def box(name, *bounds, lifetime=math.inf):
    return Area(name, shapely.box(*bounds), lifetime)


BOW_TIE = Area("tie", shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)]))


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        ((Action.HOLD, "nobody"), "no vehicle is named nobody: the fleet is uav1, uav2, uav3"),
        ((Action.RELAUNCH, "uav1"), "it is in the air"),
        ((Action.LAND_ALL, "uav1"), "recall uav1 instead"),
        (AddVehicle(replace(NEW, name="uav2")), "in the fleet already"),
        (AddVehicle(replace(NEW, link="")), "has no link"),
        (AddVehicle(replace(NEW, link="nonsense")), "is not a link"),
        (AddVehicle(replace(NEW, home=(15.0, 12.0))), "5 m from uav1's pad"),
        (AddVehicle(replace(NEW, home=(55.0, 65.0))), "keep-out mast"),
        (AddVehicle(replace(NEW, home=(500.0, 0.0))), "outside the boundary"),
        (AddVehicle(replace(NEW, sensor_radius=math.nan)), "above zero"),
        (RemoveArea(Role.KEEP_OUT, "most"), "no keep-out is named most: there is mast"),
        (RemoveArea(Role.ZONE, "all"), "the last zone"),
        (SetArea(Role.ZONE, box("z", 0, 0, 9, 9)), "needs a lifetime"),
        (SetArea(Role.ZONE, box("z", 53, 63, 57, 67, lifetime=60)), "no cell of open air"),
        (SetArea(Role.NO_COVERAGE, box("far", 900, 0, 950, 9)), "outside the boundary"),
        (SetArea(Role.KEEP_OUT, BOW_TIE), "self-intersection"),
        (SetArea(Role.KEEP_OUT, box("tent", 30, 0, 50, 20)), "would cover the pad of uav2"),
        (SetArea(Role.KEEP_OUT, box("wall", -20, 40, 130, 44)), "would cut uav1 off from its pad"),
        (SetArea(Role.KEEP_OUT, box("wide", -20, 40, 130, 92)), "would cut uav1 off from its pad"),
    ],
)
def test_a_refusal_gives_its_reason_and_changes_nothing(ground, request_, reason):
    ground.fly("uav1", 20.0, 90.0)
    before = ground.run().roster.entries, ground.map
    reply = ground.ask(*request_) if isinstance(request_, tuple) else ground.ask(request_)
    assert not reply.accepted and reason in reply.reason
    assert (ground.run(12).roster.entries, ground.map) == before
    assert kinds(ground)[-1] == "refused"


def test_a_wall_is_accepted_when_every_vehicle_is_on_its_pads_side(ground):
    assert ground.ask(SetArea(Role.KEEP_OUT, box("wall", -20, 40, 130, 44))).accepted
    assert ground.ask(RemoveArea(Role.KEEP_OUT, "mast")).accepted
    assert (ground.map.version, [a.name for a in ground.map.site.keep_out]) == (2, ["wall"])
    assert kinds(ground)[-2:] == ["keep_out_added", "keep_out_removed"]


def test_ages_survive_a_change_of_the_map(ground):
    before = ground.run(30).manager.checkpoint(ground.now)[1]
    for area in (box("all", 0, 0, 30, 30, lifetime=600), box("all", 0, 0, 110, 100, lifetime=30)):
        assert ground.ask(SetArea(Role.ZONE, area)).accepted
    seen = before < 1
    assert 0 < seen.sum() < seen.size
    assert ground.ages.ages[~seen] == pytest.approx(before[~seen] + 1)
    assert ground.status.expired_share > 0.9


def test_a_vehicle_still_in_a_new_keep_out_when_its_time_is_up_raises_an_alert(ground):
    ground.fly("uav1", 20.0, 80.0)
    ground.run().ask(SetArea(Role.KEEP_OUT, box("crane", 10, 70, 30, 90), clear_within=10))
    assert not alerts(ground.run(8))
    assert alerts(ground.run(3)) == {("out_of_bounds", "uav1")}


def test_vehicles_too_close_raise_an_alert_unless_one_is_well_above(ground):
    ground.fly("uav1", 46.0, 10.0, up=26.0)
    assert not alerts(ground.run())
    ground.fly("uav1", 46.0, 10.0, up=24.0)
    assert alerts(ground.run()) == {("too_close", "uav1")}
    assert ground.status.min_separation == pytest.approx(6.0)


def test_a_failed_recording_is_an_alert_until_it_resumes(ground):
    ground.manager.receive(Event(ground.now, Level.ERROR, "recording_failed", "Full."), ground.now)
    assert alerts(ground.run(60)) == {("recording_failed", "")}
    ground.manager.receive(Event(ground.now, Level.INFO, "recording_resumed", "Room."), ground.now)
    assert not alerts(ground.run())


@pytest.mark.parametrize(("above", "warned"), [(0.0, True), (12.0, False)])
def test_two_returns_that_converge_raise_an_alert_before_they_meet(ground, above, warned):
    ground.say("uav1", phase=Phase.OVERRIDDEN, position=(20.0, 50.0, 40.0), velocity=(5.0, 0, 0))
    ground.say("uav2", phase=Phase.OVERRIDDEN, position=(70.0, 50.0, 40.0 + above))
    assert (("converging", "uav1") in alerts(ground.run())) == warned
