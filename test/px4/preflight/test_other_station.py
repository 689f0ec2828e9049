"""A second ground station keeps PX4 from returning, so the pre-flight asks whether it hears one."""

import pytest
from support.loopback_link import LoopbackLink, failing

from persistcov_ros.mavlink.wire import Framer, mavlink
from persistcov_ros.px4.telemetry.health_report import EVENT
from persistcov_ros.sim.mavlink.server import VehicleServer

ROW = "ground stations"


def row(rig):
    return next(check for check in rig.link.checks if check.name == ROW)


def test_alone_it_passes_at_once_and_is_asked_again_after_a_reboot(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        assert not rig.run(3).other_station and row(rig).detail == "it hears no other"
        rig.run(3)
        rig.server.close()
        rig.server = VehicleServer(rig.mission)
        rig.server.add(rig.spec)
        rig.commander.other_station = True
        assert rig.run(20).other_station


def test_one_that_connects_while_the_autopilot_waits_for_its_fix_is_found(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        rig.remote.fix_after = 8.0
        rig.run(5)
        rig.commander.other_station = True
        assert rig.run(16).other_station


def test_another_needs_consent_until_it_is_switched_off(tmp_path):
    with LoopbackLink(tmp_path, consent=False) as rig:
        rig.commander.other_station = True
        assert rig.run(20).other_station and "close that one" in failing(rig.link)[ROW]
        rig.commander.other_station = False
        assert not rig.run(3).other_station and row(rig).passed


def test_with_consent_it_passes_and_the_row_says_what_follows(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        rig.commander.other_station = True
        assert rig.run(20).other_station
        assert row(rig).passed and "until that one commands a Return" in row(rig).detail


@pytest.mark.parametrize("timeout", [10, 40])
def test_the_last_bridges_heartbeat_is_not_taken_for_another_station(tmp_path, timeout):
    with LoopbackLink(tmp_path, consent=False) as rig:
        rig.commander.parameters["COM_DL_LOSS_T"], rig.commander.station_at = timeout, 0.0
        rig.run(timeout)
        assert f"waiting up to {timeout + 5} s" in failing(rig.link)[ROW]
        assert not rig.run(5).other_station and row(rig).detail == "it hears no other"


def test_an_autopilot_that_sends_no_report_is_not_waited_for(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        step = rig.remote.step
        rig.remote.step = lambda *given: b"".join(
            frame.data for frame in Framer().split(step(*given)) if frame.id != EVENT
        )
        assert not rig.run(14).other_station
        assert row(rig).passed and "does not say" in row(rig).detail


def test_a_vehicle_that_is_armed_meanwhile_hears_its_bridge_at_once(tmp_path):
    with LoopbackLink(tmp_path, consent=False) as rig:
        rig.commander.other_station = True
        rig.run(3)
        assert not any(m.type == mavlink.MAV_TYPE_GCS for m in rig.logged("HEARTBEAT"))
        assert rig.remote.vehicle.autopilot.arm(rig.remote.streams.uptime)
        rig.run(2.5)
        assert rig.remote.streams.uptime - rig.commander.station_at < 1.1
