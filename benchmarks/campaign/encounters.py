"""Seeded encounters with crewed aircraft: `python -m benchmarks.campaign.encounters`."""

from __future__ import annotations

import argparse
import cmath
import math
import random
import sys
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from support import scorer

from benchmarks.campaign.hills import on_hills
from benchmarks.campaign.scenario import arena
from benchmarks.campaign.trial import Trial
from persistcov_ros.model.link import Vector
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.mission import PLANNERS, Mission, Wind
from persistcov_ros.model.surroundings.aircraft import Shelter, TrafficSettings
from persistcov_ros.sim.bus import Network

KINDS = ("straight", "turning", "turning", "descending", "far", "high")
_APPROACH, _DEPARTURE = 120.0, 40.0  # s before and after it is nearest
_RESUMES_WITHIN = 150.0  # s after that
_FAR, _HIGH = 1000.0, 300.0  # m from the boundary, and above the fleet


@dataclass(frozen=True)
class TurningFlight:
    """Straight, one steady turn, and straight on through `nearest`; level once it has descended."""

    name: str
    nearest: Vector
    velocity: complex  # after the turn
    turn: float = 0.0  # rad
    turn_rate: float = 1.0  # rad/s
    rolls_out: float = 0.0  # s before it is at `nearest`
    sink: float = 0.0  # m/s
    duration: float = _APPROACH + _DEPARTURE

    def position(self, elapsed: float) -> Vector:
        before = _APPROACH - elapsed
        turning = min(max(before - self.rolls_out, 0.0), abs(self.turn) / self.turn_rate)
        rate = math.copysign(self.turn_rate, self.turn)
        heading = cmath.exp(-1j * rate * turning)
        last = min(before, self.rolls_out)
        back = last + (1.0 - heading) / (1j * rate) + heading * (before - last - turning)
        at = complex(*self.nearest[:2]) - self.velocity * back
        return at.real, at.imag, self.nearest[2] + self.sink * max(before, 0.0)


@dataclass(frozen=True)
class Outcome:
    """What one encounter did to the fleet."""

    seed: int
    kind: str
    broken: list[str]
    gave_way: bool
    landed: bool
    resumed: bool


def draw_mission(rng: random.Random, seed: int) -> Mission:
    mission = replace(
        arena(rng.choice([2, 2, 3]), rng.choices(PLANNERS, [0.15, 0.1, 0.75])[0]),
        altitude=rng.choice([30.0, 40.0, 60.0]),
        traffic=TrafficSettings(rng.choice([10.0, 15.0])),
        wind=rng.choice([Wind(), Wind(3.0, -2.0, 0.5)]),
    )
    return on_hills(mission, rng) if seed % 7 == 6 else mission


def draw_flight(rng: random.Random, kind: str, mission: Mission) -> TurningFlight:
    boundary = mission.site.boundary
    course = cmath.rect(1.0, rng.uniform(0.0, math.tau))
    aside, up = rng.uniform(-150.0, 150.0), rng.uniform(20.0, mission.altitude + 60.0)
    shape: dict[str, float] = {}
    if kind == "turning" or (kind == "high" and rng.random() < 0.5):
        shape["turn"] = math.radians(rng.choice([-1, 1]) * rng.uniform(20.0, 120.0))
        shape["turn_rate"] = math.radians(rng.uniform(1.0, 3.0))
        shape["rolls_out"] = rng.uniform(0.0, 60.0)
    if kind == "descending":
        shape["sink"] = rng.uniform(1.0, 5.0)
    elif kind == "far":
        west, south, east, north = boundary.bounds
        aside = math.hypot(east - west, north - south) / 2 + _FAR + 500.0 * rng.random() ** 3
    elif kind == "high":
        up = mission.altitude + _HIGH + 500.0 * rng.random() ** 3
    at = complex(*boundary.centroid.coords[0]) + 1j * course * aside
    if mission.terrain:
        up += float(mission.terrain.ground.values.max())
    return TurningFlight(kind, (at.real, at.imag, up), rng.uniform(25.0, 70.0) * course, **shape)


def encounter(seed: int, verbose: bool = False) -> Outcome:
    rng, kind = random.Random(f"encounter {seed}"), KINDS[seed % len(KINDS)]
    mission = draw_mission(rng, seed)
    flight = draw_flight(rng, kind, mission)
    trial = Trial(mission, seed, network=rng.choice([None, Network(0.2, 0.2, 0.2)]))
    fleet = trial.world.fleet
    trial.run(rng.uniform(0.0, 40.0))  # some find the fleet still climbing
    trial.world.sky.lost_share = rng.choice([0.0, 0.3, 0.6])
    trial.world.sky.add(flight, trial.world.now, altimeter_error=rng.uniform(-12.0, 12.0))
    began = trial.t
    trial.run(_APPROACH + 10.0)

    def on_watch() -> bool:
        states = (member.state for member in fleet.values())
        return all(s and s.phase is Phase.FLYING and s.sheltering is Shelter.NONE for s in states)

    while not on_watch() and trial.t < began + _APPROACH + _RESUMES_WITHIN:
        trial.run(1.0)
    flown, tracks = trial.record()
    times = np.arange(0.0, flight.duration, 0.2)
    path = np.array([(began + t, *flight.position(t)) for t in times])
    found = scorer.hard_rules(flown, tracks)[0] + scorer.near_misses(flown, tracks, path)
    kinds = {event.kind for event in trial.events}
    if verbose:
        start = trial.world.manager.started_at + began + _APPROACH
        print(flight, mission.altitude, mission.traffic, *found, sep="\n")
        print("\n".join(f"{event.stamp - start:7.1f} {event.text}" for event in trial.events))
    broken = sorted({violation.rule for violation in found})
    return Outcome(
        seed, kind, broken, "aircraft_near" in kinds, "traffic_landing" in kinds, on_watch()
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, nargs="+", help="fly only these, and tell their story")
    args = parser.parse_args()
    by_kind: dict[str, list[Outcome]] = defaultdict(list)
    failed = False
    for seed in args.seed or range(args.count):
        outcome = encounter(seed, verbose=bool(args.seed))
        by_kind[outcome.kind].append(outcome)
        needless = outcome.gave_way and outcome.kind in ("far", "high")
        if outcome.broken or needless or not outcome.resumed:
            print(outcome, flush=True)
        failed |= bool(outcome.broken) or needless
    print("| aircraft | encounters | gave way | landed | all resumed | broke a rule |")
    print("| --- " * 6 + "|")
    for kind, outcomes in by_kind.items():
        rows = [(True, o.gave_way, o.landed, o.resumed, bool(o.broken)) for o in outcomes]
        print(f"| {kind} | {' | '.join(map(str, np.sum(rows, axis=0)))} |")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
