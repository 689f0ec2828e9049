"""Every aircraft that any receiver hears, with its height above the mission's origin."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

from persistcov_ros.model.messages import AircraftReports
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.aircraft import AircraftReport, Datum
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.surveillance.track import AircraftTrack

COAST = 60.0  # s for which an aircraft that is no longer heard is taken to fly on

# Metres by which a height is likely to be off, and may be at worst.
_MEASURED = (18.0, 60.0)
_STANDARD_ATMOSPHERE = (80.0, 250.0)  # 10 and 30 hPa of weather
_GEOID = 55.0  # m from the ellipsoid, where no vehicle's GPS gives it
_PRESSURE_LASTS = 900.0  # s; the weather seldom changes by a hectopascal in that time
_RANGE = 25_000.0  # m from the site
_AHEAD = 2.0  # s by which a report may be stamped in the future
_PARKED_BELOW, _PARKED_AFTER = 10.0, 20.0  # m and s, at rest
_TAXIING = 30.0  # m/s
_RECOGNITION = 3.0  # s for a bridge to say that a new, slow track is its own vehicle


class Height(NamedTuple):
    """Metres above the origin, and the errors of that."""

    up: float  # NaN if it is not known
    likely_error: float
    worst_error: float


class AirPicture:
    """Merges the receivers' reports by ICAO address, and leaves out the fleet's own."""

    def __init__(self, mission: Mission) -> None:
        self.origin_alt, self.geoid_height = mission.origin.alt, math.nan
        self.tracks: dict[str, AircraftTrack] = {}
        self.sources: dict[str, AircraftReports] = {}  # the newest message of each
        self._terrain = mission.terrain
        self._ignored = set(mission.traffic.ignore if mission.traffic else ())
        self._centre = mission.site.boundary.centroid.coords[0]
        self._range = _RANGE + mission.site.boundary.length / 4
        self._fleet_speed = 1.5 * max(spec.limits.max_speed for spec in mission.vehicles)
        self._pressures: dict[str, tuple[float, float]] = {}  # by source: when, and the datum

    def in_range(self, report: AircraftReport) -> bool:
        return math.dist(report.position, self._centre) < self._range

    def hear(self, message: AircraftReports, now: float) -> None:
        known = self.sources.get(message.source)
        if known is None or message.stamp >= known.stamp:
            self.sources[message.source] = message
            if math.isfinite(message.pressure_datum):
                self._pressures[message.source] = now, message.pressure_datum
        for report in message.reports:
            if not (-_AHEAD < now - report.at < COAST and self.in_range(report)):
                continue
            if track := self.tracks.get(report.address):
                track.add(report)
            else:
                self.tracks[report.address] = AircraftTrack(report)

    def aircraft(self, now: float) -> list[AircraftTrack]:
        """Those that are not the fleet's own, and have been heard within `COAST`."""
        if not self.tracks:
            return []
        self.tracks = {a: t for a, t in self.tracks.items() if now - t.report.at < COAST}
        own = self._ignored.union(*(source.own for source in self.sources.values()))
        return [
            track
            for address, track in self.tracks.items()
            if address not in own
            and (now - track.first_at > _RECOGNITION or abs(track.velocity) > self._fleet_speed)
        ]

    def pressure_datum(self, now: float) -> float:
        """The pressure altitude of the origin, by the vehicles' barometers; NaN if not known."""
        fresh = [datum for at, datum in self._pressures.values() if now - at < _PRESSURE_LASTS]
        return statistics.median(fresh) if fresh else math.nan

    def height(self, track: AircraftTrack, now: float) -> Height:
        altitude, datum = track.report.altitude, track.report.datum
        if datum is Datum.ORIGIN:
            return Height(altitude, *_MEASURED)
        if datum is Datum.GNSS:  # halfway between its two meanings
            half = 0.0 if math.isnan(self.geoid_height) else self.geoid_height / 2
            doubt = _GEOID if math.isnan(self.geoid_height) else abs(half)
            return Height(altitude - self.origin_alt - half, *(e + doubt for e in _MEASURED))
        if math.isfinite(measured := self.pressure_datum(now)):
            return Height(altitude - measured, *_MEASURED)
        return Height(altitude - self.origin_alt, *_STANDARD_ATMOSPHERE)

    def is_on_ground(self, track: AircraftTrack, height: Height) -> bool:
        """MAVLink has no flag for that. There, a taxiing aircraft is one with no altitude, and
        one that does not know that it has landed stands still at the height of the ground."""
        report = track.report
        if math.isnan(report.altitude):
            return report.on_ground or abs(track.velocity) < _TAXIING
        low = height.up - ground_at(self._terrain, report.position) < _PARKED_BELOW
        at_rest = report.at - track.moved_at > _PARKED_AFTER and math.isfinite(abs(track.velocity))
        return report.on_ground or (low and at_rest and height.likely_error <= _MEASURED[0])
