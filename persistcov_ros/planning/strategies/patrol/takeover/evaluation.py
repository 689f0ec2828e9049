"""How near cells come to their deadlines if each vehicle flies a route of stretches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.strategies.patrol.design.cells import Indices, Points
from persistcov_ros.planning.strategies.patrol.design.passes import dot

RUN_IN = 2  # knots before a stretch at which a vehicle joins it, since it cuts that corner
_STALE, _STALE_WEIGHT = 0.4, 0.1  # of a deadline from which a cell costs a little
_PRESSED, _PRESSED_WEIGHT = 0.88, 300.0  # and from which it outweighs hundreds of those
_DISCOUNT = 100.0  # s ahead in which that falls to 1/e: the vehicle may be back by then
# The one cell that is most at risk multiplies the whole cost, so that no sliver is given up.
_AT_RISK, _MOST_RISK, _RISK_WEIGHT = 0.93, 0.25, 60.0
_TURN = 1.3  # stopping times that a right-angled turn, or a sharper one, costs


class Network(NamedTuple):
    """The knots of all loops, numbered through, and after them each vehicle's own place."""

    at: Points
    course: Points  # unit vectors; 0 at rest
    following: Indices
    place: Indices  # of each knot, in `detours`
    detours: Floats  # [vehicle, from place, to place]: m more than the straight line
    steps: Floats  # [vehicle, knot]: s to the following one
    speeds: Floats  # by vehicle
    stopping_times: Floats


class Demand(NamedTuple):
    """A sample of the cells, and the knots from which each vehicle sees them."""

    first: Indices  # [vehicle, knot]: where its cells begin in `cells`
    cells: Indices
    seen: Floats  # s from now, so not above 0
    deadline: Floats
    starts: Floats  # s from now at which each vehicle is at its first knot
    ends: Floats  # and at which it turns for home
    horizon: float


class Scratch(NamedTuple):
    """The arrays that an evaluation works in."""

    seen: Floats
    cost: Floats  # by cell
    risk: Floats
    peak: Floats  # share of its deadline, if that is pressed
    times: Floats  # by vehicle: when it is at its next knot
    progress: Indices  # [vehicle, (stretch, knot, knots left)]


@kernel
def cost_of(routes: NDArray[np.int64], network: Network, demand: Demand, scratch: Scratch) -> float:
    """`routes` is [vehicle, stretch, (first knot, knots)], and ends where a knot is negative.
    Each vehicle flies on along its last stretch."""
    seen, times, progress = scratch.seen, scratch.times, scratch.progress
    for cell in range(len(seen)):
        seen[cell], scratch.cost[cell], scratch.risk[cell] = demand.seen[cell], 0.0, 0.0
        scratch.peak[cell] = 0.0
    for v in range(len(times)):
        times[v], progress[v, 0] = demand.starts[v], 0
        progress[v, 1], progress[v, 2] = routes[v, 0, 0], routes[v, 0, 1]
    while True:
        v = 0
        for other in range(len(times)):
            v = other if times[other] < times[v] else v
        t, knot = times[v], progress[v, 1]
        if t > demand.horizon:
            break
        if t > demand.ends[v]:
            times[v] = math.inf
            continue
        for k in range(demand.first[v, knot], demand.first[v, knot + 1]):
            cell = demand.cells[k]
            if t > seen[cell]:
                _add_wait(demand, scratch, cell, t)
                seen[cell] = t
        ahead = progress[v, 0] + 1
        if progress[v, 2] > 0 or routes[v, ahead, 0] < 0:
            times[v] += network.steps[v, knot]
            progress[v, 1], progress[v, 2] = network.following[knot], progress[v, 2] - 1
        else:
            times[v] += transit_time(network, v, knot, routes[v, ahead, 0])
            progress[v, 0] = ahead
            progress[v, 1], progress[v, 2] = routes[v, ahead, 0], routes[v, ahead, 1]
    total = worst = 0.0
    for cell in range(len(seen)):
        _add_wait(demand, scratch, cell, demand.horizon)
        total, worst = total + scratch.cost[cell], max(worst, scratch.risk[cell])
    return total * (1 + _RISK_WEIGHT * worst)


@inner_kernel
def _add_wait(demand: Demand, scratch: Scratch, cell: int, until: float) -> None:
    since, deadline = scratch.seen[cell], demand.deadline[cell]
    share = (until - since) / deadline
    if share > _STALE:
        scratch.cost[cell] += _STALE_WEIGHT * (share - _STALE) ** 4
    if share > _PRESSED:
        soon = math.exp(-max(since + deadline, 0.0) / _DISCOUNT)
        scratch.cost[cell] += _PRESSED_WEIGHT * (share - _PRESSED) ** 2 * soon
        risk = min(share - _AT_RISK, _MOST_RISK) * math.sqrt(soon)
        scratch.peak[cell] = max(scratch.peak[cell], share)
        scratch.risk[cell] = max(scratch.risk[cell], risk)


@inner_kernel
def transit_time(network: Network, v: int, start: int, end: int) -> float:
    way = network.at[end] - network.at[start]
    straight = math.sqrt(dot(way, way)) + 1e-9
    metres = straight + network.detours[v, network.place[start], network.place[end]]
    turns = 0.0
    for knot in (start, end):
        turns += min(1.0 - dot(network.course[knot], way) / straight, 1.5)
    run_in = (RUN_IN + 3) * network.steps[v, end]
    return 1.05 * metres / network.speeds[v] + _TURN * network.stopping_times[v] * turns + run_in
