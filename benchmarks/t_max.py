"""What the length of committed plans does to coverage, stops and the planner's load."""

from __future__ import annotations

import numpy as np

from benchmarks import sites
from benchmarks.followers import follow
from benchmarks.harness import Options, given, planned_by, table
from persistcov_ros.model.mission import Mission, PlannerSettings

LENGTHS = (4.0, 8.0, 16.0)  # s


def measure(mission: Mission, duration: float) -> tuple[float, float, float]:
    flight = follow(mission, duration, duration / 3)
    ratio, load = flight.score.figures()["ratio_to_floor"], flight.planner_load
    return ratio, 100 * flight.score.stopped_share, 1e3 * load / len(mission.vehicles)


def run(options: Options) -> None:
    # Short lifetimes settle sooner, and so need a shorter flight.
    flights = [(given("paper-big"), 1500.0), (sites.generate(sites.TUNING[2]), 1500.0)]
    flights = options.size([*flights, (given("crowded"), 180.0)], [(given("passage", 1), 30.0)])
    lengths = options.size(LENGTHS, LENGTHS[:1])
    jobs = [(planned_by(m, "paper", t_max=t), time) for t in lengths for m, time in flights]
    results = np.reshape(options.map(measure, jobs), (len(lengths), -1, 3))
    rows = [
        [
            f"{t_max:g}" + " (default)" * (t_max == PlannerSettings.t_max),
            *(f"{ratio:.2f} / {stopped:.1f}" for ratio, stopped, _ in row),
            f"{row[:, 2].mean():.1f}",
        ]
        for t_max, row in zip(lengths, results, strict=True)
    ]
    header = ["t_max, s", *(m.name for m, _ in flights), "CPU ms a vehicle-second"]
    table("The paper's planner: ratio to floor / stopped, %", header, rows)
