"""looks.jsonl: a line whenever a look is asked for or changes."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from persistcov_ros.model.messages import Roster
from persistcov_ros.model.sensing.look import Look, LookState
from persistcov_ros.record.store.tables import LONGEST_RUN, parse_json_lines


class LookLines:
    """Turns the looks of each roster into the lines that are new."""

    def __init__(self) -> None:
        self._written: set[object] = set()

    def new_in(self, roster: Roster) -> Iterator[str]:
        written, self._written = self._written, set()
        for look in roster.looks:
            self._written.add(key := (look.name, look.changed_at, look.vehicle, look.duration))
            if key not in written:
                line = {
                    "t": round(look.changed_at - roster.started_at, 3),
                    "name": look.name,
                    "asked": round(look.asked_at - roster.started_at, 3),
                    "point": [round(metres, 3) for metres in look.point],
                    "duration": look.duration,
                    "state": look.state.value,
                    "vehicle": look.vehicle,
                }
                yield json.dumps(line) + "\n"


def parse_looks(lines: bytes) -> tuple[list[Look], int]:
    """The last that is known of each look, timed from the start; and the count of bad lines."""
    rows, unreadable = parse_json_lines(lines, _decode)
    looks: dict[tuple[str, float], Look] = {}
    newest: dict[str, Look] = {}
    for row in rows:
        before = newest.get(row.name)
        if before and before.asked_at != row.asked_at and not before.state.is_over:  # replaced
            ended = replace(before, state=LookState.CANCELLED, changed_at=row.asked_at)
            looks[before.name, before.asked_at] = ended
        looks[row.name, row.asked_at] = newest[row.name] = row
    return list(looks.values()), unreadable


def _decode(line: dict[str, Any]) -> Look:
    east, north = map(float, line["point"])
    t, asked, duration = (float(line[key]) for key in ("t", "asked", "duration"))
    if not (0.0 <= asked <= t < LONGEST_RUN and math.isfinite(east + north + duration)):
        raise ValueError
    name, state, vehicle = str(line["name"]), LookState(line["state"]), str(line["vehicle"])
    return Look(name, (east, north), duration, asked, state, vehicle, changed_at=t)
