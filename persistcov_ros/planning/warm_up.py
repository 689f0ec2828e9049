"""Compiling every kernel before anything arms."""

from __future__ import annotations

import shapely

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.model.messages import NO_PLAN, Order, Plan
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.cycle import Cycle
from persistcov_ros.planning.forecast import Forecast
from persistcov_ros.planning.geometry import point_gap_squared
from persistcov_ros.planning.reservations import Reservations


def warm_up(mission: Mission) -> None:
    """Plan on a small site with a wall in it. Kernels are cached, so only the first run is slow."""
    wall = Area("wall", shapely.box(40, -10, 45, 60))
    zone = Area("zone", shapely.box(60, 10, 90, 40), 60.0)
    site = Site(5.0, shapely.box(0, 0, 100, 100), (zone,), keep_out=(wall,))
    spec = VehicleSpec("warm-up", (20.0, 20.0), mission.vehicles[0].limits, 10.0)
    forecast = Forecast(Layout.covering(site.boundary, site.cell_size))
    forecast.epoch = 0.0
    cycle = Cycle(site, mission.planner, Reservations(10.0), forecast, lambda: 0.0, False)
    plan = Plan(spec.name, 1, NO_PLAN, 0.0, 0.0, Trajectory.resting(spec.home, 0.0), 0.0)
    for order in (Order.COVER, Order.COVER, Order.HOME):
        cycle.run(spec, plan, order, (80.0, 20.0), 30.0)
    cycle.atlas.routes(spec).way(spec.home, (80.0, 20.0))
    point_gap_squared(0.0, 0.0, (0.0, 0.0, 0.0, 0.0))
