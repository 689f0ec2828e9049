"""Which vehicle takes which slot of a circuit, and where in the circuit the slots start.

Of the ways to line up, the best is the one that gets to the stalest ground first.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.strategies.patrol.design.cells import Indices
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.outlook import Outlook, knot_times
from persistcov_ros.planning.strategies.patrol.slot import Slot

_PHASES = 40  # tried, besides those that vehicles are in already
_MEASURED = 150  # points of a circuit to which the ways round keep-outs are measured
_UNFIT = 1e5  # s, the cost of a slot for a vehicle that could not keep to it
_AHEAD = 10.0  # s by which a relief leads the vehicle that it takes over from
NO_WAY = 1e7
SHORT_STAY = 240.0  # s; a vehicle that will turn for home sooner is relieved if it can be


class Arrival(NamedTuple):
    """A vehicle, and the state from which it is free to go to a circuit."""

    spec: VehicleSpec
    time: float
    at: complex
    velocity: complex
    roadmap: Roadmap
    stays: float = math.inf  # s until it turns for home


def excess_to(roadmap: Roadmap, spec: VehicleSpec, start: complex, circuit: Circuit) -> Floats:
    """[loop, knot]: `Roadmap.excess` from `start`, measured to a sample of the knots."""
    points, stride = circuit.points, 1 + circuit.points.size // _MEASURED
    further = roadmap.excess(spec, np.array([start]), points.ravel()[::stride])[0]
    return np.repeat(further, stride)[: points.size].reshape(points.shape)


def travel_times(vehicle: Arrival, circuit: Circuit) -> Floats:
    """[loop, knot]: seconds until the vehicle could be flying that knot."""
    points, limits = circuit.points, vehicle.spec.limits
    moves = np.roll(points, -1, 1) - points
    offsets = points + moves / 2 - vehicle.at
    straight = np.abs(offsets)
    metres = straight + excess_to(vehicle.roadmap, vehicle.spec, vehicle.at, circuit)
    # Very near the track, it need only steer on to it.
    way = np.where(straight > 0.5 * vehicle.spec.sensor_radius, offsets, moves)
    stop = limits.max_speed / limits.max_accel
    sharp = min(2 * limits.max_turn_rate * stop, math.pi)
    first = np.abs(np.angle(way * np.conj(vehicle.velocity))) / sharp
    second = np.abs(np.angle(moves * way.conj())) / sharp
    turns = np.minimum(first, 1) + np.minimum(second, 1)
    starting = (1 - min(abs(vehicle.velocity) / limits.max_speed, 1)) ** 2 / 2
    beside = np.maximum(metres - 0.3 * vehicle.spec.sensor_radius, 0)
    return 1.05 * beside / limits.max_speed + 1.3 * stop * turns + stop * starting


def unfitness(spec: VehicleSpec, circuit: Circuit) -> float:
    """Seconds that count against a pairing: many if the vehicle is weaker than the circuit needs,
    and a few if it is stronger, so that it is left for a circuit that needs it."""
    made_for = circuit.spec
    ratios = np.array(
        [
            spec.sensor_radius / made_for.sensor_radius,
            spec.limits.max_speed / made_for.limits.max_speed,
            spec.limits.max_accel / made_for.limits.max_accel,
            spec.limits.max_turn_rate / made_for.limits.max_turn_rate,
            made_for.tolerance / spec.tolerance,
        ]
    )
    return float(_UNFIT * np.maximum(1 - ratios, 0).sum() + 10.0 * (ratios > 1).any())


def crews(circuits: Sequence[Circuit], vehicles: Sequence[Arrival]) -> list[list[Arrival]]:
    """The vehicles for each circuit. Of more than enough, those that will stay longest."""
    seats = np.repeat(np.arange(len(circuits)), [circuit.vehicles for circuit in circuits])
    costs = np.array([[_seconds_to(v, circuit) for circuit in circuits] for v in vehicles])
    costs = costs[:, seats] + np.array([[max(SHORT_STAY - v.stays, 0.0)] for v in vehicles])
    chosen: list[list[Arrival]] = [[] for _ in circuits]
    for vehicle, seat in zip(*linear_sum_assignment(costs), strict=True):
        if costs[vehicle, seat] < NO_WAY:
            chosen[seats[seat]].append(vehicles[vehicle])
    return chosen


def can_reach(vehicle: Arrival, circuit: Circuit) -> bool:
    sample = circuit.points[0, :: 1 + circuit.points.shape[1] // 16].tolist()
    cells = [vehicle.roadmap.routes.layout.cell_at((p.real, p.imag)) for p in sample]
    return bool(vehicle.roadmap.territory.reachable[cells].any())


def _seconds_to(vehicle: Arrival, circuit: Circuit) -> float:
    if not can_reach(vehicle, circuit):
        return NO_WAY
    seconds = np.abs(circuit.points - vehicle.at).min() / vehicle.spec.limits.max_speed
    return float(seconds + seconds**2 / 100 + unfitness(vehicle.spec, circuit))


def line_up(
    circuit: Circuit, crew: Sequence[Arrival], outlook: Outlook, now: float
) -> tuple[list[Slot], float]:
    """The circuit's slots, and the worst criticality that its cells reach until it has seen all."""
    headway, step = circuit.headway, circuit.step
    ready = [vehicle.time - now + travel_times(vehicle, circuit) for vehicle in crew]
    waits = [_intercepts(each, step) for each in ready]
    own = [round(each.argmin() - each.min() / step) + d for each in ready for d in (0, 1, 2)]
    phases = np.unique(np.append(np.arange(_PHASES) * headway // _PHASES, own[:36]) % headway)
    best: tuple[float, float, list[Slot]] = math.inf, math.inf, []
    for phase in phases.astype(int).tolist():
        starts = phase + headway * np.arange(circuit.vehicles)
        slots = [Slot(circuit, k, int(start), now) for k, start in enumerate(starts)]
        knots = np.array([wait.ravel()[starts] for wait in waits]).reshape(len(crew), len(slots))
        for vehicle, number in zip(*linear_sum_assignment(knots.astype(float) ** 2), strict=True):
            slot, late = slots[number], int(knots[vehicle, number])
            slot.vehicle, slot.index = crew[vehicle].spec.name, slot.index + late
            slot.time = now + late * step
        cost, worst = outlook.cost(circuit, knot_times(circuit, slots, now))
        if cost < best[0]:
            best = cost, worst, slots
    return best[2], best[1]


def relieve(
    slot: Slot, others: Sequence[Slot], vehicle: Arrival, outlook: Outlook, now: float
) -> None:
    """Put a vehicle in an empty slot: where the slot was left, where it would be by now, or
    wherever does most good. `others` are all the slots of its circuit."""
    circuit, knots = slot.circuit, slot.circuit.points.shape[1]
    ready = vehicle.time + travel_times(vehicle, circuit)[slot.loop]
    left, on_time = slot.index, slot.index
    flown = [other.lag for other in others if other.vehicle and other is not slot]
    lag = max(flown, default=slot.lag)
    on_time += round((now - slot.on_loop_at + slot.lag - lag) / circuit.step)
    on_time += int(_intercepts(ready[None] - now, circuit.step)[0, on_time % knots])
    span = (on_time - left) % knots if flown else knots - 1
    options = np.linspace(on_time - min(span, circuit.headway), on_time, _PHASES).round()
    slot.vehicle, slot.lead_in, slot.joined = vehicle.spec.name, slot.lead_in[:0], False
    best = math.inf, left
    for index in np.unique([*options.astype(int), on_time - span]).tolist():
        slot.index, slot.time = index, float(ready[index % knots])
        cost = outlook.cost(circuit, knot_times(circuit, others, now))[0]
        # The others will have to wait for it.
        cost *= 1 + max(slot.lag - lag, 0) / circuit.period / 2 * bool(flown)
        best = min(best, (cost, index))
    slot.index, slot.time = best[1], float(ready[best[1] % knots])


def cut_across(slot: Slot, lag: float, vehicle: Arrival, now: float) -> None:
    """Move a late slot on to the first place at which its vehicle can have this `lag` again."""
    circuit = slot.circuit
    ready = vehicle.time - now + travel_times(vehicle, circuit)[slot.loop]
    index = slot.number * circuit.headway + math.ceil((now - lag) / circuit.step)
    slot.index = index + int(_intercepts(ready[None], circuit.step)[0, index % len(ready)])
    slot.time = lag + (slot.index - slot.number * circuit.headway) * circuit.step
    slot.lead_in, slot.joined = slot.lead_in[:0], False


def successor(slot: Slot, vehicle: Arrival) -> Slot:
    """The same slot for another vehicle, from the first knot at which that can get in ahead. No
    gap then grows, and the one that leaves is never in its way."""
    circuit, begins = slot.circuit, slot.on_loop_at - _AHEAD
    ready = vehicle.time + travel_times(vehicle, circuit)[slot.loop] - begins
    knots = int(_intercepts(ready[None], circuit.step)[0, slot.index % len(ready)])
    time = begins + knots * circuit.step
    return Slot(circuit, slot.number, slot.index + knots, time, vehicle.spec.name)


def _intercepts(ready: Floats, step: float) -> Indices:
    """For a slot that is now at each knot: after how many more a vehicle could first be in it."""
    knots = ready.shape[1]
    laps = math.ceil(min(max(float(ready.min()), 0.0), 1e4) / step / knots) + 2
    # The vehicle can be at knot k for every slot that is now at or before this one.
    latest = np.maximum.accumulate(
        np.arange(laps * knots) - np.tile(ready, laps) / step + 0.5, axis=1
    )
    starts = np.arange(knots)
    return np.array([np.maximum(np.searchsorted(row, starts) - starts, 0) for row in latest])
