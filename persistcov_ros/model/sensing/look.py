"""A look: one vehicle leaves the watch to keep a point in view for a while."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from persistcov_ros.model.site import Point

LONGEST_LOOK = 86400.0  # s


class LookState(str, Enum):
    """How far a look has got."""

    WAITING = "waiting"  # for a vehicle to come free
    ON_THE_WAY = "on_the_way"
    IN_VIEW = "in_view"
    DONE = "done"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def is_over(self) -> bool:
        return self in (LookState.DONE, LookState.CANCELLED, LookState.FAILED)


@dataclass(frozen=True)
class Look:
    """One look, as the System Manager keeps and publishes it. Times are on the graph's clock."""

    name: str
    point: Point
    duration: float  # s for which the point is to be in view
    asked_at: float
    state: LookState = LookState.WAITING
    vehicle: str = ""
    station: Point = (math.nan, math.nan)  # where that vehicle is to hover
    arrives_at: float = math.nan  # when it is expected to have the point in view
    held: float = 0.0  # s in view so far
    changed_at: float = math.nan  # when `state` began
