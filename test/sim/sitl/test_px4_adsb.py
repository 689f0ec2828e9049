"""Real PX4 passes a receiver's aircraft on unchanged, and sends its barometer when asked."""

import math
from dataclasses import replace

import pytest
from support.real_px4 import Px4Link
from support.vehicles import MISSION

from persistcov_ros.model.surroundings.aircraft import AircraftReport, TrafficSettings
from persistcov_ros.sim.mavlink.adsb import adsb_vehicle

pytestmark = pytest.mark.px4


def test_an_aircraft_and_the_barometer_come_through_px4(tmp_path):
    sent = AircraftReport(
        "4B1A2C", 0.0, (-4000.0, 900.0), 700.0, velocity=(30.0, -40.0), climb=-2.0
    )
    with Px4Link(tmp_path, replace(MISSION, traffic=TrafficSettings(10.0))) as rig:
        rig.until(lambda: rig.seen and rig.seen.has_fix and not math.isnan(rig.link.ground_alt))
        for _ in range(8):  # long enough for the streams to have been thinned
            rig.link._connection.send(adsb_vehicle(sent, MISSION.origin))
            rig.run(1.0)
        (heard,) = rig.seen.aircraft
        assert heard.position == pytest.approx(sent.position, abs=0.1)
        assert heard.velocity == pytest.approx(sent.velocity, abs=0.1)
        assert (heard.altitude, heard.climb) == pytest.approx((700.0, -2.0), abs=0.02)
        rig.until(lambda: math.isfinite(rig.seen.pressure_altitude))
        # SIH's atmosphere is the standard one.
        assert rig.seen.pressure_altitude == pytest.approx(rig.link.ground_alt, abs=10.0)
