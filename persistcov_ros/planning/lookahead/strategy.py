"""One cycle of the lookahead planner: value the cells, assign a goal, search for the best sweep."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.forecast import Forecast
from persistcov_ros.planning.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.lookahead.beam import Beam, Found
from persistcov_ros.planning.lookahead.errands import Errands
from persistcov_ros.planning.lookahead.guide import Guide, Rivals, assign
from persistcov_ros.planning.lookahead.intents import Intents
from persistcov_ros.planning.lookahead.places import diameter_of, places_of
from persistcov_ros.planning.lookahead.reward import Field, Terms
from persistcov_ros.planning.lookahead.scales import horizon_for, sweep_rate, terms_for
from persistcov_ros.planning.lookahead.strokes import Strokes, strokes_for
from persistcov_ros.planning.lookahead.tuning import Tuning
from persistcov_ros.planning.lookahead.worth import Worth
from persistcov_ros.planning.routes import Routes
from persistcov_ros.planning.strategy import Task
from persistcov_ros.planning.territory import Territory

_LEARNING_RATE = 0.2  # of a vehicle's wage, in each cycle
_LEAST_WAGE = 0.05  # of its sweep rate


@dataclass
class _Watcher:
    """What a vehicle carries from one cycle to the next."""

    sweep: float  # cells a second, at best
    wage: float  # what it has lately been able to earn in a second
    errands: Errands
    end: int  # the place where its path ends
    goal: int  # the place to which it means to go on
    claim: float = 0.0  # the worth that it expects to take there
    resumes_at: float = math.nan
    rest_of_path: list[int] = field(default_factory=list)


class _Watch(NamedTuple):
    """What the vehicles of one territory share."""

    worth: Worth
    guide: Guide
    out_of_reach: NDArray[np.bool_]
    diameter: float  # m
    watchers: dict[str, _Watcher]


class LookaheadStrategy:
    marks_whole_path = True
    tuning = Tuning()

    def __init__(self, grid: Grid, forecast: Forecast, goal_planner: GoalPlanner) -> None:
        self._grid, self._forecast, self._goal_planner = grid, forecast, goal_planner
        self._beam = Beam(self.tuning.layers, self.tuning.width)
        self._watches: dict[Territory, _Watch] = {}
        self._intents = Intents()
        self._field: Field | None = None  # of the cycle under way; None on an errand

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        self._strokes(spec)
        if territory not in self._watches:
            places = places_of(routes.graph, territory, spec.sensor_radius)
            worth = Worth(self._grid, self._forecast, territory, places, self.tuning)
            out_of_reach = territory.offset > self._grid.layout.size
            guide, diameter = Guide.over(places), diameter_of(places)
            self._watches[territory] = _Watch(worth, guide, out_of_reach, diameter, {})

    def get_goal(self, task: Task) -> Goal:
        spec, tuning, watch = task.spec, self.tuning, self._watches[task.territory]
        worth, watcher = watch.worth, self._watcher(task)
        period = worth.share_among(sum(each.sweep for each in watch.watchers.values()))
        horizon = horizon_for(spec.limits, period, tuning)
        reach = spec.limits.max_speed * horizon + spec.sensor_radius
        window = worth.update(task.start.t, horizon, task.point, reach)
        if errand := watcher.errands.goal(task, worth):
            self._field = None
            return errand

        strokes = self._strokes(spec)
        spread = watch.diameter / max(math.sqrt(len(watch.watchers)) / 2, 1.0)
        terms = terms_for(spec, strokes, horizon, spread, watcher.wage, task.clearance, tuning)
        self._assign(watch, watcher, terms)
        sums = worth.sums(window, strokes)
        others = self._intents.near(spec.name, task.point, task.start.t)
        self._field = Field(strokes, sums, watch.guide, watch.out_of_reach, others, terms)
        return Goal(*self._goal_from(watch.guide, task.point), spec.sensor_radius)

    def get_plan(self, task: Task, goal: Goal) -> Path:
        watch, start = self._watches[task.territory], task.start
        watcher = watch.watchers[task.spec.name]
        if self._field is None:
            path = self._goal_planner.plan(task.scene, task.routes, start, goal, task.timed_out)
            if not path.arrives:
                watcher.errands.give_up(task, watch.worth)
            return path
        old_path = watcher.rest_of_path if abs(watcher.resumes_at - start.t) < 1e-6 else []
        found = self._beam.search(task.scene, self._field, start, old_path, task.timed_out)
        self._remember(watcher, task, found)
        watcher.claim = self.tuning.claim * watcher.wage * self._field.terms.horizon
        point = self._goal_from(watch.guide, (found.end.x, found.end.y))
        return Path(found.moves, found.committed, point, True, found.expansions)

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        self._intents.note(spec.name, course)
        for watch in self._watches.values():
            if course is None:
                watch.watchers.pop(spec.name, None)
            elif watcher := watch.watchers.get(spec.name):
                watcher.end = self._place(watch.guide, course.last_point)
                watcher.goal = watch.guide.goal[watcher.end]

    def _watcher(self, task: Task) -> _Watcher:
        watch, layout = self._watches[task.territory], self._grid.layout
        if task.spec.name not in watch.watchers:
            sweep, here = sweep_rate(task.spec, layout.size), self._place(watch.guide, task.point)
            watch.watchers[task.spec.name] = _Watcher(sweep, sweep, Errands(layout), here, here)
        return watch.watchers[task.spec.name]

    def _assign(self, watch: _Watch, watcher: _Watcher, terms: Terms) -> None:
        tuning, size, places = self.tuning, self._grid.layout.size, watch.guide.places
        others = [each for each in watch.watchers.values() if each is not watcher]
        unclaimed = watch.worth.of_place.copy()
        np.subtract.at(unclaimed, [each.goal for each in others], [each.claim for each in others])
        turf = tuning.turf * size * math.sqrt(places.cells.sum() / len(watch.watchers))
        rivals = Rivals([each.end for each in others], tuning.rivalry, turf)
        working_area = tuning.stay * terms.horizon * watcher.sweep * size**2
        assign(watch.guide, unclaimed, rivals, working_area, 1 / terms.fade)

    def _remember(self, watcher: _Watcher, task: Task, found: Found) -> None:
        durations = task.scene.lattice.moves["duration"][found.moves[: found.committed]]
        watcher.resumes_at = task.start.t + float(durations.sum())
        watcher.rest_of_path = found.moves[found.committed :]
        if found.moves:
            earning = max(found.earned / (found.end.t - task.start.t), _LEAST_WAGE * watcher.sweep)
            watcher.wage += _LEARNING_RATE * (earning - watcher.wage)

    def _strokes(self, spec: VehicleSpec) -> Strokes:
        radius = max(spec.sensor_radius - self.tuning.slack, 0.9 * spec.sensor_radius)
        return strokes_for(spec.limits, float(radius), self._grid.layout.size)

    def _place(self, guide: Guide, point: Point) -> int:
        return int(guide.places.of_cell[self._grid.layout.cell_at(point)])

    def _goal_from(self, guide: Guide, point: Point) -> Point:
        x, y = guide.places.centre[guide.goal[self._place(guide, point)]].tolist()
        return x, y
