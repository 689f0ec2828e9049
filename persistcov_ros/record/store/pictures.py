"""pictures.csv: one line for each picture."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping

from persistcov_ros.model.messages import Picture
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.surroundings.terrain import Terrain, height_above_ground
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.record.store import layout
from persistcov_ros.record.store.tables import LONGEST_RUN
from persistcov_ros.scoring.pictures import RecordedPicture

_FARTHEST = 1e7  # m


def picture_line(t: float, picture: Picture, terrain: Terrain | None) -> str:
    (east, north, _), height = picture.position, height_above_ground(terrain, picture.position)
    return (
        f"{t:.3f},{layout.csv_field(picture.vehicle)},{math.degrees(picture.yaw):.2f},"
        f"{east:.3f},{north:.3f},{height:.3f},{picture.number},{picture.status.value},"
        f"{layout.csv_field(picture.address)}\n"
    )


def parse_pictures(
    lines: bytes, fleet: Mapping[str, VehicleSpec]
) -> tuple[list[RecordedPicture], int]:
    """In order of time, and the count of lines that hold no picture."""
    names = {layout.as_text(name): name for name, spec in fleet.items() if spec.camera}
    found, unreadable = [], 0
    for line in lines.decode(errors="replace").split("\n")[:-1]:
        try:
            found.append(_parse(line, names))
        except (ValueError, KeyError, csv.Error):
            unreadable += 1
    return sorted(found, key=lambda picture: picture.t), unreadable


def _parse(line: str, names: Mapping[str, str]) -> RecordedPicture:
    t, vehicle, *pose, number, status, address = next(csv.reader([line]))
    yaw, east, north, height = numbers = [float(field) for field in pose]
    if not 0 <= float(t) < LONGEST_RUN or any(abs(value) > _FARTHEST for value in numbers):
        raise ValueError
    place = math.radians(yaw), east, north, height
    return RecordedPicture(
        float(t), names[vehicle], *place, int(number), PictureStatus(status), address
    )
