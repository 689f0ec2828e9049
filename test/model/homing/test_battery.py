import math

import pytest

from persistcov_ros.model.homing.battery import BatteryGauge


def flown(charge, seconds, endurance=math.inf):
    gauge = BatteryGauge(endurance)
    for t in range(seconds + 1):
        gauge.read(charge(t), True, float(t))
    return gauge


def test_a_battery_that_drains_faster_than_the_mission_says_is_believed():
    gauge = flown(lambda t: round(1 - t / 600, 2), 240, endurance=1200)
    assert gauge.time_until(0.2, 240) == pytest.approx(240, rel=0.06)


@pytest.mark.parametrize("charge", [math.nan, 1.0])
def test_the_endurance_binds_whatever_the_battery_says(charge):
    assert flown(lambda t: charge, 500, endurance=1000).time_until(0.2, 500) == pytest.approx(300)


def test_a_sag_at_take_off_is_not_taken_for_drain():
    sitl = flown(lambda t: max(1 - t / 60, 0.5), 90)  # as PX4's simulated battery does
    assert sitl.time_until(0.2, 90) == math.inf


def test_it_runs_on_while_the_vehicle_is_not_heard():
    gauge = flown(lambda t: 1 - t / 1000, 200)
    assert gauge.time_until(0.2, 500) == pytest.approx(300)


def test_the_drain_of_the_last_sortie_is_known_on_the_ground():
    gauge = flown(lambda t: 1 - t / 500, 200)
    gauge.read(0.7, False, 900.0)
    assert gauge.time_until(0.2, 2000.0) == pytest.approx(250)
