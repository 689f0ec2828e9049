import json
import os
import signal
import subprocess
import time

import pytest
from support.command import PERSISTCOV, persistcov
from support.flights import YARD, write_mission
from support.paths import MISSIONS

from persistcov_ros.cli.flight_options import mission_to_fly
from persistcov_ros.model.errors import BadInput

PLANT = MISSIONS / "plant.yaml"
PAPER = "--planner", "paper"  # where any will do: it has no patrol to search for


def plant_with(tmp_path, text="", **replacements):
    mission = PLANT.read_text() + text
    for old, new in replacements.values():
        mission = mission.replace(old, new)
    (tmp_path / "mission.yaml").write_text(mission)
    return tmp_path / "mission.yaml"


def test_a_seed_repeats_to_the_byte_from_one_process_to_the_next(tmp_path):
    """A mixed fleet and two lifetimes, so that the patrol's search has to divide the site."""
    gate = {"name": "gate", "lifetime": 60, "circle": {"center": [10, 40], "radius": 8}}
    mission = write_mission(
        tmp_path,
        zones=[*YARD["zones"], gate],
        keep_out=[{"name": "mast", "circle": {"center": [50, 30], "radius": 4}}],
        vehicles=[*YARD["vehicles"], {"name": "slow", "home": [45, -15], "max_speed": 3}],
        wind={"east": 1, "gusts": 0.5},
        events=[{"at": 30, "lose_link": "alpha", "for": 5}, {"at": 40, "kill_planner": 3}],
    )
    tracks = []
    for run, seed in enumerate([7, 7, 8]):
        out, env = tmp_path / str(run), os.environ | {"PYTHONHASHSEED": str(run)}
        done = persistcov(
            "simulate", mission, "--duration", "1min", "--seed", seed, "--out", out, env=env
        )
        assert done.returncode == 0 and "No hard rule was broken" in done.stdout, done.stderr
        tracks.append((out / "tracks.csv").read_bytes())
    assert tracks[0] == tracks[1] != tracks[2]
    again = persistcov("simulate", mission, "--out", out)
    assert again.returncode == 2 and "never written over" in again.stderr
    assert (out / "tracks.csv").read_bytes() == tracks[2]


def test_a_broken_hard_rule_gives_exit_status_1(tmp_path):
    pilot = "events: [{at: 25, pilot_takes_over: alpha, by: [0, -8], for: 30}]\n"
    options = *PAPER, "--vehicles", 1, "--duration", 60, "--out", tmp_path / "run"
    done = persistcov("simulate", plant_with(tmp_path, pilot), *options)
    assert done.returncode == 1 and "airspace" in done.stdout


def test_a_fleet_that_cannot_start_is_bad_input_and_leaves_no_folder(tmp_path):
    mission = plant_with(tmp_path, short=("radius: 15}", "radius: 15, endurance: 100 s}"))
    done = persistcov("simulate", mission, *PAPER, "--out", tmp_path / "run")
    assert done.returncode == 2 and "mission.yaml" in done.stderr
    assert "Traceback" not in done.stderr and not (tmp_path / "run").exists()


def test_ctrl_c_keeps_the_flight_so_far(tmp_path):
    run = tmp_path / "run"
    command = [*PERSISTCOV, "simulate", str(PLANT), *PAPER, "--duration", "10h", "--out", str(run)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        tracks = run / "tracks.csv"
        while process.poll() is None and not (tracks.exists() and tracks.stat().st_size > 9999):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Interrupted" in errors and "Traceback" not in errors
    assert json.loads((run / "summary.json").read_text())["duration_s"] > 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("soon", None, None), "--duration: "),
        (("0", None, None), "above zero"),
        ((None, 0, None), "allows 1 to 4"),
        ((None, 5, None), "allows 1 to 4"),
        ((None, None, "best"), "choose patrol, lookahead or paper"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(BadInput, match=words):
        mission_to_fly(PLANT, *options)


def test_events_of_vehicles_that_are_left_out_are_left_out_too():
    mission = mission_to_fly(MISSIONS / "eventful.yaml", "2 min", 1, "paper")
    assert [event.at / 60 for event in mission.events] == [3, 8, 10, 12]
    assert (mission.duration, mission.planner.name, len(mission.vehicles)) == (120, "paper", 1)
