"""One real PX4 beside the built-in vehicle: the same manoeuvres, through the same link."""

import cmath
import dataclasses
import math

import pytest
import shapely
from support.loopback_link import TICK, LoopbackLink
from support.real_px4 import Px4Link
from support.vehicles import MISSION, SPEC, STILL, hover

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.link import Command, Mode, Setpoint
from persistcov_ros.model.safety import HELD, coast_distance

pytestmark = pytest.mark.px4

# Speed at the cut, and the acceleration there: along the course, plus j times to its left.
CUTS = [(1.0, 2), (2.0, 0), (4.0, 0), (6.0, 0), (8.0, 0), (6.0, 2), (3.0, 2j), (6.0, 2j)]


def approach(start, speed, accel):
    """A plan from rest towards the middle of the field, and the instant to cut it."""
    course = -start / abs(start)
    cut = speed / 2.0 + (0.0 if accel.real else 7.0)

    def plan(t):
        v = min(2.0 * t, speed)
        p, a = v * v / 4.0 + v * (t - v / 2.0), 2.0 * (v < speed or accel.real > 0)
        if accel.imag and (turning := t - cut + 3.0) > 0.0:
            rate = accel.imag / speed
            heading = cmath.exp(1j * rate * turning)
            p += speed * (1j * (1.0 - heading) / rate - turning)
            v, a = speed * heading, accel * heading
        p, v, a = start + p * course, v * course, a * course
        level = (v.real, v.imag, 0.0)
        return Setpoint((p.real, p.imag, 20.0), level, (a.real, a.imag, 0.0), trim=level)

    return plan, cut


def coast(rig, speed, accel):
    """How far it goes past the last setpoint's place, and how far to the left of its course."""
    start = complex(*rig.seen.position[:2])
    here = hover((start.real, start.imag, 20.0))
    rig.run(0.5, lambda t: here)
    rig.command(Command.OFFBOARD, lambda: rig.seen.mode is Mode.OFFBOARD, here)
    rig.run(2.0, lambda t: here)
    plan, cut = approach(start, speed, accel)
    rig.run(cut + TICK, plan)
    place, velocity = (complex(*vector[:2]) for vector in plan(cut)[:2])
    track = [(complex(*rig.run(0.1).position[:2]) - place) * speed / velocity for _ in range(100)]
    assert rig.seen.mode is Mode.HOLD
    return max(p.real for p in track), max((p.imag for p in track), key=abs)


def reserved(speed, accel):
    """What a plan leaves for that coast, before the vehicle's tolerance is added."""
    return coast_distance(speed) + HELD * accel.real, HELD * accel.imag


def seconds_until(rig, *conditions):
    start = rig.now
    return [rig.until(condition).now - start for condition in conditions]


def fly(rig):
    with rig:
        traffic = rig.bytes_a_second(rig.take_off())
        coasts = [coast(rig, speed, complex(accel)) for speed, accel in CUTS]
        rig.command(Command.LAND, lambda: rig.seen.mode is Mode.LAND)
        low, off = lambda: rig.seen.position[2] < 2.0, lambda: not rig.seen.armed
        return traffic, coasts, seconds_until(rig, low, off)


def test_the_coast_is_within_its_reserve_and_the_built_in_vehicle_matches(tmp_path):
    traffic, coasts, landing = fly(Px4Link(tmp_path / "px4", radio=True))
    built_in = LoopbackLink(tmp_path / "built-in", radio=True)
    built_in.remote.vehicle.airframe.drag = 1.0  # SIH's, for which the setpoints are trimmed
    _, our_coasts, our_landing = fly(built_in)

    print(f"\nRadio profile: {traffic:.0f} bytes a second, both ways together")
    print("From 20 m, seconds to 2 m and to disarmed: {:.0f}, {:.0f}".format(*landing), end="; ")
    print("built-in {:.0f}, {:.0f}".format(*our_landing))
    print(
        "| m/s | m/s² along | across | reserved on | aside | PX4 on | aside | built-in on | aside |"
    )
    for (speed, accel), real, ours in zip(CUTS, coasts, our_coasts, strict=True):
        row = speed, accel.real, accel.imag, *reserved(speed, accel), *real, *ours
        print("".join(f"| {value:.1f} " for value in row) + "|")

    assert traffic < 2000
    assert our_landing == pytest.approx(landing, abs=5.0)
    for (speed, accel), real, ours in zip(CUTS, coasts, our_coasts, strict=True):
        on, aside = reserved(speed, accel)
        assert math.hypot(max(real[0] - on, 0.0), real[1] - aside) < SPEC.tolerance
        assert math.dist(real, ours) < 1.5 + 0.1 * speed


def test_a_restart_a_new_origin_the_fence_and_return(tmp_path):
    site = dataclasses.replace(MISSION.site, boundary=shapely.box(-60, -60, 60, 60))
    with Px4Link(tmp_path, dataclasses.replace(MISSION, site=site)) as rig:
        above = rig.take_off()
        home_settles_at = rig.link.boot_time + 120.0  # until then v1.17 moves it with GPS noise
        rig.restart_link(consent=False)
        rig.ready().until(lambda: rig.seen.mode is Mode.HOLD)
        assert rig.seen.position == pytest.approx(above.position, abs=1.0)
        rig.run(0.5, lambda t: above)
        rig.command(Command.OFFBOARD, lambda: rig.seen.mode is Mode.OFFBOARD, above)

        resets, (lat, lon) = rig.seen.resets, MISSION.origin.to_geodetic(-150.0, 200.0)
        origin = round(lat * 1e7), round(lon * 1e7), 470_000
        rig.link._connection.send(
            mavlink.MAVLink_set_gps_global_origin_message(rig.spec.system_id, *origin)
        )
        track = [rig.run(0.1, lambda t: above).position for _ in range(80)]
        assert rig.seen.resets > resets
        assert max(math.dist(place, above.position) for place in track) < 1.5

        rig.until(lambda: rig.link.boot_time > home_settles_at - 16.0, above)
        east, north, up = above.position
        runaway = rig.run(16, lambda t: Setpoint((east + 3 * t, north, up), (3, 0, 0), STILL))
        assert runaway.mode is Mode.HOLD
        assert 64.0 < runaway.position[0] < 74.0

        command = rig.spec.system_id, 1, mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, *[0] * 8
        rig.link._connection.send(mavlink.MAVLink_command_long_message(*command))
        rig.until(lambda: rig.seen.position[0] < 50.0)
        assert rig.seen.mode is Mode.RETURN
        assert rig.seen.position[2] - rig.seen.home_up == pytest.approx(35.0, abs=2.0)
        rig.until(lambda: not rig.seen.armed)
        rig.link.consent = True  # this bridge never saw the pad, whose level wanders by metres
        rig.ready()
        assert rig.seen.position[:2] == pytest.approx(SPEC.home, abs=2.0)
