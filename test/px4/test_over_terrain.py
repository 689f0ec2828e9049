"""Over MAVLink: heights that count from a pad on a slope, and a way home with heights."""

from dataclasses import replace

import pytest
from support.loopback_link import LoopbackLink, failing
from support.terrains import terrain_of
from support.vehicles import MISSION, SPEC

from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.link import Command, Mode
from persistcov_ros.sim.mavlink.server import VehicleServer


def sloping(rise):
    """With the pad `rise` above the origin."""
    return replace(
        MISSION, terrain=terrain_of(lambda east, north: rise * east / SPEC.home[0] + 0 * north)
    )


def test_heights_count_from_the_origin_through_the_pad_also_after_a_restart(tmp_path):
    with LoopbackLink(tmp_path, sloping(12.0)) as rig:
        assert rig.ready().seen.position[2] == pytest.approx(12.0, abs=0.2)
        rig.take_off()
        assert rig.remote.vehicle.position[2] == pytest.approx(20.0, abs=0.3)
        rig.restart_link()
        heights = [seen.position[2] for _ in range(30) if (seen := rig.run(0.1)) and seen.has_fix]
        assert heights and heights == pytest.approx([20.0] * len(heights), abs=0.4)


def test_a_pad_whose_level_contradicts_the_model_fails_the_check(tmp_path):
    def really_flat(spec):
        server = VehicleServer(MISSION)
        server.add(spec)
        return server

    with LoopbackLink(tmp_path, sloping(12.0), far_end=really_flat) as rig:
        rig.run(3)
        said = failing(rig.link)["height"]
        assert "stands at 488 m" in said and "elevation model" in said and "at 500 m" in said


def test_a_return_climbs_to_the_height_of_its_plan_and_not_to_that_of_its_parameter(tmp_path):
    with LoopbackLink(tmp_path, sloping(6.0)) as rig:
        above, (east, north) = rig.take_off(), SPEC.home
        plan = ReturnPlan(30.0, ((east + 20, north), (east, north)), (24.0, 18.0), 19.0)
        rig.link.set_return_plan(plan)
        rig.until(lambda: rig.link.return_plan == plan, above)
        rig.command(Command.RETURN, lambda: rig.seen.mode is Mode.RETURN, above)
        track = [rig.run(0.5).position for _ in range(60)]
    assert next(up for x, _, up in track if x > east + 1.0) == pytest.approx(6.0 + 19.0, abs=1.0)
    assert max(up for *_, up in track) == pytest.approx(6.0 + 24.0, abs=0.8)
