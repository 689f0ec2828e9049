"""The pictures that the console has heard of, for a click on its map."""

from __future__ import annotations

from bisect import insort
from typing import Any

from persistcov_ros.model.messages import Picture
from persistcov_ros.model.sensing.camera import PictureStatus, Rectangle
from persistcov_ros.model.site import Point
from persistcov_ros.record.report.scene import finite, point
from persistcov_ros.ros.mission_view import MissionView
from persistcov_ros.scoring.pictures import footprint_that_counts

_MOST = 100_000  # then the older half is dropped
_CURRENT = 2.5  # intervals for which a vehicle's last footprint is drawn


class PictureIndex:
    """Keeps the pictures that reset an age, in order of time."""

    def __init__(self, view: MissionView) -> None:
        self._view = view
        self._pictures: list[tuple[Picture, Rectangle]] = []
        self._newest: dict[str, tuple[Picture, Rectangle]] = {}

    def receive(self, picture: Picture) -> None:
        spec = self._view.fleet.get(picture.vehicle)
        if spec and (footprint := footprint_that_counts(self._view.mission, spec, picture)):
            insort(self._pictures, (picture, footprint), key=lambda kept: kept[0].stamp)
            if picture.stamp >= self._newest.get(spec.name, (picture,))[0].stamp:
                self._newest[spec.name] = picture, footprint
            if len(self._pictures) > _MOST:
                del self._pictures[: _MOST // 2]

    def current_footprint(self, vehicle: str, now: float) -> list[Any] | None:
        if vehicle not in self._newest:
            return None
        picture, footprint = self._newest[vehicle]
        fresh = now - picture.stamp < _CURRENT * self._view.fleet[vehicle].camera.interval
        return list(map(point, footprint.corners())) if fresh else None

    def last_of(self, place: Point) -> dict[str, Any] | None:
        """As static/pictures.js shows it."""
        status = self._view.status
        for picture, footprint in reversed(self._pictures) if status else ():
            if status and footprint.holds(place):
                return {
                    "t": finite(picture.stamp - status.stamp + status.elapsed),
                    "vehicle": picture.vehicle,
                    "number": picture.number,
                    "confirmed": picture.status is PictureStatus.CONFIRMED,
                    "address": picture.address,
                    "corners": list(map(point, footprint.corners())),
                }
        return None
