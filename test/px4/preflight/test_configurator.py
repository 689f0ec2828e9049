"""The pre-flight over MAVLink, on each release and on vehicles that were set up for other work."""

import pytest
from support.loopback_link import LoopbackLink, failing
from support.vehicles import MISSION, SPEC, rally_point

from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.px4.preflight.parameters import names_in
from persistcov_ros.sim.vehicle.parameters import defaults


@pytest.fixture
def rig(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        yield rig


def detail(rig, name):
    return next(check.detail for check in rig.link.checks if check.name == name)


def install(rig, version):
    rig.commander.version, rig.commander.parameters = version, defaults(version)


@pytest.mark.parametrize("minor", [15, 16, 17, 18])
def test_each_release_passes_and_is_asked_only_for_what_it_has(rig, minor):
    install(rig, (1, minor))
    assert detail(rig.ready(), "autopilot") == f"PX4 v1.{minor}.0"
    asked = {request.param_id for request in rig.logged("PARAM_REQUEST_READ")}
    assert asked == set(names_in((1, minor))) <= set(rig.commander.parameters)


def test_a_missing_parameter_that_some_builds_lack_is_named_and_grounds_nothing(rig):
    install(rig, (1, 18))
    del rig.commander.parameters["COM_TRAFF_AVOID"]
    assert detail(rig.ready(), "fail-safes").endswith("no answer for COM_TRAFF_AVOID")


def test_a_list_that_is_changed_over_another_port_is_checked_again_and_its_own_are_not(rig):
    job = rig.ready().link._configurator.job
    rig.link.set_return_plan(plan := ReturnPlan(30.0, ((90.0, 0.0), SPEC.home)))
    rig.until(lambda: rig.link.return_plan == plan).run(5)
    assert rig.link._configurator.job is job
    rally = rig.remote.rally_points
    rally.items, rally.id = [rally_point(*MISSION.origin.to_geodetic(200.0, 200.0))], 77
    rig.run(1.2)
    assert not rig.ready().remote.rally_points.items


def test_speed_limits_that_would_cap_its_return_are_raised_first(rig):
    slow = dict.fromkeys(("MPC_Z_VEL_MAX_UP", "MPC_Z_V_AUTO_UP"), 2.0)
    rig.commander.parameters |= slow | dict.fromkeys(("MPC_Z_VEL_MAX_DN", "MPC_Z_V_AUTO_DN"), 1.0)
    values = rig.ready().commander.parameters
    assert (values["MPC_Z_V_AUTO_UP"], values["MPC_Z_V_AUTO_DN"]) == (3.0, 1.5)


def test_what_would_start_or_steer_another_return_is_changed_only_with_consent(tmp_path):
    with LoopbackLink(tmp_path, consent=False) as rig:
        rig.commander.parameters |= {"BAT_CRIT_THR": 0.3, "NAV_TRAFF_AVOID": 2}
        rig.remote.rally_points.items = [rally_point(*MISSION.origin.to_geodetic(200.0, 200.0))]
        rig.until(lambda: "consent" in failing(rig.link)["fail-safes"])
        for change in ("BAT_CRIT_THR 0.3 to 0.15", "NAV_TRAFF_AVOID 2 to 1"):
            assert change in failing(rig.link)["fail-safes"]
        assert "clear 1 rally points" in failing(rig.link)["way home"]
        assert rig.remote.rally_points.items
        rig.link.consent = True
        assert not rig.ready().remote.rally_points.items
        assert "RC loss, 15% of battery, low flight time" in detail(rig, "fail-safes")
