"""SBS (BaseStation) text, as dump1090 and readsb serve it: one line for each broadcast."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.surroundings.aircraft import FOOT, AircraftReport, Datum

_KNOT = 1852.0 / 3600.0  # m/s
_ADDRESS = re.compile(r"~?[0-9A-F]{6}")  # readsb marks one that is not an ICAO address with ~
_NUMBER = re.compile(r"([-+]?\d{1,6}(?:\.\d*)?)H?", re.ASCII)
_HEX, _CALLSIGN, _ALTITUDE, _SPEED, _TRACK, _LAT, _LON, _CLIMB = 4, 10, 11, 12, 13, 14, 15, 16
_ON_GROUND = 21
_SURFACE_POSITION = "2"
_LONGEST_LINE = 1024  # bytes
_VALID_FOR = 10.0  # s, of a velocity
_FORGOTTEN_AFTER = 120.0  # s


@dataclass
class _Heard:
    """What an aircraft's lines without a position have said."""

    at: float
    callsign: str = ""
    velocity: tuple[float, float] = (math.nan, math.nan)
    climb: float = math.nan
    velocity_at: float = -math.inf


class SbsReader:
    """Joins the lines of each aircraft, and gives a report for each that has a position.

    Lines are timed by their arrival: their own times may be local, and on another host's clock.
    """

    def __init__(self, origin: Origin) -> None:
        self.is_other_format = False  # the last line that came is not SBS
        self._origin = origin
        self._rest = b""
        self._heard: dict[str, _Heard] = {}

    def read(self, data: bytes, now: float) -> list[AircraftReport]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest if len(rest) < _LONGEST_LINE else b""
        self.is_other_format |= len(rest) >= _LONGEST_LINE
        self._heard = {a: h for a, h in self._heard.items() if now - h.at < _FORGOTTEN_AFTER}
        texts = (line.decode("ascii", "replace").strip() for line in lines)
        return [report for text in texts if text and (report := self._line(text, now))]

    def _line(self, text: str, now: float) -> AircraftReport | None:
        fields = [field.strip() for field in text.split(",")]
        self.is_other_format = len(fields) <= _HEX or not fields[0].isalpha()
        fields += [""] * (_ON_GROUND + 1 - len(fields))
        address = fields[_HEX].upper()
        if fields[0] not in ("MSG", "MLAT") or not _ADDRESS.fullmatch(address):
            return None
        heard = self._heard.setdefault(address, _Heard(now))
        heard.at = now
        heard.callsign = "".join(filter(str.isalnum, fields[_CALLSIGN]))[:8] or heard.callsign
        speed, track = _KNOT * _number(fields[_SPEED]), math.radians(_number(fields[_TRACK]))
        if math.isfinite(speed + track):
            heard.velocity = speed * math.sin(track), speed * math.cos(track)
            heard.climb, heard.velocity_at = _number(fields[_CLIMB]) * FOOT / 60.0, now
        lat, lon = _number(fields[_LAT]), _number(fields[_LON])
        if not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
            return None
        fresh = now - heard.velocity_at < _VALID_FOR
        return AircraftReport(
            address,
            now,
            self._origin.to_local(lat, lon),
            _number(fields[_ALTITUDE]) * FOOT,
            Datum.GNSS if fields[_ALTITUDE].endswith("H") else Datum.PRESSURE,
            heard.velocity if fresh else (math.nan, math.nan),
            heard.climb if fresh else math.nan,
            fields[_ON_GROUND] in ("-1", "1") or fields[1] == _SURFACE_POSITION,
            heard.callsign,
        )


def _number(field: str) -> float:
    match = _NUMBER.fullmatch(field)
    return float(match[1]) if match else math.nan
