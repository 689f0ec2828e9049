"""Batteries, flown."""

import math
from dataclasses import replace

import pytest
import shapely
from support.fleet import LoneManager, kinds, watch, with_specs

from benchmarks.campaign.scenario import arena
from benchmarks.campaign.trial import Trial
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.sim.vehicle.battery import Battery


def charge_on_landing(trial, within):
    trial.until(lambda: trial.phase("uav1").grounded, within)
    assert "forced_landing" not in kinds(trial) and trial.breaches() == []
    return trial.world.fleet["uav1"].vehicle.autopilot.battery.charge


def test_the_way_home_is_counted_round_a_long_wall():
    wall = Area("wall", shapely.box(-10, 25, 400, 35))
    zone = Area("behind", shapely.box(0, 50, 60, 100), 60.0)
    site = Site(3.0, shapely.box(-10, -10, 450, 110), (zone,), (), (wall,))
    trial = watch(mission=with_specs(replace(arena(1), site=site), endurance=600.0))
    assert 0.2 < charge_on_landing(trial, 600) < 0.35


def test_a_vehicle_that_turns_slowly_starts_home_in_time():
    field = shapely.box(-150, -150, 350, 250)
    site = Site(3.0, field, (Area("all", shapely.box(0, 0, 200, 100), 300.0),))
    slow = Limits(6.0, 1.0, math.radians(6))
    trial = watch(mission=with_specs(replace(arena(1), site=site), limits=slow, endurance=500.0))
    assert 0.2 < charge_on_landing(trial, 500) < 0.4


@pytest.mark.parametrize("claimed", [1200.0, math.inf])
def test_a_tired_battery_is_found_out_from_its_drain(claimed):
    trial = Trial(with_specs(arena(1), endurance=claimed))
    trial.world.fleet["uav1"].vehicle.autopilot.battery = Battery(300.0, math.inf)
    trial.until(lambda: trial.phase("uav1") is Phase.FLYING, 30)
    assert 0.2 < charge_on_landing(trial, 300) < 0.35


@pytest.mark.parametrize(
    ("vehicles", "turnaround", "least"), [(2, 100, 1), (3, 300, 1), (4, 60, 2)]
)
def test_sorties_are_staggered_so_that_the_fleet_is_never_all_down(vehicles, turnaround, least):
    trial = Trial(with_specs(arena(vehicles), endurance=360.0, turnaround=turnaround)).run(1100)
    score = trial.score()
    assert score.tracks.on_station(trial.mission.altitude)[:, 100:].sum(axis=0).min() >= least
    assert score.breaches == []
    assert all(kinds(trial, name).count("took_off") >= 2 for name in trial.world.fleet)
    assert not {"battery_low", "forced_landing", "not_ready"} & set(kinds(trial))


def test_a_mission_that_one_battery_sees_out_launches_the_whole_fleet():
    mission = with_specs(arena(4), endurance=600.0, turnaround=500.0)
    assert LoneManager(mission, simulated=True).run().orders.count("cover") < 4
    assert (
        LoneManager(replace(mission, duration=400.0), simulated=True).run().orders == ["cover"] * 4
    )


def test_nobody_is_launched_into_the_place_of_one_that_is_on_its_way_home():
    ground = LoneManager(with_specs(arena(4), endurance=1200.0, turnaround=240.0), simulated=True)
    assert ground.run().orders.count("cover") == 3
    ground.fly("uav1", 20, 40), ground.fly("uav2", 60, 40), ground.fly("uav3", 400, 300)
    assert ground.run(275).orders == ["cover", "cover", "home", "hold"]
    assert ground.run(20).orders[3] == "cover"


def test_the_last_vehicle_aloft_outstays_its_turn():
    ground = LoneManager(with_specs(arena(2), endurance=900.0, turnaround=60.0)).start()
    ground.land("uav1")
    ground.say("uav1", phase=Phase.WAITING)
    assert ground.run(500).orders[1] == "cover"
    assert ground.run(200).orders[1] == "home"
