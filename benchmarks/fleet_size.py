"""Is `check`'s fleet size right? The fleet that it names must keep every lifetime, and one that is
smaller by more than a fifth, and by more than one vehicle, should not.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from benchmarks import sites
from benchmarks.followers import follow
from benchmarks.harness import Options, table
from persistcov_ros.feasibility.fleet_size import size_fleet
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.partition import reachable_ground
from persistcov_ros.planning.strategies.patrol.design.search import kinds_of

_SEEDS = range(400, 430)  # none was flown in tuning
_PADS = 12
_HASTE = (1.0, 0.7, 0.5)  # of the generated lifetimes, in turn
_WARMUP, _DURATION = 1200.0, 2400.0  # s


def site(seed: int) -> Mission:
    mission, haste = sites.generate(seed, _PADS), _HASTE[seed % len(_HASTE)]
    zones = tuple(replace(zone, lifetime=haste * zone.lifetime) for zone in mission.site.zones)
    return _less_unreachable(replace(mission, site=replace(mission.site, zones=zones)))


def _less_unreachable(mission: Mission) -> Mission:
    """As `check` advises. Two buildings can leave a crack that no fleet sees into."""
    planning_map = PlanningMap(mission.site)
    grid, fleet = planning_map.grid, kinds_of(mission.vehicles, planning_map)
    unseen = reachable_ground(planning_map, fleet)[0].under(grid.layout) < 0
    cracks = tuple(
        Area(f"crack-{cell}", shapely.Point(grid.layout.centre(cell)).buffer(0.5))
        for cell in np.flatnonzero(unseen & grid.priority.ravel())
    )
    return replace(mission, site=replace(mission.site, no_coverage=cracks))


def outcome(seed: int, warmup: float, duration: float) -> list[object]:
    mission = site(seed)

    def first(count: int) -> Mission:
        return replace(mission, vehicles=mission.vehicles[:count])

    def worst(count: int) -> str:
        figures = follow(first(count), duration, warmup).score.figures(True)
        return f"{figures['worst_criticality']:.2f}{' '.join(['', *figures['broken']])}"

    needed = size_fleet(mission, judge_own=False).needed
    too_few = min(needed - 2, math.ceil(needed / 1.2) - 1)
    smaller = [too_few, worst(too_few)] if too_few > 0 else ["", ""]
    return [mission.name, needed, worst(needed), *smaller]


def run(options: Options) -> None:
    times = options.size((_WARMUP, _DURATION), (0.0, 10.0))
    rows = options.map(outcome, [(seed, *times) for seed in options.size(_SEEDS, _SEEDS[1:2])])
    table("Worst criticality", ("site", "needed", "with them", "too few", "with those"), rows)
