"""The System Manager: it owns the map and the roster, and keeps the ages of the cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import (
    AgeMap,
    AircraftReports,
    Event,
    FleetStatus,
    Level,
    Phase,
    Picture,
    Plan,
    PlannerPulse,
    Preflight,
    Roster,
    Sightings,
    SiteMap,
    VehicleState,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import (
    AddVehicle,
    ChangeLook,
    Direct,
    LookAt,
    RemoveArea,
    Reply,
    Request,
    Role,
    SetArea,
)
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.scoring.history import edited
from persistcov_ros.scoring.pictures import footprint_that_counts
from persistcov_ros.scoring.tracks import is_on_station
from persistcov_ros.system_manager import checkpoint as saved
from persistcov_ros.system_manager import fleet_checks, fleet_orders, map_changes
from persistcov_ros.system_manager.aircraft_watch import AircraftWatch
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.looks.tracker import LookTracker
from persistcov_ros.system_manager.priority_map import PriorityMap
from persistcov_ros.system_manager.watchdog import Watchdog

START_PATIENCE = 60.0  # s that a simulated fleet waits for a vehicle that is not ready
_EVERY = {"review": 0.5, "roster": 1.0, "ages": 5.0, "map": 10.0, "checkpoint": saved.EVERY}

Checkpoint = tuple[saved.Data, NDArray[np.float32]]
ManagerOutput = Roster | SiteMap | Sightings | AgeMap | Event | FleetStatus


class SystemManager:
    """Tracks the fleet, keeps the cell ages and answers the operator.

    `simulated` vehicles start and relaunch unasked, since nobody stands near their propellers.
    """

    def __init__(
        self, mission: Mission, simulated: bool = False, checkpoint: Checkpoint | None = None
    ) -> None:
        self._mission = mission
        self._fleet = Dispatch(mission, simulated)
        self._watchdog = Watchdog(self._fleet)
        self._looks = LookTracker(self._fleet)
        self._aircraft = AircraftWatch(self._fleet, mission.traffic) if mission.traffic else None
        self._origin_alt = mission.origin.alt
        self._first_step = self._first_ground_alt_at = math.nan
        self._done = dict.fromkeys(_EVERY, -math.inf)
        self._last_orders: list[object] = []  # what the last roster said that anyone acts on
        self._restored = checkpoint is not None
        self._map = PriorityMap(mission.site)
        map_changes.warm_up()
        if checkpoint:
            self._restore(*checkpoint)

    @property
    def started_at(self) -> float:
        return self._fleet.started_at

    @property
    def finished(self) -> bool:
        """The mission is over and every vehicle is on the ground."""
        return self._fleet.finished

    def receive(self, message: object, now: float) -> None:
        vehicles = self._fleet.vehicles
        if isinstance(message, VehicleState):
            self._track(message, now)
        elif isinstance(message, Plan) and message.vehicle in vehicles:
            vehicles[message.vehicle].note_plan(message)
        elif isinstance(message, Picture) and message.vehicle in vehicles:
            spec, started = vehicles[message.vehicle].spec, message.stamp >= self.started_at
            if started and (footprint := footprint_that_counts(self._mission, spec, message)):
                self._map.ages.photograph(footprint, message.stamp)
        elif isinstance(message, PlannerPulse):
            self._watchdog.hear_pulse(message)
        elif isinstance(message, AircraftReports) and self._aircraft:
            self._aircraft.hear(message, now)
        elif isinstance(message, Event):
            self._watchdog.hear_event(message)
        elif isinstance(message, Preflight) and (vehicle := vehicles.get(message.name)):
            if message.stamp >= vehicle.preflight.stamp:
                vehicle.preflight = message
            if not vehicle.sortie.aloft:
                vehicle.clashes = fleet_checks.clashes(
                    vehicle, vehicles.values(), self._mission.separation
                )

    def handle(self, request: Request, now: float) -> Reply:
        fleet, started = self._fleet, self._fleet.started
        fleet.planner_alive = self._watchdog.planner_alive(now)
        if isinstance(request, Direct):
            reply = fleet_orders.direct(fleet, request, now)
        elif isinstance(request, AddVehicle):
            reply = fleet_orders.add_vehicle(fleet, request.spec, self._map.site, now)
        elif isinstance(request, LookAt):
            reply = self._looks.ask(request, now)
        elif isinstance(request, ChangeLook):
            reply = self._looks.change(request, now)
        else:
            reply = self._change_map(request, now)
        if not reply.accepted:
            fleet.announce(now, Level.WARN, "refused", f"A request was refused: {reply.reason}.")
            return reply
        if fleet.started and not started:
            self._map.ages.reset(0.0, now)
        self._make_due("review", "roster", "ages", "checkpoint")
        return reply

    def step(self, now: float) -> list[ManagerOutput]:
        fleet = self._fleet
        out: list[ManagerOutput] = []
        if self._is_due("map", now):
            out.append(self._map.site_map)
        if self._is_due("review", now):
            self._prepare(now)
            self._looks.review(now)
            fleet.review(now)
            out += self._roster(now)
            if fleet.started:
                out.append(self._map.ages.sightings())
            if self._is_due("ages", now):
                if not fleet.started:
                    self._map.ages.reset(0.0, now)
                out.append(self._map.age_map(now))
            out.append(self._status(now))
        if fleet.events:
            out += fleet.events
            fleet.events.clear()
        return out

    def checkpoint_due(self, now: float) -> bool:
        return abs(now - self._done["checkpoint"]) >= saved.EVERY

    def checkpoint(self, now: float) -> Checkpoint:
        """What a restart needs: data for `json.dumps`, and every cell's age."""
        self._done["checkpoint"] = now
        state = {
            "format": saved.FORMAT,
            "stamp": now,
            "origin_alt": self._origin_alt,
            "min_separation": self._watchdog.min_separation,
            "grace_until": self._watchdog.grace_until,
            "map_version": self._map.site_map.version,
            "site": saved.save_site(self._map.site),
            "fleet": saved.save_fleet(self._fleet, now),
            "looks": self._looks.save(),
        }
        return state, self._map.ages.at(now)

    def _restore(self, state: saved.Data, ages: NDArray[np.float32]) -> None:
        if state.get("format") not in saved.FORMATS or ages.size != self._map.grid.lifetime.size:
            raise BadInput("the run's checkpoint is of another mission or version: start a new run")
        self._origin_alt = state["origin_alt"]
        self._watchdog.min_separation = state["min_separation"]
        self._watchdog.grace_until = state["grace_until"]
        self._map.ages.reset(ages, state["stamp"])
        saved.load_fleet(self._fleet, state["fleet"], state["stamp"])
        site = saved.load_site(self._mission.site, state["site"])
        self._map.use(SiteMap(state["map_version"], site))
        self._fleet.use_site(site)
        if "looks" in state:
            self._looks.load(state["looks"])

    def _track(self, state: VehicleState, now: float) -> None:
        vehicle = self._fleet.vehicles.get(state.name)
        if vehicle is None or state.stamp < vehicle.state.stamp:
            return
        previous, own_pad = vehicle.state, vehicle.own_pad
        vehicle.hear(state, now)
        if state.phase is not previous.phase and state.phase is not Phase.UNKNOWN:
            if state.phase.grounded and vehicle.sortie.aloft:
                self._fleet.landed(vehicle, own_pad, now, previous.sheltering is Shelter.LANDING)
            elif not state.phase.grounded and not vehicle.sortie.aloft:
                self._fleet.took_off(vehicle)
        vehicle.note_control()
        east, north, _ = state.position
        fresh = state.seen_at != previous.seen_at and state.seen_at >= self._fleet.started_at
        on_station = not state.phase.grounded and is_on_station(self._mission, state.position)
        if fresh and on_station and state.position_sure and not vehicle.spec.camera:  # rule 12
            self._map.ages.look(east, north, vehicle.spec.sensor_radius, state.seen_at)

    def _prepare(self, now: float) -> None:
        """Settle the origin's altitude, and start a simulated fleet."""
        fleet, vehicles = self._fleet, list(self._fleet.vehicles.values())
        if math.isnan(self._first_step):
            self._first_step = now
            if self._restored:
                text = "The System Manager has restarted, with its map, its roster and the ages."
                fleet.announce(now, Level.WARN, "manager_restarted", text)
                self._watchdog.hear_event(fleet.events[-1])
        if math.isnan(self._origin_alt) and math.isfinite(
            fleet_checks.origin_alt(vehicles, math.inf)
        ):
            self._first_ground_alt_at = (
                now if math.isnan(self._first_ground_alt_at) else self._first_ground_alt_at
            )
            self._origin_alt = fleet_checks.origin_alt(
                vehicles, now - self._first_ground_alt_at, self._mission.terrain
            )
        waiting = not (fleet.started or fleet.holding or fleet.closing)
        if fleet.simulated and waiting and self._watchdog.planner_alive(now):
            impatient = now - self._first_step > START_PATIENCE
            if impatient or all(vehicle.is_ready(now) for vehicle in vehicles):
                reply = fleet_orders.start(fleet, now)
                self._watchdog.start_refusal = "" if reply.accepted else reply.reason
                self._map.ages.reset(0.0, now)

    def _change_map(self, request: SetArea | RemoveArea, now: float) -> Reply:
        fleet, site = self._fleet, self._map.site
        if why := map_changes.why_refused(site, request, fleet, now):
            return Reply(False, why)
        self._map.use(SiteMap(self._map.site_map.version + 1, edited(site, request)))
        self._make_due("map")
        if request.role is Role.KEEP_OUT:
            fleet.use_site(self._map.site)
            if isinstance(request, SetArea):
                until = now + request.clear_within
                self._watchdog.grace_until = max(self._watchdog.grace_until, until)
        fleet.events.append(map_changes.announcement(site, request, now))
        warnings = map_changes.exposures(request, fleet, now)
        fleet.events += warnings
        return Reply(True, " ".join(warning.text for warning in warnings))

    def _roster(self, now: float) -> list[Roster]:
        fleet, vehicles = self._fleet, self._fleet.vehicles.values()
        orders: list[object] = [fleet.started, fleet.finished, math.isnan(self._origin_alt)]
        orders += [
            (
                v.sortie.order,
                v.sortie.aloft,
                v.sortie.overridden,
                v.sortie.released_at,
                v.sortie.jump,
                v.sortie.jump_missed,
                v.sortie.jump_up,
                v.is_unreachable(now),
            )
            for v in vehicles
        ]
        looks = self._looks.looks
        orders += [(look.name, look.state, look.vehicle, look.station) for look in looks]
        if orders != self._last_orders:
            self._last_orders = orders
            self._make_due("roster", "checkpoint")
        if not self._is_due("roster", now):
            return []
        entries = tuple(vehicle.entry(now) for vehicle in vehicles)
        return [Roster(now, entries, fleet.started_at, self._origin_alt, fleet.finished, looks)]

    def _status(self, now: float) -> FleetStatus:
        vehicles, watchdog = self._fleet.vehicles.values(), self._watchdog
        of_aircraft = self._aircraft.review(self._origin_alt, now) if self._aircraft else []
        alerts = watchdog.review(self._map.site, now, of_aircraft)
        return FleetStatus(
            now,
            now - self._fleet.started_at,
            tuple(vehicle.status(now) for vehicle in vehicles),
            self._map.mean_criticality,
            self._map.expired_share,
            self._map.floor([vehicle.spec for vehicle in vehicles]),
            watchdog.min_separation,
            watchdog.planner_alive(now),
            alerts,
            self._looks.looks,
            self._aircraft.aircraft if self._aircraft else (),
        )

    def _is_due(self, job: str, now: float) -> bool:
        if abs(now - self._done[job]) < _EVERY[job] - 0.01:
            return False
        self._done[job] = now
        return True

    def _make_due(self, *jobs: str) -> None:
        self._done.update(dict.fromkeys(jobs, -math.inf))
