"""The Return that an autopilot flies by itself: what it is set to, and how long it takes.

It holds for `delay` after its link is lost, climbs on the spot to its level, flies its way home,
waits over its pad, and descends. Any other fail-safe starts the same Return, without the delay.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.site import Point

FIRST_DELAY = 30.0  # s without a link before the first vehicle of a fleet returns
LONGEST_DELAY = 300.0  # s, the most that PX4 can be set to
PAD_WAIT = 12.0  # s over the pad, in which lower vehicles that were lost there fly off
FULL_CLIMB_SPEED = 3.0  # m/s, PX4's default
DESCENT_SPEED = 1.5  # m/s, PX4's default until it nears the ground

_SLOW_DESCENT_BELOW = 20.0  # m
_DETOUR = 1.15  # PX4 slows down at every corner
_START_AND_STOP = 6.0  # s


@dataclass(frozen=True)
class ReturnProfile:
    """One vehicle's share of the height and the time that keep a fleet's Returns apart."""

    level: float  # m above the origin
    delay: float = FIRST_DELAY  # s
    climb_speed: float = FULL_CLIMB_SPEED  # m/s
    above_fleet: bool = True  # its level is a full separation above the coverage height
    wave: int = 0  # a later wave uses the levels again

    def comes_down_through(self, other: ReturnProfile) -> bool:
        """Whether it descends over its pad through a level that `other` may be flying."""
        return self.wave == other.wave and self.level > other.level

    def climb_seconds(self, height: float) -> float:
        return max(self.level - height, 0.0) / self.climb_speed

    def descent_seconds(self) -> float:
        slow = min(self.level, _SLOW_DESCENT_BELOW)
        return (self.level - slow) / DESCENT_SPEED + descent_time(slow)

    def flight_seconds(self, height: float, distance: float, speed: float) -> float:
        """From the start of a Return at `height` until touchdown, at `speed` over the ground."""
        cruise = _DETOUR * distance / speed + _START_AND_STOP
        descent = self.descent_seconds() + max(height - self.level, 0.0) / DESCENT_SPEED
        return self.climb_seconds(height) + cruise + PAD_WAIT + descent

    def seconds_over_terrain(
        self, plan: ReturnPlan, start: Point, height: float, speed: float
    ) -> float:
        """As `flight_seconds`, along the heights of `plan`, from `height` above its pad."""
        points, heights = (start, *plan.waypoints), (max(plan.climb_to, height), *plan.heights)
        legs = sum(
            max(
                _DETOUR * math.dist(a, b) / speed,
                (high - low) / self.climb_speed,
                (low - high) / DESCENT_SPEED,
            )
            for (a, b), (low, high) in zip(pairwise(points), pairwise(heights), strict=True)
        )
        climb = (heights[0] - height) / self.climb_speed
        descent = replace(self, level=heights[-1]).descent_seconds()
        return climb + legs + _START_AND_STOP + PAD_WAIT + descent

    def lost_link_seconds(self, height: float, distance: float, speed: float) -> float:
        """From the loss of its link, `distance` along the way from its pad, until touchdown."""
        return self.delay + self.flight_seconds(height, distance, speed)


@dataclass(frozen=True)
class ReturnPlan:
    """The part of a Return that the bridge keeps up to date in flight."""

    delay: float  # s
    waypoints: tuple[Point, ...] = ()  # ending on the pad; with none it flies straight home
    # Over terrain, in metres above its pad. Over flat ground the whole Return is at its level.
    heights: tuple[float, ...] = ()  # of each waypoint
    climb_to: float = 0.0  # on the spot, before it sets off for the first
    # The legs that are not a full separation above the fleet, by the waypoint that each ends at.
    low_legs: tuple[int, ...] = ()
