"""Forking a process in which ROS 2's tracer, LTTng, is loaded.

It starts threads as soon as rclpy is imported. Its header `lttng/ust-fork.h` has the three calls
that keep its locks sound through a fork, and start its threads again in the child.
"""

from __future__ import annotations

import ctypes
import os
import re
from pathlib import Path
from typing import Any

_LIBRARY = re.compile(r"/.*/liblttng-ust(?:-[0-9a-f]{8})?\.so[.0-9]*$", re.MULTILINE)
_PREFIXES = ("lttng_ust", "ust")  # from 2.13 on, and before
_CALLS = ("before_fork", "after_fork_parent", "after_fork_child")
_LISTENERS = 2  # threads: one for the system's tracing daemon, and one for the user's
_SIGNAL_SET = 128  # bytes


class Lttng:
    """The tracer of this process, if it has one."""

    def __init__(self) -> None:
        paths = set(_LIBRARY.findall(Path("/proc/self/maps").read_text(errors="replace")))
        library = ctypes.CDLL(paths.pop()) if len(paths) == 1 else None
        named = ([getattr(library, f"{p}_{call}", None) for call in _CALLS] for p in _PREFIXES)
        self._calls: list[Any] = next(filter(all, named), [])

    @property
    def threads(self) -> int:
        """How many of the process's threads `fork` takes care of."""
        return _LISTENERS if self._calls else 0

    def fork(self) -> int:
        """As `os.fork`."""
        if not self._calls:
            return os.fork()
        before, in_parent, in_child = self._calls
        signals, pid = ctypes.create_string_buffer(_SIGNAL_SET), -1
        before(signals)
        try:
            return (pid := os.fork())
        finally:
            (in_parent if pid else in_child)(signals)
