"""How soon each look's point came into view, and how long it stayed there, from the tracks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from persistcov_ros.model.sensing.look import Look
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.scoring.tracks import STEP, Tracks, true_runs


@dataclass(frozen=True)
class LookResult:
    """One look, as summary.json has it."""

    name: str
    asked_s: float  # from the start
    point: list[float]
    duration_s: float
    vehicle: str  # the last that was sent
    outcome: str  # its last state
    response_s: float | None  # None if it never came into view
    held_s: float  # the longest unbroken stretch
    in_view_s: float  # in all


def look_results(
    looks: Sequence[Look], tracks: Tracks, fleet: Mapping[str, VehicleSpec], altitude: float
) -> list[LookResult]:
    """`looks` are timed from the start. Any vehicle that is known to see the point counts."""
    if not looks:
        return []
    watching = tracks.watching(altitude)
    radii = np.array([fleet[name].sensor_radius for name in tracks.names])[:, None]
    results = []
    for look in looks:
        first = max(math.ceil(look.asked_at / STEP - 1e-6), 0)
        steps = slice(first, round(look.changed_at / STEP) + 1 if look.state.is_over else None)
        distances = np.linalg.norm(tracks.positions[:, steps, :2] - look.point, axis=2)
        runs = true_runs(((distances <= radii) & watching[:, steps]).any(axis=0))
        stretches = [(end - start) * STEP for start, end in runs]
        results.append(
            LookResult(
                look.name,
                round(look.asked_at, 1),
                [round(metres, 1) for metres in look.point],
                look.duration,
                look.vehicle,
                look.state.value,
                round((first + runs[0][0]) * STEP - look.asked_at, 1) if runs else None,
                round(max(stretches, default=0.0), 1),
                round(sum(stretches), 1),
            )
        )
    return results
