"""Small sites for the patrol planner, and its patrols for them."""

from dataclasses import replace

import shapely

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.patrol import Patrol
from persistcov_ros.planning.strategies.patrol.design.search import kinds_of
from persistcov_ros.planning.strategies.patrol.searches import remembered_search
from support.motions import LIMITS

FIELD = shapely.box(0, 0, 180, 120)
BARN = shapely.box(70, 50, 100, 70)


def mission(zones, vehicles=1, walls=(), boundary=None, **spec):
    """`zones` are pairs of a shape and a lifetime."""
    areas = tuple(Area(f"zone {k}", *zone) for k, zone in enumerate(zones))
    keep_out = tuple(Area(f"wall {k}", wall) for k, wall in enumerate(walls))
    ground = shapely.GeometryCollection([FIELD, *(shape for shape, _ in zones)]).envelope
    site = Site(3.0, boundary or ground.buffer(30, join_style="mitre"), areas, (), keep_out)
    fleet = tuple(
        replace(VehicleSpec(f"uav{k + 1}", (10.0 + 30 * k, -15.0), LIMITS, 15.0), **spec)
        for k in range(vehicles)
    )
    return Mission("test", Origin(47.0, 8.0), 10.0, 10.0, site, fleet)


def yard(vehicles=2, lifetime=200.0, **spec):
    """A field with a barn on it. One vehicle's lap takes about 150 s."""
    return mission([(FIELD, lifetime)], vehicles, [BARN], **spec)


def steps(mission):
    planning_map = PlanningMap(mission.site)
    fleet = kinds_of(mission.vehicles, planning_map)
    return remembered_search(planning_map, fleet, mission.separation)


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def first_patrol(mission):
    return next((step for step in steps(mission) if isinstance(step, Patrol)), None)
