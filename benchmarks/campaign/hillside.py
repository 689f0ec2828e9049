"""Flies an hour on the hillside with the trouble of each mission in config/faults."""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from support import scorer

from benchmarks.campaign import ROOT
from benchmarks.campaign.faults import FAULTS, describe
from benchmarks.campaign.trial import Trial
from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.mission import Mission, PlannerSettings
from persistcov_ros.model.requests import Action, Direct, RemoveArea, SetArea
from persistcov_ros.model.script import Fault, ScriptedEvent
from persistcov_ros.sim.fast_time import CannotStart

HILLSIDE = ROOT / "config" / "missions" / "hillside.yaml"
HOUR = 3600.0  # s

_SITE_IS_THE_TROUBLE = {"credit-on-ground", "lane-jam"}
_OPERATOR_LOOKS = 30.0  # s between an operator's orders, once the trouble is over


def moved(name: str) -> Mission:
    """The hillside with its wind and its events, or else its own site on the hillside's ground."""
    hillside, fault = load_mission(HILLSIDE), load_mission(FAULTS[name])
    if name in _SITE_IS_THE_TROUBLE:
        site = replace(fault.site, boundary=fault.site.boundary & hillside.site.boundary)
        return replace(fault, site=site, terrain=hillside.terrain, planner=PlannerSettings())
    fleet = {"", *(spec.name for spec in hillside.vehicles)}
    events = tuple(event for event in fault.events if getattr(event.what, "vehicle", "") in fleet)
    return replace(hillside, wind=fault.wind, events=events, duration=fault.duration)


def fly(name: str, seconds: float = HOUR) -> tuple[list[str], float]:
    """What broke, and the worst criticality. When the fault mission would have ended, an operator
    lifts its holds and keep-outs, and from then on relaunches whatever waits for that."""
    mission = moved(name)
    ends = mission.duration
    added = (event.what for event in mission.events if isinstance(event.what, SetArea))
    undone = [Direct(Action.RESUME), *(RemoveArea(edit.role, edit.area.name) for edit in added)]
    script = [*mission.events, *(ScriptedEvent(ends, request) for request in undone)]
    try:
        trial = Trial(replace(mission, events=(), duration=seconds + 1.0))
    except CannotStart:
        return ["the pre-flight refuses it"], float("nan")
    while trial.t < seconds:
        while script and script[0].at <= trial.t:
            what = script.pop(0).what
            trial.world.inject(what) if isinstance(what, Fault) else trial.request(what)
        if trial.t >= ends and trial.t % _OPERATOR_LOOKS == 0:
            for vehicle in trial.world.manager._fleet.vehicles.values():
                if vehicle.sortie.recalled and not vehicle.sortie.aloft:
                    trial.request(Direct(Action.RELAUNCH, vehicle.name))
        trial.run(1.0)
    flown, tracks = trial.record()
    astray = [landing for landing in scorer.landings(flown, tracks) if landing.pad != "own"]
    broken = [describe(each) for each in (*scorer.hard_rules(flown, tracks)[0], *astray)]
    return broken, scorer.coverage(flown, tracks)["worst_criticality"]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.campaign.hillside", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MISSION", help="default: all")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    options = parser.parse_args()
    if unknown := set(options.names) - set(FAULTS):
        parser.error(f"no mission is called {min(unknown)}: choose from {', '.join(FAULTS)}")
    names, failed = options.names or list(FAULTS), False
    print("| trouble | worst criticality | hard rules and landings |\n| --- | --- | --- |")
    with ProcessPoolExecutor(max(options.jobs, 1)) as pool:
        for name, (broken, worst) in zip(names, pool.map(fly, names), strict=True):
            print(f"| {name} | {worst:.2f} | {'; '.join(broken) or 'kept'} |", flush=True)
            failed |= bool(broken) and name != "gale"
    return failed


if __name__ == "__main__":
    sys.exit(main())
