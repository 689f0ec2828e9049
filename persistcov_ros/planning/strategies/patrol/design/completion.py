"""Makes a circuit one that is flown as it is drawn, and that misses no cell.

Where a rehearsal strays, its track takes the place of the drawn one. A cell that is then missed
gets a trip of its own. Trips are not smoothed: the descent has shown that it would let them go.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from persistcov_ros.planning.strategies.patrol.design import clearance
from persistcov_ros.planning.strategies.patrol.design.cells import Points
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.detours import with_detours
from persistcov_ros.planning.strategies.patrol.design.ground import OVERRUN, Ground
from persistcov_ros.planning.strategies.patrol.design.passes import (
    gaps_of,
    likely_radius,
    passes_within,
)
from persistcov_ros.planning.strategies.patrol.design.patrol import AIM
from persistcov_ros.planning.strategies.patrol.design.rehearsal import rehearse

_ROUNDS = 6
_HARMLESS = 0.01  # of the period, lost in a rehearsal
_WIDER = 0.2  # m more from walls, so that the flown track has room to be steered along in turn
_FEW_LATE = 60  # cells; more than that are late through the timing, which trips make worse
_SLOWED = 14  # knots over which a vehicle slows down to lose the time of one more


class Completed(NamedTuple):
    """A circuit after its rehearsal, and how that went."""

    circuit: Circuit
    unseen: int  # cells
    worst: float  # share of a lifetime, of the others

    @property
    def cost(self) -> float:
        """Its period as flown, and more where cells wait longer than they should."""
        period = self.circuit.period * self.circuit.slowing
        return period * max(self.worst / AIM, 1.0) ** 2

    @property
    def rank(self) -> tuple[int, int, float]:
        return self.circuit.obstructed, self.unseen, self.cost


def completed(ground: Ground, circuit: Circuit) -> Generator[float, None, Completed]:
    cells, tried = ground.cells, []
    circuit = _begun_in_the_open(ground, circuit)
    while True:
        rehearsal, deadline = rehearse(circuit, ground.roadmap), ground.deadlines(circuit)
        circuit, passes = rehearsal.circuit, rehearsal.passes(cells, likely_radius(circuit.spec))
        yield rehearsal.milliseconds
        gaps = np.where(np.isfinite(deadline), gaps_of(circuit, passes).longest, 0.0)
        worst = circuit.slowing * (gaps / cells.lifetime)[np.isfinite(gaps)].max(initial=0.0)
        tried.append(Completed(circuit, int(np.isinf(gaps).sum()), float(worst)))
        best, late = min(tried, key=lambda each: each.rank), (gaps > OVERRUN * deadline).sum()
        is_sound = not 0 < late < _FEW_LATE and circuit.lost <= _HARMLESS * circuit.period
        is_done = is_sound or (len(tried) > 2 and best is not tried[-1])
        if (is_done and not best.unseen) or len(tried) == _ROUNDS:
            return best
        if rehearsal.strays:
            rehearsal = rehearse(circuit, ground.roadmap, _WIDER)
            circuit = _with_loops(circuit, [lap.points for lap in rehearsal.laps])
            yield rehearsal.milliseconds
        circuit = yield from _with_trips(ground, circuit)
        circuit = replace(circuit, conflicts=_conflicts(ground, circuit))


def _begun_in_the_open(ground: Ground, circuit: Circuit) -> Circuit:
    """A rehearsal must end as it began, which it does far from walls."""
    room = np.min([ground.roadmap.room(loop) for loop in circuit.points], axis=0)
    first = int(minimum_filter1d(room, _SLOWED, mode="wrap").argmax())
    return replace(circuit, points=np.roll(circuit.points, -first, axis=1))


def _with_trips(ground: Ground, circuit: Circuit) -> Generator[float, None, Circuit]:
    """From its first loop, to the cells that it never sees and to a few that it sees too seldom."""
    cells, deadline = ground.cells, ground.deadlines(circuit)
    for again in range(3):
        passes = passes_within(cells, circuit, likely_radius(circuit.spec))
        late = np.flatnonzero(gaps_of(circuit, passes).longest > OVERRUN * deadline)
        if again or len(late) >= _FEW_LATE:
            late = late[passes.counts[late] == 0]
        points = with_detours(circuit, cells, ground.roadmap, passes, late, deadline, -1.0, True)
        yield 3.0 + 0.5 * min(len(late), 100)
        if len(points) <= circuit.points.shape[1]:
            break
        circuit = _with_loops(circuit, [points, *circuit.points[1:]])
    return circuit


def _with_loops(circuit: Circuit, loops: list[Points]) -> Circuit:
    """Loops must be equally long, and their vehicles a whole number of knots apart."""
    knots = max(map(len, loops))
    knots += -knots % (circuit.vehicles // len(loops))
    return replace(circuit, points=np.array([lengthened(loop, knots) for loop in loops]))


def lengthened(loop: Points, knots: int) -> Points:
    """The same curve with so many control points: it is flown slower where it is steadiest."""
    while len(loop) < knots:
        span = min(_SLOWED, len(loop) - 1)
        bends = np.abs(np.roll(loop, -1) - 2 * loop + np.roll(loop, 1))
        bends = maximum_filter1d(bends, span + 1, mode="wrap", origin=-((span + 1) // 2))
        first = int(bends[: len(loop) - span].argmin())
        share = np.linspace(0, 1, span + 2)
        along = (span + 1) * share - (1 - np.cos(np.pi * share)) / 2
        slower = np.interp(first + along, np.arange(len(loop)), loop)
        loop = np.concatenate([loop[:first], slower, loop[first + span + 1 :]])
    return loop


def _conflicts(ground: Ground, circuit: Circuit) -> int:
    points, room = circuit.points, ground.room_for(circuit)
    multipliers, forces = np.zeros(points.shape), np.zeros_like(points)
    return clearance.add_traffic_forces(points, circuit.headway, room, multipliers, forces)
