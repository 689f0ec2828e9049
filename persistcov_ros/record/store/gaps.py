"""Finds the stretches in which tracks.csv does not say where a vehicle was."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.surroundings.terrain import Terrain, heights_above_ground
from persistcov_ros.record.store.integrity.damage import Damage
from persistcov_ros.record.store.tables import VehicleRows
from persistcov_ros.scoring.tracks import AIRBORNE, Flag, Gap, Tracks

LONGEST_STEP = 2.0  # s between two rows of a vehicle, up to which a straight line joins them


def aloft(rows: VehicleRows, terrain: Terrain | None) -> NDArray[np.bool_]:
    heights = heights_above_ground(terrain, rows.values[:, 1:4])
    return (heights > AIRBORNE) & (rows.flags & Flag.GROUNDED.value == 0)


def without_damaged(
    rows: Mapping[str, VehicleRows], lost: Iterable[Damage]
) -> dict[str, VehicleRows]:
    kept = dict(rows)
    for damage in lost:
        for name in kept:
            if damage.vehicle in ("", name):
                kept[name] = kept[name].without(damage.start, damage.end)
    return {name: own for name, own in kept.items() if len(own.flags)}


def tracks_with_gaps(
    rows: Mapping[str, VehicleRows], lost: Sequence[Damage], terrain: Terrain | None = None
) -> Tracks:
    """`lost` are the stretches that damage has taken out of the rows."""
    end = max((own.values[-1, 0] for own in rows.values()), default=0.0)
    gaps = [Gap(d.vehicle, d.start, d.end, True) for d in lost if d.vehicle not in ("", *rows)]
    for name, own in rows.items():
        times, flying = own.values[:, 0], aloft(own, terrain)
        # By the row before each gap; -1 for one before the first row.
        silences = np.flatnonzero((np.diff(times) > LONGEST_STEP) & (flying[:-1] | flying[1:]))
        own_gaps = {k: Gap(name, times[k], times[k + 1], False) for k in silences.tolist()}
        if flying[-1] and times[-1] < end - LONGEST_STEP:
            own_gaps[len(times) - 1] = Gap(name, times[-1], math.inf, False)
        for damage in lost:
            if damage.vehicle in ("", name):
                k = int(np.searchsorted(times, damage.start)) - 1
                until = times[k + 1] if k + 1 < len(times) else math.inf
                own_gaps[k] = Gap(name, times[k] if k >= 0 else 0.0, until, True)
        gaps += own_gaps.values()
    values = {name: own.values for name, own in rows.items()}
    flags = {name: own.flags for name, own in rows.items()}
    return Tracks.resampled(values, gaps, flags).over(terrain)
