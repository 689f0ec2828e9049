"""Is `check`'s fleet size right? Each site's lifetimes are scaled until its fleet is just enough by
the estimate, and then cut by a third. The first should keep its lifetimes; the second should not.
"""

from __future__ import annotations

import math
from dataclasses import replace

from benchmarks import sites
from benchmarks.flights import fly
from benchmarks.harness import Options, given, table
from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.mission import Mission
from persistcov_ros.planning.fleet_size import demand, supply

_GIVEN = ("paper-big", "passage", "all-day")
_LOADS = (1.0, 1.5)
_MEASURED = 600.0  # s


def loaded(mission: Mission, load: float) -> Mission:
    """`mission` with lifetimes that, by the estimate, need `load` times its fleet."""
    site, fleet = mission.site, mission.vehicles
    offered = sum(supply(spec, site, mission.altitude) for spec in fleet)
    scale = demand(Grid.of(site), fleet) / offered / load
    zones = tuple(replace(zone, lifetime=zone.lifetime * scale) for zone in site.zones)
    return replace(mission, site=replace(site, zones=zones))


def outcome(mission: Mission, load: float, measured: float) -> str:
    """Measured once every cell has been due, and over a whole battery cycle if there is one."""
    mission = loaded(mission, load)
    warmup = max(zone.lifetime for zone in mission.site.zones)
    cycles = (spec.endurance + spec.turnaround for spec in mission.vehicles)
    duration = warmup + max([measured, *filter(math.isfinite, cycles)])
    figures = fly(mission, duration, warmup, ideal=False).score.figures()
    return f"{100 * figures['expired_share']:.2f} % ({figures['mean_criticality']:.2f})"


def run(options: Options) -> None:
    missions = [*map(given, _GIVEN), sites.generate(sites.REPORTED[1])]
    missions = options.size(missions, [given("paper-small", 1)])
    jobs = [(m, load, options.size(_MEASURED, 10.0)) for m in missions for load in _LOADS]
    results = iter(options.map(outcome, jobs))
    table(
        "Cells expired on average (and mean criticality)",
        ("site", "vehicles", "just enough", "two thirds of that"),
        [(m.name, len(m.vehicles), *(next(results) for _ in _LOADS)) for m in missions],
    )
