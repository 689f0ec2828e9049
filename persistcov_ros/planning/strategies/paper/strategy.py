"""The paper's strategy: the goal assigner's cell, then the goal planner's path to it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.ways import Way
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.grid_search import NO_CELL
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.strategies.paper.goal_assigner import METRES_PER_SECOND, GoalAssigner
from persistcov_ros.planning.strategies.strategy import OnWatch, Task

_EXCLUDE_FOR = 20.0  # s that a vehicle leaves a goal alone after finding no path to it


class PaperStrategy:
    """Sends each vehicle to the cell with the best mix of nearness and urgency."""

    marks_whole_path = False
    rate = METRES_PER_SECOND

    def __init__(self, grid: Grid, forecast: Forecast, goal_planner: GoalPlanner) -> None:
        self._grid, self._forecast, self._goal_planner = grid, forecast, goal_planner
        self._assigners: dict[Territory, GoalAssigner] = {}
        self._failed: dict[str, list[tuple[Point, float]]] = {}

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        if territory not in self._assigners:
            self._assigners[territory] = GoalAssigner(
                self._grid, routes, territory, self._forecast, spec.sensor_radius, self.rate
            )

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        pass

    def get_goal(self, task: Task) -> Goal:
        radius, layout = float(task.spec.sensor_radius), self._grid.layout
        assigner = self._assigners[task.territory]
        failed = [(p, t) for p, t in self._failed.get(task.spec.name, []) if t > task.now]
        self._failed[task.spec.name] = failed
        covered_already = (task.point, radius)
        excluded = [covered_already, *((point, radius) for point, _ in failed)]
        cell, _ = assigner.assign(task.routes.entry(task.point), task.now, excluded)
        if cell == NO_CELL:
            # No work is left for this vehicle. Any edge covers this goal, so it flies on.
            return Goal(*task.point, math.inf)
        within = max(radius - float(assigner.farthest_seen[cell]), min(layout.size, radius))
        return Goal(*layout.centre(cell), within)

    def get_plan(self, task: Task, goal: Goal) -> Path:
        path = self._goal_planner.plan(task.scene, task.routes, task.start, goal, task.timed_out)
        if not path.arrives:
            self._failed[task.spec.name].append((path.goal, task.now + _EXCLUDE_FOR))
        return path

    def dash(self, task: Task, way: Way) -> Trajectory | None:
        return None

    def warm_up(self, task: Task) -> None:
        pass

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        pass
