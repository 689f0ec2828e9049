"""A built-in vehicle's ADS-B receiver, as PX4 passes its reports on."""

from __future__ import annotations

import math

from persistcov_ros.mavlink.wire import Message, mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.surroundings.aircraft import AircraftReport

_ALWAYS_VALID = (
    mavlink.ADSB_FLAGS_VALID_COORDS
    | mavlink.ADSB_FLAGS_VALID_HEADING
    | mavlink.ADSB_FLAGS_VALID_VELOCITY
    | mavlink.ADSB_FLAGS_VALID_CALLSIGN
)


def adsb_vehicle(report: AircraftReport, origin: Origin) -> Message:
    """Like PX4, it does not flag the rate of climb as valid."""
    lat, lon = origin.to_geodetic(*report.position)
    has_altitude = math.isfinite(report.altitude)
    return mavlink.MAVLink_adsb_vehicle_message(
        int(report.address, 16),
        round(lat * 1e7),
        round(lon * 1e7),
        mavlink.ADSB_ALTITUDE_TYPE_PRESSURE_QNH,
        round(report.altitude * 1e3) if has_altitude else 0,
        round(math.degrees(math.atan2(*report.velocity)) * 100) % 36000,
        round(math.hypot(*report.velocity) * 100),
        min(max(round(report.climb * 100), -32000), 32000),
        report.callsign.encode("ascii", "ignore")[:8],
        mavlink.ADSB_EMITTER_TYPE_NO_INFO,
        0,
        _ALWAYS_VALID | mavlink.ADSB_FLAGS_VALID_ALTITUDE * has_altitude,
        0,
    )
