"""SBS lines as receivers write them, and as a network cuts them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.vehicles import MISSION

from persistcov_ros.adsb.sbs import SbsReader
from persistcov_ros.model.surroundings.aircraft import Datum

HEAD = "1,1,4b1a2c,1,2026/01/02,10:00:00.000,2026/01/02,10:00:00.000"
POSITION = f"MSG,3,{HEAD},,2000,,,47.39774,8.54559,,,0,0,0,0\r\n"
VELOCITY = f"MSG,4,{HEAD},,,100,90,,,-600,,,,,0\r\n"


def read(*texts, step=0.1):
    reader = SbsReader(MISSION.origin)
    return [r for k, text in enumerate(texts) for r in reader.read(text.encode(), k * step)]


def test_lines_are_joined_by_address_wherever_the_stream_is_cut():
    (report,) = read(*f"MSG,1,{HEAD},REGA7   ,,,,,,,,,,,0\r\n\r\n{VELOCITY}{POSITION}", step=0.0)
    assert (report.address, report.callsign, report.datum) == ("4B1A2C", "REGA7", Datum.PRESSURE)
    assert report.position == pytest.approx((0, 0), abs=1)
    assert (report.altitude, *report.velocity, report.climb) == pytest.approx(
        (609.6, 51.44, 0, -3.05), abs=0.01
    )


def test_an_old_velocity_is_not_used():
    assert math.isnan(read(VELOCITY, POSITION, step=11.0)[0].velocity[0])


def test_gnss_heights_the_ground_flag_and_multilateration_are_read():
    assert read(POSITION.replace("2000", "2000H"))[0].datum is Datum.GNSS
    assert read(POSITION.replace(",0\r", ",-1\r"))[0].on_ground
    assert math.isnan(read(POSITION.replace("2000", ""))[0].altitude)
    assert read(POSITION.replace("MSG", "MLAT").replace("4b1", "~4b1"))[0].address == "~4B1A2C"


@pytest.mark.parametrize("lat", ["", "nan", "91", "1e400", "north"])
def test_a_line_with_no_place_gives_nothing(lat):
    assert read(POSITION.replace("47.39774", lat)) == []


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.binary(max_size=3000))
def test_noise_does_not_cost_the_next_line(noise):
    reader = SbsReader(MISSION.origin)
    reader.read(noise + b"\n", 0.0)
    assert len(reader.read(POSITION.encode(), 0.1)) == 1
