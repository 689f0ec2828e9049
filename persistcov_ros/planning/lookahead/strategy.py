"""One cycle of the lookahead planner: value the cells, assign a goal, search for the best sweep."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.forecast import Forecast
from persistcov_ros.planning.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.lookahead.beam import Beam
from persistcov_ros.planning.lookahead.guide import Guide, Rivals, assign
from persistcov_ros.planning.lookahead.intents import Intents
from persistcov_ros.planning.lookahead.places import places_of
from persistcov_ros.planning.lookahead.reward import Field, Terms
from persistcov_ros.planning.lookahead.strokes import Strokes, strokes_for
from persistcov_ros.planning.lookahead.tuning import Tuning
from persistcov_ros.planning.lookahead.worth import Prices, Worth
from persistcov_ros.planning.primitives import Start
from persistcov_ros.planning.routes import Routes
from persistcov_ros.planning.strategy import Task
from persistcov_ros.planning.territory import Territory

_LEAST_HORIZON = 20.0  # s


@dataclass
class _Habits:
    """What a vehicle carries from one cycle to the next."""

    sweep: float  # cells a second, at best
    wage: float  # what it has lately been able to earn in a second
    goal: int = -1  # a cell
    end: int = -1
    claim: float = 0.0  # the worth that it expects to take there
    resumes_at: float = math.nan
    rest_of_path: list[int] = field(default_factory=list)


class LookaheadStrategy:
    marks_whole_path = True
    tuning = Tuning()

    def __init__(self, grid: Grid, forecast: Forecast, goal_planner: GoalPlanner) -> None:
        self._grid, self._forecast = grid, forecast
        self._beam = Beam(self.tuning.layers, self.tuning.width)
        self._views: dict[Territory, tuple[Worth, Guide, np.ndarray]] = {}
        self._fleet: dict[str, _Habits] = {}
        self._intents = Intents()

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        self._strokes(spec)
        if territory not in self._views:
            places = places_of(routes.graph, territory, spec.sensor_radius)
            self._views[territory] = (
                Worth(self._grid, territory, places),
                Guide.over(places),
                territory.offset > self._grid.layout.size,
            )

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        self._intents.note(spec.name, course)
        if course is None:
            self._fleet.pop(spec.name, None)

    def get_goal(self, task: Task) -> Goal:
        spec, tuning, size = task.spec, self.tuning, self._grid.layout.size
        sweep = (2 * spec.sensor_radius + size) * spec.limits.max_speed / size**2
        habits = self._fleet.setdefault(spec.name, _Habits(sweep, sweep))
        worth, guide, out_of_reach = self._views[task.territory]

        pace = max(worth.total_demand, 1e-3) / sum(each.sweep for each in self._fleet.values())
        period = pace / max(worth.mean_demand, 1e-9)
        limits = spec.limits
        half_turn = math.pi / min(limits.max_turn_rate, limits.max_accel / limits.max_speed)
        horizon = min(tuning.horizon, tuning.period_share * period)
        horizon = max(horizon + tuning.turns * max(half_turn - 10, 0), _LEAST_HORIZON)
        horizon = min(horizon, 2 * tuning.horizon)
        when = task.start.t - self._forecast.epoch + tuning.ripening * horizon
        prices = Prices(when, pace, tuning.notice * horizon, tuning.urgent_from, tuning.urgency)
        reach = limits.max_speed * horizon + spec.sensor_radius
        window = worth.update(self._forecast.cells, prices, task.point, reach)

        unclaimed = worth.ledger.of_place.copy()
        others = [each for each in self._fleet.values() if each is not habits and each.goal >= 0]
        claimed = guide.places.of_cell[[each.goal for each in others]]
        np.subtract.at(unclaimed, claimed, [each.claim for each in others])
        stay, patience = tuning.stay * horizon, tuning.patience * horizon
        turf = tuning.turf * size * math.sqrt(guide.places.cells.sum() / len(self._fleet))
        rivals = Rivals(guide.places.of_cell[[each.end for each in others]], tuning.rivalry, turf)
        assign(
            guide,
            unclaimed,
            rivals,
            tuning.blur * stay * sweep * size**2,
            limits.max_speed * patience,
        )

        strokes = self._strokes(spec)
        radius = spec.sensor_radius
        span = min(round(0.8 * radius / strokes.block), 20)
        terms = Terms(
            horizon,
            patience,
            habits.wage,
            tuning.flank / strokes.block * radius / 15,
            tuning.pull * stay * sweep,
            1 / (limits.max_speed * patience),
            tuning.glance * half_turn / 10 * sweep / (strokes.stride * (2 * span + 1)) ** 2,
            1.5 * radius / limits.max_speed + half_turn / 10,
            span,
            tuning.shyness * habits.wage,
            task.clearance + 2 * limits.max_speed,
            tuning.apart * radius,
        )
        near = self._intents.near(spec.name, task.point, task.start.t)
        self._field = Field(strokes, worth.sums(window, strokes), guide, out_of_reach, near, terms)
        return Goal(*self._goal_from(guide, task.start), radius)

    def get_plan(self, task: Task, goal: Goal) -> Path:
        habits, start, tuning = self._fleet[task.spec.name], task.start, self.tuning
        old_path = habits.rest_of_path if abs(habits.resumes_at - start.t) < 1e-6 else []
        found = self._beam.search(task.scene, self._field, start, old_path, task.timed_out)

        durations = task.scene.lattice.moves["duration"][found.moves[: found.committed]]
        habits.resumes_at = start.t + float(durations.sum())
        habits.rest_of_path = found.moves[found.committed :]
        if found.moves:
            earning = max(found.earned / (found.end.t - start.t), 0.05 * habits.sweep)
            habits.wage += 0.2 * (earning - habits.wage)
        point = self._goal_from(self._field.guide, found.end)
        habits.goal = self._grid.layout.cell_at(point)
        habits.end = self._grid.layout.cell_at((found.end.x, found.end.y))
        habits.claim = tuning.claim * habits.wage * tuning.stay * self._field.terms.horizon
        return Path(found.moves, found.committed, point, True, found.expansions)

    def _strokes(self, spec: VehicleSpec) -> Strokes:
        radius = max(spec.sensor_radius - self.tuning.slack, 0.9 * spec.sensor_radius)
        return strokes_for(spec.limits, float(radius), self._grid.layout.size)

    def _goal_from(self, guide: Guide, state: Start) -> tuple[float, float]:
        place = guide.places.of_cell[self._grid.layout.cell_at((state.x, state.y))]
        x, y = guide.places.centre[guide.goal[place]].tolist()
        return x, y
