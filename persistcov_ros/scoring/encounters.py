"""How near each crewed aircraft came to the fleet, and the hard rule `traffic`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.script import ScriptedEvent
from persistcov_ros.model.surroundings.aircraft import ABOVE, BESIDE, Overflight
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.scoring.hard_rules import Breach
from persistcov_ros.scoring.tracks import STEP, Tracks, true_runs

_LISTED = (2000.0, 500.0)  # m beside and above some vehicle, within which a passage is listed


class Passage(NamedTuple):
    """One aircraft's path, straight between its rows."""

    aircraft: str
    rows: Floats  # t, east, north, up; up is NaN where it is not known


@dataclass(frozen=True)
class Encounter:
    """The instant at which an aircraft was nearest to a vehicle, as summary.json has it."""

    aircraft: str
    t: float
    vehicle: str
    airborne: bool  # false only if no vehicle was in the air while the aircraft was about
    least_distance_m: float
    beside_m: float
    above_m: float | None  # of the aircraft over the vehicle; None if its height is not known


def scripted_passages(events: Sequence[ScriptedEvent]) -> list[Passage]:
    return [
        Passage(f.name, np.array([[event.at, *f.start], [event.at + f.duration, *f.end]]))
        for event in events
        if isinstance(f := event.what, Overflight)
    ]


def encounters(passages: Sequence[Passage], tracks: Tracks) -> tuple[list[Encounter], list[Breach]]:
    found, breaches = [], []
    airborne = tracks.airborne if passages else np.empty(0, bool)
    for name, rows in passages:
        first, last = np.ceil(rows[0, 0] / STEP - 1e-6), np.floor(rows[-1, 0] / STEP + 1e-6)
        steps = np.arange(max(int(first), 0), min(int(last) + 1, tracks.steps))
        path = np.column_stack([np.interp(steps * STEP, rows[:, 0], c) for c in rows.T[1:]])
        gaps = path - tracks.positions[:, steps]
        beside, above = np.hypot(gaps[..., 0], gaps[..., 1]), gaps[..., 2]
        about = (beside < _LISTED[0]) & ~(np.abs(above) > _LISTED[1])
        if not about.any():
            continue
        aloft = about & airborne[:, steps]
        distance = np.hypot(beside, np.nan_to_num(above))
        counted = np.where(aloft if aloft.any() else about, distance, np.inf)
        nearest = np.unravel_index(counted.argmin(), counted.shape)
        found.append(
            Encounter(
                name,
                round(float(steps[nearest[1]] * STEP), 1),
                tracks.names[nearest[0]],
                bool(aloft.any()),
                round(float(distance[nearest]), 1),
                round(float(beside[nearest]), 1),
                None if np.isnan(above[nearest]) else round(float(above[nearest]), 1),
            )
        )
        for k, near in enumerate(aloft & (beside < BESIDE) & (np.abs(above) < ABOVE)):
            for start, end in true_runs(near):
                worst = start + int(distance[k, start:end].argmin())
                detail = (
                    f"{beside[k, worst]:.0f} m beside the aircraft {name}, and "
                    f"{abs(above[k, worst]):.0f} m from its height"
                )
                times = float(steps[start] * STEP), float((steps[end - 1] + 1) * STEP)
                breaches.append(Breach("traffic", (tracks.names[k],), *times, detail))
    return sorted(found, key=lambda encounter: encounter.t), breaches
