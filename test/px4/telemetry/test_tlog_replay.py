"""A flight of real PX4 v1.16, replayed through the bridge's decoder."""

import csv
import math
from itertools import groupby

import pytest
from support.paths import ROOT

from persistcov_ros.mavlink.tlog import read_tlog
from persistcov_ros.mavlink.wire import Codec, mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.link import Mode
from persistcov_ros.px4.frame_converter import FrameConverter
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.px4.preflight.health import arming_check, position_check, version_check
from persistcov_ros.px4.telemetry.decoder import Decoder

ORIGIN = Origin(47.3970, 8.5440, 480.0)  # not the vehicle's own


def replay():
    decoder, codec = Decoder(), Codec(254, 191)
    converter = FrameConverter(ORIGIN, decoder)
    for now, frame in read_tlog(ROOT / "test/data/px4_sih_offboard.tlog"):
        if frame.system == 1 and (message := codec.decode(frame)):
            decoder.receive(message, now)
            if seen := converter.telemetry(now):
                yield message, seen, converter


def test_the_states_follow_the_flight():
    states = ((s.has_fix, s.armed, s.in_air, s.mode) for _, s, _ in replay())
    assert [state for state, _ in groupby(states)] == [
        (False, False, False, Mode.HOLD),
        (True, False, False, Mode.HOLD),
        (True, True, False, Mode.TAKEOFF),
        (True, True, True, Mode.TAKEOFF),
        (True, True, True, Mode.HOLD),
        (True, True, True, Mode.OFFBOARD),
        (True, True, True, Mode.HOLD),
        (True, True, True, Mode.LAND),
        (True, True, False, Mode.LAND),
        (True, False, False, Mode.OFFBOARD),
    ]


def test_positions_agree_with_the_autopilots_own_latitude_and_longitude():
    errors = []
    for message, seen, converter in replay():
        if message.get_type() == "GLOBAL_POSITION_INT" and seen.has_fix:
            level = ORIGIN.to_local(message.lat / 1e7, message.lon / 1e7)
            errors.append(
                math.dist(seen.position, (*level, message.alt / 1e3 - converter.pad.altitude))
            )
    assert len(errors) > 200
    assert sorted(errors)[len(errors) // 2] < 0.1
    assert max(errors) < 0.8  # the two streams are up to 0.1 s apart


def test_positions_velocities_and_times_agree_with_the_flights_table():
    with open(ROOT / "test/data/px4_sih_offboard.csv", newline="") as file:
        rows = {int(row["time_boot_ms"]): row for row in csv.DictReader(file)}
    for message, seen, converter in replay():
        if message.get_type() == "LOCAL_POSITION_NED" and (
            row := rows.pop(message.time_boot_ms, 0)
        ):
            n, e, d, vn, ve, vd = (float(row[key]) for key in ("n", "e", "d", "vn", "ve", "vd"))
            up = 488.282 - d - converter.pad.altitude
            assert seen.position == pytest.approx((120.21 + e, 82.64 + n, up), abs=0.03)
            assert seen.velocity == pytest.approx((ve, vn, -vd), abs=0.01)
            assert seen.at == pytest.approx(float(row["unix_s"]), abs=0.1)
    assert not rows


def test_the_checks_and_warnings_read_real_messages():
    steps = list(replay())
    decoder = steps[-1][2]._decoder
    assert version_check(decoder).detail == "PX4 v1.16.0"
    assert position_check(decoder, 2.0).passed and not position_check(decoder, 0.1).passed
    assert arming_check(decoder).passed
    assert {seen.notice for _, seen, _ in steps} == {"", "Failsafe activated"}
    assert len({seen.resets for _, seen, _ in steps if seen.has_fix}) == 1
    assert min(seen.battery for _, seen, _ in steps[100:]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("mode", "transmitter", "passes"),
    [
        (FlightMode.POSITION, False, True),
        (FlightMode.POSITION, True, False),
        (FlightMode.HOLD, False, False),
    ],
)
def test_a_pilots_mode_with_the_transmitter_off_does_not_keep_it_from_being_ready(
    mode, transmitter, passes
):
    decoder, sensors = Decoder(), mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER * transmitter
    decoder.receive(mavlink.MAVLink_heartbeat_message(2, 12, 29, mode, 3, 3), 0.0)
    decoder.receive(mavlink.MAVLink_sys_status_message(*[sensors] * 3, *[0] * 10), 0.0)
    assert arming_check(decoder).passed == passes
