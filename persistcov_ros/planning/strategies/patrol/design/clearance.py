"""The forces that keep a circuit clear of walls, and its vehicles clear of each other.

Both leave room to coast and to stop, a little more than the final check of a plan asks. Each
constraint has a multiplier, as in an augmented Lagrangian.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model import safety
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.maps.airspace import Walls, clearance_at
from persistcov_ros.planning.strategies.patrol.design.cells import Points
from persistcov_ros.planning.strategies.patrol.design.passes import cross, dot

WALL_SPARE = 0.7  # m kept beyond the tolerance
TRAFFIC_SPARE = 1.2  # m kept beyond what two vehicles need
_WALL_STIFFNESS, _TRAFFIC_STIFFNESS = 0.5, 0.15  # force for each metre of intrusion
_STRONGEST = 8.0
_RAYS = 5  # for each knot
_AT_WALL = 1.0  # m; a coast that comes this near a wall is taken to cross it

_coast_distance = kernel(safety.coast_distance)


class Vehicle(NamedTuple):
    """What the room that a vehicle needs depends on."""

    step: float  # s between knots
    max_accel: float
    margin: float  # m from a wall
    apart: float  # m from another vehicle


@inner_kernel
def _stopping(move: complex, vehicle: Vehicle) -> tuple[float, float]:
    """How many steps like `move` it takes to brake, and how many the farthest coast reaches,
    whether that begins now or while braking."""
    length = math.sqrt(dot(move, move)) + 1e-6
    speed, accel = length / vehicle.step, safety.ACCEL_SHARE * vehicle.max_accel
    slower = min(speed, 2.2 * accel)
    braked = (speed * speed - slower * slower) / (2 * accel) + _coast_distance(slower)
    return speed * speed / (2 * accel) / length, max(braked, _coast_distance(speed)) / length


@inner_kernel
def _nearest_on(start: complex, leg: complex, point: complex) -> float:
    return min(max(dot(point - start, leg) / (dot(leg, leg) + 1e-12), 0.0), 1.0)


@kernel
def _from_wall(walls: Walls, point: complex, within: float) -> complex:
    """The offset of a point from the nearest wall, if that is `within` so many metres."""
    grid, nearest = walls.buckets, complex(within, 0.0)
    pad, x, y = within + grid.size / 2, point.real - grid.west, point.imag - grid.south
    low = min(max(int((y - pad) / grid.size), 0), grid.rows)
    high = min(max(int((y + pad) / grid.size) + 1, 0), grid.rows)
    for i in range(max(int((x - pad) / grid.size), 0), int((x + pad) / grid.size) + 1):
        if i < grid.columns:
            first = i * grid.rows
            for e in range(walls.first_edge[first + low], walls.first_edge[first + high]):
                start = complex(walls.edges[e, 0], walls.edges[e, 1])
                leg = complex(walls.edges[e, 2], walls.edges[e, 3]) - start
                offset = point - start - _nearest_on(start, leg, point) * leg
                nearest = offset if dot(offset, offset) < dot(nearest, nearest) else nearest
    return nearest


@kernel
def _intrusion(
    walls: Walls, start: complex, ray: complex, margin: float
) -> tuple[float, float, complex]:
    """How deep a ray goes into the margin, at what share of its length, and the way out."""
    length, within = math.sqrt(dot(ray, ray)) + 1e-6, margin + 2.0
    deepest, where, out, share = margin - within, 0.0, 0j, 0.0
    while True:
        point = start + share * ray
        room = clearance_at(walls, point.real, point.imag)
        if room < within:
            offset = _from_wall(walls, point, within)
            room = math.sqrt(dot(offset, offset)) + 1e-9
            normal = offset * (1 / room)
            if room < _AT_WALL and dot(normal, ray) < 0:
                return margin - room - (1 - share) * dot(normal, ray), 1.0, normal
            if margin - room > deepest:
                deepest, where, out = margin - room, share, normal
        if share == 1:
            return deepest, where, out
        share = min(share + max(room - margin, min(1.5, 0.9 * room), 0.5) / length, 1.0)


@inner_kernel
def _push(forces: Points, loop: int, k: int, steps: float, force: complex) -> None:
    """Apply a force at the point so many `steps` straight ahead of knot `k`."""
    forces[loop, k] += (0.5 - steps) * force
    forces[loop, (k + 1) % forces.shape[1]] += (0.5 + steps) * force


@kernel
def add_wall_forces(
    walls: Walls, points: Points, vehicle: Vehicle, multipliers: Floats, forces: Points
) -> int:
    """Returns how often it is too near a wall to be flown as it is. A knot has a multiplier for
    itself, for its straight coast, for the coasts that the accelerations before and after it bend,
    and for the coast half a step on, since the corner of a wall can fit between those."""
    knots, breaches = points.shape[1], 0
    for loop in range(points.shape[0]):
        for k in range(knots):
            move = points[loop, (k + 1) % knots] - points[loop, k]
            at, steps = points[loop, k] + 0.5 * move, _stopping(move, vehicle)[1]
            before = move - (points[loop, k] - points[loop, k - 1])
            after = points[loop, (k + 2) % knots] - points[loop, (k + 1) % knots] - move
            reach = (
                (steps + 1) * math.sqrt(dot(move, move)) + vehicle.margin + 2 * vehicle.max_accel
            )
            is_near = clearance_at(walls, at.real, at.imag) < reach
            for kind in range(_RAYS):
                if not is_near:
                    multipliers[loop, k, kind] *= 0.8
                    continue
                start, course, change = at, move, before if kind == 2 else after
                if kind == 4:
                    start, course = at + 0.5 * move + 0.125 * after, move + 0.5 * after
                bend = safety.HELD / vehicle.step**2 * change if kind > 1 else 0j
                bend -= min(dot(bend, course), 0.0) / (dot(course, course) + 1e-9) * course
                ray = steps * course + bend if kind else 0j
                depth, share, out = _intrusion(walls, start, ray, vehicle.margin)
                held = multipliers[loop, k, kind]
                push = min(max(held + _WALL_STIFFNESS * min(depth, 2.0), 0.0), _STRONGEST)
                push *= 1.0 if out != 0 else 0.0
                multipliers[loop, k, kind] += 0.2 * (push - held)
                lever = share * steps if kind else 0.0
                _push(forces, loop, k, lever, push / (1 + lever) * out)
                breaches += depth > WALL_SPARE / 2
    return breaches


@inner_kernel
def _closest(a: complex, u: complex, b: complex, w: complex) -> tuple[float, float]:
    """The shares of two segments, each a start and a leg, at which they come closest."""
    across, off = cross(u, w), b - a
    mine = cross(off, w) / across if abs(across) > 1e-9 else 0.0
    theirs = _nearest_on(b, w, a + min(max(mine, 0.0), 1.0) * u)
    return _nearest_on(a, u, b + theirs * w), theirs


@kernel
def add_traffic_forces(
    points: Points, headway: int, vehicle: Vehicle, multipliers: Floats, forces: Points
) -> int:
    """Returns the number of knots at which a vehicle is too near another."""
    knots, conflicts = points.shape[1], 0
    window = int(safety.REACTION / vehicle.step + 0.75)
    for own in range(points.size):
        loop, k = divmod(own, knots)
        move = points[loop, (k + 1) % knots] - points[loop, k]
        at, (my_brake, my_coast) = points[loop, k] + 0.5 * move, _stopping(move, vehicle)
        reach = vehicle.apart + (2 * my_coast + window + 3) * math.sqrt(dot(move, move)) + 15.0
        deepest, lever, out = -2.0, 0.0, 0j
        for other in range(own % headway, points.size, headway):
            their_loop, now = divmod(other, knots)
            away = points[their_loop, now] - at
            if other == own or dot(away, away) > reach * reach:
                continue
            for later in range(-window, window + 1):
                start = points[their_loop, (now + later) % knots]
                theirs = points[their_loop, (now + later + 1) % knots] - start
                start += 0.5 * theirs
                brake, coast = _stopping(theirs, vehicle)
                # Whichever leaves its plan later does so in answer to the other, and so brakes.
                mine, steps = my_brake if later < 0 else my_coast, brake if later > 0 else coast
                u, w = _closest(at, mine * move, start, steps * theirs)
                offset = at + u * mine * move - start - w * steps * theirs
                gap = math.sqrt(dot(offset, offset))
                if vehicle.apart - gap > deepest:
                    offset = offset if gap > 0.5 else at - start
                    deepest, lever = vehicle.apart - gap, u * mine
                    out = offset * (1 / math.sqrt(dot(offset, offset) + 1e-9))
        held = multipliers[loop, k]
        push = min(max(held + _TRAFFIC_STIFFNESS * min(deepest, 4.0), 0.0), _STRONGEST / 2)
        multipliers[loop, k] += 0.15 * (push - held)
        _push(forces, loop, k, lever, push / (1 + lever) * out)
        conflicts += deepest > TRAFFIC_SPARE
    return conflicts


def no_multipliers(points: Points) -> tuple[Floats, Floats]:
    """For walls, and for traffic."""
    return np.zeros((*points.shape, _RAYS)), np.zeros(points.shape)
