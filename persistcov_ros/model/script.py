"""A mission's `events`: operator requests and faults, at set times, for simulated flights."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from persistcov_ros.model.requests import Request
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.aircraft import Overflight


class FaultKind(str, Enum):
    """The faults that can be scripted. The values are the keys in a mission file."""

    STALL_PLANNER = "stall_planner"
    KILL_PLANNER = "kill_planner"
    KILL_MANAGER = "kill_manager"
    KILL_BRIDGE = "kill_bridge"
    LOSE_LINK = "lose_link"
    LOSE_UPLINK = "lose_uplink"
    LOSE_DOWNLINK = "lose_downlink"
    GUST = "gust"  # `by` is the extra wind, m/s
    JUMP_POSITION = "jump_position"  # `by` is the estimate's jump, m
    MOVE_ORIGIN = "move_origin"  # `by` is the shift of the vehicle's own origin, m
    PILOT_TAKES_OVER = "pilot_takes_over"  # `by` is the velocity that the pilot flies, m/s
    FAILSAFE_RETURN = "failsafe_return"
    LOSE_RC = "lose_rc"  # the pilot's transmitter
    LOSE_GPS = "lose_gps"
    CAMERA_FAILS = "camera_fails"
    DRIFT_POSITION = "drift_position"  # `by` is the error that the estimate gains, and reports, m


@dataclass(frozen=True)
class Fault:
    """A failure to be played in a simulated flight."""

    kind: FaultKind
    vehicle: str = ""
    duration: float = 0.0  # s, `for` in a mission file; a killed node restarts after it
    by: Point = (0.0, 0.0)


@dataclass(frozen=True)
class ScriptedEvent:
    """A request, a fault or an aircraft, and when it happens."""

    at: float  # s from the start
    what: Request | Fault | Overflight
