"""With no planner, the bridges bring their vehicles home by themselves (safety rule 9)."""

import math
from dataclasses import replace

import pytest
import shapely
from support import scorer
from support.fleet import LoneBridge, kinds, watch, with_specs

from benchmarks.campaign.scenario import arena
from persistcov_ros.bridge.homing.moves import MoveChooser
from persistcov_ros.model.messages import Phase, Roster
from persistcov_ros.model.regions import around
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.site import Area
from persistcov_ros.sim.bus import Network

FOR_GOOD = 1e5


def kill(trial, *nodes):
    for kind in nodes:
        trial.world.inject(Fault(kind, "", FOR_GOOD))


def all_land_at_home(trial, within):
    fleet = trial.world.fleet
    trial.until(lambda: not any(m.vehicle.autopilot.in_air for m in fleet.values()), within)
    for name, member in fleet.items():
        assert math.dist(trial.position(name)[:2], member.vehicle.spec.home) < 2.5
    assert scorer.hard_rules(*trial.record())[0] == []


@pytest.mark.parametrize("network", [None, Network(0.2, 0.2, 0.2)], ids=["good", "lossy"])
def test_with_no_planner_and_no_system_manager_all_come_home(network):
    trial = watch(4, network=network)
    kill(trial, FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER)
    all_land_at_home(trial, 400)
    assert kinds(trial).count("own_return") == 4


def test_a_ceiling_with_no_room_for_levels_is_kept():
    trial = watch(mission=replace(arena(3), ceiling=20.0))
    kill(trial, FaultKind.KILL_PLANNER)
    all_land_at_home(trial, 400)


def test_land_needs_no_planner():
    trial = watch(2)
    kill(trial, FaultKind.KILL_PLANNER)
    assert trial.run(5).request(Direct(Action.LAND_ALL)).accepted
    all_land_at_home(trial, 150)


def test_a_low_battery_does_not_wait_for_the_planner_to_be_given_up():
    trial = watch(mission=with_specs(arena(1), endurance=240.0)).run(50)
    kill(trial, FaultKind.STALL_PLANNER)
    all_land_at_home(trial, 200)
    assert trial.world.fleet["uav1"].vehicle.autopilot.battery.charge > 0.15


def test_a_planner_that_is_soon_back_costs_no_sortie():
    trial = watch(2)
    trial.world.inject(Fault(FaultKind.KILL_PLANNER, "", 45.0))
    assert not {"own_return", "landed"} & set(kinds(trial.run(120)))


def test_it_flies_round_a_vehicle_whose_bridge_is_dead():
    trial = watch(2)
    trial.request(Direct(Action.HOLD))
    trial.run(10)
    control = trial.world.fleet["uav1"].bridge._control
    control.homing.traffic.listen(trial.world.now)
    here = (95.0, 90.0)
    pad = control.pad.position = (95.0, 5.0)
    dead = replace(control.homing.traffic._roster.entries[1], whereabouts=around((90, 50), 2.0))
    control.homing.traffic.hear(Roster(control.now, (control.orders.entry, dead)))
    move = MoveChooser(control).free_move(here)
    way = shapely.LineString([here, *(hop.end for hop in move.transit.hops)])
    assert way.coords[-1] == pad and way.distance(shapely.Point(90, 50)) >= 14.0


@pytest.mark.parametrize(("lost_level", "passes"), [(39.0, True), (51.0, False)])
def test_a_lost_vehicle_over_a_lane_is_passed_only_above_its_return(lost_level, passes):
    trial = watch(3)
    control = trial.world.fleet["uav1"].bridge._control
    control.homing.use_site(replace(trial.site, boundary=shapely.box(0, 0, 20, 100), keep_out=()))
    traffic, (own, blocking, spare) = control.homing.traffic, control.homing.traffic._roster.entries
    entries = (
        replace(own, return_height=27.0),
        replace(blocking, return_height=lost_level),
        replace(spare, return_height=90.0 - lost_level, whereabouts=()),
    )
    traffic.listen(control.now)
    traffic.hear(Roster(control.now, entries))
    state = trial.world.fleet["uav2"].state
    region = around((10.0, 50.0), 2.0) + around(state.pad, 2.0)
    traffic.hear(replace(state, phase=Phase.LOST, position=(10.0, 50.0, 15.0), region=region))
    move = MoveChooser(control).free_move((10.0, 90.0))
    assert (move and move.transit.height) == (51.0 if passes else None)
    if passes:  # from under that Return it cannot climb, so it backs off first
        back = MoveChooser(control).free_move((10.0, 66.0)).transit
        assert back.height == back.from_height and back.hops[-1].end[1] > 72.0


@pytest.mark.parametrize(("aside", "brakes"), [(3.0, True), (15.0, False)])
def test_with_no_planner_a_bridge_brakes_for_a_vehicle_that_has_left_its_plan(aside, brakes):
    lone = LoneBridge().take_off().cruise(6.0, 30, 3)
    lone.planner_up = False
    east, north, up = lone.run(3).state.position
    at = east + 45.0, north + aside
    lost = replace(lone.state, name="other", phase=Phase.LOST, region=around(at, 2.0))
    for _ in range(120):
        lone.bridge.receive(replace(lost, stamp=lone.now, position=(*at, up)), lone.now)
        lone.run(0.1)
        assert math.dist(lone.state.position[:2], at) >= 12.0
    assert (lone.state.position[0] < at[0]) == brakes


def test_under_an_autopilots_return_it_moves_aside_and_does_not_climb_into_it():
    trial = watch(3)
    control, others = trial.world.fleet["uav1"].bridge._control, trial.world.fleet
    traffic, now = control.homing.traffic, control.now
    traffic.listen(now)
    pad, dead = others["uav2"].state.pad, others["uav3"].state
    above = replace(others["uav2"].state, phase=Phase.OVERRIDDEN, region=around(pad, 2.0))
    traffic.hear(replace(above, position=(*pad, 50.0), velocity=(0.0, 0.0, 0.0)))
    traffic.hear(replace(traffic._roster, stamp=now - 6.0))
    # With a bridge unheard, it may cruise only at its own Return level.
    traffic.hear(replace(dead, stamp=now - 5.0, position=(100.0, 90.0, 15.0)))
    here = pad[0] - 3.0, pad[1] + 6.0
    transit = MoveChooser(control).free_move(here).transit
    assert transit.height == transit.from_height and math.dist(transit.hops[-1].end, pad) >= 14.0


def test_with_no_way_home_it_still_leaves_a_new_keep_out():
    trial = watch(1)
    control, here = trial.world.fleet["uav1"].bridge._control, (90.0, 80.0)
    added = Area.circle("crowd", here, 12.0), Area("road", shapely.box(-20, 40, 130, 45))
    site = replace(trial.site, keep_out=added)
    control.homing.use_site(site)
    end = MoveChooser(control).free_move(here).transit.hops[-1].end
    assert site.open_air.buffer(-2.0).contains(shapely.Point(end))
