"""How fast a vehicle may fly on the flight surface, at each place and on each course.

It must keep within its rates of climb and descent, also if it brakes straight ahead from there.
And should its link be cut, it coasts level: that must not take it too near to rising ground, nor
above the ceiling over falling ground.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.homing.column import CLIMB_SPEED, SINK_SPEED
from persistcov_ros.model.safety import HEIGHT_ERROR, HELD, braking_distance, coast_distance
from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.planning.terrain.surface import Surface

Places = NDArray[np.complex128]  # east + j north

LEAST_ROOM = 0.3  # m that the ground may always rise or fall under a coast
HELD_FOR = 1.0  # s for which the autopilot goes on climbing or descending after a cut
_SLACK = 1.1, 0.03  # times, and m/s more than, a limit that the final check lets pass
_BRAKING_SHARE = 0.9  # of max_accel
_STEP, _MOST_STEPS = 1.3, 24  # m between the places ahead that are looked at, and how many
_CREEP_SHARE, _CREEP = 0.1, 1.0  # of the altitude a second, and m/s at most: a harmless coast


@lru_cache(maxsize=64)
def stopping_table(limits: Limits, altitude: float) -> Floats:
    """Three rows: distances ahead; the square of the speed that braking sheds in each; and the
    speed from which a coast ends short of each."""
    speed, held = limits.max_speed, HELD * limits.max_accel
    reach = max(coast_distance(speed) + held, braking_distance(speed, limits)) + _STEP
    ahead = np.linspace(0.0, reach, min(math.ceil(reach / _STEP), _MOST_STEPS) + 1)
    before = np.maximum(ahead - ahead[1], 0.0)  # whatever is found may begin just after this
    speeds = np.linspace(0.0, 2.0 * speed, 65)
    coasts = [coast_distance(each) for each in speeds]
    coasting = np.interp(np.maximum(before - held, before / 2), coasts, speeds)
    shed = 2.0 * _BRAKING_SHARE * limits.max_accel * ahead
    return np.array([ahead, shed, np.maximum(coasting, min(_CREEP_SHARE * altitude, _CREEP))])


def speed_limits(surface: Surface, places: Places, courses: Places, limits: Limits) -> Floats:
    """At each of `places`, in the direction of each of `courses`. None is above `max_speed`."""
    ahead, shed, coasting = stopping_table(limits, surface.altitude)
    top = limits.max_speed
    course = (courses / np.maximum(np.abs(courses), 1e-9))[..., None]
    line = places[..., None] + ahead * course
    east, north = (raster.over(line.real, line.imag) for raster in surface.gradient)
    slope = east * course.real + north * course.imag
    pace = np.maximum(np.maximum(slope / CLIMB_SPEED, -slope / SINK_SPEED), 1.0 / top)  # s/m
    allowed = np.sqrt(pace**-2 + shed)

    height = surface.height.over(line.real[..., :1], line.imag[..., :1])
    carried = HELD_FOR * np.clip(slope[..., :1] * top, -SINK_SPEED, CLIMB_SPEED)
    highest = surface.highest.over(line.real, line.imag)
    rooms = [height + np.minimum(carried, 0.0) - highest - surface.least_clearance]
    if surface.ceiling < math.inf:
        lowest = surface.lowest.over(line.real, line.imag)
        rooms.append(lowest + surface.ceiling - HEIGHT_ERROR - height - np.maximum(carried, 0.0))
    for room in rooms:
        # The limit falls gradually as the room runs out, so that plans need not brake abruptly.
        left = 1.0 - (room[..., :1] - room) / np.maximum(room[..., :1], LEAST_ROOM)
        allowed = np.minimum(allowed, coasting + top * np.maximum(left, 0.0))
    return np.asarray(np.minimum(allowed.min(axis=-1), top))


def is_too_fast(surface: Surface, path: Trajectory, times: Floats, limits: Limits) -> bool:
    """Whether `path` is faster than the slopes allow at any of `times`."""
    states = np.array([path.at(t)[:4] for t in times.tolist()]).view(complex)
    speeds = np.abs(states[:, 1])
    # A plan from before the vehicle was slowed may be faster than `limits`, which is not at issue.
    if speeds.max() > _SLACK[0] * limits.max_speed:
        limits = replace(limits, max_speed=math.ceil(speeds.max()))
    allowed = speed_limits(surface, states[:, 0], states[:, 1], limits)
    return bool((speeds > _SLACK[0] * allowed + _SLACK[1]).any())
