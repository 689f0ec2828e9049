"""Runs each of the patrol's kernels once, so that none is compiled in flight."""

from __future__ import annotations

from itertools import islice

import numpy as np

from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design import tour
from persistcov_ros.planning.strategies.patrol.design.descent import sketch
from persistcov_ros.planning.strategies.patrol.design.ground import Ground
from persistcov_ros.planning.strategies.patrol.design.partition import reachable_ground
from persistcov_ros.planning.strategies.patrol.design.passes import seen_by
from persistcov_ros.planning.strategies.patrol.design.patrol import Patrol
from persistcov_ros.planning.strategies.patrol.design.rehearsal import rehearse
from persistcov_ros.planning.strategies.patrol.design.roadmap import in_sight
from persistcov_ros.planning.strategies.patrol.design.timing import circuit_through
from persistcov_ros.planning.strategies.patrol.design.viewpoints import viewpoints_over
from persistcov_ros.planning.strategies.patrol.joining import Arrival
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.takeover.timetable import Takeover
from persistcov_ros.planning.strategies.patrol.timetable import Timetable
from persistcov_ros.planning.strategies.patrol.tracking import track
from persistcov_ros.planning.strategies.strategy import Task


def warm_up(planning_map: PlanningMap, task: Task) -> None:
    """The map must be small, with a wall between the vehicle and the ground to watch."""
    spec, here = task.spec, complex(*task.point)
    cells, (whole,) = reachable_ground(planning_map, (spec,))
    roadmap = whole.roadmap
    points = viewpoints_over(cells, roadmap, spec.sensor_radius, 0.0, False)
    roadmap.way(here, complex(points.at[0]))
    roadmap.distances(np.array([here]), points.at)
    roadmap.distances_on_grid(points.at, points.at)
    roadmap.obstructed(points.at, 1.0)
    in_sight(roadmap.walls, here, here, 1.0)
    costs = tour.costs_of(
        points, roadmap.distances(points.at, points.at), points.lifetime, spec.limits, 10.0, 2
    )
    sum(tour.best_tour(costs, 0.1, np.random.default_rng(0)))
    tour.strain_of(costs, np.arange(len(points.at)))
    circuit = circuit_through(points.at, roadmap.room(points.at), spec, 2)
    sum(sketch(Ground(cells, np.full(len(cells.at), np.inf), roadmap, 10.0), circuit, 2))
    rehearse(circuit, roadmap)
    track(task, here + np.arange(20.0), 1.0)
    forecast = Forecast(planning_map.grid.layout)
    forecast.epoch = 0.0
    patrol = Patrol.of([circuit], cells, [whole.own], [seen_by(circuit, cells)], np.zeros(1))
    takeover = Takeover(Timetable(Outlook(patrol, forecast), []), 0.0)
    steps = takeover.replan([Arrival(spec, 0.0, here, 0j, roadmap)], 0.0)
    sum(islice(steps, 6))  # as far as its first moves
