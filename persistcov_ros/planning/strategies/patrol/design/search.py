"""The search for a fleet's patrol: split the site, tour each part, descend, and repair.

It is a generator of small pieces of work, so that a planner can do it between cycles. Each piece
yields a rough count of its milliseconds, which depends on sizes alone and never on a clock.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import astuple, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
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
    Split,
    Task,
    cost_of,
    good_splits,
    reachable_ground,
    sweep_of,
    weakest,
)
from persistcov_ros.planning.strategies.patrol.design.passes import seen_by, sure_radius
from persistcov_ros.planning.strategies.patrol.design.patrol import (
    AIM,
    HOPELESS,
    Draft,
    Fallback,
    Patrol,
)
from persistcov_ros.planning.strategies.patrol.design.rehearsal import seen_in_rehearsal
from persistcov_ros.planning.strategies.patrol.design.timing import circuit_through
from persistcov_ros.planning.strategies.patrol.design.viewpoints import (
    best_angles,
    swath_of,
    viewpoints_over,
)

Step = float | Draft | Patrol | Fallback

_MOST_TILES_A_VEHICLE = 900  # squares of a swath's width; a longer lap takes hours to fly
_MOST_TILES = 330  # in a part that can still be split
_MOST_TILES_TRIED = 400  # in a part whose cuts are judged by touring both sides
_LEAST_SPACING = 70.0  # m along a loop for each vehicle on it
_GROWS = 1.05  # a rough circuit's period, by the time that it sees every cell
_BORDER_AREA = 400.0  # m² of each vehicle's share that is lost where separate circuits meet
_SPLITS_TRIED = 4
_ANGLES_TRIED = (0, 0, 1, 0, 2)  # by rank
_FIRST_ITERATIONS, _LONG_ITERATIONS, _SKETCH_ITERATIONS = 240, 500, 150
_DISAPPOINTS = 1.3  # times its tour's cost, from which a circuit is made again with closer passes
_PROMISING = 1.1
_CLOSER = 0.75
_ASIDE = 0.25  # sensor radii by which each of two rounds is moved


class _Cuts(Enum):
    """How a site is divided. Which way is best shows only once the circuits are refined."""

    TRIED = auto()  # the model's best few cuts are toured
    MODELLED = auto()  # its best one is taken
    CONTRARY = auto()  # so too, but like vehicles that shared a circuit part, and the others share


# The spacing of each further attempt's passes, in swaths, and its cuts if they are new.
_ATTEMPTS = (1.0, None), (1.0, _Cuts.MODELLED), (1.0, _Cuts.CONTRARY), (1.1, None)


class _Part(NamedTuple):
    """A circuit, and what it was made for."""

    task: Task
    circuit: Circuit
    closeness: float = 1.0  # the spacing of its tour's passes, as a share of the usual


def kinds_of(fleet: Sequence[VehicleSpec], planning_map: PlanningMap) -> Fleet:
    """All that a patrol depends on: vehicles without their names, and one home for each separate
    airspace. Those with no room to fly are left out."""
    kinds = []
    for spec in fleet:
        if territory := planning_map.territory(spec, spec.home):
            home = planning_map.grid.layout.centre(territory.first_cell)
            kind = VehicleSpec("", home, spec.limits, spec.sensor_radius, spec.tolerance)
            kinds.append(replace(kind, camera=spec.camera))
    return tuple(
        sorted(
            kinds,
            key=lambda s: (s.sensor_radius, astuple(s.limits), s.tolerance, astuple(s.camera)),
        )
    )


def search(planning_map: PlanningMap, fleet: Fleet, separation: float) -> Iterator[Step]:
    """Yields a first patrol, and after several times the work perhaps better ones. It yields none
    if there is nothing to see, or far too much. `fleet` is from `kinds_of`."""
    if _is_hopeless(planning_map, fleet):
        return
    designer = _Designer(planning_map, fleet, separation, thorough=True)
    if not (parts := (yield from designer.rough_parts())):
        return
    first_rough = list(parts)
    yield Draft(max(part.circuit.stretch for part in parts))
    for k, part in enumerate(parts):
        parts[k] = yield from designer.descended(part)
    best = first = yield from designer.patrol_of(parts, rehearsed=True)
    yield first
    # A fleet in flight can nearly always change to the same tours refined, and often to no other.
    # So they are offered even if a better patrol has been, and come first if it is urgent.
    first_parts, is_urgent = parts, not first.is_kept
    if is_urgent and _is_gain(option := (yield from designer.refined(first, parts, 0.0)), first):
        yield (best := option)
    offered = best
    for spacing, cuts in _ATTEMPTS:
        if cuts is _Cuts.MODELLED and best.is_kept:
            continue
        others = (yield from designer.rough_parts(cuts)) if cuts else parts
        if cuts and best.is_kept and not designer.is_promising(others, first_rough):
            continue
        option = (yield from designer.patrol_of(others)) if cuts else best
        option = yield from designer.refined(option, others, spacing)
        if option.is_better_than(best):
            best, parts = option, others
        if _is_gain(best, offered):
            yield (offered := best)
        if min(best.stretch, best.worst) > HOPELESS:
            return
    if not is_urgent:
        yield Fallback(first)
        option = yield from designer.refined(first, first_parts, 0.0)
        if _is_gain(option, first):
            yield option


def _is_hopeless(planning_map: PlanningMap, fleet: Fleet) -> bool:
    """Whether a lap would take hours. This is quick to tell, even on a very large map."""
    grid, swaths = planning_map.grid, sum((2 * spec.sensor_radius) ** 2 for spec in fleet)
    area = np.count_nonzero(grid.priority) * grid.layout.size**2
    return bool(area > 3 * _MOST_TILES_A_VEHICLE * swaths)


def _is_gain(one: Patrol, other: Patrol) -> bool:
    """Whether `one` is enough of an improvement to be worth a change."""
    is_fresher = one.mean_criticality < 0.99 * other.mean_criticality
    is_surer = one.worst < 0.95 * other.worst or one.is_kept > other.is_kept
    return one.is_better_than(other) and (is_fresher or is_surer)


def outline(planning_map: PlanningMap, fleet: Fleet, separation: float) -> Iterator[Step]:
    """As `search`, in a tenth of the time: its patrol is the tours alone, with corners rounded."""
    designer = _Designer(planning_map, fleet, separation, thorough=False)
    if parts := (yield from designer.rough_parts()):
        yield (yield from designer.patrol_of(parts))


class _Designer:
    """The stages of one search."""

    def __init__(
        self, planning_map: PlanningMap, fleet: Fleet, separation: float, thorough: bool
    ) -> None:
        self._cells, self._tasks = reachable_ground(planning_map, fleet)
        self._map = planning_map
        self._separation, self._thorough = separation, thorough
        self._rng = np.random.default_rng(0)
        self._shared: dict[tuple[int, Fleet], bool] = {}  # whether a task was left in one circuit

    def rough_parts(self, cuts: _Cuts = _Cuts.TRIED) -> Generator[float, None, list[_Part]]:
        yield 3.0 + 2e-4 * len(self._cells.at)
        parts: list[_Part] = []
        if all(
            self._tiles(task) <= _MOST_TILES_A_VEHICLE * len(task.fleet) for task in self._tasks
        ):
            for task in self._tasks:
                parts += yield from self._rough(task, cuts)
        return parts

    def ground(self, task: Task, elsewhere: Floats | None = None) -> Ground:
        elsewhere = np.full(len(task.own), np.inf) if elsewhere is None else elsewhere[task.own]
        return Ground(self._cells.subset(task.own), elsewhere, task.roadmap, self._separation)

    def patrol_of(
        self, parts: list[_Part], rehearsed: bool = False
    ) -> Generator[float, None, Patrol]:
        seen = []
        for task, circuit, _ in parts:
            if rehearsed:
                seen.append((yield from seen_in_rehearsal(circuit, self._cells, task.roadmap)))
            else:
                seen.append(seen_by(circuit, self._cells))
                yield 1.0 + 3e-3 * circuit.points.size
        tasks, circuits, _ = zip(*parts, strict=True)
        return Patrol.of(
            circuits, self._cells, [task.own for task in tasks], seen, self._waits(circuits)
        )

    def is_promising(self, parts: list[_Part], tried: list[_Part]) -> bool:
        """Whether rough parts share the fleet out in a new way, and not much worse."""
        ours, theirs = (Counter(part.task.fleet for part in each) for each in (parts, tried))
        return ours != theirs and self._rough_cost(parts) < _PROMISING * self._rough_cost(tried)

    def descended(self, part: _Part) -> Generator[float, None, _Part]:
        """A tour counts on the descent to bend its passes towards the cells between them. Walls
        can forbid that, as in a street a little wider than a swath, which needs closer passes."""
        task, rough, ground = part.task, part.circuit, self.ground(part.task)
        found = yield from descend(ground, rough, _FIRST_ITERATIONS, reshape=True)
        expected = Completed(replace(rough, conflicts=0), 0, rough.stretch)
        if found.rank > (0, 0, _DISAPPOINTS * expected.cost):
            closer = yield from self._toured(task, 1, 0.0, _CLOSER)
            other = yield from descend(ground, closer.circuit, _FIRST_ITERATIONS, reshape=True)
            if other.rank < found.rank:
                return closer._replace(circuit=other.circuit)
        return part._replace(circuit=found.circuit)

    def refined(
        self, patrol: Patrol, parts: list[_Part], spacing: float
    ) -> Generator[float, None, Patrol]:
        for k, part in enumerate(parts):
            option = yield from self._refined(patrol, k, part, spacing)
            patrol = option if option.is_better_than(patrol) else patrol
        return patrol

    def _refined(
        self, patrol: Patrol, k: int, part: _Part, spacing: float
    ) -> Generator[float, None, Patrol]:
        """`patrol`, with circuit `k` after a long descent that counts on what the others see.
        Where lifetimes allow, its period becomes two rounds that differ. With a `spacing`, in
        swaths, it is toured afresh, too loosely for either round to see everything."""
        cells, (task, circuit, closeness), radius = (
            self._cells,
            part,
            part.circuit.spec.sensor_radius,
        )
        elsewhere = np.full(len(cells.at), np.inf)
        for seen in patrol.seen[:k] + patrol.seen[k + 1 :]:
            elsewhere[seen.cells] = np.minimum(elsewhere[seen.cells], seen.longest)
        near = seen_by(circuit, cells, 1.5 * radius).cells
        near = np.union1d(near[np.isfinite(elsewhere[near])], patrol.seen[k].cells)
        ground = self.ground(task._replace(own=np.union1d(task.own, near)), elsewhere)
        yield 5.0
        twice = bool(np.mean(1.7 * circuit.period < AIM * cells.lifetime[task.own]) > 0.4)
        # That spends the time in hand, which the others need when a camera fails.
        twice &= not any(spec.camera for spec in task.fleet)
        if spacing:
            tries = len(_ANGLES_TRIED)
            circuit = (yield from self._toured(task, tries, spacing * twice, closeness)).circuit
            circuit = yield from sketch(ground, circuit, _SKETCH_ITERATIONS)
        circuit = circuit.repeated(2, _ASIDE * radius) if twice else circuit
        circuit = (yield from descend(ground, circuit, _LONG_ITERATIONS, not twice)).circuit
        seen = yield from seen_in_rehearsal(circuit, cells, task.roadmap)
        circuits = *patrol.circuits[:k], circuit, *patrol.circuits[k + 1 :]
        all_seen = *patrol.seen[:k], seen, *patrol.seen[k + 1 :]
        return Patrol.of(circuits, cells, patrol.owned, all_seen, self._waits(circuits))

    def _waits(self, circuits: Sequence[Circuit]) -> Floats:
        if len(circuits) == 1 or not self._map.site.keep_out:
            return np.zeros(len(circuits))
        spec, cells_under = circuits[0].spec, self._tasks[0].roadmap.cells_under
        passing = 2 * radius_of(spec, self._separation)
        lane = self._map.narrows(spec, passing).lane
        return meeting_waits(circuits, lambda points: lane[cells_under(points)], passing)

    def _tiles(self, task: Task) -> float:
        swath = swath_of(self._cells, weakest(task.fleet).sensor_radius)
        return len(task.own) * (self._cells.layout.size / swath) ** 2

    def _rough(self, task: Task, cuts: _Cuts) -> Generator[float, None, list[_Part]]:
        """The better of one circuit for all the vehicles, and a split into two smaller tasks."""
        cells, fleet = self._cells.subset(task.own), task.fleet
        splits = good_splits(cells, task) if len(fleet) > 1 else []
        yield 25.0 * (len(fleet) > 1)
        # One circuit holds all its vehicles to the weakest.
        alike = (
            len(fleet) * sweep_of(weakest(fleet), cells) / sum(sweep_of(s, cells) for s in fleet)
        )
        most_gain, tiles = (1.25 if self._thorough else 1.05) * alike**2, self._tiles(task)
        can_share = tiles <= _MOST_TILES and bool(splits) and splits[0].gain < most_gain
        # When a camera fails, short loops are easier to share out than one long one.
        can_share &= not any(spec.camera for spec in fleet)
        shared = self._shared.get((len(task.own), fleet)) if cuts is _Cuts.CONTRARY else None
        whole = []
        if not splits or (can_share and not shared):
            whole = [(yield from self._toured(task, 2 if self._thorough else 1, 0.0))]
            if not splits or not self._thorough or shared is False:
                return whole
        split, area = splits[0], len(task.own) * cells.layout.size**2
        borders = 1 + _BORDER_AREA * len(fleet) / area
        if whole and alike > 0.99:
            circuit = whole[0].circuit
            is_sound = circuit.conflicts < 2 * len(fleet) and _GROWS * circuit.stretch < AIM
            if split.gain < borders * (0.98 if is_sound else 0.8):
                self._shared[len(task.own), fleet] = True
                return whole
        if self._thorough and tiles <= _MOST_TILES_TRIED and cuts is _Cuts.TRIED:
            split = yield from self._tried_split(splits)
        parts = []
        for half in split.tasks:
            parts += yield from self._rough(half, cuts)
        shared = bool(whole) and self._rough_cost(whole) < borders * self._rough_cost(parts)
        if alike > 0.99:
            self._shared[len(task.own), fleet] = shared
        return whole if shared else parts

    def _tried_split(self, splits: list[Split]) -> Generator[float, None, Split]:
        """The model knows nothing of turns and of passes half used, so its best few cuts are
        toured, and the best of those is moved to either side."""
        tried: list[tuple[float, int, Split]] = []
        for split in splits[:_SPLITS_TRIED]:
            if split.gain > 0.85 * splits[0].gain:
                tried.append(((yield from self._trial_cost(split)), len(tried), split))
        for share in (0.2, 0.08):
            best = min(tried)
            for split in (best[2].moved(-share), best[2].moved(share)):
                tried.append(((yield from self._trial_cost(split)), len(tried), split))
                if tried[-1] < best:
                    break
        return min(tried)[2]

    def _trial_cost(self, split: Split) -> Generator[float, None, float]:
        parts, tasks = [], split.tasks
        while tasks:
            task = tasks.pop()
            cells = self._cells.subset(task.own)
            if len(set(task.fleet)) > 1 and (splits := good_splits(cells, task)):
                tasks += splits[0].tasks
                yield 25.0
                continue
            radius = sure_radius(weakest(task.fleet)) - 0.1
            angle = best_angles(cells, radius, 1)[0]
            circuit = yield from self._seed(task, cells, radius, angle, False, 0.5)
            parts.append(_Part(task, circuit))
        yield 4e-4 * len(split.key)
        return self._rough_cost(parts)

    def _toured(
        self, task: Task, tries: int, spacing: float, closeness: float = 1.0
    ) -> Generator[float, None, _Part]:
        """One circuit: the best of a few tours after a short descent. Its passes are `spacing`
        swaths apart, or with none, so close that every cell is sure to be seen."""
        spec, ground = weakest(task.fleet), self.ground(task)
        radius = spacing * spec.sensor_radius or closeness * (sure_radius(spec) - 0.1)
        angles, options = best_angles(ground.cells, radius, 3), []
        for rank in _ANGLES_TRIED[:tries]:
            circuit = yield from self._seed(
                task,
                ground.cells,
                radius,
                angles[rank % len(angles)],
                spacing > 0,
                1.0 if self._thorough else 0.5,
            )
            if self._thorough:
                circuit = yield from sketch(ground, circuit, 48)
            options.append(_Part(task, circuit, closeness))
        return min(options, key=lambda part: self._rough_cost([part])) if tries > 1 else options[0]

    def _seed(
        self, task: Task, cells: Cells, radius: float, angle: float, loose: bool, effort: float
    ) -> Generator[float, None, Circuit]:
        spec, roadmap, swath = weakest(task.fleet), task.roadmap, swath_of(cells, radius, angle)
        points = viewpoints_over(cells, roadmap, swath, angle, loose)
        metres, count = roadmap.distances(points.at), len(points.at)
        yield 3.0 + 3e-4 * len(cells.at) + 3e-4 * count**2
        deadlines = AIM / _GROWS * points.lifetime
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
        return replace(circuit, strain=AIM / _GROWS * tours.strain_of(costs, tour))

    def _rough_cost(self, parts: list[_Part]) -> float:
        total, worst, waits = 0.0, 0.0, self._waits([part.circuit for part in parts])
        for (task, circuit, _), wait in zip(parts, waits, strict=True):
            cells = self._cells.subset(task.own)
            # Most conflicts of a rough circuit go in the rest of the descent.
            seen = seen_by(replace(circuit, conflicts=circuit.conflicts // 8), cells)
            age = np.full(len(task.own), 1.2 * circuit.period)
            age[seen.cells] = seen.mean_age
            total += float((age / cells.lifetime).sum())
            worst = max(worst, _GROWS * circuit.stretch + wait / cells.lifetime.min())
        return float(cost_of(total, worst))
