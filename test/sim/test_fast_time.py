"""`simulate` from Python, judged by the independent scorer."""

import csv
from dataclasses import replace

import pytest
from support.paths import MISSIONS
from support.scorer import score_run

from benchmarks.campaign.scenario import arena
from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.sim import fast_time
from persistcov_ros.sim.fast_time import run_length, simulate


@pytest.mark.parametrize("ideal", [False, True], ids=["real", "ideal"])
@pytest.mark.parametrize("name", ["paper-small", "paper-big", "plant", "passage", "crowded"])
def test_the_scorer_passes_each_mission_and_the_summary_agrees(name, ideal, tmp_path):
    mission = replace(load_mission(MISSIONS / f"{name}.yaml"), duration=100.0)
    summary = simulate(mission, tmp_path / "run", ideal=ideal).summary
    verdict = score_run(tmp_path / "run", MISSIONS / f"{name}.yaml", limits=ideal)
    assert verdict["broken"] == summary["broken"] == []
    assert verdict["duration_s"] == 100.0 and verdict["never_seen_share"] < 0.95
    for key in ("mean_criticality", "expired_share", "min_separation_m", "stopped_share"):
        assert summary[key] == pytest.approx(verdict[key], rel=0.02, abs=1e-4)


def test_the_eventful_day_passes_the_scorer_and_logs_each_event(tmp_path):
    mission = load_mission(MISSIONS / "eventful.yaml")
    mission = replace(mission, duration=1230.0, planner=replace(mission.planner, name="paper"))
    result = simulate(mission, tmp_path / "run", seed=3)
    told = [(round(event.stamp / 60), event.kind, event.vehicle) for event in result.events]
    for expected in [
        (3, "planner_silent", ""),
        (4, "planner_back", ""),
        (6, "recall", "bravo"),
        (8, "keep_out_added", ""),
        (10, "link_lost", "alpha"),
        (12, "vehicle_added", "echo"),
        (15, "link_lost", "charlie"),
        (20, "link_restored", "charlie"),
    ]:
        assert expected in told
    assert len((tmp_path / "run/events.jsonl").read_text().splitlines()) == len(told)
    assert score_run(tmp_path / "run", mission=MISSIONS / "eventful.yaml")["broken"] == []


def test_tracks_are_true_positions_at_5_hz_also_while_a_link_is_down(tmp_path):
    cut = ScriptedEvent(25.0, Fault(FaultKind.LOSE_LINK, "uav1", 60.0))
    simulate(replace(arena(1), duration=40.0, events=(cut,)), tmp_path / "run")
    with (tmp_path / "run/tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["t"] for row in rows] == [f"{k / 5:.3f}" for k in range(201)]
    assert [rows[0][key] for key in ("east", "north", "up")] == ["10.000", "10.000", "0.000"]
    assert len({row["east"] for row in rows if row["phase"] == "lost"}) > 20


def test_a_run_ends_when_a_scripted_land_all_is_over():
    landing = ScriptedEvent(30.0, Direct(Action.LAND_ALL))
    result = simulate(replace(arena(2), events=(landing,)))
    assert result.completed and 60 < result.summary["duration_s"] < 130
    assert result.events[-1].kind == "landed"


def test_a_watcher_can_end_the_run():
    result = simulate(arena(1), watch=lambda status: status.elapsed >= 20.0)
    assert not result.completed and result.summary["duration_s"] == pytest.approx(20, abs=1)


def test_a_folder_that_is_taken_is_refused_before_anything_is_compiled(tmp_path, monkeypatch):
    (tmp_path / "notes.txt").touch()
    monkeypatch.setattr(fast_time, "warm_up_on_two_cores", lambda _: pytest.fail("it compiles"))
    for taken in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(BadInput, match="never written over"):
            simulate(arena(1), taken)


def test_a_mission_with_no_duration_outlasts_its_events():
    assert run_length(arena()) == 600
    assert run_length(load_mission(MISSIONS / "eventful.yaml")) == 25 * 60
