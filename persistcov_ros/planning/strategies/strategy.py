"""What a coverage planner does in one cycle: assign a goal, then plan a path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from persistcov_ros.model.messages import Plan, VehicleState
from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.ways import Way
from persistcov_ros.planning.lattice.primitives import Start
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.edges import Scene
from persistcov_ros.planning.strategies.goal_planner import Goal, Path


@dataclass(frozen=True, eq=False)
class Task:
    """All that is known when one vehicle's cycle begins."""

    spec: VehicleSpec
    start: Start
    now: float
    scene: Scene
    routes: Routes
    territory: Territory
    clearance: float  # m that it needs from a vehicle like itself
    timed_out: Callable[[int], bool]  # after this many expansions
    plan: Plan  # that it flies now
    earliest: float  # at which a new plan may branch from it

    @property
    def point(self) -> Point:
        return self.start.x, self.start.y


class OnWatch(NamedTuple):
    """A vehicle that is ordered to cover, and is doing so or about to."""

    spec: VehicleSpec  # as in the roster, whatever it can fly to at present
    state: VehicleState
    land_by: float  # the end of its turn in the battery rotation


class Strategy(Protocol):
    """A goal assigner and a goal planner, made for one version of the map."""

    marks_whole_path: bool  # others count on all of a path, not only on its committed part

    def prepare(self, spec: VehicleSpec, routes: Routes, territory: Territory) -> None:
        """Build now what the vehicle's first cycle would otherwise have to."""

    def work(self, now: float, fleet: Sequence[OnWatch]) -> None:
        """Do a short slice of whatever is worked out between cycles."""

    def get_goal(self, task: Task) -> Goal: ...

    def get_plan(self, task: Task, goal: Goal) -> Path: ...

    def dash(self, task: Task, way: Way) -> Trajectory | None:
        """A motion along `way` for a vehicle in a hurry; None leaves that to a lattice search."""

    def warm_up(self, task: Task) -> None:
        """Run the kernels that a few cycles do not. The map is small, with a wall between the
        vehicle and the ground to watch."""

    def note_course(self, spec: VehicleSpec, course: Trajectory | None) -> None:
        """Where a vehicle now means to fly; None if it is not on a plan."""
