"""Where every vehicle was, on one clock, and how well that is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntFlag
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.link import Vector
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.terrain import (
    Terrain,
    height_above_ground,
    heights_above_ground,
    station_band,
)
from persistcov_ros.model.trajectory import Floats

STEPS_A_SECOND = 5
STEP = 1 / STEPS_A_SECOND  # s
AIRBORNE = 1.0  # m above the ground


class Flag(IntFlag):
    """What a record says about a position, besides where it is."""

    UNCONFIRMED = 1  # the System Manager did not hear it, or the vehicle was unsure of it
    UNHEARD = 2  # nor did any bridge hear it: only a simulator can record such a position
    GROUNDED = 4  # the vehicle said that it was on the ground, whatever its height


class Gap(NamedTuple):
    """A stretch in which a vehicle may have flown, and the record has no position for it."""

    vehicle: str
    start: float
    end: float  # inf if it never ends
    damaged: bool  # the positions were recorded, and lost afterwards


@dataclass(frozen=True, eq=False)
class Tracks:
    """Every vehicle's position, resampled to a common clock."""

    names: tuple[str, ...]
    positions: Floats  # [vehicle, step, east north up]; NaN outside a vehicle's record, and in gaps
    gaps: tuple[Gap, ...] = ()
    flags: NDArray[np.uint8] | None = None  # [vehicle, step]
    terrain: Terrain | None = None

    @classmethod
    def resampled(
        cls,
        samples: Mapping[str, Floats],
        gaps: Sequence[Gap] = (),
        flags: Mapping[str, NDArray[np.uint8]] | None = None,
    ) -> Tracks:
        """From each vehicle's rows of (t, east, north, up), in any order, and each row's flags."""
        end = max((float(rows[:, 0].max()) for rows in samples.values()), default=0.0)
        clock = np.arange(int(max(end, 0.0) / STEP + 1e-5) + 1) * STEP
        positions = np.empty((len(samples), len(clock), 3))
        step_flags = np.zeros(positions.shape[:2], np.uint8)
        for k, (name, rows) in enumerate(samples.items()):
            order = np.argsort(rows[:, 0], kind="stable")
            times, track = rows[order, 0], positions[k]
            for axis in range(3):
                track[:, axis] = np.interp(clock, times, rows[order, axis + 1])
            track[(clock < times[0] - 1e-6) | (clock > times[-1] + 1e-6)] = np.nan
            for gap in gaps:
                if gap.vehicle == name:
                    track[slice(*np.searchsorted(clock, [gap.start + 1e-6, gap.end - 1e-6]))] = (
                        np.nan
                    )
            if flags is not None:
                latest_row = np.maximum(np.searchsorted(times, clock + 1e-6) - 1, 0)
                step_flags[k] = flags[name][order][latest_row]
        return cls(tuple(samples), positions, tuple(gaps), step_flags)

    def over(self, terrain: Terrain | None) -> Tracks:
        return self if terrain is self.terrain else replace(self, terrain=terrain)

    @cached_property
    def heights(self) -> Floats:
        """Above the ground, indexed [vehicle, step]."""
        return heights_above_ground(self.terrain, self.positions)

    @property
    def steps(self) -> int:
        return int(self.positions.shape[1])

    @property
    def duration(self) -> float:
        return (self.steps - 1) * STEP

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.positions[:, :, 2])

    @property
    def airborne(self) -> NDArray[np.bool_]:
        return self.heights > AIRBORNE

    def flagged(self, flag: Flag) -> NDArray[np.bool_]:
        """Where any of the bits of `flag` is set."""
        if self.flags is None:
            return np.zeros(self.positions.shape[:2], bool)
        return np.asarray(self.flags & flag.value != 0)

    def on_station(self, altitude: float) -> NDArray[np.bool_]:
        band = station_band(altitude, self.terrain is not None)
        return self.airborne & (np.abs(self.heights - altitude) <= band)

    def watching(self, altitude: float) -> NDArray[np.bool_]:
        """On station, heard and sure of its position: only then is ground known to be seen."""
        return self.on_station(altitude) & ~self.flagged(Flag.UNCONFIRMED | Flag.GROUNDED)


def is_on_station(mission: Mission, position: Vector) -> bool:
    """As `Tracks.on_station`, for one position."""
    height = height_above_ground(mission.terrain, position)
    band = station_band(mission.altitude, mission.terrain is not None)
    return height > AIRBORNE and abs(height - mission.altitude) <= band


def true_runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first index and the one past the last of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
