"""A flight's pictures, and the ground that they count for."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.messages import Picture
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.sensing.camera import PictureStatus, Rectangle
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.scoring.tracks import STEP, Tracks, is_on_station

STRAIGHT_DOWN = frozenset(PictureStatus) - {PictureStatus.OBLIQUE}
REPORTED = frozenset({PictureStatus.CONFIRMED, PictureStatus.TRIGGERED})
CONFIRMED = frozenset({PictureStatus.CONFIRMED})


class RecordedPicture(NamedTuple):
    """One row of pictures.csv. Its place and yaw are NaN where they are not known."""

    t: float
    vehicle: str
    yaw: float  # rad
    east: float
    north: float
    height: float  # m above the ground
    number: int
    status: PictureStatus
    address: str

    def footprint(self, fleet: Mapping[str, VehicleSpec]) -> Rectangle | None:
        known = math.isfinite(self.east + self.north + self.height + self.yaw)
        if not known or self.status is PictureStatus.OBLIQUE:
            return None
        return fleet[self.vehicle].camera.footprint(self.east, self.north, self.height, self.yaw)


def step_of(t: float) -> int:
    """The first step of the tracks that is not before `t`."""
    return math.ceil(t / STEP - 1e-6)


def counted(
    pictures: Sequence[RecordedPicture],
    fleet: Mapping[str, VehicleSpec],
    tracks: Tracks,
    covering: NDArray[np.bool_],
    statuses: Container[PictureStatus],
) -> Iterator[tuple[RecordedPicture, Rectangle]]:
    """Those of `statuses` that were taken while their vehicle was `covering`."""
    rows = dict(zip(tracks.names, covering, strict=True))
    for picture in pictures:
        step, own = step_of(picture.t), rows.get(picture.vehicle, ())
        counts = picture.status in statuses and step < len(own) and own[step]
        if counts and (footprint := picture.footprint(fleet)):
            yield picture, footprint


def as_rows(pictures: Iterator[tuple[RecordedPicture, Rectangle]]) -> Floats:
    """Each row is a `Rectangle`, and then the time in steps of the tracks."""
    return np.array([(*footprint, p.t / STEP) for p, footprint in pictures], float).reshape(-1, 6)


def footprint_that_counts(
    mission: Mission, spec: VehicleSpec, picture: Picture
) -> Rectangle | None:
    """Of a picture as its bridge reports it; None unless it resets the ages (safety rule 12)."""
    (east, north, up), known = picture.position, picture.position_sure
    if not (spec.camera and known and math.isfinite(east + north + up + picture.yaw)):
        return None
    if picture.status not in REPORTED or not is_on_station(mission, picture.position):
        return None
    height = height_above_ground(mission.terrain, picture.position)
    return spec.camera.footprint(east, north, height, picture.yaw)
