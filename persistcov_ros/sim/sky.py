"""Simulated crewed aircraft, their ADS-B broadcasts, and the weather that their altimeters feel."""

from __future__ import annotations

import math
import random
import zlib
from typing import Protocol

from persistcov_ros.model.link import Vector
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.aircraft import FOOT, AircraftReport, Datum
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.scoring.tracks import AIRBORNE
from persistcov_ros.sim.vehicle.built_in import ground_altitude

_EVERY = 1.0  # s between the reports that a receiver passes on
_ALTITUDE_STEP = 25 * FOOT
_WEATHER = 200.0  # m by which pressure altitude may differ from true altitude
_INSTANT = 0.01  # s


class Flight(Protocol):
    """An aircraft's true path."""

    @property
    def name(self) -> str: ...

    @property
    def duration(self) -> float: ...

    def position(self, elapsed: float) -> Vector: ...


class Sky:
    """The aircraft of a simulated flight. Every receiver hears the same, and misses the same."""

    def __init__(self, mission: Mission, seed: int = 0) -> None:
        self.lost_share = 0.0  # of the broadcasts
        self._random = random.Random(f"sky {seed}")
        self.pressure_datum = ground_altitude(mission) + self._random.uniform(-_WEATHER, _WEATHER)
        self._terrain = mission.terrain
        self._flights: dict[str, tuple[float, Flight, float]] = {}
        self._count = 0
        self._reports: tuple[AircraftReport, ...] = ()
        self._sent_at = -math.inf

    def add(self, flight: Flight, now: float, altimeter_error: float = 0.0) -> None:
        self._count += 1
        address = f"{zlib.crc32(f'{flight.name} {self._count}'.encode()) & 0xFFFFFF:06X}"
        self._flights[address] = now, flight, altimeter_error

    def reports(self, now: float) -> tuple[AircraftReport, ...]:
        """The latest broadcasts."""
        if now - self._sent_at >= _EVERY - _INSTANT and (self._flights or self._reports):
            self._sent_at = now
            self._flights = {a: f for a, f in self._flights.items() if now - f[0] <= f[1].duration}
            heard = (a for a in self._flights if self._random.random() >= self.lost_share)
            self._reports = tuple(self._report(address, now) for address in heard)
        return self._reports

    def _report(self, address: str, now: float) -> AircraftReport:
        began, flight, error = self._flights[address]
        here, ahead = flight.position(now - began), flight.position(now - began + _INSTANT)
        east, north, climb = ((b - a) / _INSTANT for a, b in zip(here, ahead, strict=True))
        on_ground = height_above_ground(self._terrain, here) <= AIRBORNE
        steps = round((self.pressure_datum + here[2] + error) / _ALTITUDE_STEP)
        altitude = math.nan if on_ground else steps * _ALTITUDE_STEP
        motion = (east, north), climb
        return AircraftReport(
            address, now, here[:2], altitude, Datum.PRESSURE, *motion, on_ground, flight.name
        )
