"""Aircraft and the barometer over MAVLink, from a built-in vehicle on loopback."""

import math
from dataclasses import replace

import pytest
from support.loopback_link import LoopbackLink
from support.vehicles import MISSION

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.surroundings.aircraft import AircraftReport, Overflight, TrafficSettings
from persistcov_ros.px4.telemetry.adsb import report_of
from persistcov_ros.sim.mavlink.adsb import adsb_vehicle

REPORT = AircraftReport("4B1A2C", 9.0, (-900.0, 300.0), 600.0, velocity=(-30.0, 40.0), climb=-2.0)


def test_the_link_hears_an_aircraft_and_its_barometer_gives_the_true_height(tmp_path):
    with LoopbackLink(tmp_path, replace(MISSION, traffic=TrafficSettings(10.0))) as rig:
        rig.server.sky.add(Overflight("REGA7", (-9000, 500, 80), (9000, 500, 80), 5.0), rig.now)
        rig.until(lambda: rig.seen and rig.seen.aircraft and rig.seen.pressure_altitude > -1e3)
        (report,) = rig.seen.aircraft
        assert report.callsign == "REGA7" and report.position[1] == pytest.approx(500, abs=1)
        assert report.velocity == pytest.approx((5, 0), abs=0.1)
        assert abs(report.altitude - 488.0 - 80.0) > 20.0  # the weather
        assert report.altitude - rig.seen.pressure_altitude == pytest.approx(80, abs=4.5)


def decoded(**fields):
    message = adsb_vehicle(REPORT, MISSION.origin)
    for name, value in (fields | {"callsign": ""}).items():
        setattr(message, name, value)
    return report_of(message, MISSION.origin, 10.0)


def test_only_valid_fields_are_used_but_for_the_climb_whose_flag_px4_drops():
    whole, bare = decoded(tslc=3), decoded(flags=mavlink.ADSB_FLAGS_VALID_COORDS, ver_velocity=0)
    assert (whole.at, whole.altitude, whole.climb) == (7.0, 600.0, -2.0)
    assert whole.velocity == pytest.approx(REPORT.velocity, abs=0.02)
    assert all(map(math.isnan, (bare.altitude, bare.climb, *bare.velocity)))
    assert decoded(flags=mavlink.ADSB_FLAGS_VALID_ALTITUDE) is None
    assert decoded(lat=2**31 - 1) is None
    assert decoded(emitter_type=mavlink.ADSB_EMITTER_TYPE_SERVICE_SURFACE).on_ground
