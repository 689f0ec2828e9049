"""A detour to a cell that would expire before the patrol next comes by."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.detours import run_up
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.joining import Arrival, excess_to
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.slot import Slot

_SPARE = 1.0  # s before its deadline by which a cell should be seen
_IN_HAND = 10.0  # s before it at which a trip aims to be there
_CUT_SHORT = 4.0  # m by which a vehicle may round the far end of a trip
_FRESH = 10.0  # s
_MOST_MEASURED = 6  # ways from a cell to a circuit, in one review
_NOTICE = 900.0  # s before its deadline from which a late cell is looked at
_LOOK_AHEAD = 12.0  # s of a vehicle's own flight within which a detour is taken up
_OVERDUE_WITHIN = 25.0  # s in which a cell that cannot be reached in time is gone for
_MOST_TARGETS = 12  # and one more for each slot
_NEAREST_SLOTS = 8  # to a cell, of which one is sent
_MOST_TIME = 0.4  # of a circuit's, since all its vehicles wait for one that makes a detour


class _Target(NamedTuple):
    """Some late cells that one footprint covers, and the slot that is to fetch them."""

    cell: int  # in their middle
    deadline: float
    cells: int
    slot: Slot


class Fetcher:
    """Finds the cells that will be late, and sends the vehicle that passes nearest in time."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self._slack = np.empty(0)
        self._targets: list[_Target] = []
        self._busy_until: dict[Circuit, float] = {}
        self._excess: dict[tuple[int, Circuit], Floats] = {}
        self._trips: Counter[int] = Counter()  # to each cell, since it was last seen
        self._sent: dict[str, tuple[int, float]] = {}  # spare vehicles: to which cell, until when

    def review(self, slack: Floats, flown: Sequence[tuple[Slot, Roadmap]], now: float) -> None:
        """`slack` is the outlook's, for the slots that are `flown`."""
        outlook, self._slack, self._targets = self._outlook, slack, []
        left = outlook.deadline - outlook.age
        self._trips = Counter({c: n for c, n in self._trips.items() if outlook.age[c] > _FRESH})
        late = np.flatnonzero((slack < _SPARE) & (left < _NOTICE) & (outlook.planned_in > 20))
        # Those that can still be saved come first, the most pressed of them before the rest.
        late = late[np.argsort(np.abs(left[late]) + _NOTICE * (left[late] < 0), kind="stable")]
        if not flown or not len(late):
            self._excess.clear()
            return
        radius = min(slot.circuit.spec.sensor_radius for slot, _ in flown)
        places, measured = np.array([slot.ahead(1)[0] for slot, _ in flown]), 0
        while len(late) and len(self._targets) < _MOST_TARGETS + len(flown):
            at = outlook.cells.at[late]
            near = np.flatnonzero(np.abs(at - at[0]) < 1.2 * radius)
            k = near[np.abs(at[near] - at[near].mean()).argmin()]
            k = 0 if abs(at[k] - at[0]) > 0.7 * radius else k
            cell, covered = int(late[k]), np.abs(at - at[k]) < 0.9 * radius
            order = np.argsort(np.abs(places - at[k]), kind="stable")[:_NEAREST_SLOTS]
            nearest = [flown[n] for n in order]
            for slot, roadmap in nearest:
                if (key := (cell, slot.circuit)) not in self._excess and measured < _MOST_MEASURED:
                    self._excess[key] = excess_to(roadmap, slot.circuit.spec, at[k], slot.circuit)
                    measured += 1
            deadline = now + float(left[late[covered]].min())
            count = int(covered.sum())
            trips = [(*self._departure(slot, cell, deadline), slot) for slot, _ in nearest]
            trips.sort(key=lambda trip: trip[0])
            harmless = (s for _, delay, _, s in trips[:3] if not self._harms(s, delay, count))
            self._targets.append(_Target(cell, deadline, count, next(harmless, trips[0][-1])))
            late = late[~covered]
        wanted = {target.cell for target in self._targets}
        self._excess = {key: each for key, each in self._excess.items() if key[0] in wanted}

    def send(self, spare: Sequence[Arrival], now: float, within: float = math.inf) -> None:
        """Give targets to vehicles that have no slot, and so hold nobody up. They go for none
        that is not `within` so many seconds."""
        outlook, free = self._outlook, {vehicle.spec.name: vehicle for vehicle in spare}
        self._sent = {
            name: (cell, until)
            for name, (cell, until) in self._sent.items()
            if name in free and now < until and outlook.age[cell] > _FRESH
        }
        for name, vehicle in free.items():
            if name not in self._sent and self._targets:
                self._send(vehicle, now, within)
            if name in self._sent:
                at, radius = outlook.cells.at, vehicle.spec.sensor_radius
                place = at[self._sent[name][0]]
                self._targets = [t for t in self._targets if abs(at[t.cell] - place) > 2 * radius]

    def _send(self, vehicle: Arrival, now: float, within: float) -> None:
        """To a target that is near and pressed, if it can get there before it must go home."""
        spec, cells = vehicle.spec, [target.cell for target in self._targets]
        ends = np.append(self._outlook.cells.at[cells], vehicle.at)
        starts = np.array([vehicle.at, complex(*spec.home)])
        out, home = vehicle.roadmap.distances(starts, ends) / spec.limits.max_speed
        extra, seconds = (out + home - home[-1])[:-1], out[:-1]
        left = np.array([target.deadline - now for target in self._targets])
        possible = (extra < vehicle.stays) & (seconds < within)
        if possible.any():
            k = int(np.where(possible, seconds + np.abs(left) / 10, np.inf).argmin())
            self._sent[spec.name] = cells[k], vehicle.time + 2 * seconds[k] + _OVERDUE_WITHIN

    def cell_for(self, name: str) -> complex | None:
        return complex(self._outlook.cells.at[self._sent[name][0]]) if name in self._sent else None

    def detour(self, slot: Slot, spec: VehicleSpec, roadmap: Roadmap, now: float) -> None:
        """Lay a trip into the slot's next few seconds, if this is the best place for one."""
        step, radius, run = slot.circuit.step, spec.sensor_radius, run_up(slot.circuit)
        if now < self._busy_until.get(slot.circuit, 0.0):
            return
        for target in (target for target in self._targets if target.slot is slot):
            cell, deadline, count, _ = target
            _, delay, k = self._departure(slot, cell, deadline)
            if (k - run) * step > _LOOK_AHEAD or self._harms(slot, delay, count):
                continue
            # A trip that failed was cut short by a wall or by traffic, so the next goes nearer.
            within = max(radius - _CUT_SHORT * (1 + self._trips[cell]), 0.25 * radius)
            within = within if count <= 4 else 0.25 * radius
            first, last = k - run, k + 2 + run
            points, at = slot.ahead(last + 1), self._outlook.cells.at[cell]
            way = roadmap.way_to_see(points[k, None], at, within)[1]
            if way and (back := roadmap.way(way[-1], points[k + 2])):
                speed, before = abs(points[first + 1] - points[first]) / step, slot.on_loop_at
                trip = [*points[first:k], *way, *back[1:], *points[k + 3 :]]
                slot.reroute(first, trip, last, spec, speed, roadmap)
                self._busy_until[slot.circuit] = now + (slot.on_loop_at - before) / _MOST_TIME
                self._targets.remove(target)
                self._trips[cell] += 1
                return

    def _harms(self, slot: Slot, delay: float, saved: int) -> bool:
        """Whether the delay would make too many of the slot's own cells late."""
        slack = self._slack[self._outlook.ahead_of(slot)]
        return bool(np.count_nonzero((slack >= 0) & (slack < delay + _SPARE)) > saved / 2)

    def _departure(self, slot: Slot, cell: int, deadline: float) -> tuple[float, float, int]:
        """Of the shortest trip from a slot that is in time: its rank, its delay, and the knot
        that it leaves at. If none is, a trip that leaves soon counts, with its lateness."""
        circuit, limits = slot.circuit, slot.circuit.spec.limits
        soonest, knots = (
            1 + run_up(circuit),
            max(deadline - slot.time, _OVERDUE_WITHIN) / circuit.step,
        )
        count = soonest + math.ceil(max(min(knots, len(slot.lead_in) + slot.knots_left), 1))
        metres = np.abs(slot.ahead(count) - self._outlook.cells.at[cell])
        if (excess := self._excess.get((cell, circuit))) is not None:
            on_loop = np.maximum(np.arange(count) - len(slot.lead_in), 0)
            metres += excess[slot.loop].take(slot.index + on_loop, mode="wrap")
        out = np.maximum(metres - 0.7 * circuit.spec.sensor_radius, 0) / limits.max_speed
        turning = 1.5 * limits.max_speed / limits.max_accel
        late = slot.time + circuit.step * np.arange(count) + out + turning + _IN_HAND - deadline
        ranked = 2 * out + turning + np.where(late > 0, 100 + 0.3 * late, 0)
        k = soonest + int(ranked[soonest:].argmin())
        return float(ranked[k]), float(2 * out[k] + turning), k
