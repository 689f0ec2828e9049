"""The patrol planner's work between cycles: it finds a patrol, and fills its slots."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from persistcov_ros.model.homing.battery import takes_turns
from persistcov_ros.model.homing.column import CLIMB_SPEED, descent_time
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.patrol.design.partition import Fleet
from persistcov_ros.planning.strategies.patrol.design.patrol import SHARE, Fallback, Patrol
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.design.search import kinds_of
from persistcov_ros.planning.strategies.patrol.joining import Arrival, crews, line_up
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.rotation import always_on_station
from persistcov_ros.planning.strategies.patrol.searches import remembered_search
from persistcov_ros.planning.strategies.patrol.slot import Slot
from persistcov_ros.planning.strategies.patrol.takeover.timetable import (
    Takeover,
    is_within_reach,
    must_stop_to_turn,
)
from persistcov_ros.planning.strategies.patrol.timetable import Timetable
from persistcov_ros.planning.strategies.strategy import OnWatch

# Milliseconds of work for each second: before any vehicle flies, until the fleet has a patrol that
# keeps its lifetimes, and after.
_EARLY_WORK, _URGENT_WORK, _IDLE_WORK = 900.0, 300.0, 35.0
_SLICE = 0.1  # s; no more than the work of so long is done at once
_REVIEW_EVERY = 1.0  # s
_MISSED_AFTER = 12.0  # s for which a vehicle is off watch before the patrol is made without it
_RELIEF_WAIT = 150.0  # s, in place of that, where another will take its turn
_EXCUSED_FOR = 15.0  # s
_RETRY_AFTER = 7.0  # s after which a better patrol is looked at again, if changing was not safe
_RETRY_FOR = 1200.0  # s
_MOST_WAITING = 3
_YOUNG = 45.0  # s from the start; with all ages still low, any patrol is easy to change to
_SAFE = 0.9  # of its deadline that a cell may reach through a change to a better patrol
_AT_FIRST = 0.75  # the same on a changed map, where one upset often follows another; it then grows
_REPLAN_EVERY = 12.0  # s, in a takeover
_SAFE_RETURN = 0.975  # as _SAFE, from a takeover, which leaves cells to wait long itself
_WAITED_FOR = 300.0  # s for which a fleet that has changed may manage with its old patrol
_TOO_MUCH_TO_FETCH = 0.5  # tiles of late ground, from which the fleet takes over instead
_TOO_MUCH_UNPROVOKED = 12.0  # the same, with every slot filled
_UPSET_FOR = 45.0  # s
_LEEWAY = 25.0  # s before its way home needs it that a vehicle is called back
_ON_WATCH = (Phase.READY, Phase.CLIMBING, Phase.FLYING, Phase.HOVERING)


class Dispatcher:
    """Keeps a timetable that suits the map and the vehicles on watch."""

    def __init__(
        self,
        planning_map: PlanningMap,
        forecast: Forecast,
        separation: float,
        altitude: float,
        before: Dispatcher | None,
    ) -> None:
        """The timetable from `before` the map changed is flown until there is a new one."""
        self._map, self._forecast = planning_map, forecast
        self._separation, self._altitude = separation, altitude
        self._timetable: Timetable | None = before._timetable if before else None
        self._known: dict[str, VehicleSpec] = dict(before._known) if before else {}
        self._last_on_watch: dict[str, float] = dict(before._last_on_watch) if before else {}
        self._courses: dict[str, Trajectory] = dict(before._courses) if before else {}
        self._flying_for: Fleet | None = None  # whom the timetable was made for, on this map
        # With the same zones, the old timetable can go on round the new keep-outs for a while.
        self._still_serves = 0  # vehicles
        if before and before._map.site.zones == planning_map.site.zones:
            self._still_serves = len(before._flying_for or ()) or before._still_serves
        self._searching_for: Fleet | None = None
        self._job: Iterator[float] = iter(())
        self._recovery: Iterator[float | None] = iter(())
        if isinstance(self._timetable, Takeover):
            self._recovery = self._recover(self._timetable)
        self._found: dict[Fleet, Patrol] = {}
        self._roadmaps: dict[Territory, Roadmap] = {}
        self._on_watch: dict[str, OnWatch] = {}
        self._excused_until: dict[str, float] = {}
        self._now = self._reviewed_at = self._checks_at = self._upset_at = -math.inf
        self._credit = 0.0  # ms
        self._first_lap = 0.0  # the worst share of a deadline that was foreseen on joining
        self._has_flown: bool = before._has_flown if before else False

    def expect(self, spec: VehicleSpec) -> None:
        """A vehicle of the mission: work on its patrol can start before it is on watch."""
        self._known.setdefault(spec.name, spec)

    def note_course(self, name: str, course: Trajectory | None) -> None:
        if course:
            self._courses[name] = course
        else:
            self._courses.pop(name, None)

    def roadmap(self, routes: Routes, territory: Territory) -> Roadmap:
        if territory not in self._roadmaps:
            self._roadmaps[territory] = Roadmap(routes, territory)
        return self._roadmaps[territory]

    def slot_of(self, name: str) -> Slot | None:
        return self._timetable.slot_of(name) if self._timetable else None

    def pace(self, slot: Slot) -> float:
        assert self._timetable
        return self._timetable.pace(slot)

    def later_than(self, slot: Slot) -> list[Slot]:
        assert self._timetable
        return self._timetable.later_than(slot)

    def next_slot(self, slot: Slot) -> Slot:
        assert self._timetable
        return self._timetable.next_slot(slot)

    def fetch(self, slot: Slot, spec: VehicleSpec, roadmap: Roadmap, now: float) -> None:
        assert self._timetable
        self._timetable.fetcher.detour(slot, spec, roadmap, now)

    def to_fetch(self, name: str) -> complex | None:
        """The late cell that a vehicle with no slot is sent to, if any."""
        return self._timetable.fetcher.cell_for(name) if self._timetable else None

    def excuse(self, name: str, now: float) -> None:
        """Take a vehicle out of its slot for a while, since it cannot follow it."""
        self._excused_until[name] = now + _EXCUSED_FOR * (1 + len(self._excused_until) % 3 / 2)
        if slot := self.slot_of(name):
            slot.vehicle = ""

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        elapsed, self._now = min(now - self._now, 1.0), now
        if now - self._reviewed_at >= _REVIEW_EVERY:
            self._reviewed_at = now
            self._review(fleet)
        self._has_flown |= any(each.state.phase is Phase.FLYING for each in fleet)
        rate = _URGENT_WORK if self._has_flown else _EARLY_WORK
        self._credit = min(self._credit + rate * elapsed * self._urgency, rate * _SLICE)
        while self._credit > 0:
            spent = next(self._recovery, None)
            self._credit -= next(self._job, self._credit) if spent is None else spent

    @property
    def _urgency(self) -> float:
        served = self._flying_for == self._searching_for and self._has_flown
        is_young = self._now - self._forecast.epoch < _YOUNG
        if isinstance(self._timetable, Takeover):
            return 1.0
        if served and not is_young and (not self._timetable or self._timetable.patrol.is_kept):
            return _IDLE_WORK / _URGENT_WORK
        return 1.0

    def _review(self, fleet: Sequence[OnWatch]) -> None:
        now = self._now
        self._known.update({each.spec.name: each.spec for each in fleet})
        self._on_watch = {each.spec.name: each for each in fleet if each.state.phase in _ON_WATCH}
        self._last_on_watch.update(dict.fromkeys(self._on_watch, now))
        wanted = kinds_of(self._counted_on(), self._map)
        if wanted and wanted != self._searching_for and not self._waits_for_the_rest(wanted):
            self._searching_for, self._job = wanted, self._patrols_for(wanted)
        if not (timetable := self._timetable) or math.isnan(self._forecast.epoch):
            return
        timetable.vacate(self._on_watch)
        if not all(slot.vehicle for slot in timetable.slots):
            self._upset_at = now
        if any(not timetable.slot_of(name) for name in self._on_watch):
            timetable.fill(self._arrivals(), now)
        if now >= self._checks_at:
            self._checks_at = now + 3.0 + len(timetable.outlook.deadline) / 50_000
            timetable.review(self._arrivals(), now)
            if self._needs_taking_over(timetable):
                self._timetable = Takeover(timetable, now)
                self._recovery = self._recover(self._timetable)

    def _needs_taking_over(self, timetable: Timetable) -> bool:
        """Its routes are not timed against each other, and in lanes that can cost more than they
        save. So it is for a vehicle that is missing or a bad start, and not for small delays."""
        is_whole = all(slot.vehicle for slot in timetable.slots)
        if is_whole and any(must_stop_to_turn(slot.circuit.spec) for slot in timetable.slots):
            return False
        is_upset = self._now - self._upset_at < _UPSET_FOR
        most = _TOO_MUCH_TO_FETCH if is_upset else _TOO_MUCH_UNPROVOKED
        return timetable.late_tiles > most and self._can_take_over

    @property
    def _can_take_over(self) -> bool:
        """A patrol that is late of itself has no lifetimes to save."""
        patrol = self._timetable.patrol if self._timetable else None
        return bool(patrol and patrol.worst < 1 and self._has_flown and is_within_reach(patrol))

    @property
    def _manages(self) -> bool:
        """Whether the timetable can go on for a while, though it was made for another fleet."""
        timetable = self._timetable
        is_in_time = bool(timetable and timetable.late_tiles < _TOO_MUCH_TO_FETCH)
        return self._can_take_over or (is_in_time and self._has_flown)

    def _waits_for_the_rest(self, fleet: Fleet) -> bool:
        """Whether `fleet` is managing with the patrol of a larger one. Most vehicles that drop out
        soon come back, and each change of patrol puts lifetimes at risk."""
        if self._flying_for is None or self._flying_for != self._searching_for:
            return False
        if isinstance(self._timetable, Takeover) and self._timetable.foreseen > _SAFE_RETURN:
            return False
        last = max(
            (t for n, t in self._last_on_watch.items() if n not in self._on_watch),
            default=-math.inf,
        )
        is_part = not Counter(fleet) - Counter(self._flying_for)
        return is_part and self._manages and self._now - last < _WAITED_FOR

    def _recover(self, takeover: Takeover) -> Iterator[float | None]:
        """Share the patrol's loops out until the fleet can safely fall back into slots. Yields
        None while it has nothing to do."""
        while self._timetable is takeover:
            crew, replan_at = set(self._on_watch), self._now + _REPLAN_EVERY
            if arrivals := self._arrivals():
                waited = self._now - takeover.began
                if (yield from self._taken_up(takeover.outlook, waited > _RETRY_FOR, waited)):
                    break
                for spent in takeover.replan(self._arrivals() or arrivals, self._now):
                    yield spent
                    if self._timetable is not takeover:
                        return
            while self._now < replan_at and crew == self._on_watch.keys():
                yield None

    def _counted_on(self) -> list[VehicleSpec]:
        """The vehicles to make the patrol for. Before any is on watch, that is all of them."""
        known, first = self._known.values(), min(self._last_on_watch.values(), default=self._now)
        starting = self._timetable is None and self._now - first < _MISSED_AFTER

        def off_for(spec: VehicleSpec) -> float:
            return self._now - self._last_on_watch.get(
                spec.name, self._now if starting else -math.inf
            )

        steady = [s for s in known if not takes_turns(s) and off_for(s) < _MISSED_AFTER]
        turning = [spec for spec in known if takes_turns(spec)]
        always = always_on_station(turning, self._map.site, self._altitude)
        at_hand = [spec for spec in turning if off_for(spec) < _RELIEF_WAIT]
        return steady + (always or at_hand[: 0 if steady else 1])[: len(at_hand)]

    def _patrols_for(self, fleet: Fleet) -> Iterator[float]:
        """Take up the search's first patrol at once, and a better one when changing is safe."""
        known = self._found.get(fleet)
        steps = iter([known]) if known else remembered_search(self._map, fleet, self._separation)
        waiting: list[Outlook] = []  # for patrols that are better than the one flown, best first
        retry_at = found_at = began = self._now
        while (step := next(steps, None)) is not None or waiting:
            if isinstance(step, Patrol):
                known = known if known and known.is_better_than(step) else step
                flown = self._timetable if self._flying_for == fleet else None
                if not flown or step.is_better_than(flown.patrol):
                    place = sum(each.patrol.is_better_than(step) for each in waiting)
                    waiting.insert(place, Outlook(step, self._forecast))
                    yield from waiting[place].prepare()
                    retry_at = found_at = self._now
            elif isinstance(step, Fallback) and self._timetable and self._flying_for == fleet:
                steps = steps if self._timetable.patrol is step.first else iter(())
            if waiting and self._now >= retry_at:
                is_new, waited = self._flying_for != fleet, self._now - found_at
                manages = self._flying_for is not None and self._manages
                needed = is_new and not (manages and self._now - began < _WAITED_FOR)
                for k, outlook in enumerate(waiting[:_MOST_WAITING]):
                    if (yield from self._taken_up(outlook, needed, waited)):
                        self._flying_for, waiting = fleet, waiting[:k]
                        break
                waiting = waiting if is_new or waited < _RETRY_FOR else []
                retry_at = self._now + (_RETRY_AFTER if self._has_flown and not needed else 1.0)
            yield step if isinstance(step, float) else 1.0 if step else _EARLY_WORK * _SLICE / 2
        if known:
            self._found[fleet] = known
        else:
            self._flying_for, self._timetable = fleet, None

    def _taken_up(
        self, outlook: Outlook, needed: bool, waited: float
    ) -> Generator[float, None, bool]:
        """Line the vehicles up for a patrol, if it is `needed` or the change does no harm."""
        arrivals, circuits = self._arrivals(), outlook.patrol.circuits
        if not arrivals or math.isnan(self._forecast.epoch):
            return False
        outlook.update(self._now)
        slots: list[Slot] = []
        worst = 0.0
        for circuit, crew in zip(circuits, crews(circuits, arrivals), strict=True):
            own, reached = line_up(circuit, crew, outlook, self._now)
            slots, worst = slots + own, max(worst, reached)
            if len(circuits) > 4:
                yield 10.0
        safe = max(_SAFE, min(outlook.patrol.worst + 0.06, SHARE))
        if isinstance(takeover := self._timetable, Takeover):
            # Where it is failing, another patrol need only do no worse than it does already.
            failing = min(takeover.foreseen, float((outlook.age / outlook.deadline).max()) + 0.05)
            safe = max(_SAFE_RETURN, failing * (outlook is not takeover.outlook))
        if not needed and worst >= safe and (flown := self._timetable):
            # Cells that will expire anyway had better do so now than at a later change.
            # A large fleet is slow to line up, and no takeover makes up for that.
            lost_from = 1.0 if is_within_reach(flown.patrol) else _SAFE
            is_lost = not self._has_flown and self._first_lap >= min(worst, lost_from)
            is_failing = not flown.patrol.is_kept and worst < 1 + waited / _RETRY_FOR
            is_failing |= flown.patrol.worst >= 1 and outlook.patrol.is_kept
            if not (is_lost or is_failing):
                return False
        can_wait = self._flying_for is None and self._still_serves == len(self._searching_for or ())
        if (
            can_wait
            and self._has_flown
            and self._timetable
            and outlook is not self._timetable.outlook
        ):
            left_out = ~np.isin(outlook.cells.at, self._timetable.patrol.cells.at)
            # Such a cell, which a keep-out no longer hides, may wait a whole gap after the change.
            longest = outlook.age + outlook.patrol.longest_gap
            is_pressed = (longest > _SAFE * outlook.deadline)[left_out].any()
            if worst >= _AT_FIRST + waited / _RETRY_FOR and not is_pressed:
                return False
        self._timetable, self._checks_at = Timetable(outlook, slots), self._now
        self._first_lap = worst
        self._upset_at = self._now if worst >= 1 else -math.inf
        return True

    def _arrivals(self) -> list[Arrival]:
        """The vehicles that could take a slot, each as it will be when it is next planned for."""
        found = []
        for name, (spec, state, land_by) in self._on_watch.items():
            time, at, velocity = self._now + 1.0, complex(*state.position[:2]), 0j
            if state.phase in (Phase.READY, Phase.CLIMBING):
                time += 3.0 + max(self._altitude - state.position[2], 0.0) / CLIMB_SPEED
            elif course := self._courses.get(name):
                time += 3.0
                x, y, vx, vy, _, _ = course.at(time)
                at, velocity = complex(x, y), complex(vx, vy)
            territory = self._map.territory(spec, (at.real, at.imag))
            if territory and self._now >= self._excused_until.get(name, -math.inf):
                roadmap = self.roadmap(self._map.routes(spec), territory)
                home = 1.4 * abs(at - complex(*state.pad)) / spec.limits.max_speed
                turn = land_by - self._now - home - descent_time(self._altitude) - _LEEWAY
                stays = min(turn, state.spare_time)
                found.append(Arrival(spec, time, at, velocity, roadmap, stays))
        return found
