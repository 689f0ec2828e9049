"""A timetable in which vehicles jump between stretches of a patrol's loops, to save deadlines.

The loops stay as they are. So every stretch is known to leave no gap beside its neighbours, the
ages run along them, and the fleet can fall back into its slots when it is whole again.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Generator, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.planning.strategies.patrol.design.cells import Indices
from persistcov_ros.planning.strategies.patrol.design.passes import likely_radius, passes_within
from persistcov_ros.planning.strategies.patrol.design.patrol import Patrol
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.joining import NO_WAY, Arrival, can_reach
from persistcov_ros.planning.strategies.patrol.slot import Slot
from persistcov_ros.planning.strategies.patrol.takeover.annealing import (
    MOST_STRETCHES,
    Annealing,
    Route,
)
from persistcov_ros.planning.strategies.patrol.takeover.evaluation import RUN_IN, Demand, Network
from persistcov_ros.planning.strategies.patrol.timetable import Timetable

# Milliseconds of search: after a change of the fleet, while a cell is at risk, and otherwise.
_FIRST_EFFORT, _EFFORT, _IDLE_EFFORT = 900.0, 400.0, 100.0
_PRESSED = 0.93  # of a deadline
_HORIZON = 0.8  # of the longest deadline
_PAST_MOST = 1.1  # or of the time that most cells have left, which after a cold start is longer
_LONGEST_HORIZON = 900.0  # s
_MOST_VEHICLES, _MOST_CELLS = 6, 150_000
_AT_RISK = 120  # cells that join the sample at a time
_SAMPLE = 700  # cells, besides the most pressed one at each knot
_PLACES = 120  # between which the ways round keep-outs are measured
_ROWS_AT_ONCE = 40
_COMMITTED = 5.0  # s that a vehicle flies on before a new plan can turn it
_IN_TRANSIT = 6.0  # s either side of now in which a planned visit counts as made
_UNFIT_SLOWING = 1.08  # on a loop that was made for a nimbler vehicle


def is_within_reach(patrol: Patrol) -> bool:
    """Whether the search for routes is quick enough for a patrol of this size, and its vehicles
    so few that routes which ignore each other can be flown."""
    vehicles = sum(circuit.vehicles for circuit in patrol.circuits)
    return vehicles <= _MOST_VEHICLES and len(patrol.cells.at) <= _MOST_CELLS


def must_stop_to_turn(spec: VehicleSpec) -> bool:
    """Each jump to another stretch then costs two stops, which a whole fleet never makes up."""
    return spec.limits.max_speed / spec.limits.max_turn_rate > 2 * spec.sensor_radius


class Takeover(Timetable):
    """Each vehicle has a slot for the stretch that it flies, and a list of those to follow."""

    def __init__(self, before: Timetable, now: float) -> None:
        super().__init__(before.outlook, [slot for slot in before.slots if slot.vehicle])
        for slot in self.slots:  # a handover that was under way is off
            slot.ends_at = math.inf
        self.began = now
        self.foreseen = 0.0  # the worst share of a deadline, if its routes are flown
        circuits = self.patrol.circuits
        self._loops = [(c, loop) for c in circuits for loop in range(len(c.points))]
        lengths = np.array([circuit.points.shape[1] for circuit, _ in self._loops])
        self._firsts = np.cumsum(lengths) - lengths
        self._loop_of = np.repeat(np.column_stack([self._firsts, lengths]), lengths, axis=0)
        self._at = np.concatenate([circuit.track.ravel() for circuit in circuits])
        self._stride = 1 + len(self._at) // _PLACES
        self._sightings: dict[float, tuple[Indices, Indices]] = {}  # knots and cells, by radius
        self._detours: dict[Roadmap, Floats] = {}
        self._next: dict[str, Route] = {}
        self._crew: list[str] = []
        self._searches = 0  # so far, which seeds the next

    def pace(self, slot: Slot) -> float:
        return 1.0

    def later_than(self, slot: Slot) -> list[Slot]:
        return []

    def vacate(self, on_watch: Collection[str]) -> None:
        self.slots = [slot for slot in self.slots if slot.vehicle in on_watch]

    def fill(self, vehicles: Sequence[Arrival], now: float) -> None:
        """A vehicle gets its slot from `replan`."""

    def review(self, vehicles: Sequence[Arrival], now: float) -> None:
        """`replan` does that."""

    def next_slot(self, slot: Slot) -> Slot:
        if slot.knots_left > 1 or len(slot.lead_in) or not self._next.get(slot.vehicle):
            return slot
        self.slots.remove(slot)
        return self._begin(slot.vehicle, self._next[slot.vehicle], slot.time)

    def replan(self, vehicles: Sequence[Arrival], now: float) -> Iterator[float]:
        """Yields the milliseconds that each piece of the work takes, roughly."""
        for vehicle in vehicles:
            yield from self._prepare(vehicle)
        names = [vehicle.spec.name for vehicle in vehicles]
        slots = [self.slot_of(name) for name in names]
        indices = [slot.index if slot else 0 for slot in slots]
        routes, least, starts = [], [], []
        for k, (vehicle, slot) in enumerate(zip(vehicles, slots, strict=True)):
            if slot and (
                names == self._crew or (slot.joined and slot.on_loop_at < vehicle.time + _COMMITTED)
            ):
                routes.append(self._route(slot))
                least.append(
                    math.ceil(max(now + _COMMITTED - slot.on_loop_at, 0) / slot.circuit.step)
                )
                starts.append(slot.on_loop_at)
            else:  # only after a change of the fleet, or it would dither on its way
                routes.append([(len(self._at) + k, 0), *(self._route(slot) if slot else ())])
                least.append(-1)
                starts.append(vehicle.time + _COMMITTED)
        before = routes
        effort = _EFFORT if self.foreseen > _PRESSED else _IDLE_EFFORT
        effort = effort if names == self._crew else _FIRST_EFFORT
        routes = yield from self._improved(
            routes, vehicles, np.array(starts) - now, least, effort, now
        )
        if slots != [self.slot_of(name) for name in names]:  # one has jumped meanwhile
            return
        self._crew = names
        for k, (vehicle, slot) in enumerate(zip(vehicles, slots, strict=True)):
            first, *rest = routes[k]
            if slot and least[k] < 0:
                if not rest or rest[0][0] == before[k][1][0]:
                    first, *rest = rest or before[k][1:]
                else:
                    self.slots.remove(slot)
                    slot = None
            self._next[vehicle.spec.name] = rest
            if slot:
                slot.ends_at = indices[k] + first[1] if rest else math.inf
            elif rest:
                self._begin(vehicle.spec.name, rest, vehicle.time)

    def _improved(
        self,
        routes: list[Route],
        vehicles: Sequence[Arrival],
        starts: Floats,
        least: list[int],
        effort: float,
        now: float,
    ) -> Generator[float, None, list[Route]]:
        """The search sees a sample of the cells. What it finds is judged on all, and the cells
        that it has overlooked join the sample."""
        outlook, network = self.outlook, self._network(vehicles)
        outlook.update(now)
        age = np.where(np.abs(outlook.planned_in) < _IN_TRANSIT, 0.0, outlook.age)

        def annealing(chosen: NDArray[np.bool_]) -> Annealing:
            self._searches += 1
            demand = self._demand(vehicles, chosen, age, starts)
            return Annealing(network, demand, self._loop_of, least, self._searches)

        whole, chosen = annealing(np.ones(len(age), bool)), self._sample(vehicles, age)
        best = found = routes
        for share, afresh in ((0.45, True), (0.35, False), (0.2, False)):
            chosen[whole.most_at_risk(found, _AT_RISK)] = True
            chosen[whole.most_at_risk(best, _AT_RISK)] = True
            yield 5.0 + 5e-4 * len(age)
            found = yield from annealing(chosen).run(best, share * effort, afresh)
            best = min(best, found, key=whole.cost)
        self.foreseen = whole.worst(best)
        return best

    def _route(self, slot: Slot) -> Route:
        first = self._firsts[self._loops.index((slot.circuit, slot.loop))]
        knot = int(first + slot.index % slot.circuit.points.shape[1])
        rest = self._next.get(slot.vehicle, [])[: MOST_STRETCHES - 2]
        return [(knot, max(int(slot.knots_left), 0) if rest else 0), *rest]

    def _begin(self, name: str, route: Route, time: float) -> Slot:
        """A slot for the first stretch of `route`, which is taken off it."""
        knot, knots = route.pop(0)
        k = int(np.searchsorted(self._firsts, knot, "right")) - 1
        (circuit, loop), index = self._loops[k], knot - int(self._firsts[k])
        number = loop * circuit.vehicles // len(circuit.points)
        slot = Slot(circuit, number, index - RUN_IN - 2, time, name)
        slot.ends_at = index + knots if route else math.inf
        self.slots.append(slot)
        return slot

    def _prepare(self, vehicle: Arrival) -> Iterator[float]:
        if (radius := likely_radius(vehicle.spec)) not in self._sightings:
            found, offset = [], 0
            for circuit in self.patrol.circuits:
                passes = passes_within(self.outlook.cells, circuit, radius)
                cells, k = np.nonzero(np.arange(passes.knot.shape[1]) < passes.counts[:, None])
                found.append((passes.knot[cells, k].astype(np.int64) + offset, cells))
                offset += circuit.points.size
                yield 2.0 + 4e-3 * circuit.points.size
            knots, cells = map(np.concatenate, zip(*found, strict=True))
            order = np.argsort(knots, kind="stable")
            self._sightings[radius] = knots[order], cells[order]
        if vehicle.roadmap not in self._detours:
            places = self._at[:: self._stride]
            rows = []
            for first in range(0, len(places), _ROWS_AT_ONCE):
                starts = places[first : first + _ROWS_AT_ONCE]
                rows.append(vehicle.roadmap.excess(vehicle.spec, starts, places))
                yield 10.0
            detours = np.vstack(rows)
            reached = [can_reach(vehicle, circuit) for circuit, _ in self._loops]
            lengths = self._loop_of[self._firsts, 1]
            detours[:, ~np.repeat(reached, lengths)[:: self._stride]] = NO_WAY
            self._detours[vehicle.roadmap] = detours

    def _network(self, vehicles: Sequence[Arrival]) -> Network:
        knots, (first, length) = np.arange(len(self._at)), self._loop_of.T
        following = first + (knots - first + 1) % length
        own = np.array([vehicle.at for vehicle in vehicles])
        moves = np.append(self._at[following] - self._at, [v.velocity for v in vehicles])
        nearest = np.abs(self._at[:: self._stride] - own[:, None]).argmin(axis=1)
        # A knot takes the next place along its loop, or the last, so never one of another loop.
        place = np.minimum(-(-knots // self._stride), (first + length - 1) // self._stride)
        lengths = self._loop_of[self._firsts, 1]
        steps = [
            np.append(
                np.repeat([_step(v, c.spec.limits, c.step) for c, _ in self._loops], lengths),
                np.ones(len(own)),
            )
            for v in vehicles
        ]
        limits = [vehicle.spec.limits for vehicle in vehicles]
        return Network(
            np.append(self._at, own),
            moves / (np.abs(moves) + 1e-9),
            np.append(following, len(knots) + np.arange(len(own))),
            np.append(place, nearest),
            np.array([self._detours[vehicle.roadmap] for vehicle in vehicles]),
            np.array(steps),
            np.array([float(each.max_speed) for each in limits]),
            np.array([each.max_speed / each.max_accel for each in limits]),
        )

    def _sample(self, vehicles: Sequence[Arrival], age: Floats) -> NDArray[np.bool_]:
        left, chosen = self.outlook.deadline - age, np.zeros(len(age), bool)
        chosen[np.random.default_rng(0).permutation(len(age))[:_SAMPLE]] = True
        for radius in {likely_radius(vehicle.spec) for vehicle in vehicles}:
            knots, cells = self._sightings[radius]
            order = np.lexsort((left[cells], knots))
            chosen[cells[order[np.unique(knots[order], return_index=True)[1]]]] = True
        return chosen

    def _demand(
        self, vehicles: Sequence[Arrival], chosen: NDArray[np.bool_], age: Floats, starts: Floats
    ) -> Demand:
        number, edges = np.cumsum(chosen) - 1, np.arange(len(self._at) + len(vehicles) + 1)
        first, seen, total = [], [], 0
        for vehicle in vehicles:
            knots, cells = self._sightings[likely_radius(vehicle.spec)]
            kept = chosen[cells]
            first.append(total + np.searchsorted(knots[kept], edges))
            seen.append(number[cells[kept]])
            total += len(seen[-1])
        deadline = self.outlook.deadline
        horizon = max(_HORIZON * deadline.max(), _PAST_MOST * np.median(deadline - age))
        horizon = min(float(horizon), _LONGEST_HORIZON)
        ends = np.array([float(vehicle.stays) for vehicle in vehicles])
        seen_from = np.array(first), np.concatenate(seen)
        return Demand(*seen_from, -age[chosen], deadline[chosen], starts, ends, horizon)


def _step(vehicle: Arrival, made_for: Limits, step: float) -> float:
    limits = vehicle.spec.limits
    nimble = (
        limits.max_accel >= made_for.max_accel and limits.max_turn_rate >= made_for.max_turn_rate
    )
    return step * max(made_for.max_speed / limits.max_speed, 1.0 if nimble else _UNFIT_SLOWING)
