"""When an aircraft may be near a place, and between which heights it may be then."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.aircraft import BESIDE
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.surveillance.picture import Height
from persistcov_ros.surveillance.track import AircraftTrack

# The room round its predicted course grows as a turn at 15° of bank would carry it off that. It is
# capped, or every aircraft within kilometres would stop the watch.
_SWERVE = 2.6  # m/s²
WIDEST = 850.0  # m, the rule's own distance included
_POSITION_ERROR = 60.0  # m, with the way that the vehicle needs to stop
_LATENCY = 1.0  # s
_UNKNOWN_SPEED = 60.0  # m/s in any direction, until it has a velocity
_SINK, _MOST_SUNK = 2.5, 100.0  # m/s and m that it may descend beyond its present rate
_TURNS_FOR = np.array([[0.0], [4.0], [8.0], [13.0], [20.0], [30.0], [45.0], [math.inf]])  # s
_STEP = 1.0  # s


class Approach(NamedTuple):
    """The instants at which an aircraft may be too near, with its heights above the origin."""

    times: Floats  # s from now
    lowest: Floats  # at worst
    likely_low: Floats  # on its present climb or descent, or levelling off
    likely_high: Floats


def approach(
    track: AircraftTrack, height: Height, place: Point, now: float, horizon: float, wider: float
) -> Approach | None:
    """None if it stays clear of `place` for `horizon` seconds, with `wider` metres to spare.

    One that is turning may roll out at any time, so each of those courses is tried.
    """
    age, offset = max(now - track.report.at, 0.0), track.position - complex(*place)
    known = cmath.isfinite(track.velocity)
    velocity, speed = (track.velocity, abs(track.velocity)) if known else (0j, _UNKNOWN_SPEED)
    if abs(offset) > abs(velocity) * (age + horizon) + WIDEST + wider:
        return None
    times = np.arange(0.0, horizon + _STEP, _STEP)
    flown, rate = times + age, track.turn_rate
    courses = flown[None] + 0j
    if rate:
        turned = np.minimum(flown, _TURNS_FOR)
        heading = np.exp(1j * rate * turned)
        courses = (heading - 1.0) / (1j * rate) + heading * (flown - turned)
    distances = np.abs(offset + velocity * courses).min(axis=0)
    room = _POSITION_ERROR + speed * (_LATENCY if known else flown) + _SWERVE * flown**2 / 2
    near = distances < np.minimum(BESIDE + room, WIDEST) + wider
    if not near.any():
        return None
    times, flown = times[near], flown[near]
    if math.isnan(height.up):  # it may be at any height, and none is likely
        unknown = np.full(len(times), math.inf)
        return Approach(times, -unknown, unknown, unknown)
    low = height.up + min(track.climb, 0.0) * flown
    high = height.up + max(track.climb, 0.0) * flown
    lowest = low - height.worst_error - np.minimum(_SINK * flown, _MOST_SUNK)
    return Approach(times, lowest, low - height.likely_error, high + height.likely_error)
