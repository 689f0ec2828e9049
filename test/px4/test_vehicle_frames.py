import math

import pytest
from pyproj import Proj

from persistcov_ros.model.frames import Origin
from persistcov_ros.px4.frames import LocalOrigin, VehicleFrame

ZURICH = Origin(47.397742, 8.545594)


def test_a_degree_is_that_of_px4s_sphere():
    origin = LocalOrigin(0.0, 0.0, 0.0)
    assert origin.project(0.01, 0.0) == pytest.approx((1111.949, 0.0), abs=1e-3)
    assert origin.project(0.0, -0.01) == pytest.approx((0.0, -1111.949), abs=1e-3)
    assert origin.reproject(1111.949, 0.0) == pytest.approx((0.01, 0.0), abs=1e-8)


@pytest.mark.parametrize(
    ("lat", "lon"), [(47.4, 8.5), (-33.9, 150.9), (78.2, 15.6), (-17, 179.999)]
)
def test_agrees_with_projs_spherical_projection(lat, lon):
    origin, oracle = LocalOrigin(lat, lon, 0.0), Proj(proj="aeqd", R=6371000, lat_0=lat, lon_0=lon)
    there_lon, there_lat = oracle(4000.0, -2500.0, inverse=True)
    assert origin.project(there_lat, there_lon) == pytest.approx((-2500.0, 4000.0), abs=1e-3)
    assert origin.reproject(-2500.0, 4000.0) == pytest.approx((there_lat, there_lon), abs=1e-8)


def test_the_sphere_is_a_metre_and_a_half_short_at_500_m_east():
    frame = VehicleFrame(ZURICH, LocalOrigin(ZURICH.lat, ZURICH.lon, 490.0), datum=488.0)
    assert frame.position_to_vehicle((500, 0, 30)) == pytest.approx((0, 498.535, -28), abs=0.005)
    assert frame.position_to_vehicle((0, 500, 30)) == pytest.approx((500.074, 0, -28), abs=0.005)
    assert frame.position_to_mission((0, 498.535, -28)) == pytest.approx((500, 0, 30), abs=0.005)


def test_each_vehicle_has_its_own_origin():
    frame = VehicleFrame(ZURICH, LocalOrigin(ZURICH.lat + 0.001, ZURICH.lon, 480.0), datum=488.0)
    assert frame.position_to_mission((0, 0, 0)) == pytest.approx((0, 111.179, -8), abs=0.005)
    assert frame.rate_to_vehicle((1, 2, 3)) == pytest.approx((2, 1, -3), abs=0.005)
    assert frame.rate_to_mission((1, 2, 3)) == pytest.approx((2, 1, -3), abs=0.01)


def test_velocities_turn_with_the_meridians():
    frame = VehicleFrame(Origin(80.0, 0.0), LocalOrigin(80.0, 0.5, 0.0), datum=0.0)
    north, east, _ = frame.rate_to_vehicle((0.0, 1.0, 0.0))
    assert math.degrees(math.atan2(east, north)) == pytest.approx(0.492, abs=0.005)
    assert frame.rate_to_mission((north, east, 0.0)) == pytest.approx((0, 1, 0), abs=1e-9)
