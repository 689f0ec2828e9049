import dataclasses

import pytest
from support.vehicles import SPEC

from persistcov_ros.model.homing.autopilot_return import ReturnProfile
from persistcov_ros.px4.preflight.failsafes import (
    conflicting_limit,
    missing_safeguards,
    other_return_causes,
    required_changes,
)
from persistcov_ros.sim.vehicle.parameters import DEFAULTS, defaults

PROFILE = ReturnProfile(35.0, delay=45.0, climb_speed=1.5)
READY = DEFAULTS | required_changes(DEFAULTS, SPEC, PROFILE)


def test_stock_px4_is_set_to_return_at_its_own_level_and_moment():
    assert required_changes(DEFAULTS, SPEC, PROFILE) == {
        "COM_OBL_RC_ACT": 5,
        "COM_RC_OVERRIDE": 3,
        "NAV_DLL_ACT": 2,
        "COM_DL_LOSS_T": 38,
        "RTL_TYPE": 1,
        "RTL_CONE_ANG": 0,
        "RTL_RETURN_ALT": 35.0,
        "RTL_DESCEND_ALT": 35.0,
        "RTL_LAND_DELAY": 12.0,
        "MPC_XY_CRUISE": 6.0,
        "MPC_Z_V_AUTO_UP": 1.5,
    }


@pytest.mark.parametrize(
    "theirs",
    [
        {"COM_OF_LOSS_T": 0.6, "COM_LOW_BAT_ACT": 2},
        {"RTL_RETURN_ALT": 34.7, "MPC_XY_CRUISE": 9.0},
        {"BAT_CRIT_THR": 0.12, "NAV_RCL_ACT": 0, "COM_DLL_EXCEPT": 1},
        {"COM_WIND_MAX": -1.0, "COM_WIND_MAX_ACT": 5, "NAV_TRAFF_AVOID": 0},
    ],
)
def test_an_operators_safe_choices_are_left_alone(theirs):
    assert required_changes(READY | theirs, SPEC, PROFILE) == {}


@pytest.mark.parametrize(
    ("name", "theirs", "ours"),
    [
        ("COM_OF_LOSS_T", 5.0, 1.0),
        ("COM_OF_LOSS_T", 0.0, 1.0),
        ("COM_LOW_BAT_ACT", 0, 3),
        ("COM_DISARM_LAND", -1.0, 2.0),
        ("GF_ACTION", 4, 2),
        ("GF_PREDICT", 1, 0),
        ("MAV_FWDEXTSP", 0, 1),
        ("MPC_XY_VEL_MAX", 5.0, 7.0),
        ("MPC_XY_VEL_ALL", 4.0, -10.0),
    ],
)
def test_unsafe_ones_are_corrected(name, theirs, ours):
    assert required_changes(READY | {name: theirs}, SPEC, PROFILE) == {name: ours}


@pytest.mark.parametrize(
    ("name", "theirs", "ours"),
    [
        ("BAT_CRIT_THR", 0.3, 0.15),
        ("BAT_EMERGEN_THR", 0.12, 0.05),
        ("NAV_TRAFF_AVOID", 2, 1),
        ("NAV_TRAFF_AVOID", 3, 1),
        ("NAV_RCL_ACT", 1, 2),
        ("NAV_RCL_ACT", 3, 2),
        ("NAV_RCL_ACT", 5, 2),
        ("NAV_MC_ALT_RAD", 8.0, 1.0),
        ("MPC_LAND_RC_HELP", 1, 0),
        ("COM_DLL_EXCEPT", 7, 1),
        ("COM_FAIL_ACT_T", 25.0, 5.0),
        ("RTL_TYPE", 2, 1),
        ("RTL_LAND_DELAY", -1.0, 12.0),
        ("RTL_PLD_MD", 2, 0),
        ("MIS_TKO_LAND_REQ", 3, 0),
        ("NAV_ACC_RAD", 10.0, 2.0),
        ("COM_HOME_EN", 0, 1),
        ("MPC_Z_VEL_MAX_DN", 1.0, 1.5),
        ("MPC_LAND_ALT1", 40.0, 10.0),
        ("MPC_LAND_ALT2", 9.0, 5.0),
    ],
)
def test_whatever_would_start_or_steer_another_return_is_corrected(name, theirs, ours):
    assert required_changes(READY | {name: theirs}, SPEC, PROFILE) == {name: ours}


@pytest.mark.parametrize(
    ("limit", "action"),
    [("COM_WIND_MAX", "COM_WIND_MAX_ACT"), ("COM_POS_LOW_EPH", "COM_POS_LOW_ACT")],
)
def test_a_limit_that_would_land_it_in_mid_return_sends_it_home_instead(limit, action):
    assert required_changes(READY | {limit: 8.0, action: 5}, SPEC, PROFILE) == {action: 3}


def test_a_height_that_follows_a_rangefinder_is_named():
    assert "EKF2_HGT_REF" in conflicting_limit(READY | {"EKF2_HGT_REF": 2}, SPEC, 100.0, 35.0)


def test_a_fail_safe_that_is_switched_off_elsewhere_is_not_promised():
    assert missing_safeguards(READY) == []
    theirs = READY | {"CBRK_SUPPLY_CHK": 894281, "COM_RC_IN_MODE": 4}
    battery, pilot = missing_safeguards(theirs)
    assert "no battery fail-safe" in battery and "no pilot" in pilot
    assert other_return_causes(theirs) == []


@pytest.mark.parametrize("theirs", [0, 1, 2])
def test_the_sticks_work_in_offboard_and_in_hold_and_return(theirs):
    changes = required_changes(READY | {"COM_RC_OVERRIDE": theirs}, SPEC, PROFILE)
    assert changes == {"COM_RC_OVERRIDE": 3}


def test_each_release_gets_its_own_names():
    theirs = defaults((1, 18)) | {"MAN_OVERRIDE_SPD": -1.0, "NAV_LTR_LAST_DL": 1}
    newest = required_changes(theirs | {"MPC_AUTO_NUDGING": 3}, SPEC, PROFILE)
    assert newest["MPC_AUTO_NUDGING"] == 1 and "MPC_LAND_RC_HELP" not in newest
    assert (newest["NAV_LTR_LAST_DL"], newest["NAV_ACC_RAD"]) == (0, 2.0)
    assert newest["MAN_OVERRIDE_SPD"] == 1.0 and "COM_RC_OVERRIDE" not in newest
    oldest = required_changes(defaults((1, 15)), SPEC, PROFILE, reach=1500.0)
    assert oldest["MIS_DIST_1WP"] == 3000.0


def test_a_flight_time_limit_that_would_end_every_sortie_is_named():
    limited, spec = READY | {"COM_FLT_TIME_MAX": 600}, dataclasses.replace(SPEC, endurance=900.0)
    assert "`endurance` to 750 s" in conflicting_limit(limited, spec, 100.0, 35.0)
    assert not conflicting_limit(limited, dataclasses.replace(SPEC, endurance=750.0), 100.0, 35.0)


def test_the_operators_other_returns_are_listed():
    assert other_return_causes(READY) == ["RC loss", "7% of battery", "low flight time"]
    theirs = READY | {"COM_RCL_EXCEPT": 4, "COM_FLTT_LOW_ACT": 0, "COM_WIND_MAX": 9.0}
    assert other_return_causes(theirs) == ["7% of battery"]


@pytest.mark.parametrize(
    ("theirs", "cause"),
    [
        ({"COM_WIND_MAX": 9.0, "COM_WIND_MAX_ACT": 3}, "9 m/s of wind"),
        ({"COM_FLT_TIME_MAX": 900}, "900 s of flight"),
        ({"COM_POS_LOW_EPH": 3.0}, "3 m of position error"),
        ({"COM_ACT_FAIL_ACT": 3}, "a failed motor"),
        ({"COM_IMB_PROP_ACT": 1}, "an unbalanced propeller"),
        ({"COM_GNSSLOSS_ACT": 1}, "a failed GPS receiver"),
    ],
)
def test_each_further_cause_of_a_return_is_listed(theirs, cause):
    assert other_return_causes(READY | theirs)[3:] == [cause]
