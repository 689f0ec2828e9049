"""The altitude from which a vehicle's heights count: its pad's, by its own receiver.

Two receivers on one field disagree by metres, so no altitude is shared between vehicles.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.link import Check
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.terrain import Terrain, station_band
from persistcov_ros.px4.telemetry.decoder import Decoder

MAX_DISAGREEMENT = 10.0  # m between a pad's altitude and the origin's

_GPS_ERROR = 5.0  # m by which two sound receivers may disagree
_STATE_LIFE = 1.5  # s for which a report that the vehicle is disarmed and landed is believed
_HOME_WAIT = 3.0  # s for the autopilot's home, when the vehicle is first heard in flight


class Ground(NamedTuple):
    """The elevation model that pads are compared with."""

    terrain: Terrain
    origin: Origin
    max_disagreement: float  # m

    @classmethod
    def of(cls, mission: Mission) -> Ground | None:
        if mission.terrain is None:
            return None
        # A vehicle flies too low by as much as the model has its pad too high.
        band = station_band(mission.altitude, over_terrain=True)
        return cls(mission.terrain, mission.origin, min(max(band, _GPS_ERROR), MAX_DISAGREEMENT))

    def at(self, lat: float, lon: float) -> float:
        return self.terrain.ground.at(*self.origin.to_local(lat, lon))


class PadLevel:
    """Follows the vehicle's altitude while it stands disarmed, and holds it for the flight."""

    def __init__(self, decoder: Decoder, mission_alt: float, ground: Ground | None = None) -> None:
        """`mission_alt` is the mission file's `origin.alt`, or NaN."""
        self.altitude = math.nan  # m above mean sea level, as are the next two
        self.first_measured = math.nan
        self.origin_alt = self._mission_alt = mission_alt
        self.height = 0.0  # m above the origin, by the elevation model
        self._decoder, self._ground = decoder, ground
        self._unknown_since = math.inf

    @property
    def datum(self) -> float:
        """The origin's altitude as this vehicle's receiver would give it."""
        return self.altitude - self.height

    @property
    def home_up(self) -> float:
        """From v1.17 PX4 moves its home up or down in flight, by what it takes for GPS drift."""
        home = self._decoder.latest.get("HOME_POSITION")
        known = self._decoder.in_air and math.isfinite(self.altitude)
        return float(home.altitude / 1e3 - self.altitude) if home and known else 0.0

    def update(self, now: float) -> None:
        decoder, fix = self._decoder, self._decoder.fix
        if fix is None or not decoder.has_fix:
            return
        if not (decoder.armed or decoder.in_air):
            if all(
                decoder.recent(k, _STATE_LIFE, now) for k in ("HEARTBEAT", "EXTENDED_SYS_STATE")
            ):
                self.altitude = fix.origin.alt - fix.position[2]
                if self._ground:
                    self.height = self._ground.at(*fix.origin.reproject(*fix.position[:2]))
                if math.isnan(self.first_measured):
                    self.first_measured = self.altitude
        elif math.isnan(self.altitude):
            self._unknown_since = min(self._unknown_since, now)
            if home := decoder.latest.get("HOME_POSITION"):  # where it was armed
                self.altitude = home.altitude / 1e3
                if self._ground:
                    self.height = self._ground.at(home.latitude / 1e7, home.longitude / 1e7)
            elif now - self._unknown_since > _HOME_WAIT:
                self.altitude = fix.origin.alt if math.isnan(self.origin_alt) else self.origin_alt
                if self._ground and math.isnan(self.origin_alt):
                    self.height = self._ground.at(fix.origin.lat, fix.origin.lon)

    def check(self) -> Check:
        """A pad far from the origin's altitude means a wrong `origin.alt`, receiver or site."""
        above = self.datum - self.origin_alt
        if math.isnan(above):
            return Check("height", False, "waiting for the altitude of its pad and of the origin")
        most = self._ground.max_disagreement if self._ground else MAX_DISAGREEMENT
        if abs(above) <= most or self._decoder.armed:
            return Check("height", True, "counted from its pad")
        found = f"it stands at {self.altitude:.0f} m above sea level"
        if self._ground:
            known = "the first vehicle's pad" if math.isnan(self._mission_alt) else "`origin.alt`"
            fix = "" if math.isnan(self._mission_alt) else ", or leave `alt` out"
            return Check(
                "height",
                False,
                f"{found}, but by the elevation model and {known} the ground there is at "
                f"{self.altitude - above:.0f} m: check the model's `unit` and `frame`, move the "
                f"pad off any roof and away from trees, let the GPS settle{fix}",
            )
        if math.isnan(self._mission_alt):
            return Check(
                "height",
                False,
                f"{found}, and the first vehicle stood at {self.origin_alt:.0f} m: put the pads "
                "on one level, give the mission its `terrain`, or let the GPS settle and start "
                "the flight again",
            )
        geoid = self._decoder.geoid_height
        cause = "Most likely it is a height over the ellipsoid, which differs by the geoid"
        if abs(geoid) > 1.0:
            cause += f" ({geoid:+.0f} m here)"
        return Check(
            "height",
            False,
            f"{found}, and `origin.alt` is {self._mission_alt:g}. {cause}: "
            f"write {self.altitude:.0f}, or leave `alt` out",
        )
