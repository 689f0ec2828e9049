"""How far PX4 carries on when its setpoints stop, from the vehicle's own parameters.

It holds the last setpoint for `COM_OF_LOSS_T`, in which its position controller takes off some of
the speed. Then it enters Hold, and stops within `MPC_ACC_HOR` and `MPC_JERK_AUTO`. The formula is
an upper bound on the coasts measured in SITL, which docs/sitl.md lists.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from persistcov_ros.model.link import Check
from persistcov_ros.model.safety import HELD, coast_distance
from persistcov_ros.model.vehicle import Limits

_NAVIGATOR_DELAY = 0.6  # s at its speed that PX4 adds to the braking distance, for the Hold point
_SPEED_STEP = 0.25  # m/s
_SLOWEST = 1.0  # m/s


class Tuning(NamedTuple):
    """The parameters that decide the coast, with PX4's defaults."""

    hold_after: float = 1.0  # s
    position_gain: float = 0.95  # 1/s
    accel: float = 3.0  # m/s²
    jerk: float = 4.0  # m/s³

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> Tuning | None:
        """None until all have been read. `SYS_VEHICLE_RESP` acts by setting the last two."""
        names = "COM_OF_LOSS_T", "MPC_XY_P", "MPC_ACC_HOR", "MPC_JERK_AUTO"
        if not all(name in parameters for name in names):
            return None
        return cls(*(max(round(parameters[name], 3), 0.01) for name in names))

    def coast(self, speed: float, speeding_up: float = 0.0) -> float:
        """Metres past the last setpoint, which had this speed and this acceleration ahead."""
        held = self.hold_after
        kept = min(max(1.15 - 0.42 * self.position_gain * held, 0.6), 1.0)
        left = kept * speed + 0.35 * speeding_up * held
        accel = min(self.accel, math.sqrt(left * self.jerk))  # the most that the jerk lets it reach
        braking = left * (left / accel + accel / self.jerk) / 2 if accel else 0.0
        hold_point = left * (left / (2 * self.accel) + _NAVIGATOR_DELAY)
        return (speed + 0.3 * speeding_up * held) * held + max(braking, hold_point)


@cache
def top_speed(tuning: Tuning, limits: Limits) -> float:
    """The speed up to which the coast fits the room that plans leave; inf if it always does."""

    def fits(speed: float, accel: float) -> bool:
        room = max(coast_distance(speed) + HELD * accel, Tuning().coast(speed, accel))
        return tuning.coast(speed, accel) <= room

    speed = _SLOWEST
    while speed < limits.max_speed:
        faster = min(speed + _SPEED_STEP, limits.max_speed)
        if not (fits(faster, 0.0) and fits(faster, limits.max_accel)):
            return speed
        speed = faster
    return math.inf


def tuning_checks(tuning: Tuning, limits: Limits) -> list[Check]:
    """A row of the pre-flight table, only for a vehicle that is slowed."""
    if math.isinf(speed := top_speed(tuning, limits)):
        return []
    text = (
        f"with no link it would coast {tuning.coast(limits.max_speed):.0f} m from "
        f"{limits.max_speed:g} m/s, so it is flown at {speed:g} m/s. To fly faster, raise "
        "MPC_ACC_HOR, MPC_JERK_AUTO or MPC_XY_P"
    )
    return [Check("tuning", True, text)]
