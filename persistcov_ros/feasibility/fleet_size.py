"""How many vehicles the lifetimes need: the fewest for which a patrol that keeps them is found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from scipy.ndimage import maximum_filter

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.feasibility.promise import Promise, promise_of, worst_from_cold
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Site
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.patrol import SHARE
from persistcov_ros.planning.strategies.patrol.rotation import always_on_station, share_on_station
from persistcov_ros.planning.terrain.surface import surface_of

MOST = 100_000
USUAL_EFFICIENCY = 0.68  # of a vehicle's swath that a patrol uses for cells that are due
_BEST_EFFICIENCY = 0.95  # no fleet that would need more is tried
_MOST_TRIED = 150  # vehicles; beyond that the number is estimated from the area
_MOST_TRIALS = 7
_MANY_SHAPES = 500


@dataclass(frozen=True, eq=False)
class FleetSize:
    """Whether a mission's fleet keeps every lifetime, and how many vehicles would."""

    needed: int
    is_proven: bool  # a patrol for `needed` was found; otherwise the number is an estimate
    promise: Promise | None  # of the mission's own fleet, if it has a patrol
    from_cold: float  # the worst criticality in that patrol's first lap; NaN if not worked out

    @property
    def is_enough(self) -> bool:
        return self.promise is not None and self.promise.is_kept

    @property
    def is_in_doubt(self) -> bool:
        return self.promise is not None and self.promise.is_cramped


UNSIZED = FleetSize(MOST, False, None, math.nan)


def size_fleet(mission: Mission, judge_own: bool = True) -> FleetSize:
    """A fleet of any size is the first so many of the mission's vehicles, repeated as need be.
    Without `judge_own`, no patrol is sought for the mission's own fleet."""
    site, fleet, have = mission.site, mission.vehicles, len(mission.vehicles)
    grid = Grid.of(site)
    guess = estimate(site, fleet, mission.altitude, grid)
    least = estimate(site, fleet, mission.altitude, grid, _BEST_EFFICIENCY)
    if (guess > _MOST_TRIED and least > 3 * have) or (least > have and is_intricate(site)):
        return FleetSize(guess, False, None, math.nan)
    planning_map = PlanningMap(site, surface_of(mission))
    if not judge_own:
        needed = _fewest(mission, planning_map, guess, least - 1, MOST)
        return FleetSize(needed or guess, needed is not None, None, math.nan)
    promise = promise_of(mission, planning_map, fleet, is_trial=False)
    kept = promise is not None and promise.is_kept
    guess = max(guess, _in_proportion(have, promise))
    fails, keeps = (min(least, have) - 1, have) if kept else (max(least - 1, have), MOST)
    needed = _fewest(mission, planning_map, guess, fails, keeps)
    from_cold = math.nan
    if promise and kept and not promise.outlined:
        from_cold = worst_from_cold(mission, planning_map, promise.patrol)
    return FleetSize(needed or max(guess, have + 1), needed is not None, promise, from_cold)


def _in_proportion(count: int, promise: Promise | None) -> int:
    """The vehicles needed, at least, if gaps shrink in proportion to their number."""
    if promise is None or math.isinf(promise.worst):
        return 0
    return math.floor(0.9 * count * min(promise.worst, 3.0) / SHARE)


def is_intricate(site: Site) -> bool:
    """Whether it has so many shapes that the search for its patrols takes minutes."""
    return len(site.zones) + len(site.keep_out) > _MANY_SHAPES


def _fewest(
    mission: Mission, planning_map: PlanningMap, guess: int, fails: int, keeps: int
) -> int | None:
    """Search between a size that `fails` and one that `keeps`, to within a tenth."""
    count, stride = guess, 1 + guess // 10
    tried: dict[int, bool] = {}  # by the number on station, which several sizes may share
    while keeps - fails > 1 + keeps // 10 or keeps == MOST:
        count = min(max(count, fails + 1), keeps - 1)
        fleet = list(islice(cycle(mission.vehicles), count))
        aloft = len(always_on_station(fleet, mission.site, mission.altitude))
        promise = None
        if aloft not in tried:
            if len(tried) == _MOST_TRIALS or count > _MOST_TRIED:
                break
            promise = promise_of(mission, planning_map, fleet, is_trial=True)
            tried[aloft] = promise is not None and promise.is_kept
        elif count > _MOST_TRIED:
            break
        if tried[aloft]:
            keeps, count = count, count - stride
        else:
            fails, count = (
                count,
                max(count + stride, min(_in_proportion(count, promise), 2 * count)),
            )
            stride += len(tried) > 1 and keeps == MOST
        if keeps < MOST and not fails < count < keeps:
            count = (fails + keeps) // 2
    return keeps if keeps < MOST else None


def estimate(
    site: Site,
    fleet: Sequence[VehicleSpec],
    altitude: float,
    grid: Grid | None = None,
    efficiency: float = USUAL_EFFICIENCY,
) -> int:
    """The vehicles whose swaths, used to this `efficiency`, match the area that falls due."""
    wanted, shares = (
        _demand(grid or Grid.of(site), fleet),
        [share_on_station(v, site, altitude) for v in fleet],
    )
    sweeps = [(2 * v.sensor_radius + site.cell_size) * v.limits.max_speed for v in fleet]
    count, swept, present = 0, 0.0, 0.0
    turns = cycle(zip(sweeps, shares, strict=True))
    # However small the site, somebody must be over it while another's battery is changed.
    while (swept < wanted or present < 1) and count < MOST:
        sweep, share = next(turns)
        count, swept, present = count + 1, swept + efficiency * sweep * share, present + share
    return count


def _demand(grid: Grid, fleet: Sequence[VehicleSpec]) -> float:
    """Square metres a second. A pass along an edge or a thin zone wastes part of its swath."""
    rate = np.reciprocal(grid.lifetime, dtype=np.float32)
    width = 1 + round(sum(spec.sensor_radius for spec in fleet) / len(fleet) / grid.layout.size / 2)
    return float(maximum_filter(rate, width).sum(dtype=np.float64)) * grid.layout.size**2
