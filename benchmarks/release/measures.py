"""The measures. Each gives the rows of one version."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import graph
from benchmarks.growth import town
from benchmarks.harness import MISSIONS, table
from benchmarks.versions import RELEASE, ROOT, TODAY, Version, plain_text, released

Rows = dict[str, str]

_PLANT = MISSIONS / "plant.yaml"
_PROBE = sys.executable, Path(__file__).with_name("probe.py")
_SCORER = ROOT / "test" / "support" / "scorer.py"
_NODES = {"SystemManager": "System Manager", "PrioritizedPlanner": "planner", "Bridge": "bridge"}


class Size(NamedTuple):
    """What to fly in place of a measure's own length, and of its large fleet."""

    seconds: float | None = None
    vehicles: int | None = None


def _last_line(version: Version, *command: object) -> Any:
    done = subprocess.run(
        list(map(str, command)),
        cwd=version.root,
        env=version.environment,
        capture_output=True,
        text=True,
    )
    try:
        return json.loads(done.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        sys.exit(f"{version.name}: {command} ended with {done.returncode}:\n{done.stderr}")


def _children_cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def simulated(version: Version, mission: Path, seconds: float, *more: str) -> dict[str, Any]:
    """`simulate` from start-up to the written report, and the independent scorer's figures."""
    with tempfile.TemporaryDirectory() as folder:
        run, began, cpu = Path(folder, "run"), time.monotonic(), _children_cpu()
        flight = mission, "--duration", seconds, "--out", run, *more
        found = _last_line(version, *_PROBE, "simulate", *flight)
        found |= {"wall": time.monotonic() - began, "cpu": _children_cpu() - cpu}
        found["median"] = json.loads((run / "summary.json").read_text())["planning_ms"]["median"]
        found["cycles"] = (run / "planning.csv").read_text().count("\n") - 1
        score = sys.executable, _SCORER, run / "mission.yaml", run / "tracks.csv"
        return found | {"score": _last_line(TODAY, *score)}


def _times(run: dict[str, Any]) -> str:
    return f"{run['cpu']:.1f} s CPU, {run['wall']:.1f} s"


def _town_file(folder: str, vehicles: int, plots: int = 0, masts: int = 0) -> Path:
    file = Path(folder, "town.yaml")
    file.write_text(plain_text(town(vehicles, plots or vehicles, 5.0, masts)))
    return file


def _compile(version: Version) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _last_line(version, *_PROBE, "simulate", _PLANT, "--duration=1", f"--out={folder}/run")


def first_start(version: Version, _: Size) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        run, began = Path(folder, "run"), time.monotonic()
        command = [sys.executable, "-m", "persistcov_ros.cli", "simulate", _PLANT, "--out", run]
        environment = version.environment | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        with subprocess.Popen(command, cwd=version.root, env=environment) as process:
            while not (run / "tracks.csv").exists():
                if process.poll() is not None:
                    sys.exit(f"{version.name}: `simulate` ended before it flew.")
                time.sleep(0.05)
            wall, (_, own, _) = time.monotonic() - began, graph.node_usage(process.pid)
            cpu = _children_cpu()
            process.kill()
    return {
        "First `simulate` until it flies": f"{wall:.1f} s",
        "  CPU of the command itself": f"{own:.1f} s",
        "  CPU with its second process": f"{_children_cpu() - cpu:.1f} s",
    }


def hour(version: Version, size: Size) -> Rows:
    _compile(version)
    seconds = size.seconds or 3600.0
    default = simulated(version, _PLANT, seconds)
    same = (
        default if version != TODAY else simulated(version, _PLANT, seconds, "--planner=lookahead")
    )
    spread = default["median"] + 1000 * default["work"] / default["cycles"]
    return {
        f"{seconds / 60:.3g} min of plant, default planner": _times(default),
        "  of which the patrol's work between cycles": f"{default['work']:.1f} s",
        "  median cycle, with that spread over the cycles": f"{spread:.1f} ms",
        "  median cycle alone": f"{default['median']:.1f} ms",
        f"{seconds / 60:.3g} min of plant, lookahead": _times(same),
    }


def keep_out(version: Version, size: Size) -> Rows:
    rows, seconds = {}, size.seconds or 20.0
    for vehicles in (12, size.vehicles or 200):
        with tempfile.TemporaryDirectory() as folder:
            stalls = _last_line(version, *_PROBE, "keep-out", _town_file(folder, vehicles), seconds)
        for core, node in _NODES.items():
            what = f"Longest stall in {seconds:g} s after a keep-out, {vehicles} vehicles: {node}"
            rows[what] = f"{stalls[core]:.2f} s"
    return rows


def fleet(version: Version, size: Size) -> Rows:
    _compile(version)
    seconds, vehicles = size.seconds or 3600.0, size.vehicles or 200
    with tempfile.TemporaryDirectory() as folder:
        run = simulated(version, _town_file(folder, vehicles), seconds)
    return {
        f"{seconds / 60:.3g} min of {vehicles} vehicles in fast time": _times(run),
        "  of which the patrol's work between cycles": f"{run['work']:.1f} s",
        "  peak memory": f"{run['memory']:.0f} MB",
        "  worst criticality": f"{run['score']['worst_criticality']:.2f}",
        "  hard rules broken": ", ".join(run["score"]["broken"]) or "none",
    }


def tenfold(version: Version, size: Size) -> Rows:
    _compile(version)
    seconds = size.seconds or 300.0
    cases = {  # vehicles, plots, masts on each, seconds
        f"{seconds / 60:.3g} min of 4 vehicles on 4 plots": (4, 4, 0, seconds),
        "  10 times the area": (4, 40, 0, seconds),
        "  10 times the fleet and the area": (40, 40, 0, seconds),
        "  10 times the duration": (4, 4, 0, 10 * seconds),
        "  10 times the keep-outs": (4, 4, 9, seconds),
    }
    rows, base = {}, None
    for label, (*plan, flown) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            run = simulated(version, _town_file(folder, *plan), flown)
        base = base or run
        rows[label] = ", ".join(
            f"{run[key]:.0f} {unit} ({run[key] / base[key]:.1f} times)"
            for key, unit in (("cpu", "s CPU"), ("memory", "MB"))
        )
    return rows


def memory(version: Version, size: Size) -> Rows:
    _compile(version)
    totals = {}
    for vehicles in (2, 12):
        with graph.flying(town(vehicles, 12, 5.0), version) as flight:
            flight.wait(size.seconds or 60.0)
            totals[vehicles] = sum(used for _, _, used in flight.usage().nodes.values())
    return {
        "Ground station's memory with 12 vehicles": f"{totals[12]:.0f} MB",
        "  for each further vehicle, from 2": f"{(totals[12] - totals[2]) / 10:.1f} MB",
    }


def real_graph(version: Version, size: Size) -> Rows:
    _compile(version)
    seconds, vehicles = size.seconds or 1800.0, size.vehicles or 30
    what = f"{vehicles} vehicles on the real graph for {seconds / 60:.3g} min"
    try:
        with graph.flying(town(vehicles, vehicles, 5.0), version) as flight:
            watch = flight.watch(seconds)
    except graph.Failed as failure:
        return {what: str(failure).splitlines()[0]}
    return {
        what: f"{watch.fail_safes} heartbeats out of offboard",
        "  alerts": ", ".join(watch.alerts) or "none",
        "  longest gap between setpoints": f"{1000 * watch.gaps.max():.0f} ms",
        "  share of a core, all nodes": f"{sum(c[:, 0].sum() for c in watch.costs.values()):.0f} %",
    }


MEASURES: dict[str, Callable[[Version, Size], Rows]] = {
    "first-start": first_start,
    "hour": hour,
    "keep-out": keep_out,
    "tenfold": tenfold,
    "memory": memory,
    "fleet": fleet,
    "graph": real_graph,
}


def compare(measures: Sequence[str], size: Size, alone: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        release = None if alone else released(Path(folder, RELEASE))
        if not (release or alone):
            print(f"\nCommit {RELEASE} is not in this copy's git history, so it is not measured.")
        versions = [release, TODAY] if release else [TODAY]
        for name in measures:
            columns = [MEASURES[name](version, size) for version in versions]
            labels = dict.fromkeys(label for column in columns for label in column)
            rows = [[label, *(column.get(label, "") for column in columns)] for label in labels]
            title = f"{name}, with a load average of {os.getloadavg()[1]:.1f}"
            table(title, ["measure", *(version.name for version in versions)], rows)
