"""When a circuit passes each cell, and how near; and so the gaps between a cell's sightings."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices, Points
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit

MOST_PASSES = 16  # kept for one cell: the nearest


class Passes(NamedTuple):
    """For each cell, the places where a track comes nearest to it."""

    counts: NDArray[np.int32]
    knot: NDArray[np.int32]  # [cell, pass]: the flat index of the control point just before
    distance: NDArray[np.float32]  # [cell, pass]


class Gaps(NamedTuple):
    """Seconds for each cell; inf if it is never seen."""

    longest: Floats
    mean_age: Floats


class Seen(NamedTuple):
    """The cells that one circuit sees, with their gaps and ages, its conflicts counted."""

    cells: Indices
    longest: Floats
    mean_age: Floats


def sure_radius(spec: VehicleSpec) -> float:
    """The part of a sensor's radius that is counted on, since vehicles stray from their plans."""
    return spec.sensor_radius - min(0.3 * spec.tolerance, 0.075 * spec.sensor_radius)


def passes_within(cells: Cells, circuit: Circuit, reach: float) -> Passes:
    shape = len(cells.at), MOST_PASSES
    found = Passes(np.zeros(shape[0], np.int32), np.empty(shape, np.int32), np.empty(shape, "f4"))
    _find(cells, circuit.track, circuit.on_station, float(reach), found)
    return found


def likely_radius(spec: VehicleSpec) -> float:
    """The radius by which a patrol's gaps are stated: a little more than it aims at."""
    return 0.85 * sure_radius(spec) + 0.15 * spec.sensor_radius


def gaps_of(circuit: Circuit, passes: Passes, radius: float = 0.0) -> Gaps:
    gaps = Gaps(*np.full((2, len(passes.counts)), np.inf))
    radius, speed = radius or likely_radius(circuit.spec), float(circuit.spec.limits.max_speed)
    _measure(passes, circuit.headway, circuit.step, radius, speed, np.empty((MOST_PASSES, 2)), gaps)
    return gaps


def seen_by(circuit: Circuit, cells: Cells, radius: float = 0.0) -> Seen:
    radius = radius or likely_radius(circuit.spec)
    return seen_in(circuit, passes_within(cells, circuit, radius), radius)


def seen_in(circuit: Circuit, passes: Passes, radius: float = 0.0) -> Seen:
    gaps = gaps_of(circuit, passes, radius)
    seen = np.flatnonzero(np.isfinite(gaps.longest))
    return Seen(seen, circuit.slowing * gaps.longest[seen], circuit.slowing * gaps.mean_age[seen])


@inner_kernel
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inner_kernel
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inner_kernel
def shortfall(offset: complex, slack: float) -> float:
    """The least sensor radius that sees a cell whose centre is `offset` away."""
    length = math.sqrt(dot(offset, offset)) + 1e-9
    return length - slack * (abs(offset.real) + abs(offset.imag)) / length


@kernel
def _find(
    cells: Cells, track: Points, on_station: NDArray[np.bool_], reach: float, passes: Passes
) -> None:
    layout, knots = cells.layout, track.shape[1]
    far = reach + 1.5 * abs(cells.slack)
    for loop in range(track.shape[0]):
        for k in range(knots):
            if not on_station[loop, k]:
                continue
            start, end = track[loop, k], track[loop, (k + 1) % knots]
            leg, before = end - start, start - track[loop, k - 1]
            square = dot(leg, leg)
            west = int((min(start.real, end.real) - far - layout.west) / layout.size)
            east = int((max(start.real, end.real) + far - layout.west) / layout.size)
            south = int((min(start.imag, end.imag) - far - layout.south) / layout.size)
            north = int((max(start.imag, end.imag) + far - layout.south) / layout.size)
            for i in range(max(west, 0), min(east + 1, layout.columns)):
                x = layout.west + (i + 0.5) * layout.size
                for j in range(max(south, 0), min(north + 1, layout.rows)):
                    offset = complex(x, layout.south + (j + 0.5) * layout.size) - start
                    along = dot(offset, leg)
                    # Beside this leg, or in the wedge outside the corner at its start.
                    if along > square or (along < 0 and dot(offset, before) < 0):
                        continue
                    if cells.number[i, j] >= 0:
                        offset -= max(along, 0.0) / (square + 1e-12) * leg
                        distance = shortfall(offset, cells.slack)
                        if distance < reach:
                            _note(passes, cells.number[i, j], loop * knots + k, distance)


@inner_kernel
def _note(passes: Passes, cell: int, knot: int, distance: float) -> None:
    place = count = passes.counts[cell] + 0
    if count and 0 <= knot - passes.knot[cell, count - 1] <= 2:  # the same pass, inside a bend
        place = count - 1
    elif count == MOST_PASSES:
        place = 0
        for other in range(count):
            if passes.distance[cell, other] > passes.distance[cell, place]:
                place = other
    else:
        passes.counts[cell], passes.distance[cell, place] = count + 1, np.inf
    if distance < passes.distance[cell, place]:
        passes.knot[cell, place], passes.distance[cell, place] = knot, distance


@kernel
def _measure(
    passes: Passes, headway: int, step: float, radius: float, speed: float, seen: Floats, gaps: Gaps
) -> None:
    """`seen` is scratch for one cell's sightings: when each is, and half of how long it lasts."""
    period = headway * step
    for cell in range(len(passes.counts)):
        count = 0
        for p in range(passes.counts[cell]):
            distance = passes.distance[cell, p]
            if distance < radius:
                t, place = passes.knot[cell, p] % headway * step, count
                while place and seen[place - 1, 0] > t:
                    seen[place, 0], seen[place, 1] = seen[place - 1, 0], seen[place - 1, 1]
                    place -= 1
                seen[place, 0], seen[place, 1] = t, math.sqrt(abs(radius**2 - distance**2)) / speed
                count += 1
        if count:
            longest, total, left = 0.0, 0.0, seen[count - 1, 0] + seen[count - 1, 1] - period
            for p in range(count):
                gap = max(seen[p, 0] - seen[p, 1] - left, 0.0)
                longest, total = max(longest, gap), total + gap * gap
                left = max(left, seen[p, 0] + seen[p, 1])
            gaps.longest[cell], gaps.mean_age[cell] = longest + step, total / (2 * period)
