"""Divides a site and its fleet into parts, each with a rough circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from enum import Enum, auto

from persistcov_ros.planning.strategies.patrol.design.designer import GROWS, Designer, Part
from persistcov_ros.planning.strategies.patrol.design.partition import (
    Fleet,
    Split,
    Task,
    good_splits,
    sweep_of,
    weakest,
)
from persistcov_ros.planning.strategies.patrol.design.passes import sure_radius
from persistcov_ros.planning.strategies.patrol.design.patrol import (
    AIM,
)
from persistcov_ros.planning.strategies.patrol.design.viewpoints import (
    best_angles,
    swath_of,
)

MOST_TILES_A_VEHICLE = 900  # squares of a swath's width; a longer lap takes hours to fly
_MOST_TILES = 330  # in a part that can still be split
_MOST_TILES_TRIED = 400  # in a part whose cuts are judged by touring both sides
_BORDER_AREA = 400.0  # m² of each vehicle's share that is lost where separate circuits meet
_SPLITS_TRIED = 4
_PROMISING = 1.1


class Cuts(Enum):
    """How a site is divided. Which way is best shows only once the circuits are refined."""

    TRIED = auto()  # the model's best few cuts are toured
    MODELLED = auto()  # its best one is taken
    CONTRARY = auto()  # so too, but like vehicles that shared a circuit part, and the others share


class Division:
    """Cuts each task in two for as long as that makes its circuits better."""

    def __init__(self, designer: Designer) -> None:
        self._designer, self._cells, self._thorough = designer, designer.cells, designer.thorough
        self._shared: dict[tuple[int, Fleet], bool] = {}  # whether a task was left in one circuit

    def rough_parts(self, cuts: Cuts = Cuts.TRIED) -> Generator[float, None, list[Part]]:
        yield 3.0 + 2e-4 * len(self._cells.at)
        parts: list[Part] = []
        if all(
            self._tiles(task) <= MOST_TILES_A_VEHICLE * len(task.fleet)
            for task in self._designer.tasks
        ):
            for task in self._designer.tasks:
                parts += yield from self._rough(task, cuts)
        return parts

    def is_promising(self, parts: list[Part], tried: list[Part]) -> bool:
        """Whether rough parts share the fleet out in a new way, and not much worse."""
        ours, theirs = (Counter(part.task.fleet for part in each) for each in (parts, tried))
        return ours != theirs and self._designer.rough_cost(
            parts
        ) < _PROMISING * self._designer.rough_cost(tried)

    def _tiles(self, task: Task) -> float:
        swath = swath_of(self._cells, weakest(task.fleet).sensor_radius)
        return len(task.own) * (self._cells.layout.size / swath) ** 2

    def _rough(self, task: Task, cuts: Cuts) -> Generator[float, None, list[Part]]:
        """The better of one circuit for all the vehicles, and a split into two smaller tasks."""
        cells, fleet = self._cells.subset(task.own), task.fleet
        splits = (yield from good_splits(cells, task)) if len(fleet) > 1 else []
        # One circuit holds all its vehicles to the weakest.
        alike = (
            len(fleet) * sweep_of(weakest(fleet), cells) / sum(sweep_of(s, cells) for s in fleet)
        )
        most_gain, tiles = (1.25 if self._thorough else 1.05) * alike**2, self._tiles(task)
        can_share = tiles <= _MOST_TILES and bool(splits) and splits[0].gain < most_gain
        # When a camera fails, short loops are easier to share out than one long one.
        can_share &= not any(spec.camera for spec in fleet)
        shared = self._shared.get((len(task.own), fleet)) if cuts is Cuts.CONTRARY else None
        whole = []
        if not splits or (can_share and not shared):
            whole = [(yield from self._designer.toured(task, 2 if self._thorough else 1, 0.0))]
            if not splits or not self._thorough or shared is False:
                return whole
        split, area = splits[0], len(task.own) * cells.layout.size**2
        borders = 1 + _BORDER_AREA * len(fleet) / area
        if whole and alike > 0.99:
            circuit = whole[0].circuit
            is_sound = circuit.conflicts < 2 * len(fleet) and GROWS * circuit.stretch < AIM
            if split.gain < borders * (0.98 if is_sound else 0.8):
                self._shared[len(task.own), fleet] = True
                return whole
        if self._thorough and tiles <= _MOST_TILES_TRIED and cuts is Cuts.TRIED:
            split = yield from self._tried_split(splits)
        parts = []
        for half in split.tasks:
            parts += yield from self._rough(half, cuts)
        shared = bool(whole) and self._designer.rough_cost(
            whole
        ) < borders * self._designer.rough_cost(parts)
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
            if len(set(task.fleet)) > 1 and (splits := (yield from good_splits(cells, task))):
                tasks += splits[0].tasks
                continue
            radius = sure_radius(weakest(task.fleet)) - 0.1
            angle = best_angles(cells, radius, 1)[0]
            circuit = yield from self._designer.seed(task, cells, radius, angle, False, 0.5)
            parts.append(Part(task, circuit))
        yield 4e-4 * len(split.key)
        return self._designer.rough_cost(parts)
