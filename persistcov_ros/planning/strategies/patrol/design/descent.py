"""Improves a circuit by gradient descent on all its control points, and on its period."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.strategies.patrol.design import clearance
from persistcov_ros.planning.strategies.patrol.design.cells import Points
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.completion import Completed, completed
from persistcov_ros.planning.strategies.patrol.design.coverage_gradient import (
    SIGHTING,
    Demand,
    Footprint,
    add_mean_forces,
)
from persistcov_ros.planning.strategies.patrol.design.deadlines import (
    Anchors,
    add_anchor_forces,
    choose_anchors,
)
from persistcov_ros.planning.strategies.patrol.design.detours import round_walls, with_detours
from persistcov_ros.planning.strategies.patrol.design.ground import OVERRUN, Ground
from persistcov_ros.planning.strategies.patrol.design.limits import LimitSolver
from persistcov_ros.planning.strategies.patrol.design.passes import (
    MOST_PASSES,
    gaps_of,
    likely_radius,
    passes_within,
    sure_radius,
)
from persistcov_ros.planning.strategies.patrol.design.rehearsal import rehearse
from persistcov_ros.planning.strategies.patrol.design.timing import knot_step, retimed, usable

_REACH = 1.8  # sensor radii within which a cell draws a pass
_CELLS_A_KNOT = 7  # in one iteration's sample
_SHARPEST = 0.09  # sensor radii of softness at the end
_MOMENTUM = 0.6
_MOST_TIMING_WEIGHT = 30.0
_SPARE, _MOST_SPARE = 0.15, 1.5  # m that a pass aims to have in hand; more for a cell that is late
_REPAIRS = 30  # surveys, at most, in one attempt to bring in late cells
_SMOOTHINGS = 2
_WORTH_SMOOTHING = 1.03  # times the period before completion
_FEW_MISSES = 8  # cells; with more, it is too early for a rehearsal
_MORE_IF_MISSED = 0.5  # m
_PATIENCE = 8  # of them, with no gain


def sketch(ground: Ground, circuit: Circuit, iterations: int) -> Generator[float, None, Circuit]:
    """Smooth a single loop and spread it over the ground, with deadlines counting for little.

    Like `descend`, it yields the milliseconds that each piece of the work takes, roughly.
    """
    descent = yield from _Descent(ground, circuit).run(iterations // 2, 0.4, 0.3, hold=0.15)
    descent = yield from descent.reshaped(1.3).run(iterations // 2, 0.3, 0.25, hold=0.15)
    return descent.circuit


def descend(
    ground: Ground, circuit: Circuit, iterations: int, reshape: bool
) -> Generator[float, None, Completed]:
    """Sharpen the footprint's edge, and then bring in the last late cells. To `reshape` is to
    retime a single loop on the way, and give detours to cells that it cannot reach."""
    descent = yield from _Descent(ground, circuit).run(iterations // 4, 0.3, 0.22)
    descent = descent.reshaped(0.6) if reshape else descent
    yield from descent.run(iterations - iterations // 4, 0.22, _SHARPEST)
    repaired = yield from descent.repair()
    best = yield from completed(ground, repaired)
    # Trips are slow, and they move the places where vehicles meet.
    for _ in range(_SMOOTHINGS):
        if not best.circuit.conflicts and best.cost < _WORTH_SMOOTHING * repaired.period:
            break
        descent = _Descent(ground, best.circuit, descent)
        yield from descent.run(48, 0.13, _SHARPEST)
        option = yield from completed(ground, (yield from descent.repair()))
        if option.rank >= best.rank:
            break
        best = option
    return best


class _Descent:
    """The state of a descent while the number of control points stays the same."""

    def __init__(self, ground: Ground, circuit: Circuit, before: _Descent | None = None) -> None:
        self._ground, self.circuit, self._iteration = ground, circuit, 0
        spec, points, count = circuit.spec, circuit.points, len(ground.cells.at)
        self._timing_weight: Floats = before._timing_weight if before else np.ones(count)
        spare = before._anchors.spare if before else np.full(count, _SPARE)
        self._anchors: Anchors = Anchors.none(points.size, spare)
        self._slopes = ground.roadmap.slopes(spec)
        self._limits = LimitSolver(
            points, circuit.step, usable(spec.limits), knot_step(spec) / 2, self._slopes
        )
        self._wall_multipliers, self._traffic_multipliers = clearance.no_multipliers(points)
        self._velocity, self._growth = np.zeros_like(points), 0.0
        swept = points.size * circuit.step * spec.limits.max_speed * 2 * spec.sensor_radius
        rounds = min(max(swept / (count * ground.cells.layout.size**2), 1), 3)
        samples = min(max(round(count * rounds / (_CELLS_A_KNOT * points.size)), 1), count)
        shuffled = np.random.default_rng(0).permutation(count)
        self._samples = [np.sort(shuffled[k::samples]) for k in range(samples)]
        self._sightings = np.zeros(MOST_PASSES, SIGHTING)
        self.survey(0.0)

    @property
    def faults(self) -> float:
        """As of the last survey. A cell that is only just missed counts for little."""
        near_misses = np.count_nonzero(self._longest > OVERRUN * self._deadline)
        circuit = self.circuit
        unflyable = (
            20 * circuit.obstructed + math.sqrt(circuit.breaches) / 2 + circuit.conflicts / 4
        )
        return float(0.03 * near_misses + self._misses + unflyable)

    def run(
        self, iterations: int, first: float, last: float, hold: float = 1.0
    ) -> Generator[float, None, _Descent]:
        """From the `first` softness to the `last`, in sensor radii. `hold` scales the anchors."""
        yield 2.0
        for iteration in range(iterations):
            softness = first * (last / first) ** (iteration / iterations)
            yield self.iterate(softness, min(5 * softness, 1.0), 1.0, hold)
            if iteration % 12 == 11:
                yield self.survey(0.0)
        return self

    def repair(self) -> Generator[float, None, Circuit]:
        """Small steps and growing margins, while the period counts for less and less."""
        least, best, found_in = np.inf, self.circuit, 0
        for survey in range(_REPAIRS):
            for _ in range(5):
                yield self.iterate(_SHARPEST, 0.25, max(0.95**survey, 0.6), 1.0)
            yield self.survey(0.1)
            if self.faults < least and self._misses <= _FEW_MISSES:
                yield self._rehearse()
            if self.faults < least:
                least, best, found_in = self.faults, self.circuit, survey
            if least < 0.5 or survey - found_in == _PATIENCE:
                break
        return best

    def iterate(self, softness: float, mobility: float, tension: float, hold: float) -> float:
        circuit, points = self.circuit, self.circuit.points
        self._iteration += 1
        forces, track = self._mean_forces(softness, tension), circuit.track
        sure = sure_radius(circuit.spec)
        add_anchor_forces(
            self._ground.cells, self._anchors, track, sure, 0.45 * hold / mobility, forces
        )
        self._anchors.multiplier[:] *= hold**0.1
        breaches, conflicts = self._add_clearance_forces(forces)
        wanted = points + mobility * forces + _MOMENTUM * self._velocity
        moved = self._limits.move(points, wanted, mobility, tension)
        self._velocity = moved - points
        self.circuit = replace(
            circuit, points=moved, step=self._limits.step, conflicts=conflicts, breaches=breaches
        )
        return 0.45 + 1.9e-3 * points.size

    def survey(self, more_spare: float) -> float:
        """List every cell's passes afresh, and set the deadlines."""
        ground, circuit, spec = self._ground, self.circuit, self.circuit.spec
        cells, sure, spare = ground.cells, sure_radius(spec), self._anchors.spare
        self._passes = passes_within(cells, circuit, _REACH * spec.sensor_radius)
        self._longest = gaps_of(circuit, self._passes, sure).longest
        self._deadline = deadline = ground.deadlines(circuit)
        late = self._longest > deadline
        missed = gaps_of(circuit, self._passes).longest if late.any() else self._longest
        self._misses = int(np.count_nonzero(missed > OVERRUN * deadline))
        spare += more_spare * (0.4 * late + 0.8 * (missed > deadline))
        np.minimum(spare, _MOST_SPARE, out=spare)
        uneven = (self._longest > 0.97 * deadline) & (self._longest < 0.9 * circuit.period)
        self._timing_weight *= np.where(uneven, 1.5, 0.93)
        np.clip(self._timing_weight, 1, _MOST_TIMING_WEIGHT, out=self._timing_weight)
        self._demand = Demand(ground.elsewhere / circuit.step, self._timing_weight)
        knots, track = deadline / circuit.step, circuit.track
        choose_anchors(cells, self._passes, knots, track, circuit.headway, sure, self._anchors)
        self._limits.fix_stops(circuit.points)
        walled = (
            ground.roadmap.obstructed(t, spec.tolerance + 0.1).sum() for t in circuit.closed_tracks
        )
        self.circuit = replace(circuit, obstructed=int(sum(walled)))
        return 0.5 + 1.3e-4 * track.size * (spec.sensor_radius / cells.layout.size) ** 2

    def _rehearse(self) -> float:
        """Count the cells that the flown track would miss, and give them more in hand."""
        rehearsal, spare = rehearse(self.circuit, self._ground.roadmap), self._anchors.spare
        passes = rehearsal.passes(self._ground.cells, likely_radius(self.circuit.spec))
        missed = gaps_of(self.circuit, passes).longest > OVERRUN * self._deadline
        spare[missed] = np.minimum(spare[missed] + _MORE_IF_MISSED, _MOST_SPARE)
        self.circuit, self._misses = rehearsal.circuit, int(missed.sum())
        return rehearsal.milliseconds

    def reshaped(self, least_miss: float) -> _Descent:
        """Retimed, with detours to the late cells that it misses by so many sensor radii or more,
        or that a wall keeps it from."""
        ground, circuit = self._ground, round_walls(self.circuit, self._ground.roadmap)
        passes = passes_within(ground.cells, circuit, circuit.spec.sensor_radius)
        late = np.flatnonzero(gaps_of(circuit, passes).longest > OVERRUN * self._deadline)
        points = with_detours(
            circuit, ground.cells, ground.roadmap, passes, late, self._deadline, least_miss
        )
        return _Descent(ground, retimed(circuit, points, self._slopes), self)

    def _mean_forces(self, softness: float, tension: float) -> Points:
        circuit, spec = self.circuit, self.circuit.spec
        forces = np.zeros_like(circuit.points)
        growth = add_mean_forces(
            self._ground.cells,
            self._passes,
            self._demand,
            circuit.track,
            circuit.headway,
            Footprint(spec.sensor_radius - 0.1, softness * spec.sensor_radius),
            self._samples[self._iteration % len(self._samples)],
            self._sightings,
            forces.reshape(-1),
        )
        self._growth += (growth - self._growth) * (0.2 if self._growth else 1.0)
        length = circuit.points.size * circuit.step * spec.limits.max_speed
        forces *= tension * length / max(self._growth, 1e-9)
        forces *= np.minimum(1, 2.0 / (np.abs(forces) + 1e-9))
        return forces

    def _add_clearance_forces(self, forces: Points) -> tuple[int, int]:
        """Returns how often the circuit is too near a wall, and too near another vehicle."""
        circuit, vehicle = self.circuit, self._ground.room_for(self.circuit)
        if circuit.surface:  # a pass along the foot of a cliff is too high to see anything
            places = circuit.points.real, circuit.points.imag
            east, north = (raster.over(*places) for raster in circuit.surface.towards_station)
            forces += east + 1j * north
        walls = self._ground.roadmap.walls
        breaches = clearance.add_wall_forces(
            walls, circuit.points, vehicle, self._wall_multipliers, forces
        )
        if circuit.vehicles == 1:
            return breaches, 0
        return breaches, clearance.add_traffic_forces(
            circuit.points, circuit.headway, vehicle, self._traffic_multipliers, forces
        )
