"""Trips out and back from a loop, to the cells that bending it will not bring into view."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices, Points
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.passes import Passes
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap, in_sight
from persistcov_ros.planning.strategies.patrol.design.timing import timed

_MOST_CELLS = 150  # looked at in one go
_MOST_TRIPS = 24
_LONGEST_REVISIT = 3.0  # sensor radii; a cell that is seen, but too seldom, gets no longer trip
_NEAR_ENOUGH = 0.87  # sensor radii from a cell at which a trip to it turns back


def with_detours(
    circuit: Circuit,
    cells: Cells,
    roadmap: Roadmap,
    passes: Passes,
    late: Indices,
    deadline: Floats,
    least_miss: float,
    exact: bool = False,
) -> Points:
    """The control points of its first loop, with trips to those `late` cells that it misses by
    `least_miss` sensor radii or more, or that a wall keeps it from. Unless they are `exact`, with
    room to brake and to speed up, the trips are left for a descent to smooth."""
    points, radius = circuit.points[0], circuit.spec.sensor_radius
    late = late[:: 1 + len(late) // _MOST_CELLS]
    trips: dict[int, Points] = {}
    run = run_up(circuit) if exact else 0
    for cell, vantage in zip(late, roadmap.vantage(cells.at[late]), strict=True):
        at = cells.at[cell]
        if len(trips) == _MOST_TRIPS or any(
            np.abs(t - at).min() < 0.9 * radius for t in trips.values()
        ):
            continue
        useful = _useful_knots(circuit, passes, cell, deadline[cell])
        if not len(useful):
            continue
        nearest = useful[np.argsort(np.abs(points[useful] - at), kind="stable")[:60:2]]
        away = abs(points[nearest[0]] - at) / radius
        if passes.counts[cell] and away > _LONGEST_REVISIT:
            continue
        if away < 1 + least_miss and in_sight(roadmap.walls, points[nearest[0]], vantage, 1.0):
            continue
        # Trips must not share their run-ups, nor run over the end of the loop.
        apart = np.abs(nearest[:, None] - [-run, len(points) - 1 + run, *trips]).min(axis=1)
        nearest = nearest[apart > 2 * run]
        if not len(nearest):
            continue
        chosen, way = roadmap.way_to_see(points[nearest], at, _NEAR_ENOUGH * radius)
        if way:
            k = int(nearest[chosen])
            corners = [*points[k - run : k], *way, *way[-2::-1], *points[k + 1 : k + run + 1]]
            speeds = np.abs(points[[k - run, k + run]] - points[[k - run - 1, k + run - 1]])
            speeds = speeds / circuit.step if exact else [circuit.spec.limits.max_speed] * 2
            trips[k] = _flown(corners, circuit, roadmap, *speeds)
    for k in sorted(trips, reverse=True):
        points = np.concatenate([points[: k - run], trips[k], points[k + run :]])
    return points


def run_up(circuit: Circuit) -> int:
    """The knots in which a vehicle can stop, or get back to speed."""
    limits = circuit.spec.limits
    return math.ceil(limits.max_speed / limits.max_accel / 2 / circuit.step) + 1


def round_walls(circuit: Circuit, roadmap: Roadmap) -> Circuit:
    """A single loop, with a way round in place of each stretch that has been drawn into a wall."""
    spec = circuit.spec
    blocked = roadmap.obstructed(circuit.closed_tracks[0], spec.tolerance + 0.1)
    if not blocked.any() or blocked.all():
        return circuit
    begins = int(blocked.argmin()) + 1  # so that no stretch runs over the end
    points, track = np.roll(circuit.points[0], -begins), np.roll(circuit.track[0], -begins)
    blocked = np.roll(blocked, -begins)
    edges = np.flatnonzero(np.diff(blocked, prepend=False)).reshape(-1, 2)
    for first, last in edges[::-1].tolist():
        if way := roadmap.way(track[first], track[last]):
            detour = _flown(way, circuit, roadmap, *[spec.limits.max_speed / 3] * 2)
            points = np.concatenate([points[:first], detour, points[last:]])
    return replace(circuit, points=points[None])


def _useful_knots(circuit: Circuit, passes: Passes, cell: int, deadline: float) -> Indices:
    """Those at which another sighting would split the cell's longest gap well."""
    knots, headway = np.arange(circuit.points.shape[1]), circuit.headway
    seen = np.sort(passes.knot[cell, : passes.counts[cell]] % headway)
    if not len(seen):
        return knots
    gaps = np.diff(seen, append=seen[0] + headway)
    since, gap = (knots - seen[gaps.argmax()]) % headway, gaps.max()
    most = max(deadline / circuit.step, 0.6 * gap)
    return knots[(since <= min(most, gap)) & (gap - since <= most)]


def _flown(
    way: list[complex], circuit: Circuit, roadmap: Roadmap, first: float, last: float
) -> Points:
    """Control points along all but the end of `way`, from the `first` speed to the `last`."""
    corners = np.array(way)
    cuts, slopes = np.minimum(roadmap.room(corners), 1.0), roadmap.slopes(circuit.spec)
    trip = timed(corners, circuit.spec, cuts, (first, last), slopes)
    knots = max(math.ceil(trip.times[-1] / circuit.step), 1)
    return trip.at(np.linspace(0, trip.times[-1], knots, endpoint=False))
