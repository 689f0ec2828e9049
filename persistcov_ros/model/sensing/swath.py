"""The strip of ground beside a track that a camera's pictures are sure to show.

The vehicle faces its course. On a straight, the strip is as wide as a picture if the pictures
overlap. In a turn they fan out, and leave wedges unseen on the outside. So plans keep to a speed
and a turn rate at which little of the picture's width is lost.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from persistcov_ros.model.sensing.camera import Camera
from persistcov_ros.model.vehicle import Limits, VehicleSpec

_SPEED_STEP = 0.25  # m/s
_LEAST_OVERLAP = 0.1  # of a picture's length, for a shutter that is late or a vehicle that is low
_TURN_RATES = tuple(map(math.radians, (90, 75, 60, 50, 45, 40, 35, 30, 25, 20, 15, 10)))
_WORTH_IT = 0.97  # of the best sweep rate, from which a gentler turn is not worth its time
_TURNS = 9  # from the tightest to a straight
_PHASES = 17  # places between two pictures at which the strip is measured
_OFFSETS = 100  # steps from the track to the picture's edge
_LEAST_SHARE = 0.25  # of the strip's half width that is kept however large the cells are


def with_swath(spec: VehicleSpec, altitude: float, cell_size: float) -> VehicleSpec:
    """`spec` with the `sensor_radius` and the limits that plans for its camera may count on.

    A radius covers the cells that it touches, and a picture only those whose centres it holds.
    """
    if not spec.camera:
        return spec
    camera = replace(spec.camera, height=altitude)
    limits, half_width = best_swath(camera, spec.limits)
    radius = max(half_width - cell_size / math.sqrt(2), _LEAST_SHARE * half_width)
    return replace(spec, camera=camera, limits=limits, sensor_radius=round(radius, 3))


@lru_cache(maxsize=256)
def best_swath(camera: Camera, limits: Limits) -> tuple[Limits, float]:
    """The limits to fly to, and the half width of the strip within them."""
    at_full_speed = limits.max_accel / limits.max_speed  # turns there are never made wider
    gentler = (rate for rate in _TURN_RATES if at_full_speed <= rate < limits.max_turn_rate)
    options = []
    for rate in (limits.max_turn_rate, *gentler):
        speed, half_width = _best_speed(camera, replace(limits, max_turn_rate=rate))
        options.append((Limits(speed, limits.max_accel, rate), half_width))
    sweeps = [own.max_speed * half_width for own, half_width in options]
    return next(o for o, s in zip(options, sweeps, strict=True) if s >= _WORTH_IT * max(sweeps))


def _best_speed(camera: Camera, limits: Limits) -> tuple[float, float]:
    """The top speed at which the most ground a second is surely photographed, and the half width
    of the strip at any speed up to that."""
    across, along = camera.half_sides(camera.height)
    fastest = 2 * along * (1 - _LEAST_OVERLAP) / camera.interval
    top = min(limits.max_speed, fastest)
    speeds = [*np.arange(_SPEED_STEP, top, _SPEED_STEP).tolist(), top]
    widths = np.minimum.accumulate([_half_width(camera, limits, speed) for speed in speeds])
    best = int(np.argmax(widths * speeds))
    return speeds[best], max(float(widths[best]), across / _OFFSETS)


def _half_width(camera: Camera, limits: Limits, speed: float) -> float:
    """At one speed, in the tightest turn that it allows and in wider ones."""
    across, along = camera.half_sides(camera.height)
    tightest = min(limits.max_turn_rate, limits.max_accel / speed)
    rate = tightest * np.linspace(1.0, 1e-3, _TURNS)[:, None, None, None]
    # A point lies abeam of the vehicle at time 0. These pictures are the two before and after.
    times = camera.interval * (np.linspace(0, 1, _PHASES)[:, None] + np.arange(-2, 2))[..., None]
    offsets = across * np.arange(1, _OFFSETS + 1) / _OFFSETS
    radius, shown = speed / rate, np.ones(_OFFSETS, bool)
    for side in (1, -1):  # outside the turn, and inside
        ahead = (radius + side * offsets) * np.sin(rate * times)
        aside = (radius + side * offsets) * np.cos(rate * times) - radius
        inside = (np.abs(ahead) <= along) & (np.abs(aside) <= across * (1 + 1e-4))
        shown &= inside.any(axis=2).all(axis=(0, 1))
    return float(across * np.cumprod(shown).sum() / _OFFSETS)
