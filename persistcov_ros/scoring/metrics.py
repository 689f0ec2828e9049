"""The score of a flight, from its tracks alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.site import Site
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.scoring.encounters import Encounter, Passage, encounters, scripted_passages
from persistcov_ros.scoring.footprints import Footprints, footprints, widest_footprints
from persistcov_ros.scoring.freshness import Freshness, freshness_under
from persistcov_ros.scoring.hard_rules import (
    Breach,
    Separation,
    airspace_breaches,
    cruise_heights,
    height_breaches,
    low_flights,
    shares_of_limits,
)
from persistcov_ros.scoring.history import Changes, sites_in_force, whole_fleet
from persistcov_ros.scoring.incidents import Incident, count_landings_off_pad, forced_landings
from persistcov_ros.scoring.pictures import (
    CONFIRMED,
    REPORTED,
    STRAIGHT_DOWN,
    RecordedPicture,
    as_rows,
    counted,
)
from persistcov_ros.scoring.tracks import STEP, Tracks, true_runs

STOPPED = 0.1  # m/s
LIMIT_SLACK = 1.1  # finite differences may exceed a limit by this factor
_LIMITS = ("max_speed", "max_accel", "max_turn_rate")
_COVERAGE_KEYS = (
    "mean_criticality",
    "expired_share",
    "ever_expired_share",
    "worst_criticality",
    "never_seen_share",
)


@dataclass(frozen=True)
class Sortie:
    """One vehicle's flight from take-off to landing, or to the end of its track."""

    vehicle: str
    start: float
    end: float
    distance: float  # m over the ground
    landed: bool


@dataclass(frozen=True, eq=False)
class Score:
    """Everything that is measured of one flight: coverage, sorties and broken rules."""

    tracks: Tracks
    first_map: Freshness  # against the map that the flight began with
    map_in_force: Freshness  # the same object unless the map changed
    # These three are `map_in_force` itself, unless some of the flight is in doubt.
    confirmed: Freshness  # counting only vehicles that were heard and sure of their position
    without_triggered: Freshness  # and of their pictures only those that a camera confirmed
    at_best: Freshness  # counting all that a vehicle may have seen in a gap of its track
    floor: float
    separation: Separation
    sorties: list[Sortie]
    breaches: list[Breach]
    landings_off_pad: int
    forced_landings: list[Incident]
    stopped_share: float  # of its time on station, for the vehicle that stopped most
    share_of_limits: dict[str, float]
    encounters: Sequence[Encounter] = ()

    @property
    def map_changed(self) -> bool:
        return self.map_in_force is not self.first_map

    def exceeded_limits(self) -> list[str]:
        return [limit for limit, share in self.share_of_limits.items() if share > LIMIT_SLACK]

    def figures(self, limits: bool = False) -> dict[str, Any]:
        """The figures of summary.json. With `limits`, the vehicles' limits are hard rules too."""
        broken = list(dict.fromkeys(breach.rule for breach in self.breaches))
        broken += self.exceeded_limits() if limits else []
        coverage = coverage_figures(self.first_map)
        mean = coverage["mean_criticality"]
        least = float(self.separation.least.min(initial=math.inf))
        outside = sum(b.end - b.start for b in self.breaches if b.rule == "airspace")
        figures: dict[str, Any] = {
            "broken": broken,
            "vehicles": len(self.tracks.names),
            "duration_s": round(self.tracks.duration, 1),
            "warmup_s": self.first_map.first_second,
            **coverage,
            "floor": round(self.floor, 6),
            "ratio_to_floor": round(mean / self.floor, 3) if mean and self.floor else None,
            "min_separation_m": round(least, 2) if math.isfinite(least) else None,
            "out_of_bounds_s": round(outside, 1),
            "landings_off_pad": self.landings_off_pad,
            "stopped_share": round(self.stopped_share, 4),
            "share_of_limits": {k: round(share, 3) for k, share in self.share_of_limits.items()},
        }
        if self.tracks.terrain:
            heights = cruise_heights(self.tracks)
            heights = heights[np.isfinite(heights)].round(1)
            span = [float(heights.min()), float(heights.max())] if heights.size else None
            figures["cruise_height_m"] = span
        if self.encounters:
            figures["encounters"] = [asdict(encounter) for encounter in self.encounters]
        if self.map_changed:
            figures["map_in_force"] = coverage_figures(self.map_in_force)
        if self.confirmed is not self.map_in_force:
            figures["confirmed"] = coverage_figures(self.confirmed)
        if self.without_triggered is not self.confirmed:
            figures["without_triggered"] = coverage_figures(self.without_triggered)
        return figures


def coverage_figures(coverage: Freshness) -> dict[str, float | None]:
    """All None if the flight lasted no second, or nothing was to be watched after the warm-up."""
    if not coverage.watched.any() or len(coverage.criticality) < 2:
        return dict.fromkeys(_COVERAGE_KEYS)
    values = (
        round(float(coverage.criticality[coverage.first_second :].mean()), 6),
        round(float(coverage.expired_share[coverage.first_second :].mean()), 7),
        round(float(coverage.ever_expired[coverage.watched].mean()), 7),
        round(coverage.worst_criticality, 3),
        round(coverage.never_seen_share, 5),
    )
    return dict(zip(_COVERAGE_KEYS, values, strict=True))


def score(
    mission: Mission,
    tracks: Tracks,
    changes: Changes | None = None,
    warmup: float = 0.0,
    pictures: Sequence[RecordedPicture] = (),
    aircraft: Sequence[Passage] | None = None,
) -> Score:
    """`changes` took effect and `aircraft` flew by; by default, all that the mission scripts."""
    if changes is None:
        changes = sorted(mission.events, key=lambda event: event.at)
    fleet, tracks = whole_fleet(mission, changes), tracks.over(mission.terrain)
    specs = [fleet[name] for name in tracks.names]
    sites = [(at, s) for at, s in sites_in_force(mission.site, changes) if at <= tracks.duration]
    first_map, in_force, confirmed, without_triggered, at_best = _coverage(
        sites, tracks, fleet, pictures, mission.altitude, warmup
    )
    pads = [*(spec.home for spec in fleet.values()), *mission.spare_pads]

    separation, sorties = Separation.of(tracks, mission.separation), _sorties(tracks)
    breaches = separation.breaches(tracks.names, mission.separation)
    breaches += airspace_breaches(mission.site, changes, tracks)
    breaches += height_breaches(mission.ceiling, tracks) + low_flights(mission.altitude, tracks)
    met, near_misses = encounters(
        scripted_passages(mission.events) if aircraft is None else aircraft, tracks
    )
    breaches += near_misses
    for sortie in sorties:
        aloft, endurance = sortie.end - sortie.start, fleet[sortie.vehicle].endurance
        if aloft > endurance + 1e-6:
            detail = f"aloft for {aloft:.0f} s on an endurance of {endurance:.0f} s"
            overdue = sortie.start + endurance
            breaches.append(Breach("endurance", (sortie.vehicle,), overdue, sortie.end, detail))

    shares = [shares_of_limits(t, s.limits) for t, s in zip(tracks.positions, specs, strict=True)]
    peaks = np.reshape(shares, (-1, 3)).max(axis=0, initial=0.0).tolist()
    return Score(
        tracks=tracks,
        first_map=first_map,
        map_in_force=in_force,
        confirmed=confirmed,
        without_triggered=without_triggered,
        at_best=at_best,
        floor=Grid.of(mission.site).floor(specs),
        separation=separation,
        sorties=sorties,
        breaches=breaches,
        landings_off_pad=count_landings_off_pad(tracks, pads),
        forced_landings=forced_landings(tracks, pads, sites),
        stopped_share=_stopped_share(tracks, mission.altitude),
        share_of_limits=dict(zip(_LIMITS, peaks, strict=True)),
        encounters=met,
    )


def _coverage(
    sites: list[tuple[float, Site]],
    tracks: Tracks,
    fleet: dict[str, VehicleSpec],
    pictures: Sequence[RecordedPicture],
    altitude: float,
    warmup: float,
) -> tuple[Freshness, Freshness, Freshness, Freshness, Freshness]:
    """The five of `Score`, each worked out only where it can differ from the others."""
    specs = [fleet[name] for name in tracks.names]
    radii = [0.0 if spec.camera else spec.sensor_radius for spec in specs]

    def seen(covering: NDArray[np.bool_], statuses: frozenset[PictureStatus]) -> Footprints:
        rows = as_rows(counted(pictures, fleet, tracks, covering, statuses))
        return footprints(tracks, radii, covering)._replace(pictures=rows)

    on_station, watching = tracks.on_station(altitude), tracks.watching(altitude)
    tracked, statuses = seen(on_station, STRAIGHT_DOWN), {picture.status for picture in pictures}
    first_map = freshness_under(tracked, sites[:1], warmup)
    in_force = freshness_under(tracked, sites, warmup) if len(sites) > 1 else first_map
    confirmed = at_best = in_force
    if (watching != on_station).any() or PictureStatus.UNREPORTED in statuses:
        confirmed = freshness_under(seen(watching, REPORTED), sites, warmup)
    untriggered = confirmed
    if PictureStatus.TRIGGERED in statuses:
        untriggered = freshness_under(seen(watching, CONFIRMED), sites, warmup)
    if tracks.gaps and tracks.names and in_force.ever_expired.any():
        shortest = min(zone.lifetime for _, site in sites for zone in site.zones)
        widest = widest_footprints(tracks, tracked, [s.sensor_reach for s in specs], shortest)
        at_best = freshness_under(widest, sites, warmup)
    return first_map, in_force, confirmed, untriggered, at_best


def _sorties(tracks: Tracks) -> list[Sortie]:
    """A sortie goes on through a silence. In a damaged stretch it may have ended."""
    found = []
    for name, track, aloft in zip(tracks.names, tracks.positions, tracks.airborne, strict=True):
        silences = [gap for gap in tracks.gaps if gap.vehicle == name and not gap.damaged]
        spans: list[tuple[int, int]] = []
        for first, end in true_runs(aloft):
            if spans and any(
                gap.start < spans[-1][1] * STEP + STEP and gap.end > first * STEP - 2 * STEP
                for gap in silences
            ):
                first = spans.pop()[0]
            spans.append((first, end))
        for first, end in spans:
            distance = float(np.nansum(np.hypot(*np.diff(track[first:end, :2], axis=0).T)))
            landed = end < tracks.steps and not math.isnan(track[end, 2])
            found.append(Sortie(name, first * STEP, end * STEP, distance, landed))
    return sorted(found, key=lambda sortie: sortie.start)


def _stopped_share(tracks: Tracks, altitude: float) -> float:
    worst = 0.0
    for track, on_station in zip(tracks.positions, tracks.on_station(altitude), strict=True):
        moves = np.hypot(*np.diff(track[:, :2], axis=0).T)[on_station[1:]]
        if moves.size:
            worst = max(worst, float((moves < STOPPED * STEP).mean()))
    return worst
