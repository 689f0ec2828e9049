"""What a mission's cameras can do, and what is wrong with them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from persistcov_ros.model.mission import Mission
from persistcov_ros.model.sensing.camera import Camera
from persistcov_ros.model.sensing.swath import best_swath
from persistcov_ros.model.vehicle import Limits


class CameraFigures(NamedTuple):
    """Of the vehicles that have the same camera and limits. Lengths are metres."""

    vehicles: list[str]
    across: float
    along: float
    interval: float
    speed: float  # m/s, the most that they are flown at
    turn_rate: float  # rad/s, likewise
    overlap: float  # of a picture's length, with the next one at that speed
    swath: float  # the width that is surely photographed, also in the tightest turn
    resolution: float  # of a pixel on the ground; NaN if the pixels are not given


def camera_figures(mission: Mission) -> list[CameraFigures]:
    kinds: dict[tuple[Camera, Limits], list[str]] = {}
    for spec in mission.vehicles:
        if spec.camera:
            kinds.setdefault((spec.camera, spec.limits), []).append(spec.name)
    found = []
    for (camera, limits), names in kinds.items():
        across, along = (2 * half for half in camera.half_sides(camera.height))
        overlap = 1 - limits.max_speed * camera.interval / along
        motion, swath = (limits.max_speed, limits.max_turn_rate), 2 * best_swath(camera, limits)[1]
        sizes = across, along, camera.interval, *motion, overlap, swath
        found.append(CameraFigures(names, *sizes, camera.ground_resolution))
    return found


def camera_problems(mission: Mission) -> Iterator[tuple[str, str]]:
    """Each as a kind and a text."""
    for figures in camera_figures(mission):
        if (largest := figures.swath / 2 / math.sqrt(2)) < mission.site.cell_size:
            yield (
                "cells_too_large",
                f"The pictures of {', '.join(figures.vehicles)} are sure to show a strip only "
                f"{figures.swath:.1f} m wide, and a cell counts only if its centre is in one. "
                f"Lower `cell_size` to {largest:.2g} or less, or raise `altitude`.",
            )
