"""The values that the safety rules need of the autopilot's parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping

from persistcov_ros.feasibility.returns import cruise_speed
from persistcov_ros.model.homing.autopilot_return import (
    DESCENT_SPEED,
    FULL_CLIMB_SPEED,
    PAD_WAIT,
    ReturnPlan,
    ReturnProfile,
)
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE, RESERVE
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.px4.preflight.parameters import Value

Values = Mapping[str, Value]

RETURN_BY_MISSION_LANDING = 1  # RTL_TYPE; with no valid mission it flies straight home

_HOLD_ON_STREAM_LOSS = 5
_HOLD_AT_FENCE = 2
_RETURN = 2  # as the action for a lost link or a lost transmitter
_HOLD_AT_A_LIMIT = 2
_RETURN_AT_A_LIMIT = 3  # of wind or position error; higher values land it or stop its motors
_LAND_WHEN_CRITICAL, _RETURN_THEN_LAND = 2, 3  # COM_LOW_BAT_ACT
_STICKS_OVERRIDE_ALL = 3  # COM_RC_OVERRIDE: automatic modes, and offboard
_HOLD_AND_OFFBOARD, _OFFBOARD = 6, 4  # bits of the modes in which a lost link is ignored
_NO_STICKS = 4  # COM_RC_IN_MODE
_NUDGES_LANDING = 2  # a bit of MPC_AUTO_NUDGING
_BREAKER_SET = 894281  # CBRK_SUPPLY_CHK
_RANGEFINDER = 2  # EKF2_HGT_REF
_HEARTBEAT_LIFE = 2.0  # s for which PX4 still counts the last heartbeat
_LEVEL_SLACK = 1.0  # m, by which the height estimate wanders on the ground
_FLOAT_SLACK = 1e-4  # a parameter has 32 bits

_ACTION_AT_LIMIT = {"COM_WIND_MAX": "COM_WIND_MAX_ACT", "COM_POS_LOW_EPH": "COM_POS_LOW_ACT"}

# Failures that start a Return if their parameter has this value.
_RETURNS_ON = {
    "a failed motor": ("COM_ACT_FAIL_ACT", 3),
    "an unbalanced propeller": ("COM_IMB_PROP_ACT", 1),
    "a failed GPS receiver": ("COM_GNSSLOSS_ACT", 1),
    "a failed traffic receiver": ("COM_TRAFF_AVOID", 3),
    "a failed parachute": ("COM_PARACHUTE", 3),
    "a failed Remote ID": ("COM_ARM_ODID", 3),
}


def required_changes(
    found: Values, spec: VehicleSpec, profile: ReturnProfile | None, reach: float = 0.0
) -> dict[str, Value]:
    """The parameters that must change, in order, with their new values. Safe ones are left alone.

    The level of `profile` counts from the pad; with no profile, any level and delay will do.
    `reach` is the furthest that the boundary gets from the pad.
    """
    wanted = _offboard(found, spec) | _starts_of_a_return(found) | _course(found, spec, reach)
    if profile:
        wanted["COM_DL_LOSS_T"] = link_timeout(profile.delay, wanted["COM_FAIL_ACT_T"])
        wanted["MPC_Z_V_AUTO_UP"] = profile.climb_speed
        if abs(found["RTL_RETURN_ALT"] - profile.level) > _LEVEL_SLACK:
            wanted["RTL_RETURN_ALT"] = round(float(profile.level), 1)
        level = wanted.get("RTL_RETURN_ALT", found["RTL_RETURN_ALT"])
        wanted["RTL_DESCEND_ALT"] = max(found["RTL_DESCEND_ALT"], level)  # it waits at the lower
    return {
        name: value
        for name, value in wanted.items()
        if name in found and abs(value - found[name]) > _FLOAT_SLACK
    }


def link_timeout(delay: float, failsafe_hold: float) -> int:
    """The COM_DL_LOSS_T that starts a Return `delay` seconds after the last heartbeat."""
    return round(delay - failsafe_hold - _HEARTBEAT_LIFE)


def item_heights(plan: ReturnPlan, return_alt: float) -> tuple[tuple[float, ...], float]:
    """Metres above home of each waypoint of `plan`, and of its landing.

    PX4 first climbs to RTL_RETURN_ALT above the landing item, whose height it otherwise ignores.
    So over terrain that item sets the climb, and all of a new way arrives in one upload.
    """
    if not plan.heights:
        return (return_alt,) * len(plan.waypoints), 0.0
    return plan.heights, plan.climb_to - return_alt


def conflicting_limit(found: Values, spec: VehicleSpec, reach: float, level: float) -> str:
    """Names a limit of the operator's that this mission would trip; none is loosened."""
    for name, needed in (("GF_MAX_HOR_DIST", reach), ("GF_MAX_VER_DIST", level + 2.0)):
        if 0.0 < found[name] < needed:
            return (
                f"{name} is {found[name]:g} m, and this mission needs {math.ceil(needed)} m: "
                "raise it, or shrink the mission"
            )
    if found.get("EKF2_HGT_REF") == _RANGEFINDER:
        return (
            "EKF2_HGT_REF is 2, so its height would follow whatever its rangefinder sees: "
            "set it to 1 (GPS) or 0 (barometer), and restart it"
        )
    if 0 < (limit := found["COM_FLT_TIME_MAX"]) < (1.0 - RESERVE) * spec.endurance:
        return (
            f"COM_FLT_TIME_MAX would start a Return after {limit} s of every sortie: "
            f"raise it, or set `endurance` to {math.floor(limit / (1.0 - RESERVE))} s or less"
        )
    return ""


def other_return_causes(found: Values) -> list[str]:
    """What else starts its Return. That is left as the operator set it, and is reserved."""
    heeds_rc = (
        found["COM_RC_IN_MODE"] != _NO_STICKS and not int(found["COM_RCL_EXCEPT"]) & _OFFBOARD
    )
    on_battery = found["COM_LOW_BAT_ACT"] != _LAND_WHEN_CRITICAL
    on_flight_time = found.get("COM_FLTT_LOW_ACT", found["COM_LOW_BAT_ACT"]) == 3
    wind, error = found["COM_WIND_MAX"], found["COM_POS_LOW_EPH"]
    causes = {
        "RC loss": heeds_rc and found["NAV_RCL_ACT"] == _RETURN,
        f"{found['BAT_CRIT_THR']:.0%} of battery": on_battery and _heeds_battery(found),
        "low flight time": on_flight_time and _heeds_battery(found),
        f"{found['COM_FLT_TIME_MAX']} s of flight": found["COM_FLT_TIME_MAX"] > 0,
        f"{wind:g} m/s of wind": wind > 0.0 and found["COM_WIND_MAX_ACT"] == _RETURN_AT_A_LIMIT,
        f"{error:g} m of position error": error > 0.0 and found.get("COM_POS_LOW_ACT", 3) == 3,
    }
    causes |= {cause: found.get(name) == value for cause, (name, value) in _RETURNS_ON.items()}
    return [cause for cause, applies in causes.items() if applies]


def missing_safeguards(found: Values) -> list[str]:
    """What the operator has switched off. It may be all that lets this vehicle arm, so it stays."""
    missing = {
        "no battery fail-safe, as CBRK_SUPPLY_CHK is set": not _heeds_battery(found),
        "no pilot can take over, as COM_RC_IN_MODE is 4": found["COM_RC_IN_MODE"] == _NO_STICKS,
    }
    return [text for text, applies in missing.items() if applies]


def _heeds_battery(found: Values) -> bool:
    return found.get("CBRK_SUPPLY_CHK") != _BREAKER_SET


def _offboard(found: Values, spec: VehicleSpec) -> dict[str, Value]:
    wanted: dict[str, Value] = {
        "COM_OBL_RC_ACT": _HOLD_ON_STREAM_LOSS,  # the default lands wherever it is
        # The reserved coast assumes 1 s at most, and a few lost setpoints are no fault.
        "COM_OF_LOSS_T": _within(found["COM_OF_LOSS_T"], 0.5, 1.0, 1.0),
        "COM_DISARM_LAND": _within(found["COM_DISARM_LAND"], 0.01, math.inf, 2.0),
        "COM_RC_OVERRIDE": _STICKS_OVERRIDE_ALL,
        "MAN_OVERRIDE_SPD": _within(found.get("MAN_OVERRIDE_SPD", 1.0), 0.0, math.inf, 1.0),
        "MAV_FWDEXTSP": 1,  # or it drops every setpoint without a word
        "GF_ACTION": _HOLD_AT_FENCE,
        "GF_PREDICT": 0,  # or it trips on plans that turn away in time
    }
    # Unless they are negative, these two overwrite the speeds that are set below.
    wanted["MPC_XY_VEL_ALL"] = _within(found["MPC_XY_VEL_ALL"], -math.inf, -0.01, -10.0)
    wanted["MPC_Z_VEL_ALL"] = _within(found["MPC_Z_VEL_ALL"], -math.inf, -0.01, -3.0)
    catching_up = max(spec.limits.max_speed + 1.0, cruise_speed(spec))
    if found["MPC_XY_VEL_MAX"] < catching_up:
        wanted["MPC_XY_VEL_MAX"] = float(math.ceil(catching_up))
    # They also cap a Return: PX4 writes them over any greater speed that is set for one.
    wanted["MPC_Z_VEL_MAX_UP"] = max(found["MPC_Z_VEL_MAX_UP"], FULL_CLIMB_SPEED)
    wanted["MPC_Z_VEL_MAX_DN"] = max(found["MPC_Z_VEL_MAX_DN"], DESCENT_SPEED)
    return wanted


def _starts_of_a_return(found: Values) -> dict[str, Value]:
    # A healthy vehicle lands on its reserve, and one that returns by itself on CRITICAL_CHARGE.
    lands_when_critical = found["COM_LOW_BAT_ACT"] == _LAND_WHEN_CRITICAL
    critical = CRITICAL_CHARGE if lands_when_critical else 0.75 * RESERVE
    wanted: dict[str, Value] = {
        "NAV_DLL_ACT": _RETURN,
        "COM_DLL_EXCEPT": int(found.get("COM_DLL_EXCEPT", 0)) & ~_HOLD_AND_OFFBOARD,
        "COM_FAIL_ACT_T": _within(found["COM_FAIL_ACT_T"], 1.0, 10.0, 5.0),  # 0 disables the sticks
        "COM_LOW_BAT_ACT": found["COM_LOW_BAT_ACT"] or _RETURN_THEN_LAND,
        "BAT_CRIT_THR": min(found["BAT_CRIT_THR"], round(critical, 2)),
        "BAT_EMERGEN_THR": _within(found["BAT_EMERGEN_THR"], 0.0, CRITICAL_CHARGE, 0.05),
    }
    # Or the whole fleet would climb towards the aircraft, or break off its Returns and land.
    wanted["NAV_TRAFF_AVOID"] = min(found["NAV_TRAFF_AVOID"], 1)
    # A healthy vehicle that came down in mid-Return would pass through the fleet unannounced.
    # And a Hold stops even a landing, in a column that is given up when it should be down.
    if found["NAV_RCL_ACT"] not in (0, _RETURN) and found["COM_RC_IN_MODE"] != _NO_STICKS:
        wanted["NAV_RCL_ACT"] = _RETURN
    for limit, action in _ACTION_AT_LIMIT.items():
        if found[limit] > 0.0 and found.get(action, 0) >= _HOLD_AT_A_LIMIT:
            wanted[action] = _RETURN_AT_A_LIMIT
    return wanted


def _course(found: Values, spec: VehicleSpec, reach: float) -> dict[str, Value]:
    wanted: dict[str, Value] = {
        "COM_HOME_EN": 1,  # or it has no home, and lands where it is
        "NAV_LTR_LAST_DL": 0,  # or it first flies back to where it was last heard
        "RTL_TYPE": RETURN_BY_MISSION_LANDING,
        "RTL_CONE_ANG": 0,  # or close to home it returns at the fleet's height
        "RTL_LAND_DELAY": PAD_WAIT,
        "RTL_PLD_MD": 0,  # or it leaves its column to search for a beacon
        "MIS_TKO_LAND_REQ": 0,  # or the way home, which has no take-off, is an invalid mission
        "NAV_ACC_RAD": min(found["NAV_ACC_RAD"], 2.0),  # or it descends before it is over its pad
        "NAV_MC_ALT_RAD": min(found["NAV_MC_ALT_RAD"], 1.0),  # or it sets off below its level
        "MPC_XY_CRUISE": max(found["MPC_XY_CRUISE"], cruise_speed(spec)),
        "MPC_Z_V_AUTO_DN": DESCENT_SPEED,
        "MPC_LAND_SPEED": max(found["MPC_LAND_SPEED"], 0.7),
        # It slows down between these heights, and would still be aloft when it is taken for down.
        "MPC_LAND_ALT1": min(found["MPC_LAND_ALT1"], 10.0),
        "MPC_LAND_ALT2": min(found["MPC_LAND_ALT2"], 5.0),
        # Or a throttle stick that rests above its centre slows the landing, or stops it.
        "MPC_LAND_RC_HELP": 0,
        "MPC_AUTO_NUDGING": int(found.get("MPC_AUTO_NUDGING", 0)) & ~_NUDGES_LANDING,
    }
    # It counts from the vehicle, which may be on the other side of the pad.
    if 0.0 < found.get("MIS_DIST_1WP", 0.0) < 2.0 * reach:
        wanted["MIS_DIST_1WP"] = float(math.ceil(2.0 * reach))
    return wanted


def _within(value: Value, least: float, most: float, otherwise: Value) -> Value:
    return value if least - _FLOAT_SLACK <= value <= most + _FLOAT_SLACK else otherwise
