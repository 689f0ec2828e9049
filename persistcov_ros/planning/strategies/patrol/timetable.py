"""A patrol in flight: who is in which slot, and at what pace each must fly to keep its place."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from statistics import median_high

from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.fetching import Fetcher
from persistcov_ros.planning.strategies.patrol.joining import (
    SHORT_STAY,
    Arrival,
    can_reach,
    cut_across,
    relieve,
    successor,
    unfitness,
)
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.slot import Slot

_IN_STEP = 0.25  # s ahead of the last in its circuit that a vehicle need not make up
_CATCH_UP = 8.0  # s over which it waits for that one
_OUT_OF_STEP = 3.0  # s behind another, from which that one keeps out of a vehicle's way
_CAUGHT_UP = 0.5  # of the time between two vehicles over the same ground
_ON_THE_WAY = 15.0  # s from a relief within which it fetches a late cell first
_FRESHER = 120.0  # s longer that a relief must stay than the vehicle that it takes over from
_SLOWEST, _LEAST_WAIT = 0.5, 0.96  # shares of the patrol's speed


class Timetable:
    """The slots of a patrol's circuits, kept filled and evenly spaced."""

    def __init__(self, outlook: Outlook, slots: list[Slot]) -> None:
        self.patrol, self.outlook, self.slots = outlook.patrol, outlook, slots
        self.fetcher = Fetcher(outlook)
        self.late_tiles = 0.0  # of ground that it would let expire, as of the last review

    def slot_of(self, name: str) -> Slot | None:
        return next((slot for slot in self.slots if slot.vehicle == name), None)

    def sharing(self, circuit: Circuit) -> list[Slot]:
        return [slot for slot in self.slots if slot.circuit is circuit]

    def pace(self, slot: Slot) -> float:
        """The share of the patrol's speed at which to fly. No vehicle can fly faster to catch up,
        so those ahead wait for the last, but never so much that their own cells would expire."""
        circuit = slot.circuit
        staying = (s for s in self.sharing(circuit) if s.vehicle and math.isinf(s.knots_left))
        lead = max((other.lag for other in staying), default=slot.lag) - slot.lag
        if lead < _IN_STEP or slot.knots_left < math.inf:
            return 1.0
        slowest = min(max(circuit.stretch / 0.9, _SLOWEST), _LEAST_WAIT)
        return max(1 - lead / _CATCH_UP, slowest)

    def next_slot(self, slot: Slot) -> Slot:
        """The one that its vehicle flies from here on."""
        return slot

    def review(self, vehicles: Sequence[Arrival], now: float) -> None:
        """Hold the timetable against the ages that its cells really have."""
        outlook = self.outlook
        outlook.update(now)
        self._close_up(vehicles, now)
        slack, roadmaps = outlook.slack(self.slots, now), {v.spec.name: v.roadmap for v in vehicles}
        flown = [slot for slot in self.slots if slot.joined and slot.vehicle in roadmaps]
        self.fetcher.review(slack, [(slot, roadmaps[slot.vehicle]) for slot in flown], now)
        spare = [each for each in vehicles if not self.slot_of(each.spec.name)]
        self.fetcher.send(spare, now)
        late = (slack < 0) & (outlook.planned_in > 0)
        self.late_tiles = float(outlook.tile_share[late].sum())

    def _close_up(self, vehicles: Sequence[Arrival], now: float) -> None:
        """A vehicle so late that the next has caught it up would be held up by those that wait for
        it. So it cuts across to its place, and leaves the ground between to that one."""
        arrivals = {vehicle.spec.name: vehicle for vehicle in vehicles}
        for circuit in self.patrol.circuits:
            slots = [s for s in self.sharing(circuit) if s.vehicle in arrivals]
            if len(slots) < 3:
                continue
            usual = median_high(slot.lag for slot in slots)
            most = usual + _CAUGHT_UP * circuit.period / circuit.rounds
            for slot in slots:
                if slot.lag > most and math.isinf(slot.knots_left):
                    cut_across(slot, usual, arrivals[slot.vehicle], now)

    def later_than(self, slot: Slot) -> list[Slot]:
        """Those that it is waiting for, and so can best keep out of the way of."""
        late = slot.lag + _OUT_OF_STEP
        return [s for s in self.sharing(slot.circuit) if s.vehicle and s.joined and s.lag > late]

    def vacate(self, on_watch: Collection[str]) -> None:
        """Empty the slots of vehicles that have left, and end those that have been taken over."""
        for slot in self.slots:
            if slot.vehicle not in on_watch:
                slot.vehicle = ""
        for slot in [slot for slot in self.slots if slot.knots_left < math.inf]:
            relief = next(
                other
                for other in self.sharing(slot.circuit)
                if other.number == slot.number and other is not slot
            )
            if slot.knots_left <= 0:
                self.slots.remove(slot)
            elif not (slot.vehicle and relief.vehicle):  # the handover is off
                self.slots.remove(relief)
                slot.ends_at = math.inf

    def fill(self, vehicles: Sequence[Arrival], now: float) -> None:
        """Give an empty slot to the free vehicle that can soonest fly it. With none empty, send
        a fresh vehicle to take over from the one that will turn for home first."""
        free = [vehicle for vehicle in vehicles if not self.slot_of(vehicle.spec.name)]
        options = [
            (_wait_for(vehicle, slot), n, k)
            for n, slot in enumerate(self.slots)
            for k, vehicle in enumerate(() if slot.vehicle else free)
            if can_reach(vehicle, slot.circuit)
        ]
        if options:
            _, n, k = min(options)
            self.outlook.update(now)
            relieve(self.slots[n], self.sharing(self.slots[n].circuit), free[k], self.outlook, now)
        elif free:
            self.fetcher.send(free, now, _ON_THE_WAY)
            free = [each for each in free if not self._fetches_on_the_way(each)]
            self._hand_over(sorted(vehicles, key=lambda vehicle: vehicle.stays), free)

    def _fetches_on_the_way(self, vehicle: Arrival) -> bool:
        cell = self.fetcher.cell_for(vehicle.spec.name)
        reach = _ON_THE_WAY * vehicle.spec.limits.max_speed
        return cell is not None and abs(cell - vehicle.at) < reach

    def _hand_over(self, by_stay: Sequence[Arrival], free: Sequence[Arrival]) -> None:
        for leaving in (vehicle for vehicle in by_stay if vehicle.stays < SHORT_STAY):
            slot = self.slot_of(leaving.spec.name)
            if not slot or sum(s.number == slot.number for s in self.sharing(slot.circuit)) > 1:
                continue
            reliefs = [
                successor(slot, vehicle)
                for vehicle in free
                if vehicle.stays > leaving.stays + _FRESHER
                and unfitness(vehicle.spec, slot.circuit) < _FRESHER
                and can_reach(vehicle, slot.circuit)
            ]
            if reliefs:
                relief = min(reliefs, key=lambda each: each.time)
                slot.ends_at = relief.index
                self.slots.append(relief)
                return


def _wait_for(vehicle: Arrival, slot: Slot) -> float:
    """When it could be in the slot, with seconds added if it is unfit or must soon leave again."""
    away = abs(slot.ahead(1)[0] - vehicle.at) / vehicle.spec.limits.max_speed
    leaves_soon = max(SHORT_STAY / 2 - vehicle.stays, 0.0)
    return float(vehicle.time + away + unfitness(vehicle.spec, slot.circuit) + leaves_soon)
