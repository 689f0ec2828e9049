"""Runs every kernel of the planner once, so that none is compiled in flight."""

from __future__ import annotations

import numpy as np
import shapely

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.kernels.geometry import point_gap_squared
from persistcov_ros.model.messages import NO_PLAN, Order, Plan
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.cycle import Cycle
from persistcov_ros.planning.deconfliction.obstacles import (
    covers,
    disc,
)
from persistcov_ros.planning.deconfliction.reservations import (
    Reservations,
)
from persistcov_ros.planning.deconfliction.right_of_way.instruction import (
    NO_INSTRUCTION,
    Instruction,
)
from persistcov_ros.planning.deconfliction.ways import shortest_way, way_off
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.strategies.search_time import SearchTime
from persistcov_ros.planning.terrain.slopes import limits_along, slopes_for
from persistcov_ros.planning.terrain.surface import surface_of


def warm_up(mission: Mission, only_strategy: bool = False) -> None:
    """Compile every kernel before anything arms, by planning on a small site with a wall in it."""
    wall = Area("wall", shapely.box(40, -10, 45, 60))
    zone = Area("zone", shapely.box(60, 10, 90, 40), 60.0)
    site = Site(5.0, shapely.box(0, 0, 100, 100), (zone,), keep_out=(wall,))
    spec = VehicleSpec("warm-up", (20.0, 20.0), mission.vehicles[0].limits, 10.0)
    forecast = Forecast(Layout.covering(site.boundary, site.cell_size))
    forecast.epoch = 0.0
    cycle = Cycle(
        site, mission.altitude, mission.planner, Reservations(10.0), forecast, SearchTime()
    )
    plan = Plan(spec.name, 1, NO_PLAN, 0.0, 0.0, Trajectory.resting(spec.home, 0.0), 0.0)
    pad, routes, parked = (80.0, 20.0), cycle.planning_map.routes(spec), disc((20.0, 50.0), 5.0)
    home = Instruction(shortest_way(routes, spec.home, pad, parked), True, parked)
    for instruction in () if only_strategy else (NO_INSTRUCTION, NO_INSTRUCTION, home):
        cycle.run(spec, plan, Order.COVER, pad, 30.0, instruction)
    cycle.warm_up_strategy(spec, plan, 30.0, parked)
    routes.way(spec.home, pad)
    way_off(routes, spec.home, parked)
    covers(parked, pad)
    if surface := surface_of(mission):
        limits_along(slopes_for(surface, spec.limits), np.zeros(1, complex), np.ones(1, complex))
    point_gap_squared(0.0, 0.0, (0.0, 0.0, 0.0, 0.0))
