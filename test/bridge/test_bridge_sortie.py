"""A bridge from the pad to the pad, when nothing fails in the air."""

import math
from dataclasses import replace

import pytest
import shapely
from support.fleet import LoneBridge, kinds
from support.vehicles import MISSION

from persistcov_ros.model.homing.column import climb_time, descent_time
from persistcov_ros.model.link import Command, Mode
from persistcov_ros.model.messages import Order, Phase, SiteMap
from persistcov_ros.model.mission import Wind
from persistcov_ros.model.script import FaultKind
from persistcov_ros.model.site import Area


def strays_until(lone, phase, within):
    """The furthest that the vehicle gets from its pad."""
    furthest, began = 0.0, lone.now
    while lone.run(0.1).state.phase is not phase:
        assert lone.now - began < within
        furthest = max(furthest, math.dist(lone.vehicle.position[:2], lone.state.pad))
    return furthest


def test_two_sorties_keep_to_the_column_and_the_height_in_wind():
    lone = LoneBridge(replace(MISSION, wind=Wind(2.0, -1.0)))
    for _ in range(2):
        assert lone.offer(lone.rest())
        assert strays_until(lone, Phase.FLYING, climb_time(20)) < 1.5
        assert lone.run(3).vehicle.position[2] == pytest.approx(20, abs=0.3)
        assert lone.offer(lone.make(lone.plan.trajectory, lands=True))
        assert lone.run(1).state.phase is Phase.DESCENDING
        assert strays_until(lone, Phase.READY, descent_time(20) + 1) < 1.0
        assert not lone.vehicle.autopilot.commander.armed
        assert lone.run(1).link.poll(lone.now).mode is Mode.HOLD
        assert not lone.offer(lone.rest()), "the word for the last sortie is none for the next"
        lone.order(released_at=lone.now)
        lone.run(0.1)
    assert kinds(lone) == ["took_off", "landed"] * 2


def test_the_pad_is_where_the_vehicle_stands_and_not_the_files_home():
    lone = LoneBridge(stands_at=(70.0, 15.0)).take_off().cruise()
    assert lone.state.pad == pytest.approx((70.0, 15.0), abs=0.5)


def test_a_recall_during_the_climb_lands_it_in_the_column():
    lone = LoneBridge()
    lone.offer(lone.rest())
    lone.run(6).order(order=Order.HOME)
    assert lone.run(0.5).state.phase is Phase.DESCENDING
    assert lone.until(Phase.READY, 25).vehicle.position[2] == 0


def test_a_hold_before_it_has_armed_keeps_it_on_the_ground():
    lone = LoneBridge()
    lone.offer(lone.rest())
    lone.order(order=Order.HOLD)
    lone.until(Phase.READY, 2).run(5)
    assert Command.ARM not in lone.commands


def test_a_refusal_to_arm_is_reported_and_frees_the_column():
    lone = LoneBridge()
    lone.vehicle.autopilot.commander.can_arm = lambda *_: False
    lone.link.alter = lambda seen: seen._replace(notice="Preflight Fail: compass")
    lone.offer(lone.rest())
    lone.until(Phase.READY, 15)
    assert lone.commands.count(Command.ARM) > 3
    assert "refused to arm: Preflight Fail: compass" in lone.events[-1].text
    assert kinds(lone) == ["autopilot_notice", "launch_failed"]


def test_a_link_lost_while_arming_keeps_the_column_reserved():
    lone = LoneBridge()
    lone.offer(lone.rest())
    lone.run(0.4).inject(FaultKind.LOSE_DOWNLINK, 30)
    (column,) = lone.run(5).state.region
    assert (lone.state.phase, column.start) == (Phase.LOST, lone.state.pad)
    lone.until(Phase.READY, 40)


@pytest.mark.parametrize(
    ("stands_at", "words"),
    [((420.0, 0.0), "20 m outside the boundary"), ((398.0, 0.0), "within 2.5 m of the boundary")],
)
def test_a_pad_at_the_edge_fails_its_check(stands_at, words):
    lone = LoneBridge(stands_at=stands_at)
    assert lone.state.phase is Phase.WAITING
    assert words in lone.checks["pad"].detail
    assert not lone.offer(lone.rest())


def test_a_new_keep_out_over_the_pad_grounds_the_vehicle():
    lone = LoneBridge()
    site = replace(MISSION.site, keep_out=(Area("tent", shapely.box(20, -30, 40, -10)),))
    lone.bridge.receive(SiteMap(1, site), lone.now)
    lone.bridge.receive(SiteMap(0, MISSION.site), lone.now)
    assert lone.run(0.2).state.phase is Phase.WAITING
    assert "keep-out tent" in lone.checks["pad"].detail


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"battery": 0.3}, "battery"),
        ({"has_fix": False}, "pad"),
        ({"position": (30, -20, 19)}, "pad"),
    ],
)
def test_it_is_not_ready_while_a_check_fails(change, check):
    lone = LoneBridge()
    lone.link.alter = lambda seen: seen._replace(**change)
    assert lone.run(1).state.phase is Phase.WAITING
    assert [name for name, row in lone.checks.items() if not row.passed] == [check]
