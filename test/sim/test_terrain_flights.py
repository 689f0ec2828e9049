"""Flights over a ridge of 120 %, judged on true positions by the independent scorer."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import scorer
from support.terrains import mission_over, ridge, terrain_of

from benchmarks.campaign.trial import Trial
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import HomeReason, Phase
from persistcov_ros.model.mission import PLANNERS
from persistcov_ros.model.requests import Action, Direct, RemoveArea, Role
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.site import Area
from persistcov_ros.model.surroundings.terrain import Terrain
from persistcov_ros.record.results import write_results
from persistcov_ros.record.store.reader import read_run
from persistcov_ros.scoring.metrics import score
from persistcov_ros.scoring.tracks import Tracks
from persistcov_ros.sim.fast_time import simulate
from persistcov_ros.sim.vehicle import autopilot


def tilted_ridge(east, north):
    """Its pads are 3 m apart in height."""
    return ridge(east, north) + 0.15 * north


def beyond_the_ridge(trial):
    return all(trial.position(name)[0] > 110.0 for name in trial.world.fleet)


def land_safely(trial, within=400.0):
    trial.until(lambda: all(trial.height(name) < 0.01 for name in trial.world.fleet), within)
    flown, tracks = trial.run(1.0).record()
    assert scorer.hard_rules(flown, tracks)[0] == []
    assert [landing.pad for landing in scorer.landings(flown, tracks)] == ["own"] * len(tracks)


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_planner_crosses_the_ridge_on_station_and_within_its_rates(planner):
    trial = Trial(mission_over(ridge, planner=planner), ideal=True)
    trial.until(lambda: beyond_the_ridge(trial), 90.0)
    trial.run(30.0).request(Direct(Action.RECALL))
    land_safely(trial)
    flown, tracks = trial.record()
    track = tracks["uav1"][tracks["uav1"][:, 1] > 5.0]
    heights, climb = scorer.height(flown, track[:, 1:]), np.diff(track[:, 3]) / 0.2
    assert heights.min() > 29.9 and heights.max() < 37.5
    assert -1.49 < climb.min() < -1.0 and 2.0 < climb.max() < 2.9
    assert scorer.exceeded_limits(flown, tracks) == []


@pytest.mark.parametrize("east", [25.0, 42.0, 65.0])
def test_a_link_cut_towards_the_slope_coasts_clear_and_returns(east):
    trial = Trial(mission_over(ridge, altitude=15.0, ceiling=60.0))
    trial.until(lambda: trial.position("uav1")[0] > east, 90.0)
    trial.world.inject(Fault(FaultKind.LOSE_LINK, "uav1", 1e4))
    land_safely(trial)


@pytest.mark.parametrize(
    "fault", [FaultKind.LOSE_LINK, FaultKind.FAILSAFE_RETURN, FaultKind.KILL_PLANNER]
)
def test_every_way_home_clears_the_ridge_under_the_ceiling(fault):
    """A level Return over the crest would be 78 m above the pads, or more."""
    trial = Trial(mission_over(tilted_ridge, vehicles=2, ceiling=75.0))
    trial.until(lambda: beyond_the_ridge(trial), 120.0)
    trial.world.inject(Fault(fault, "", 1e4))
    land_safely(trial)


def test_bridges_that_return_beside_a_live_planner_follow_the_return_levels():
    trial = Trial(mission_over(tilted_ridge, vehicles=2, ceiling=100.0))
    trial.until(lambda: beyond_the_ridge(trial), 120.0)
    for member in trial.world.fleet.values():
        member.bridge._control.homing.own_return = True
    trial.request(Direct(Action.RECALL))
    land_safely(trial)
    flown, tracks = trial.record()
    assert max(scorer.height(flown, track[:, 1:]).max() for track in tracks.values()) > 45.0


def test_a_vehicle_that_cannot_climb_brakes_rather_than_fly_low(monkeypatch):
    trial = Trial(mission_over(ridge))
    trial.until(lambda: trial.phase("uav1") is Phase.FLYING, 40.0)
    monkeypatch.setattr(autopilot, "MAX_CLIMB", 0.4)
    trial.run(60.0)
    assert "off_plan" in [event.kind for event in trial.events]
    assert scorer.hard_rules(*trial.record())[0] == []


def test_a_vehicle_whose_autopilot_takes_no_new_heights_goes_home(monkeypatch):
    trial = Trial(mission_over(ridge))
    trial.until(lambda: trial.phase("uav1") is Phase.FLYING, 40.0)
    monkeypatch.setattr(trial.world.fleet["uav1"].link, "set_return_plan", lambda plan: None)
    trial.until(lambda: trial.seen("uav1").state.home_reason is HomeReason.WAY_HOME, 45.0)
    land_safely(trial)


def test_a_patrol_does_not_count_on_a_pass_along_the_foot_of_a_cliff():
    """The one pass that would see this strip from its middle is 20 m too high there."""
    mission = mission_over(lambda east, north: 20.0 * (north > 32) + 0 * east, planner="patrol")
    strip = Area("strip", shapely.box(20, 20, 150, 40), 300.0)
    mission = replace(mission, altitude=15.0, site=replace(mission.site, zones=(strip,)))
    assert scorer.coverage(*Trial(mission).run(150.0).record())["never_seen_share"] == 0.0


def test_a_keep_out_over_a_void_cannot_be_removed_in_flight():
    mission = mission_over(ridge)
    posts = mission.terrain.elevations.values.copy()
    posts[26, 34] = np.nan  # at [30, 70]
    site = replace(mission.site, keep_out=(Area.circle("pond", (30.0, 70.0), 12.0),))
    holed = replace(mission, site=site, terrain=Terrain(mission.terrain.elevations.holding(posts)))
    reply = Trial(holed).request(RemoveArea(Role.KEEP_OUT, "pond"))
    assert not reply.accepted and "void under the airspace, at [30, 70]" in reply.reason


def test_both_scorers_find_a_level_flight_too_low_at_a_hill_and_too_high_over_a_valley():
    times = np.arange(0.0, 30.0, 0.2)
    rows = {"uav1": np.column_stack([times, 5.0 * times, 0 * times, 30.0 + 0 * times])}
    for slope, start in ((0.1, 15.0), (-0.5, 28.0)):
        trial = Trial(mission_over(lambda east, north, s=slope: s * east + 0 * north))
        (found,) = score(trial.mission, Tracks.resampled(rows)).breaches
        (independent,) = scorer.hard_rules(trial.record()[0], rows)[0]
        for breach in (found, independent):
            assert (breach.rule, breach.start) == ("height", pytest.approx(start, abs=0.3))


def test_the_run_folder_stands_alone_and_vouches_for_its_ground(tmp_path):
    mission = mission_over(ridge, vehicles=2, duration=100.0, terrain=terrain_of(tilted_ridge))
    summary = simulate(mission, tmp_path / "run").summary
    run = (tmp_path / "run").rename(tmp_path / "moved")
    independent = scorer.score_run(run)
    for key in ("broken", "mean_criticality", "never_seen_share", "landings_off_pad"):
        assert summary[key] == pytest.approx(independent[key], abs=0.002)
    assert summary["never_seen_share"] < 0.9 and summary["complete"]
    assert write_results(read_run(run)) == json.loads((run / "summary.json").read_text()) == summary

    (run / "terrain.asc").write_text((run / "terrain.asc").read_text().replace("648.", "640."))
    with pytest.raises(BadInput, match=r"terrain\.asc: is not as the run wrote it"):
        read_run(run)
