"""The built-in autopilot's parameters, as each PX4 release has them in SITL."""

from __future__ import annotations

VERSION = (1, 16)  # the release that it behaves as

# The type of a value is the type of its parameter.
DEFAULTS: dict[str, int | float] = {
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "CBRK_SUPPLY_CHK": 0,  # as on hardware
    "COM_ACT_FAIL_ACT": 0,
    "COM_DISARM_LAND": 2.0,
    "COM_DLL_EXCEPT": 0,
    "COM_DL_LOSS_T": 10,
    "COM_FAIL_ACT_T": 5.0,
    "COM_FLTT_LOW_ACT": 3,
    "COM_FLT_TIME_MAX": -1,
    "COM_HOME_EN": 1,
    "COM_IMB_PROP_ACT": 0,
    "COM_LOW_BAT_ACT": 3,
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_POS_LOW_ACT": 3,
    "COM_POS_LOW_EPH": -1.0,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 1,
    "COM_RC_LOSS_T": 0.5,
    "COM_RC_OVERRIDE": 1,
    "COM_WIND_MAX": -1.0,
    "COM_WIND_MAX_ACT": 0,
    "EKF2_HGT_REF": 1,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "GF_PREDICT": 0,
    "MAV_FWDEXTSP": 1,
    "MIS_DIST_1WP": 10000.0,
    "MIS_TAKEOFF_ALT": 2.5,
    "MIS_TKO_LAND_REQ": 0,
    "MPC_ACC_HOR": 3.0,
    "MPC_JERK_AUTO": 4.0,
    "MPC_LAND_ALT1": 10.0,
    "MPC_LAND_ALT2": 5.0,
    "MPC_LAND_RC_HELP": 0,
    "MPC_LAND_SPEED": 0.7,
    "MPC_TILTMAX_AIR": 45.0,
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_P": 0.95,
    "MPC_XY_VEL_ALL": -10.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_ALL": -3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_Z_V_AUTO_UP": 3.0,
    "NAV_ACC_RAD": 2.0,
    "NAV_DLL_ACT": 0,
    "NAV_MC_ALT_RAD": 0.8,
    "NAV_RCL_ACT": 2,
    "NAV_TRAFF_AVOID": 1,
    "RTL_CONE_ANG": 45,
    "RTL_DESCEND_ALT": 10.0,
    "RTL_LAND_DELAY": 0.0,
    "RTL_PLD_MD": 0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
}

# How other releases differ from it. None: there is no such parameter.
_DIFFERENCES: dict[tuple[int, int], dict[str, int | float | None]] = {
    (1, 15): {"COM_DLL_EXCEPT": None, "COM_POS_LOW_ACT": None, "MIS_DIST_1WP": 900.0},
    (1, 17): {"COM_FLTT_LOW_ACT": 0},
    (1, 18): {
        "COM_ARM_ODID": 0,
        "COM_FLTT_LOW_ACT": None,
        "COM_GNSSLOSS_ACT": 0,
        "COM_IMB_PROP_ACT": None,
        "COM_PARACHUTE": 0,
        "COM_RC_OVERRIDE": None,
        "COM_TRAFF_AVOID": 0,
        "GF_PREDICT": None,
        "MAN_OVERRIDE_SPD": 1.0,
        "MPC_AUTO_NUDGING": 0,
        "MPC_LAND_RC_HELP": None,
        "NAV_ACC_RAD": 10.0,
        "NAV_LTR_LAST_DL": 0,
    },
}
_CAPPED_BY = {
    "MPC_XY_CRUISE": "MPC_XY_VEL_MAX",
    "MPC_Z_V_AUTO_DN": "MPC_Z_VEL_MAX_DN",
    "MPC_Z_V_AUTO_UP": "MPC_Z_VEL_MAX_UP",
}


def defaults(version: tuple[int, int]) -> dict[str, int | float]:
    values = {**DEFAULTS, **_DIFFERENCES.get(version, {})}
    return {name: value for name, value in values.items() if value is not None}


def cap_speeds(values: dict[str, int | float]) -> None:
    """As on PX4, a speed that is set above its limit is overwritten with the limit."""
    for name, limit in _CAPPED_BY.items():
        if name in values and limit in values:
            values[name] = min(values[name], values[limit])
