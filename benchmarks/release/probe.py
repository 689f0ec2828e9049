"""Runs inside either version, and prints what it has measured as a last line of JSON.

`probe.py simulate ARGUMENTS...` is that command. `probe.py keep-out MISSION SECONDS` adds one in
flight. It imports only what both versions have, and all its times are CPU times.
"""

from __future__ import annotations

import atexit
import gc
import json
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

_FLYING_BY = 30.0  # s
_CRANE = (420.0, 370.0), 40.0  # in the second row of a town's plots, clear of the pads


def _timed(owner: type, name: str, note: Callable[[float], object]) -> None:
    if method := getattr(owner, name, None):

        def timed(*arguments: Any) -> Any:
            began = time.thread_time()
            result = method(*arguments)
            note(time.thread_time() - began)
            return result

        setattr(owner, name, timed)


def _simulate() -> None:
    time.perf_counter = time.thread_time  # which the planner times its cycles by
    from persistcov_ros.cli.main import main
    from persistcov_ros.planning.cycle import Cycle

    work: list[float] = []
    _timed(Cycle, "work", work.append)

    def report() -> None:
        # The peak that a parent is told would include the parent's own.
        peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        print(json.dumps({"work": sum(work), "memory": int(peak) / 1000}))

    atexit.register(report)
    main()


def _keep_out(path: str, seconds: float) -> None:
    from persistcov_ros import load_mission
    from persistcov_ros.model.requests import Role, SetArea
    from persistcov_ros.model.site import Area
    from persistcov_ros.sim import fast_time, world

    mission = load_mission(path)
    (getattr(fast_time, "warm_up_on_two_cores", None) or fast_time.warm_up)(mission)
    flight = world.World(mission)
    gc.freeze()  # as the nodes do
    while flight.now < _FLYING_BY:
        flight.tick()
    longest: dict[str, float] = defaultdict(float)

    def note(node: str, took: float) -> None:
        longest[node] = max(longest[node], took)

    for core in (world.SystemManager, world.PrioritizedPlanner, world.Bridge):
        for name in ("receive", "step", "handle"):
            _timed(core, name, partial(note, core.__name__))
    reply = flight.request(SetArea(Role.KEEP_OUT, Area.circle("crane", *_CRANE), 30.0))
    assert reply.accepted, reply.reason
    flight.tick()
    _forget_ways_home()
    while flight.now < _FLYING_BY + seconds:
        flight.tick()
    print(json.dumps(longest))


def _forget_ways_home() -> None:
    """In one process the bridges would otherwise find the System Manager's work done for them."""
    for name, module in list(sys.modules.items()):
        if name.startswith("persistcov_ros.feasibility"):
            for value in vars(module).values():
                if hasattr(value, "cache_clear") and value.__module__ == name:
                    value.cache_clear()


if __name__ == "__main__":
    if sys.argv[1] == "keep-out":
        _keep_out(sys.argv[2], float(sys.argv[3]))
    else:
        _simulate()
