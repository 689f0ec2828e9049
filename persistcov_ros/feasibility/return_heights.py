"""The heights that lead an autopilot's Return over terrain, along its own level.

The autopilot knows no ground. It climbs on the spot, and flies straight lines between waypoints.
So the way home gets as many waypoints as it takes to keep those lines close to the level. Where
not all can be had, the ground comes first, then the ceiling, and then the level.

PX4 enters a steep leg at its cruising speed, and slows only there. Until then it is ahead of its
height, so each height must also suit the ground for a braking distance further on.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from persistcov_ros.feasibility.levels import ABOVE, BELOW, TerrainLevels
from persistcov_ros.feasibility.way_home import Way
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.terrain import Raster
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.terrain.speed_limits import Places

SERVES_AHEAD = 8.0  # s of flight for which a new way home is made

_STEP = 2.0  # m between the places where a leg is compared with the level
_FIRST_LEG = 15.0  # m from the last place where it may start to the first waypoint
_MOST_WAYPOINTS = 14  # an upload must not take long; there are more only if the ceiling needs them
_OVER_THE_TOP = 1.0  # m by which a leg may be above the highest level
_REJOINS = 0.3  # m for each metre flown, by which it makes for its level after the first waypoint
_BRAKING, _BRAKING_DELAY = 3.0, 0.6  # m/s² and s, with PX4's default tuning
_NEEDLESS = 6.0  # m of climb, and ten times that of way, that are worth a new upload


class Profile(NamedTuple):
    """A way home in three dimensions, in metres above the origin."""

    climb_to: float  # on the spot, before it sets off
    waypoints: Way
    heights: tuple[float, ...]
    low_legs: tuple[int, ...]  # not a full step above the fleet, by the waypoint that they end at
    shortfall: float  # m by which the ceiling keeps its first leg below its level
    excess: float  # m by which it climbs above its level, for the first leg to clear what follows


class ReturnHeights:
    """Gives ways home the heights of one Return level."""

    def __init__(self, levels: TerrainLevels, level: float, speed: float) -> None:
        """`speed` is the autopilot's cruising speed."""
        self._overrun = math.ceil(speed * (speed / (2 * _BRAKING) + _BRAKING_DELAY) / _STEP)
        surface = levels.surface_at(level)
        assert surface
        self.level, self._height, self._levels = level, surface.height, levels

    @property
    def clear_of_all(self) -> float:
        """The height from which a Return in a straight line meets neither ground nor fleet."""
        return float(self._height.values.max())

    def first_waypoint(self, starts: Sequence[Point], corner: Point) -> Point:
        """A little way from `starts` towards `corner`, so that the unknown first leg is short."""
        places, end = _places(starts), complex(*corner)
        back = places[0] - end
        left = ((places - end) * back.conjugate()).real.min() / max(abs(back), 1e-9) - _FIRST_LEG
        point = end + back / abs(back) * left if left > _FIRST_LEG else end
        return round(float(point.real), 1), round(float(point.imag), 1)

    def profile(self, starts: Sequence[Point], way: Way) -> Profile:
        """For a Return that begins at any of `starts`, and passes every point of `way`."""
        legs = [_along(*leg) for leg in pairwise(way)]
        floor, level, top = (each[0] for each in self._bounds(legs[0] if legs else _places(way)))
        ends = _over(self._height, _places(starts)).max(), max(min(level, top), floor)
        places, heights = _first_legs(starts, way[0], *ends)
        to_level, to_top, to_ground = self._lacking(places, heights)
        shift = max(min(to_level, -to_top), to_ground)
        first = max(min(ends[1] + shift, max(top, floor)), ends[1] + to_ground)
        climb_to, first = round(float(ends[0] + shift), 1), round(float(first), 1)
        places, heights = _first_legs(starts, way[0], climb_to, first)
        low_legs = [] if self._is_above_fleet(places, heights) else [0]
        shortfall = max(self._lacking(places, heights)[0], 0.0)

        for thickness in ABOVE * 2.0 ** np.arange(5):
            points, levels = self._waypoints(way[0], first, legs, thickness)
            if len(points) <= _MOST_WAYPOINTS:
                break
        for k in range(1, len(points)):
            fleet = self._most_ahead(_over(self._levels.over_fleet, _along(*points[k - 1 : k + 1])))
            clear = fleet + self._levels.step - BELOW
            if (np.linspace(levels[k - 1], levels[k], len(fleet)) < clear).any():
                low_legs.append(k)
        return Profile(climb_to, points, levels, tuple(low_legs), shortfall, max(float(shift), 0.0))

    def serves(self, profile: Profile, starts: Sequence[Point]) -> bool:
        """Whether its first leg is as good from `starts` as from those that it was made for."""
        first, *rest = profile.waypoints
        places, heights = _first_legs(starts, first, profile.climb_to, profile.heights[0])
        to_level, to_top, to_ground = self._lacking(places, heights)
        needless_climb = profile.climb_to - _over(self._height, _places(starts)).max()
        here, then = starts[0], rest[0] if rest else first
        detour = math.dist(here, first) + math.dist(first, then) - math.dist(here, then)
        return (
            max(to_level - profile.shortfall, to_top, to_ground) <= BELOW
            and max(needless_climb - profile.excess, detour / 2) <= _NEEDLESS
            and (0 in profile.low_legs or self._is_above_fleet(places, heights))
        )

    def _lacking(self, places: Places, heights: Floats) -> tuple[float, float, float]:
        """How far these are below the level, above the top, and below the flight surface."""
        levels = self._levels
        return (
            float((_over(self._height, places) - heights).max()),
            float((heights - _over(levels.top, places)).max()) - _OVER_THE_TOP,
            float((_over(levels.surface.height, places) - heights).max()),
        )

    def _is_above_fleet(self, places: Places, heights: Floats) -> bool:
        clear = _over(self._levels.over_fleet, places) + self._levels.step
        return bool((heights >= clear - BELOW).all())

    def _bounds(self, line: Places) -> tuple[Floats, Floats, Floats]:
        """The flight surface, the level and the top, each at its worst within the overrun."""
        return (
            self._most_ahead(_over(self._levels.surface.height, line)),
            self._most_ahead(_over(self._height, line)),
            _OVER_THE_TOP - self._most_ahead(-_over(self._levels.top, line)),
        )

    def _most_ahead(self, values: Floats) -> Floats:
        extended = np.pad(values, (0, self._overrun), "edge")
        return np.asarray(sliding_window_view(extended, self._overrun + 1).max(axis=1))

    def _waypoints(
        self, first: Point, height: float, legs: Sequence[Places], thickness: float
    ) -> tuple[Way, tuple[float, ...]]:
        points, heights, flown = [first], [height], 0.0
        for line in legs:
            along = np.abs(line - line[0])
            floor, level, top = self._bounds(line)
            slack = _REJOINS * (flown + along)
            least = np.minimum(np.minimum(level, top - _OVER_THE_TOP) - BELOW, height + slack)
            least = np.maximum(least, floor)
            most = np.minimum(np.maximum(level + thickness, height - slack), top)
            most = np.maximum(most, least + BELOW)
            for k, up in _fewest_lines(along, least, most, level, heights[-1]):
                points.append((round(float(line[k].real), 2), round(float(line[k].imag), 2)))
                heights.append(round(up, 1))
            flown += along[-1]
        return tuple(points), tuple(heights)


def _fewest_lines(
    along: Floats, least: Floats, most: Floats, wanted: Floats, height: float
) -> list[tuple[int, float]]:
    """The corners of a polyline between two bounds. Each line is as long as it can be, and ends
    as near to `wanted` as it can."""
    corners, k = [], 0
    while k < len(along) - 1 and along[-1] > 0.0:
        run = along[k + 1 :] - along[k]
        shallowest = np.maximum.accumulate((least[k + 1 :] - height) / run)
        steepest = np.minimum.accumulate((most[k + 1 :] - height) / run)
        n = max(int((shallowest <= steepest).sum()) - 1, 0)
        k += n + 1
        slope = max(min((wanted[k] - height) / run[n], steepest[n]), shallowest[n])
        height = float(height + slope * run[n])
        corners.append((k, height))
    return corners


def _first_legs(
    starts: Sequence[Point], first: Point, start_height: float, height: float
) -> tuple[Places, Floats]:
    """Places on the lines from each of `starts` to the `first` waypoint, and their heights."""
    places, end = _places(starts), complex(*first)
    share = np.linspace(0.0, 1.0, math.ceil(np.abs(places - end).max() / _STEP) + 2)[:, None]
    return places + share * (end - places), start_height + share * (height - start_height)


def _along(start: Point, end: Point) -> Places:
    count = math.ceil(math.dist(start, end) / _STEP) + 1
    return np.asarray(np.linspace(complex(*start), complex(*end), count), complex)


def _places(points: Sequence[Point]) -> Places:
    return np.array([complex(*point) for point in points])


def _over(raster: Raster, places: Places) -> Floats:
    return raster.over(places.real, places.imag)
