"""The flight surface: the height that vehicles fly at over each point of uneven ground.

Height depends on the place alone. Plans therefore stay horizontal, and every node can tell a
vehicle's height from its plan. The surface is never lower than `altitude` above any ground within
the vehicles' tolerance. Where the ground is too steep for full speed, it rises within the
on-station band to bridge gullies and the feet of slopes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from persistcov_ros.model.homing.column import SINK_SPEED
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.surroundings.terrain import Raster, Terrain, station_band
from persistcov_ros.model.trajectory import Floats

MARGIN = 40.0  # m round the boundary in which the ground is taken into account
UNDER_CEILING = 2.0 * HEIGHT_ERROR  # m that the surface must keep below the ceiling
_STEEPEST = 4.0  # rise over run; a cliff is crossed on a ramp of this slope
_SPACING = 2.0  # m between posts, where the model's own are farther apart
_BESIDE = 3.0  # m
_MOST_POSTS = 500_000
_RELAXATIONS = (16.0, 16.0, 16.0, 8.0, 8.0, 8.0, 4.0, 4.0, 2.0)  # m, the width of each smoothing


@dataclass(frozen=True, eq=False)
class Surface:
    """Heights above the origin to fly at, and the ground that a vehicle on them must mind."""

    height: Raster
    highest: Raster  # of the ground within the tolerance of each post
    lowest: Raster
    altitude: float
    ceiling: float
    # Metres by which it is above the on-station band, as at the foot of a cliff; else negative.
    too_high: Raster

    @cached_property
    def leaves_station(self) -> bool:
        return bool((self.too_high.values > 0.0).any())

    def is_on_station(self, east: ArrayLike, north: ArrayLike) -> NDArray[np.bool_]:
        """Whether what a vehicle sees from there counts."""
        return self.too_high.over(east, north) <= 0.0

    @cached_property
    def towards_station(self) -> tuple[Raster, Raster]:
        """East and north: up to about 1 in and beside a place that is too high, out of it."""
        width = max(_BESIDE / self.height.spacing, 1.0)
        depth = _blurred((self.too_high.values > 0.0).astype(float), width)
        east, north = -2.5 * width * np.array(np.gradient(depth))
        return self.height.holding(east), self.height.holding(north)

    @cached_property
    def gradient(self) -> tuple[Raster, Raster]:
        east, north = np.array(np.gradient(self.height.values, self.height.spacing))
        return self.height.holding(east), self.height.holding(north)

    @property
    def least_clearance(self) -> float:
        """Metres above the ground that a coast must keep, the error of its height included."""
        band = station_band(self.altitude, over_terrain=True)
        return max(self.altitude - band, self.altitude / 2) + HEIGHT_ERROR

    def climb_rate(self, east: float, north: float, v_east: float, v_north: float) -> float:
        along_east, along_north = self.gradient
        return along_east.at(east, north) * v_east + along_north.at(east, north) * v_north


def surface_of(mission: Mission) -> Surface | None:
    """None over flat ground."""
    if mission.terrain is None:
        return None
    return _surface(
        mission.terrain,
        mission.site.boundary.bounds,
        mission.altitude,
        mission.ceiling,
        max(spec.tolerance for spec in mission.vehicles),
        max(spec.limits.max_speed for spec in mission.vehicles),
    )


def highest_within(raster: Raster, reach: float) -> Floats:
    """At each post, the greatest value within `reach`, taken over an octagon round that disc."""
    steps, values = math.ceil(reach / raster.spacing), raster.values
    diagonal = math.ceil(steps * (math.sqrt(2) - 1))
    cross = scipy.ndimage.generate_binary_structure(2, 1)
    values = scipy.ndimage.maximum_filter(values, 2 * diagonal + 1, mode="nearest")
    for _ in range(steps - diagonal):
        values = scipy.ndimage.maximum_filter(values, footprint=cross, mode="nearest")
    return values


def smoothed_above(values: Floats) -> Floats:
    """Rounded over a post or two, so that its slope changes gradually, and nowhere lower."""
    rounded = _blurred(values, 1.0)
    lacking = scipy.ndimage.maximum_filter(np.maximum(values - rounded, 0.0), 5)
    return rounded + scipy.ndimage.gaussian_filter(lacking, 1.0, radius=2)


def smoothed_below(raster: Raster) -> Floats:
    """The same from underneath, and with a ramp in place of each cliff."""
    return -smoothed_above(_ramped(-raster.values, _STEEPEST * raster.spacing))


@lru_cache(maxsize=4)
def _surface(
    terrain: Terrain,
    bounds: tuple[float, float, float, float],
    altitude: float,
    ceiling: float,
    tolerance: float,
    speed: float,
) -> Surface:
    ground = _subdivided(terrain.ground, bounds)
    lowest, highest = _extremes(terrain.ground, ground, tolerance)
    least, spacing = _ramped(highest, _STEEPEST * ground.spacing) + altitude, ground.spacing
    # It stays on station, and is not lifted off ground that can be followed at full speed.
    band = station_band(altitude, over_terrain=True)
    top = min(altitude + band, ceiling - UNDER_CEILING)
    most = np.minimum(
        lowest + top - 2.0 * HEIGHT_ERROR, _ramped(least, spacing * SINK_SPEED / speed)
    )
    height, most = least, np.maximum(most, least)
    for width in _RELAXATIONS:
        height = np.clip(_blurred(height, width / spacing), least, most)
    flown = ground.holding(smoothed_above(height))
    too_high = ground.holding(flown.values - ground.values - altitude - band + HEIGHT_ERROR / 2)
    extremes = ground.holding(highest), ground.holding(lowest)
    return Surface(flown, *extremes, altitude, ceiling, too_high)


def _subdivided(ground: Raster, bounds: tuple[float, float, float, float]) -> Raster:
    """The ground round `bounds`, on posts that include its own, so that no crest is cut off."""
    first = np.array([ground.west, ground.south])
    low = np.floor((np.array(bounds[:2]) - MARGIN - first) / ground.spacing)
    high = np.ceil((np.array(bounds[2:]) + MARGIN - first) / ground.spacing)
    affordable = math.isqrt(int(_MOST_POSTS / (high - low).prod()))
    parts = max(min(math.ceil(ground.spacing / _SPACING), affordable), 1)
    west, south = (first + low * ground.spacing).tolist()
    shape = tuple(((high - low) * parts + 1).astype(int))
    empty = Raster(west, south, ground.spacing / parts, np.empty(shape))
    return empty.holding(ground.over(*empty.posts))


def _extremes(ground: Raster, posts: Raster, reach: float) -> tuple[Floats, Floats]:
    """The lowest and the highest ground within `reach` of each of `posts`."""
    east, north = posts.posts
    rim = reach * np.exp(2j * np.pi * np.arange(8) / 8) / math.cos(np.pi / 8)
    around = [ground.over(east + offset.real, north + offset.imag) for offset in rim]
    inner = posts.spacing * math.floor(reach / posts.spacing)
    highest = highest_within(posts, inner) if inner > posts.spacing else posts.values
    lowest = posts.values
    if inner > posts.spacing:
        lowest = -highest_within(posts.holding(-posts.values), inner)
    return np.minimum.reduce([lowest, *around]), np.maximum.reduce([highest, *around])


def _ramped(values: Floats, step: float) -> Floats:
    """The least that is nowhere below `values`, and changes by at most `step` from post to post."""
    for _ in range(2):
        fall = step * np.arange(len(values))[:, None]
        values = np.maximum.accumulate(values + fall) - fall
        values = (np.maximum.accumulate((values - fall)[::-1])[::-1] + fall).T
    return values


def _blurred(values: Floats, posts: float) -> Floats:
    """A Gaussian blur that leaves a plane as it is, out to the edges."""
    pad = math.ceil(3 * posts)
    extended = np.pad(values, pad, "reflect", reflect_type="odd")
    return np.asarray(scipy.ndimage.gaussian_filter(extended, posts, radius=pad))[
        pad:-pad, pad:-pad
    ]
