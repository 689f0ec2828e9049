"""One vehicle's planning cycle: lines 9 to 12 of the paper's Algorithm 1."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from persistcov_ros.model.messages import Capsule, CycleReport, Order, Plan
from persistcov_ros.model.mission import PlannerSettings
from persistcov_ros.model.safety import OFFER_LIFE, PLAN_LEAD, REACTION, SILENCE
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.conflicts import radius_of
from persistcov_ros.planning.deconfliction.escape import escape, is_out_of_bounds, must_escape
from persistcov_ros.planning.deconfliction.hops import Brancher, stops_along
from persistcov_ros.planning.deconfliction.obstacles import (
    Obstacles,
    blocking,
    joined,
    resting_places,
    shrunk_to_clear,
)
from persistcov_ros.planning.deconfliction.reservations import (
    Kind,
    Reservation,
    Reservations,
    box_round,
)
from persistcov_ros.planning.deconfliction.right_of_way.instruction import (
    NO_INSTRUCTION,
    Instruction,
)
from persistcov_ros.planning.deconfliction.ways import Way, open_part
from persistcov_ros.planning.lattice.branch import Branch, next_start
from persistcov_ros.planning.lattice.primitives import REST, Start, lattice_for, trajectory_of
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.edges import Scene
from persistcov_ros.planning.strategies.goal_planner import Goal, GoalPlanner, Path
from persistcov_ros.planning.strategies.registry import make_strategy
from persistcov_ros.planning.strategies.search_time import SearchTime
from persistcov_ros.planning.strategies.strategy import OnWatch, Strategy, Task
from persistcov_ros.planning.terrain.slopes import slopes_for
from persistcov_ros.planning.terrain.surface import Surface

SEARCH_LEAD = PLAN_LEAD + 0.2  # s, at least, from the start of a cycle to the earliest branch
# A fault that comes during a search is answered only after it, and the last expansions take time.
_LONGEST_SEARCH = 0.8 * (REACTION - SILENCE - PLAN_LEAD)  # s
_FORGETTING = 0.9  # what is left of a slow cycle's effect on the lead after each further one
_PARKED_AFTER = 2.0  # s at rest
_PARKED_WITHIN = 500.0  # m from the vehicle
_HOP_RANGE = 8.0  # m from the pad at which a path home may end
_STOP_RANGE = 2.5  # m from any other place at which a path to it may end
_EXPANSIONS_ALONG = 1000  # a search along an open way takes far fewer
_LEAST_GAIN = 2.0  # m along a way
_PARKED_SLACK = 0.3  # m


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one cycle found: a branch to offer, if any."""

    branch: Branch | None
    escaping: bool = False
    report: CycleReport | None = None
    took: float = 0.0  # s of searching


class Cycle:
    """Assigns one vehicle a goal, plans a path to it, and verifies the part to be committed."""

    def __init__(
        self,
        site: Site,
        altitude: float,
        settings: PlannerSettings,
        reservations: Reservations,
        forecast: Forecast,
        search_time: SearchTime | None,
        stopwatch: Callable[[], float] = time.perf_counter,
        surface: Surface | None = None,
    ) -> None:
        self._surface = surface
        self._settings, self._reservations, self._forecast = settings, reservations, forecast
        self._search_time, self._stopwatch = search_time, stopwatch
        self._altitude = altitude
        self._slowest = 0.0  # s, of the recent cycles
        self._goal_planner = GoalPlanner()
        self._strategy = self._strategy_for(site, None)

    def change_map(self, site: Site) -> None:
        self._strategy = self._strategy_for(site, self._strategy)

    def _strategy_for(self, site: Site, previous: Strategy | None) -> Strategy:
        self.planning_map = PlanningMap(site, self._surface)
        shared = self.planning_map, self._forecast, self._goal_planner
        return make_strategy(
            self._settings.name, *shared, self._reservations.separation, self._altitude, previous
        )

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        """Give the strategy its slice of time between cycles."""
        self._strategy.work(now, fleet)

    def prepare(self, spec: VehicleSpec, at: Point) -> None:
        lattice_for(spec.limits)
        slopes_for(self._surface, spec.limits)
        if territory := self.planning_map.territory(spec, at):
            self._strategy.prepare(spec, self.planning_map.routes(spec), territory)

    def prepare_in_steps(self, fleet: Iterable[VehicleSpec]) -> Iterator[bool]:
        """Derive from a new map what the cycles will need. It yields after each long part."""
        planning_map = self.planning_map
        for spec in {(spec.tolerance, spec.sensor_radius): spec for spec in fleet}.values():
            routes = planning_map.routes(spec)
            yield True
            planning_map.narrows(spec, 2 * radius_of(spec, self._reservations.separation))
            yield True
            if territory := planning_map.territory(spec, spec.home):
                yield True
                self._strategy.prepare(spec, routes, territory)
            yield True

    def warm_up_strategy(
        self, spec: VehicleSpec, plan: Plan, now: float, keep_off: Obstacles
    ) -> None:
        task = self._task(spec, plan, next_start(plan, now, spec.limits), now, 0.0, keep_off)
        assert task
        self._strategy.warm_up(task)

    def expect(self, spec: VehicleSpec, course: Trajectory | None, now: float) -> None:
        """Update the priority map with where the vehicle will fly."""
        self._forecast.expect(spec, course, now, max(course.end, now) if course else now)
        self._strategy.note_course(spec, course)

    def run(
        self,
        spec: VehicleSpec,
        plan: Plan,
        order: Order,
        pad: Point,
        now: float,
        instruction: Instruction = NO_INSTRUCTION,
    ) -> Outcome:
        """Follow the way of `instruction` if it has one, and else cover or hold as ordered."""
        began, way = self._stopwatch(), instruction.way
        start = next_start(plan, now + self._lead, spec.limits)
        brancher = Brancher(spec, plan, self.planning_map.airspace, self._reservations)
        if start.state == REST and (outcome := self._hop(brancher, order, pad, start, instruction)):
            return outcome
        if way is None and order is not Order.COVER:
            return Outcome(None)
        if not (task := self._task(spec, plan, start, now, began, instruction.keep_off)):
            return Outcome(brancher.better(None, start, way) if way else None)

        self._forecast.expect(spec, plan.trajectory, now, start.t)
        parked = joined([self._parked(spec, task.point, now), instruction.keep_off])
        if way:
            way = open_part(task.routes, way, parked)
        hurries = instruction.hurries and way is not None and way.length > _HOP_RANGE
        if way and hurries and (branch := self._dash(brancher, task, way)):
            self.expect(spec, branch.trajectory, now)
            took = 1e3 * (self._stopwatch() - began)
            report = CycleReport(spec.name, now, 0.0, took, took, 0)
            return Outcome(branch, report=report, took=self._elapsed(began, 0))
        with blocking(task.routes, shrunk_to_clear(parked, task.point), task.point):
            goal = _end_of(way, instruction) if way else self._strategy.get_goal(task)
            assigned = self._stopwatch()
            path = self._path_along(task, goal) if way else self._strategy.get_plan(task, goal)
        planned = self._stopwatch()

        branch = self._commit(brancher, task, path, way, hurries)
        goal_ms, path_ms = 1e3 * (assigned - began), 1e3 * (planned - assigned)
        total_ms = 1e3 * (self._stopwatch() - began)
        report = CycleReport(spec.name, now, goal_ms, path_ms, total_ms, path.expansions)
        took = self._elapsed(began, path.expansions)
        self._slowest = max(took, _FORGETTING * self._slowest)
        return Outcome(branch, report=report, took=took)

    def _dash(self, brancher: Brancher, task: Task, way: Way) -> Branch | None:
        if not (motion := self._strategy.dash(task, way)):
            return None
        branch = brancher.appended(motion, way.end)
        return branch if branch and _gain(task.plan, branch, way) > _LEAST_GAIN else None

    def _path_along(self, task: Task, goal: Goal) -> Path:
        """No search is made for a goal that the plan's own stop reaches, or one hop from it."""
        rest = task.plan.trajectory.last_point
        if math.dist(rest, (goal.x, goal.y)) <= goal.within:
            return Path([], 0, (goal.x, goal.y), True, 0)

        def gives_up(expansions: int) -> bool:
            return expansions >= _EXPANSIONS_ALONG or task.timed_out(expansions)

        return self._goal_planner.plan(task.scene, task.routes, task.start, goal, gives_up)

    def _commit(
        self, brancher: Brancher, task: Task, path: Path, way: Way | None, hurries: bool
    ) -> Branch | None:
        """The verified branch, if any; the priority map is updated to match."""
        spec, plan, start, lattice = task.spec, task.plan, task.start, task.scene.lattice
        branch, motion = None, path.motion
        if path.committed:
            motion = trajectory_of(lattice, start, path.moves[: path.committed])
        if motion:
            branch = brancher.appended(motion, path.goal)
        if way:
            if not (hurries and branch and _gain(plan, branch, way) > _LEAST_GAIN):  # no hop then
                branch = brancher.better(branch, start, way)
            course = branch.trajectory if branch else plan.trajectory
        elif branch and motion:
            if path.course:
                motion = path.course
            elif self._strategy.marks_whole_path:
                motion = trajectory_of(lattice, start, path.moves)
            course = plan.trajectory.then(motion)
        else:
            course = plan.trajectory
        self.expect(spec, course, task.now)
        return branch

    @property
    def _lead(self) -> float:
        """Seconds from the start of a cycle to its earliest branch: more on a slow host."""
        return min(max(SEARCH_LEAD, PLAN_LEAD + self._slowest), OFFER_LIFE)

    def _elapsed(self, began: float, expansions: int) -> float:
        if self._search_time:
            return self._search_time.of(expansions)
        return self._stopwatch() - began

    def _hop(
        self, brancher: Brancher, order: Order, pad: Point, start: Start, instruction: Instruction
    ) -> Outcome | None:
        """The moves that are off the lattice: the last metres to the pad, and out of a margin."""
        spec, here, way = brancher.spec, (start.x, start.y), instruction.way
        routes = self.planning_map.routes(spec)
        arrived = way and instruction.lands and math.dist(here, way.end) <= _HOP_RANGE + 0.01
        if way and arrived and (landing := brancher.landing(start.t, way.end)):
            return Outcome(landing)
        if order is Order.HOLD and way is None and not is_out_of_bounds(spec, here, routes):
            return None
        if not must_escape(spec, here, start.t, routes, self._reservations):
            return None
        towards, patient = stops_along(way) if way else (), instruction.home_side_only
        out = escape(spec, here, start.t, pad, routes, self._reservations, towards, patient)
        branch = Branch.appending(brancher.plan, out, spec.limits, out.last_point) if out else None
        return Outcome(branch, escaping=True)

    def _task(
        self,
        spec: VehicleSpec,
        plan: Plan,
        start: Start,
        now: float,
        began: float,
        keep_off: Obstacles,
    ) -> Task | None:
        here, routes, limits = (start.x, start.y), self.planning_map.routes(spec), spec.limits
        territory = self.planning_map.territory(spec, here)
        if territory is None:
            return None
        self._strategy.prepare(spec, routes, territory)
        lattice, horizon = lattice_for(limits), now + self._settings.t_max
        longest = max(horizon - start.t, float(lattice.moves["duration"].max()))
        extent = limits.max_speed * longest + 4 * float(lattice.moves["radius"][-1])
        radius = radius_of(spec, self._reservations.separation)
        box = box_round(here, extent + radius)
        near = self._reservations.near(box, spec.name)
        traffic = self._reservations.traffic(
            spec, near + self._as_regions(keep_off, plan, here, radius)
        )
        walls, slopes = routes.airspace.walls, slopes_for(self._surface, limits)
        scene = Scene(lattice, walls, routes.margin, traffic, routes.graph, horizon, slopes)
        # A plan that is finished after its branch time is of no use.
        allowed = min(self._settings.timeout, _LONGEST_SEARCH, start.t - now - PLAN_LEAD)

        def timed_out(expansions: int) -> bool:
            return self._elapsed(began, expansions) > allowed

        return Task(
            spec,
            start,
            now,
            scene,
            routes,
            territory,
            2 * radius,
            timed_out,
            plan,
            now + self._lead,
        )

    def _as_regions(
        self, keep_off: Obstacles, plan: Plan, here: Point, radius: float
    ) -> list[Reservation]:
        """Claims, for the search to treat like regions. Its stop at least must stay open to it."""
        keep_off = shrunk_to_clear(shrunk_to_clear(keep_off, here), plan.trajectory.last_point)
        built_in = radius + self._reservations.separation / 2
        return [
            self._reservations.of_capsule(
                "", Capsule((x0, y0), (x1, y1), r - built_in), Kind.REGION
            )
            for x0, y0, x1, y1, r in keep_off.tolist()
        ]

    def _parked(self, spec: VehicleSpec, here: Point, now: float) -> Obstacles:
        """What has stood still for a while, and so is better flown round than waited for."""
        parked = resting_places(
            r
            for r in self._reservations.near(box_round(here, _PARKED_WITHIN), spec.name)
            if r.kind is not Kind.SUSPECTED or len(r.envelopes) == 1
            if r.stands_still(now - _PARKED_AFTER)
        )
        return joined([parked], radius_of(spec, self._reservations.separation) + _PARKED_SLACK)


def _gain(plan: Plan, branch: Branch, way: Way) -> float:
    return way.progress(branch.trajectory.last_point) - way.progress(plan.trajectory.last_point)


def _end_of(way: Way, instruction: Instruction) -> Goal:
    lands = instruction.lands and instruction.way is not None and way.end == instruction.way.end
    return Goal(*way.end, _HOP_RANGE if lands else _STOP_RANGE, at_rest=True)
