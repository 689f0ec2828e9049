"""Crewed aircraft: what a receiver hears of them, and how the fleet gives way."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from enum import Enum

from persistcov_ros.model.homing.column import CLIMB_SPEED
from persistcov_ros.model.site import Point

BESIDE, ABOVE = 150.0, 30.0  # m: no airborne vehicle may be within both of an aircraft
SHELTER_SINK = 1.4  # m/s; PX4 allows 1.5
GROUND_RECEIVER = ""  # the source of reports that is no vehicle
FOOT = 0.3048  # m

_PASSING = 45.0  # s that a vehicle usually waits at the shelter height
_SBS_PORT = 30003
_RECEIVER = re.compile(r"(?:tcp(?:out)?://)?([A-Za-z0-9][\w.-]*)(?::(\d{1,5}))?", re.ASCII)


@dataclass(frozen=True)
class TrafficSettings:
    """A mission's `traffic`."""

    shelter: float  # m above the ground
    receiver: str = ""  # host and port of a ground receiver's SBS output
    ignore: tuple[str, ...] = ()  # ICAO addresses
    land: bool = True  # where the shelter height is not enough

    def delay(self, altitude: float) -> float:
        """Seconds that giving way to one aircraft costs a vehicle."""
        drop = altitude - self.shelter
        return drop / SHELTER_SINK + _PASSING + drop / CLIMB_SPEED


class Datum(str, Enum):
    """What an aircraft's altitude counts from."""

    PRESSURE = "pressure"  # 1013.25 hPa, in the standard atmosphere
    GNSS = "gnss"  # the ellipsoid or mean sea level: receivers differ
    ORIGIN = "origin"  # the mission's


@dataclass(frozen=True)
class AircraftReport:
    """One position of one aircraft, as a receiver has it. NaN is what it does not know."""

    address: str  # ICAO, six hexadecimal digits
    at: float  # on the graph's clock
    position: Point
    altitude: float = math.nan  # m above `datum`
    datum: Datum = Datum.PRESSURE
    velocity: Point = (math.nan, math.nan)
    climb: float = math.nan  # m/s
    on_ground: bool = False
    callsign: str = ""


@dataclass(frozen=True)
class Aircraft:
    """An aircraft near the site, as the operator is shown it."""

    address: str
    callsign: str
    at: float  # when it was at `position`
    position: tuple[float, float, float]  # up is NaN if it is not known
    velocity: tuple[float, float, float]
    height_error: float  # m by which up is likely to be off
    on_ground: bool
    given_way: bool  # some vehicle is sheltering from it


class Shelter(str, Enum):
    """What a vehicle is doing about a crewed aircraft."""

    NONE = ""
    DOWN = "down"  # it stops and goes down to the shelter height, or stays on the ground
    LANDING = "landing"
    RESUMING = "resuming"  # it is climbing back


@dataclass(frozen=True)
class Overflight:
    """A scripted aircraft, which flies straight between two places."""

    name: str
    start: tuple[float, float, float]
    end: tuple[float, float, float]
    speed: float

    @property
    def duration(self) -> float:
        return math.dist(self.start, self.end) / self.speed

    def position(self, elapsed: float) -> tuple[float, float, float]:
        share = elapsed / self.duration
        east, north, up = (a + share * (b - a) for a, b in zip(self.start, self.end, strict=True))
        return east, north, up


def pressure_altitude(hectopascals: float) -> float:
    """Metres, by the standard atmosphere below 11 km."""
    return 44330.8 * (1.0 - math.pow(hectopascals / 1013.25, 0.190263))


def pressure_at(altitude: float) -> float:
    """The inverse of `pressure_altitude`."""
    return 1013.25 * math.pow(1.0 - altitude / 44330.8, 1.0 / 0.190263)


def parse_receiver(text: str) -> tuple[str, int]:
    """Host and port. Raises ValueError with the fix."""
    match = _RECEIVER.fullmatch(text.strip())
    named = match and not match[1].isdigit() and all(0 < len(p) < 64 for p in match[1].split("."))
    if not (match and named and 0 < int(match[2] or _SBS_PORT) < 65536):
        raise ValueError(
            f"{text!r} is no receiver: write the host and port of its SBS (BaseStation) output, "
            f"such as 127.0.0.1:{_SBS_PORT}"
        )
    return match[1], int(match[2] or _SBS_PORT)
