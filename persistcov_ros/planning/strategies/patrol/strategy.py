"""One cycle of the patrol planner: hand out the slot's next stretch, and fly it.

A vehicle that has no slot, or cannot follow its own, is planned for by the lookahead planner.
"""

from __future__ import annotations

import math
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from persistcov_ros.kernels.envelope import states_at
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.ways import Way
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.strategies.lookahead.strategy import LookaheadStrategy
from persistcov_ros.planning.strategies.patrol.dash import dash
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.dispatcher import Dispatcher
from persistcov_ros.planning.strategies.patrol.slot import Slot
from persistcov_ros.planning.strategies.patrol.tracking import branch_state, knots_needed, track
from persistcov_ros.planning.strategies.patrol.warm_up import warm_up
from persistcov_ros.planning.strategies.strategy import OnWatch, Task

_DISPLACED = 22.0  # m from its stretch at which a vehicle needs a new way to it
_STUCK = 4.0  # s without progress, after which a search of the lattice takes over from steering
_SEARCHED = 12.0  # m of its stretch that it is then led past
_LONGEST_SEARCHED = 40.0  # s, after which it gives up its slot for a while
_AWAY = 16.0  # s between cycles, after which it has been doing something else
_LOOK_AHEAD = 12.0  # s of the stretch in which something that stands still is flown round
_CHORD_SHARE = 0.8
_MOST_SKIPPED = 90.0  # s of it that may be left out to get past
_MARKED = 20.0  # s of the stretch that are marked as planned, for those that fetch or fill in
_EXPANSIONS_A_ROLLOUT = 12  # of a lattice search, that take as long


@dataclass
class _Progress:
    """Where a vehicle last was when it was seen to be getting on."""

    at: complex
    time: float
    planned: float  # when its last cycle was


class _Search(NamedTuple):
    """A place in its slot to which a vehicle that could not steer there is led by a search."""

    slot: Slot
    goal: Goal
    until: float


class PatrolStrategy:
    """Keeps each vehicle in its slot of a repeating patrol."""

    marks_whole_path = True

    def __init__(
        self,
        planning_map: PlanningMap,
        forecast: Forecast,
        goal_planner: GoalPlanner,
        separation: float,
        altitude: float,
        previous: PatrolStrategy | None = None,
    ) -> None:
        self._map = planning_map
        self._fallback = LookaheadStrategy(planning_map.grid, forecast, goal_planner)
        before = previous._dispatcher if previous and not previous._has_failed else None
        self._dispatcher: Dispatcher = Dispatcher(
            planning_map, forecast, separation, altitude, before
        )
        self._progress: dict[str, _Progress] = {}
        self._slot: Slot | None = None  # of the cycle under way
        self._fetches = False  # in that cycle, with no slot
        self._searches: dict[str, _Search] = {}
        self._goal_planner = goal_planner
        self._has_failed: bool = False

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        self._fallback.prepare(spec, routes, territory)
        self._dispatcher.expect(spec)

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        if not self._has_failed:
            with self._giving_up_on_error():
                self._dispatcher.work(now, fleet)

    def get_goal(self, task: Task) -> Goal:
        self._slot, self._fetches = None, False
        with self._giving_up_on_error():
            slot = None if self._has_failed else self._dispatcher.slot_of(task.spec.name)
            search = self._search_of(task, slot)
            if slot and not search and not self._next_stretch(task, slot):
                search = self._searches[task.spec.name] = _search_past(task, slot)
                del self._progress[task.spec.name]
            elif (
                slot and not search and (following := self._dispatcher.next_slot(slot)) is not slot
            ):
                self._next_stretch(task, slot := following)
            if search and task.now > search.until:
                self._dispatcher.excuse(task.spec.name, task.now)
                del self._searches[task.spec.name]
            elif search:
                return search.goal
            elif slot and slot.joined:
                end = slot.ahead(knots_needed(task, slot.circuit.step))[-1]
                self._slot = slot
                return Goal(end.real, end.imag, task.spec.sensor_radius)
            elif not (slot or self._has_failed) and (goal := self._late_cell(task)):
                self._fetches = True
                return goal
        return self._fallback.get_goal(task)

    def get_plan(self, task: Task, goal: Goal) -> Path:
        if self._fetches or (task.spec.name in self._searches and not self._has_failed):
            return self._goal_planner.plan(
                task.scene, task.routes, task.start, goal, task.timed_out
            )
        if self._slot is None:
            return self._fallback.get_plan(task, goal)
        with self._giving_up_on_error():
            return self._along(task, self._slot, goal)
        return Path([], 0, (goal.x, goal.y), True, 0)

    @contextmanager
    def _giving_up_on_error(self) -> Iterator[None]:
        """This process also brings the vehicles home, so a fault in the patrol must not end it."""
        try:
            yield
        except Exception:
            self._has_failed = True
            text = "The patrol planner failed. Lookahead flies until the map changes."
            warnings.warn(f"{text}\n{traceback.format_exc()}", RuntimeWarning, stacklevel=1)

    def _along(self, task: Task, slot: Slot, goal: Goal) -> Path:
        slower = task.spec.limits.max_speed / slot.circuit.spec.limits.max_speed
        step = slot.circuit.step / min(self._dispatcher.pace(slot), slower)
        points = slot.ahead(knots_needed(task, step))
        before = points[0] - (points[1] - points[0])
        later = self._dispatcher.later_than(slot)
        courses = [other.course(_MARKED, other.circuit.step) for other in later]
        motion, rollouts = track(task, np.append(before, points), step, courses)
        marked = min(max(slot.on_loop_at - slot.time, _MARKED), 3 * _MARKED)
        course = slot.course(marked, step) if motion else None
        expansions = _EXPANSIONS_A_ROLLOUT * rollouts
        return Path([], 0, (goal.x, goal.y), True, expansions, motion, course)

    def dash(self, task: Task, way: Way) -> Trajectory | None:
        return dash(task, way).motion

    def warm_up(self, task: Task) -> None:
        warm_up(self._map, task)

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        self._fallback.note_course(spec, course)
        self._dispatcher.note_course(spec.name, course)

    def _late_cell(self, task: Task) -> Goal | None:
        if (cell := self._dispatcher.to_fetch(task.spec.name)) is None:
            return None
        layout, territory = task.routes.layout, task.territory
        under = layout.cell_at((cell.real, cell.imag))
        spare = task.spec.sensor_radius - float(territory.offset[under])
        goal = Goal(*layout.centre(territory.viewpoint[under]), max(spare / 3, 1.0))
        return goal if spare > 0 and math.dist(task.point, goal[:2]) > goal.within else None

    def _search_of(self, task: Task, slot: Slot | None) -> _Search | None:
        """The vehicle's search, unless its plan has got there or it has another slot by now."""
        if search := self._searches.get(task.spec.name):
            goal, trajectory = search.goal, task.plan.trajectory
            track = states_at(trajectory, np.arange(task.now, trajectory.end + 0.5, 0.25))
            away = np.hypot(track[:, 0] - goal.x, track[:, 1] - goal.y).min(initial=math.inf)
            if (
                search.slot is not slot
                or min(away, math.dist(task.point, goal[:2])) < goal.within + 1
            ):
                del self._searches[task.spec.name]
                search.slot.time = max(search.slot.time, task.now)
        return self._searches.get(task.spec.name)

    def _next_stretch(self, task: Task, slot: Slot) -> bool:
        """Bring the slot up to where its vehicle is, with a way from there round whatever stands
        in it. False if it has long had none, or the vehicle is not getting on."""
        (t, at, velocity), name = branch_state(task), task.spec.name
        roadmap = self._dispatcher.roadmap(task.routes, task.territory)
        progress = self._progress.get(name)
        if not progress or abs(at - progress.at) > 2.0 or task.now - progress.planned > _AWAY:
            progress = self._progress[name] = _Progress(at, t, task.now)
        progress.planned, hovers = task.now, slot.circuit.is_hover
        if task.now - progress.time > _STUCK and not hovers:
            return False
        if slot.joined and slot.locate(t, at, velocity) > _DISPLACED:
            slot.joined = False
        blocked = self._blocked(task, slot, roadmap, math.ceil(_MOST_SKIPPED / slot.circuit.step))
        in_the_way = np.flatnonzero(blocked[: math.ceil(_LOOK_AHEAD / slot.circuit.step)])
        if not slot.joined or len(in_the_way):
            skip = _first_open(blocked, in_the_way[0] if len(in_the_way) else 0)
            if skip is not None:
                _lay_way(task, slot, roadmap, skip)
        if slot.joined:
            self._dispatcher.fetch(slot, task.spec, roadmap, task.now)
        return slot.joined or task.now < slot.time + _STUCK

    def _blocked(self, task: Task, slot: Slot, roadmap: Roadmap, count: int) -> np.ndarray:
        """Which of the slot's next control points cannot be flown: something stands there, or the
        map has changed, or the vehicle needs more room than it did."""
        points = slot.ahead(count)
        blocked = task.routes.graph.blocked[roadmap.cells_under(points)]
        knots = (points[1:] + points[:-1]) / 2
        # A little less than the tolerance, since the curve bulges away from what it rounds.
        blocked[1:-1] |= roadmap.obstructed(knots, _CHORD_SHARE * task.spec.tolerance)
        blocked[:2] &= not slot.joined
        return blocked


def _search_past(task: Task, slot: Slot) -> _Search:
    """Moves the slot on to a place a little ahead, which the search is to reach."""
    points, layout = slot.ahead(math.ceil(_MOST_SKIPPED / slot.circuit.step)), task.routes.layout
    flown = np.cumsum(np.abs(np.diff(points)))
    k = int(np.searchsorted(flown, min(_SEARCHED, flown[-1])))
    slot.advance(k)
    slot.joined = False
    place = layout.centre(
        task.territory.viewpoint[layout.cell_at((points[k].real, points[k].imag))]
    )
    flight = 2 * math.dist(task.point, place) / task.spec.limits.max_speed
    return _Search(slot, Goal(*place, 3.0), task.now + _LONGEST_SEARCHED + flight)


def _first_open(blocked: np.ndarray, start: int) -> int | None:
    """The first control point from `start` on that begins a few open ones."""
    run = 5
    clear = np.flatnonzero(np.convolve(blocked[start:], np.ones(run), "valid") == 0)
    return int(start + clear[0] + (1 if blocked[start] else 0)) if len(clear) else None


def _lay_way(task: Task, slot: Slot, roadmap: Roadmap, skip: int) -> bool:
    """Lead the slot from where its vehicle is to the control point `skip` ahead."""
    (t, at, velocity), limits = branch_state(task), task.spec.limits
    points = slot.ahead(skip + 8)
    if not slot.joined and not skip and _is_on_course(at, velocity, points, task.spec):
        slot.time, slot.joined = t, True
        slot.locate(t, at, velocity)
        return True
    # It cannot turn at once: the way begins where it would come to rest.
    ahead = at + velocity * abs(velocity) / (2 * limits.max_accel)
    way = roadmap.way(ahead, points[skip])
    if way:
        slot.reroute(0, [at, *way], skip, task.spec, abs(velocity), roadmap)
        slot.time, slot.joined = t, True
    return bool(way)


def _is_on_course(at: complex, velocity: complex, points: np.ndarray, spec: VehicleSpec) -> bool:
    """Whether the vehicle is so nearly flying these control points that it need only steer."""
    move = points[1] - points[0]
    offset = (points[0] - at) * np.conj(move) / (abs(move) + 1e-9)
    aligned = abs(velocity) < 0.1 or abs(np.angle(move * np.conj(velocity))) < 3 * min(
        spec.limits.max_turn_rate, 0.25
    )
    near = abs(points[0] - at) < (_DISPLACED / 2 if abs(move) > 0.5 else 1.0)
    return bool(aligned and near and abs(offset.imag) < 0.5 * spec.sensor_radius)
