"""Wind, poor tracking and a doubtful position: the vehicle slows, keeps wider, then goes home."""

import math
from dataclasses import replace

import pytest
import shapely
from support.fleet import LoneBridge, kinds, watch, with_specs
from support.vehicles import MISSION

from benchmarks.campaign.scenario import arena
from benchmarks.campaign.trial import Trial
from persistcov_ros.model.messages import HomeReason, Level, Phase
from persistcov_ros.model.mission import Wind
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.sim.direct_link import DirectLink

WIDE = shapely.box(-30, -30, 640, 130)
FAR_FIELD = Site(4.0, WIDE, (Area("far", shapely.box(450, 0, 600, 100), 300.0),))


def lands_at_home(trial, name, within):
    trial.until(lambda: trial.phase(name).grounded, within)
    home = trial.world.fleet[name].vehicle.spec.home
    assert math.dist(trial.position(name)[:2], home) < 2.5
    assert trial.breaches() == []


def alter_telemetry(monkeypatch, change):
    poll = DirectLink.poll
    monkeypatch.setattr(DirectLink, "poll", lambda link, now: change(link, poll(link, now)))


@pytest.mark.parametrize("drag", [0.25, 0.7])
def test_the_wind_and_the_drag_are_measured_from_the_lean(drag):
    lone = LoneBridge(replace(MISSION, wind=Wind(-3.0, 2.0)), drag).take_off().cruise(4.0, 20, 40)
    wind = lone.bridge._control.envelope.wind
    assert wind.drag == pytest.approx(drag, rel=0.15)
    assert wind.force / drag == pytest.approx(-3 + 2j, abs=0.4)


def test_a_vehicle_that_may_lean_less_is_slowed_by_less_wind():
    speeds = []
    for tilt in (45.0, 30.0):
        lone = LoneBridge(replace(MISSION, wind=Wind(-3.0, 0.0)), drag=0.6)
        lone.vehicle.autopilot.commander.parameters["MPC_TILTMAX_AIR"] = tilt
        speeds.append(lone.take_off().cruise(4.0, 20, 20).state.max_speed)
    holds = 9.81 * math.tan(math.radians(30.0)) / 0.6 - 3.0
    assert speeds[0] == 6.0 and holds - 3.0 < speeds[1] < holds - 1.0


@pytest.mark.parametrize("wind", [Wind(8.0, 0.0, 1.0), Wind(-7.0, 3.0, 1.0)])
def test_a_long_way_home_in_a_strong_wind_ends_on_the_pad_with_the_reserve(wind):
    trial = watch(mission=with_specs(replace(arena(1), site=FAR_FIELD, wind=wind), endurance=600.0))
    trial.until(lambda: trial.world.fleet["uav1"].state.max_speed < 6.0, 90)
    lands_at_home(trial, "uav1", 600)
    assert trial.world.fleet["uav1"].vehicle.autopilot.battery.charge > 0.18


@pytest.mark.parametrize("drag", [0.0, 0.15])
def test_manoeuvres_in_still_air_are_not_taken_for_wind(drag):
    mission = with_specs(arena(1), limits=Limits(8.0, 3.0, math.radians(90)))
    trial = Trial(mission, ideal=not drag)
    member = trial.world.fleet["uav1"]
    member.vehicle.airframe.drag = drag
    wind = member.bridge._control.envelope.wind
    assert max(trial.run(5) and wind.peak_speed for _ in range(50)) < 4.0


def test_a_forecast_beyond_max_wind_keeps_it_on_the_ground():
    windy = replace(MISSION, wind=Wind(8.0, 0.0, 2.0))
    lone = LoneBridge(windy)
    assert lone.state.phase is Phase.WAITING and "`max_wind` is 10" in lone.checks["wind"].detail
    assert LoneBridge(windy, max_wind=12.0).state.phase is Phase.READY


def test_a_wind_that_nobody_forecast_ends_the_climb_and_keeps_it_down():
    trial = Trial(replace(with_specs(arena(1), turnaround=0.0), altitude=40.0))
    trial.world.inject(Fault(FaultKind.GUST, "uav1", 1e4, (14.0, 0.0)))
    trial.until(lambda: trial.position("uav1")[2] > 2.0, 20)
    lands_at_home(trial, "uav1", 120)
    assert kinds(trial.run(200)).count("took_off") == 1


def test_a_vehicle_that_is_being_blown_away_lands():
    lone = LoneBridge(drag=0.6).take_off().run(30)
    lone.inject(FaultKind.GUST, 1e4, (18.0, 0.0))
    assert "forced_landing" in kinds(lone.run(15))
    assert lone.run(30).vehicle.position[2] == 0.0


def test_a_vehicle_that_cannot_reach_its_max_speed_is_slowed_with_one_alert(monkeypatch):
    alter_telemetry(monkeypatch, lambda _, seen: seen._replace(thrust=(math.nan, math.nan)))
    mission = with_specs(replace(arena(1), site=FAR_FIELD), limits=Limits(18.0, 3.0, 0.8))
    trial = watch(mission=mission).run(400)
    assert kinds(trial).count("poor_tracking") == 1 and kinds(trial).count("off_plan") == 2
    state = trial.world.fleet["uav1"].state
    assert state.max_speed < 15.0 and not state.homing


def test_one_that_falls_off_its_plans_at_any_speed_is_sent_home_and_stays_there():
    trial = watch(mission=with_specs(arena(1), turnaround=0.0))
    for k in range(30):
        if not trial.world.fleet["uav1"].state.homing:
            trial.world.inject(Fault(FaultKind.GUST, "uav1", 1.0, (20.0 * (-1) ** k, 0.0)))
            trial.run(25)
    assert trial.world.fleet["uav1"].state.homing or trial.phase("uav1").grounded
    trial.until(lambda: trial.phase("uav1").grounded, 120)
    assert kinds(trial.run(60)).count("took_off") == 1


@pytest.mark.parametrize("by", [(12.0, 0.0), (-9.0, -9.0), (0.0, 25.0), (3.0, 0.0)])
def test_after_a_position_jump_it_keeps_clear_and_lands_on_its_true_pad(by):
    trial = watch(mission=with_specs(arena(4), turnaround=0.0)).run(15)
    trial.world.inject(Fault(FaultKind.JUMP_POSITION, "uav2", by=by))
    state = trial.run(5).world.fleet["uav2"].state
    assert state.tolerance >= 2.0 + math.hypot(*by) and not state.position_sure
    assert state.home_reason is HomeReason.POSITION
    lands_at_home(trial, "uav2", 200)
    assert trial.run(20).phase("uav2") is Phase.WAITING


def test_a_jump_outlives_a_restart_of_the_whole_ground_station():
    trial = watch(mission=with_specs(arena(2), turnaround=0.0)).run(15)
    trial.world.inject(Fault(FaultKind.JUMP_POSITION, "uav2", by=(9.0, 0.0)))
    for phase in (Phase.FLYING, Phase.WAITING):
        trial.until(lambda phase=phase: trial.phase("uav2") is phase, 200)
        trial.run(2)
        for node in (FaultKind.KILL_BRIDGE, FaultKind.KILL_MANAGER, FaultKind.KILL_PLANNER):
            trial.world.inject(Fault(node, "", 3.0))
        assert trial.run(5).world.fleet["uav2"].state.jump == pytest.approx((9.0, 0.0), abs=0.3)
    lands_at_home(trial, "uav2", 1)
    assert trial.run(30).phase("uav2") is Phase.WAITING


def test_a_jump_in_height_outlives_its_bridge_and_ends_with_the_flight():
    trial = watch(mission=with_specs(arena(2), turnaround=0.0)).run(15)
    member, altitude = trial.world.fleet["uav2"], trial.position("uav2")[2]
    member.vehicle.autopilot.reset_height(8.0)
    trial.run(2).world.inject(Fault(FaultKind.KILL_BRIDGE, "uav2", 2.0))
    assert trial.run(12).position("uav2")[2] == pytest.approx(altitude, abs=0.5)
    assert member.state.position[2] == pytest.approx(altitude, abs=0.5)
    lands_at_home(trial, "uav2", 200)
    assert (member.state.jump_up, member.state.position[2]) == (0.0, pytest.approx(0.0))


def test_a_small_jump_in_height_as_gps_returns_is_taken_out_and_the_flight_goes_on():
    lone = LoneBridge().take_off()
    lone.inject(FaultKind.LOSE_GPS, 8.0)
    lone.until(Phase.LOST, 6).run(2).reset_height(1.5)
    assert lone.until(Phase.HOVERING, 30).run(5).vehicle.position[2] == pytest.approx(20.0, abs=0.3)
    assert not lone.state.homing


def test_a_return_that_a_jump_in_height_brings_down_to_the_fleet_is_reserved():
    lone = LoneBridge().take_off().cruise(flown=25)
    lone.reset_height(10.0)
    lone.run(1).inject(FaultKind.LOSE_LINK, 600)
    lone.until(Phase.LOST, 1).stays_in_its_region(50)
    assert lone.speed > 3.0 and lone.vehicle.position[2] == pytest.approx(25.0, abs=1.0)


def test_a_jump_during_a_return_grounds_the_vehicle_until_its_autopilot_restarts():
    lone = LoneBridge().take_off()
    lone.inject(FaultKind.FAILSAFE_RETURN)
    lone.run(3).inject(FaultKind.JUMP_POSITION, by=(8.0, 0.0))
    assert lone.run(150).state.phase is Phase.WAITING
    lone.link.alter = lambda seen: seen._replace(boots=1)
    assert lone.run(15).state.phase is Phase.READY and lone.state.jump == (0.0, 0.0)


def test_a_jump_after_a_poor_estimate_is_a_correction():
    lone = LoneBridge().take_off()
    lone.link.alter = lambda seen: seen._replace(position_error=3.5)
    east = lone.run(1).state.position[0]
    lone.inject(FaultKind.JUMP_POSITION, by=(8.0, 0.0))
    lone.link.alter = lambda seen: seen
    assert lone.run(15).state.position[0] == pytest.approx(east + 8.0, abs=1.0)
    assert lone.state.tolerance == 2.0


def test_a_jump_while_the_link_was_down_is_noticed():
    lone = LoneBridge().take_off().cruise()
    lone.inject(FaultKind.LOSE_LINK, 8.0)
    lone.run(4).inject(FaultKind.JUMP_POSITION, by=(0.0, 15.0))
    state = lone.run(10).state
    assert state.tolerance == 12.0 and state.home_reason is HomeReason.POSITION


def test_a_growing_position_error_widens_the_margin_and_then_sends_it_home(monkeypatch):
    trial, error = watch(3), {"built-in uav1": 2.4}
    alter_telemetry(
        monkeypatch, lambda link, seen: seen._replace(position_error=error.get(link.identity, 0.3))
    )
    state = trial.run(20).world.fleet["uav1"].state
    assert state.tolerance == 4.0 and not state.homing
    error["built-in uav1"] = 4.2
    state = trial.run(5).world.fleet["uav1"].state
    assert state.tolerance == 8.0 and state.home_reason is HomeReason.POSITION
    lands_at_home(trial, "uav1", 150)
    assert [e.level for e in trial.events if e.kind == "going_home"] == [Level.WARN]


def test_a_wide_margin_does_not_make_a_neighbour_on_its_own_pad_take_this_one():
    mission = arena(2)
    one, other = mission.vehicles
    pads = replace(one, home=(40.0, 30.0)), replace(other, home=(55.0, 30.0))
    trial = watch(mission=replace(mission, vehicles=pads)).run(15)
    trial.request(Direct(Action.RECALL, "uav2"))
    lands_at_home(trial, "uav2", 120)
    trial.until(lambda: math.dist(trial.position("uav1")[:2], (55, 30)) < 25, 120)
    trial.world.inject(Fault(FaultKind.JUMP_POSITION, "uav1", by=(0.0, 14.0)))
    lands_at_home(trial, "uav1", 200)
    assert not {"no_free_pad", "own_return"} & set(kinds(trial))


@pytest.mark.parametrize("after", [0.0, 0.5, 1.0, 2.0])
def test_recalled_at_lift_off_in_a_strong_wind_it_lands_on_its_pad(after):
    trial = Trial(replace(arena(1), wind=Wind(8.0, 0.0, 0.5)))
    trial.until(lambda: trial.position("uav1")[2] > 0.3, 20)
    trial.run(after).request(Direct(Action.RECALL, "uav1"))
    trial.until(lambda: trial.phase("uav1").grounded, 90)
    assert math.dist(trial.position("uav1")[:2], trial.mission.vehicles[0].home) < 1.5
