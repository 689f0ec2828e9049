"""What `persistcov check` prints, as text and as JSON data."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple

from persistcov_ros.feasibility.assessment import Assessment
from persistcov_ros.feasibility.camera_checks import CameraFigures, camera_figures
from persistcov_ros.feasibility.fleet_size import MOST
from persistcov_ros.feasibility.terrain_checks import describe_relief
from persistcov_ros.files.parsing.units import format_area, format_duration
from persistcov_ros.model.homing.battery import takes_turns
from persistcov_ros.model.mission import Mission
from persistcov_ros.planning.strategies.patrol.design.patrol import SHARE

_MAX_FINDINGS_PER_KIND = 5
_MAX_FINDINGS_IN_JSON = 1000
_MAX_ZONES = 12


class _ZoneGap(NamedTuple):
    """The longest that a zone's cells wait under the fleet's patrol, in seconds."""

    name: str
    lifetime: float
    gap: float
    can_keep: float  # its lifetime, or the shortest longer one that the patrol keeps


def as_json_data(mission: Mission, assessment: Assessment, warnings: list[str]) -> dict[str, Any]:
    lat, lon = mission.origin.to_geodetic(*assessment.centroid)
    return {
        "name": mission.name,
        "zone_area_m2": round(assessment.zone_area, 2),
        "keep_out_area_m2": round(assessment.keep_out_area, 2),
        "centroid_lat": round(lat, 7),
        "centroid_lon": round(lon, 7),
        "cells": int(assessment.grid.priority.sum()),
        "unreachable_cells": int(assessment.unseen.sum()),
        "vehicles": len(mission.vehicles),
        "vehicles_needed": assessment.vehicles_needed,
        "big_enough": assessment.big_enough,
        "zones": [
            {
                "name": zone.name,
                "lifetime_s": zone.lifetime,
                "longest_gap_s": _whole(zone.gap),
                "can_keep_s": _whole(zone.can_keep),
            }
            for zone in zone_gaps(mission, assessment)
        ],
        "floor": float(f"{assessment.floor:.5g}"),
        "cameras": list(map(_camera_data, camera_figures(mission))),
        "findings": [
            {"kind": f.kind, "text": f.text, "at": f.at and [round(x, 1) for x in f.at]}
            for f in assessment.findings[:_MAX_FINDINGS_IN_JSON]
        ],
        "warnings": warnings,
    }


def as_lines(mission: Mission, assessment: Assessment) -> list[str]:
    site = mission.site
    lat, lon = mission.origin.to_geodetic(*assessment.centroid)
    lifetimes = sorted({zone.lifetime for zone in site.zones})
    span = " to ".join(map(format_duration, sorted({lifetimes[0], lifetimes[-1]})))
    cells = int(assessment.grid.priority.sum())
    rows = {
        "zones": f"{len(site.zones)}, {format_area(assessment.zone_area)}, lifetime {span}",
        "keep-outs": f"{len(site.keep_out)}, {format_area(assessment.keep_out_area)}",
        "centre": f"lat {lat:.6f}, lon {lon:.6f}",
        "cells": f"{cells:,} to watch, of {site.cell_size:g} m",
        "floor": f"{assessment.floor:.3g}, the least mean criticality that this fleet could reach",
    }
    if mission.terrain:
        rows["ground"] = describe_relief(mission)
    lines = [mission.name, *(f"  {name:<10} {text}" for name, text in rows.items())]
    lines += _camera_lines(mission)
    lines += gap_lines(mission, assessment)
    return [*lines, "", verdict(mission, assessment), *finding_lines(assessment)]


def _camera_data(figures: CameraFigures) -> dict[str, Any]:
    resolution = None if math.isnan(figures.resolution) else float(f"{figures.resolution:.4g}")
    return {
        "vehicles": figures.vehicles,
        "footprint_m": [round(figures.across, 2), round(figures.along, 2)],
        "interval_s": figures.interval,
        "speed_m_s": round(figures.speed, 2),
        "turn_rate_deg_s": round(math.degrees(figures.turn_rate), 1),
        "overlap": round(figures.overlap, 3),
        "swath_m": round(figures.swath, 2),
        "ground_resolution_m": resolution,
    }


def _camera_lines(mission: Mission) -> list[str]:
    lines = []
    for figures in camera_figures(mission):
        picture = f"{figures.across:.1f} by {figures.along:.1f} m every {figures.interval:g} s"
        if not math.isnan(figures.resolution):
            picture += f", ground resolution {100 * figures.resolution:.2g} cm a pixel"
        lines += [
            f"  {', '.join(figures.vehicles)}: {picture}",
            f"    {figures.overlap:.0%} overlap at {figures.speed:.3g} m/s; "
            f"a strip of {figures.swath:.1f} m, in turns of up to "
            f"{math.degrees(figures.turn_rate):.0f}°/s too",
        ]
    return ["", "Pictures:", *lines] if lines else []


def verdict(mission: Mission, assessment: Assessment) -> str:
    have, size = len(mission.vehicles), assessment.fleet_size
    number = f"{size.needed:,}" if size.is_proven else f"about {size.needed:,}"
    number = f"{MOST:,} or more" if size.needed >= MOST else number
    counts = f"it has {have}, and the lifetimes need {number}"
    counts += " with battery rotation" if any(map(takes_turns, mission.vehicles)) else ""
    if not size.is_enough:
        return f"The fleet is too small: {counts}. Add vehicles, or lengthen the lifetimes."
    if size.is_in_doubt:
        return (
            f"No promise can be made: {counts}, but its patrol leads through alleys, where "
            "vehicles get stuck. Simulate it, or join close buildings into larger keep-outs."
        )
    if not assessment.big_enough:
        return f"No fleet can keep the unreachable cells. For the rest this one will do: {counts}."
    if size.from_cold >= 1:
        return (
            f"The fleet is big enough: {counts}. But from a cold start some cells expire before "
            f"its first lap reaches them, at up to {size.from_cold:.1f} lifetimes."
        )
    return f"The fleet is big enough: {counts}."


def zone_gaps(mission: Mission, assessment: Assessment) -> list[_ZoneGap]:
    """Empty if the fleet has no patrol."""
    promise, found = assessment.fleet_size.promise, []
    for zone in mission.site.zones if promise else ():
        if promise and not math.isnan(gap := promise.longest_gap(zone)):
            found.append(_ZoneGap(zone.name, zone.lifetime, gap, max(gap / SHARE, zone.lifetime)))
    return found


def gap_lines(mission: Mission, assessment: Assessment) -> list[str]:
    """The most pressed zones first."""
    zones = sorted(zone_gaps(mission, assessment), key=lambda zone: -zone.gap / zone.lifetime)
    width, lines = max((len(zone.name) for zone in zones[:_MAX_ZONES]), default=0), []
    for zone in zones[:_MAX_ZONES]:
        lifetime = f"lifetime {format_duration(zone.lifetime)}"
        if math.isinf(zone.gap):
            text = f"the patrol found misses some cells; {lifetime}"
        else:
            text = f"{format_duration(math.ceil(zone.gap))}; {lifetime}"
            if zone.can_keep > zone.lifetime:
                text += f", but this fleet could keep {format_duration(_rounded_up(zone.can_keep))}"
        lines.append(f"  {zone.name:<{width}}  {text}")
    if len(zones) > _MAX_ZONES:
        lines.append(f"  and {len(zones) - _MAX_ZONES:,} more, with more time in hand")
    return ["", "Longest gap between sightings:", *lines] if lines else []


def _rounded_up(seconds: float) -> int:
    unit = 60 if seconds > 600 else 10
    return unit * math.ceil(seconds / unit)


def _whole(seconds: float) -> int | None:
    return math.ceil(seconds) if math.isfinite(seconds) else None


def finding_lines(assessment: Assessment) -> list[str]:
    lines = []
    for kind, count in Counter(finding.kind for finding in assessment.findings).items():
        of_kind = [finding.text for finding in assessment.findings if finding.kind == kind]
        lines += [f"warning: {text}" for text in of_kind[:_MAX_FINDINGS_PER_KIND]]
        if count > _MAX_FINDINGS_PER_KIND:
            lines.append(f"warning: and {count - _MAX_FINDINGS_PER_KIND:,} more like that.")
    return lines
