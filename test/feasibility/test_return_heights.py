"""Return levels over terrain, and the waypoints that lead an autopilot along one."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from support.terrains import mission_over, ridge

from persistcov_ros.feasibility.assessment import assess_site
from persistcov_ros.feasibility.home_time import terrain_time
from persistcov_ros.feasibility.return_heights import ReturnHeights
from persistcov_ros.feasibility.returns import levels_of, return_profiles


def flown(profile, start):
    corners = np.array([(*start, profile.climb_to), *np.c_[profile.waypoints, profile.heights]])
    return np.concatenate(np.linspace(corners[:-1], corners[1:], 100))


def test_with_room_each_level_clears_the_one_below_everywhere_within_a_separation():
    layers = levels_of(mission_over(ridge, vehicles=3, ceiling=math.inf)).layers
    east = np.arange(-30.0, 200.0)
    for below, above in pairwise(layers):
        for aside in (-10.0, 0.0, 10.0):
            assert (above.over(east, 30.0) - below.over(east + aside, 30.0)).min() >= 12.0


def test_a_height_and_its_level_are_each_others_inverse():
    levels = levels_of(mission_over(ridge, vehicles=3))
    for level in (5.0, 30.0, 35.5, 42.0, 60.0, 140.0):
        assert levels.level_at((70.0, 9.0, levels.up(level, (70.0, 9.0)))) == pytest.approx(level)


@pytest.mark.parametrize("start", [(170.0, 40.0), (92.0, 10.0), (60.0, 70.0), (3.0, 0.0)])
@pytest.mark.parametrize("ceiling", [52.0, 75.0, math.inf])
def test_a_return_keeps_between_the_altitude_and_the_ceiling_and_knows_if_it_clears_the_fleet(
    start, ceiling
):
    mission = mission_over(ridge, vehicles=2, ceiling=ceiling)
    levels, starts = levels_of(mission), [start, (start[0] + 10.0, start[1])]
    heights = ReturnHeights(levels, return_profiles(mission)[-1].level, 6.0)
    way = dict.fromkeys((heights.first_waypoint(starts, (0.0, 0.0)), (0.0, 0.0)))
    profile = heights.profile(starts, tuple(way))
    assert heights.serves(profile, starts) and profile.waypoints[-1] == (0.0, 0.0)
    east, north, up = np.concatenate([flown(profile, each) for each in starts]).T
    above_ground = up - mission.terrain.ground.over(east, north)
    assert above_ground.min() >= 30.0 and above_ground.max() <= ceiling - 2.0
    fleet = np.max([levels.surface.height.over(east + d, north) for d in (-10, 0, 10)], axis=0)
    ends = [starts[0], *profile.waypoints]
    low = [shapely.LineString(ends[k : k + 2]) for k in profile.low_legs]
    too_near = shapely.points(east, north)[up - fleet <= 11.0]
    assert shapely.dwithin(too_near, shapely.union_all(low), 10.01).all()
    if ceiling != 75.0:  # under that one it depends on how steep the start is
        assert (not profile.low_legs) == (ceiling == math.inf or start[0] < 10.0)


@pytest.mark.parametrize(("start", "pad"), [(170.0, 0.0), (0.0, 170.0)])
def test_a_return_that_runs_9_m_ahead_of_its_height_still_keeps_both_limits(start, pad):
    """As PX4 does when it enters a steep leg at 6 m/s."""
    mission = mission_over(ridge, altitude=20.0, ceiling=60.0)
    heights, here, end = ReturnHeights(levels_of(mission), 32.0, 6.0), (start, 0.0), (pad, 0.0)
    profile = heights.profile([here], (heights.first_waypoint([here], end), end))
    east, north, up = flown(profile, here).T
    for ahead in (0.0, 4.0, 9.0):
        further = np.clip(east + math.copysign(ahead, pad - start), 0.0, 170.0)
        above_ground = up - mission.terrain.ground.over(further, north)
        assert above_ground.min() >= 20.0 and above_ground.max() <= 58.0


def test_a_way_on_board_stops_serving_once_the_vehicle_is_behind_a_ridge():
    mission = mission_over(ridge)
    heights = ReturnHeights(levels_of(mission), 42.0, 6.0)
    profile = heights.profile([(30.0, 0.0)], ((0.0, 0.0),))
    assert heights.serves(profile, [(25.0, 5.0)]) and not heights.serves(profile, [(150.0, 0.0)])


def test_the_budget_allows_for_the_slow_descent_and_for_the_energy_of_a_climb():
    def extra(ground):
        mission = mission_over(ground)
        return terrain_time(mission, mission.site, mission.vehicles[0], (180, 0), (0, 0), 6.0)

    assert extra(lambda east, north: 0 * (east + north)) == pytest.approx(0.0, abs=1e-6)
    assert extra(lambda east, north: 0.5 * east + 0 * north) > 90 / 1.2 - 180 / 6
    assert 2.0 < extra(lambda east, north: -0.1 * east + 0 * north) < 4.0  # no slower, but uphill


def test_check_warns_of_steep_pads_squeezed_levels_and_ground_that_cannot_be_watched():
    def kinds(ground, **changes):
        return {
            finding.kind for finding in assess_site(mission_over(ground, 2, **changes)).findings
        }

    assert kinds(lambda east, north: 0.05 * east + 0 * north, ceiling=120.0) == set()
    # A Return first climbs to what its level is a little further on, whatever the ceiling.
    assert kinds(ridge, ceiling=120.0) == kinds(ridge, ceiling=65.0) == {"return_levels_squeezed"}
    assert "pad_on_slope" in kinds(lambda east, north: 0.3 * east + 0 * north)
    wall = kinds(lambda east, north: 200.0 * (east > 165) + 0 * north, ceiling=math.inf)
    assert {"too_steep_to_watch", "return_above_120_m"} <= wall
