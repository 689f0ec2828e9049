from collections import Counter

import pytest

from persistcov_ros.sim.bus import Bus, Network


def carried(network, seed=0):
    bus, arrived = Bus(network, seed), []
    for tick in range(2100):
        if tick < 2000:
            bus.post("reader", tick, tick / 10)
        arrived += [(message, tick) for _, message in bus.arrivals(tick / 10)]
    return arrived


def test_a_perfect_network_delivers_everything_once_and_at_once():
    assert carried(Network()) == [(tick, tick) for tick in range(2000)]


def test_a_bad_one_loses_repeats_delays_and_reorders_the_same_way_for_a_seed():
    network = Network(loss=0.3, delay=1.0, repeats=0.5)
    arrived = carried(network)
    messages = [message for message, _ in arrived]
    assert len(messages) == pytest.approx(2000 * 1.5 * 0.7, rel=0.05)
    assert set(Counter(messages).values()) == {1, 2} and messages != sorted(messages)
    assert max(tick - message for message, tick in arrived) == 10
    assert arrived == carried(network) != carried(network, seed=1)
