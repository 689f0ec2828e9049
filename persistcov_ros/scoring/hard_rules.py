"""The rules that no flight may break, checked on its tracks, between the samples too."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.kernels.compiled import compiled
from persistcov_ros.model.requests import RemoveArea, Role, SetArea
from persistcov_ros.model.site import Site
from persistcov_ros.model.surroundings.terrain import UNDER_WAY, station_band
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import Limits
from persistcov_ros.scoring.history import Changes
from persistcov_ros.scoring.tracks import STEP, STEPS_A_SECOND, Tracks, true_runs

_USUAL_LEG = 4.0  # m in a step; longer legs are always tested exactly


@dataclass(frozen=True)
class Breach:
    """A stretch of time during which a hard rule was broken."""

    rule: str  # separation, airspace, endurance, height or traffic
    vehicles: tuple[str, ...]
    start: float
    end: float
    detail: str


@dataclass(frozen=True, eq=False)
class Separation:
    """The closest pair of airborne vehicles at each step of a flight."""

    least: Floats  # m, during each step; inf where no two vehicles share a height
    pair: NDArray[np.int64]  # [step, 2]: which two

    @classmethod
    def of(cls, tracks: Tracks, vertical: float) -> Separation:
        return cls(*_closest_pairs(tracks.positions, tracks.airborne, float(vertical)))

    def breaches(self, names: tuple[str, ...], separation: float) -> list[Breach]:
        found = []
        for first, end in true_runs(self.least < separation):
            worst = first + int(self.least[first:end].argmin())
            pair = tuple(names[k] for k in sorted(self.pair[worst]))
            detail = f"{self.least[worst]:.2f} m apart, where {separation:g} m is the least allowed"
            found.append(Breach("separation", pair, first * STEP, end * STEP, detail))
        return found


@compiled()
def _closest_pairs(
    positions: Floats, airborne: NDArray[np.bool_], vertical: float
) -> tuple[Floats, NDArray[np.int64]]:
    """Sweeps from west to east, so that only neighbours are compared."""
    count, steps = positions.shape[0], positions.shape[1] - 1
    least, pair = np.full(steps, np.inf), np.zeros((steps, 2), np.int64)
    order, west = np.arange(count), np.empty(count)
    for k in range(steps):
        now, then = positions[:, k], positions[:, k + 1]
        for a in range(count):
            aloft = airborne[a, k] and airborne[a, k + 1]
            west[a] = min(now[a, 0], then[a, 0]) if aloft else np.inf
        for m in range(1, count):  # an insertion sort: the order hardly changes in a step
            while m > 0 and west[order[m]] < west[order[m - 1]]:
                order[m], order[m - 1] = order[m - 1], order[m]
                m -= 1
        for m in range(count):
            a = order[m]
            for n in range(m + 1, count):
                b = order[n]
                if west[b] == np.inf or west[b] - max(now[a, 0], then[a, 0]) >= least[k]:
                    break
                if max(abs(now[a, 2] - now[b, 2]), abs(then[a, 2] - then[b, 2])) >= vertical:
                    continue
                x, y = now[a, 0] - now[b, 0], now[a, 1] - now[b, 1]
                dx, dy = then[a, 0] - then[b, 0] - x, then[a, 1] - then[b, 1] - y
                u = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
                distance = math.hypot(x + u * dx, y + u * dy)
                if distance < least[k]:
                    least[k], pair[k, 0], pair[k, 1] = distance, a, b
    return least, pair


@dataclass
class _KeepOut:
    """A keep-out, and the times between which it binds."""

    name: str
    polygon: shapely.Polygon
    start: float = -math.inf
    end: float = math.inf


def _keep_outs(site: Site, changes: Changes) -> list[_KeepOut]:
    """A new keep-out binds once vehicles have had their time to leave it."""
    found = [_KeepOut(area.name, area.polygon) for area in site.keep_out]
    for change in changes:
        edit = change.what
        if isinstance(edit, SetArea | RemoveArea) and edit.role is Role.KEEP_OUT:
            name = edit.area.name if isinstance(edit, SetArea) else edit.name
            for earlier in found:
                if earlier.name == name:
                    earlier.end = min(earlier.end, change.at)
            if isinstance(edit, SetArea):
                found.append(_KeepOut(name, edit.area.polygon, change.at + edit.clear_within))
    return found


def airspace_breaches(site: Site, changes: Changes, tracks: Tracks) -> list[Breach]:
    keep_outs = _keep_outs(site, changes)
    index = shapely.STRtree([keep_out.polygon for keep_out in keep_outs])
    all_keep_outs = shapely.union_all(index.geometries)
    well_clear = site.boundary.difference(all_keep_outs).simplify(0.5).buffer(-_USUAL_LEG - 1.0)
    shapely.prepare([well_clear, site.boundary])
    found = []
    for name, track, aloft in zip(tracks.names, tracks.positions, tracks.airborne, strict=True):
        steps = np.flatnonzero(aloft[:-1] & aloft[1:])
        start, end = track[steps, :2], track[steps + 1, :2]
        near_edge = np.hypot(*(end - start).T) > _USUAL_LEG
        near_edge |= ~shapely.contains_xy(well_clear, start[:, 0], start[:, 1])
        steps = steps[near_edge]
        if not steps.size:
            continue
        legs = shapely.linestrings(np.stack([start[near_edge], end[near_edge]], axis=1))
        places = dict.fromkeys(steps[~shapely.covers(site.boundary, legs)], "outside the boundary")
        for leg, k in index.query(legs, "intersects").T:
            if keep_outs[k].start < steps[leg] * STEP < keep_outs[k].end:
                places[steps[leg]] = f"over the keep-out {keep_outs[k].name}"
        out = np.zeros(tracks.steps, bool)
        out[list(places)] = True
        found += [
            Breach("airspace", (name,), a * STEP, b * STEP, places[a]) for a, b in true_runs(out)
        ]
    return found


def height_breaches(ceiling: float, tracks: Tracks) -> list[Breach]:
    found = []
    for name, up in zip(tracks.names, tracks.heights, strict=True):
        for first, end in true_runs(up > ceiling):
            detail = f"{up[first:end].max():.2f} m up, where the ceiling is {ceiling:g} m"
            found.append(Breach("height", (name,), first * STEP, end * STEP, detail))
    return found


def cruise_heights(tracks: Tracks) -> Floats:
    """Above the ground, indexed [vehicle, step]; NaN but where the vehicle is under way."""
    moves = np.linalg.norm(np.diff(tracks.positions[:, :, :2], axis=1), axis=2)
    under_way = np.pad(moves > UNDER_WAY * STEP, ((0, 0), (1, 0)))
    return np.where(under_way, tracks.heights, np.nan)


def low_flights(altitude: float, tracks: Tracks) -> list[Breach]:
    """Over terrain, a vehicle may be below the on-station band only to climb or to descend."""
    if tracks.terrain is None:
        return []
    least, found = altitude - station_band(altitude, over_terrain=True), []
    for name, heights in zip(tracks.names, cruise_heights(tracks), strict=True):
        for first, end in true_runs(heights < least):
            lowest = heights[first:end].min()
            detail = f"under way {lowest:.2f} m above the ground, where {least:g} m is the least"
            found.append(Breach("height", (name,), first * STEP, end * STEP, detail))
    return found


def shares_of_limits(track: Floats, limits: Limits) -> tuple[float, float, float]:
    """Peak speed, acceleration and turn rate over a second, as shares of their limits."""

    def over_a_second(values: Floats) -> Floats:
        return values[STEPS_A_SECOND:] - values[:-STEPS_A_SECOND]

    velocity = over_a_second(track[:, :2])
    speed, accel = np.hypot(*velocity.T), np.hypot(*over_a_second(velocity).T)
    turn = over_a_second(np.arctan2(velocity[:, 1], velocity[:, 0]))
    has_course = (speed[STEPS_A_SECOND:] > 1) & (speed[:-STEPS_A_SECOND] > 1)
    turn = np.abs((turn[has_course] + math.pi) % math.tau - math.pi)
    return (
        float(np.nanmax(speed, initial=0)) / limits.max_speed,
        float(np.nanmax(accel, initial=0)) / limits.max_accel,
        float(np.nanmax(turn, initial=0)) / limits.max_turn_rate,
    )
