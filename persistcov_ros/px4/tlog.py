"""Telemetry logs, as QGroundControl writes them: each frame after its Unix time in microseconds."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from persistcov_ros.px4.wire import Frame, Framer


class TlogWriter:
    """It appends, for a restarted bridge. A full disk costs records, never the flight."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pending: list[bytes] = []

    def add(self, frame: bytes) -> None:
        self._pending.append((time.time_ns() // 1000).to_bytes(8, "big") + frame)

    def flush(self) -> None:
        records, self._pending = b"".join(self._pending), []
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab", buffering=0) as file:
                end = file.tell()
                if file.write(records) != len(records):
                    file.truncate(end)  # half a record would spoil all that follow


def read_tlog(path: Path) -> Iterator[tuple[float, Frame]]:
    """Each frame with its Unix time."""
    data, at = path.read_bytes(), 0
    while at + 16 <= len(data):
        stamp, at = int.from_bytes(data[at : at + 8], "big") / 1e6, at + 8
        size = data[at + 1] + (12 + 13 * (data[at + 2] & 1) if data[at] == 0xFD else 8)
        for frame in Framer().split(data[at : at + size]):
            yield stamp, frame
        at += size
