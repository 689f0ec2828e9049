"""The ground under a site, as heights on a square grid of posts in the mission's frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # its parts load on first use, so a flight over flat ground does not pay for them
import shapely
from numpy.typing import ArrayLike, NDArray

from persistcov_ros.model.site import Point
from persistcov_ros.model.trajectory import Floats

ON_STATION = 3.0  # m either side of the coverage height, within which a sensor covers
UNDER_WAY = 2.0  # m/s over the ground, above which a vehicle is not just climbing or descending
_BAND_SHARE = 0.25  # of the coverage height, over terrain, if that is more


def station_band(altitude: float, over_terrain: bool) -> float:
    """Metres either side of `altitude` within which a vehicle is on station."""
    return max(ON_STATION, _BAND_SHARE * altitude) if over_terrain else ON_STATION


@dataclass(frozen=True, eq=False)
class Raster:
    """Values at posts, bilinear between them. Beyond the last post it stays as it is there."""

    west: float  # m, of the first post
    south: float
    spacing: float
    values: Floats  # [column, row]

    @property
    def posts(self) -> tuple[Floats, Floats]:
        """East as a column and north as a row, which broadcast to the shape of `values`."""
        columns, rows = self.values.shape
        return (
            self.west + self.spacing * np.arange(float(columns))[:, None],
            self.south + self.spacing * np.arange(float(rows)),
        )

    def holding(self, values: Floats) -> Raster:
        return Raster(self.west, self.south, self.spacing, values)

    def at(self, east: float, north: float) -> float:
        columns, rows = self.values.shape
        u, v = (east - self.west) / self.spacing, (north - self.south) / self.spacing
        if math.isnan(u + v):
            return math.nan
        u, v = min(max(u, 0.0), columns - 1.0), min(max(v, 0.0), rows - 1.0)
        i, j = min(int(u), columns - 2), min(int(v), rows - 2)
        (a, b), (c, d) = self.values[i : i + 2, j : j + 2].tolist()
        u, v = u - i, v - j
        return float((1.0 - u) * (a + v * (b - a)) + u * (c + v * (d - c)))

    def over(self, east: ArrayLike, north: ArrayLike) -> Floats:
        """As `at`, for arrays. A place that is NaN gets the value of the first post."""
        places = np.array(np.broadcast_arrays(east, north), float)
        index = (places.reshape(2, -1) - [[self.west], [self.south]]) / self.spacing
        index = np.fmin(np.fmax(index, 0.0), np.array(self.values.shape)[:, None] - 1.0)
        found = scipy.ndimage.map_coordinates(self.values, index, order=1, mode="nearest")
        return np.reshape(found, places.shape[1:])

    def first_within(self, flags: NDArray[np.bool_], area: Any, reach: float) -> Point | None:
        """The first post with its flag set that is no more than `reach` from `area`."""
        east, north = (np.broadcast_to(axis, flags.shape)[flags] for axis in self.posts)
        near = area.buffer(reach, 2) if reach else area
        shapely.prepare(near)
        found = np.flatnonzero(shapely.intersects_xy(near, east, north))
        return (float(east[found[0]]), float(north[found[0]])) if len(found) else None


@dataclass(frozen=True, eq=False)
class Terrain:
    """A piece of an elevation model, in metres above the model's own datum. NaN is a void."""

    elevations: Raster

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terrain) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        grid = self.elevations
        posts = np.nan_to_num(grid.values, nan=math.inf) + 0.0  # so that -0.0 is 0.0
        return grid.west, grid.south, grid.spacing, posts.shape, posts.tobytes()

    @cached_property
    def ground(self) -> Raster:
        """Metres above the ground at the origin. Each void is as high as the top of its rim."""
        posts = self.elevations.values.copy()
        if (void := np.isnan(posts)).any():
            labels, count = scipy.ndimage.label(void, np.ones((3, 3)))
            rim = scipy.ndimage.maximum_filter(np.where(void, -np.inf, posts), 3)
            tops = scipy.ndimage.maximum(rim, labels, np.arange(1, count + 1))
            posts[void] = np.asarray(tops)[labels[void] - 1]
        return self.elevations.holding(posts - self.elevations.holding(posts).at(0.0, 0.0))

    @cached_property
    def lowest(self) -> float:
        """Metres above the origin."""
        return float(self.ground.values.min())

    def void_under(self, area: shapely.Geometry) -> Point | None:
        """A void on which the height of some point of `area` depends."""
        grid = self.elevations
        return grid.first_within(np.isnan(grid.values), area, 1.5 * grid.spacing)


def ground_at(terrain: Terrain | None, place: tuple[float, ...]) -> float:
    """Metres above the origin of the ground at `place`, whose first two are east and north."""
    return terrain.ground.at(place[0], place[1]) if terrain else 0.0


def height_above_ground(terrain: Terrain | None, position: tuple[float, float, float]) -> float:
    return position[2] - terrain.ground.at(position[0], position[1]) if terrain else position[2]


def heights_above_ground(terrain: Terrain | None, positions: Floats) -> Floats:
    """For positions whose last axis is east, north and up."""
    up = positions[..., 2]
    return up - terrain.ground.over(positions[..., 0], positions[..., 1]) if terrain else up
