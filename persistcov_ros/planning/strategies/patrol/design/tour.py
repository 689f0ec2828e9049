"""The order in which viewpoints are visited, found by simulated annealing.

A tour is judged by the mean criticality that it gives, and by how far it overruns lifetimes. An
urgent viewpoint may be in it several times.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.planning.strategies.patrol.design.cells import Indices, Points
from persistcov_ros.planning.strategies.patrol.design.viewpoints import Viewpoints

MOST_VISITS = 8  # to one viewpoint in a tour
_NEIGHBOURS = 8
_BATCH = 20_000  # moves between yields
_TURN_STEPS = 64


class Costs(NamedTuple):
    """What a tour's time and criticality are computed from."""

    seconds: Floats  # [from, to]
    course: Points  # [from, to], as a unit vector
    turning: Floats  # s lost in a turn, by its cosine from -1 to 1
    neighbours: Indices  # [viewpoint, rank]
    weight: Floats
    deadline: Floats
    vehicles: int
    tile_time: float  # s to fly one swath's width
    visits: Floats  # scratch: [viewpoint, visit], times within the period
    counts: Indices  # scratch


def costs_of(
    points: Viewpoints,
    metres: Floats,
    deadline: Floats,
    limits: Limits,
    swath: float,
    vehicles: int,
) -> Costs:
    offsets, count = points.at - points.at[:, None], len(points.at)
    tile_time, stop = swath / limits.max_speed, limits.max_speed / limits.max_accel
    angle = np.arccos(np.linspace(-1, 1, _TURN_STEPS + 1))
    # A turn leaves ground unseen outside it. One that is too sharp for a tile needs a stop.
    rounded = min(limits.max_turn_rate, 1 / stop) * tile_time
    turning = 0.4 * tile_time * (angle / (math.pi / 2)) ** 1.5
    turning += stop * np.clip(angle / rounded - 0.8, 0, 1)
    # The way round a keep-out has turns of its own, about as sharp as it is roundabout.
    straight = np.abs(offsets)
    bend = np.arccos(np.clip(straight / (metres + 1e-9), 0, 1)) * (metres > straight + 0.01)
    seconds = metres / limits.max_speed + 2 * np.interp(np.cos(1.5 * bend), np.cos(angle), turning)
    neighbours = np.argsort(metres, axis=1, kind="stable")[:, min(count - 1, 1) : _NEIGHBOURS + 1]
    return Costs(
        seconds,
        offsets / np.maximum(np.abs(offsets), 1e-9),
        turning,
        np.ascontiguousarray(neighbours),
        points.weight / points.weight.sum(),
        deadline,
        vehicles,
        tile_time,
        np.zeros((count, MOST_VISITS)),
        np.zeros(count, np.int64),
    )


def best_tour(
    costs: Costs, effort: float, rng: np.random.Generator
) -> Generator[float, None, Indices]:
    """Yields the milliseconds that each piece of the work takes, roughly."""
    everything = np.arange(len(costs.weight))
    plain = yield from _annealed(costs, _nearest_first(costs, everything), effort, 0.5, rng)
    options = [plain]
    for level in _spread(np.unique(costs.deadline)[:-1], 2):
        clusters = _clusters(costs, costs.deadline <= level)
        blocks = []
        for cluster in clusters:
            block = _nearest_first(costs, cluster)
            blocks.append((yield from _annealed(costs, block, effort / 2, 0.5, rng, closed=True)))
        for tour in (yield from _with_repeats(costs, plain, blocks)):
            options.append((yield from _annealed(costs, tour, effort / 2, 0.15, rng)))
    best = min(options, key=lambda tour: tour_cost(costs, tour))
    if len(options) > 1 and strain_of(costs, best) * lap_time(costs, best) > costs.vehicles:
        # Even gaps can need quite another order than the shortest tour's.
        repeating = min(options[1:], key=lambda tour: tour_cost(costs, tour))
        hot = yield from _annealed(costs, repeating, min(effort, 80 / len(repeating)), 1.2, rng)
        best = min(best, hot, key=lambda tour: tour_cost(costs, tour))
    return best if best is plain else (yield from _annealed(costs, best, effort, 0.1, rng))


def _spread(levels: Floats, most: int) -> Floats:
    return (
        levels if len(levels) <= most else levels[np.linspace(0, len(levels) - 1, most).astype(int)]
    )


def _nearest_first(costs: Costs, members: Indices) -> Indices:
    tour, left = [members[0]], members[1:]
    while len(left):
        k = costs.seconds[tour[-1], left].argmin()
        tour.append(left[k])
        left = np.delete(left, k)
    return np.array(tour)


def _clusters(costs: Costs, chosen: np.ndarray) -> list[Indices]:
    members = np.flatnonzero(chosen)
    near = costs.seconds[np.ix_(members, members)] < 2.5 * costs.tile_time
    count, label = connected_components(near, directed=False)
    clusters = sorted((members[label == k] for k in range(count)), key=len, reverse=True)
    scattered = [np.concatenate(clusters[3:])] if count > 3 else []
    return clusters[:3] + scattered


def _with_repeats(
    costs: Costs, tour: Indices, blocks: list[Indices]
) -> Generator[float, None, list[Indices]]:
    """The best two tours that have further visits to whole blocks of urgent viewpoints.

    A block's visits are first gathered into one stretch, so that repeats can be evenly spaced.
    """
    for block in blocks:
        tour = _inserted(costs, tour[~np.isin(tour, block)], block)
        yield _insertion_ms(tour)
    found: list[tuple[float, int, Indices]] = []
    while len(found) < 3 * MOST_VISITS and (len(found) < 3 or min(found)[1] >= len(found) - 2):
        options = []
        for block in blocks:
            if np.count_nonzero(tour == block[0]) < MOST_VISITS:
                options.append(_inserted(costs, tour, block))
                yield _insertion_ms(tour)
        if not options:
            break
        tour = min(options, key=lambda each: tour_cost(costs, each))
        found.append((tour_cost(costs, tour), len(found), tour))
    return [tour for _, _, tour in sorted(found)[:2]]


def _inserted(costs: Costs, tour: Indices, block: Indices) -> Indices:
    """`tour` with the loop `block` where it does most good."""
    options = []
    for k in range(0, len(tour), 1 + len(tour) // 80):
        entered = np.roll(block, -costs.seconds[tour[k - 1], block].argmin())
        options.append(np.concatenate([tour[:k], entered, tour[k:]]))
    return min(options, key=lambda each: tour_cost(costs, each), default=block)


def _insertion_ms(tour: Indices) -> float:
    return 2.0 + len(tour) / 400


def _annealed(
    costs: Costs,
    tour: Indices,
    effort: float,
    heat: float,
    rng: np.random.Generator,
    closed: bool = False,
) -> Generator[float, None, Indices]:
    """`heat` is in tile times, or more where turns cost so much that they would freeze the tour.
    A `closed` block is only made short, whatever its deadlines."""
    if len(tour) < 6:
        return tour
    timed = not closed and len(np.unique(tour)) < len(tour)
    batches = math.ceil(effort * len(tour) * (700 if timed else 1200) / _BATCH)
    moves = min(_BATCH, round(effort * 40 * len(tour) ** 2))
    tour, trial = tour.copy(), tour.copy()
    unit = max(costs.tile_time, 4 * costs.turning[_TURN_STEPS // 2] - 2 * costs.tile_time)
    for batch in range(batches):
        cooling = 0.08 ** ((batch + np.arange(moves) / moves) / batches)
        tolerated = heat * unit * cooling * rng.exponential(size=moves)
        _anneal(costs, tour, trial, rng.integers(1 << 30, size=(moves, 3)), tolerated, timed)
        yield moves * (1.5e-4 + timed * 1.5e-6 * len(tour))
    return tour


@inner_kernel
def _turn(costs: Costs, a: int, b: int, c: int) -> float:
    into, out = costs.course[a, b], costs.course[b, c]
    cosine = into.real * out.real + into.imag * out.imag
    return float(costs.turning[int((cosine + 1) * (_TURN_STEPS / 2) + 0.5)])


@kernel
def _link(costs: Costs, a: int, b: int, c: int, d: int) -> float:
    """The time from `b` to `c`, with the turns at both."""
    return float(costs.seconds[b, c]) + _turn(costs, a, b, c) + _turn(costs, b, c, d)


@kernel
def lap_time(costs: Costs, tour: Indices) -> float:
    total = 0.0
    for k in range(len(tour)):
        a, b, c = tour[max(k - 2, -len(tour))], tour[k - 1], tour[k]
        total += costs.seconds[b, c] + _turn(costs, a, b, c)
    return total


@kernel
def tour_cost(costs: Costs, tour: Indices) -> float:
    """Twice the mean age, weighted by urgency, and raised steeply if a deadline is overrun."""
    period, t = lap_time(costs, tour) / costs.vehicles + 1e-9, 0.0
    for k in range(len(costs.counts)):
        costs.counts[k] = 0
    for k in range(len(tour)):
        a, b, c = tour[max(k - 2, -len(tour))], tour[k - 1], tour[k]
        t += costs.seconds[b, c] + _turn(costs, a, b, c)
        t -= period * int(t / period)
        place = costs.counts[c]
        while place and costs.visits[c, place - 1] > t:
            costs.visits[c, place], place = costs.visits[c, place - 1], place - 1
        costs.visits[c, place] = t
        costs.counts[c] += 1
    age, worst, overruns = 0.0, 0.0, 0.0
    for point in range(len(costs.counts)):
        last = costs.visits[point, max(costs.counts[point] - 1, 0)] - period
        for visit in range(costs.counts[point]):
            gap, last = costs.visits[point, visit] - last, costs.visits[point, visit]
            age += costs.weight[point] * gap * gap
            if gap > costs.deadline[point]:
                over = gap / costs.deadline[point] - 1
                worst, overruns = max(worst, over), overruns + over * over
    # Repeats seldom meet their viewpoints as squarely as this assumes.
    age *= 1 + 0.15 * (1 - len(costs.counts) / len(tour))
    return age / period * (1 + 3 * worst + 3 * math.sqrt(overruns / len(tour)))


def strain_of(costs: Costs, tour: Indices) -> float:
    """The longest gap of any viewpoint, as a share of the period and over its deadline."""
    tour_cost(costs, tour)
    period = lap_time(costs, tour) / costs.vehicles + 1e-9
    gaps = [
        np.diff(times[:count], append=times[0] + period).max()
        for times, count in zip(costs.visits, costs.counts, strict=True)
    ]
    return float((gaps / costs.deadline).max() / period)


@inner_kernel
def _at(tour: Indices, k: int) -> int:
    return tour[k - len(tour) if k >= len(tour) else k]  # type: ignore[no-any-return]


@kernel
def _anneal(
    costs: Costs, tour: Indices, trial: Indices, draws: Indices, tolerated: Floats, timed: bool
) -> None:
    """Each move makes a viewpoint follow one of its neighbours: by reversing the stretch between
    them (2-opt), or by carrying a short stretch there (Or-opt). Unless the tour is `timed`, no
    viewpoint is in it twice, and only its length matters."""
    n, cost = len(tour), tour_cost(costs, tour)
    per_second = cost / lap_time(costs, tour)
    for move in range(len(draws)):
        if move % 4096 == 0:  # moves have a direction, so the tour is turned round now and then
            for k in range(n // 2):
                tour[k], tour[n - 1 - k] = tour[n - 1 - k], tour[k]
            cost = tour_cost(costs, tour)
        i, kind = draws[move, 0] % n, draws[move, 2] & 7
        wanted = costs.neighbours[tour[i], draws[move, 1] % costs.neighbours.shape[1]]
        j = 2
        while j < n - 1 and _at(tour, i + j) != wanted:
            j += 1
        # The stretch from i + j to i + last comes next: as it is, or else reversed.
        first, last, reverse = j, j + (kind >> 1), False
        if kind & 1:
            first, last, reverse = (1 if kind < 5 else j - (kind >> 1)), j, True
        if last > n - 2 or (first < 3 and not (first == 1 and reverse)):
            continue
        change = _change(costs, tour, i, first, last, reverse)
        if change > tolerated[move] + (costs.tile_time if timed else 0.0):
            continue
        _rearrange(tour, trial, i, first, last, reverse)
        if timed:
            tried = tour_cost(costs, trial)
            if tried - cost > tolerated[move] * per_second:
                continue
            cost = tried
        for k in range(n):
            tour[k] = trial[k]


@inner_kernel
def _change(costs: Costs, tour: Indices, i: int, first: int, last: int, reverse: bool) -> float:
    """In lap time, if the stretch from i + first to i + last comes right after i."""
    a0, a1, b0, b1 = tour[i - 1], tour[i], _at(tour, i + 1), _at(tour, i + 2)
    s0, s1 = _at(tour, i + first), _at(tour, i + first + 1)
    e0, e1 = _at(tour, i + last - 1), _at(tour, i + last)
    d0, d1 = _at(tour, i + last + 1), _at(tour, i + last + 2)
    old = _link(costs, a0, a1, b0, b1) + _link(costs, e0, e1, d0, d1)
    if first == 1:
        return _link(costs, a0, a1, e1, e0) + _link(costs, s1, s0, d0, d1) - old
    c0, c1 = _at(tour, i + first - 2), _at(tour, i + first - 1)
    old += _link(costs, c0, c1, s0, s1) - _link(costs, c0, c1, d0, d1)
    if first == last:  # the turn at a single point is in both of its links
        old -= _turn(costs, c1, s0, d0) - _turn(costs, a1, s0, b0)
        s1, e0 = b0, a1
    elif reverse:
        s0, s1, e0, e1 = e1, e0, s1, s0
    return _link(costs, a0, a1, s0, s1) + _link(costs, e0, e1, b0, b1) - old


@inner_kernel
def _rearrange(tour: Indices, out: Indices, i: int, first: int, last: int, reverse: bool) -> None:
    length = last - first + 1
    for k in range(len(tour)):
        source = k
        if 1 <= k <= length:
            source = last + 1 - k if reverse else first + k - 1
        elif length < k <= last:
            source = k - length
        out[k] = _at(tour, i + source)
