import dataclasses
import json
import math
import random
import socket

import pytest
import shapely
from support.loopback_link import TICK, LoopbackLink, failing, free_port
from support.radio import put_behind_radio
from support.vehicles import MISSION, SPEC, hover

from persistcov_ros.mavlink.wire import Codec, Framer, mavlink
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.link import Command, Mode, Setpoint
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.px4.modes import FlightMode, mode_of
from persistcov_ros.px4.vehicle_link import MavlinkLink
from persistcov_ros.sim.mavlink.server import VehicleServer
from persistcov_ros.sim.vehicle.dynamics import DRAG
from persistcov_ros.sim.vehicle.parameters import DEFAULTS

CUTS = [FaultKind.LOSE_LINK, FaultKind.LOSE_UPLINK, FaultKind.LOSE_DOWNLINK]


@pytest.fixture
def rig(tmp_path):
    with LoopbackLink(tmp_path) as rig:
        yield rig


def serving(**changes):
    """A far end whose vehicle differs from what the mission says of it."""

    def far_end(spec):
        server = VehicleServer(MISSION)
        server.add(dataclasses.replace(spec, **changes))
        return server

    return far_end


@pytest.mark.parametrize("scripted_at_the_bridge", [False, True])
@pytest.mark.parametrize("kind", CUTS)
def test_a_cut_in_either_direction_shows_in_time(rig, kind, scripted_at_the_bridge):
    rig.ready()
    for _ in range(100):
        rig.tick()
        assert rig.now - rig.seen.heard_at < SILENCE / 2
    cut, fault = rig.now, Fault(kind, "alpha", 3.0)
    rig.link.cut(fault, cut) if scripted_at_the_bridge else rig.server.apply(fault)
    during = rig.run(2.5)
    assert during.heard_at < cut + 0.001
    assert (during.at > cut + 2.0) == (kind is FaultKind.LOSE_UPLINK)
    assert "link" in failing(rig.link)
    assert rig.run(1.2).heard_at > cut + 3.0


def test_after_an_outage_it_is_not_heard_until_its_mode_and_origin_are_known(rig):
    rig.take_off()
    cut = rig.now
    rig.server.apply(Fault(FaultKind.LOSE_LINK, "alpha", 5.3))
    rig.server.apply(Fault(FaultKind.PILOT_TAKES_OVER, "alpha"))
    rig.server.apply(Fault(FaultKind.MOVE_ORIGIN, "alpha", by=(8.0, 0.0)))
    rig.remote.streams.set_interval(mavlink.MAVLINK_MSG_ID_CURRENT_MODE, -1)
    rig.until(lambda: rig.seen.heard_at > cut + 1.0)
    assert rig.seen.mode is Mode.PILOT
    assert rig.seen.position[:2] == pytest.approx(SPEC.home, abs=1.0)


def test_a_pilot_is_seen_within_a_third_of_a_second(rig):
    above = rig.take_off()
    rig.server.apply(Fault(FaultKind.PILOT_TAKES_OVER, "alpha"))
    assert rig.run(0.3, lambda t: above).mode is Mode.PILOT


def test_v1_15_is_asked_for_its_mode_and_keeps_its_fix_through_a_fault_of_its_estimator(rig):
    rig.commander.version = 1, 15
    above = rig.take_off()
    for mode in (FlightMode.HOLD, FlightMode.POSITION, FlightMode.OFFBOARD) * 2:
        rig.commander.set_mode(mode, rig.remote.streams.uptime)
        assert rig.run(0.6, lambda t: above).mode is mode_of(mode)
    rig.remote.streams.estimator_fault = True
    assert rig.run(3, lambda t: above).has_fix
    rig.server.apply(Fault(FaultKind.LOSE_GPS, "alpha", 60.0))
    assert not rig.run(6, lambda t: above).has_fix


def test_a_fail_safe_is_known_for_one_at_once_and_a_kill_switch_grounds_it(rig):
    above = rig.take_off()
    rig.server.apply(Fault(FaultKind.FAILSAFE_RETURN, "alpha"))
    assert rig.until(lambda: rig.seen.mode is Mode.RETURN, above).seen.failsafe
    rig.commander.killed = True
    assert rig.run(1.1).mode is Mode.KILLED and "kill switch" in failing(rig.link)["arming"]


def test_positions_that_its_port_slows_too_much_fail_the_check(tmp_path):
    with LoopbackLink(tmp_path, radio=True) as rig:
        rig.ready().remote.streams.rate_multiplier = 0.4
        rig.run(10)
        assert "every 0.5 s" in failing(rig.link)["link"]
        rig.remote.streams.rate_multiplier = 0.8
        rig.run(2)
        assert not failing(rig.link)


def test_mavsdk_does_not_repeat_a_command_once_a_pilot_has_taken_over(rig):
    rig.take_off()
    refusals = []
    review = rig.link._guard.review
    rig.link._guard.review = lambda now: (refusals.extend(new := review(now)), new)[1]
    rig.server.apply(Fault(FaultKind.LOSE_UPLINK, "alpha", 0.4))
    rig.link.send(Command.HOLD, rig.now)
    rig.server.apply(Fault(FaultKind.PILOT_TAKES_OVER, "alpha"))
    rig.run(0.3)
    rig.until(lambda: refusals or rig.commander.mode is not FlightMode.POSITION)
    assert rig.run(1).mode is Mode.PILOT


@pytest.mark.parametrize("radio", [False, True])
def test_tracks_a_moving_setpoint_and_dates_its_positions(tmp_path, radio):
    with LoopbackLink(tmp_path, radio=radio) as rig:
        if radio:
            put_behind_radio(rig.remote, 0.1)
        fly_north(rig)


def fly_north(rig):
    rig.take_off()
    start = rig.now + TICK

    def plan(t):
        speed = min(2.0 * t, 6.0)
        north = SPEC.home[1] + speed * speed / 4.0 + speed * (t - speed / 2.0)
        accel = (0.0, 2.0 * (speed < 6.0), 0.0)
        return Setpoint((SPEC.home[0], north, 20.0), (0.0, speed, 0.0), accel, (0.0, speed, 0.0))

    seen = rig.run(20, plan)
    assert math.dist(seen.position, plan(seen.at - start).position) < 0.3
    assert seen.velocity == pytest.approx((0.0, 6.0, 0.0), abs=0.2)
    assert math.dist(rig.remote.vehicle.position, plan(rig.now - start).position) < 0.6
    assert rig.now - seen.heard_at < SILENCE
    assert seen.thrust == pytest.approx((0.0, DRAG * 6.0), abs=0.5)
    assert seen.position_error == pytest.approx(0.3)


def test_a_setpoint_that_is_not_a_number_is_never_sent(rig):
    rig.ready().link.send(hover((math.nan, 0.0, 20.0)), rig.now)
    assert not rig.logged("SET_POSITION_TARGET_LOCAL_NED")


def test_nothing_changes_without_consent_and_old_values_are_kept(tmp_path):
    with LoopbackLink(tmp_path, consent=False) as rig:
        rig.until(lambda: "consent" in failing(rig.link)["fence"])
        assert "COM_OBL_RC_ACT 0 to 5" in failing(rig.link)["fail-safes"]
        assert rig.commander.parameters == DEFAULTS
        assert not rig.remote.fence.items
        rig.link.consent = True
        rig.ready().restart_link(consent=False)
        rig.ready()
    (backup,) = tmp_path.glob("*.params")
    assert "1\t1\tCOM_OBL_RC_ACT\t0\t6\n" in backup.read_text()
    assert "1\t1\tRTL_RETURN_ALT\t30\t9\n" in backup.read_text()


def test_nothing_changes_if_the_old_values_cannot_be_recorded(tmp_path):
    (tmp_path / "file").touch()
    with LoopbackLink(tmp_path / "file" / "run") as rig:
        rig.until(lambda: "cannot record" in failing(rig.link)["fail-safes"])
        assert rig.commander.parameters == DEFAULTS


def test_a_change_under_way_stops_when_a_pilot_arms(rig):
    autopilot, step = rig.remote.vehicle.autopilot, rig.remote.step

    def armed_at_the_first_change(now, received):
        changes = [frame for frame in received if frame.id == mavlink.MAVLINK_MSG_ID_PARAM_SET]
        if changes and not rig.seen.armed:
            assert autopilot.arm(now) and autopilot.take_off(20.0, now)
            return step(now, [frame for frame in received if frame not in changes])
        return step(now, received)

    rig.remote.step = armed_at_the_first_change
    rig.until(lambda: rig.seen and rig.seen.armed)
    rig.until(lambda: failing(rig.link).get("fail-safes") != "checking")
    assert rig.commander.parameters == DEFAULTS


def test_a_fence_that_is_replaced_is_kept_as_a_plan_while_another_station_reads(rig):
    site = dataclasses.replace(MISSION.site, boundary=shapely.Point(0, 0).buffer(300))
    rig.ready().mission = dataclasses.replace(MISSION, site=site)
    for_the_other = Codec(1, 1).pack(mavlink.MAVLink_mission_count_message(255, 190, 0, 1))
    step = rig.remote.step
    rig.remote.step = lambda now, received: for_the_other + step(now, received)
    rig.restart_link()
    rig.until(lambda: len(rig.remote.fence.items) > 8)
    (old,) = json.loads((rig.folder / "alpha.before-2.plan").read_text())["geoFence"]["polygons"]
    corners = {tuple(round(x) for x in MISSION.origin.to_local(*p)) for p in old["polygon"]}
    assert corners == {(405, 405), (405, -405), (-405, 405), (-405, -405)}


def test_the_fence_stops_a_runaway_and_not_a_flight_along_the_boundary(tmp_path):
    with LoopbackLink(tmp_path, home=(399.0, 0.0)) as rig:
        rig.take_off()
        assert rig.run(10, lambda t: hover((400.0, t, 20.0))).mode is Mode.OFFBOARD
        stopped = rig.run(8, lambda t: hover((400.0 + 2 * t, 10.0, 20.0)))
        assert (stopped.mode, "geofence" in stopped.notice) == (Mode.HOLD, True)


def test_a_bridge_restarted_in_flight_changes_nothing_and_can_command(rig):
    rig.take_off()
    rig.commander.parameters["RTL_CONE_ANG"] = 45
    rig.restart_link()
    rig.until(lambda: "until it has landed" in failing(rig.link)["fail-safes"])
    assert rig.seen.position == pytest.approx((*SPEC.home, 20.0), abs=0.5)
    assert (rig.commander.parameters["RTL_CONE_ANG"], math.isnan(rig.link.ground_alt)) == (
        45,
        1,
    )
    rig.command(Command.LAND, lambda: rig.seen.mode is Mode.LAND)
    assert rig.ready().commander.parameters["RTL_CONE_ANG"] == 0


def test_the_operators_own_height_limit_is_named_and_not_loosened(rig):
    rig.commander.parameters["GF_MAX_VER_DIST"] = 30.0
    rig.until(lambda: "needs 37 m" in failing(rig.link)["fail-safes"])
    assert rig.commander.parameters["GF_MAX_VER_DIST"] == 30.0


def test_a_reboot_is_noticed_and_everything_is_checked_again(rig):
    rig.ready().run(10)
    rig.server.close()
    rig.server = serving(home=(60.0, 10.0))(rig.spec)
    rig.until(lambda: rig.seen.resets and failing(rig.link)).ready()
    assert rig.commander.parameters["COM_OBL_RC_ACT"] == 5
    assert rig.seen.position == pytest.approx((60.0, 10.0, 0.0), abs=0.05)
    rig.run(10)
    flood = len(rig.logged("VFR_HUD"))
    rig.run(2)
    assert len(rig.logged("VFR_HUD")) <= flood + 3, "it sends 10 a second after a reboot"


def test_passes_its_checks_and_flies_with_a_tenth_of_the_frames_lost(rig):
    rng, step = random.Random(1), rig.remote.step

    def lossy(now, received):
        sent = Framer().split(step(now, [frame for frame in received if rng.random() > 0.1]))
        return b"".join(frame.data for frame in sent if rng.random() > 0.1)

    rig.remote.step = lossy
    above = rig.take_off()
    silences = [rig.now + TICK - rig.run(TICK, lambda t: above).heard_at for _ in range(1200)]
    assert sum(silence > rig.seen.silence_limit for silence in silences) < 12
    assert rig.seen.mode is Mode.OFFBOARD


def test_a_wrong_system_id_is_named(tmp_path):
    with LoopbackLink(tmp_path, far_end=serving(system_id=11), system_id=3) as rig:
        assert rig.run(3) is None
        assert failing(rig.link)["link"] == "system 3 is silent, but 11 heard: check system_id"


@pytest.mark.parametrize(("system", "advice"), [(2, "give it a system_id"), (1, "own MAV_SYS_ID")])
def test_a_second_vehicle_on_the_port_fails_the_check(rig, system, advice):
    rig.ready().server.add(
        dataclasses.replace(rig.spec, name="bravo", home=(90.0, 0.0), system_id=system)
    )
    assert rig.run(3).position[:2] == pytest.approx(SPEC.home, abs=0.05)
    assert advice in failing(rig.link)["link"]


def test_two_links_to_one_vehicle_have_one_identity(rig, tmp_path):
    with LoopbackLink(tmp_path) as again, LoopbackLink(tmp_path, name="bravo") as other:
        for each in (rig, again, other):
            each.run(3)
        assert "" != rig.link.identity == again.link.identity != other.link.identity


def test_a_port_in_use_is_named_and_tried_again(rig):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_program:
        other_program.bind(("127.0.0.1", int(rig.spec.link.rsplit(":")[-1])))
        rig.run(1)
        assert "already in use" in failing(rig.link)["link"]
    assert rig.run(3).has_fix


@pytest.mark.parametrize("bad", [{"link": "COM3"}, {"signing_key": "/no/such/key"}])
def test_bad_settings_are_bad_input(bad):
    with pytest.raises(BadInput, match=next(iter(bad.values()))):
        MavlinkLink(MISSION, dataclasses.replace(SPEC, **{"link": "udp:127.0.0.1:9"} | bad))


def test_a_signed_link_flies_and_signs_all_that_mavsdk_sends(tmp_path):
    (key := tmp_path / "key").write_text("correct horse\n")
    with LoopbackLink(tmp_path, signing_key=str(key)) as rig:
        rig.take_off()
        assert rig.seen.position[2] == pytest.approx(20.0, abs=0.3)
        assert all(m.get_msgbuf()[2] == 1 for m in rig.logged("PARAM_SET"))


@pytest.mark.parametrize("theirs", ["", "another"])
def test_a_vehicle_without_the_key_is_not_listened_to(tmp_path, theirs):
    for name in ("ours", "another"):
        (tmp_path / name).write_text(name)
    far_end = serving(signing_key=theirs and str(tmp_path / theirs))
    with LoopbackLink(tmp_path, far_end=far_end, signing_key=str(tmp_path / "ours")) as rig:
        assert rig.run(3) is None
        assert "not signed" in failing(rig.link)["link"]


def test_qgroundcontrol_watches_alongside_and_its_changes_are_checked(tmp_path):
    port, codec = free_port(), Codec(255, 190)
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as station,
        LoopbackLink(tmp_path, forward=f"127.0.0.1:{port}") as rig,
    ):
        rig.ready().run(10)
        station.bind(("127.0.0.1", port))
        station.settimeout(10)
        rig.run(2.5)
        watched = set()
        while not {"HEARTBEAT", "GLOBAL_POSITION_INT", "ATTITUDE", "SYS_STATUS"} <= watched:
            data, bridge = station.recvfrom(300)
            watched |= {codec.decode(frame).get_type() for frame in Framer().split(data)}
        rig.link.consent = False
        rig.tick()
        rig.ready()
        change = mavlink.MAVLink_param_set_message(1, 1, b"COM_OF_LOSS_T", 5.0, 9)
        station.sendto(codec.pack(change), bridge)
        rig.until(lambda: "COM_OF_LOSS_T 5 to 1" in failing(rig.link).get("fail-safes", ""))


@pytest.mark.parametrize("radio", [False, True])
def test_a_reset_during_an_outage_is_learnt_of_and_no_other(tmp_path, radio):
    with LoopbackLink(tmp_path, radio=radio) as rig:
        rig.take_off()
        jump, outage = Fault(FaultKind.JUMP_POSITION, "alpha", by=(0.0, 9.0)), 8.0
        rig.server.apply(jump)
        rig.run(6)
        rig.server.apply(Fault(FaultKind.LOSE_LINK, "alpha", outage))
        assert rig.run(outage + 6).missed_resets == 0
        rig.server.apply(Fault(FaultKind.LOSE_LINK, "alpha", outage))
        rig.run(2)
        rig.server.apply(jump)
        assert rig.run(outage + 4).missed_resets == 1


def test_a_complaint_of_another_vehicles_odometry_hides_no_warning(rig):
    rig.run(4)
    rig.commander.texts.extend(["Arming denied\t", "ODOMETRY: estimator_type 8 unsupported\t"])
    assert rig.run(1).notice == "Arming denied"


def test_an_upload_that_a_gap_in_the_link_breaks_off_does_not_bar_the_next(rig):
    above, store = rig.take_off(), rig.remote.mission
    way = ReturnPlan(30.0, tuple((40.0 + k, 0.0) for k in range(6)))
    answer, counts = store.answer, []

    def deaf_from_the_third_item_until_it_begins_again(request, now):
        store._heard_at = now  # in real time, MAVSDK is never silent for as long as PX4's timeout
        counts.extend([now] * (request.get_type() == "MISSION_COUNT" and len(store._incoming) == 3))
        return [] if len(store._incoming) == 3 and not counts else answer(request, now)

    store.answer = deaf_from_the_third_item_until_it_begins_again
    rig.link.set_return_plan(way)
    rig.until(lambda: counts, above)
    rig.until(lambda: rig.link.return_plan == way, above)
    assert len(store.items) == 9


def test_the_reset_of_its_heading_at_take_off_is_not_taken_for_a_jump_in_an_outage(rig):
    autopilot = rig.ready().remote.vehicle.autopilot
    assert autopilot.arm(rig.remote.streams.uptime)
    assert autopilot.take_off(10.0, rig.remote.streams.uptime)
    assert rig.run(3).in_air
    rig.server.apply(Fault(FaultKind.LOSE_LINK, "alpha", 2.0))
    autopilot.resets += 1
    assert rig.run(6).missed_resets == 0
