"""The aircraft that a vehicle's own ADS-B receiver hears, from PX4's ADSB_VEHICLE stream."""

from __future__ import annotations

import math

from persistcov_ros.mavlink.wire import Message, mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.surroundings.aircraft import AircraftReport, Datum

_KEPT = 5.0  # s, for the bridge to pick a report up
_MOST = 500  # aircraft
_ON_THE_SURFACE = (
    mavlink.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE,
    mavlink.ADSB_EMITTER_TYPE_SERVICE_SURFACE,
    mavlink.ADSB_EMITTER_TYPE_POINT_OBSTACLE,
)
_HAS_VELOCITY = mavlink.ADSB_FLAGS_VALID_HEADING | mavlink.ADSB_FLAGS_VALID_VELOCITY
_UNKNOWN_SPEED, _UNKNOWN_CLIMB = 0xFFFF, 0x7FFF


class OnboardReceiver:
    """Keeps the newest report of each aircraft, in the mission's frame."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._heard: dict[str, tuple[float, AircraftReport]] = {}

    def receive(self, message: Message, now: float) -> None:
        report = report_of(message, self._origin, now)
        if report is None or len(self._heard) >= _MOST:
            return
        _, known = self._heard.get(report.address, (now, None))
        # A receiver repeats its last position, and says in whole seconds how old that is.
        repeated = known and known.position == report.position and report.at - known.at < 1.0
        if not (known and (repeated or report.at <= known.at)):
            self._heard[report.address] = now, report

    def reports(self, now: float) -> tuple[AircraftReport, ...]:
        self._heard = {key: kept for key, kept in self._heard.items() if now - kept[0] < _KEPT}
        return tuple(report for _, report in self._heard.values())


def report_of(m: Message, origin: Origin, now: float) -> AircraftReport | None:
    """None if it has no position."""
    lat, lon = m.lat / 1e7, m.lon / 1e7
    if not m.flags & mavlink.ADSB_FLAGS_VALID_COORDS or abs(lat) > 90.0 or abs(lon) > 180.0:
        return None
    velocity = math.nan, math.nan
    if m.flags & _HAS_VELOCITY == _HAS_VELOCITY and m.hor_velocity != _UNKNOWN_SPEED:
        course, speed = math.radians(m.heading / 100.0), m.hor_velocity / 100.0
        velocity = speed * math.sin(course), speed * math.cos(course)
    # PX4 passes the rate of climb on, but not the flag that says it is valid.
    climbs = m.flags & mavlink.ADSB_FLAGS_VERTICAL_VELOCITY_VALID or m.ver_velocity
    return AircraftReport(
        f"{m.ICAO_address:06X}",
        now - m.tslc,
        origin.to_local(lat, lon),
        m.altitude / 1e3 if m.flags & mavlink.ADSB_FLAGS_VALID_ALTITUDE else math.nan,
        Datum.GNSS if m.altitude_type == mavlink.ADSB_ALTITUDE_TYPE_GEOMETRIC else Datum.PRESSURE,
        velocity,
        m.ver_velocity / 100.0 if climbs and m.ver_velocity != _UNKNOWN_CLIMB else math.nan,
        m.emitter_type in _ON_THE_SURFACE,
        "".join(c for c in m.callsign if c.isascii() and c.isprintable()).strip(),
    )
