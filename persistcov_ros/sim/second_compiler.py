"""At a first start, a second process compiles the patrol's kernels while this one does the rest.

They come back through the cache. Run as a program, this file is that process.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import persistcov_ros
from persistcov_ros.kernels.progress import on_compiling
from persistcov_ros.model.mission import Mission
from persistcov_ros.planning.warm_up import warm_up


def warm_up_on_two_cores(mission: Mission) -> None:
    """As `warm_up`, which does all the work itself if the second process fails."""
    with ExitStack() as stack:
        may_start = mission.planner.name == "patrol" and _has_a_core_to_spare()

        def start(_: str) -> None:
            nonlocal may_start
            if may_start:
                may_start = False
                with suppress(OSError):
                    stack.callback(stack.enter_context(_started(mission)).kill)

        with on_compiling(start):
            warm_up(mission)


def _has_a_core_to_spare() -> bool:
    """The two do some of the work twice, so on a busy machine they take longer than one."""
    cores = os.cpu_count() or 1
    return cores > 1 and os.getloadavg()[0] < cores - 0.5


def _started(mission: Mission) -> subprocess.Popen[bytes]:
    with tempfile.TemporaryFile() as given:
        pickle.dump(replace(mission, terrain=None, events=()), given)
        given.seek(0)
        return subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(persistcov_ros.__file__).parents[1],  # so that it finds this very package
            stdin=given,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


if __name__ == "__main__":
    warm_up(pickle.load(sys.stdin.buffer), only_strategy=True)
