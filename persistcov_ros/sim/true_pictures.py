"""The pictures that a simulated fleet really takes, for the record."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from persistcov_ros.model.messages import Picture
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.sim.mavlink.camera import picture_address
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle

_REPORTED_WITHIN = 10.0  # s; a picture that no bridge reports by then is recorded as unreported


class TruePictures:
    """Gives every picture in order, with its true pose, once it is known whether it was heard."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._waiting: deque[Picture] = deque()
        self._reported: dict[tuple[str, int], PictureStatus] = {}

    def hear(self, picture: Picture) -> None:
        self._reported[picture.vehicle, picture.number] = picture.status

    def due(self, fleet: Iterable[BuiltInVehicle], now: float) -> Iterator[Picture]:
        """With `now` at infinity, all that are left."""
        taken = [picture for vehicle in fleet for picture in self._taken_by(vehicle)]
        self._waiting += sorted(taken, key=lambda picture: picture.stamp)
        while self._waiting:
            first = self._waiting[0]
            status = self._reported.pop((first.vehicle, first.number), None)
            if status is None and now - first.stamp < _REPORTED_WITHIN:
                return
            yield replace(self._waiting.popleft(), status=status or PictureStatus.UNREPORTED)

    def _taken_by(self, vehicle: BuiltInVehicle) -> Iterator[Picture]:
        if camera := vehicle.camera:
            name = vehicle.spec.name
            first, self._counts[name] = self._counts.get(name, 0), camera.count
            for exposure in filter(None, map(camera.exposure, range(first, camera.count))):
                number, at, position, yaw = exposure
                address = picture_address(name, number)
                yield Picture(name, at, position, yaw, number, PictureStatus.UNREPORTED, address)
