"""Every PX4 parameter that the pre-flight reads, and the releases that have it."""

from __future__ import annotations

from typing import NamedTuple

Value = int | float
Version = tuple[int, int]

OLDEST, NEWEST = (1, 15), (1, 18)


class Parameter(NamedTuple):
    """A parameter's type, and the first and last supported release that has it."""

    kind: type[int] | type[float]
    first: Version = OLDEST
    last: Version = NEWEST
    optional: bool = False  # not in every build of those releases, and no harm where it is not


PARAMETERS = {
    # Offboard control
    "COM_OBL_RC_ACT": Parameter(int),
    "COM_OF_LOSS_T": Parameter(float),
    "COM_DISARM_LAND": Parameter(float),
    "MAV_FWDEXTSP": Parameter(int),
    "MPC_XY_VEL_ALL": Parameter(float),
    "MPC_XY_VEL_MAX": Parameter(float),
    "MPC_TILTMAX_AIR": Parameter(float),
    "EKF2_HGT_REF": Parameter(int, optional=True),  # a build may have another estimator
    # How far it coasts
    "MPC_ACC_HOR": Parameter(float),
    "MPC_JERK_AUTO": Parameter(float),
    "MPC_XY_P": Parameter(float),
    # The pilot's sticks
    "COM_RC_OVERRIDE": Parameter(int, last=(1, 17)),
    "MAN_OVERRIDE_SPD": Parameter(float, first=(1, 18)),
    # The fence
    "GF_ACTION": Parameter(int),
    "GF_PREDICT": Parameter(int, last=(1, 17)),
    "GF_MAX_HOR_DIST": Parameter(float),
    "GF_MAX_VER_DIST": Parameter(float),
    # What starts a Return
    "NAV_DLL_ACT": Parameter(int),
    "COM_DL_LOSS_T": Parameter(int),
    "COM_DLL_EXCEPT": Parameter(int, first=(1, 16)),
    "COM_FAIL_ACT_T": Parameter(float),
    "NAV_RCL_ACT": Parameter(int),
    "COM_RCL_EXCEPT": Parameter(int),
    "COM_RC_IN_MODE": Parameter(int),
    "COM_LOW_BAT_ACT": Parameter(int),
    "CBRK_SUPPLY_CHK": Parameter(int, first=(1, 16)),  # in v1.15 it leaves the battery alone
    "BAT_CRIT_THR": Parameter(float),
    "BAT_EMERGEN_THR": Parameter(float),
    "COM_FLT_TIME_MAX": Parameter(int),
    "NAV_TRAFF_AVOID": Parameter(int),
    "COM_FLTT_LOW_ACT": Parameter(int, last=(1, 17)),  # v1.18 has it in COM_LOW_BAT_ACT
    "COM_WIND_MAX": Parameter(float),
    "COM_WIND_MAX_ACT": Parameter(int),
    "COM_POS_LOW_EPH": Parameter(float),
    "COM_POS_LOW_ACT": Parameter(int, first=(1, 16)),  # v1.15 always returns
    "COM_ACT_FAIL_ACT": Parameter(int),
    "COM_IMB_PROP_ACT": Parameter(int, last=(1, 17)),
    "COM_GNSSLOSS_ACT": Parameter(int, first=(1, 18), optional=True),
    "COM_TRAFF_AVOID": Parameter(int, first=(1, 18), optional=True),
    "COM_PARACHUTE": Parameter(int, first=(1, 18), optional=True),  # earlier, only to arm
    "COM_ARM_ODID": Parameter(int, first=(1, 18), optional=True),  # likewise
    # What steers one
    "COM_HOME_EN": Parameter(int),
    "NAV_LTR_LAST_DL": Parameter(int, first=(1, 18), optional=True),
    "RTL_TYPE": Parameter(int),
    "RTL_RETURN_ALT": Parameter(float),
    "RTL_CONE_ANG": Parameter(int),
    "RTL_DESCEND_ALT": Parameter(float),
    "RTL_LAND_DELAY": Parameter(float),
    "RTL_PLD_MD": Parameter(int),
    "MIS_DIST_1WP": Parameter(float, last=(1, 15)),  # later releases only warn
    "MIS_TKO_LAND_REQ": Parameter(int),
    "NAV_ACC_RAD": Parameter(float),
    "NAV_MC_ALT_RAD": Parameter(float),
    "MPC_XY_CRUISE": Parameter(float),
    "MPC_Z_VEL_ALL": Parameter(float),
    "MPC_Z_VEL_MAX_UP": Parameter(float),
    "MPC_Z_VEL_MAX_DN": Parameter(float),
    "MPC_Z_V_AUTO_UP": Parameter(float),
    "MPC_Z_V_AUTO_DN": Parameter(float),
    "MPC_LAND_SPEED": Parameter(float),
    "MPC_LAND_ALT1": Parameter(float),
    "MPC_LAND_ALT2": Parameter(float),
    "MPC_LAND_RC_HELP": Parameter(int, last=(1, 17)),
    "MPC_AUTO_NUDGING": Parameter(int, first=(1, 18), optional=True),
}


def names_in(version: Version) -> list[str]:
    """A release that is not supported is taken for the nearest one that is."""
    version = min(max(version, OLDEST), NEWEST)
    return [name for name, entry in PARAMETERS.items() if entry.first <= version <= entry.last]
