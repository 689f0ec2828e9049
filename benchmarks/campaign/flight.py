"""One flight of the campaign, and its outcome."""

from __future__ import annotations

import math
import time
from collections import Counter
from dataclasses import dataclass, field

from support import scorer

from benchmarks.campaign.causes import Causes
from benchmarks.campaign.faults import describe
from benchmarks.campaign.injector import FaultInjector
from benchmarks.campaign.scenario import Scenario
from benchmarks.campaign.trial import SAMPLE_PERIOD, Trial
from persistcov_ros.model import regions
from persistcov_ros.model.link import Vector
from persistcov_ros.model.messages import HomeReason, Order, VehicleState
from persistcov_ros.planning.warm_up import warm_up
from persistcov_ros.sim.fast_time import CannotStart

FLIGHT = 720.0  # s in which faults begin
_LAST_LANDING = 1200.0  # s after that; a vehicle with no `endurance` must be down by then too
_ALL_DOWN = 45.0  # s with the whole fleet told to stay down that end a flight early
STUCK = 60.0  # s
_MOVED = 5.0  # m
_IN_THE_WAY = 45.0  # m within which a vehicle that has cause to stand still gives cause to another
_ON_A_REGION = 15.0  # m


@dataclass(frozen=True)
class Outcome:
    """What happened in one flight, and what went wrong. It is plain data, for the log."""

    seed: int
    planner: str
    layout: str
    cpu_seconds: float = 0.0
    hours_aloft: float = 0.0
    injected: dict[str, int] = field(default_factory=dict)  # faults by kind, and requests
    landings: dict[str, int] = field(default_factory=dict)  # by the kind of pad
    least_separation: float = math.inf  # where no failure that is counted apart was found
    longest_wait: float = 0.0  # s that a vehicle with somewhere to go stood still without cause
    failures: list[str] = field(default_factory=list)
    counted_apart: list[tuple[str, str]] = field(default_factory=list)  # cause, and what happened


class _Waits:
    """Measures how long each vehicle stands still with no fault or order to explain it."""

    def __init__(self, trial: Trial, injector: FaultInjector) -> None:
        self.longest: dict[str, tuple[float, float]] = {}  # seconds, and since when
        self._trial, self._injector = trial, injector
        self._since: dict[str, tuple[float, Vector]] = {}

    def step(self) -> None:
        trial = self._trial
        causes = [name for name, until in self._injector.excused.items() if until > trial.t]
        causes += [v.state.name for v in trial.status.vehicles if _needs_room(v.state)]
        aloft = (v for v in trial.status.vehicles if not v.state.phase.grounded)
        homing = [v.state.spare_time for v in aloft if v.order is Order.HOME]
        for status in trial.status.vehicles:
            name = status.state.name
            here = trial.position(name)
            since, there = self._since.setdefault(name, (trial.t, here))
            idle = status.state.phase.grounded and status.order is not Order.COVER
            # One that goes home has a single way to go, so it may be held up from afar.
            hindered = "" in causes or any(
                status.order is Order.HOME
                or math.dist(here[:2], trial.position(cause)[:2]) < _IN_THE_WAY
                or self._may_be_near(cause, here)
                for cause in causes
            )
            # Of those going home one has right of way, and that one may not wait for the others.
            yields = (status.state.phase.grounded or status.order is Order.HOME) and any(
                status.state.phase.grounded or spare < status.state.spare_time for spare in homing
            )
            if idle or hindered or yields or math.dist(here, there) > _MOVED:
                self._since[name] = trial.t, here
            else:
                self.longest[name] = max(self.longest.get(name, (0, 0)), (trial.t - since, since))

    def _may_be_near(self, name: str, here: Vector) -> bool:
        """Its region lies near, or with its bridge dead, some place that its last plan led to."""
        member = self._trial.world.fleet[name]
        if member.state:
            return regions.outside_by(member.state.region, here[:2]) < _ON_A_REGION
        reach = regions.roaming(member.vehicle.spec, self._trial.mission.planner.t_max)
        return math.dist(here[:2], member.vehicle.position[:2]) < reach


def fly(scenario: Scenario, seed: int, seconds: float = FLIGHT, verbose: bool = False) -> Outcome:
    """Faults for `seconds`, and then on until every vehicle is down."""
    mission = scenario.mission
    warm_up(mission)
    began, names = time.process_time(), (seed, mission.planner.name, mission.name.split("-")[0])
    try:
        trial = Trial(mission, seed, False, scenario.network, scenario.search_time)
    except CannotStart:
        return Outcome(*names)
    injector = FaultInjector(trial, seed)
    waits = _Waits(trial, injector)
    last_aloft = 0.0
    while trial.t < min(seconds, last_aloft + _ALL_DOWN):
        injector.step()
        trial.run(0.5)
        waits.step()
        if _aloft(trial) or any(v.order is Order.COVER for v in trial.status.vehicles):
            last_aloft = trial.t
    injector.finish()
    while _aloft(trial) and trial.t < seconds + _LAST_LANDING:
        injector.step()
        trial.run(0.5)

    flown, tracks = trial.record()
    (violations, least), landings = scorer.hard_rules(flown, tracks), scorer.landings(flown, tracks)
    causes = Causes(trial, injector.log)
    astray = [landing for landing in landings if landing.pad is None]
    judged = [(causes.of(failure), describe(failure)) for failure in (*violations, *astray)]
    apart = [(cause.value, text) for cause, text in judged if cause]
    failures = [text for cause, text in judged if not cause]
    failures += [f"never landed: {name}" for name in _aloft(trial)]
    failures += [
        f"stuck at {since:.1f} s: {name} for {wait:.0f} s"
        for name, (wait, since) in waits.longest.items()
        if wait > STUCK
    ]
    if verbose:
        _tell(scenario, trial, injector, [text for _, text in judged])
    heights = (scorer.height(flown, track[:, 1:]) for track in tracks.values())
    samples_aloft = sum(int((height > scorer.AIRBORNE).sum()) for height in heights)
    return Outcome(
        *names,
        round(time.process_time() - began, 2),
        samples_aloft * SAMPLE_PERIOD / 3600,
        dict(injector.done),
        dict(Counter(landing.pad or "none" for landing in landings)),
        math.inf if any(text.startswith("separation") for _, text in apart) else least,
        max((wait for wait, _ in waits.longest.values()), default=0.0),
        failures,
        apart,
    )


def _needs_room(state: VehicleState) -> bool:
    """Its margin is wide, or its autopilot's Return goes on after the outage that began it."""
    unsteerable = not state.position_sure or state.home_reason is HomeReason.NO_LINK
    return unsteerable and not state.phase.grounded


def _aloft(trial: Trial) -> list[str]:
    return [name for name in trial.world.fleet if trial.height(name) > scorer.AIRBORNE]


def _tell(scenario: Scenario, trial: Trial, injector: FaultInjector, found: list[str]) -> None:
    """Print the flight's events, with what was injected (>), autopilots' modes (~) and failures."""
    mission, start = scenario.mission, trial.world.manager.started_at
    print(mission.name, mission.wind, scenario.network, scenario.search_time)
    print(f"altitude {mission.altitude}, ceiling {mission.ceiling:.0f}, {mission.spare_pads}")
    for spec in mission.vehicles:
        print(f"{spec.name}: pad {spec.home[0]:.0f}, {spec.home[1]:.0f}; {spec.endurance:.0f} s")
    story = [(event.stamp - start, event.text) for event in trial.events]
    story += [(t, f"> {str(what)[:150]}") for t, what in injector.log]
    story += [(t, f"~ {name} {m.name}") for name, modes in trial.modes.items() for t, m in modes]
    story += [(float(text.split()[2]), f"!!! {text}") for text in found]
    print("\n".join(f"{t:7.1f} {text}" for t, text in sorted(story)))
