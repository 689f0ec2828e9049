"""Battery rotation: whose turn it is to fly, and when each turn ends."""

from __future__ import annotations

import math
from collections.abc import Collection

from persistcov_ros.model.homing.battery import RESERVE, takes_turns
from persistcov_ros.model.homing.column import climb_time, descent_time
from persistcov_ros.model.messages import HomeReason
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

_SPACING = 0.95  # of an even share of the cycle, so that a slight delay costs no turn
_LEAST_WATCH = 30.0  # s on station that make a sortie worth flying


def shortest_sortie(altitude: float) -> float:
    return climb_time(altitude) + _LEAST_WATCH + descent_time(altitude)


def end_of_turn(vehicle: TrackedVehicle, fleet: Collection[TrackedVehicle], now: float) -> float:
    """The latest landing that `vehicle`'s battery allows and that is clear of the others'.

    Landings are spread evenly over the cycle of sortie and turnaround, so that as few vehicles as
    can be are on the ground at once.
    """
    team = [v for v in fleet if takes_turns(v.spec) and not v.sortie.recalled]
    if vehicle not in team:
        return math.inf
    cycle = sum((1 - RESERVE) * v.spec.endurance + v.spec.turnaround for v in team) / len(team)
    spacing = _SPACING * cycle / len(team)
    end = now + vehicle.gauge.time_until(RESERVE, now)
    flying = (v for v in team if v is not vehicle and (v.sortie.aloft or v.sortie.cleared))
    # One whose turn is over still has its place; one that goes home early has given it up.
    on_time = HomeReason.NONE, HomeReason.ROTATION
    landings = [v.sortie.land_by for v in flying if v.sortie.home_reason in on_time]
    for taken in sorted(landings, reverse=True):
        if abs(end - taken) < spacing:
            end = taken - spacing
    return end
