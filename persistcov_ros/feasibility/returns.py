"""Shares out levels and starting times, so that the autopilots' own Returns stay apart.

Each vehicle cruises at a level of its own. After a lost link the highest starts first, so nobody
cruises through another's climb. Lower vehicles climb more slowly, so that all level off together
if another fail-safe starts their Returns at one instant. A fleet with too few levels uses each
level again in a later wave.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import shapely

from persistcov_ros.feasibility.levels import (
    ABOVE,
    BELOW,
    RETURNS_UNDER_CEILING,
    Levels,
    TerrainLevels,
)
from persistcov_ros.feasibility.return_way import area_behind
from persistcov_ros.model.homing.autopilot_return import (
    DESCENT_SPEED,
    FIRST_DELAY,
    FULL_CLIMB_SPEED,
    LONGEST_DELAY,
    PAD_WAIT,
    ReturnProfile,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.terrain.surface import surface_of

STAGGER = 5.0  # s between the starts of neighbouring levels

_UNDER_CEILING = 2.0 * HEIGHT_ERROR  # m, for the overshoot of a climb too
_MOST_LEVELS = 12  # the descent from a higher one would cost every sortie too much
_SPARE_LEVELS = 2  # above the fleet's, for vehicles that join in flight
_SLOWEST_CLIMB = 0.5  # m/s, the least that PX4 can be set to
_CRUISE_RANGE = 3.0, 12.0  # m/s, that PX4 can be set to
_CLIMB_SHARE = 0.25  # of the endurance, for the climb to a level and the descent from it
_DELAY_SHARE = 0.2  # of the endurance, for waiting until a later wave
_DETOUR = 1.3  # of the longest way home over the straight line


class Waves(NamedTuple):
    """How a fleet takes turns on its Return levels."""

    levels: int  # in one wave
    number: int
    period: float  # s between waves
    needed: float  # s that one wave takes to clear the levels


def cruise_speed(spec: VehicleSpec) -> float:
    """The speed that the pre-flight sets for its Return."""
    return min(max(spec.limits.max_speed, _CRUISE_RANGE[0]), _CRUISE_RANGE[1])


def level_step(mission: Mission) -> float:
    return mission.separation + 2.0 * HEIGHT_ERROR


def levels_under_ceiling(mission: Mission) -> float:
    """How many levels fit between the coverage height and the ceiling; inf without a ceiling."""
    room = (mission.ceiling - _under_ceiling(mission) - mission.altitude) / level_step(mission)
    return max(math.floor(room + 1e-9), 0) if math.isfinite(room) else math.inf


def ceiling_for(mission: Mission, vehicles: int) -> float:
    """The least that gives each a level of its own, as far as the fleet has levels at all."""
    levels = min(vehicles, _MOST_LEVELS)
    return mission.altitude + levels * level_step(mission) + _under_ceiling(mission)


def levels_of(mission: Mission) -> Levels:
    """Over terrain they take a moment to work out, so all in one process share them."""
    if (surface := surface_of(mission)) is None:
        return Levels(mission.altitude)
    reach = mission.separation + max(spec.tolerance for spec in mission.vehicles)
    shared = waves(mission).levels
    spare = _spare_levels(mission, shared)
    return _terrain_levels(surface, level_step(mission), reach, shared, spare)


_terrain_levels = lru_cache(maxsize=2)(TerrainLevels)


def return_profiles(mission: Mission, joined: int = 0) -> list[ReturnProfile]:
    """For the mission's vehicles in order, and then for `joined` more that are added in flight."""
    turns, fleet = waves(mission), len(mission.vehicles)
    spares = min(_spare_levels(mission, turns.levels), joined)
    slots = [divmod(rank, turns.levels) for rank in _ranks(mission, turns.levels)]
    slots += [(0, turns.levels + k) for k in range(spares)]
    slots += [divmod(fleet + k, turns.levels) for k in range(joined - spares)]
    longest, profiles = _longest_delay(mission, turns.levels), []
    for wave, rank in slots:
        delay = FIRST_DELAY + STAGGER * (turns.levels - 1 - rank) + wave * turns.period
        climb = (rank + 1) * max(FULL_CLIMB_SPEED / turns.levels, _SLOWEST_CLIMB)
        level = mission.altitude + (rank + 1) * level_step(mission)
        if not (fits := levels_under_ceiling(mission) > 0):
            level = max(mission.ceiling - _UNDER_CEILING, mission.altitude)
        delay, climb = float(round(min(delay, longest))), round(min(climb, FULL_CLIMB_SPEED), 2)
        profiles.append(ReturnProfile(round(level, 1), delay, climb, fits, wave))
    return profiles


def waves(mission: Mission) -> Waves:
    fleet = mission.vehicles
    levels = max(min(_usable_levels(mission), len(fleet)), 1)
    number = max(math.ceil(len(fleet) / levels), 1)
    pads = shapely.points([spec.home for spec in fleet] or [(0.0, 0.0)])
    reach = shapely.hausdorff_distance(pads, mission.site.boundary.convex_hull).max()
    cruise = _DETOUR * reach / min(map(cruise_speed, fleet), default=_CRUISE_RANGE[0])
    needed = cruise + PAD_WAIT + levels * max(level_step(mission) / DESCENT_SPEED, STAGGER)
    room = _longest_delay(mission, levels) - FIRST_DELAY - STAGGER * (levels - 1)
    return Waves(levels, number, min(needed, room / max(number - 1, 1)), needed)


def area_behind_pads(mission: Mission, spec: VehicleSpec, higher: Iterable[VehicleSpec]) -> float:
    """From how much air its Return has no way round the pads of the `higher` vehicles."""
    pads = tuple(sorted(other.home for other in higher))
    return area_behind(mission.site, spec.home, pads, mission.separation, spec.tolerance)


def _under_ceiling(mission: Mission) -> float:
    return RETURNS_UNDER_CEILING + BELOW if mission.terrain else _UNDER_CEILING


def _spare_levels(mission: Mission, shared: int) -> int:
    """Over terrain the fleet's own levels are thicker, and may use up the room for more."""
    spare = float(min(_usable_levels(mission) - shared, _SPARE_LEVELS))
    if mission.terrain:
        room = mission.ceiling - _under_ceiling(mission) - mission.altitude
        spare = min(spare, max(room / (level_step(mission) + ABOVE + BELOW) - shared, 0.0))
    return int(spare)


def _endurance(mission: Mission) -> float:
    return min((spec.endurance for spec in mission.vehicles), default=math.inf)


def _usable_levels(mission: Mission) -> int:
    seconds_a_level = level_step(mission) * (1.0 / FULL_CLIMB_SPEED + 1.0 / DESCENT_SPEED)
    affordable = _CLIMB_SHARE * _endurance(mission) / seconds_a_level
    return max(int(min(levels_under_ceiling(mission), affordable, _MOST_LEVELS)), 1)


def _longest_delay(mission: Mission, levels: int) -> float:
    first_wave = FIRST_DELAY + STAGGER * (levels - 1)
    return min(first_wave + _DELAY_SHARE * _endurance(mission), LONGEST_DELAY)


def _ranks(mission: Mission, levels: int) -> list[int]:
    """A way home must avoid the pads of the higher vehicles of its wave. So each level, from the
    lowest, goes to the outermost vehicle that can avoid all those that are left."""
    fleet = mission.vehicles
    pads = [complex(*spec.home) for spec in fleet]
    centre = sum(pads) / max(len(pads), 1)
    outermost_first = sorted(range(len(pads)), key=lambda k: -round(abs(pads[k] - centre), 3))
    ranks = [0] * len(pads)
    left: list[int] = []

    def behind(k: int) -> float:
        return area_behind_pads(mission, fleet[k], (fleet[j] for j in left if j != k))

    for rank in range(len(pads)):
        left = left or outermost_first[rank : rank + levels]
        free = next((k for k in left if not behind(k)), None)
        lowest = min(left, key=behind) if free is None else free
        ranks[lowest] = rank
        left.remove(lowest)
    return ranks
