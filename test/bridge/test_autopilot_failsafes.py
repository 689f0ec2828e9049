"""A bridge beside its autopilot's own fail-safes, on the built-in vehicle and on real PX4."""

import contextlib
import dataclasses
import math

import pytest
import shapely
from support.fleet import LoneBridge, kinds
from support.px4_bridge import Px4Bridge
from support.vehicles import MISSION

from persistcov_ros.model.link import Setpoint
from persistcov_ros.model.messages import HomeReason, Phase, SiteMap
from persistcov_ros.model.script import FaultKind
from persistcov_ros.model.site import Area
from persistcov_ros.planning.lattice.manoeuvres import HOP_ACCELS, hop

HALL = shapely.box(55, -5, 85, 25)  # north-east of the pad, which is at (30, -20)
SITE = dataclasses.replace(MISSION.site, keep_out=(Area("hall", HALL),))
YARD = dataclasses.replace(MISSION, site=SITE)


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def lone(request, tmp_path):
    if request.param == "built-in":
        yield LoneBridge(YARD).take_off()
    else:
        with Px4Bridge(tmp_path, YARD) as real:
            yield real.take_off()


def fly_to(lone, *places):
    for place in places:
        start = lone.plan.trajectory.last_point
        path = hop(start, place, lone.now + 0.5, lone.spec.limits, HOP_ACCELS[1])
        assert lone.offer(lone.make(path))
        lone.run(path.end - lone.now + 1.0)
    return lone


def until_down(lone, within):
    """The true track until it touches the ground. All the way it keeps to what is reserved."""
    track, began = [], lone.now
    while lone.vehicle.position[2] > 0.0:
        assert lone.now - began < within, lone.state
        track.append(lone.stays_in_its_region(0.1).vehicle.position)
    return track


def off_its_pad(lone):
    return math.dist(lone.vehicle.position[:2], lone.spec.home)


def test_without_gps_it_lands_blind_inside_its_region_and_is_not_called_overridden(lone):
    lone.cruise(seconds=40).inject(FaultKind.LOSE_GPS, 600)
    lone.until(Phase.LOST, 15).link.sent.clear()
    lost_at = lone.vehicle.position[:2]
    until_down(lone, 90)
    print(f"\nIt drifted {math.dist(lost_at, lone.vehicle.position[:2]):.0f} m with no position")
    assert "fix_lost" in kinds(lone) and "overridden" not in kinds(lone)
    assert math.isnan(lone.state.seen_at) and not lone.link.sent


def test_a_fix_that_comes_back_while_the_link_is_down_ends_in_a_return_as_reserved(lone):
    lone.cruise(flown=12).inject(FaultKind.LOSE_GPS, 11)
    lone.until(Phase.LOST, 15).run(1).inject(FaultKind.LOSE_LINK, 600)
    track = until_down(lone, 200)
    assert max(place[2] for place in track) > 32.0 and off_its_pad(lone) < 3.0
    assert lone.now < lone.state.down_by < lone.now + 120.0
    assert kinds(lone)[-1] == "link_lost" and "fix_lost" in kinds(lone)


def test_a_gap_in_the_link_does_not_cancel_the_return_on_rc_loss(lone):
    lone.cruise(flown=6).inject(FaultKind.LOSE_RC, 600)
    lone.inject(FaultKind.LOSE_LINK, 2.0)
    lone.until(Phase.LOST, 1)
    lone.link.sent.clear()
    highest = max(place[2] for place in until_down(lone, 130))
    assert all(isinstance(output, Setpoint) for output in lone.link.sent)
    assert highest == pytest.approx(35.0, abs=2.0) and off_its_pad(lone) < 2.0
    assert any("returning on its autopilot, on a fail-safe" in e.text for e in lone.events)


def test_with_rc_and_the_link_gone_it_returns_at_once_round_a_keep_out_as_reserved(lone):
    fly_to(lone, (110.0, -20.0), (110.0, 45.0))
    assert HALL.intersects(shapely.LineString([lone.vehicle.position[:2], lone.spec.home]))
    lone.inject(FaultKind.LOSE_RC, 600)
    lone.inject(FaultKind.LOSE_LINK, 100)
    cut, delay = lone.now, 30.0
    track = until_down(lone.until(Phase.LOST, 1), 180)
    taken, allowed = lone.now - cut, lone.state.down_by - cut - delay
    print(f"\nDown {taken:.0f} s after the cut, where {allowed:.0f} s are allowed")
    assert track[200][2] > 30.0, "20 s after the cut, long before a lost link alone would start it"
    assert HALL.distance(shapely.multipoints(track)) > 1.0
    assert off_its_pad(lone) < 2.0 and taken < allowed
    assert "landed" in kinds(lone.run(102 - taken))


def test_a_return_that_a_loss_of_gps_interrupts_goes_on_and_not_back_to_its_start(lone):
    fly_to(lone, (110.0, -20.0), (110.0, 45.0), (75.0, 45.0)).inject(FaultKind.FAILSAFE_RETURN)
    began = lone.now
    while lone.run(0.1).vehicle.position[1] > 15.0:
        assert lone.now - began < 60.0
    lone.inject(FaultKind.LOSE_GPS, 9.0)
    track = until_down(lone, 150)
    assert "fix_lost" in kinds(lone) and off_its_pad(lone) < 3.0
    assert max(north for _, north, _ in track) < 17.0, "its first waypoint was north of the hall"


def test_a_reset_of_its_height_does_not_move_it_and_one_in_an_outage_is_noticed(lone):
    lone.run(3).reset_height(-30.0)
    heights = [lone.run(0.1).vehicle.position[2] for _ in range(150)]
    print(f"\nA jump of {lone.state.jump_up:.1f} m moved it by {max(heights) - min(heights):.1f} m")
    assert lone.state.jump_up == pytest.approx(-30.0, abs=4.0) and not lone.state.jump_missed
    assert heights == pytest.approx([heights[0]] * 150, abs=2.0)
    assert lone.state.position[2] == pytest.approx(20.0, abs=1.0)
    assert lone.state.home_reason is HomeReason.POSITION
    lone.inject(FaultKind.LOSE_LINK, 12.0)
    lone.run(2).reset_height(-30.0)
    assert lone.run(14).state.jump_missed


def test_taken_back_above_a_keep_out_it_leaves_it_before_it_descends(lone):
    fly_to(lone, (110.0, -20.0)).inject(FaultKind.FAILSAFE_RETURN)
    while lone.run(0.1).vehicle.position[0] > 85.0:
        assert lone.state.position[2] > 15.0
    crane = shapely.box(55, -32, 90, -8)
    site = dataclasses.replace(SITE, keep_out=(Area("crane", crane),))
    lone.bridge.receive(SiteMap(1, site), lone.now)
    lone.order(released_at=lone.now)
    track = []
    while lone.run(0.1).state.phase is not Phase.HOVERING:
        track.append(lone.vehicle.position)
        assert len(track) < 600, lone.state
    over_it = [up for east, north, up in track if shapely.contains_xy(crane, east, north)]
    assert len(over_it) > 50 and min(over_it) > 32.0
    assert lone.vehicle.position[2] == pytest.approx(20.0, abs=2.0)


def test_a_fail_safe_that_the_operator_has_overruled_acts_again_after_a_gap(lone):
    lone.inject(FaultKind.LOSE_RC, 600)
    lone.until(Phase.OVERRIDDEN, 3).run(1).order(released_at=lone.now)
    lone.until(Phase.HOVERING, 30).link.sent.clear()
    lone.inject(FaultKind.LOSE_LINK, 2.0)
    lone.until(Phase.LOST, 1)
    assert lone.stays_in_its_region(12).state.phase is Phase.OVERRIDDEN
    assert lone.vehicle.position[2] > 30.0 and not lone.commands


def test_with_its_motors_stopped_it_is_left_alone_and_the_operator_is_told(lone):
    if isinstance(lone, Px4Bridge):
        lone.vehicle.terminate()
    else:
        lone.vehicle.autopilot.commander.killed = True
    lone.until(Phase.OVERRIDDEN, 1.5).link.sent.clear()
    until_down(lone.run(1.2), 10)
    assert any("has had its motors stopped" in event.text for event in lone.events)
    assert not lone.link.sent


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.px4)])
def test_while_it_hears_another_ground_station_its_place_stays_reserved(real, tmp_path):
    lone = Px4Bridge(tmp_path, YARD) if real else LoneBridge(YARD, endurance=600.0)
    (lone.vehicle if real else lone.vehicle.autopilot.commander).other_station = True
    with lone if real else contextlib.nullcontext():
        fly_to(lone.take_off(), (70.0, -20.0)).inject(FaultKind.LOSE_LINK, 600)
        lone.until(Phase.LOST, 1).stays_in_its_region(60)
        assert lone.vehicle.position == pytest.approx((70.0, -20.0, 20.0), abs=2.5)
        assert "command a Return there" in lone.events[-1].text
        lone.inject(FaultKind.FAILSAFE_RETURN)
        until_down(lone, 120)
        assert off_its_pad(lone) < 2.0


def test_a_station_that_connects_in_flight_shows_in_an_outage_and_is_allowed_for_in_the_next():
    lone = LoneBridge(endurance=900.0).take_off().cruise(flown=25)
    lone.inject(FaultKind.LOSE_LINK, 20.0)
    assert "ground station" not in lone.run(20.3).events[-1].text
    lone.until(Phase.HOVERING, 20).vehicle.autopilot.commander.other_station = True
    lone.link.alter = lambda seen: seen._replace(other_station=False)
    lone.inject(FaultKind.LOSE_LINK, 40.0)
    assert "seems to hear another ground station" in lone.run(40.3).events[-1].text
    lone.until(Phase.HOVERING, 20).inject(FaultKind.LOSE_LINK, 600)
    lone.until(Phase.LOST, 1).stays_in_its_region(60)
    assert "command a Return there" in lone.events[-1].text


def test_a_blind_descent_that_still_claims_a_fix_is_not_taken_for_a_landing():
    lone = LoneBridge().take_off().cruise(flown=12)
    lone.link.alter = lambda seen: seen._replace(has_fix=True)
    lone.inject(FaultKind.LOSE_GPS, 15)
    lone.until(Phase.OVERRIDDEN, 15).run(1).inject(FaultKind.LOSE_LINK, 600)
    until_down(lone, 200)
    assert off_its_pad(lone) < 2.0 and not lone.run(120).state.region


@pytest.mark.parametrize(("lower", "goes_home"), [(4.0, False), (9.0, True)])
def test_a_home_that_px4_lowers_in_flight_is_announced_and_its_return_reserved(lower, goes_home):
    lone = LoneBridge()
    lone.order(return_height=32.0)
    lone.run(1).take_off().cruise(flown=25).vehicle.autopilot.home_down += lower
    assert lone.run(3).state.homing == goes_home and kinds(lone).count("way_home_stale") == 1
    lone.inject(FaultKind.LOSE_LINK, 600)
    lone.until(Phase.LOST, 1).stays_in_its_region(44)
    assert lone.speed > 3.0 and lone.vehicle.position[2] == pytest.approx(32.0 - lower, abs=1.0)


def test_a_position_that_is_heard_before_the_mode_does_not_make_a_return_an_override():
    lone = LoneBridge().take_off().cruise(flown=15)
    before = lone.link.poll(lone.now)
    lone.inject(FaultKind.LOSE_LINK, 45.0)
    lone.link.alter = lambda seen: seen._replace(mode=before.mode, heard_at=before.heard_at)
    assert lone.run(45.3).state.seen_at == lone.now
    lone.link.alter = lambda seen: seen
    assert lone.run(0.2).state.phase is Phase.RETURNING and "overridden" not in kinds(lone)


def test_a_blind_landing_that_ends_with_a_new_fix_leaves_no_override_behind():
    lone = LoneBridge().take_off()
    lone.inject(FaultKind.LOSE_GPS, 10)
    assert lone.run(30).state.phase is Phase.HOVERING and "overridden" not in kinds(lone)


def test_a_fail_safe_that_begins_while_it_is_being_taken_back_is_left_to_act():
    lone = LoneBridge().take_off().cruise()
    lone.inject(FaultKind.PILOT_TAKES_OVER, 5.0, (6.0, 0.0))
    lone.run(2).order(released_at=lone.now)
    lone.until(Phase.OFF_PLAN, 1).run(0.5).inject(FaultKind.LOSE_RC, 600)
    assert lone.run(15).state.phase is Phase.OVERRIDDEN and lone.vehicle.position[2] > 30.0
