import json
from dataclasses import replace

import numpy as np
import pytest
from support.fleet import LoneManager, with_specs

from benchmarks.campaign.scenario import arena
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.regions import around, outside_by
from persistcov_ros.model.requests import Action, AddVehicle, Role, SetArea
from persistcov_ros.model.site import Area
from persistcov_ros.system_manager.manager import SystemManager


def restart(ground, after):
    state, ages = ground.manager.checkpoint(ground.now)
    ground.manager = SystemManager(ground.mission, checkpoint=(json.loads(json.dumps(state)), ages))
    ground.now += after
    return ages


def test_a_restart_keeps_the_roster_the_map_and_the_ages():
    ground = LoneManager().start()
    added = replace(ground.mission.vehicles[0], name="new", home=(90.0, 90.0), link="udp://:14999")
    ground.ask(AddVehicle(added))
    ground.connect(added)
    ground.ask(SetArea(Role.KEEP_OUT, Area.circle("crane", (20.0, 70.0), 9.0)))
    (
        ground.ask(Action.HOLD, "uav1"),
        ground.ask(Action.RECALL, "uav2"),
        ground.ask(Action.HOLD, "new"),
    )
    ground.say("uav3", phase=Phase.OVERRIDDEN)
    roster, site_map = ground.run(20).roster, ground.map
    ages = restart(ground, after=9.5)
    ground.run(0.5)
    assert replace(ground.roster, stamp=roster.stamp) == roster
    assert ground.map == site_map
    assert np.allclose(ground.ages.ages[ages > 1], ages[ages > 1] + 10)
    assert "manager_restarted" in [alert.kind for alert in ground.status.alerts]


def test_a_restart_does_not_give_a_vehicle_a_new_battery():
    ground = LoneManager(with_specs(arena(1), endurance=300.0)).start()
    restart(ground.run(100), after=80)
    assert ground.run().orders == ["home"]


def test_a_vehicle_that_is_not_heard_after_a_restart_is_still_reserved():
    ground = LoneManager().start()
    ground.fly("uav1", 20.0, 80.0)
    restart(ground.run(), after=5)
    del ground.states["uav1"]
    whereabouts = [entry.whereabouts for entry in ground.run(3).roster.entries]
    assert outside_by(whereabouts[0], (60.0, 80.0)) < 0
    # A restarted planner needs a region for those that are heard too. Theirs is not the
    # checkpoint's guess, which is wider: it is one circle round the place where they now are.
    for name, (circle,) in zip(("uav2", "uav3"), whereabouts[1:], strict=True):
        assert circle.start == circle.end == ground.states[name].position[:2]
        assert circle.radius < max(part.radius for part in whereabouts[0])
    assert ground.ask(Action.LAND_ALL).accepted and not ground.roster.finished


def test_the_place_of_a_vehicle_that_is_never_heard_again_is_given_up_before_its_pad():
    ground = LoneManager().start()
    ground.fly("uav1", 80.0, 80.0)
    ground.say("uav1", leaves_by=ground.now + 50.0, down_by=ground.now + 200.0)
    restart(ground.run(), after=1)
    del ground.states["uav1"]

    def reserved_after(seconds):
        whereabouts = ground.run(seconds).roster.entries[0].whereabouts
        return [outside_by(whereabouts, at) < 0 for at in ((80.0, 80.0), (10.0, 10.0))]

    assert reserved_after(60) == [True, True]
    assert reserved_after(60) == [False, True]


def test_a_vehicle_that_was_out_of_touch_keeps_its_own_region_through_two_restarts():
    ground, region = LoneManager().start(), around((20.0, 80.0), 9.0)
    ground.manager.checkpoint(ground.now)
    ground.say("uav1", phase=Phase.LOST, region=region)
    assert ground.run().manager.checkpoint_due(ground.now)
    del ground.states["uav1"]
    for _ in range(2):
        restart(ground, after=5)
        assert ground.run(3).roster.entries[0].whereabouts == region + around((10.0, 10.0), 2.0)


def test_every_accepted_request_makes_a_checkpoint_due():
    ground = LoneManager().start()
    ground.manager.checkpoint(ground.now)
    assert not ground.run().manager.checkpoint_due(ground.now)
    ground.ask(Action.HOLD)
    assert ground.manager.checkpoint_due(ground.now)


def test_another_missions_checkpoint_is_refused():
    mission = arena(1)
    checkpoint = SystemManager(mission).checkpoint(0.0)
    finer = replace(mission, site=replace(mission.site, cell_size=1.0))
    with pytest.raises(BadInput, match="another mission"):
        SystemManager(finer, checkpoint=checkpoint)
