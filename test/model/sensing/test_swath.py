"""What plans count on is really photographed, at any speed and in any turn that they may fly."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.vehicles import MISSION, SPEC

from persistcov_ros.model.sensing.camera import Camera
from persistcov_ros.model.sensing.swath import best_swath, with_swath

CAMERAS = [
    Camera(tuple(map(math.radians, fov)), interval, height=30.0)
    for fov, interval in [
        ((74, 53), 2),
        ((57, 44), 1),
        ((40, 70), 3),
        ((100, 30), 2),
        ((30, 20), 5),
    ]
]


@pytest.mark.parametrize("camera", CAMERAS)
def test_the_strip_is_in_the_pictures(camera):
    limits, half_width = best_swath(camera, SPEC.limits)
    random = np.random.default_rng(0)
    for share, turn in [(1, 1), (1, 1e-3), *random.uniform(0.05, 1, (25, 2))]:
        speed = share * limits.max_speed
        rate = min(1.3 * turn, 1) * min(limits.max_turn_rate, limits.max_accel / speed)

        def place(t, left=0.0, radius=speed / rate, rate=rate):
            at = -1j * cmath.rect(radius - left, rate * t)
            return at.real, at.imag

        times = camera.interval * np.arange(-2, 4)
        corners = (camera.footprint(*place(t), 30.0, rate * t).corners() for t in times)
        seen = shapely.union_all(list(map(shapely.Polygon, corners))).buffer(0.02 * half_width)
        strip = [
            place(t, left)
            for t in np.linspace(0, camera.interval, 15)
            for left in np.linspace(-half_width, half_width, 9)
        ]
        assert seen.covers(shapely.MultiPoint(strip)), (speed, rate)


def test_only_a_camera_too_slow_for_its_vehicle_slows_it():
    quick, slow = (with_swath(replace(SPEC, camera=CAMERAS[k]), 30.0, 2.0) for k in (1, 4))
    assert quick.limits == SPEC.limits
    assert quick.sensor_radius == pytest.approx(30 * math.tan(math.radians(28.5)) - 2**0.5, abs=0.2)
    assert slow.limits.max_speed * 5 < 2 * 30 * math.tan(math.radians(10))


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_mission_as_flown_loads_as_it_flew(camera):
    once = with_swath(replace(SPEC, camera=camera), 30.0, 2.0)
    assert with_swath(once, 30.0, 2.0) == once


def test_a_mission_keeps_its_radii_in_step_with_its_altitude():
    low = replace(MISSION, vehicles=(replace(SPEC, camera=CAMERAS[1]), SPEC))
    high = replace(low, altitude=2 * low.altitude)
    assert high.vehicles[0].sensor_radius > 1.9 * low.vehicles[0].sensor_radius
    assert high.vehicles[1] is SPEC
