"""Looks for what is wrong, raises an alert once for each thing, and says when it is over."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import shapely

from persistcov_ros.model.homing.battery import BORROWABLE, RESERVE
from persistcov_ros.model.messages import Event, Level, Phase, PlannerPulse, VehicleState
from persistcov_ros.model.site import Site
from persistcov_ros.model.surroundings.terrain import UNDER_WAY, height_above_ground, station_band
from persistcov_ros.scoring.tracks import AIRBORNE
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.proximity import converging, level_neighbours
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

_PLANNER_SILENCE = 3.0  # s
_COMPILING = 180.0  # s that a planner may need on its first start
_BRIDGE_SILENCE = 1.2  # s; the planner reacts sooner, but a late message is not worth an alert
_BLOCKED = 30.0  # s
_SETTLING = 15.0  # s for a bridge to start and finish its checks
_ALERT_LASTS = 20.0  # s for which another node's warning stays in force
_FAULTS = {
    Phase.LOST: (Level.ERROR, "link_lost", "is out of touch."),
    Phase.OVERRIDDEN: (Level.ERROR, "overridden", "is flown by its pilot or a fail-safe."),
    Phase.OFF_PLAN: (Level.WARN, "off_plan", "is off its plan."),
}
_ENDINGS = {
    "planner_silent": ("planner_back", "The planner is working again."),
    "bridge_silent": ("bridge_back", "The bridge of {} is heard again."),
    "aircraft_near": ("aircraft_passed", "No aircraft is near any more."),
    "feed_silent": ("feed_back", "The ADS-B feed is working again."),
    "blocked": ("unblocked", "{} is no longer blocked."),
}

Finding = tuple[Level, str, str, str]  # level, kind, text, vehicle


class Watchdog:
    """Keeps the list of alerts in force: its own, and those that other nodes raise."""

    def __init__(self, fleet: Dispatch) -> None:
        self.min_separation = math.inf
        self.grace_until = -math.inf  # for leaving a new keep-out
        self.start_refusal = ""  # why a simulated fleet cannot start
        self._fleet = fleet
        self._pulse = PlannerPulse(-math.inf)
        self._first_seen: dict[str, float] = {}  # by vehicle, and "" for the watchdog itself
        self._blocked_since: dict[str, float] = {}
        self._own_alerts: dict[tuple[str, str], Event] = {}
        self._reported_alerts: dict[tuple[str, str], Event] = {}

    def planner_alive(self, now: float) -> bool:
        return now - self._pulse.stamp <= _PLANNER_SILENCE

    def hear_pulse(self, pulse: PlannerPulse) -> None:
        if pulse.stamp > self._pulse.stamp:
            since, self._pulse = self._blocked_since, pulse
            self._blocked_since = {name: since.get(name, pulse.stamp) for name in pulse.blocked}

    def hear_event(self, event: Event) -> None:
        if event.level is not Level.INFO:
            self._reported_alerts[event.kind, event.vehicle] = event
        elif event.kind == "recording_resumed":
            self._reported_alerts.pop(("recording_failed", ""), None)

    def review(self, site: Site, now: float, more: Sequence[Finding] = ()) -> tuple[Event, ...]:
        """The alerts in force."""
        fleet, found = self._fleet, {}
        for level, kind, text, vehicle in (*self._findings(site, now), *more):
            if (event := self._own_alerts.get((kind, vehicle))) is None:
                event = Event(now, level, kind, text, vehicle)
                fleet.events.append(event)
            found[kind, vehicle] = event
        for kind, vehicle in self._own_alerts:
            if kind in _ENDINGS and (kind, vehicle) not in found:
                ending, text = _ENDINGS[kind]
                fleet.announce(now, Level.INFO, ending, text.format(vehicle), vehicle)
        self._own_alerts = found
        return (*found.values(), *self._reported(now))

    def _reported(self, now: float) -> list[Event]:
        """What the other nodes have announced themselves. A fault lasts as long as its phase."""
        lasting = {("recording_failed", "")}
        for vehicle in self._fleet.vehicles.values():
            phase = vehicle.state.phase
            if phase is Phase.OVERRIDDEN and now > vehicle.known.down_by:
                phase = Phase.LOST  # it has gone unheard for as long as its Return takes
            if fault := _FAULTS.get(phase):
                level, kind, text = fault
                event = Event(now, level, kind, f"{vehicle.name} {text}", vehicle.name)
                self._reported_alerts.setdefault((kind, vehicle.name), event)
                lasting.add((kind, vehicle.name))
            if vehicle.state.camera_failed:
                text = f"{vehicle.name} takes no pictures."
                event = Event(now, Level.ERROR, "camera_failed", text, vehicle.name)
                self._reported_alerts.setdefault((event.kind, vehicle.name), event)
                lasting.add((event.kind, vehicle.name))
        by_phase = {kind for _, kind, _ in _FAULTS.values()} | {"camera_failed"}
        self._reported_alerts = {
            key: event
            for key, event in self._reported_alerts.items()
            if key in lasting or now - event.stamp < (1.0 if key[0] in by_phase else _ALERT_LASTS)
        }
        return list(self._reported_alerts.values())

    def _findings(self, site: Site, now: float) -> Iterator[Finding]:
        fleet = self._fleet
        watching = now - self._first_seen.setdefault("", now)
        patience = _PLANNER_SILENCE if fleet.started else _COMPILING
        if watching > patience and not self.planner_alive(now):
            text = (
                "The planner is silent. The vehicles stop, and come home by themselves if it lasts."
            )
            yield Level.ERROR, "planner_silent", text, ""
        if self.start_refusal and not fleet.started:
            yield Level.ERROR, "cannot_start", f"The fleet cannot start: {self.start_refusal}.", ""
        aloft = []
        for vehicle in fleet.vehicles.values():
            yield from self._vehicle_findings(vehicle, now)
            state = vehicle.state
            height = height_above_ground(fleet.mission.terrain, state.position)
            if vehicle.sortie.aloft and now - state.seen_at < 1.0 and height > AIRBORNE:
                if fleet.mission.terrain:
                    yield from _too_low(vehicle, height, fleet.mission.altitude)
                aloft.append(state)
        yield from self._too_close(aloft, now)
        if aloft and now > self.grace_until:
            shapely.prepare(site.open_air)
            east, north, _ = zip(*(state.position for state in aloft), strict=True)
            inside = shapely.intersects_xy(site.open_air, east, north)
            for state, is_inside in zip(aloft, inside, strict=True):
                if not is_inside:
                    text = f"{state.name} is over a keep-out or outside the boundary."
                    yield Level.ERROR, "out_of_bounds", text, state.name

    def _vehicle_findings(self, vehicle: TrackedVehicle, now: float) -> Iterator[Finding]:
        name, sortie = vehicle.name, vehicle.sortie
        known_for = now - self._first_seen.setdefault(name, now)
        patience = _BRIDGE_SILENCE if sortie.aloft or vehicle.heard_at > -math.inf else _SETTLING
        if min(now - vehicle.heard_at, known_for) > patience:
            where = " The others keep clear of wherever it may be." if sortie.aloft else ""
            level = Level.ERROR if sortie.aloft else Level.WARN
            yield level, "bridge_silent", f"The bridge of {name} is silent.{where}", name
        elif sortie.aloft and vehicle.state.phase is Phase.UNKNOWN and known_for > _BRIDGE_SILENCE:
            yield (
                Level.ERROR,
                "not_found",
                f"{name} was aloft, and its bridge cannot hear it.",
                name,
            )
        elif not (sortie.aloft or sortie.recalled) and now > sortie.turnaround_ends + _SETTLING:
            settled = known_for > _SETTLING or now - self._fleet.started_at < known_for
            if self._fleet.started and settled and not vehicle.is_ready(now) and vehicle.failures:
                text = f"{name} stays on the ground: {vehicle.why_not_ready(now)}."
                yield Level.WARN, "not_ready", text, name
        flying = sortie.aloft and not vehicle.presumed_down
        if flying and vehicle.gauge.time_until(RESERVE - BORROWABLE, now) < 0.0:
            yield Level.ERROR, "battery_low", f"{name} is well into its battery's reserve.", name
        if self._pulse.stamp - self._blocked_since.get(name, math.inf) > _BLOCKED:
            yield Level.WARN, "blocked", f"{name} has found no safe way for {_BLOCKED:g} s.", name

    def _too_close(self, aloft: list[VehicleState], now: float) -> Iterator[Finding]:
        separation = self._fleet.mission.separation
        within = max(self.min_separation, separation)
        for gap, first, second in level_neighbours(aloft, separation, within, now):
            self.min_separation = min(self.min_separation, gap)
            if gap < separation:
                text = f"{first} and {second} are only {gap:.1f} m apart."
                yield Level.ERROR, "too_close", text, first
        for first, second in converging([s for s in aloft if not s.is_steered], separation):
            text = (
                f"{first} and {second} are converging, and no bridge flies either. Take one over."
            )
            yield Level.ERROR, "converging", text, first


def _too_low(vehicle: TrackedVehicle, height: float, altitude: float) -> Iterator[Finding]:
    least = altitude - station_band(altitude, over_terrain=True)
    if height < least and math.hypot(*vehicle.state.velocity[:2]) > UNDER_WAY:
        text = f"{vehicle.name} is under way only {height:.0f} m above the ground."
        yield Level.ERROR, "too_low", text, vehicle.name
