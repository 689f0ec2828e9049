"""What the planner takes from the bridges, how it restarts, and how it shares out its time."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
import shapely
from support.obedient_fleet import ObedientFleet

from benchmarks.campaign.scenario import arena
from persistcov_ros.model.messages import CycleReport, FlownPlan, HomeReason, Order, Phase, SiteMap
from persistcov_ros.model.site import Area
from persistcov_ros.planning.strategies.search_time import SearchTime
from persistcov_ros.sim.world import World

FIELD = shapely.box(0, 0, 160, 100)
LOW = {"home_reason": HomeReason.BATTERY}


def pair():
    return ObedientFleet(FIELD, a=((100, 50), (20, 20)), b=((116, 50), (50, 20)))


def test_a_bridge_that_heads_home_overrules_a_hold_with_the_manager_down():
    fleet = pair()
    fleet.manager_up, fleet["a"].reports = False, LOW
    fleet.lands("a", 50)
    assert fleet["b"].at == (116, 50)


@pytest.mark.parametrize("latched", [False, True])
def test_a_planner_that_restarts_with_the_manager_down_brings_it_home(latched):
    fleet = pair().order(Order.COVER).run(5)
    fleet.manager_up, old = False, [fleet.roster(), SiteMap(0, fleet.site)]
    fleet.run(10).restart_planner()
    for message in old * latched:
        fleet.planner.receive(message, fleet.now)
    fleet["a"].reports = LOW
    fleet.lands("a", 70)


@pytest.mark.parametrize("unknown", ["a newer map", "a vehicle that was added"])
def test_with_no_manager_it_plans_nothing_round_what_it_cannot_know(unknown):
    fleet = pair()
    fleet.manager_up = False
    fleet["a"].reports = LOW | {"map_version": int(unknown == "a newer map")}
    fleet["b"].reports = {"name": "added"} if unknown != "a newer map" else {}
    if unknown != "a newer map":
        fleet.mission = replace(fleet.mission, vehicles=fleet.mission.vehicles[:1])
    fleet.restart_planner()
    assert fleet.run(20)["a"].at == (100, 50)


def test_a_vehicle_is_slowed_at_once_and_speeds_up_again():
    fleet = pair().order(Order.COVER, "a")
    fleet.until(lambda: fleet["a"].speed > 5.9, 20)
    fleet["a"].reports = {"max_speed": 3.2}
    speeds = [fleet.run(0.2)["a"].speed for _ in range(150)]
    assert 2.9 < max(speeds[20:]) < 3.2
    fleet["a"].reports = {}
    fleet.until(lambda: fleet["a"].speed > 5.9, 30)


def test_a_widened_vehicle_moves_away_from_an_edge_and_from_its_neighbour():
    fleet = ObedientFleet(FIELD, a=((100, 4), (20, 20)), b=((116, 4), (50, 20)))
    fleet["a"].reports = {"tolerance": 8.0}
    assert fleet.run(20)["a"].at[1] >= 8.0 and math.dist(fleet["a"].at, fleet["b"].at) >= 20.0


def test_plans_keep_the_widened_margins_from_then_on():
    fleet = pair().order(Order.COVER).run(10)
    fleet["a"].reports = {"tolerance": 9.0}
    fleet.run(15)
    for _ in range(300):
        a, b = fleet.run(0.2)["a"].at, fleet["b"].at
        assert math.dist(a, b) >= 21.0 and FIELD.exterior.distance(shapely.Point(a)) >= 9.0


@pytest.mark.parametrize("per_cycle", [0.002, 0.45])
def test_searches_take_their_time_one_after_another_and_the_fleet_still_flies(per_cycle):
    said = []
    world = World(
        arena(4),
        ideal=True,
        listen=lambda message: said.append((world.now, message)),
        search_time=SearchTime(per_cycle),
    )
    while world.now < 70:
        world.tick()
    cycles = [(sent, message) for sent, message in said if isinstance(message, CycleReport)]
    assert all(sent > report.stamp + per_cycle - 0.1 for sent, report in cycles)
    assert all(b.stamp - a.stamp >= per_cycle for (_, a), (_, b) in pairwise(cycles))
    for name, member in world.fleet.items():
        taken = {m.plan.id for _, m in said if isinstance(m, FlownPlan) and m.plan.vehicle == name}
        assert member.state.phase is Phase.FLYING and len(taken) >= 6


def test_a_new_planner_may_hear_of_a_changed_map_before_it_knows_the_fleet():
    fleet = pair().order(Order.COVER).run(5)
    crane = Area.circle("crane", (140.0, 80.0), 5.0)
    fleet.restart_planner()
    fleet.planner.receive(SiteMap(1, replace(fleet.site, keep_out=(crane,))), fleet.now)
    before = fleet.run(12)["a"].at
    assert fleet.run(5)["a"].at != before
