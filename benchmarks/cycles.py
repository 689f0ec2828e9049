"""The time of one vehicle's whole planning cycle, for both planners."""

from __future__ import annotations

import numpy as np

from benchmarks.followers import follow
from benchmarks.harness import Options, given, planned_by, table, verdict

# Median and 99th percentile, ms. The paper's planner has a target on paper-big only.
TARGETS = {"paper": (7.0, 50.0), "lookahead": (30.0, 150.0)}


def run(options: Options) -> None:
    rows = []
    for planner, (median_target, p99_target) in TARGETS.items():
        for name in options.size(("paper-big", "plant", "crowded", "passage"), ("paper-big",)):
            flight = follow(planned_by(given(name), planner), options.size(400.0, 20.0))
            times = flight.column("total_ms")
            median, p99, longest = np.percentile(times, [50, 99, 100])
            met = median <= median_target and p99 <= p99_target
            target = verdict(f"{median_target:.0f} and {p99_target:.0f}", met)
            judged = planner == "lookahead" or name == "paper-big"
            figures = (f"{ms:.1f}" for ms in (median, p99, longest))
            rows.append([planner, name, len(times), *figures, target if judged else ""])
    header = ["planner", "mission", "cycles", "median", "99th percentile", "longest", "target"]
    table("A whole cycle, CPU ms", header, rows)
