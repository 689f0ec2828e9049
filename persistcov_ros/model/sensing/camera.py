"""A camera that looks straight down, and the ground that one of its pictures shows."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from persistcov_ros.model.site import Point


class PictureStatus(str, Enum):
    """What is known of a picture."""

    CONFIRMED = "confirmed"  # the camera reported it, or its file was found
    TRIGGERED = "triggered"  # by PX4, which reports success even with no camera
    OBLIQUE = "oblique"  # the gimbal did not point down, so it shows other ground
    UNREPORTED = "unreported"  # only a simulator knows of such a picture


class Rectangle(NamedTuple):
    """The footprint of one picture."""

    east: float
    north: float
    yaw: float  # rad from east towards north, of the side `along`
    half_across: float
    half_along: float

    def holds(self, point: Point) -> bool:
        offset = complex(point[0] - self.east, point[1] - self.north) * cmath.rect(1.0, -self.yaw)
        return abs(offset.real) <= self.half_along and abs(offset.imag) <= self.half_across

    def corners(self) -> list[Point]:
        """Anticlockwise, from the picture's top left."""
        centre, turn = complex(self.east, self.north), cmath.rect(1.0, self.yaw)
        places = (
            centre + turn * complex(ahead * self.half_along, left * self.half_across)
            for ahead, left in ((1, 1), (-1, 1), (-1, -1), (1, -1))
        )
        return [(place.real, place.imag) for place in places]


@dataclass(frozen=True)
class Camera:
    """A vehicle's camera. One with no `interval` is false, and stands for none."""

    fov: tuple[float, float] = (0.0, 0.0)  # rad, across and along the vehicle's heading
    interval: float = 0.0  # s between pictures
    pixels: tuple[int, int] = (0, 0)  # across and along; 0 if not known
    height: float = 0.0  # m above the ground, of the mission that it flies in

    def __bool__(self) -> bool:
        return self.interval != 0.0

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Camera:
        """The inverse of `asdict`, through JSON."""
        pairs = {key: tuple(value) for key, value in fields.items() if isinstance(value, list)}
        return cls(**{**fields, **pairs})

    @property
    def is_valid(self) -> bool:
        angles = len(self.fov) == 2 and all(0.0 < angle < math.pi for angle in self.fov)
        return angles and 0.0 < self.interval < math.inf

    def half_sides(self, height: float) -> tuple[float, float]:
        """Metres across and along, from `height` above the ground."""
        return height * math.tan(self.fov[0] / 2), height * math.tan(self.fov[1] / 2)

    def footprint(self, east: float, north: float, height: float, yaw: float) -> Rectangle:
        return Rectangle(east, north, yaw, *self.half_sides(max(height, 0.0)))

    @property
    def ground_resolution(self) -> float:
        """Metres to a pixel, in the coarser direction; NaN if the pixels are not known."""
        if not all(self.pixels):
            return math.nan
        halves = self.half_sides(self.height)
        return max(2 * half / count for half, count in zip(halves, self.pixels, strict=True))


NO_CAMERA = Camera()
