"""A circuit as its vehicles will really fly it: with the goal planner's own controller and checks.

A descent leaves small breaches of the limits and of the room to coast. In flight each costs time or
moves the track, so a patrol's gaps are stated for the rehearsed track and not for the designed one.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices, Points
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.passes import (
    Passes,
    Seen,
    likely_radius,
    passes_within,
    seen_in,
)
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.slot import Slot
from persistcov_ros.planning.strategies.patrol.tracking import track_alone

_COMMITTED = 5.6  # s that one cycle adds to a plan
_LOOK_PAST = 4.0  # s
_STUCK_AFTER = 3  # cycles that pass no knot
_LOST_WHEN_STUCK = 10.0  # s, while a search leads the vehicle past
_SKIPPED = 4  # knots
_ASTRAY = 0.3  # m


class Lap(NamedTuple):
    """One loop as it was flown."""

    points: Points  # control points, a step apart
    knots: Indices  # for each, the knot of the loop that the vehicle had reached
    lost: float  # s
    strays: bool
    stuck: int  # times


class Rehearsal(NamedTuple):
    """A circuit, with the time that it loses, and a lap of each of its loops."""

    circuit: Circuit
    laps: list[Lap]

    @property
    def milliseconds(self) -> float:
        """That it took, roughly, with one list of its passes."""
        return 1.0 + 0.022 * self.circuit.points.size + 0.2 * self.circuit.lost

    @property
    def strays(self) -> bool:
        return any(lap.strays for lap in self.laps)

    def passes(self, cells: Cells, reach: float) -> Passes:
        """Of the flown track, at the circuit's own knots."""
        longest, knots = max(len(lap.knots) for lap in self.laps), self.circuit.points.shape[1]
        points, own = (
            np.array([np.pad(row, (0, longest - len(row)), "edge") for row in rows])
            for rows in ([lap.points for lap in self.laps], [lap.knots for lap in self.laps])
        )
        passes = passes_within(cells, replace(self.circuit, points=points), reach)
        listed = np.arange(passes.knot.shape[1]) < passes.counts[:, None]
        own += knots * np.arange(len(own))[:, None]
        passes.knot[listed] = own.ravel()[passes.knot[listed]]
        return passes


def seen_in_rehearsal(
    circuit: Circuit, cells: Cells, roadmap: Roadmap
) -> Generator[float, None, Seen]:
    rehearsal = rehearse(circuit, roadmap)
    passes = rehearsal.passes(cells, likely_radius(circuit.spec))
    yield rehearsal.milliseconds
    return seen_in(rehearsal.circuit, passes)


def rehearse(circuit: Circuit, roadmap: Roadmap, wider: float = 0.0) -> Rehearsal:
    """Keeping `wider` metres more from walls than it must."""
    cautious = replace(
        circuit, spec=replace(circuit.spec, tolerance=circuit.spec.tolerance + wider)
    )
    laps = [_lap(cautious, loop, roadmap) for loop in range(len(circuit.points))]
    lost, stuck = sum(lap.lost for lap in laps), sum(lap.stuck for lap in laps)
    # A leg that only looked obstructed has now been flown.
    return Rehearsal(replace(circuit, lost=lost, obstructed=min(circuit.obstructed, stuck)), laps)


def _lap(circuit: Circuit, loop: int, roadmap: Roadmap) -> Lap:
    spec, step, length = circuit.spec, circuit.step, circuit.points.shape[1]
    if circuit.is_hover:
        return Lap(circuit.points[loop], np.arange(length), 0.0, False, 0)
    slot = Slot(circuit, loop * circuit.vehicles // len(circuit.points), 0, 0.0)
    count, slopes = math.ceil((_COMMITTED + _LOOK_PAST) / step) + 5, roadmap.slopes(spec)
    flown, knots = [slot.ahead(1)], [np.zeros(1)]
    t, idle, stuck, (at, velocity) = 0.0, 0, 0, _on_track(slot)
    while slot.index < length:
        began, points = slot.index, slot.ahead(count)
        stretch, state = np.append(2 * points[0] - points[1], points), (t, at, velocity)
        if motion := track_alone(spec, roadmap.routes, slopes, state, stretch, step, _COMMITTED):
            places, velocities = np.ascontiguousarray(motion.knots[:, 1:]).view(complex).T
            t, at, velocity, steps = motion.end, places[-1], velocities[-1], len(places) - 1
            slot.locate(t, at, velocity)
            flown.append((places + velocities * step / 2)[:-1])
            knots.append(began + np.arange(1, steps + 1) * (slot.index - began) / steps)
        idle = 0 if slot.index > began else idle + 1
        if not motion or idle == _STUCK_AFTER:
            flown.append(slot.ahead(_SKIPPED + 1)[1:])
            knots.append(slot.index + np.arange(1.0, _SKIPPED + 1))
            slot.advance(_SKIPPED)
            idle, stuck, (at, velocity) = 0, stuck + 1, _on_track(slot)
    reached = np.concatenate(knots).round().astype(np.int64)
    within = reached < length
    lost = max(np.count_nonzero(within) - length, 0) * step + _LOST_WHEN_STUCK * stuck
    points = np.concatenate(flown)[within]
    strays = len(points) != length or np.abs(points - circuit.points[loop]).max() > _ASTRAY
    return Lap(points, reached[within], float(lost), bool(strays), stuck)


def _on_track(slot: Slot) -> tuple[complex, complex]:
    first, second = slot.ahead(2).tolist()
    return (first + second) / 2, (second - first) / slot.circuit.step
