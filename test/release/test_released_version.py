"""What worked with the first release still works. test/data/released was written by that code."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from support.command import persistcov
from support.flights import PATIENCE, Flight, free_domain
from support.paths import ROOT
from support.public_surface import public_surface
from support.scorer import landings, read_run, score_run

from persistcov_ros import load_mission
from persistcov_ros.model.messages import Phase
from persistcov_ros.ros.network import dds_environment

RELEASED = ROOT / "test/data/released"


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_every_released_name_flag_field_topic_and_parameter_is_still_there():
    released = (RELEASED / "public_surface.txt").read_text().splitlines()
    assert sorted(set(released) - set(public_surface())) == []


@pytest.mark.parametrize("name", ["demo", "eventful", "from-files"])
def test_a_released_mission_file_means_what_it_meant(name):
    now = load_mission(RELEASED / f"config/{name}.yaml", [])
    then = load_mission(RELEASED / f"config/{name}.as-read.yaml", [])  # with every default written
    assert replace(now, planner=then.planner) == then  # the default planner is another one


@pytest.mark.usefixtures("first_patrol_only")
def test_the_released_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(RELEASED)
    exec((RELEASED / "example.py.txt").read_text(), {})
    said = capsys.readouterr().out
    assert re.match(r"The lifetimes need about \d vehicles", said)
    two, three = map(float, re.findall(r"criticality ([\d.]+), .* broken: none", said))
    assert 0 < three < two < 1


def run_released_client(flight):
    environment = flight.environment | dds_environment(lan=False)
    environment["PYTHONPATH"] = os.pathsep.join([str(ROOT), environment.get("PYTHONPATH", "")])
    # As after a colcon build: a client is built against the messages that the graph has.
    script = "from persistcov_ros.ros import interfaces as i; i.load(); exec(open(0).read())"
    command, client = [sys.executable, "-c", script], (RELEASED / "ros_client.py").read_bytes()
    return json.loads(
        subprocess.check_output(command, input=client, env=environment, timeout=PATIENCE)
    )


def test_report_opens_a_released_run_folder_and_finds_the_same_figures(tmp_path):
    run = shutil.copytree(RELEASED / "simulate", tmp_path / "run")
    (run / "summary.json").unlink()
    done = persistcov("report", run)
    assert done.returncode == 0, done.stderr
    assert "crane" in (run / "report.html").read_text()
    then, now = (json.loads((f / "summary.json").read_text()) for f in (RELEASED / "simulate", run))
    for key, value in then.items():
        kept = {k: now[key][k] for k in value} if isinstance(value, dict) else now[key]
        assert kept == value, key


@pytest.mark.graph
def test_an_interrupted_flight_of_the_released_version_goes_on_and_obeys_a_released_client(
    tmp_path,
):
    run = shutil.copytree(RELEASED / "fly", tmp_path / "run")
    tracks = (run / "tracks.csv").read_text()
    domain, reservation = free_domain()
    edit_json(run / "graph.json", domain=domain)
    edit_json(run / "clock.json", wall=time.time())  # as if the computer had just been restarted
    with reservation, Flight(run, tmp_path, "--resume", domain=domain) as flight:
        flight.wait_for_phases(Phase.READY, Phase.READY)  # built-in vehicles begin on their pads
        relaunch = flight.command("relaunch", "all")  # they take off by themselves if it is slow
        assert relaunch.returncode == 0 or "it is in the air" in relaunch.stderr
        status = flight.wait_for_phases(Phase.FLYING, Phase.FLYING)
        assert status.elapsed > float(tracks.splitlines()[-1].split(",")[0])
        assert run_released_client(flight) == {
            "accepted": [True, True, True],
            "phases": {"alpha": "flying", "bravo": "flying"},
            "cell": 4.0,
        }
        assert flight.land() == 0
    assert (run / "tracks.csv").read_text().startswith(tracks)
    assert score_run(run)["broken"] == []
    assert [landing.pad for landing in landings(*read_run(run))][-2:] == ["own", "own"]
