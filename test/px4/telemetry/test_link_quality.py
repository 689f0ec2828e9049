"""The silence after which a link counts as lost follows its delay and its losses."""

import math

import pytest
from support.loopback_link import TICK, LoopbackLink, failing
from support.radio import put_behind_radio

from persistcov_ros.bridge.monitor import TelemetryMonitor
from persistcov_ros.model.link import Mode
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.px4.telemetry.link_quality import LinkQuality


def test_half_an_hour_of_delay_and_loss_has_no_false_loss_and_a_true_one_still_shows():
    with LoopbackLink(None, radio=True) as rig:
        put_behind_radio(rig.remote, delay=0.15, loss=0.05)
        above, monitor, limits = rig.take_off(), TelemetryMonitor(math.inf), set()
        for k in range(round(1800 / TICK)):
            rig.tick(None if k % 2 else above)
            monitor.update(rig.seen, rig.now)
            assert monitor.link_up and monitor.has_position and rig.seen.mode is Mode.OFFBOARD
            limits.add(rig.seen.silence_limit)
        assert SILENCE < min(limits) <= max(limits) <= 1.5

        rig.server.apply(Fault(FaultKind.LOSE_UPLINK, "alpha", 10.0))
        monitor.update(rig.run(max(limits), lambda t: above), rig.now)
        assert not monitor.link_up


def test_a_link_too_slow_to_fly_by_fails_its_check():
    with LoopbackLink(None, radio=True) as rig:
        put_behind_radio(rig.remote, delay=0.45)
        rig.run(40)
        assert "round trip takes 0.9 s" in failing(rig.link)["link"]


def ping(quality, start, seconds, round_trip=0.05, lose_every=0):
    for k in range(round(seconds / 0.2)):
        quality.ping_sent(sent := start + 0.2 * k)
        if not lose_every or k % lose_every:
            quality.ping_answered(sent, sent + round_trip)
    return quality.silence_limit


@pytest.mark.parametrize(
    ("round_trip", "lose_every", "limit"),
    [(0.05, 0, SILENCE), (0.15, 0, SILENCE), (0.35, 0, 1.0), (0.05, 10, 1.1), (0.35, 10, 1.4)],
)
def test_the_limit_grows_with_delay_and_with_loss(round_trip, lose_every, limit):
    assert ping(LinkQuality(), 0.0, 60.0, round_trip, lose_every) == limit


def test_an_outage_is_not_taken_for_a_lossy_link():
    quality = LinkQuality()
    ping(quality, 0.0, 20.0)
    ping(quality, 20.0, 3.0, lose_every=1)
    assert ping(quality, 23.0, 5.0) == SILENCE


def test_the_limit_widens_at_once_and_narrows_late():
    quality = LinkQuality()
    ping(quality, 0.0, 20.0)
    assert ping(quality, 20.0, 4.0, round_trip=0.35) > SILENCE
    assert ping(quality, 24.4, 40.0) > SILENCE
    assert ping(quality, 64.4, 20.0) == SILENCE
