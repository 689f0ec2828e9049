import csv
import errno
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from support.command import PERSISTCOV
from support.paths import MISSIONS, ROOT
from support.run_folders import START, YARD, fly, record, roster, weaving
from support.scorer import score_run

from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import CycleReport, Event, Level, SiteMap
from persistcov_ros.model.requests import AddVehicle, RemoveArea, Role, SetArea
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.model.site import Area
from persistcov_ros.record.results import finish_run
from persistcov_ros.record.store import disk
from persistcov_ros.record.store.checkpoint import read_checkpoint
from persistcov_ros.record.store.new_run import new_run_path
from persistcov_ros.record.store.reader import read_run
from persistcov_ros.record.store.writer import RunWriter
from persistcov_ros.scoring.history import edited

CRANE = SetArea(Role.KEEP_OUT, Area.circle("crane", (50, 50), 20), clear_within=7)


@contextmanager
def disk_full_at(size):
    """The kernel itself cuts a write short, then refuses the next."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("warmup", [0, 60])
def test_the_summary_agrees_with_the_scorer_through_changes_of_map_and_fleet(tmp_path, warmup):
    writer = record(tmp_path, 80)
    echo = replace(YARD.vehicles[0], name="echo", home=(60.0, -20.0))
    writer.write(roster(YARD, echo))
    writer.write(CRANE)
    writer.write(SiteMap(2, edited(YARD.site, CRANE)))
    grown = replace(YARD, vehicles=(*YARD.vehicles, echo))
    fly(writer, 80, 240, grown, lambda k, t: weaving(k, t) if k < 2 else (100.5, 20.5, 30))
    summary, verdict = finish_run(writer, warmup=warmup), score_run(tmp_path, warmup=warmup)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert "airspace" in summary["broken"]
    assert sorted(summary["broken"]) == verdict.pop("broken")
    assert len(verdict.keys() & summary.keys()) >= 8
    for key in verdict.keys() & summary.keys():
        assert summary[key] == pytest.approx(verdict[key], rel=2e-3, abs=1e-4), key
    assert summary["map_in_force"]["mean_criticality"] != summary["mean_criticality"]


def test_what_is_written_is_read_back(tmp_path):
    writer = RunWriter(tmp_path, YARD)
    writer.write(Event(START - 4, Level.INFO, "ready", "Before the start."))
    writer.write(roster(YARD))
    writer.track(0.0, "alpha", (1.0, -2.0004, 3.0))
    writer.track(0.2, "alpha", (float("nan"), 0.0, 0.0))
    writer.write(Event(START + 2, Level.WARN, "link_lost", "Two\nlines, é.", "alpha"))
    for ms in (1.0, 2.0, 9.0):
        writer.write(CycleReport("alpha", START + ms, 0.25, 0.5, ms, 7))
    summary, run = finish_run(writer, wall_s=1.5), read_run(tmp_path)
    assert (tmp_path / "tracks.csv").read_text().splitlines() == [
        "t,vehicle,east,north,up,phase,battery,tracking_error,confirmed",
        "0.000,alpha,1.000,-2.000,3.000,,nan,nan,1",
    ]
    assert [(e.stamp, e.text) for e in run.events] == [
        (-4, "Before the start."),
        (2, "Two\nlines, é."),
    ]
    assert summary["planning_ms"] == {"median": 2.0, "p99": 8.86, "max": 9.0}
    assert (summary["wall_s"], summary["complete"]) == (1.5, True)


def test_operator_changes_join_the_mission_and_scripted_ones_are_not_doubled(tmp_path):
    mission = replace(YARD, events=(ScriptedEvent(10.0, CRANE),))
    echo = replace(YARD.vehicles[0], name="echo", home=(60.0, -20.0))
    writer = record(tmp_path, 10, mission)
    writer.write(SiteMap(2, edited(YARD.site, CRANE)))
    fly(writer, 10, 20)
    writer.write(SiteMap(3, YARD.site))
    writer.write(roster(YARD, echo))
    expected = [CRANE, RemoveArea(Role.KEEP_OUT, "crane"), AddVehicle(echo)]
    assert [change.what for change in read_run(tmp_path).changes] == expected
    flown = load_mission(tmp_path / "mission.yaml")
    assert [type(event.what) for event in flown.events] == [SetArea, RemoveArea, AddVehicle]
    finish_run(writer, report=False)


def test_the_mission_as_flown_has_scripted_changes_only_if_and_when_they_were_made(tmp_path):
    echo = replace(YARD.vehicles[0], name="echo", home=(60.0, -20.0))
    wall = SetArea(Role.KEEP_OUT, Area.circle("wall", (150, 50), 60), clear_within=0)
    script = [
        (5.0, wall),  # refused
        (6.0, AddVehicle(echo)),  # refused
        (8.0, Fault(FaultKind.LOSE_LINK, "echo", 5.0)),
        (10.0, CRANE),  # made at 40 s, when the System Manager is back
        (90.0, RemoveArea(Role.KEEP_OUT, "wall")),
        (90.0, RemoveArea(Role.KEEP_OUT, "crane")),
    ]
    mission = replace(YARD, events=tuple(ScriptedEvent(*event) for event in script))
    writer = record(tmp_path, 40.2, mission, lambda k, t: (100 + 50 * k, 50, 30))
    writer.write(CRANE)
    writer.write(SiteMap(2, edited(YARD.site, CRANE)))
    summary = finish_run(writer, report=False)
    flown = load_mission(tmp_path / "mission.yaml").events
    assert [(event.at, event.what) for event in flown] == [(40, CRANE), script[-1]]
    assert summary["complete"] and summary["broken"] == score_run(tmp_path)["broken"] == []


def test_a_disk_that_is_full_from_the_start_is_refused_in_words(tmp_path):
    command = [*PERSISTCOV, "simulate", MISSIONS / "plant.yaml", "--out", tmp_path / "run"]
    command += ["--planner", "paper"]
    limited = ["sh", "-c", 'ulimit -f 0 && exec "$@"', "sh", *command]
    # coverage.py cannot write its own data then either.
    env = {key: value for key, value in os.environ.items() if not key.startswith("COVERAGE_")}
    done = subprocess.run(limited, capture_output=True, text=True, env=env)
    assert done.returncode and "cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.glob("run/*"))


def test_a_folder_that_holds_anything_is_refused_untouched(tmp_path):
    finish_run(record(tmp_path / "run", 1))
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "mine.txt").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for path, resume in [("run", False), ("notes", False), ("notes", True), ("notes/mine.txt", 0)]:
        with pytest.raises(BadInput, match="never written over"):
            RunWriter(tmp_path / path, YARD, resume=resume)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_default_path_is_new_and_stays_in_its_parent(tmp_path):
    first = new_run_path("../a b", tmp_path)
    first.mkdir()
    assert first.parent == tmp_path
    assert not new_run_path("../a b", tmp_path).exists()


def test_two_flights_cannot_share_a_run(tmp_path):
    writer = record(tmp_path, 1)
    with pytest.raises(BadInput, match="another flight"):
        RunWriter(tmp_path, YARD, resume=True)
    finish_run(writer, report=False)


def test_a_kill_loses_under_a_second_and_a_resumed_run_appends(tmp_path):
    script = (
        "import os, sys, numpy; from support.run_folders import record\n"
        "writer = record(sys.argv[1], 10)\n"
        "writer.checkpoint({'order': 'hold'}, numpy.arange(3.0))\n"
        "from support.run_folders import fly; fly(writer, 10, 30); os.kill(os.getpid(), 9)"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT / "test")
    assert done.returncode == -signal.SIGKILL
    with (tmp_path / "tracks.csv").open("a") as file:
        file.write("30.000,alpha,1.000,2.000,3")
    killed = read_run(tmp_path)
    assert 29 <= killed.tracks.duration < 30
    assert not killed.manifest.closed
    state, ages = read_checkpoint(tmp_path)
    assert (state, ages.tolist()) == ({"order": "hold"}, [0, 1, 2])

    assert finish_run(record(tmp_path, 40, since=32, resume=True))["complete"]
    resumed = read_run(tmp_path)
    assert resumed.damage == []
    assert len(resumed.samples["alpha"]) == len(killed.samples["alpha"]) + 40


def test_a_disk_that_fills_and_is_freed_loses_nothing(tmp_path):
    writer = record(tmp_path, 5)
    writer.checkpoint({"n": 1}, np.zeros(10))
    with disk_full_at(10_000):
        fly(writer, 5, 60)
        writer.checkpoint({"n": 2}, np.zeros(10_000))
    assert [(e.level, e.kind) for e in writer.alerts(0)] == [(Level.ERROR, "recording_failed")]
    assert writer.alerts(1) == []
    assert (tmp_path / "tracks.csv").read_bytes().endswith(b"nan,1\n")
    assert read_checkpoint(tmp_path)[0] == {"n": 1}
    assert not list(tmp_path.glob(".*"))

    writer.checkpoint({"n": 3}, np.zeros(10))
    assert [event.kind for event in writer.alerts(2)] == ["recording_resumed"]
    assert finish_run(writer)["complete"]
    assert len(read_run(tmp_path).samples["bravo"]) == 300


def test_a_disk_that_stays_full_costs_bounded_memory_and_the_summary_says_so(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    writer = record(tmp_path, 20)
    monkeypatch.setattr(disk, "BACKLOG", 20_000)
    monkeypatch.setattr(disk.Path, "write_bytes", refuse)
    with disk_full_at(10_000):
        tracemalloc.start()
        fly(writer, 20, 1000)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    with monkeypatch.context() as patch:
        patch.setattr(disk.os, "write", refuse)
        summary = finish_run(writer)
    assert held < 100_000
    assert not summary["complete"]
    assert "No space left" in summary["problem"]
    assert summary["duration_s"] >= 19


def test_a_folder_deleted_in_flight_does_not_stop_it(tmp_path):
    writer = record(tmp_path / "run", 5)
    shutil.rmtree(tmp_path / "run")
    writer.checkpoint({}, np.zeros(1))
    assert writer.alerts(0)[0].kind == "recording_failed"
    assert "not a run folder" in finish_run(writer)["problem"]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=SUM(A1)", 'a,"b"']
    vehicles = tuple(replace(v, name=n) for v, n in zip(YARD.vehicles, names, strict=True))
    mission = replace(YARD, vehicles=vehicles)
    assert finish_run(record(tmp_path, 1, mission))["vehicles"] == 2
    with (tmp_path / "tracks.csv").open() as file:
        assert {row["vehicle"] for row in csv.DictReader(file)} == {"'=SUM(A1)", 'a,"b"'}


def test_a_newer_format_or_a_damaged_checkpoint_is_bad_input(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 2}')
    with pytest.raises(BadInput, match="format 2"):
        read_run(tmp_path)
    assert read_checkpoint(tmp_path) is None
    (tmp_path / "checkpoint.npz").write_bytes(b"PK\3\4")
    with pytest.raises(BadInput, match="damaged"):
        read_checkpoint(tmp_path)
