"""Real PX4 in what a field day brings: a raised pad, a dead ground station, an awkward site."""

import dataclasses
import json
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import shapely
import yaml
from support.flights import Flight, vehicles_in_events, write_mission
from support.loopback_link import failing
from support.px4_bridge import Px4Bridge
from support.real_px4 import Px4Link, Px4Process, px4_dir
from support.scorer import score_run
from support.sitl_flights import YARD, fly
from support.vehicles import MISSION, STILL

from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.link import Mode, Setpoint
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.px4.preflight.backup import Settings, SettingsBackup
from persistcov_ros.px4.preflight.restore import restore
from persistcov_ros.px4.sdk import Item
from persistcov_ros.px4.vehicle_link import MavlinkLink
from persistcov_ros.sim.sitl.programs import Sitl, first_free_instance, sitl_spec

pytestmark = pytest.mark.px4

FLEET = ["alpha", "bravo", "charlie"]


def test_a_vehicle_on_a_raised_pad_flies_its_height_over_it_and_is_not_aloft_on_it(tmp_path):
    instance, origin = first_free_instance(1), {"lat": 47.4, "lon": 8.5, "alt": 488.0}
    raised = load_mission(write_mission(tmp_path, origin=origin | {"alt": 493.0}))
    spec = sitl_spec(raised.vehicles[0], instance)
    entry = {"name": "alpha", "home": list(spec.home), "link": spec.link}
    mission = write_mission(tmp_path, origin=origin, altitude=10, duration=25, vehicles=[entry])
    with (
        closing(Px4Process(Sitl(px4_dir(), raised, tmp_path).instance(spec, instance), drag=1.0)),
        Flight(mission, tmp_path, "--consent", sim=False) as flight,
    ):
        flight.wait_for(lambda status: status.planner_alive)
        assert flight.wait_for_phases(Phase.READY).vehicles[0].state.position[2] == pytest.approx(0)
        flight.type("start")
        assert flight.process.wait(300) == 0
    rows = [row.split(",") for row in (flight.run / "tracks.csv").read_text().splitlines()[1:]]
    assert {float(row[4]) for row in rows if row[5] in ("ready", "waiting")} == {0.0}
    heights = [float(row[4]) for row in rows if row[5] == "flying"]
    assert heights and heights == pytest.approx([10.0] * len(heights), abs=1.0)
    summary = json.loads((flight.run / "summary.json").read_text())
    assert (summary["broken"], summary["incidents"]) == ([], [])


def land_on_their_pads(folder, events, exit_status=0, **changes):
    """Flies the yard through `events`, judges it on true positions, and gives the run folder."""
    px4_dir()
    changes |= {"altitude": 12, "events": events}
    (folder / "alone.yaml").write_text(yaml.safe_dump(yaml.safe_load(YARD.read_text()) | changes))
    run = folder / "run"
    mission, last_places = fly("sih", folder / "alone.yaml", run, exit_status)
    true = score_run(run / "truth", mission=run / "mission.yaml")
    misses = [math.dist(last_places[spec.name], (*spec.home, 0.0)) for spec in mission.vehicles]
    print(
        f"\nLeast true separation {true['min_separation_m']:.1f} m; {max(misses):.1f} m from a pad"
    )
    assert true["broken"] == [] and max(misses) < 2.0
    return run


def test_three_vehicles_land_on_their_pads_with_the_planner_and_the_manager_killed(tmp_path):
    events = [{"at": 35, "kill_planner": "1 h"}, {"at": 35, "kill_manager": "1 h"}]
    run = land_on_their_pads(tmp_path, events, duration=40)
    for kind in ("own_return", "landed"):
        assert sorted(vehicles_in_events(run, kind)) == FLEET


def test_three_vehicles_land_on_their_pads_after_the_radio_goes_for_good(tmp_path):
    """Nobody sees them land, so the flight counts as failed. It ends once they must be down."""
    events = [{"at": 45, "lose_link": name, "for": "1 h"} for name in FLEET]
    run = land_on_their_pads(tmp_path, events, exit_status=1, duration=50)
    assert sorted(vehicles_in_events(run, "link_lost")) == FLEET
    assert not vehicles_in_events(run, "link_restored")


def test_a_vehicle_that_was_set_up_for_other_work_is_set_up_and_put_back(tmp_path):
    lat, lon = MISSION.origin.to_geodetic(100.0, 100.0)
    above_home, passing = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, (0.0, 2.0, 0.0, 90.0)
    theirs = {"MPC_Z_V_AUTO_UP": 2.0, "MPC_Z_VEL_MAX_UP": 2.0, "BAT_CRIT_THR": 0.25}

    def set_up(sdk):
        sdk.upload_fence((), [(True, lat, lon, 900.0)])
        sdk.upload_mission(
            [Item.at(mavlink.MAV_CMD_NAV_WAYPOINT, above_home, passing, lat, lon, 9)]
        )
        rally = mavlink.MAV_CMD_NAV_RALLY_POINT, above_home, (0.0,) * 4
        sdk.upload_rally_points([Item.at(*rally, lat, lon, 5.0)])
        for name, value in theirs.items():
            sdk.set(name, value)

    def read(sdk):
        values = {name: sdk.get(name) for name in (*theirs, "NAV_DLL_ACT", "COM_DL_LOSS_T")}
        return sdk.download_fence(), sdk.download_mission(), sdk.download_rally_points(), values

    def call(work, *arguments):
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(work, rig.link.sdk, *arguments)
            rig.until(result.done)
        return result.result()

    def connect_without_a_pre_flight():
        rig.link.close()
        rig.link = MavlinkLink(MISSION, rig.spec)
        rig.until(lambda: rig.link.sdk.ready and rig.seen and rig.seen.has_fix)

    with Px4Link(tmp_path) as rig:
        connect_without_a_pre_flight()
        call(set_up)
        before = call(read)
        rig.restart_link()
        rig.ready()
        _, _, rally_points, values = call(read)
        assert (rally_points, values["MPC_Z_V_AUTO_UP"]) == ([], 3.0)

        home = rig.spec.system_id, 1, mavlink.MAV_CMD_DO_SET_HOME, *[0] * 5, lat, lon, 488.0
        rig.link._connection.send(mavlink.MAVLink_command_long_message(*home))
        rig.until(lambda: "m from its pad" in failing(rig.link).get("home", ""))

        connect_without_a_pre_flight()
        SettingsBackup(tmp_path, "alpha").load_into(old := Settings())
        assert call(restore, old)[1] == []
        assert call(read) == before


def test_a_fence_that_is_cleared_over_another_port_is_put_back(tmp_path):
    with Px4Bridge(tmp_path) as lone:
        lone.run(3).vehicle.clear_fence()
        lone.until(Phase.WAITING, 3).until(Phase.READY, 30)
    assert len(list(tmp_path.glob("*.plan"))) == 2, "it has twice replaced an empty fence"


def test_a_stock_telemetry_port_passes_and_a_slower_one_is_named(tmp_path):
    """As TELEM1 comes: the Normal set of streams, within 1,200 bytes a second."""

    def start_port(rig, rate):
        port = rig.spec.link.rsplit(":")[-1]
        rig.server.shell("mavlink", "stop-all")
        rig.server.shell("mavlink", "start", "-u", port, "-r", rate)
        rig.restart_link()

    with Px4Link(tmp_path, radio=True) as rig:
        rig.server.wait_until_started()
        start_port(rig, 1200)
        above = rig.take_off()
        ages = [rig.now - rig.run(0.05, lambda t: above).at for _ in range(200)]
        print(f"\nAt 1,200 B/s no position was older than {max(ages):.2f} s")
        assert max(ages) < 0.4 and rig.seen.mode is Mode.OFFBOARD
        start_port(rig, 300)
        rig.run(20)
        assert "MAV_n_RATE" in failing(rig.link)["link"]


def test_the_date_line_a_soft_tuning_and_a_pilots_mode(tmp_path):
    site = dataclasses.replace(MISSION.site, boundary=shapely.box(-70, -70, 70, 70))
    mission = dataclasses.replace(MISSION, site=site, origin=Origin(-17.0, 179.9996))
    with Px4Link(tmp_path, mission, radio=True) as rig:
        system, send = rig.spec.system_id, rig.link._connection.send
        rig.ready()
        mode = 1, FlightMode.POSITION.main, *[0] * 5
        send(mavlink.MAVLink_command_long_message(system, 1, mavlink.MAV_CMD_DO_SET_MODE, 0, *mode))
        rig.until(lambda: rig.seen.mode is Mode.PILOT).run(3)
        assert not failing(rig.link)

        assert rig.seen.max_speed == math.inf
        send(mavlink.MAVLink_param_set_message(system, 1, b"SYS_VEHICLE_RESP", 0.2, 9))
        rig.run(1)
        rig.restart_link()
        assert 3.0 <= rig.ready().run(0.1).max_speed < 5.0

        east, north, up = (above := rig.take_off()).position
        assert rig.bytes_a_second(above) < 2000

        def eastwards(start):
            return lambda t: Setpoint((start + 3 * t, north, up), (3, 0, 0), STILL)

        across = rig.run(11, eastwards(east))
        assert mission.origin.to_geodetic(*across.position[:2])[1] < 0.0
        assert across.mode is Mode.OFFBOARD and 0.0 < across.position_error < 1.0
        assert across.thrust == pytest.approx((3.0, 0.0), abs=1.0)  # against a drag of 1/s
        stopped = rig.run(12, eastwards(east + 33))
        assert stopped.mode is Mode.HOLD and 74.0 < stopped.position[0] < 88.0


def test_an_upload_that_a_gap_in_the_link_breaks_off_does_not_bar_the_next(tmp_path):
    with Px4Link(tmp_path) as rig:
        rig.ready()
        for gap in (2.5, 3.5, 4.5):
            way = ReturnPlan(30.0, tuple((40.0 + k, gap) for k in range(20)))
            rig.link.set_return_plan(way)
            rig.run(0.5)
            rig.link.cut(Fault(FaultKind.LOSE_LINK, "alpha", gap), rig.now)
            assert rig.link.return_plan != way
            rig.run(gap + 8.0)
            assert rig.link.return_plan == way
