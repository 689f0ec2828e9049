"""What the report's maps and charts draw, thinned so that a day's flight still opens."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.surroundings.terrain import station_band
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.record.report import scene
from persistcov_ros.record.report.picture_data import picture_data
from persistcov_ros.record.report.playback import pad_of
from persistcov_ros.record.store.reader import Run
from persistcov_ros.scoring.freshness import WORST_AGE, WORST_CRITICALITY
from persistcov_ros.scoring.hard_rules import cruise_heights
from persistcov_ros.scoring.history import sites_in_force, whole_fleet
from persistcov_ros.scoring.metrics import Score
from persistcov_ros.scoring.tracks import STEP, STEPS_A_SECOND, true_runs

_CHART_POINTS = 900
_TRACK_POINTS = 400_000  # over the whole fleet
_ABSENT, _GROUNDED, _ALOFT, _WATCHING = range(4)  # as in static/replay.js


def report_data(run: Run, score: Score) -> dict[str, Any]:
    coverage = score.confirmed
    worst = scene.shades(coverage.cells[:, :, WORST_CRITICALITY], coverage.watched)
    worst_age = scene.worst_of(coverage.cells[:, :, WORST_AGE], coverage.layout)
    sites = []
    for at, site in sites_in_force(run.mission.site, run.changes):
        with np.errstate(divide="ignore"):
            shortest = 1 / scene.worst_of(1 / Grid.of(site).lifetime, coverage.layout)
        lifetimes = _run_lengths(np.nan_to_num(shortest, posinf=0).round(1))
        sites.append({"at": at, "lifetimes": lifetimes, **scene.site_scene(site)})
    return {
        "palette": scene.palette(),
        "duration": score.tracks.duration,
        "warmup": coverage.first_second,
        "unknown": _unknown_stretches(run),
        "floor": score.floor,
        "separation": run.mission.separation,
        "sites": sites,
        "sparePads": run.mission.spare_pads,
        "relief": scene.relief_scene(run.mission.terrain),
        "heights": _heights(run) if run.mission.terrain else None,
        "worst": _run_lengths(scene.worst_of(worst, coverage.layout)),
        "worstAge": _run_lengths(worst_age.round().astype(int)),
        "criticality": _series(coverage.criticality, 1.0, np.maximum),
        "expired": _series(coverage.expired_cells, 1.0, np.maximum),
        "least": _series(score.separation.least, STEP, np.minimum),
        "pictures": picture_data(run),
        **_vehicles(run),
    }


def _heights(run: Run) -> dict[str, Any]:
    """Above the ground: each vehicle's, and the least of any that is under way."""
    mission, lowest = run.mission, np.fmin.reduce(cruise_heights(run.tracks), initial=np.nan)
    return {
        "lowest": _series(lowest, STEP, np.fmin),
        "least": mission.altitude - station_band(mission.altitude, over_terrain=True),
        "highest": _series(np.fmax.reduce(run.tracks.heights, initial=np.nan), STEP, np.fmax),
        "ceiling": scene.finite(mission.ceiling),
        "each": [_series(heights.clip(min=0.0), STEP, np.fmax) for heights in run.tracks.heights],
    }


def _unknown_stretches(run: Run) -> list[list[float]]:
    """When some vehicle may have been flying where the record does not say."""
    unknown = np.zeros(run.tracks.steps, bool)
    for gap in run.tracks.gaps:
        unknown[int(gap.start / STEP) : math.ceil(min(gap.end, run.tracks.duration) / STEP)] = True
    return [[round(first * STEP, 1), round(end * STEP, 1)] for first, end in true_runs(unknown)]


def _run_lengths(values: NDArray[Any]) -> list[list[float]]:
    """Run-length code: the values, then how often each repeats."""
    flat = values.ravel()
    starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])
    return [flat[starts].tolist(), np.diff(starts, append=flat.size).tolist()]


def _series(values: Floats, step: float, worst: np.ufunc) -> list[list[float | None]]:
    """Each point is the worst of those that it stands for, so thinning hides nothing."""
    if not values.size:
        return []
    starts = np.arange(0, values.size, math.ceil(values.size / _CHART_POINTS))
    kept = worst.reduceat(values, starts)
    return [[round(k * step, 1), scene.finite(v, 4)] for k, v in zip(starts, kept, strict=True)]


def _vehicles(run: Run) -> dict[str, Any]:
    tracks, fleet = run.tracks, whole_fleet(run.mission, run.changes)
    interval = max(math.ceil(len(tracks.names) * tracks.duration / _TRACK_POINTS), 1)
    steps = np.r_[0 : tracks.steps : interval * STEPS_A_SECOND, tracks.steps - 1]
    stages = np.select(
        [tracks.watching(run.mission.altitude), tracks.airborne, tracks.heights <= 1],
        [np.int8(_WATCHING), np.int8(_ALOFT), np.int8(_GROUNDED)],
        np.int8(_ABSENT),
    )
    vehicles = []
    for index, name in enumerate(tracks.names):
        decimetres = np.nan_to_num(tracks.positions[index, steps, :2] * 10).round().astype(int)
        east, north = np.diff(decimetres, axis=0, prepend=0).T.tolist()
        vehicles.append(
            {
                "name": name,
                "colour": scene.vehicle_colour(index),
                "radius": 0 if fleet[name].camera else fleet[name].sensor_radius,
                "shutter": fleet[name].camera.interval,
                "pad": scene.point(pad_of(run, name)),
                "east": east,
                "north": north,
                "stages": _run_lengths(stages[index, steps]),
            }
        )
    return {"interval": interval, "vehicles": vehicles}
