"""The whole graph on three real PX4 instances, judged on reported and on true positions."""

import csv
import json

import numpy as np
import pytest
import yaml
from support.flights import ros2_launch, running, vehicles_in_events
from support.real_px4 import px4_dir
from support.scorer import hard_rules, read_run, score_run
from support.sitl_flights import SIMULATORS, YARD, fly

from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.errors import BadInput
from persistcov_ros.sim.sitl.programs import Sitl

pytestmark = pytest.mark.px4

OUTAGE = 2.0  # s without a position


@pytest.fixture(params=SIMULATORS)
def simulator(request, tmp_path):
    sitl = Sitl(px4_dir(), load_mission(YARD), tmp_path)
    if request.param == "gazebo":
        try:
            sitl.check_gazebo()
        except BadInput as missing:
            pytest.skip(str(missing))
    return request.param


def rules_where_reported(run):
    """The scorer draws a straight line through a link's outage, in which the vehicle really stops,
    climbs and turns for home. Nothing was reported there, so only the true track can judge it."""
    mission, tracks = read_run(run)
    for name, track in tracks.items():
        outages = np.flatnonzero(np.diff(track[:, 0]) > OUTAGE)
        unknown = np.full((len(outages), 4), np.nan)
        unknown[:, 0] = track[outages, 0] + OUTAGE
        tracks[name] = np.insert(track, outages + 1, unknown, axis=0)
    return hard_rules(mission, tracks)


def judge(simulator, mission_file, run):
    """Asserts what holds for every flight, and gives each vehicle's kinds of event in order."""
    mission, last_places = fly(simulator, mission_file, run)
    reported, true = score_run(run), score_run(run / "truth", mission=run / "mission.yaml")
    violations, least = rules_where_reported(run)
    with open(run / "tracks.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["phase"] == "flying"]
    errors = np.array([float(row["tracking_error"]) for row in rows])
    heights = np.array([float(row["up"]) for row in rows]) - mission.altitude
    lines = (run / "events.jsonl").read_text().splitlines()
    events = [event for event in map(json.loads, lines) if event.get("vehicle")]
    kinds = {
        v.name: [e["kind"] for e in events if e["vehicle"] == v.name] for v in mission.vehicles
    }
    print(f"\nTracking error: mean {errors.mean():.2f} m, 99th percentile", end=" ")
    print(f"{np.percentile(errors, 99):.2f} m, worst {errors.max():.2f} m")
    summary = json.loads((run / "summary.json").read_text())
    pace = summary["duration_s"] / summary["wall_s"]
    print(f"PX4 ran at {pace:.2f} of real time")
    print(f"Height error: worst {np.abs(heights).max():.2f} m")
    print(f"Least separation: {least:.1f} m, truly {true['min_separation_m']:.1f} m")
    print(f"Mean criticality {reported['mean_criticality']}; events: {kinds}")

    assert (violations, true["broken"]) == ([], [])
    assert errors.max() < 1.5, "on a busy machine the instances fall out of step: see their pace"
    for spec in mission.vehicles:
        assert last_places[spec.name] == pytest.approx([*spec.home, 0.0], abs=2.0)
        assert not {"off_plan", "overridden", "launch_failed"} & set(kinds[spec.name])
    return reported, kinds


def only(kinds, *wanted):
    return [kind for kind in kinds if kind in wanted]


def test_three_vehicles_keep_the_watch_for_five_minutes_through_a_link_cut(simulator, tmp_path):
    verdict, kinds = judge(simulator, YARD, tmp_path / "run")
    story = "took_off", "link_lost", "link_restored", "landed"
    assert only(kinds["bravo"], *story) == list(story)
    assert only(kinds["alpha"], *story) == only(kinds["charlie"], *story) == ["took_off", "landed"]
    assert verdict["duration_s"] > 300
    assert verdict["never_seen_share"] < 0.02


def test_one_way_cuts_a_recall_and_a_relaunch(simulator, tmp_path):
    events = [
        {"at": 35, "lose_uplink": "alpha", "for": 2},
        {"at": 40, "remove_vehicle": "charlie"},
        {"at": 60, "lose_downlink": "bravo", "for": 10},
        {"at": 90, "lose_link": "alpha", "for": 60},
        {"at": 150, "relaunch": "charlie"},
    ]
    mission = yaml.safe_load(YARD.read_text()) | {"duration": 200, "events": events}
    (tmp_path / "faults.yaml").write_text(yaml.safe_dump(mission))
    _, kinds = judge(simulator, tmp_path / "faults.yaml", tmp_path / "run")
    cut = ["link_lost", "link_restored"]
    assert (only(kinds["alpha"], *cut), only(kinds["bravo"], *cut)) == (cut * 2, cut)
    assert only(kinds["charlie"], "took_off", "landed") == ["took_off", "landed"] * 2


def test_the_launch_file_flies_px4(simulator, tmp_path):
    run = tmp_path / "first run"
    arguments = {"vehicles": 1, "duration": "20s", "console": False, "px4_dir": px4_dir()}
    launch = ros2_launch(simulator, mission=YARD, out=run, **arguments)
    with running(launch, tmp_path / "launch.log") as flight:
        assert flight.wait(600) == 0
    assert vehicles_in_events(run, "took_off") == vehicles_in_events(run, "landed") == ["alpha"]
    assert score_run(run)["broken"] == []
