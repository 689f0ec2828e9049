"""The top of the report: the verdict, a finding for each rule, and what limits them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from persistcov_ros.files.parsing.units import format_duration
from persistcov_ros.model.surroundings.terrain import station_band
from persistcov_ros.record.store.reader import Run
from persistcov_ros.record.verdict import Judgement, Verdict
from persistcov_ros.record.wording import clock, period
from persistcov_ros.scoring.hard_rules import cruise_heights
from persistcov_ros.scoring.incidents import LANDED_OFF_PAD
from persistcov_ros.scoring.metrics import Score
from persistcov_ros.scoring.tracks import STEP

_HEADLINES = {
    Verdict.BROKEN: ("bad", "A hard rule was broken"),
    Verdict.INCIDENT: ("bad", "There was an incident"),
    Verdict.MISSED: ("warn", "A lifetime was missed"),
    Verdict.UNPROVEN: ("none", "The watch is unproven"),
    Verdict.KEPT: ("good", "The watch was kept"),
}
_MOST_NOTES = 12  # of one kind


@dataclass(frozen=True)
class Finding:
    """One judgement at the top of the report, such as whether separation was kept."""

    tone: str  # good, warn, bad or none
    title: str
    detail: str


def headline(judgement: Judgement) -> Finding:
    return Finding(*_HEADLINES[judgement.verdict], judgement.reason)


def findings(run: Run, score: Score, judgement: Judgement) -> list[Finding]:
    if not (score.sorties or judgement.broken or judgement.incidents):
        title = "No flight on record" if run.damage else "Nothing flew"
        return [Finding("none", title, "No vehicle left the ground in this record.")]
    found = [_lifetimes(score, judgement), _landings(score, judgement)]
    for rule, detail in _measurements(run, score).items():
        title = rule.capitalize()
        if breaches := [breach for breach in judgement.breaches if breach.rule == rule]:
            first, more = breaches[0], len(breaches) - 1
            detail = f"At {clock(first.start)}, {' and '.join(first.vehicles)}: {first.detail}"
            detail = detail.rstrip(".") + (f"; and {more} more." if more else ".")
            found.append(Finding("bad", f"{title} broken", detail))
        elif judgement.holes or run.tracks.gaps:
            found.append(Finding("none", f"{title} held where recorded", detail))
        else:
            found.append(Finding("good", f"{title} held", detail))
    if exceeded := [rule for rule in judgement.broken if rule.startswith("max_")]:
        found.append(Finding("bad", "Limits exceeded", f"Past {', '.join(exceeded)}."))
    return found


def _lifetimes(score: Score, judgement: Judgement) -> Finding:
    if judgement.missed:
        return Finding("warn", "Lifetimes missed", judgement.missed)
    if judgement.holes:
        return Finding("none", "Lifetimes unproven", "No cell is known to have expired.")
    if judgement.unseen:
        return Finding("none", "Lifetimes unproven", judgement.unseen)
    worst = math.floor(100 * score.confirmed.worst_criticality)
    return Finding("good", "Lifetimes held", f"The worst cell used {worst} % of its own.")


def _landings(score: Score, judgement: Judgement) -> Finding:
    if judgement.incidents:
        off_pad = sum(incident.kind == LANDED_OFF_PAD for incident in judgement.incidents)
        counts = {
            "Landings off a pad": off_pad,
            "Fates unknown": len(judgement.incidents) - off_pad,
        }
        return Finding("bad", "Incidents", " ".join(f"{k}: {n}." for k, n in counts.items() if n))
    landed = sum(sortie.landed for sortie in score.sorties)
    detail = (
        f"Landings: {landed}, each on a pad or where it took off." if landed else "No landing yet."
    )
    if judgement.holes:
        return Finding("none", "No incident recorded", detail)
    return Finding("good", "No incident", detail)


def _measurements(run: Run, score: Score) -> dict[str, str]:
    """For each hard rule, how near the tracks come to breaking it."""
    mission, least = run.mission, float(score.separation.least.min(initial=math.inf))
    longest = max((sortie.end - sortie.start for sortie in score.sorties), default=0.0)
    highest = np.nanmax(run.tracks.heights, initial=0.0)
    rule = mission.separation
    found = {
        "separation": f"The closest two came to {least:.2f} m. The rule is {rule:g} m."
        if math.isfinite(least)
        else "No two vehicles were aloft at one height.",
        "airspace": "Inside the boundary and clear of every keep-out.",
        "endurance": f"The longest sortie lasted {clock(longest)}.",
    }
    if mission.traffic or score.encounters:
        nearest = min((met.least_distance_m for met in score.encounters), default=None)
        found["traffic"] = (
            "No aircraft that was heard came near."
            if nearest is None
            else f"The nearest aircraft passed at {nearest:.0f} m."
        )
    if math.isfinite(mission.ceiling):
        found["height"] = f"The highest was {highest:.1f} m. The ceiling is {mission.ceiling:g} m."
    if mission.terrain and np.isfinite(heights := cruise_heights(run.tracks)).any():
        least = mission.altitude - station_band(mission.altitude, over_terrain=True)
        lowest = f"The lowest under way was {np.nanmin(heights):.1f} m. The rule is {least:g} m."
        found["height"] = f"{lowest} {found.get('height', '')}".strip()
    return found


def caveats(run: Run, score: Score, judgement: Judgement) -> list[str]:
    """What a reader must know before trusting the figures."""
    tracks, altitude = run.tracks, run.mission.altitude
    notes = [hole for hole in judgement.holes if hole not in judgement.reason]
    notes += first_few([str(damage) for damage in run.damage])
    silences = sorted((gap for gap in tracks.gaps if not gap.damaged), key=lambda gap: gap.start)
    notes += first_few(
        [f"Where {gap.vehicle} was {period(gap.start, gap.end)} is unknown." for gap in silences]
    )
    uncounted = (tracks.on_station(altitude) & ~tracks.watching(altitude)).sum(axis=1) * STEP
    notes += first_few(
        [
            f"For {clock(seconds)} on station, {name} was unheard or unsure of its position. "
            "What it saw then does not count on this page."
            for name, seconds in zip(tracks.names, uncounted.tolist(), strict=True)
            if seconds >= 1
        ]
    )
    longest = max((zone.lifetime for zone in run.mission.site.zones), default=0.0)
    if judgement.verdict is Verdict.KEPT and tracks.duration < longest:
        notes.append(
            f"Every cell was seen, but the run is shorter than a lifetime of "
            f"{format_duration(longest)}, so it does not show that the fleet can go on so."
        )
    if score.map_changed:
        notes.append("The map changed in flight. Each moment is judged by the map then in force.")
    if warmup := score.first_map.first_second:
        notes.append(f"Coverage figures leave out a warm-up of {clock(warmup)}.")
    return notes


def first_few(notes: list[str]) -> list[str]:
    more = len(notes) - _MOST_NOTES
    return notes if more <= 0 else [*notes[:_MOST_NOTES], f"And {more:,} more of that kind."]
