"""The map and the cell ages at chosen moments of a recorded run."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from persistcov_ros.coverage.footprint import stamp
from persistcov_ros.coverage.grid import Grid
from persistcov_ros.coverage.pictured import pictured_cells
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.record.report.picture_data import known_pictures
from persistcov_ros.record.store.reader import Run
from persistcov_ros.scoring.history import sites_in_force, whole_fleet
from persistcov_ros.scoring.pictures import step_of
from persistcov_ros.scoring.tracks import AIRBORNE, STEP


class Moment(NamedTuple):
    """The map and the cell ages at one step of the tracks."""

    step: int
    site: Site  # the same object until the map changes
    grid: Grid
    ages: Floats


def moments(run: Run, steps: Iterable[int]) -> Iterator[Moment]:
    """Replay the run, and give the moment at each of `steps`, which must be increasing."""
    tracks, fleet = run.tracks, whole_fleet(run.mission, run.changes)
    radii = [float(fleet[name].sensor_radius) for name in tracks.names]
    watching = tracks.watching(run.mission.altitude)
    watching[[bool(fleet[name].camera) for name in tracks.names]] = False
    pictures = deque(known_pictures(run))
    sites = sites_in_force(run.mission.site, run.changes)
    site, grid = sites[0][1], Grid.of(sites[0][1])
    seen, done = np.zeros(grid.layout.shape), 0
    for step in steps:
        for vehicle, k in np.argwhere(watching[:, done : step + 1]).tolist():
            east, north, _ = tracks.positions[vehicle, done + k]
            stamp(grid.layout, seen, east, north, radii[vehicle], (done + k) * STEP)
        while pictures and step_of(pictures[0][0].t) <= step:
            picture, footprint = pictures.popleft()
            cells = pictured_cells(grid.layout, np.array(footprint))
            seen.flat[cells] = np.maximum(seen.flat[cells], picture.t)
        done = step + 1
        if (in_force := [version for at, version in sites if at <= step * STEP][-1]) is not site:
            site, grid = in_force, Grid.of(in_force)
        yield Moment(step, site, grid, step * STEP - seen)


def pad_of(run: Run, vehicle: str) -> Point:
    """Where it stood when its track begins, or its `home` if that part is lost."""
    _, east, north, up = run.samples[vehicle][0, :4].tolist()
    standing = height_above_ground(run.mission.terrain, (east, north, up)) <= AIRBORNE
    return (east, north) if standing else whole_fleet(run.mission, run.changes)[vehicle].home
