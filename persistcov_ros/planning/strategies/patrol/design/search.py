"""The search for a fleet's patrol: split the site, tour each part, descend, and repair.

It is a generator of small pieces of work, so that a planner can do it between cycles. Each piece
yields a rough count of its milliseconds, which depends on sizes alone and never on a clock.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from functools import cache

import numpy as np

from persistcov_ros.model.homing.battery import takes_turns
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.designer import Designer
from persistcov_ros.planning.strategies.patrol.design.division import (
    MOST_TILES_A_VEHICLE,
    Cuts,
    Division,
)
from persistcov_ros.planning.strategies.patrol.design.partition import (
    Fleet,
)
from persistcov_ros.planning.strategies.patrol.design.patrol import (
    HOPELESS,
    Draft,
    Fallback,
    Patrol,
)

Step = float | Draft | Patrol | Fallback

# The spacing of each further attempt's passes, in swaths, and its cuts if they are new.
_ATTEMPTS = (1.0, None), (1.0, Cuts.MODELLED), (1.0, Cuts.CONTRARY), (1.1, None)


def kinds_of(fleet: Sequence[VehicleSpec], planning_map: PlanningMap) -> Fleet:
    """All that a patrol depends on: vehicles without their names, and one home for each separate
    airspace. Those with no room to fly are left out."""
    kinds = []
    for spec in fleet:
        if territory := planning_map.territory(spec, spec.home):
            home = planning_map.grid.layout.centre(territory.first_cell)
            kind = VehicleSpec("", home, spec.limits, spec.sensor_radius, spec.tolerance)
            if takes_turns(spec):  # for how long makes no difference to a patrol
                kind = replace(kind, endurance=1.0, turnaround=1.0)
            kinds.append(replace(kind, camera=spec.camera))
    return tuple(sorted(kinds, key=_rank_of))


@cache
def _rank_of(kind: VehicleSpec) -> tuple[object, ...]:
    limits, camera = astuple(kind.limits), astuple(kind.camera)
    return kind.sensor_radius, limits, kind.tolerance, camera, kind.endurance


def search(planning_map: PlanningMap, fleet: Fleet, separation: float) -> Iterator[Step]:
    """Yields a first patrol, and after several times the work perhaps better ones. It yields none
    if there is nothing to see, or far too much. `fleet` is from `kinds_of`."""
    if _is_hopeless(planning_map, fleet):
        return
    designer = Designer(planning_map, fleet, separation, thorough=True)
    division = Division(designer)
    if not (parts := (yield from division.rough_parts())):
        return
    first_rough = parts
    yield Draft(max(part.circuit.stretch for part in parts))
    parts = yield from designer.descended(parts)
    best = first = yield from designer.patrol_of(parts, rehearsed=True)
    yield first
    # A fleet in flight can nearly always change to the same tours refined, and often to no other.
    # So they are offered even if a better patrol has been. They come first if it is urgent, or if
    # new tours would be no looser, and so seldom better.
    first_parts = parts
    at_once = not (first.is_kept and any(map(designer.has_time_for_two_rounds, parts)))
    if at_once and _is_gain(option := (yield from designer.refined(first, parts, 0.0)), first):
        yield (best := option)
    offered = best
    for spacing, cuts in _ATTEMPTS:
        if cuts is Cuts.MODELLED and best.is_kept:
            continue
        others = (yield from division.rough_parts(cuts)) if cuts else parts
        if cuts and best.is_kept and not division.is_promising(others, first_rough):
            continue
        option = (yield from designer.patrol_of(others)) if cuts else best
        option = yield from designer.refined(option, others, spacing)
        if option.is_better_than(best):
            best, parts = option, others
        if _is_gain(best, offered):
            yield (offered := best)
        if min(best.stretch, best.worst) > HOPELESS:
            return
    if not at_once:
        yield Fallback(first)
        option = yield from designer.refined(first, first_parts, 0.0)
        if _is_gain(option, first):
            yield option


def _is_hopeless(planning_map: PlanningMap, fleet: Fleet) -> bool:
    """Whether a lap would take hours. This is quick to tell, even on a very large map."""
    grid, swaths = planning_map.grid, sum((2 * spec.sensor_radius) ** 2 for spec in fleet)
    area = np.count_nonzero(grid.priority) * grid.layout.size**2
    return bool(area > 3 * MOST_TILES_A_VEHICLE * swaths)


def _is_gain(one: Patrol, other: Patrol) -> bool:
    """Whether `one` is enough of an improvement to be worth a change."""
    is_fresher = one.mean_criticality < 0.99 * other.mean_criticality
    is_surer = one.worst < 0.95 * other.worst or one.is_kept > other.is_kept
    return one.is_better_than(other) and (is_fresher or is_surer)


def outline(planning_map: PlanningMap, fleet: Fleet, separation: float) -> Iterator[Step]:
    """As `search`, in a tenth of the time: its patrol is the tours alone, with corners rounded."""
    designer = Designer(planning_map, fleet, separation, thorough=False)
    if parts := (yield from Division(designer).rough_parts()):
        yield (yield from designer.patrol_of(parts))
