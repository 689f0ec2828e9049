"""How long a vehicle needs to get home on plans (safety rule 8)."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from persistcov_ros.feasibility.queueing import wait_for_those_ahead
from persistcov_ros.feasibility.way_home import Way, length_of, ways_over
from persistcov_ros.model.homing.column import CLIMB_SPEED, SINK_SPEED, descent_time
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.planning.terrain.surface import surface_of

_DETOUR = 1.25  # corners taken slowly, and room left for others
_ON_SLOPES = 1.6  # times the least that slopes can cost: plans brake early, and in coarse steps
_SAMPLE = 4.0  # m
_COAST = 3.5  # s at its speed, with the margins of a plan
# Seconds of hovering that lifting a multicopter by a metre costs: g over 65 W/kg at the rotors.
_CLIMB_ENERGY = 0.15


def distance_home(site: Site, spec: VehicleSpec, start: Point, pad: Point) -> float:
    """Metres round the keep-outs. Where no way is known, twice the straight line."""
    way = _way_home(site, spec, start, pad)
    return length_of(way) if way else 2.0 * math.dist(start, pad)


def terrain_time(
    mission: Mission, site: Site, spec: VehicleSpec, start: Point, pad: Point, speed: float
) -> float:
    """Seconds of battery that the ground adds to the way home: for slopes that are taken slowly,
    for the energy of the climbs, and for a descent from higher than `altitude`."""
    if mission.terrain is None or (surface := surface_of(mission)) is None:
        return 0.0
    way = _way_home(site, spec, start, pad) or (start, pad)
    legs = (np.linspace(a, b, int(math.dist(a, b) / _SAMPLE) + 2) for a, b in pairwise(way))
    points = np.concatenate([[start], *legs])
    heights = surface.height.over(*points.T)
    rises, level = np.diff(heights), np.hypot(*np.diff(points, axis=0).T) / speed
    # Close to the ground, the room for a coast limits a climb before the vehicle's rate does.
    climb = min(CLIMB_SPEED, max(mission.altitude - surface.least_clearance, 1.0) / _COAST)
    slower = np.maximum(np.maximum(rises / climb, -rises / SINK_SPEED) - level, 0.0).sum()
    descent = descent_time(heights[-1] - mission.terrain.ground.at(*pad))
    energy = _CLIMB_ENERGY * np.maximum(rises, 0.0).sum()
    return float(_ON_SLOPES * slower + energy + descent - descent_time(mission.altitude))


def _way_home(site: Site, spec: VehicleSpec, start: Point, pad: Point) -> Way | None:
    for margin in (spec.tolerance, spec.tolerance / 4):
        if way := ways_over(site, margin).find(start, pad):
            return way
    return None


def cruise_time(distance: float, speed: float) -> float:
    return _DETOUR * distance / speed


def time_home(
    mission: Mission, spec: VehicleSpec, limits: Limits, distance: float, others_aloft: int
) -> float:
    """Seconds to touchdown, within the `limits` that it can keep now: the delays, the way, the
    turn on to the pad and the descent."""
    ramps = 2.0 * limits.max_speed / limits.max_accel
    flying = cruise_time(distance, limits.max_speed) + math.pi / limits.max_turn_rate + ramps
    return delays(mission, spec, others_aloft) + flying + descent_time(mission.altitude)


def delays(mission: Mission, spec: VehicleSpec, others_aloft: int) -> float:
    """Seconds in which it may get no nearer: the committed plan, the turn about and the queue,
    and with `traffic` giving way to one aircraft."""
    turn = math.pi / spec.limits.max_turn_rate
    shelter = mission.traffic.delay(mission.altitude) if mission.traffic else 0.0
    return (
        mission.planner.t_max + turn + wait_for_those_ahead(mission, spec, others_aloft) + shelter
    )
