"""The keys for looks and crewed aircraft, and a point on the command line."""

import pytest
from support.paths import ROOT

from persistcov_ros.files.mission.entries import parse_point
from persistcov_ros.files.mission.mission_file import dump_mission, parse_mission
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.requests import ChangeLook, LookAt
from persistcov_ros.model.surroundings.aircraft import Overflight, TrafficSettings

ALARMS = (ROOT / "config/missions/alarms.yaml").read_text()


def test_they_are_read_and_written_back():
    more = "shelter: 50 ft, receiver: 'localhost:30003', ignore: [4e1234, 001200], land: no"
    text = ALARMS.replace("shelter: 15", more)
    text += "  - {at: 250, extend_look: look-1, for: 1 min}\n  - {at: 260, cancel_look: look-1}\n"
    mission = parse_mission(text)
    assert mission.traffic == TrafficSettings(15.24, "localhost:30003", ("4E1234", "001200"), False)
    assert [event.what for event in mission.events[2:]] == [
        LookAt((255.0, 205.0), 30.0),
        Overflight("rescue", (-4500.0, 100.0, 70.0), (5000.0, 300.0, 70.0), 50.0),
        ChangeLook("look-1", 60.0),
        ChangeLook("look-1", cancel=True),
    ]
    again = parse_mission(dump_mission(mission))
    assert (again.traffic, again.events) == (mission.traffic, mission.events)


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("shelter: 15", "shelter: 60", "not below the `altitude`"),
        ("shelter: 15", "receiver: 127.0.0.1", "shelter"),
        ("shelter: 15", "shelter: 15, receiver: 'http://pi/data/aircraft.json'", "SBS"),
        ("shelter: 15", "shelter: 15, receiver: 30003", "host and port"),
        ("shelter: 15", "shelter: 15, ignore: [REGA7]", "no ICAO address"),
        ("for: 45 s", "for: 0 s", "more than 0 s"),
        ("[-4500, 100, 70]", "[-4500, 100]", "three numbers"),
        ("[5000, 300, 70]", "[-4500, 100, 70]", "where it starts"),
        ("speed: 50}", "speed: 0}", "out of range"),
    ],
)
def test_a_mistake_is_refused_with_its_line(old, new, why):
    with pytest.raises(BadInput, match=why) as refusal:
        parse_mission(ALARMS.replace(old, new))
    assert "line" in str(refusal.value)


def test_an_aircraft_with_no_traffic_is_warned_of():
    parse_mission(ALARMS.replace("traffic:", "# traffic:"), warnings=(warnings := []))
    assert any("no vehicle gives way" in warning for warning in warnings)


@pytest.mark.parametrize("text", ["-30,40.5", "[-30, 40.5]", " -30 m, 40.5 m\n"])
def test_a_point_in_metres(text):
    assert parse_point(text) == (-30.0, 40.5)


def test_a_point_in_degrees_and_one_that_is_none():
    assert (
        parse_point("lat: 47.4, lon: 8.5").lat == parse_point("{lat: 47.4, lon: 8.5}").lat == 47.4
    )
    for text in ("", "gate", "1,2,3", "[1, 2"):
        with pytest.raises(BadInput):
            parse_point(text)
