"""Closed trajectories that like vehicles fly one behind another."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.strategies.patrol.design.cells import Points
from persistcov_ros.planning.terrain.surface import Surface

_LOST_IN_CONFLICT = 1.5  # s for each knot


@dataclass(frozen=True, eq=False)
class Circuit:
    """One or more loops of equal length, with vehicles evenly spaced round each.

    A loop is a uniform quadratic B-spline. Its knots lie half-way between its control points, and
    acceleration is constant from one to the next. So the limits on speed and acceleration are
    bounds on first and second differences, and two equal control points are a stop.
    """

    points: Points  # [loop, control point]
    step: float  # s between knots
    spec: VehicleSpec  # whose limits, sensor and tolerance it was made for
    vehicles: int
    strain: float = 0.0  # the worst criticality that its tour allows, for each second of period
    conflicts: int = 0  # knots at which a vehicle is too near another
    obstructed: int = 0  # legs that have a wall in their way
    breaches: int = 0  # coasts that come too near a wall, so that the vehicle must slow down
    lost: float = 0.0  # s by which a rehearsal of all its loops ran late
    rounds: int = 1  # over the same ground in one period
    surface: Surface | None = None  # where that takes vehicles off station in places

    @cached_property
    def on_station(self) -> NDArray[np.bool_]:
        """Whether each leg of the `track` sees the ground."""
        if self.surface is None:
            return np.ones(self.points.shape, bool)
        at_knots = self.surface.is_on_station(self.track.real, self.track.imag)
        return at_knots & np.roll(at_knots, -1, 1)

    @property
    def headway(self) -> int:
        """Knots from one vehicle to the next, after which the whole pattern repeats."""
        return self.points.size // self.vehicles

    @property
    def period(self) -> float:
        return self.headway * self.step

    @property
    def stretch(self) -> float:
        """The share of its lifetime for which its most pressed viewpoint waits."""
        return self.strain * self.period

    @property
    def slowing(self) -> float:
        """How many times longer than its period it takes. All its vehicles wait for one that
        is held up, and in each period one or another comes by every place where that happens."""
        return 1 + (_LOST_IN_CONFLICT * self.conflicts + self.lost) / self.period

    @cached_property
    def is_hover(self) -> bool:
        """Whether all its cells are in view from one place, or nearly so."""
        return bool(np.abs(self.points - self.points[0, 0]).max() < 4.0)

    @cached_property
    def track(self) -> Points:
        """The point of the curve that is nearest each control point."""
        return (np.roll(self.points, 1, 1) + 6 * self.points + np.roll(self.points, -1, 1)) / 8

    @property
    def closed_tracks(self) -> Points:
        return np.hstack([self.track, self.track[:, :1]])

    def repeated(self, rounds: int, aside: float) -> Circuit:
        """Several rounds of a single loop as one period, each moved `aside` metres a different
        way. What one round misses between its passes, the next then sees."""
        loops = math.gcd(rounds, self.vehicles)
        shifts = aside * np.exp(1j * (0.8 + 2 * math.pi * np.arange(rounds) / rounds))
        points = [
            np.roll(np.concatenate([self.points[0] + s for s in own]), -k * self.headway)
            for k, own in enumerate(shifts.reshape(loops, -1))
        ]
        return replace(self, points=np.array(points), strain=self.strain / rounds, rounds=rounds)
