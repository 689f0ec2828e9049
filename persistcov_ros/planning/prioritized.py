"""The Prioritized Planner: Algorithm 1 of the paper, and stopping plans that became unsafe."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.model.messages import (
    NO_PLAN,
    AgeMap,
    CycleReport,
    Event,
    FlownPlan,
    Order,
    Phase,
    Plan,
    PlannerPulse,
    Roster,
    RosterEntry,
    Sightings,
    SiteMap,
    VehicleState,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import OFFER_LIFE, SILENCE
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.planning.cycle import Cycle
from persistcov_ros.planning.deconfliction.commitment import RELEVANT_PAST, Commitment
from persistcov_ros.planning.deconfliction.early_stop import StopPlanner
from persistcov_ros.planning.deconfliction.ordered_stops import ordered_stop
from persistcov_ros.planning.deconfliction.reservations import Reservations
from persistcov_ros.planning.deconfliction.right_of_way.controller import RightOfWay
from persistcov_ros.planning.lattice.branch import Branch
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.shelter_reserve import with_shelter_reserve
from persistcov_ros.planning.strategies.search_time import SearchTime
from persistcov_ros.planning.strategies.strategy import OnWatch
from persistcov_ros.planning.terrain.surface import surface_of

Output = Plan | PlannerPulse | CycleReport | Event

_FIRST_MAP = 0  # the version of the mission's own map
SHORT_SHARE = 0.3  # of t_max: a committed plan with less than this left is short
_RETRY_DELAY = 0.5  # s after a cycle that found nothing
_RETRY_SEARCHES = 4  # times its duration on top, so that vain searches cannot starve the others
_PULSE_PERIOD = 0.5  # s between heartbeats
_WAIT_FOR_BRIDGES = 2.0  # s that a new planner waits for them before it trusts the roster instead


class PrioritizedPlanner:
    """Keeps every vehicle supplied with a safe plan: messages and the time in, messages out.

    A step makes at most one search, and leaves `busy` set if another step should follow at once.
    Searches are timed by `stopwatch`, or else by `search_time`: the same input then gives the
    same plans, and `searched_for` says how long the last step is deemed to have taken.
    """

    def __init__(
        self,
        mission: Mission,
        search_time: SearchTime | None = None,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.busy, self.searched_for = False, 0.0
        self._mission = mission
        self._reservations = Reservations(mission.separation)
        layout, surface = (
            Layout.covering(mission.site.boundary, mission.site.cell_size),
            surface_of(mission),
        )
        self._forecast = Forecast(layout, surface)
        self._cycle = Cycle(
            with_shelter_reserve(mission.site, mission),
            mission.altitude,
            mission.planner,
            self._reservations,
            self._forecast,
            search_time,
            stopwatch,
            surface,
        )
        for spec in mission.vehicles:
            self._cycle.prepare(spec, spec.home)
        self._right_of_way = RightOfWay(mission, self._reservations)
        self._fleet: dict[str, Commitment] = {}
        self._next_turn: dict[str, float] = {}  # round robin: the longest waiting goes first
        self._to_review: dict[str, None] = {}
        self._preparing: Iterator[bool] = iter(())  # for a new map
        self._roster: Roster | None = None
        self._map_version: int | None = None
        self._trusts_states_from = math.inf  # by then an earlier planner's offers have expired
        self._stepped_at = self._pulsed_at = -math.inf
        self._stranger_at = -math.inf  # when a vehicle aloft was last heard that is in no roster
        self._fleet_known = False

    def receive(self, message: object, now: float) -> None:
        if isinstance(message, VehicleState):
            self._update_state(message, now)
        elif isinstance(message, FlownPlan):
            if vehicle := self._fleet.get(message.plan.vehicle):
                vehicle.update_flown_plan(message.plan, now)
        elif isinstance(message, Sightings | AgeMap):
            self._forecast.merge(message)
        elif isinstance(message, Roster):
            self._update_roster(message)
        elif isinstance(message, SiteMap):
            self._change_map(message)

    def step(self, now: float) -> list[Output]:
        awake = now - self._stepped_at < SILENCE / 2  # else it was the planner that stalled
        just_searched = self.searched_for > 0.0
        self._stepped_at, self.busy, self.searched_for = now, False, 0.0
        self._trusts_states_from = min(self._trusts_states_from, now + OFFER_LIFE)
        out: list[Output] = []
        if self._knows_the_fleet(now):
            if awake:
                for vehicle in self._fleet.values():
                    vehicle.check_silence(now)
            if self._stop_unsafe_plans(now):
                self.busy = True  # these must not wait behind a search
            elif next(self._preparing, False):
                self.busy = True
            elif awake or not just_searched:  # one slow search after another would hide a silence
                self._right_of_way.update(self._fleet.values(), self._cycle.planning_map, now)
                out += self._right_of_way.take_events()
                out += self._extend_short_plans(now)
                if not self.busy:
                    self._cycle.work(now, self._on_watch())
        out += [plan for vehicle in self._fleet.values() if (plan := vehicle.due_offer(now))]
        if now - self._pulsed_at >= _PULSE_PERIOD:
            self._pulsed_at = now
            out.append(PlannerPulse(now, self._right_of_way.blocked(now)))
        return out

    def _update_state(self, state: VehicleState, now: float) -> None:
        vehicle = self._fleet.get(state.name)
        if vehicle is None:
            if self._fleet and not state.phase.grounded:
                self._stranger_at = now
        elif state.stamp >= self._trusts_states_from:
            had_plan = vehicle.plan
            vehicle.update_state(state, now)
            if had_plan and not vehicle.plan:
                self._cycle.expect(vehicle.spec, None, now)

    def _update_roster(self, roster: Roster) -> None:
        if self._roster and roster.stamp < self._roster.stamp:
            return
        if math.isfinite(roster.started_at):
            self._forecast.epoch = roster.started_at
        self._roster = roster
        self._enrol(roster.entries)
        stations = {look.vehicle: look.station for look in roster.looks if not look.state.is_over}
        for name, vehicle in self._fleet.items():
            vehicle.send_to(stations.get(name))

    def _enrol(self, entries: Iterable[RosterEntry]) -> None:
        for entry in entries:
            name = entry.spec.name
            if name not in self._fleet:
                self._fleet[name] = Commitment(entry, self._reservations)
                self._next_turn[name] = -math.inf
            self._fleet[name].update_entry(entry)

    def _change_map(self, message: SiteMap) -> None:
        if self._map_version is not None and message.version <= self._map_version:
            return
        self._map_version = message.version
        site = with_shelter_reserve(message.site, self._mission)
        if site != self._cycle.planning_map.site:
            self._cycle.change_map(site)
            self._preparing = self._cycle.prepare_in_steps([v.spec for v in self._fleet.values()])
            self._to_review.update(dict.fromkeys(self._fleet))
            for vehicle in self._fleet.values():
                vehicle.escaping = False

    def _knows_the_fleet(self, now: float) -> bool:
        """A new planner commits nothing until an earlier one's offers have run out, and it knows
        the map and where every vehicle may be."""
        if self._fleet_known:
            return True
        waited_until = self._trusts_states_from + _WAIT_FOR_BRIDGES
        if self._roster is None and not self._fleet and now >= waited_until:
            # The System Manager is down. Vehicles hold, but for those whose bridges head home.
            self._enrol(RosterEntry(spec, Order.HOLD) for spec in self._mission.vehicles)
        fleet = self._fleet.values()
        heard = all(vehicle.is_known for vehicle in fleet)
        if self._roster and self._map_version is not None:
            # What an older roster says of an unheard vehicle still holds only if that is grounded.
            unheard = [vehicle.entry for vehicle in fleet if not vehicle.is_known]
            grounded = all(not e.whereabouts and e.order is not Order.COVER for e in unheard)
            fresh = self._roster.stamp >= waited_until
            self._fleet_known = heard or fresh or (grounded and now >= waited_until)
        elif fleet and heard and now >= max(waited_until, self._stranger_at) + _WAIT_FOR_BRIDGES:
            known_map = _FIRST_MAP if self._map_version is None else self._map_version
            self._fleet_known = all(v.state and v.state.map_version <= known_map for v in fleet)
        return self._fleet_known

    def _stop_unsafe_plans(self, now: float) -> bool:
        """Cut short the plans that a fault, a new keep-out or a hold calls for; true if any."""
        cut_any = False
        waiting: dict[str, None] = {}
        while self._queue_reviews():
            name = next(iter(self._to_review))
            del self._to_review[name]
            vehicle = self._fleet[name]
            if name in waiting or not vehicle.is_flying():
                continue
            if not vehicle.can_take_offer:
                waiting[name] = None
                continue
            cut = self._stop_planner(vehicle, now).if_in_danger(vehicle.escaping)
            vehicle.request_stop(cut.requested if cut else None, now)
            if cut and cut.branch:
                self._offer_stop(vehicle, cut.branch, now)
                vehicle.grew_unchecked, cut_any = vehicle.grew_unchecked or cut.unchecked, True
            if cut:
                waiting[name] = None  # look again: the offer may be lost
        self._to_review = waiting
        for vehicle in self._fleet.values():
            if vehicle.can_take_offer and vehicle.is_flying() and not vehicle.escaping:
                redirected = vehicle.redirected
                if branch := ordered_stop(vehicle, self._stop_planner, now):
                    self._offer_stop(vehicle, branch, now)
                    cut_any = True
                elif redirected and not vehicle.redirected:  # it has stopped, and sets off at once
                    self._next_turn[vehicle.name] = -math.inf
        return cut_any

    def _queue_reviews(self) -> bool:
        for vehicle in self._fleet.values():
            if vehicle.spec_changed:
                vehicle.spec_changed, self._to_review[vehicle.name] = False, None
            if vehicle.grew_unchecked:
                vehicle.grew_unchecked = False
                for held in self._reservations.held_by(vehicle.name):
                    near = self._reservations.near(held.box, vehicle.name)
                    self._to_review.update({other.owner: None for other in near})
        return bool(self._to_review)

    def _stop_planner(self, vehicle: Commitment, now: float) -> StopPlanner:
        assert vehicle.plan
        spec, airspace = vehicle.spec, self._cycle.planning_map.airspace
        return StopPlanner(spec, vehicle.plan, now, self._reservations, airspace)

    def _on_watch(self) -> list[OnWatch]:
        return [
            OnWatch(vehicle.entry.spec, state, vehicle.entry.land_by)
            for vehicle in self._fleet.values()
            if vehicle.order is Order.COVER and (state := vehicle.state)
            if not (vehicle.station or vehicle.sheltering)
        ]

    def _extend_short_plans(self, now: float) -> list[CycleReport]:
        short = [vehicle for vehicle in self._fleet.values() if self._is_short(vehicle, now)]
        short.sort(key=lambda v: (-v.spec.priority, self._next_turn[v.name]))
        for vehicle in short:
            state, plan = vehicle.state, vehicle.plan
            assert state
            self._next_turn[vehicle.name] = now + _RETRY_DELAY
            if plan is None:
                self._offer_rest(vehicle, state, now)
                continue
            instruction = self._right_of_way.instruction(vehicle.name)
            outcome = self._cycle.run(
                vehicle.spec, plan, vehicle.order, state.pad, now, instruction
            )
            self._next_turn[vehicle.name] += _RETRY_SEARCHES * outcome.took
            if outcome.branch:
                self._offer(vehicle, outcome.branch, now)
                vehicle.escaping, self._next_turn[vehicle.name] = outcome.escaping, now
                vehicle.moving_aside = vehicle.order is Order.HOLD
                vehicle.redirected = False
            if outcome.report:
                self.busy, self.searched_for = vehicle is not short[-1], outcome.took
                return [outcome.report]
        return []

    def _is_short(self, vehicle: Commitment, now: float) -> bool:
        state, plan, order = vehicle.state, vehicle.plan, vehicle.order
        if not state or not vehicle.can_take_offer or now < self._next_turn[vehicle.name]:
            return False
        if vehicle.sheltering:
            return plan is None and state.phase is Phase.HOVERING
        if plan is None:
            leaving = state.phase is Phase.READY and order is Order.COVER
            return leaving or state.phase is Phase.HOVERING
        if state.phase is not Phase.FLYING or vehicle.name in self._to_review:
            return False
        if plan.lands and order is not Order.COVER:
            return False
        # An escape ends before anything is added, since nothing can be checked from inside it.
        ahead = 0.0 if vehicle.escaping else SHORT_SHARE * self._mission.planner.t_max
        return plan.stop_at - now < ahead

    def _offer_rest(self, vehicle: Commitment, state: VehicleState, now: float) -> None:
        """A first plan. On the pad it reserves the column to climb in (safety rule 7). In a
        hover it needs no check, since it lies within the region that the vehicle holds already."""
        spec, hovering = vehicle.spec, state.phase is Phase.HOVERING
        rest = Trajectory.resting(state.position[:2] if hovering else state.pad, now)
        if hovering or (
            self._right_of_way.may_launch(vehicle, state.pad)
            and self._reservations.admits(spec, rest, now - RELEVANT_PAST)
        ):
            self._offer(vehicle, Branch(now + OFFER_LIFE, rest, now), now)
            vehicle.escaping, vehicle.grew_unchecked = False, vehicle.grew_unchecked or hovering

    def _offer_stop(self, vehicle: Commitment, branch: Branch, now: float) -> None:
        """No cycle made it, so the priority map must be told of it here."""
        self._offer(vehicle, branch, now)
        self._cycle.expect(vehicle.spec, branch.trajectory, now)

    def _offer(self, vehicle: Commitment, branch: Branch, now: float) -> None:
        plan = Plan(
            vehicle=vehicle.name,
            id=vehicle.next_id(now),
            parent=vehicle.plan.id if vehicle.plan else NO_PLAN,
            branch_at=branch.at,
            expires=min(branch.at, now + OFFER_LIFE),
            trajectory=branch.trajectory.since(now - RELEVANT_PAST),
            stop_at=branch.stop_at,
            goal=branch.goal,
            lands=branch.lands,
        )
        vehicle.offer(plan, now)
