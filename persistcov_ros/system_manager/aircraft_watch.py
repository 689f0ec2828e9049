"""What the operator is shown of crewed aircraft, and the alerts about them and their receivers.

The bridges decide by themselves to give way, so nothing here moves a vehicle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from persistcov_ros.model.messages import AircraftReports, Level
from persistcov_ros.model.surroundings.aircraft import (
    ABOVE,
    BESIDE,
    GROUND_RECEIVER,
    Aircraft,
    Datum,
    Shelter,
    TrafficSettings,
)
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.scoring.tracks import AIRBORNE
from persistcov_ros.surveillance.picture import AirPicture
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.watchdog import Finding

_SILENT = 6.0  # s without a message from a source, which sends one every two
_STARTING = 20.0  # s for the receiver's node to start and connect
_UNHEARD = 10.0  # s without a position of an aircraft
_SURELY_HEARD, _DEAF_AFTER = 3000.0, 20.0  # m from a vehicle, and s
_SHOWN = (10_000.0, 1500.0)  # m from the site, and above it
_MOST_SHOWN = 50
_FRESH = 3.0  # s


class AircraftWatch:
    """Keeps the System Manager's own air picture."""

    def __init__(self, fleet: Dispatch, settings: TrafficSettings) -> None:
        self.picture = AirPicture(fleet.mission)
        self.aircraft: tuple[Aircraft, ...] = ()
        self._fleet, self._settings = fleet, settings
        self._bounds = fleet.mission.site.boundary.bounds
        self._began = math.nan
        self._reported_at: dict[str, float] = {}  # when each source last heard any aircraft
        self._deaf_since: dict[str, float] = {}

    def hear(self, message: AircraftReports, now: float) -> None:
        self.picture.hear(message, now)
        if message.reports:
            self._reported_at[message.source] = now

    def review(self, origin_alt: float, now: float) -> list[Finding]:
        """Brings `aircraft` up to date, and gives the alerts in force."""
        self._began = now if math.isnan(self._began) else self._began
        geoids = (v.preflight.geoid_height for v in self._fleet.vehicles.values())
        self.picture.geoid_height = next(filter(math.isfinite, geoids), math.nan)
        self.picture.origin_alt = origin_alt
        shown = sorted(self._near(now), key=lambda a: (not a.given_way, self._distance(a)))
        self.aircraft = tuple(shown[:_MOST_SHOWN])
        return [*self._of_aircraft(now), *self._of_receivers(now), *self._of_deaf_vehicles(now)]

    def _near(self, now: float) -> Iterator[Aircraft]:
        states = (vehicle.known for vehicle in self._fleet.vehicles.values())
        avoided = {s.shelters_from for s in states if s.sheltering is not Shelter.NONE}
        for track in self.picture.aircraft(now):
            report, height = track.report, self.picture.height(track, now)
            aircraft = Aircraft(
                report.address,
                report.callsign,
                report.at,
                (*report.position, height.up),
                (track.velocity.real, track.velocity.imag, track.climb),
                height.likely_error,
                self.picture.is_on_ground(track, height),
                report.address in avoided,
            )
            if aircraft.given_way or not (
                self._distance(aircraft) > _SHOWN[0] or height.up > _SHOWN[1]
            ):
                yield aircraft

    def _distance(self, aircraft: Aircraft) -> float:
        (west, south, east, north), (x, y, _) = self._bounds, aircraft.position
        return math.hypot(max(west - x, x - east, 0.0), max(south - y, y - north, 0.0))

    def _of_aircraft(self, now: float) -> Iterator[Finding]:
        flying = [aircraft for aircraft in self.aircraft if not aircraft.on_ground]
        avoided = [aircraft for aircraft in flying if aircraft.given_way]
        if avoided:
            text = f"The fleet is giving way to the aircraft {_name(avoided[0])}."
            yield Level.WARN, "aircraft_near", text, ""
        if unheard := [aircraft for aircraft in avoided if now - aircraft.at > _UNHEARD]:
            text = f"The aircraft {_name(unheard[0])} is no longer heard. Look out for it."
            yield Level.WARN, "aircraft_lost", text, ""
        for vehicle in self._fleet.vehicles.values() if flying else ():
            state, name = vehicle.known, vehicle.name
            height = height_above_ground(self._fleet.mission.terrain, state.position)
            if not vehicle.sortie.aloft or vehicle.presumed_down or height <= AIRBORNE:
                continue
            if avoided and (vehicle.sortie.overridden or vehicle.is_unreachable(now)):
                text = f"{name} cannot be made to give way. Have its pilot bring it down."
                yield Level.ERROR, "cannot_give_way", text, name
            for aircraft in flying:
                beside = math.dist(aircraft.position[:2], state.position[:2])
                level = abs(aircraft.position[2] - state.position[2]) < ABOVE
                if level and beside < BESIDE and now - min(aircraft.at, state.seen_at) < _FRESH:
                    text = f"The aircraft {_name(aircraft)} is only {beside:.0f} m from {name}."
                    yield Level.ERROR, "near_miss", text, name

    def _of_receivers(self, now: float) -> Iterator[Finding]:
        if now - self._began < _STARTING:
            return
        sources, receiver = self.picture.sources, self._settings.receiver
        working = {name for name, s in sources.items() if s.listening and now - s.stamp < _SILENT}
        if receiver and GROUND_RECEIVER not in working:
            text = f"The ADS-B receiver at {receiver} is silent. Aircraft may go unseen."
            yield Level.ERROR, "feed_silent", text, ""
        elif not working and self._fleet.started:
            yield Level.ERROR, "feed_silent", "No ADS-B receiver is heard: no aircraft is seen.", ""
        by_pressure = any(t.report.datum is Datum.PRESSURE for t in self.picture.tracks.values())
        if by_pressure and working and math.isnan(self.picture.pressure_datum(now)):
            text = "No vehicle's barometer is heard, so aircraft's heights may be 250 m off."
            yield Level.WARN, "no_barometer", text, ""

    def _of_deaf_vehicles(self, now: float) -> Iterator[Finding]:
        """A receiver on board says nothing while the sky is empty, so its failure shows only when
        another hears an aircraft close by."""
        since, self._deaf_since = self._deaf_since, {}
        heard = [a for a in self.aircraft if now - a.at < _UNHEARD and not a.on_ground]
        for name, reported_at in self._reported_at.items():
            vehicle = self._fleet.vehicles.get(name)
            if not vehicle or not vehicle.sortie.aloft or vehicle.is_unreachable(now):
                continue
            close = any(
                math.dist(a.position, vehicle.known.position) < _SURELY_HEARD for a in heard
            )
            if close and now - reported_at > _SILENT:
                self._deaf_since[name] = since.get(name, now)
                if now - self._deaf_since[name] > _DEAF_AFTER:
                    text = f"The ADS-B receiver of {name} misses an aircraft that others hear."
                    yield Level.WARN, "receiver_deaf", text, name


def _name(aircraft: Aircraft) -> str:
    return aircraft.callsign or aircraft.address
