"""Which aircraft send a vehicle down, which make it land, and which change nothing."""

import cmath
import math
from dataclasses import replace

import pytest
from support.vehicles import MISSION, SPEC

from persistcov_ros.bridge.giving_way.decision import ShelterDecision
from persistcov_ros.model.messages import AircraftReports
from persistcov_ros.model.surroundings.aircraft import AircraftReport, Datum, TrafficSettings

SETTINGS = TrafficSettings(15.0, ignore=("00BEEF",))
WEATHER = 700.0  # the origin's pressure altitude; it is truly at 488 m


def decide(*reports, now=5.0, barometer=WEATHER, settings=SETTINGS, up=60.0):
    decision = ShelterDecision(replace(MISSION, traffic=settings), settings, SPEC)
    decision.picture.origin_alt, decision.picture.geoid_height = 488.0, 48.0
    decision.picture.hear(AircraftReports("bravo", 5.0, True, reports, barometer), 5.0)
    decision.review((0.0, 0.0, up), 0.0, up, False, now)
    return "land" if decision.must_land else "down" if decision.threat else "stay"


def aircraft(east, north, up, velocity=(50.0, 0.0), at=5.0, **more):
    report = AircraftReport("4B1A2C", at, (east, north), WEATHER + up, velocity=velocity, climb=0.0)
    return replace(report, **more)


@pytest.mark.parametrize(
    ("report", "outcome"),
    [
        (aircraft(-2500, 0, 70), "down"),
        (aircraft(-6000, 0, 70), "stay"),  # not yet
        (aircraft(400, 0, 70), "stay"),  # it has passed
        (aircraft(-2500, 700, 70), "down"),  # it could turn in
        (aircraft(-2500, 1000, 70), "stay"),
        (aircraft(-2500, 0, 200), "down"),  # it could descend
        (aircraft(-2500, 0, 360), "stay"),
        (aircraft(-2500, 0, 360, climb=-5.0), "down"),
        (aircraft(-2500, 0, 10000, (230.0, 0.0)), "stay"),
        (aircraft(-4000, 0, 40), "down"),  # sooner, since it will have to land
        (aircraft(-1500, 0, 40), "land"),
        (aircraft(-1500, 0, math.nan), "down"),
        (aircraft(-500, 0, 5), "stay"),  # too late to get under it
        (aircraft(-100, 0, 0, on_ground=True), "stay"),
        (aircraft(-1500, 0, 70, address="00BEEF"), "stay"),
        (aircraft(-1500, 0, 0, altitude=488 + 48 + 100, datum=Datum.GNSS), "down"),
        (aircraft(-1500, 0, 0, altitude=488 + 48 + 360, datum=Datum.GNSS), "stay"),
    ],
)
def test_one_report(report, outcome):
    assert decide(report) == outcome


def test_with_no_barometer_the_weather_is_allowed_for():
    low = aircraft(-2500, 0, 70)  # it reads 282 m above the origin
    assert decide(low, barometer=math.nan) == "down"
    assert decide(aircraft(-2500, 0, 900), barometer=math.nan) == "stay"


def test_a_site_can_forbid_landing():
    assert decide(aircraft(-1500, 0, 40), settings=replace(SETTINGS, land=False)) == "down"


def test_a_turn_towards_the_vehicle_counts_before_it_points_there():
    def flying(rate):
        courses = [cmath.rect(50.0, math.radians(rate * (t - 5))) for t in range(6)]
        return [aircraft(-1000, -1500, 70, (v.real, v.imag), t) for t, v in enumerate(courses)]

    assert [decide(*flying(rate)) for rate in (3, 0, -3)] == ["down", "stay", "stay"]


def test_an_aircraft_that_is_no_longer_heard_flies_on_for_a_minute():
    far = aircraft(-5000, 0, 70)
    assert [decide(far, now=now) for now in (5.0, 55.0, 70.0)] == ["stay", "down", "stay"]


def test_a_missing_velocity_and_climb_are_taken_from_the_positions():
    unknown = {"velocity": (math.nan, math.nan), "climb": math.nan}

    def track(speed, sink):
        return [aircraft(-2500 + speed * t, 0, 400 - sink * t, at=t, **unknown) for t in range(6)]

    assert [decide(*track(*each)) for each in ((50, 5), (50, 0), (-50, 5))] == [
        "down",
        "stay",
        "stay",
    ]


def test_a_parked_aircraft_that_claims_to_fly_changes_nothing_but_one_that_hovers_does():
    def still(up):
        return [aircraft(100, 0, up, (0.0, 0.0), at) for at in (0.0, 5.0)]

    assert [decide(*still(up)) for up in (3, 80)] == ["stay", "down"]
