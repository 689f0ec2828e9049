"""The contents of summary.json, the lines that a terminal shows of it, and the exit status."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.surroundings.terrain import heights_above_ground
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.record.report.findings import first_few
from persistcov_ros.record.report.picture_data import picture_counts
from persistcov_ros.record.report.scene import finite
from persistcov_ros.record.store.layout import FORMAT
from persistcov_ros.record.store.reader import Run
from persistcov_ros.record.verdict import Judgement, Verdict
from persistcov_ros.record.wording import clock, percent
from persistcov_ros.scoring.history import whole_fleet
from persistcov_ros.scoring.looks import look_results
from persistcov_ros.scoring.metrics import Score
from persistcov_ros.scoring.tracks import AIRBORNE

Summary = dict[str, Any]


def summarise(run: Run, score: Score, judgement: Judgement) -> Summary:
    aloft = (
        rows[heights_above_ground(run.mission.terrain, rows[:, 1:4]) > AIRBORNE, 5]
        for rows in run.samples.values()
    )
    summary = {
        "format": FORMAT,
        "mission": run.mission.name,
        "planner": run.mission.planner.name,
        "verdict": judgement.verdict.value,
        "reason": judgement.reason,
        "complete": run.complete,
        **score.figures(),
        "broken": judgement.broken,
        "incidents": [asdict(found) | {"at": list(found.at)} for found in judgement.incidents],
        "damage": [
            {"file": d.file, "from_s": finite(d.start), "to_s": finite(d.end), "text": str(d)}
            for d in run.damage
        ],
        "wall_s": run.manifest.wall_s,
        "planning_ms": spread(run.cycles[:, 2]),
        "planning_cycles": len(run.cycles),
        "tracking_error_m": spread(np.concatenate([[], *aloft])),
    }
    if counts := picture_counts(run):
        summary["pictures"] = counts
    if run.looks:
        fleet = whole_fleet(run.mission, run.changes)
        looks = look_results(run.looks, score.tracks, fleet, run.mission.altitude)
        summary["looks"] = [asdict(look) for look in looks]
    if run.first_score:  # the only witness of what an old folder held, so it is handed on
        summary["first_score"] = run.first_score._asdict()
    return summary


def without_record(problem: str) -> Summary:
    """The summary of a run whose folder cannot be read."""
    verdict = {"verdict": Verdict.UNPROVEN.value, "reason": "There is no record to judge by."}
    return verdict | {"complete": False, "broken": [], "incidents": [], "problem": problem}


def spread(values: Floats) -> dict[str, float | None]:
    values = values[np.isfinite(values)]
    shares = {"median": 50, "p99": 99, "max": 100}
    return {
        key: round(float(np.percentile(values, share)), 3) if values.size else None
        for key, share in shares.items()
    }


def fails(summary: Summary) -> bool:
    """A hard rule was broken, there was an incident, or the results could not be written."""
    return Verdict(summary["verdict"]).fails or "problem" in summary


def describe(summary: Summary) -> list[str]:
    """A few lines for a terminal."""
    lines = _coverage(summary) if summary.get("vehicles") else []
    if summary.get("min_separation_m") is not None:
        lines.append(f"Least separation {summary['min_separation_m']:.1f} m.")
    if span := summary.get("cruise_height_m"):
        lines.append(f"Under way from {span[0]:.0f} to {span[1]:.0f} m above the ground.")
    lines += _pictures(summary)
    lines += first_few([_look(look) for look in summary.get("looks", ())])
    lines += first_few(
        [
            f"The aircraft {met['aircraft']} passed {met['least_distance_m']:.0f} m from "
            f"{met['vehicle']} at {clock(met['t'])}."
            for met in summary.get("encounters", ())
        ]
    )
    if summary["broken"]:
        lines.append(f"HARD RULES BROKEN: {', '.join(summary['broken'])}.")
    elif summary.get("vehicles"):
        where = "" if summary["complete"] else " in what the record holds"
        lines.append(f"No hard rule was broken{where}.")
    elif "problem" not in summary and not summary["damage"]:
        lines.append("No flight was recorded.")
    lines += [f"INCIDENT at {clock(found['t'])}: {found['text']}" for found in summary["incidents"]]
    lines += first_few([f"Damaged: {damage['text']}" for damage in summary.get("damage", ())])
    if not summary["complete"]:
        lines.append("The record is incomplete: the figures cover only what it holds.")
    if "problem" in summary:
        lines.append(summary["problem"])
    return [*lines, f"Verdict: {summary['verdict']}. {summary['reason']}"]


def _pictures(summary: Summary) -> list[str]:
    if "pictures" not in summary:
        return []
    fleet = summary["pictures"].values()
    totals = {status.value: sum(own[status.value] for own in fleet) for status in PictureStatus}
    counts = ", ".join(f"{count:,} {status}" for status, count in totals.items() if count)
    return [f"Pictures: {counts or 'none'}."]


def _look(look: Summary) -> str:
    seen = "never in view"
    if look["response_s"] is not None:
        seen = f"in view after {look['response_s']:.0f} s, for {look['in_view_s']:.0f} s"
    return f"{look['name']} at {clock(look['asked_s'])}: {seen}."


def _coverage(summary: Summary) -> list[str]:
    def expired(figures: Summary) -> str:
        return f"{percent(figures['expired_share'])} of cells expired on average"

    in_force, confirmed = summary.get("map_in_force", summary), summary.get("confirmed")
    if in_force["mean_criticality"] is None:
        if summary["warmup_s"] > summary["duration_s"]:
            return ["No coverage figures: the run ends inside the warm-up. Give a shorter one."]
        return []
    changed = in_force["mean_criticality"] != summary["mean_criticality"]
    lines = [
        f"Mean criticality {in_force['mean_criticality']:.3f} (floor {summary['floor']:.3f}) over "
        f"{clock(summary['duration_s'])}, with {expired(in_force)}"
        + (", on the map as it changed." if changed else ".")
    ]
    # Ages start at 0, so in a short run such cells have hardly begun to count as expired.
    if (unseen := in_force["never_seen_share"]) and "never seen" not in summary["reason"]:
        lines.append(f"{percent(unseen)} of the cells were never seen.")
    if confirmed and round(confirmed["mean_criticality"] - in_force["mean_criticality"], 3):
        lines.append(
            "Counting only vehicles that were heard and sure of their position: "
            f"{confirmed['mean_criticality']:.3f}, with {expired(confirmed)}."
        )
    return lines
