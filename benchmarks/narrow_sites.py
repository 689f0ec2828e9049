"""Flies generated sites with no room to pass: `python -m benchmarks.narrow_sites`.

Batteries end in turn or all at once, and in some flights the fleet is held. Every vehicle must land
on its own pad, on plans alone.
"""

from __future__ import annotations

import argparse
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from benchmarks.campaign.trial import Trial
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.homing.battery import RESERVE
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.mission import PLANNERS, Mission, PlannerSettings
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.site import Area, Point, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec

Ground = tuple[shapely.Geometry, shapely.Geometry, list[Point]]  # airspace, zone, pads
_ON_PAD = 3.0  # m


def _lane(rng: random.Random, start: Point, length: float, bends: int = 0) -> shapely.LineString:
    points, course = [complex(*start)], 1 + 0j
    for _ in range(bends + 1):
        points.append(points[-1] + course * length / (bends + 1))
        course = np.exp(1j * rng.uniform(-1.2, 1.2))
    return shapely.LineString([(point.real, point.imag) for point in points])


def _widened(rng: random.Random, line: shapely.Geometry) -> shapely.Geometry:
    return line.buffer(rng.uniform(6.5, 11.0), cap_style="square", join_style="mitre")


def _row(start: Point, spacing: float, count: int) -> list[Point]:
    return [(start[0] + k * spacing, start[1]) for k in range(count)]


def _on(line: shapely.LineString, distances: list[float]) -> list[Point]:
    return [(point.x, point.y) for point in map(line.interpolate, distances)]


def dead_end(rng: random.Random, count: int) -> Ground:
    """A long lane off a yard with the pads."""
    lane = _widened(rng, _lane(rng, (0.0, 0.0), rng.uniform(350, 650), rng.randrange(3)))
    yard = shapely.box(-20.0 * count - 10, -rng.uniform(35, 50), 5.0, 10.0)
    return lane | yard, lane, _row((-20.0 * count + 5, -25.0), rng.uniform(16, 20), count)


def corridor(rng: random.Random, count: int) -> Ground:
    """Two fields joined by a lane, with pads in both."""
    line = _lane(rng, (0.0, 0.0), rng.uniform(100, 300), rng.randrange(2))
    x, y = line.coords[-1]
    fields = shapely.box(-120, -60, 0, 60) | shapely.box(x, y - 60, x + 120, y + 60)
    west = rng.randint(1, count)
    pads = _row((-105.0, -40.0), 18.0, west) + _row((x + 20, y + 40), 18.0, count - west)
    return fields | _widened(rng, line), fields.buffer(-8.0), pads


def strip(rng: random.Random, count: int) -> Ground:
    """No passing place at all: the pads are in the strip too."""
    line = _lane(rng, (0.0, 0.0), rng.uniform(350, 550), rng.randrange(2))
    first, spacing = rng.choice([5.0, 100.0]), rng.uniform(18, 40)
    air = _widened(rng, line)
    return air, air, _on(line, [first + k * spacing for k in range(count)])


def pads_in_lane(rng: random.Random, count: int) -> Ground:
    """A field, reached from pads that lie along a dead end."""
    spacing = rng.uniform(16, 25)
    line = _lane(rng, (0.0, 0.0), spacing * count + rng.uniform(30, 120))
    field = shapely.box(line.length, -70, line.length + 150, 70)
    air = field | _widened(rng, line)
    return air, air, _on(line, [k * spacing for k in range(count)])


def comb(rng: random.Random, count: int) -> Ground:
    """A lane with side lanes, off a yard."""
    air, _, pads = dead_end(random.Random(0), count)
    lines = [shapely.LineString([(0, 0), (260, 0)])]
    for x in (70, 150, 230):
        lines.append(shapely.LineString([(x, 0), (x, rng.choice([-1, 1]) * rng.uniform(50, 130))]))
    lanes = _widened(rng, shapely.union_all(lines))
    return lanes | (air & shapely.box(-1e3, -1e3, 5.0, 1e3)), lanes, pads


def tight_pads(rng: random.Random, count: int) -> Ground:
    """A small field, with the pads as close as they may be in one corner."""
    field, spacing = shapely.box(0, 0, rng.uniform(90, 140), 90), rng.uniform(14.0, 16.0)
    pads = [(5.0 + spacing * (k % 3), 5.0 + spacing * (k // 3)) for k in range(count)]
    return field, field, pads


KINDS: dict[str, Callable[[random.Random, int], Ground]] = {
    kind.__name__: kind for kind in (dead_end, corridor, strip, pads_in_lane, comb, tight_pads)
}


def narrow_mission(kind: str, seed: int, planner: str) -> Mission:
    rng = random.Random(f"{kind} {seed}")
    air, zone, pads = KINDS[kind](rng, rng.randint(3, 6 if kind == "tight_pads" else 5))
    site = Site(rng.choice([2.0, 3.0, 4.0]), air, (Area("zone", zone, 300.0),))
    fleet = []
    for k, pad in enumerate(pads):
        limits = Limits(
            rng.choice([5.0, 6.0, 6.0, 8.0]), 2.0, math.radians(rng.choice([30, 45, 90]))
        )
        battery = rng.uniform(480, 720)
        battery, turnaround = (600.0, math.inf) if seed % 4 == 3 else (battery, 60.0)
        fleet.append(
            VehicleSpec(f"uav{k + 1}", pad, limits, 15.0, endurance=battery, turnaround=turnaround)
        )
    return Mission(
        kind, Origin(47.4, 8.5), 20.0, 10.0, site, tuple(fleet), (), PlannerSettings(planner)
    )


@dataclass
class Outcome:
    """What one flight showed."""

    landings: int = 0
    failures: list[str] = field(default_factory=list)
    least_spare: float = math.inf  # s by which a landing came before the battery's reserve
    criticality: float = math.nan  # the mean


def fly(mission: Mission, seed: int, seconds: float, hold_at: float = math.inf) -> Outcome:
    """Cover for `seconds`, and then land the fleet."""
    trial, outcome = Trial(mission, seed, ideal=True), Outcome()
    pads = {spec.name: spec.home for spec in mission.vehicles}
    usable = {spec.name: (1 - RESERVE) * spec.endurance for spec in mission.vehicles}
    aloft: dict[str, float] = {}  # since when
    while not trial.world.manager.finished and trial.t < seconds + 600 and not outcome.failures:
        if round(trial.t) == round(min(hold_at, 1e9)):
            trial.request(Direct(Action.HOLD))
        if round(trial.t) == round(seconds):
            outcome.criticality = float(np.mean(trial.score().first_map.criticality))
            trial.request(Direct(Action.LAND_ALL))
        for status in trial.run(1.0).status.vehicles:
            state, when = status.state, f"at {trial.t:.0f} s"
            if state.phase is Phase.CLIMBING:
                aloft.setdefault(state.name, trial.t)
            elif state.phase is Phase.RETURNING:
                outcome.failures.append(f"{state.name} gave up on its plans {when}")
            elif state.phase.grounded and state.name in aloft:
                spare = usable[state.name] - (trial.t - aloft.pop(state.name))
                outcome.least_spare = min(outcome.least_spare, spare)
                outcome.landings += 1
                if math.dist(state.position[:2], pads[state.name]) > _ON_PAD:
                    outcome.failures.append(f"{state.name} landed off its pad {when}")
    if not (outcome.failures or trial.world.manager.finished):
        outcome.failures += [f"{name} never landed" for name in sorted(aloft)]
    outcome.failures += map(str, trial.breaches())
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    seeds = parser.parse_args().seeds
    print("| site | flights | landings | least spare time, s | failed |\n" + "| --- " * 5 + "|")
    failures = []
    for kind in KINDS:
        flights = []
        for seed in range(seeds):
            mission = narrow_mission(kind, seed, PLANNERS[seed % len(PLANNERS)])
            flights.append(fly(mission, seed, 800.0, 200.0 if seed % 5 == 4 else math.inf))
            failures += [f"{kind} {seed}: {failure}" for failure in flights[-1].failures]
        landings, failed = sum(f.landings for f in flights), sum(bool(f.failures) for f in flights)
        least = min(flight.least_spare for flight in flights)
        print(f"| {kind.replace('_', ' ')} | {seeds} | {landings} | {least:.0f} | {failed} |")
    print(*failures, sep="\n")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
