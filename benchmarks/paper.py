"""The paper's Table 1, its 30-minute runs, and the run in which a vehicle is removed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks import plots
from benchmarks.flights import Flight, fly
from benchmarks.followers import follow
from benchmarks.harness import Options, given, planned_by, table
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import ScriptedEvent

# Goal assignment, goal planning and total ms, expansions, expansions a second, % stopped.
PUBLISHED = {
    ("paper-big", 1): (90, 223, 323, 413, 215, "0"),
    ("paper-big", 2): (90, 796, 898, 187, 226, "2"),
    ("paper-big", 3): (91, 1326, 1430, 286, 209, "2"),
    ("paper-small", 1): (92, 172, 275, 28, 204, "0"),
    ("paper-small", 2): (91, 1163, 1265, 200, 188, "<1"),
    ("paper-small", 3): (91, 1433, 1536, 248, 185, "3"),
}


def run(options: Options) -> None:
    cases = options.size(list(PUBLISHED), [("paper-small", 2)])
    _table_1(cases, options.size(600.0, 30.0))
    duration = options.size(1800.0, 30.0)
    flights = options.map(_fly, [(*case, duration) for case in cases])
    removed = _fly("paper-small", 2, duration, removed_at=duration / 2)
    _criticality(dict(zip(cases, flights, strict=True)), removed, options)


def _fly(name: str, vehicles: int, duration: float, removed_at: float | None = None) -> Flight:
    mission = planned_by(given(name, vehicles), "paper")
    if removed_at is not None:
        recall = Direct(Action.RECALL, mission.vehicles[-1].name)
        mission = replace(mission, events=(ScriptedEvent(removed_at, recall),))
    return fly(mission, duration)


def _table_1(cases: list[tuple[str, int]], duration: float) -> None:
    rows = []
    for case in cases:
        flight = follow(planned_by(given(*case), "paper"), duration)
        fields = "goal_ms", "path_ms", "total_ms", "expansions"
        goal, path, total, expansions = (flight.column(field).mean() for field in fields)
        ours = [
            *(f"{ms:.2f}" for ms in (goal, path, total)),
            f"{expansions:.0f}",
            f"{round(1e3 * expansions / path, -3):,.0f}",
            f"{100 * flight.score.stopped_share:.1f}",
        ]
        rows.append([*case, *(f"{a} ({b})" for a, b in zip(ours, PUBLISHED[case], strict=True))])
    header = ["map", "vehicles", "goal assignment, ms", "goal planning, ms", "total, ms"]
    header += ["expansions", "expansions a second", "stopped, %"]
    table("Table 1: means over 10 minutes, with the paper's in brackets", header, rows)


def _criticality(flights: dict[tuple[str, int], Flight], removed: Flight, options: Options) -> None:
    figure, ((mean, expired, loss),) = plots.panels(1, 3, (11, 3.4))
    rows = []
    for (name, vehicles), flight in flights.items():
        fresh = flight.score.first_map
        minutes = np.arange(len(fresh.criticality)) / 60
        style = {"color": f"C{vehicles - 1}", "linestyle": "-" if name == "paper-big" else ":"}
        mean.plot(minutes, fresh.criticality, label=f"{name}, {vehicles}", **style)
        expired.plot(minutes, 100 * fresh.expired_share, **style)
        shares = fresh.expired_share.mean(), fresh.expired_share.max(), flight.score.stopped_share
        levels = (f"{level:.2f}" for level in (fresh.criticality.mean(), fresh.criticality.max()))
        rows.append([name, vehicles, *levels, *(f"{100 * share:.1f}" for share in shares)])
    header = ["map", "vehicles", "mean criticality", "its peak", "expired, %", "its peak"]
    table("30 minutes", [*header, "stopped, %"], rows)

    series = removed.score.first_map.criticality
    half = len(series) // 2
    before, after = series[half // 3 : half].mean(), series[half + half // 3 :].mean()
    print(f"\nOne of two removed half-way: mean criticality {before:.2f}, then {after:.2f}.")
    loss.plot(minutes, flights["paper-small", 2].score.first_map.criticality, "C1:", label="kept")
    loss.plot(minutes, series, "k", label="removed")
    loss.plot(minutes[half], series[half], "kx", markersize=10)
    titles = "Mean criticality", "Expired cells, %", "paper-small: one of two vehicles"
    for axes, title in zip((mean, expired, loss), titles, strict=True):
        axes.set(title=title, xlabel="minutes", ylim=(0, None))
    mean.legend(fontsize=7, ncols=2)
    loss.legend(fontsize=8)
    plots.save(figure, options.images / "paper-criticality.png")
