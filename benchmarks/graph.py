"""The real graph under `persistcov fly --sim`: setpoint gaps, each node's cost, and DDS traffic.

Each flight has a network namespace of its own, so all that crosses its loopback is its own.
"""

from __future__ import annotations

import json
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.growth import town
from benchmarks.harness import Options, table
from benchmarks.versions import TODAY, Version, plain_text
from persistcov_ros.coverage.grid import Layout
from persistcov_ros.mavlink.tlog import read_tlog
from persistcov_ros.mavlink.wire import AUTOPILOT, Codec, mavlink
from persistcov_ros.model.mission import Mission
from persistcov_ros.px4.modes import FlightMode

_ALONE = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
_ENDS_WITH_US = ["setpriv", "--pdeathsig", "KILL"]  # also if the benchmark is killed
_PATIENCE = 600.0  # s for the fleet to take off, or to land
_LONGEST_GAP = 0.2  # s


class Failed(Exception):
    """The flight did not get as far as being measured."""


@dataclass(frozen=True)
class Watch:
    """A stretch of a flight with the whole fleet up."""

    costs: dict[str, np.ndarray]  # by node, a row a process: % of a core, MB before and after
    gaps: np.ndarray  # s between setpoints
    fail_safes: int  # heartbeats that were not in offboard
    alerts: Counter[str]


@dataclass(frozen=True)
class Usage:
    """What a flight's processes have used so far."""

    at: float  # Unix time, as in a .tlog
    nodes: dict[int, tuple[str, float, float]]  # by process id: name, CPU seconds, MB


class Graph:
    """A running `persistcov fly`, seen through its processes and its run folder."""

    def __init__(self, process: subprocess.Popen[bytes], run: Path) -> None:
        self._process, self.run = process, run

    def events(self) -> list[dict[str, str]]:
        path = self.run / "events.jsonl"
        return list(map(json.loads, path.read_text().split("\n")[:-1])) if path.exists() else []

    def wait(self, seconds: float) -> None:
        try:
            status = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return
        raise Failed(f"The flight ended with {status}:\n{self.run.with_suffix('.log').read_text()}")

    def wait_for_take_off(self, vehicles: int) -> None:
        deadline = time.monotonic() + _PATIENCE
        while sum(event["kind"] == "took_off" for event in self.events()) < vehicles:
            if time.monotonic() > deadline:
                raise Failed(f"The fleet never took off:\n{self.events()[-5:]}")
            self.wait(1.0)

    def watch(self, seconds: float) -> Watch:
        before = self.usage()
        self.wait(seconds)
        after = self.usage()
        self.wait(1.0)  # for the .tlogs to be written
        alerts = Counter(event["kind"] for event in self.events() if event["level"] != "info")
        return Watch(_costs(before, after), *_links(self.run, before, after), alerts)

    def dds_bytes(self, seconds: float) -> dict[str, int]:
        inside = ["nsenter", f"--target={self._process.pid}", "--user", "--net"]
        meter = [sys.executable, str(Path(__file__).with_name("dds_meter.py")), str(seconds)]
        return json.loads(subprocess.check_output([*inside, "--preserve-credentials", *meter]))

    def land(self) -> int:
        self._process.send_signal(signal.SIGINT)
        return self._process.wait(_PATIENCE)

    def usage(self) -> Usage:
        pid = self._process.pid
        children = map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
        return Usage(time.time(), {p: node_usage(p) for p in (pid, *children)})


def node_usage(pid: int) -> tuple[str, float, float]:
    """The memory is its proportional set: a page that n processes share counts 1/n for each."""
    module = Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " ").split(" -m ")[1].split()[0]
    name = {"persistcov_ros.cli": "supervisor", "persistcov_ros.console.node": "console"}
    stat = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu = (int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK")
    memory = int(re.findall(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[0]) / 1e3
    return name.get(module, module.rpartition(".")[2]), cpu, memory


@contextmanager
def flying(mission: Mission, version: Version = TODAY) -> Iterator[Graph]:
    """From when the whole fleet is up. `mission` is a `town`."""
    with tempfile.TemporaryDirectory() as folder:
        file, run = Path(folder, "mission.yaml"), Path(folder, "run")
        file.write_text(plain_text(mission))
        fly = [sys.executable, "-m", "persistcov_ros.cli", "fly", str(file), "--sim"]
        path = f"{os.environ['PATH']}:/usr/sbin"
        with run.with_suffix(".log").open("w") as log:
            process = subprocess.Popen(
                [*_ALONE, *_ENDS_WITH_US, *fly, "--duration", "24h", "--out", str(run)],
                cwd=version.root,
                env=version.environment | {"PATH": path, "ROS_DOMAIN_ID": "0"},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            graph = Graph(process, run)
            graph.wait_for_take_off(len(mission.vehicles))
            yield graph
        finally:
            process.kill()  # its nodes end with it
            process.wait()
            time.sleep(0.5)


def _links(run: Path, before: Usage, after: Usage) -> tuple[np.ndarray, int]:
    """The gaps between setpoints, and how many heartbeats were not in offboard."""
    gaps, fail_safes, codec = [], 0, Codec(0, 0)
    for log in (run / "mavlink").glob("*.tlog"):
        sent = [before.at]
        for at, frame in read_tlog(log):
            if before.at <= at <= after.at:
                if frame.id == mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED:
                    sent.append(at)
                elif frame.id == mavlink.MAVLINK_MSG_ID_HEARTBEAT and frame.component == AUTOPILOT:
                    fail_safes += codec.decode(frame).custom_mode != FlightMode.OFFBOARD
        gaps.append(np.diff([*sent, after.at]))
    return np.concatenate(gaps), fail_safes


def _costs(before: Usage, after: Usage) -> dict[str, np.ndarray]:
    """For each kind of node, a row a process: per cent of a core, and MB before and after."""
    rows = defaultdict(list)
    for pid, (name, cpu, memory) in after.nodes.items():
        if pid not in before.nodes:
            raise Failed(f"The node {name} was restarted in flight.")
        _, cpu_before, memory_before = before.nodes[pid]
        rows[name].append(
            [100 * (cpu - cpu_before) / (after.at - before.at), memory_before, memory]
        )
    return {name: np.array(values) for name, values in rows.items()}


def _print_watch(title: str, watch: Watch) -> None:
    rows, gaps = [], watch.gaps
    for name, costs in watch.costs.items():
        load, *memory = costs.mean(axis=0)
        rows.append([name, len(costs), f"{load:.1f}", *(f"{size:.0f}" for size in memory)])
    table(title, ["node", "processes", "% of a core, each", "MB at first", "MB at the end"], rows)
    late = int((gaps > _LONGEST_GAP).sum())
    shown = ", ".join(f"{1000 * np.percentile(gaps, p):.0f}" for p in (50, 99.9, 100))
    print(f"\nSetpoint gaps in ms (median, 99.9th percentile, longest): {shown}")
    print(f"Gaps over 200 ms: {late} of {len(gaps):,}")
    print(f"Heartbeats out of offboard: {watch.fail_safes}")


def endurance(vehicles: int, seconds: float) -> None:
    with flying(town(vehicles, vehicles, 5.0)) as graph:
        _print_watch(f"{vehicles} vehicles for {seconds / 60:g} min", graph.watch(seconds))
        status = graph.land()
        alerts = Counter(event["kind"] for event in graph.events() if event["level"] != "info")
        summary = json.loads((graph.run / "summary.json").read_text())
    print(f"Alerts: {dict(alerts) or 'none'}. Exit status {status}.")
    print(f"Least separation {summary['min_separation_m']} m; planning {summary['planning_ms']} ms")


def traffic(cases: list[tuple[int, int, float]], seconds: float) -> None:
    rows, nodes = [], ("system_manager", "prioritized_planner", "bridge")
    for case in cases:
        mission = town(*case)
        with flying(mission) as graph:
            before, dds, after = graph.usage(), graph.dds_bytes(seconds), graph.usage()
        rates = (f"{size / seconds / 1000:.0f}" for size in dds.values())
        cells = math.prod(Layout.covering(mission.site.boundary, mission.site.cell_size).shape)
        costs = _costs(before, after)
        loads = (f"{costs[name][:, 0].mean():.1f}" for name in nodes)
        rows.append([len(mission.vehicles), f"{cells:,}", *rates, *loads])
    header = ["vehicles", "cells", "data", "discovery", "System Manager", "planner", "each bridge"]
    table("DDS in kB/s, and per cent of a core", header, rows)


def run(options: Options) -> None:
    fleets = [(vehicles, 12, 5.0) for vehicles in (3, 6, 12)]
    maps = [(3, 12, 5.0 / math.sqrt(10))]
    traffic(*options.size((fleets + maps, 30.0), ([(1, 1, 5.0)], 3.0)))
    if not options.quick:
        endurance(12, 1800.0)
