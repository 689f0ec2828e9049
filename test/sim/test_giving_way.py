"""Crewed aircraft in flight: going down, landing, resuming, and all that may fail meanwhile."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import scorer
from support.fleet import alerts, kinds, watch, with_specs

from benchmarks.campaign.encounters import encounter
from benchmarks.campaign.scenario import arena
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.requests import Action, Direct, LookAt
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.model.surroundings.aircraft import Overflight, TrafficSettings
from persistcov_ros.sim.fast_time import simulate

MISSION = replace(arena(2), altitude=40.0, traffic=TrafficSettings(8.0))


def crossing(up, seconds=60.0):
    return Overflight("rescue", (55.0 - 50.0 * seconds, 50.0, up), (1500.0, 50.0, up), 50.0)


def overfly(trial, flight):
    trial.world.sky.add(flight, trial.world.now)
    trial.changes.append(ScriptedEvent(trial.t, flight))


def heights(trial):
    return [round(trial.height(name)) for name in trial.world.fleet]


def all_down(trial):
    return all(trial.phase(name).grounded for name in trial.world.fleet)


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_seeded_encounters(seed):
    outcome = encounter(seed)
    assert not outcome.broken and outcome.resumed and outcome.gave_way == (outcome.kind != "far")


@pytest.mark.parametrize("dead", [None, FaultKind.KILL_MANAGER, FaultKind.KILL_PLANNER])
def test_the_fleet_shelters_and_comes_home_whichever_node_is_down(dead):
    trial = watch(mission=MISSION)
    trial.request(Direct(Action.LAND_ALL))
    trial.world.inject(Fault(dead, duration=900.0)) if dead else None
    overfly(trial.run(1), crossing(65.0, 45.0))
    assert max(heights(trial.run(45))) <= 8
    trial.until(lambda: all_down(trial), 200)
    assert [landing.pad for landing in scorer.landings(*trial.record())] == ["own", "own"]
    assert scorer.hard_rules(*trial.record())[0] == []


def test_a_vehicle_that_has_landed_for_an_aircraft_flies_on_and_ends_on_its_own_pad():
    trial = watch(
        mission=with_specs(replace(MISSION, vehicles=MISSION.vehicles[:1]), endurance=900)
    )
    trial.request(LookAt((90.0, 80.0), 30.0))
    overfly(trial.run(15), crossing(25.0, 75.0))
    assert heights(trial.run(75)) == [0] and ("aircraft_near", "") in alerts(trial)
    trial.until(lambda: "look_done" in kinds(trial), 120)
    trial.request(Direct(Action.LAND_ALL))
    trial.until(lambda: all_down(trial), 120)
    assert [landing.pad for landing in scorer.landings(*trial.record())] == [None, "own"]
    assert scorer.hard_rules(*trial.record())[0] == [] and "landed_off_pad" not in kinds(trial)


@pytest.mark.parametrize("told_again", [False, True])
def test_a_landing_for_an_aircraft_does_not_end_the_way_home_unless_the_operator_does(told_again):
    trial = watch(mission=replace(MISSION, vehicles=MISSION.vehicles[:1]))
    trial.request(LookAt((90.0, 80.0), 30.0))
    overfly(trial.run(15), crossing(25.0, 70.0))
    trial.run(10).request(Direct(Action.LAND_ALL))
    trial.until(lambda: all_down(trial), 70)
    assert not trial.run(1).world.manager.finished
    if told_again:
        trial.request(Direct(Action.LAND_ALL))
    trial.until(lambda: trial.world.manager.finished, 200)
    pads = [landing.pad for landing in scorer.landings(*trial.record())]
    assert pads == ([None] if told_again else [None, "own"])
    assert scorer.hard_rules(*trial.record())[0] == []


def test_nothing_takes_off_under_an_aircraft():
    trial = watch(mission=MISSION)
    trial.request(Direct(Action.RECALL, "uav1"))
    trial.until(lambda: trial.phase("uav1") is Phase.READY, 120)
    overfly(trial, crossing(65.0, 45.0))
    assert trial.run(5).request(Direct(Action.RELAUNCH, "uav1")).accepted
    assert trial.run(40).phase("uav1") is Phase.READY
    trial.until(lambda: trial.phase("uav1") is Phase.FLYING, 60)


def test_a_vehicle_with_no_link_cannot_give_way_and_the_operator_is_told():
    trial = watch(mission=MISSION)
    trial.world.inject(Fault(FaultKind.LOSE_LINK, "uav1", 12.0))
    overfly(trial, crossing(65.0, 45.0))
    assert ("cannot_give_way", "uav1") in alerts(trial.run(8))
    assert max(heights(trial.run(40))) <= 9
    trial.world.inject(Fault(FaultKind.LOSE_LINK, "", 12.0))
    assert ("feed_silent", "") in alerts(trial.run(5))


class Transponder:
    """On board a vehicle."""

    name, duration = "UAV1", 1e3

    def __init__(self, trial):
        self._trial, self._began = trial, trial.t

    def position(self, elapsed):
        ahead = elapsed - (self._trial.t - self._began)
        velocity = self._trial.world.fleet["uav1"].vehicle.airframe.velocity
        return np.add(
            self._trial.position("uav1"), (velocity.imag * ahead, velocity.real * ahead, 0)
        )


def test_the_fleets_own_transponder_an_airliner_and_a_taxiing_aircraft_change_nothing():
    def fly(busy):
        trial = watch(mission=MISSION)
        if busy:
            airliner = Overflight("SWR12", (-5000, 50, 3000), (5000, 50, 3000), 200.0)
            taxiing = Overflight("HBZAB", (-100, 130, 0), (300, 130, 0), 8.0)
            for flight in (Transponder(trial), airliner, taxiing):
                trial.world.sky.add(flight, trial.world.now)
        return trial.run(40)

    busy = fly(True)
    assert busy.rows == fly(False).rows
    assert [aircraft.callsign for aircraft in busy.status.aircraft] == ["HBZAB"]


@pytest.mark.parametrize("traffic", [MISSION.traffic, None])
def test_the_record_lists_looks_and_encounters_and_a_near_miss_breaks_a_rule(tmp_path, traffic):
    events = ScriptedEvent(25.0, LookAt((90.0, 30.0), 5.0)), ScriptedEvent(40.0, crossing(30.0, 75))
    mission = replace(MISSION, traffic=traffic, events=events, duration=170.0)
    summary = simulate(mission, tmp_path / "run").summary
    flown, tracks = scorer.read_run(tmp_path / "run")
    assert summary["broken"] == scorer.score(flown, tracks)["broken"] == ["traffic"] * (not traffic)
    assert summary["incidents"] == [] and bool(summary["landings_off_pad"]) == bool(traffic)
    (look,), (met,) = summary["looks"], summary["encounters"]
    response, _ = scorer.in_view(flown, tracks, (90.0, 30.0), 25.0)
    assert look["outcome"] == "done" and look["response_s"] == pytest.approx(response, abs=0.3)
    assert met["aircraft"] == "rescue" and (met["least_distance_m"] > 150) == bool(traffic)
    page = (tmp_path / "run/report.html").read_text()
    assert f"{look['response_s']:.1f} s" in page and f"{met['least_distance_m']:.0f} m" in page
    assert json.loads((tmp_path / "run/summary.json").read_text())["looks"] == [look]
