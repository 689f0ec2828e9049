"""When each cell will next be seen if vehicles keep to their slots, and so which will expire."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.strategies.patrol.design.cells import Cells, Indices
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.passes import likely_radius, passes_within
from persistcov_ros.planning.strategies.patrol.design.patrol import Patrol
from persistcov_ros.planning.strategies.patrol.design.viewpoints import tiles_of
from persistcov_ros.planning.strategies.patrol.slot import Slot

_SAMPLE = 1500  # cells on which a way to line up is judged, and as many of the most pressed
_CLOSE = 0.9  # of a deadline, from which a cell's age counts steeply
_NEVER = 1e5  # s


class _Sightings(NamedTuple):
    """The knots of one circuit from which cells are seen, grouped by cell."""

    cells: Indices
    first: Indices  # of each cell's knots
    knots: Indices

    def soonest(self, times: Floats) -> Floats:
        return np.minimum.reduceat(times[self.knots], self.first)

    def subset(self, chosen: Indices) -> _Sightings:
        counts = np.diff(self.first, append=len(self.knots))[chosen]
        first = np.cumsum(counts) - counts
        knots = self.knots[np.repeat(self.first[chosen] - first, counts) + np.arange(counts.sum())]
        return _Sightings(self.cells[chosen], first, knots)


def knot_times(circuit: Circuit, slots: Sequence[Slot], now: float) -> Floats:
    """By flat index: seconds from `now` until some vehicle is at each knot."""
    knots = circuit.points.shape[1]
    times = np.full(circuit.points.shape, _NEVER)
    for slot in slots:
        if slot.vehicle and slot.circuit is circuit:
            ahead = (np.arange(knots) - slot.index) % knots
            own = slot.on_loop_at - now + ahead * circuit.step
            own[ahead > slot.knots_left] = _NEVER
            np.minimum(times[slot.loop], own, out=times[slot.loop])
    return times.ravel()


class Outlook:
    """Joins a patrol's timetable with the ages that its cells really have."""

    def __init__(self, patrol: Patrol, forecast: Forecast) -> None:
        self.cells, self.patrol, self._forecast = patrol.cells, patrol, forecast
        # A fleet that is too small is held to what its patrol can do, in every zone alike.
        self.deadline = patrol.cells.lifetime * max(1.0, 1.15 * patrol.stretch - 0.1)
        under = patrol.cells.under(forecast.cells.layout)
        held = np.flatnonzero(under >= 0)
        self._map_cells = held[np.argsort(under[held], kind="stable")]
        self._first_map_cell = np.searchsorted(
            under[self._map_cells], np.arange(len(self.deadline))
        )
        self._sightings: dict[Circuit, _Sightings] = {}
        self._samples: dict[Circuit, _Sightings] = {}
        self.age = self.planned_in = np.zeros(len(self.deadline))

    @cached_property
    def tile_share(self) -> Floats:
        """Each cell's share of the ground to watch in its tile, a square as wide as a swath."""
        swath = 2 * min(circuit.spec.sensor_radius for circuit in self.patrol.circuits)
        _, tile, count = np.unique(tiles_of(self.cells.at, 0.0, swath), False, True, True)
        return np.asarray(1 / np.maximum(count, count.max() / 3)[tile])

    def prepare(self) -> Iterator[float]:
        """Yields the milliseconds that each piece of the work takes, roughly."""
        for circuit, seen in zip(self.patrol.circuits, self.patrol.seen, strict=True):
            self._sightings[circuit] = _sightings(self.cells, seen.cells, circuit)
            yield 2.0 + 4e-3 * circuit.points.size

    def update(self, now: float) -> None:
        """Read the cells' ages, and the visits that vehicles have planned already."""
        cells, now = self._forecast.cells, now - self._forecast.epoch
        seen, due = (self._oldest(times) for times in (cells.seen, cells.due))
        self.age = now - seen
        self.planned_in = np.where(due > seen, due - now, np.inf)
        self._samples = {}

    def _oldest(self, times: np.ndarray) -> Floats:
        times = times.reshape(-1)[self._map_cells].astype(float)
        return (
            times
            if len(times) == len(self.deadline)
            else np.minimum.reduceat(times, self._first_map_cell)
        )

    def cost(self, circuit: Circuit, times: Floats) -> tuple[float, float]:
        """Of one circuit's cells, if its knots are flown at these `times`: a cost of how stale
        they get before they are next seen, and the worst share of a deadline."""
        if circuit not in self._samples:
            self._samples[circuit] = self._sample(circuit)
        sample = self._samples[circuit]
        if not len(sample.cells):
            return 0.0, 0.0
        age, deadline = self.age[sample.cells], self.deadline[sample.cells]
        wait = np.minimum(sample.soonest(times), 3 * deadline)
        reached = (age + wait) / deadline
        over = np.maximum(reached - _CLOSE, 0)
        waited = np.mean(wait * (age + wait / 2) / deadline) / circuit.period
        steep = 20 * over.mean() + over.max() + np.mean(reached > 0.98)
        return float(waited + steep), float(reached.max())

    def slack(self, slots: Sequence[Slot], now: float) -> Floats:
        """Seconds between each cell's next sighting and its deadline; negative if that is late."""
        wait = self.planned_in.copy()
        for circuit, sightings in self._sightings.items():
            if len(sightings.cells):
                soonest = sightings.soonest(knot_times(circuit, slots, now))
                wait[sightings.cells] = np.minimum(wait[sightings.cells], soonest)
        return self.deadline - self.age - wait

    def ahead_of(self, slot: Slot) -> Indices:
        """The cells that a slot sees before it comes to where the next one is now."""
        circuit, sightings = slot.circuit, self._sightings[slot.circuit]
        ahead = np.zeros(circuit.points.shape, bool)
        ahead[slot.loop].put(slot.index + np.arange(circuit.headway), True, mode="wrap")
        seen = np.logical_or.reduceat(ahead.ravel()[sightings.knots], sightings.first)
        return np.asarray(sightings.cells[seen]) if len(sightings.cells) else sightings.cells

    def _sample(self, circuit: Circuit) -> _Sightings:
        """Of the cells that no other circuit sees more often."""
        k = self.patrol.circuits.index(circuit)
        sightings, (seen, gaps, _) = self._sightings[circuit], self.patrol.seen[k]
        own = np.zeros(len(self.deadline), bool)
        own[seen] = gaps <= self.patrol.longest_gap[seen]
        chosen = np.flatnonzero(own[sightings.cells])
        left = (self.deadline - self.age)[sightings.cells[chosen]]
        pressed = chosen[np.argsort(left, kind="stable")[: 4 * _SAMPLE : 4]]
        return sightings.subset(np.union1d(chosen[:: 1 + len(chosen) // _SAMPLE], pressed))


def _sightings(cells: Cells, seen: Indices, circuit: Circuit) -> _Sightings:
    passes = passes_within(cells.subset(seen), circuit, likely_radius(circuit.spec))
    # The rehearsed track sees a few cells that the drawn one only just misses.
    if len(missed := np.flatnonzero(passes.counts == 0)):
        near = passes_within(cells.subset(seen[missed]), circuit, circuit.spec.sensor_radius + 1.0)
        passes.counts[missed], passes.knot[missed] = near.counts, near.knot
    counts = passes.counts[passes.counts > 0].astype(np.int64)
    knots = passes.knot[np.arange(passes.knot.shape[1]) < passes.counts[:, None]]
    return _Sightings(seen[passes.counts > 0], np.cumsum(counts) - counts, knots.astype(np.int64))
