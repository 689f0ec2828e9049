"""Makes the circuit for one task: tours it, descends, and says what the result is worth."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.homing.battery import takes_turns
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.deconfliction.conflicts import radius_of
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design import tour as tours
from persistcov_ros.planning.strategies.patrol.design.cells import Cells
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.completion import Completed
from persistcov_ros.planning.strategies.patrol.design.descent import descend, sketch
from persistcov_ros.planning.strategies.patrol.design.ground import Ground
from persistcov_ros.planning.strategies.patrol.design.meetings import meeting_waits
from persistcov_ros.planning.strategies.patrol.design.partition import (
    Fleet,
    Task,
    cost_of,
    reachable_ground,
    weakest,
)
from persistcov_ros.planning.strategies.patrol.design.passes import Seen, seen_by, sure_radius
from persistcov_ros.planning.strategies.patrol.design.patrol import (
    AIM,
    Patrol,
)
from persistcov_ros.planning.strategies.patrol.design.rehearsal import seen_in_rehearsal
from persistcov_ros.planning.strategies.patrol.design.timing import circuit_through
from persistcov_ros.planning.strategies.patrol.design.viewpoints import (
    best_angles,
    swath_of,
    viewpoints_over,
)
from persistcov_ros.planning.strategies.patrol.rotation import HANDOVER

GROWS = 1.05  # a rough circuit's period, by the time that it sees every cell
_LEAST_SPACING = 70.0  # m along a loop for each vehicle on it
_ANGLES_TRIED = (0, 0, 1, 0, 2)  # by rank
_FIRST_ITERATIONS, _LONG_ITERATIONS, _SKETCH_ITERATIONS = 240, 500, 150
_DISAPPOINTS = 1.3  # times its tour's cost, from which a circuit is made again with closer passes
_CLOSER = 0.75
_ASIDE = 0.25  # sensor radii by which each of two rounds is moved


class Part(NamedTuple):
    """A circuit, and what it was made for."""

    task: Task
    circuit: Circuit
    closeness: float = 1.0  # the spacing of its tour's passes, as a share of the usual


class Designer:
    """The stages of one search that work on circuits."""

    def __init__(
        self, planning_map: PlanningMap, fleet: Fleet, separation: float, thorough: bool
    ) -> None:
        self.cells, self.tasks = reachable_ground(planning_map, fleet)
        self.thorough = thorough
        self._map, self._separation = planning_map, separation
        self._handover = HANDOVER * any(map(takes_turns, fleet))
        self._rng = np.random.default_rng(0)

    def patrol_of(
        self, parts: list[Part], rehearsed: bool = False
    ) -> Generator[float, None, Patrol]:
        seen = []
        for task, circuit, _ in parts:
            if rehearsed:
                seen.append((yield from seen_in_rehearsal(circuit, self.cells, task.roadmap)))
            else:
                seen.append(seen_by(circuit, self.cells))
                yield 1.0 + 3e-3 * circuit.points.size
        tasks, circuits, _ = zip(*parts, strict=True)
        return Patrol.of(
            circuits,
            self.cells,
            [task.own for task in tasks],
            seen,
            self._waits(circuits),
            self._handover,
        )

    def descended(self, parts: list[Part]) -> Generator[float, None, list[Part]]:
        """Each circuit counts on what those before it see. The quickest come first, since their
        passes keep the most lifetimes."""
        done, seen = list(parts), list[Seen]()
        for k in sorted(range(len(parts)), key=lambda k: parts[k].circuit.period):
            done[k] = yield from self._descended(parts[k], self._gaps_under(seen))
            if len(seen) + 1 < len(parts):
                circuit, roadmap = done[k].circuit, done[k].task.roadmap
                seen.append((yield from seen_in_rehearsal(circuit, self.cells, roadmap)))
        return done

    def _descended(self, part: Part, elsewhere: Floats) -> Generator[float, None, Part]:
        """A tour counts on the descent to bend its passes towards the cells between them. Walls
        can forbid that, as in a street a little wider than a swath, which needs closer passes."""
        task, rough, ground = part.task, part.circuit, self._ground(part.task, elsewhere)
        found = yield from descend(ground, rough, _FIRST_ITERATIONS, reshape=True)
        expected = Completed(replace(rough, conflicts=0), 0, rough.stretch)
        if found.rank > (0, 0, _DISAPPOINTS * expected.cost):
            closer = yield from self.toured(task, 1, 0.0, _CLOSER)
            other = yield from descend(ground, closer.circuit, _FIRST_ITERATIONS, reshape=True)
            if other.rank < found.rank:
                return closer._replace(circuit=other.circuit)
        return part._replace(circuit=found.circuit)

    def has_time_for_two_rounds(self, part: Part) -> bool:
        """They spend the time in hand, which is needed when a camera fails or a relief is late."""
        if any(spec.camera or takes_turns(spec) for spec in part.task.fleet):
            return False
        periods = AIM * self.cells.lifetime[part.task.own] / part.circuit.period
        return bool(np.mean(periods > 1.7) > 0.4 or periods.min() > 1.55)

    def refined(
        self, patrol: Patrol, parts: list[Part], spacing: float
    ) -> Generator[float, None, Patrol]:
        for k, part in enumerate(parts):
            option = yield from self._refined(patrol, k, part, spacing)
            patrol = option if option.is_better_than(patrol) else patrol
        return patrol

    def _refined(
        self, patrol: Patrol, k: int, part: Part, spacing: float
    ) -> Generator[float, None, Patrol]:
        """`patrol`, with circuit `k` after a long descent that counts on what the others see.
        Where lifetimes allow, its period becomes two rounds that differ. With a `spacing`, in
        swaths, it is toured afresh, too loosely for either round to see everything."""
        cells, (task, circuit, closeness), radius = (
            self.cells,
            part,
            part.circuit.spec.sensor_radius,
        )
        elsewhere = self._gaps_under(patrol.seen[:k] + patrol.seen[k + 1 :])
        near = seen_by(circuit, cells, 1.5 * radius).cells
        near = np.union1d(near[np.isfinite(elsewhere[near])], patrol.seen[k].cells)
        ground = self._ground(task._replace(own=np.union1d(task.own, near)), elsewhere)
        yield 5.0
        twice = self.has_time_for_two_rounds(part)
        if spacing:
            tries = len(_ANGLES_TRIED)
            circuit = (yield from self.toured(task, tries, spacing * twice, closeness)).circuit
            circuit = yield from sketch(ground, circuit, _SKETCH_ITERATIONS)
        circuit = circuit.repeated(2, _ASIDE * radius) if twice else circuit
        circuit = (yield from descend(ground, circuit, _LONG_ITERATIONS, not twice)).circuit
        seen = yield from seen_in_rehearsal(circuit, cells, task.roadmap)
        circuits = *patrol.circuits[:k], circuit, *patrol.circuits[k + 1 :]
        all_seen = *patrol.seen[:k], seen, *patrol.seen[k + 1 :]
        return Patrol.of(
            circuits, cells, patrol.owned, all_seen, self._waits(circuits), self._handover
        )

    def _waits(self, circuits: Sequence[Circuit]) -> Floats:
        if len(circuits) == 1 or not self._map.site.keep_out:
            return np.zeros(len(circuits))
        spec, cells_under = circuits[0].spec, self.tasks[0].roadmap.cells_under
        passing = 2 * radius_of(spec, self._separation)
        lane = self._map.narrows(spec, passing).lane
        return meeting_waits(circuits, lambda points: lane[cells_under(points)], passing)

    def _gaps_under(self, circuits: Sequence[Seen]) -> Floats:
        gaps = np.full(len(self.cells.at), np.inf)
        for seen in circuits:
            gaps[seen.cells] = np.minimum(gaps[seen.cells], seen.longest)
        return gaps

    def _ground(self, task: Task, elsewhere: Floats | None = None) -> Ground:
        elsewhere = np.full(len(task.own), np.inf) if elsewhere is None else elsewhere[task.own]
        return Ground(self.cells.subset(task.own), elsewhere, task.roadmap, self._separation)

    def toured(
        self, task: Task, tries: int, spacing: float, closeness: float = 1.0
    ) -> Generator[float, None, Part]:
        """One circuit: the best of a few tours after a short descent. Its passes are `spacing`
        swaths apart, or with none, so close that every cell is sure to be seen."""
        spec, ground = weakest(task.fleet), self._ground(task)
        radius = spacing * spec.sensor_radius or closeness * (sure_radius(spec) - 0.1)
        angles, options = best_angles(ground.cells, radius, 3), []
        for rank in _ANGLES_TRIED[:tries]:
            circuit = yield from self.seed(
                task,
                ground.cells,
                radius,
                angles[rank % len(angles)],
                spacing > 0,
                1.0 if self.thorough else 0.5,
            )
            if self.thorough:
                circuit = yield from sketch(ground, circuit, 48)
            options.append(Part(task, circuit, closeness))
        return min(options, key=lambda part: self.rough_cost([part])) if tries > 1 else options[0]

    def seed(
        self, task: Task, cells: Cells, radius: float, angle: float, loose: bool, effort: float
    ) -> Generator[float, None, Circuit]:
        spec, roadmap, swath = weakest(task.fleet), task.roadmap, swath_of(cells, radius, angle)
        points = viewpoints_over(cells, roadmap, swath, angle, loose)
        metres, count = (yield from roadmap.distances_among(points.at)), len(points.at)
        yield 3.0 + 3e-4 * len(cells.at) + 3e-4 * count**2
        deadlines = AIM / GROWS * points.lifetime
        costs = tours.costs_of(points, metres, deadlines, spec.limits, swath, len(task.fleet))
        effort *= min(1.0, 300 / count)
        tour = yield from tours.best_tour(costs, effort, self._rng)
        stops, corners = points.at[tour].tolist(), []
        for start, end in zip(stops, stops[1:] + stops[:1], strict=True):
            corners += roadmap.way(start, end)[:-1] or [start]
        length = np.abs(np.diff([*corners, corners[0]])).sum()
        vehicles = min(len(task.fleet), max(int(length / _LEAST_SPACING), 1))
        yield 2.0 + 0.08 * len(corners)
        way = np.array(corners)
        circuit = circuit_through(way, roadmap.room(way), spec, vehicles, roadmap.slopes(spec))
        if (surface := roadmap.routes.airspace.surface) and surface.leaves_station:
            circuit = replace(circuit, surface=surface)
        return replace(circuit, strain=AIM / GROWS * tours.strain_of(costs, tour))

    def rough_cost(self, parts: list[Part]) -> float:
        total, worst, waits = 0.0, 0.0, self._waits([part.circuit for part in parts])
        for (task, circuit, _), wait in zip(parts, waits, strict=True):
            cells = self.cells.subset(task.own)
            # Most conflicts of a rough circuit go in the rest of the descent.
            seen = seen_by(replace(circuit, conflicts=circuit.conflicts // 8), cells)
            age = np.full(len(task.own), 1.2 * circuit.period)
            age[seen.cells] = seen.mean_age
            total += float((age / cells.lifetime).sum())
            worst = max(
                worst, GROWS * circuit.stretch + (wait + self._handover) / cells.lifetime.min()
            )
        return float(cost_of(total, worst))
