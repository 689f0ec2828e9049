"""Flies the campaign and prints its table. Exit status 1 if anything failed."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from itertools import count

from benchmarks.campaign.flight import Verdict, fly
from benchmarks.campaign.scenario import draw

FLIGHT = 900.0  # s


def campaign(hours: float, first_seed: int = 0, planner: str = "") -> list[Verdict]:
    verdicts: list[Verdict] = []
    seeds = count(first_seed)
    while (flown := sum(verdict.hours_aloft for verdict in verdicts)) < hours:
        seed = next(seeds)
        verdicts.append(verdict := fly(*draw(seed, planner), seed, FLIGHT))
        found = "; ".join(verdict.failures) or "passed"
        print(f"{flown:5.1f} h, seed {verdict.seed} ({verdict.planner}): {found}", file=sys.stderr)
    return verdicts


def table(verdicts: list[Verdict]) -> str:
    deeds = sum((verdict.deeds for verdict in verdicts), Counter[str]())
    events = sum((verdict.events for verdict in verdicts), Counter[str]())
    failures = [failure for verdict in verdicts for failure in verdict.failures]
    stuck = sum(failure.startswith("stuck") for failure in failures)
    hours = Counter[str]()
    for verdict in verdicts:
        hours.update({verdict.planner: verdict.hours_aloft})
    shares = ", ".join(f"{name} {flown:.1f}" for name, flown in sorted(hours.items()))
    requests = deeds.pop("request", 0)
    rows = {
        "flights, each on its own site": len(verdicts),
        "vehicle-hours aloft": f"{hours.total():.1f} ({shares})",
        "faults": deeds.total(),
        "operator's requests": requests,
        "landings": events["landed"],
        "landings away from the pad": events["forced_landing"],
        "least separation, of 10 m": f"{min(v.least_separation for v in verdicts):.1f} m",
        "longest wait without cause": f"{max(v.longest_wait for v in verdicts):.0f} s",
        "hard rules broken": len(failures) - stuck,
        "vehicles stuck for over 60 s": stuck,
    }
    lines = ["| campaign | result |", "| --- | --- |"]
    return "\n".join(lines + [f"| {name} | {value} |" for name, value in rows.items()])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("--hours", type=float, default=100.0, help="vehicle-hours aloft")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--planner", choices=["paper", "lookahead"], default="")
    parser.add_argument("--tell", type=int, metavar="SEED", help="the story of one flight")
    options = parser.parse_args()
    if options.tell is None:
        verdicts = campaign(options.hours, options.first_seed, options.planner)
    else:
        verdicts = [fly(*draw(options.tell, options.planner), options.tell, FLIGHT, verbose=True)]
        print(*verdicts[0].failures, sep="\n")
    print(table(verdicts))
    return any(verdict.failures for verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main())
