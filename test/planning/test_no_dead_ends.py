"""Nothing about a site or a goal may stall a vehicle or the loop."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.fleet import watch, with_specs

from benchmarks.campaign.scenario import arena
from benchmarks.campaign.trial import Trial
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.mission import PLANNERS
from persistcov_ros.model.requests import Action, Direct, Role, SetArea
from persistcov_ros.model.site import Area, Site

pytestmark = pytest.mark.parametrize("planner", PLANNERS)

FIELD = shapely.box(-20, -20, 160, 120)
MOAT = Area("moat", shapely.box(70, 40, 150, 110).difference(shapely.box(74, 44, 146, 106)))


def zone(west, south, east, north, lifetime=60.0):
    return Area(f"{west} {south}", shapely.box(west, south, east, north), lifetime)


def fleet(planner, vehicles, *zones, keep_out=(), **spec):
    site = Site(2.0, FIELD, zones, (), keep_out)
    return watch(
        mission=with_specs(replace(arena(vehicles, planner), site=site), **spec), ideal=True
    )


def flown(trial, name, seconds=30):
    track = np.array(trial.rows[name][-5 * seconds :])[:, 1:3]
    return np.hypot(*np.diff(track, axis=0).T).sum()


def test_an_urgent_zone_that_cannot_be_reached_is_left_for_the_rest(planner):
    zones = zone(90, 60, 130, 90, 5.0), zone(0, 90, 4, 94)
    trial = fleet(planner, 1, *zones, keep_out=(MOAT,))
    trial.until(lambda: math.dist(trial.position("uav1")[:2], (2, 92)) < 11.0, 70)
    assert trial.breaches() == []


def test_with_no_zone_in_reach_it_can_still_be_recalled(planner):
    trial = fleet(planner, 1, zone(90, 60, 130, 90), keep_out=(MOAT,)).run(20)
    trial.request(Direct(Action.RECALL))
    trial.until(lambda: trial.phase("uav1") is Phase.DESCENDING, 70)
    assert trial.breaches() == []


def test_a_goal_that_a_parked_vehicle_bars_stalls_nobody(planner):
    trial = fleet(planner, 2, zone(40, 30, 120, 90), sensor_radius=3.0)
    trial.request(Direct(Action.HOLD, "uav2"))
    east, north, _ = trial.run(8).position("uav2")
    barred = zone(east + 5, north - 2, east + 7, north + 2, 5.0)
    assert trial.request(SetArea(Role.ZONE, barred)).accepted
    assert flown(trial.run(50), "uav1") > 60 and trial.breaches() == []


def test_a_start_inside_a_margin_is_left(planner):
    trial = fleet(planner, 1, zone(100, 60, 150, 110))
    trial.request(Direct(Action.HOLD))
    east, north, _ = trial.run(10).position("uav1")
    mast = Area.circle("mast", (east + 5.9, north), 4.0)
    assert trial.request(SetArea(Role.KEEP_OUT, mast, 0.0)).accepted
    trial.request(Direct(Action.RESUME))
    assert flown(trial.run(30), "uav1") > 60 and trial.breaches() == []


def test_a_one_cell_zone_under_the_pad_keeps_being_covered(planner):
    trial = fleet(planner, 1, zone(10, 10, 12, 12, 45.0)).run(80)
    assert trial.score().first_map.criticality.max() < 1.0


def test_more_vehicles_than_work_cover_it_and_all_get_home(planner):
    trial = fleet(planner, 4, zone(60, 70, 70, 80, 45.0)).run(50)
    assert trial.score().first_map.criticality[-1] < 1.0
    trial.request(Direct(Action.LAND_ALL))
    trial.until(lambda: trial.world.manager.finished, 130)
    assert trial.breaches() == []


def test_vehicles_that_meet_head_on_in_a_lane_get_free(planner):
    """One is going home through the lane by which the other wants to reach the only zone."""
    fields = shapely.box(-15, -15, 60, 70), shapely.box(150, -15, 220, 70)
    boundary = shapely.union_all([*fields, shapely.box(0, 32, 200, 48)])
    site = Site(2.0, boundary, (zone(160, 0, 210, 60, 20.0),))
    trial = Trial(replace(arena(2, planner), site=site), ideal=True).run(5)
    first, second = "uav2", "uav1"
    trial.request(Direct(Action.HOLD, second))
    trial.until(lambda: trial.position(first)[0] > 160, 90)
    trial.request(Direct(Action.RESUME, second))
    trial.until(lambda: trial.position(second)[0] > 65, 90)
    trial.request(Direct(Action.RECALL, first))
    trial.until(lambda: trial.phase(first).grounded and trial.position(second)[0] > 150, 200)
    assert trial.breaches() == []
