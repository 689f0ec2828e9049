"""Thinning the telemetry leaves other equipment's messages alone."""

import pytest

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.px4.telemetry.stream_rates import StreamRates

EQUIPMENT = {
    "ADSB_VEHICLE": 10,
    "OPEN_DRONE_ID_LOCATION": 1,
    "OPEN_DRONE_ID_SYSTEM": 1,
    "GIMBAL_DEVICE_ATTITUDE_STATUS": 1,
    "GIMBAL_DEVICE_SET_ATTITUDE": 5,
    "CAMERA_IMAGE_CAPTURED": 2,
    "CAMERA_TRIGGER": 2,
    "SYSTEM_TIME": 1,
}


def thinned(rates, radio, deaf_for=0.0, shared=False):
    """The rates of an autopilot's streams, once it has obeyed for half a minute."""
    ids = {name: getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in rates}
    thinner, by_id = (
        StreamRates(radio, forwarded=False, shared=shared),
        {ids[n]: r for n, r in rates.items()},
    )
    for tick in range(3000):
        for message_id, rate in by_id.items():
            if int((tick + 1) * rate / 100) > int(tick * rate / 100):
                thinner.count(message_id)
        if (request := thinner.due(tick / 100)) and tick >= 100 * deaf_for:
            by_id[request[0]] = max(round(1e6 / request[1], 1), 0) if request[1] > 0 else 0
    return {name: by_id[message_id] for name, message_id in ids.items()}


@pytest.mark.parametrize("radio", [False, True])
def test_ads_b_remote_id_and_payloads_keep_their_rates_while_flight_data_is_turned_off(radio):
    flight_data = {"HIGHRES_IMU": 50, "SERVO_OUTPUT_RAW": 10, "ATTITUDE_QUATERNION": 50}
    assert thinned(EQUIPMENT | flight_data, radio) == EQUIPMENT | dict.fromkeys(flight_data, 0)


@pytest.mark.parametrize(("radio", "rate"), [(False, 20), (True, 1)])
def test_other_streams_are_slowed_on_a_radio_and_never_stopped(radio, rate):
    others = {"RC_CHANNELS": 20, "DISTANCE_SENSOR": 20}
    assert thinned(others, radio) == dict.fromkeys(others, rate)


def test_a_slow_stream_that_is_off_is_asked_for_again_if_the_first_request_is_lost():
    rates = thinned({"HOME_POSITION": 0, "ODOMETRY": 0}, radio=True, deaf_for=2.0)
    assert rates == {"HOME_POSITION": 0.5, "ODOMETRY": 0.2}


def test_on_a_shared_link_no_vehicle_sends_what_the_others_would_take_for_their_own_sensors():
    inputs = {"ODOMETRY": 30, "DISTANCE_SENSOR": 1, "OBSTACLE_DISTANCE": 5}
    assert thinned(inputs, radio=True, shared=True) == dict.fromkeys(inputs, 0)
