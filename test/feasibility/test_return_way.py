"""The ways that are uploaded for an autopilot's own Return."""

import math
import random
from dataclasses import replace

import shapely

from benchmarks.campaign.scenario import arena
from persistcov_ros.feasibility.return_checks import pads_in_the_way
from persistcov_ros.feasibility.return_way import ReturnRouter, SharedLevelRouter
from persistcov_ros.feasibility.returns import return_profiles
from persistcov_ros.model.site import Area, Site

FIELD = shapely.box(-30, -40, 230, 130)
HALL = shapely.box(90, 50, 130, 80)
SITE = Site(4.0, FIELD, (Area("all", FIELD, 60.0),), keep_out=(Area("hall", HALL),))


def test_every_leg_keeps_off_the_keep_outs_and_the_pads_that_others_descend_over():
    rng, pad, others = random.Random(0), (30.0, -20.0), [(50.0, -20.0), (70.0, -20.0)]
    router = ReturnRouter(SITE, 2.0, pad, others, 14.0)
    for _ in range(60):
        x, y = rng.uniform(160, 200), rng.uniform(-10, 100)
        vx, vy = rng.uniform(-4, 4), rng.uniform(-4, 4)
        places = [(x + vx * t, y + vy * t) for t in (0, 2, 4)]
        way = router.choose([(places[0], places[1]), (places[1], places[2])])
        for start in places:
            flown = shapely.LineString([start, *way])
            assert flown.distance(HALL) >= 1.4
            assert flown.distance(shapely.MultiPoint(others)) >= 12.9


def test_the_pads_of_other_waves_are_avoided_too_but_never_at_the_cost_of_its_own_wave():
    starts, pad, higher = [((150.0, 20.0), (150.0, 20.0))], (30.0, 20.0), (46.0, 20.0)
    ring = [
        (30 + 16 * math.cos(k * math.pi / 3), 20 + 16 * math.sin(k * math.pi / 3))
        for k in range(1, 6)
    ]
    for other_waves, avoided in (([(90.0, 30.0), (90.0, 10.0)], 3), (ring, 1)):
        way = SharedLevelRouter(SITE, 2.0, pad, [higher], 14.0, other_waves).choose(starts)
        kept_off = shapely.MultiPoint([higher, *other_waves][:avoided])
        assert shapely.LineString([starts[0][0], *way]).distance(kept_off) >= 12.9


def test_a_pad_that_no_return_can_go_round_gets_the_lowest_level_or_else_a_warning():
    yard, lane = shapely.box(0, 0, 110, 40), shapely.box(46, 0, 64, 400)
    mission = arena(3)
    pads = (15.0, 10.0), (55.0, 45.0), (95.0, 10.0)
    fleet = tuple(replace(spec, home=pad) for spec, pad in zip(mission.vehicles, pads, strict=True))
    site = replace(mission.site, boundary=yard | lane, keep_out=())
    mission = replace(mission, site=site, vehicles=fleet)
    levels = [profile.level for profile in return_profiles(mission)]
    assert levels[1] == min(levels) and not pads_in_the_way(mission, fleet)
    joins = replace(fleet[0], name="late", home=(55.0, 90.0))  # and gets the highest level
    assert list(pads_in_the_way(mission, [*fleet, joins])) == ["uav1", "uav2", "uav3"]


def test_the_pad_behind_a_wall_of_others_gets_a_level_above_one_of_them():
    mission = arena(3)
    pads = (10.0, 40.0), (30.0, 40.0), (20.0, 6.0)
    fleet = tuple(replace(spec, home=pad) for spec, pad in zip(mission.vehicles, pads, strict=True))
    site = replace(mission.site, boundary=shapely.box(0, 0, 40, 400), keep_out=())
    mission = replace(mission, site=site, vehicles=fleet)
    levels = [profile.level for profile in return_profiles(mission)]
    assert levels[2] > min(levels) and not pads_in_the_way(mission, fleet)


def test_a_return_takes_a_tight_gap_beside_a_column_rather_than_cross_it():
    yard = shapely.Polygon([(-55, -63), (-3, -70), (8, -1), (1, 10), (-43, 16)])
    site = replace(arena().site, boundary=yard, keep_out=())
    start, columns = (-26.0, -55.0), [(-31.0, -5.5), (-34.0, -25.0), (-11.5, -13.0)]
    way = ReturnRouter(site, 2.0, (-13.0, 6.0), columns, 14.0).choose([(start, start)])
    assert shapely.LineString([start, *way]).distance(shapely.MultiPoint(columns)) >= 13.0
