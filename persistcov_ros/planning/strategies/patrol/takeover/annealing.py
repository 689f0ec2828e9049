"""Simulated annealing over the vehicles' routes."""

from __future__ import annotations

import math
import random
from collections.abc import Generator, Sequence

import numpy as np

from persistcov_ros.planning.strategies.patrol.design.cells import Indices
from persistcov_ros.planning.strategies.patrol.takeover.evaluation import (
    Demand,
    Network,
    Scratch,
    cost_of,
)

Stretch = tuple[int, int]  # its first knot, and how many more
Route = list[Stretch]  # it begins where the vehicle is

MOST_STRETCHES = 8
_SHORTEST = 4  # knots
_BATCH = 100  # moves between two yields
_HOT, _COLD = 0.4, 0.004  # shares of the cost by which a move may raise it
_LINKED = 6  # knots within which one stretch takes up where another leaves off
_JUMP_COST = 0.02  # of the cost, for each jump, since none is flown quite as foreseen


class Annealing:
    """Improves routes by cutting, moving and exchanging their stretches."""

    def __init__(
        self, network: Network, demand: Demand, loops: np.ndarray, least: Sequence[int], seed: int
    ) -> None:
        """`loops` gives each knot's loop as its first knot and its length. Each vehicle flies at
        `least` so many knots of its first stretch; -1 is for one that is on no loop."""
        self._network, self._demand, self._loops, self._least = network, demand, loops, least
        self._random = random.Random(seed)
        cells, vehicles = len(demand.seen), len(demand.starts)
        (seen, cost, risk, peak), progress = np.empty((4, cells)), np.zeros((vehicles, 3), np.int64)
        self._scratch = Scratch(seen, cost, risk, peak, np.empty(vehicles), progress)
        self._table = np.zeros((vehicles, MOST_STRETCHES + 1, 2), np.int64)
        self._knots = math.ceil(demand.horizon / float(network.steps.mean()))  # in a whole route
        self._wanted: list[int] = []
        sightings = len(demand.cells) * min(self._knots / len(loops), 1.0)
        self._move_ms = 0.03 + 4e-6 * (sightings + cells + self._knots * vehicles**2)

    def run(
        self, routes: list[Route], milliseconds: float, afresh: bool
    ) -> Generator[float, None, list[Route]]:
        """`afresh`, it keeps only where they begin, since good routes may be far from these."""
        if afresh:
            beginnings = zip(routes, self._least, strict=True)
            routes = [[(route[0][0], max(least, 0))] for route, least in beginnings]
        best = cost = self.cost(routes)
        best_routes, batches = routes, math.ceil(milliseconds / self._move_ms / _BATCH)
        for batch in range(batches):
            heat = _HOT * (_COLD / _HOT) ** (batch / batches)
            if batch == 2 * batches // 3:
                routes, cost = best_routes, best
            self._find_wanted(routes)
            for _ in range(_BATCH):
                if other := self._moved([list(route) for route in routes]):
                    new = self.cost(other)
                    if new < cost * (1 + heat * self._random.expovariate(1.0)):
                        routes, cost = other, new
                    if cost < best:
                        best_routes, best = routes, cost
            yield _BATCH * self._move_ms
        return best_routes

    def cost(self, routes: list[Route]) -> float:
        for row, route in zip(self._table, routes, strict=True):
            row[: len(route) + 1] = [*route, (-1, 0)]
        jumps = sum(map(len, routes)) - len(routes)
        cost = cost_of(self._table, self._network, self._demand, self._scratch)
        return (cost + 1e-6) * (1 + _JUMP_COST * jumps)

    def worst(self, routes: list[Route]) -> float:
        """The largest share of its deadline that any cell reaches."""
        self.cost(routes)
        return float(self._scratch.peak.max(initial=0.0))

    def most_at_risk(self, routes: list[Route], count: int) -> Indices:
        """Up to `count` cells that come nearest to their deadlines."""
        self.cost(routes)
        risk = self._scratch.risk
        worst = np.argsort(-risk, kind="stable")[: 4 * count]
        return worst[risk[worst] > 0][:: 1 + int(risk[worst[-1]] > 0) * 3]

    def _find_wanted(self, routes: list[Route]) -> None:
        """Some knots, each drawn by the cost and the risk of the cells that it sees."""
        self.cost(routes)
        demand = self._demand
        shares = (own / (own.sum() + 1e-12) for own in (self._scratch.cost, self._scratch.risk**4))
        sums = np.append(0.0, np.cumsum(np.add(*shares)[demand.cells]))
        weights = np.diff(sums[demand.first]).sum(axis=0)[: len(self._loops)] + 1e-9
        self._wanted = self._random.choices(range(len(weights)), weights.tolist(), k=_BATCH)

    def _along(self, knot: int, knots: int) -> int:
        if knot >= len(self._loops):
            return knot
        first, length = self._loops[knot].tolist()
        return int(first + (knot - first + knots) % length)

    def _moved(self, routes: list[Route]) -> list[Route] | None:
        """`routes` after one move, or None if that would not be valid."""
        draw = self._random
        route = draw.choice(routes)
        k, move = draw.randrange(len(route)), draw.random()
        (start, knots), by = route[k], round(draw.gauss(0, draw.choice((2, 6, 20))))
        if move < 0.25:
            self._insert(route, k)
        elif move < 0.45:
            self._move_end(routes, route, k, by)
        elif move < 0.55:
            route[k] = start, knots + by
        elif move < 0.7 and k:
            route[k] = self._along(start, by), knots - by * draw.getrandbits(1)
        elif move < 0.9 and k:
            taken = route.pop(k)
            if k < len(route) and draw.random() < 0.3:  # and the stretches either side are joined
                route[k - 1] = route[k - 1][0], route[k - 1][1] + route.pop(k)[1]
            if draw.random() < 0.6:
                other = draw.choice(routes)
                other.insert(draw.randint(1, len(other)), taken)
        elif (other := draw.choice(routes)) is not route:
            j = draw.randrange(len(other))
            route[k + 1 :], other[j + 1 :] = other[j + 1 :], route[k + 1 :]
        else:
            return None
        return routes if all(map(self._repair, routes, self._least)) else None

    def _insert(self, route: Route, k: int) -> None:
        """Cut a stretch, go to ground that is wanted, and perhaps come back."""
        draw, (start, knots) = self._random, route[k]
        knots = self._knots // 2 if k == len(route) - 1 else knots
        cut = min(draw.randint(0, knots), draw.randint(0, knots)) if draw.random() < 0.7 else knots
        lead = round(draw.expovariate(1 / 12))
        new = self._along(draw.choice(self._wanted), -lead), lead + round(draw.expovariate(1 / 30))
        rest = [(self._along(start, cut), knots - cut)] if cut < knots else []
        returns = start < len(self._loops) and draw.random() < 0.6
        route[k : k + 1] = [(start, cut), new, *rest * returns]
        if draw.random() < 0.2:
            del route[k + 2 :]

    def _move_end(self, routes: list[Route], route: Route, k: int, by: int) -> None:
        """Stretches that take up where it leaves off move with it."""
        start, knots = route[k]
        route[k], end = (start, knots + by), self._along(start, knots)
        for other in routes:
            for j, (own, count) in enumerate(other):
                if j and abs(own - end) <= _LINKED and (other is not route or j != k):
                    other[j] = self._along(own, by), count - by

    @staticmethod
    def _repair(route: Route, least: int) -> bool:
        route[0] = route[0][0], 0 if least < 0 else max(route[0][1], least)
        route[1:] = [(start, max(knots, _SHORTEST)) for start, knots in route[1:]]
        return len(route) <= MOST_STRETCHES
