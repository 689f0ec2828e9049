"""A fleet's patrol: its circuits, and how long each cell waits under them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.passes import Seen

AIM = 0.85  # of its lifetime that a cell's longest gap is held to
SHARE = 0.94  # of a lifetime that a gap may take; the rest is for waits and detours in flight
HOPELESS = 1.15  # a patrol's stretch from which no more search will make it keep the lifetimes
_COMFORTABLE = 0.88


class Draft(NamedTuple):
    """Word from a search that its tours are chosen, and how pressed the lifetimes will be."""

    stretch: float  # as a patrol's; it will grow a little


class Fallback(NamedTuple):
    """Word from a search that the rest of it helps only a fleet that still flies this patrol."""

    first: Patrol


@dataclass(frozen=True, eq=False)
class Patrol:
    """Circuits that together watch a site. Each has a period of its own."""

    circuits: tuple[Circuit, ...]
    cells: Cells
    owned: tuple[Indices, ...]  # by circuit: the cells that it was made for
    seen: tuple[Seen, ...]  # by circuit
    longest_gap: Floats  # s; inf for a cell that no circuit sees
    mean_criticality: float
    handover: float = 0.0  # s that a change of vehicles may add to a gap

    @classmethod
    def of(
        cls,
        circuits: Sequence[Circuit],
        cells: Cells,
        owned: Sequence[Indices],
        seen: Sequence[Seen],
        waits: Floats,
        handover: float = 0.0,
    ) -> Patrol:
        """`waits` are the seconds that meeting another may add to each circuit's gaps."""
        longest, age = np.full((2, len(cells.at)), np.inf)
        for (chosen, gap, mean_age), wait in zip(seen, waits, strict=True):
            longest[chosen] = np.minimum(longest[chosen], gap + wait)
            # The mean of the lesser of two ages, if each is spread evenly from zero.
            low, high = np.minimum(age[chosen], mean_age), np.maximum(age[chosen], mean_age)
            age[chosen] = low * (1 - low / (3 * high + 1e-9))
        unseen = 2 * max(circuit.period for circuit in circuits)
        mean = float((np.minimum(age, unseen) / cells.lifetime).mean())
        return cls(tuple(circuits), cells, tuple(owned), tuple(seen), longest, mean, handover)

    @property
    def worst(self) -> float:
        """The worst criticality of any cell that it sees, when flown to time."""
        used = self.longest_gap / self.cells.lifetime
        return float(used[np.isfinite(used)].max(initial=0.0))

    @cached_property
    def is_kept(self) -> bool:
        """Whether it sees every cell within its lifetime, with some time in hand."""
        return not self.obstructed and bool((self._used <= SHARE).all())

    @property
    def _used(self) -> Floats:
        return (self.longest_gap + self.handover) / self.cells.lifetime

    def is_better_than(self, other: Patrol) -> bool:
        return self._rank < other._rank

    @cached_property
    def _rank(self) -> tuple[int, int, bool, float]:
        """The legs that cannot be flown, the cells never seen, and the lifetimes come first. The
        mean then counts for more with each circuit that has little time in hand."""
        used = self._used
        unseen = np.isinf(used)
        worsts = (used[own][~unseen[own]].max(initial=0.0) for own in self.owned)
        pressed = sum(max(float(worst) - _COMFORTABLE, 0.0) for worst in worsts)
        cost = self.mean_criticality * (1 + 3 * pressed)
        return self.obstructed, int(unseen.sum()), not self.is_kept, cost

    @property
    def obstructed(self) -> int:
        return sum(circuit.obstructed for circuit in self.circuits)

    @property
    def stretch(self) -> float:
        """The share of its lifetime for which the most pressed zone waits, stray cells aside."""
        return max(circuit.stretch for circuit in self.circuits)
