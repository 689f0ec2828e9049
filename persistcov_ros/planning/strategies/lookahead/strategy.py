"""One cycle of the lookahead planner: value the cells, assign a goal, search for the best sweep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.planning.deconfliction.ways import Way
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.strategies.lookahead.beam import Beam, BeamPath
from persistcov_ros.planning.strategies.lookahead.cell_value import CellValues
from persistcov_ros.planning.strategies.lookahead.intended_paths import IntendedPaths
from persistcov_ros.planning.strategies.lookahead.macro_actions import (
    MacroActions,
    macro_actions_for,
)
from persistcov_ros.planning.strategies.lookahead.overdue_cells import OverdueTrips
from persistcov_ros.planning.strategies.lookahead.regions import diameter_of, regions_of
from persistcov_ros.planning.strategies.lookahead.reward import RewardInputs, SearchWeights
from persistcov_ros.planning.strategies.lookahead.scales import (
    horizon_for,
    sweep_rate,
    weights_for,
    width_for,
)
from persistcov_ros.planning.strategies.lookahead.terminal_value import (
    Competition,
    TerminalValue,
    assign,
)
from persistcov_ros.planning.strategies.lookahead.tuning import Tuning
from persistcov_ros.planning.strategies.strategy import OnWatch, Task

_LEARNING_RATE = 0.2  # of a vehicle's cost of time, in each cycle
_LEAST_TIME_COST = 0.05  # of its sweep rate


@dataclass
class _VehicleMemory:
    """What a vehicle carries from one cycle to the next."""

    sweep: float  # cells a second, at best
    time_cost: float  # the value that it has lately collected in a second
    trips: OverdueTrips
    end: int  # the cell where its path ends
    goal: int  # the cell to which it means to go on
    goal_claim: float = 0.0  # the value that it expects to collect there
    resumes_at: float = math.nan
    rest_of_path: list[int] = field(default_factory=list)


class _SharedValues(NamedTuple):
    """What vehicles share if they have the same airspace, tolerance and sensor."""

    values: CellValues
    terminal: TerminalValue
    out_of_reach: NDArray[np.bool_]
    diameter: float  # m


class LookaheadStrategy:
    """Plans each vehicle's next minute or so for the most value swept."""

    marks_whole_path = True
    tuning = Tuning()

    def __init__(self, grid: Grid, forecast: Forecast, goal_planner: GoalPlanner) -> None:
        self._grid, self._forecast, self._goal_planner = grid, forecast, goal_planner
        self._beam = Beam(self.tuning.layers, self.tuning.width)
        self._shared: dict[Territory, _SharedValues] = {}
        self._memories: dict[str, _VehicleMemory] = {}
        self._action_tables: dict[tuple[Limits, float], MacroActions] = {}
        self._intended = IntendedPaths()
        self._inputs: RewardInputs | None = (
            None  # of the cycle under way; None on a trip to an overdue cell
        )

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        self._macro_actions(spec)
        if territory not in self._shared:
            regions = regions_of(routes.graph, territory, spec.sensor_radius)
            values = CellValues(self._grid, self._forecast, territory, regions, self.tuning)
            out_of_reach = territory.offset > self._grid.layout.size
            terminal, diameter = TerminalValue.over(regions), diameter_of(regions)
            self._shared[territory] = _SharedValues(values, terminal, out_of_reach, diameter)

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        pass

    def get_goal(self, task: Task) -> Goal:
        spec, tuning, shared = task.spec, self.tuning, self._shared[task.territory]
        values, memory = shared.values, self._memory_of(task)
        fleet = self._memories.values()
        competitors = [
            each for each in fleet if each is not memory and not shared.out_of_reach[each.end]
        ]
        period = values.set_fleet_sweep(memory.sweep + sum(each.sweep for each in competitors))
        horizon = horizon_for(spec.limits, period, tuning)
        reach = spec.limits.max_speed * horizon + spec.sensor_radius
        window = values.update(task.start.t, horizon, task.point, reach)
        if trip := memory.trips.goal(task, values):
            self._inputs = None
            return trip

        actions = self._macro_actions(spec)
        spread = shared.diameter / max(math.sqrt(len(competitors) + 1) / 2, 1.0)
        weights = weights_for(
            spec, actions, horizon, spread, memory.time_cost, task.clearance, tuning
        )
        self._assign(shared, memory, competitors, weights)
        sums = values.sums(window, actions)
        others = self._intended.near(spec.name, task.point, task.start.t)
        self._inputs = RewardInputs(
            actions, sums, shared.terminal, shared.out_of_reach, others, weights
        )
        return Goal(*self._goal_from(shared.terminal, task.point), spec.sensor_radius)

    def get_plan(self, task: Task, goal: Goal) -> Path:
        shared, start = self._shared[task.territory], task.start
        memory = self._memories[task.spec.name]
        if self._inputs is None:
            path = self._goal_planner.plan(task.scene, task.routes, start, goal, task.timed_out)
            if not path.arrives:
                memory.trips.give_up(task, shared.values)
            return path
        old_path = memory.rest_of_path if abs(memory.resumes_at - start.t) < 1e-6 else []
        width = width_for(len(self._memories), self.tuning)
        found = self._beam.search(task.scene, self._inputs, start, old_path, width, task.timed_out)
        self._remember(memory, task, found)
        memory.goal_claim = self.tuning.goal_claim * memory.time_cost * self._inputs.weights.horizon
        point = self._goal_from(shared.terminal, (found.end.x, found.end.y))
        memory.goal = self._grid.layout.cell_at(point)
        return Path(found.moves, found.committed, point, True, found.expansions)

    def dash(self, task: Task, way: Way) -> Trajectory | None:
        return None

    def warm_up(self, task: Task) -> None:
        pass

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        self._intended.note(spec.name, course)
        if course is None:
            self._memories.pop(spec.name, None)
        elif memory := self._memories.get(spec.name):
            memory.end = self._grid.layout.cell_at(course.last_point)

    def _memory_of(self, task: Task) -> _VehicleMemory:
        if task.spec.name not in self._memories:
            layout = self._grid.layout
            sweep, here = sweep_rate(task.spec, layout.size), layout.cell_at(task.point)
            self._memories[task.spec.name] = _VehicleMemory(
                sweep, sweep, OverdueTrips(layout), here, here
            )
        return self._memories[task.spec.name]

    def _assign(
        self,
        shared: _SharedValues,
        own: _VehicleMemory,
        others: list[_VehicleMemory],
        weights: SearchWeights,
    ) -> None:
        tuning, size, regions = self.tuning, self._grid.layout.size, shared.terminal.regions
        unclaimed, claimed = shared.values.of_region.copy(), [each.goal for each in others]
        np.subtract.at(unclaimed, regions.of_cell[claimed], [each.goal_claim for each in others])
        competition_range = (
            tuning.competition_range * size * math.sqrt(regions.cells.sum() / (len(others) + 1))
        )
        ends = regions.of_cell[[each.end for each in others]].tolist()
        working_area = tuning.time_at_goal * weights.horizon * own.sweep * size**2
        competition = Competition(ends, tuning.competition_share, competition_range)
        assign(shared.terminal, unclaimed, competition, working_area, 1 / weights.terminal_decay)

    def _remember(self, memory: _VehicleMemory, task: Task, found: BeamPath) -> None:
        durations = task.scene.lattice.moves["duration"][found.moves[: found.committed]]
        memory.resumes_at = task.start.t + float(durations.sum())
        memory.rest_of_path = found.moves[found.committed :]
        if found.moves:
            rate = max(
                found.collected / (found.end.t - task.start.t), _LEAST_TIME_COST * memory.sweep
            )
            memory.time_cost += _LEARNING_RATE * (rate - memory.time_cost)

    def _macro_actions(self, spec: VehicleSpec) -> MacroActions:
        radius = max(spec.sensor_radius - self.tuning.slack, 0.9 * spec.sensor_radius)
        kind = spec.limits, float(radius)
        if (
            kind not in self._action_tables
        ):  # a fleet may have more kinds than `macro_actions_for` remembers
            self._action_tables[kind] = macro_actions_for(*kind, self._grid.layout.size)
        return self._action_tables[kind]

    def _goal_from(self, terminal: TerminalValue, point: Point) -> Point:
        region = terminal.regions.of_cell[self._grid.layout.cell_at(point)]
        x, y = terminal.regions.centre[terminal.goal[region]].tolist()
        return x, y
