"""A mission file's `camera`, to and from `Camera`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from persistcov_ros.files.mission.schema import CameraEntry
from persistcov_ros.files.parsing.units import format_duration
from persistcov_ros.model.sensing.camera import Camera


def read_camera(entry: CameraEntry) -> Camera:
    across, along = map(math.radians, entry.fov)
    return Camera((across, along), entry.interval, entry.pixels or (0, 0))


def camera_keys(camera: Camera, degrees: Callable[[float], float]) -> dict[str, Any]:
    keys = {"fov": list(map(degrees, camera.fov)), "interval": format_duration(camera.interval)}
    return keys | ({"pixels": list(camera.pixels)} if all(camera.pixels) else {})
