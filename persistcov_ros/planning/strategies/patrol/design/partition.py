"""Where to cut a site in two, and which vehicles to give each part.

Cuts are judged by a rough model of a tour: its length is the area over the swath, plus the ways
between separate pieces of ground, plus repeats of whatever is urgent.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import astuple, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.maps.territory import Territory
from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices, Points
from persistcov_ros.planning.strategies.patrol.design.patrol import AIM
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.design.viewpoints import (
    best_angles,
    swath_of,
    tiles_of,
)

Fleet = tuple[VehicleSpec, ...]

_SAMPLE = 2500  # cells
_MOST_TILES = 250
_CUTS = 48  # tried along each ordering of the cells
_MOST_LEVELS = 5  # of lifetime
_MOST_LINKS = 12
_EDGE_OF_SIGHT = 0.6  # m of a sensor's radius that a patrol's margins take up
_CLUTTERED = 20  # keep-outs
_ROOMY = 0.6  # m more from every wall
_MOST_GIVEN_UP = 0.01  # of the cells, on a site where some are out of reach in any case
_TURNING = 1.12  # a tour's time, over that of its straight passes


class Task(NamedTuple):
    """Some of a site's cells, and the vehicles that are to watch them."""

    own: Indices
    fleet: Fleet
    roadmap: Roadmap


class Split(NamedTuple):
    """Two tasks in place of one: the cells whose keys are up to a `limit`, and the rest."""

    whole: Task
    key: Floats
    limit: float
    fleets: tuple[Fleet, Fleet]
    gain: float  # the modelled cost of leaving the site whole, over that of this split

    @property
    def tasks(self) -> list[Task]:
        first, own = self.key <= self.limit, self.whole.own
        halves = zip((own[first], own[~first]), self.fleets, strict=True)
        return [Task(*half, self.whole.roadmap) for half in halves]

    def moved(self, share: float) -> Split:
        """With the first part grown by this share of the smaller one."""
        first = float(np.mean(self.key <= self.limit))
        limit = np.quantile(self.key, first + share * min(first, 1 - first), method="lower")
        return self._replace(limit=float(limit)) if limit < self.key.max() else self


def cost_of(mean: Floats | float, worst: Floats | float) -> Floats | float:
    """One figure for a patrol, from its mean and worst criticality. Lifetimes come first."""
    return mean * (1 + 0.1 * worst + 4 * np.maximum(worst / AIM - 1, 0))


def sweep_of(spec: VehicleSpec, cells: Cells) -> float:
    """Square metres a second."""
    return swath_of(cells, spec.sensor_radius) * spec.limits.max_speed


def weakest(fleet: Fleet) -> VehicleSpec:
    """A vehicle that each of these can stand in for."""
    limits = Limits(*np.min([astuple(spec.limits) for spec in fleet], axis=0).tolist())
    radius, tolerance = min(s.sensor_radius for s in fleet), max(s.tolerance for s in fleet)
    return VehicleSpec("", fleet[0].home, limits, float(radius), float(tolerance))


def reachable_ground(planning_map: PlanningMap, fleet: Fleet) -> tuple[Cells, list[Task]]:
    """All cells that a patrol can see, and a task for each separate airspace."""
    grid, found, left = planning_map.grid, [], list(fleet)
    while left:
        widest = max(left, key=lambda spec: spec.tolerance)
        cell = grid.layout.cell_at(widest.home)
        group = [s for s in left if (t := planning_map.territory(s, s.home)) and t.reachable[cell]]
        left = [spec for spec in left if spec not in group and spec != widest]
        spec = replace(weakest(tuple(group) or (widest,)), home=widest.home)
        if group and (territory := planning_map.territory(spec, spec.home)):
            sees, roadmap = _airspace_for(planning_map, spec, territory)
            found.append((sees, tuple(group), roadmap))
    wanted = np.any([np.zeros(grid.lifetime.size, bool), *(sees for sees, _, _ in found)], axis=0)
    radius = min((spec.sensor_radius for spec in fleet), default=1.0)
    cells = Cells.of(grid, wanted.reshape(grid.layout.shape), radius)
    under, owner = cells.under(grid.layout), np.full(len(cells.at), -1)
    for k in reversed(range(len(found))):
        owner[under[found[k][0]]] = k
    tasks = [Task(np.flatnonzero(owner == k), *each[1:]) for k, each in enumerate(found)]
    return cells, [task for task in tasks if len(task.own)]


def _airspace_for(
    planning_map: PlanningMap, spec: VehicleSpec, territory: Territory
) -> tuple[NDArray[np.bool_], Roadmap]:
    """The cells that a patrol can see, and its ways. It keeps out of gaps that are only just wide
    enough, which cannot be flown to time, unless they lead to ground that it must have."""
    within = max(spec.sensor_radius - _EDGE_OF_SIGHT, spec.sensor_radius / 2)
    sees, routes = territory.visible & (territory.offset <= within), planning_map.routes(spec)
    if len(planning_map.site.keep_out) > _CLUTTERED:
        wider = replace(spec, tolerance=spec.tolerance + _ROOMY)
        clearance = routes.airspace.walls.clearance.ravel() * territory.reachable
        middle = routes.layout.centre(int(clearance.argmax()))
        if roomy := planning_map.territory(wider, middle):
            still = sees & (roomy.offset <= within)
            is_whole = np.array_equal(sees, planning_map.grid.priority.ravel())
            if still.sum() >= (1.0 if is_whole else 1 - _MOST_GIVEN_UP) * sees.sum():
                return still, Roadmap(planning_map.routes(wider), roomy)
    return sees, Roadmap(routes, territory)


def good_splits(cells: Cells, task: Task) -> Generator[float, None, list[Split]]:
    """The best cut of each kind, the best first. `cells` are the task's own."""
    tiles, fleet, found = _Tiles.of(cells, task.fleet), task.fleet, []
    metres = yield from task.roadmap.distances_among(task.roadmap.vantage(tiles.centroids))
    model = _Model(cells, tiles, metres)
    whole = float(np.min(cost_of(*model.judge(model.total[None], fleet))))
    for key in model.orderings():
        order = model.sample[np.argsort(key[model.sample], kind="stable")]
        jumps = np.diff(key[order])
        cuts = np.linspace(0, len(order) - 1, _CUTS + 1).astype(int)[1:-1]
        cuts = np.union1d(cuts, np.argsort(-jumps, kind="stable")[:4])
        cuts = cuts[cuts < len(jumps)]
        cuts = cuts[jumps[cuts] > 0]
        below = np.cumsum(model.features[np.searchsorted(model.sample, order)], axis=0)[cuts]
        for fleets in _divisions(fleet) if len(cuts) else ():
            means, worsts = zip(
                *map(model.judge, (below, model.total - below), fleets), strict=True
            )
            costs = np.asarray(cost_of(sum(means), np.maximum(*worsts)))
            cut = cuts[costs.argmin()]
            limit = float(key[order[cut]] + jumps[cut] / 2)
            found.append(Split(task, key, limit, fleets, whole / float(costs.min())))
    yield 25.0
    return sorted(found, key=lambda split: -split.gain)


def _divisions(fleet: Fleet) -> Iterator[tuple[Fleet, Fleet]]:
    """Like vehicles are next to each other in `fleet`, and stay together while there are others."""
    kinds = [tuple(alike) for _, alike in groupby(fleet)]
    if len(kinds) == 1:
        half = len(fleet) // 2
        counts = range(1, len(fleet)) if len(fleet) <= 6 else sorted({half, len(fleet) - half})
        yield from ((fleet[:count], fleet[count:]) for count in counts)
        return
    groups = [[k] for k in range(len(kinds))] if len(kinds) <= 3 else [range(len(kinds) // 2)]
    for group in groups[: 1 if len(kinds) == 2 else None]:
        one = tuple(spec for k in group for spec in kinds[k])
        rest = tuple(spec for spec in fleet if spec not in one)
        yield from ((one, rest), (rest, one))


class _Tiles(NamedTuple):
    """Squares over some cells: a swath wide, or wider if there would be too many."""

    angle: float
    swath: float
    side: float
    of_cell: Indices
    first_cells: Indices
    sizes: Indices  # in cells
    centroids: Points

    @classmethod
    def of(cls, cells: Cells, fleet: Fleet) -> _Tiles:
        radius = float(np.mean([spec.sensor_radius for spec in fleet]))
        angle, swath = best_angles(cells, radius, 1)[0], swath_of(cells, radius)
        side = max(swath, math.sqrt(len(cells.at) * cells.layout.size**2 / _MOST_TILES))
        while True:
            _, first, tile, sizes = np.unique(tiles_of(cells.at, angle, side), True, True, True)
            if len(sizes) <= 2 * _MOST_TILES:
                break
            side *= 1.5
        sums = np.bincount(tile, cells.at.real) + 1j * np.bincount(tile, cells.at.imag)
        return cls(angle, swath, side, tile, first, sizes, np.asarray(sums / sizes, complex))


class _Model:
    """Figures for a sample of the cells, such that a part's are the sums of its cells'."""

    def __init__(self, cells: Cells, tiles: _Tiles, metres: Floats) -> None:
        """`metres` are between the tiles."""
        self._cells, self._metres, count, area = cells, metres, len(cells.at), cells.layout.size**2
        self._angle, self._swath, side, self._tile, first, sizes, _ = tiles
        self._levels, level = _levels(cells.lifetime)
        # Every tile and every level is in the sample, however few its cells.
        drawn = np.random.default_rng(0).permutation(count)[:_SAMPLE]
        self.sample = np.unique([*drawn, *first, *np.unique(level, True)[1]])
        tile = self._tile[self.sample]
        stands_for = (sizes / np.bincount(tile))[tile]
        # A thin strip takes a whole pass, however little of the swath it fills.
        thin = 0.7 * side * np.minimum(4 * sizes * cells.layout.size / side, 1)
        length = np.maximum(sizes * area / self._swath, thin) / sizes
        of_level = (level[self.sample, None] == np.arange(len(self._levels))) * stands_for[:, None]
        self._links, beyond = _long_links(self._metres, side)
        sides = [beyond[tile], ~beyond[tile]]
        self.features = np.hstack([of_level, of_level * length[tile, None], *sides])
        self.total = self.features.sum(axis=0)

    def orderings(self) -> Iterator[Floats]:
        """Keys for all cells: across the site, along its airspace, and out from urgent ground."""
        at = self._cells.at
        for turn in (0, 90, 45, 135):
            yield (at * np.exp(-1j * (self._angle + math.radians(turn)))).real
        one, other = np.unravel_index(self._metres.argmax(), self._metres.shape)
        yield (self._metres[one] - self._metres[other])[self._tile]
        for level in self._levels[:-1][:2]:
            urgent: Points = at[self._cells.lifetime == level]
            offset = (at - urgent.mean()) * np.exp(-1j * self._angle)
            inside = np.abs(offset[self._cells.lifetime == level].view(float).reshape(-1, 2))
            length, width = np.percentile(inside, 95, axis=0)
            yield np.maximum(np.abs(offset.real) - length, np.abs(offset.imag) - width)

    def judge(self, sums: Floats, fleet: Fleet) -> tuple[Floats, Floats]:
        """The summed and the worst criticality of parts, one a row."""
        levels, cells = self._levels, self._cells
        count, length = sums[:, : len(levels)], sums[:, len(levels) : 2 * len(levels)]
        one_side, other_side = np.split(sums[:, 2 * len(levels) :] > 0.5, 2, axis=1)
        links, present = 2 * (one_side & other_side) @ self._links, count > 0.5
        sweeping = sum(sweep_of(spec, cells) for spec in fleet) / self._swath
        flying = sum(spec.limits.max_speed for spec in fleet)
        width = np.sqrt(np.maximum(length.sum(axis=1), 0) * self._swath)
        shortest = np.where(present, levels, levels[-1]).min(axis=1, keepdims=True)
        options = []
        for most in (1, 2, 3, 4, 6):
            visits = np.ceil(most * shortest / levels - 0.2).clip(1) * present + ~present
            passes = (length * (1.25 * visits - 0.25)).sum(axis=1) + width
            between = links + 0.6 * width * (visits - 1).sum(axis=1)
            period = _TURNING * passes / sweeping + between / flying
            gaps = period[:, None] / visits * np.where(visits > 1, 1.15, 1.0) / levels * present
            options.append(((count * gaps).sum(axis=1), gaps.max(axis=1)))
        mean, worst = np.swapaxes(options, 0, 1)
        best, rows = np.argmin(cost_of(mean, worst), axis=0), np.arange(len(sums))
        return mean[best, rows], worst[best, rows]


def _levels(lifetime: Floats) -> tuple[Floats, Indices]:
    """A few lifetimes, and for each cell the longest of them that is not over its own."""
    levels = np.unique(lifetime)
    levels = levels[np.unique(np.linspace(0, len(levels) - 1, _MOST_LEVELS).astype(int))]
    return levels, np.searchsorted(levels, lifetime, side="right") - 1


def _long_links(metres: Floats, side: float) -> tuple[Floats, NDArray[np.bool_]]:
    """The spanning tree's edges that cross unwatched ground: the metres that each adds, and
    [tile, edge] on which side of it each tile lies."""
    tree = minimum_spanning_tree(metres + 1e-6).tocoo()
    longest = [e for e in np.argsort(-tree.data)[:_MOST_LINKS] if tree.data[e] > 1.6 * side]
    beyond = np.zeros((len(metres), len(longest)), bool)
    for k, edge in enumerate(longest):
        cut = tree.copy()
        cut.data[edge] = 0
        cut.eliminate_zeros()
        beyond[:, k] = connected_components(cut, directed=False)[1] > 0
    return tree.data[longest] - side, beyond
