"""Against the published lengths of a degree on WGS84, since a round trip hides a swapped axis."""

import pytest

from persistcov_ros.model.frames import Origin

PLACES = [
    (Origin(0.0, 0.0), (1.0, 0.0), (0.0, 110_574.389)),
    (Origin(0.0, 0.0), (0.0, 1.0), (111_319.491, 0.0)),
    (Origin(45.0, 8.0), (45.001, 8.0), (0.0, 111.132)),
    (Origin(45.0, 8.0), (45.0, 7.999), (-78.847, 0.0)),
    (Origin(-60.0, -70.0), (-60.001, -69.999), (55.798, -111.413)),
    (Origin(0.0, 179.9995), (0.0, -179.9995), (111.319, 0.0)),
]


@pytest.mark.parametrize(("origin", "degrees", "metres"), PLACES)
def test_degrees_become_metres_east_and_north(origin, degrees, metres):
    assert origin.to_local(*degrees) == pytest.approx(metres, abs=0.002)


@pytest.mark.parametrize(("origin", "degrees", "metres"), PLACES)
def test_metres_become_latitude_and_longitude(origin, degrees, metres):
    assert origin.to_geodetic(*metres) == pytest.approx(degrees, abs=3e-8)
