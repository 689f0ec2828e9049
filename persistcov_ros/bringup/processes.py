"""Child processes that are started again when they die, and that never outlive their parent."""

from __future__ import annotations

import math
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from persistcov_ros.bringup.fork_server import Copy, ForkServer
from persistcov_ros.ros.clock.sync import steady

_FIRST_DELAY = 0.2  # s before a restart; it doubles while the process keeps exiting early
_LONGEST_DELAY = 5.0
_EARLY_EXIT = 20.0  # s after its start

# Asks Linux for SIGKILL when the parent dies, then becomes the command. It is a program of its
# own because running Python between fork and exec is not safe in a parent that has threads.
_DIE_WITH_PARENT = """
import ctypes, os, signal, sys
ctypes.CDLL(None).prctl(1, signal.SIGKILL)
if os.getppid() == int(sys.argv[1]):
    os.execvp(sys.argv[2], sys.argv[2:])
"""


class Process:
    """A child process that `poll` restarts when it has ended.

    Start it from the main thread: Linux ties a child to the thread that made it.
    """

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        log: Path,
        folder: Path | None = None,
        forks: ForkServer | None = None,
    ) -> None:
        """With `forks` it is a copy of that server, for as long as that works."""
        self._forks = forks
        self._command, self._environment = command, environment
        self._folder, self._log = folder, log
        self._child: subprocess.Popen[bytes] | Copy | None = None
        self._started = -math.inf
        self._start_at = -math.inf
        self._continue_at = math.inf
        self.failures = 0  # early exits in a row
        self.poll()

    def poll(self) -> int | None:
        """Its exit status, once, if it has ended by itself. A later poll starts it again."""
        now = steady()
        if self._child is None:
            if now >= self._start_at and not (self._forks and self._forks.is_loading):
                self._start()
            return None
        if now >= self._continue_at:
            self._continue_at = math.inf
            self._signal(signal.SIGCONT)
        status = self._child.poll()
        if status is not None:
            self._child = None
            self.failures = self.failures + 1 if now - self._started < _EARLY_EXIT else 1
            self._start_at = now + min(
                _FIRST_DELAY * 2 ** min(self.failures - 1, 9), _LONGEST_DELAY
            )
        return status

    def kill_for(self, seconds: float) -> None:
        self._wait_or_kill(0.0)
        self._start_at = steady() + seconds

    def freeze_for(self, seconds: float) -> None:
        self._signal(signal.SIGSTOP)
        self._continue_at = steady() + seconds

    def _start(self) -> None:
        wrapper = [sys.executable, "-I", "-S", "-c", _DIE_WITH_PARENT, str(os.getpid())]
        with _open_log(self._log) as output:
            copy = self._forks.fork(self._command, output) if self._forks else None
            self._child = copy or subprocess.Popen(
                [*wrapper, *self._command],
                env={**os.environ, **self._environment},
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # a Ctrl-C is for the parent, which lands the fleet first
            )
        self._started = steady()

    def _signal(self, number: int) -> None:
        if self._child:
            with suppress(ProcessLookupError):
                os.killpg(self._child.pid, number)

    def _wait_or_kill(self, timeout: float) -> None:
        if self._child:
            try:
                self._child.wait(timeout)
            except subprocess.TimeoutExpired:
                self._signal(signal.SIGKILL)
                self._child.wait()
            self._child = None


def end_all(processes: Iterable[Process], timeout: float = 3.0) -> None:
    processes = list(processes)
    for process in processes:
        process._signal(signal.SIGTERM)
        process._signal(signal.SIGCONT)
    deadline = steady() + timeout
    for process in processes:
        process._wait_or_kill(max(deadline - steady(), 0.0))


def _open_log(path: Path) -> BinaryIO:
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)  # the console's token is in there
        return path.open("ab")
    except OSError:  # a full disk must not keep a node from starting
        return open(os.devnull, "wb")
