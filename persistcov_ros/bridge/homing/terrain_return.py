"""Keeps the autopilot's way home over terrain fit for wherever the vehicle is about to be."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from persistcov_ros.feasibility.levels import TerrainLevels
from persistcov_ros.feasibility.return_heights import SERVES_AHEAD, Profile, ReturnHeights
from persistcov_ros.feasibility.way_home import Way
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.site import Point

SOON = (0.0, 2.0, 4.0)  # s ahead for which the way on board must serve: an upload takes that long
LATER = (*SOON, 6.0, SERVES_AHEAD)  # the same for a new one
_USUAL_CRUISE = 5.0  # m/s, PX4's default, which the pre-flight raises and never lowers
_MOVED = 1.0  # m
_ROUNDED_UP = 5.0  # m, so that the parameter is not written for every wander of the pad


class TerrainReturn:
    """Adds heights to a way home, and makes them anew only when the old ones no longer serve."""

    def __init__(self, levels: TerrainLevels, level: float, speed: float) -> None:
        self.level, self._heights = level, ReturnHeights(levels, level, max(speed, _USUAL_CRUISE))
        self._way: Way = ()
        self._profile: Profile | None = None
        self._straight_height = -math.inf

    def straight_height(self, pad_height: float) -> float:
        """Metres above the pad for a Return with no way on board, which is straight and level."""
        needed = self._heights.clear_of_all - pad_height
        if not needed <= self._straight_height <= needed + 2 * _ROUNDED_UP:
            self._straight_height = _ROUNDED_UP * math.ceil(needed / _ROUNDED_UP + 0.5)
        return self._straight_height

    def review(
        self,
        way: Way,
        starts: Callable[[Sequence[float]], list[Point]],
        in_sight: Callable[[Point], bool],
    ) -> None:
        """`starts` gives the places where a Return may begin at so many seconds ahead."""
        profile = self._profile
        same = len(way) == len(self._way) and max(map(math.dist, way, self._way)) < _MOVED
        if profile and same and self._heights.serves(profile, starts(SOON)):
            first = profile.waypoints[0]
            if math.dist(first, way[0]) < _MOVED or in_sight(first):
                return
        later = starts(LATER)
        first = self._heights.first_waypoint(later, way[0])
        lead_in = (first,) if math.dist(first, way[0]) > _MOVED and in_sight(first) else ()
        self._way, self._profile = way, self._heights.profile(later, lead_in + way)

    def plan(self, delay: float, pad_height: float) -> ReturnPlan:
        assert self._profile
        climb_to, waypoints, heights, low_legs, *_ = self._profile
        above_pad = tuple(round(height - pad_height, 1) for height in heights)
        return ReturnPlan(delay, waypoints, above_pad, round(climb_to - pad_height, 1), low_legs)
