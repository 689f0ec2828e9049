"""Flights of the real graph: every node a process, DDS between them, MAVLink to the vehicles.

A flight mostly waits, so they all fly at once. That also shows that two flights never meet.
"""

import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.command import PERSISTCOV
from support.flights import (
    PATIENCE,
    Flight,
    children,
    free_domain,
    is_alive,
    running,
    standalone_vehicles,
    vehicles_in_events,
    vehicles_with_links,
    wait_for,
    write_mission,
)
from support.hosts import Hosts
from support.scorer import score_run

from persistcov_ros.bringup.graph import environment_of
from persistcov_ros.model.messages import AgeMap, Phase
from persistcov_ros.model.names import vehicle_namespace
from persistcov_ros.model.requests import Direct
from persistcov_ros.ros import interfaces

pytestmark = pytest.mark.graph

FLYING, READY = Phase.FLYING, Phase.READY


def speeds(status):
    return [math.hypot(*vehicle.state.velocity) for vehicle in status.vehicles]


def all_flying(status):
    heard = all(v.state.phase is FLYING and not v.silent for v in status.vehicles)
    return heard and status.planner_alive and min(speeds(status)) > 2


def bound_addresses(pids):
    """Of their UDP and TCP sockets, as /proc writes them."""
    inodes = {
        os.readlink(fd) for pid in pids for fd in Path(f"/proc/{pid}/fd").iterdir() if fd.exists()
    }
    tables = [Path("/proc/net", name) for name in ("udp", "tcp", "udp6", "tcp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    return [row[1] for row in rows if f"socket:[{row[9]}]" in inodes]


def distance_flown(run, vehicle):
    rows = [line.split(",") for line in (run / "tracks.csv").read_text().splitlines()[:-1]]
    points = [(float(r[2]), float(r[3])) for r in rows if r[1] == vehicle and r[5] == "flying"]
    return sum(map(math.dist, points, points[1:]))


def fresh_ages(flight):
    maps = []
    listening = flight.graph.subscribe(AgeMap, maps.append)
    flight.wait_for(lambda status: maps and maps[-1].stamp > status.stamp - 1)
    flight.graph.unsubscribe(listening)
    return maps[-1]


def kill_and_recover(flight, node):
    """Until every vehicle flies a plan that was made after the node died."""
    killed, at = flight.pid_of(node), flight.status().stamp
    os.kill(killed, signal.SIGKILL)
    old = {v.state.plan_id for v in flight.wait_for(lambda s: s.stamp > at + 1.5).vehicles}
    flight.wait_for(lambda s: all_flying(s) and not old & {v.state.plan_id for v in s.vehicles})
    assert flight.pid_of(node) != killed


def a_simulated_flight_outlives_each_node_and_lands_on_ctrl_c(tmp_path):
    events = [{"at": 1, "add_vehicle": {"name": "no", "home": [45, -15]}}]
    with Flight(write_mission(tmp_path, events=events), tmp_path) as flight:
        flight.wait_for(lambda status: len(status.vehicles) == 3 and all_flying(status))
        nodes = children(flight.process.pid)
        addresses = bound_addresses([flight.process.pid, *nodes])
        assert len(addresses) > len(nodes)
        assert {address.split(":")[0][-2:] for address in addresses} == {"7F"}  # 127.x.x.x

        before = fresh_ages(flight)
        kill_and_recover(flight, "nodes.prioritized_planner")
        flight.wait_for(lambda status: status.stamp > before.stamp + 6)  # it has been saved
        kill_and_recover(flight, "nodes.system_manager")
        after = fresh_ages(flight)
        passed = after.stamp - before.stamp
        assert before.ages.min() < before.ages.max() - 3
        assert after.ages.max() == pytest.approx(before.ages.max() + passed, abs=0.1)
        assert (after.ages <= before.ages + passed + 0.1).all()
        kill_and_recover(flight, "__ns:=/x_007")
        hung = [
            flight.pid_of(f"nodes.{name}") for name in ("prioritized_planner", "system_manager")
        ]
        for pid in hung:
            os.kill(pid, signal.SIGSTOP)
        wait_for(lambda: not any(map(is_alive, hung)), "the hung nodes to be killed")
        flight.wait_for(lambda status: status.stamp > after.stamp + 12)
        flight.wait_for(all_flying)

        crane = "{name: crane, line: [[110, 75], [120, 75]], width: 6}"
        assert flight.command("set-area", "keep-out", crane).returncode == 0
        refused = flight.command("recall", "zulu")
        assert (refused.returncode, "no vehicle is named zulu" in refused.stderr) == (1, True)
        garbled = interfaces.service_type("Direct").Request(action="loop")
        answer = flight.graph.client_for(Direct).call_async(garbled)
        flight.wait_for(lambda status: answer.done())
        assert (answer.result().accepted, "land_all" in answer.result().reason) == (False, True)

        nodes = children(flight.process.pid)
        assert flight.land() == 0
        assert not any(map(is_alive, nodes))
        kinds = [event["kind"] for event in flight.events()]
        assert kinds.count("landed") == 3
        assert {"manager_restarted", "keep_out_added", "vehicle_added"} <= set(kinds)
    summary = json.loads((flight.run / "summary.json").read_text())
    assert (summary["broken"], summary["complete"]) == ([], True)
    assert score_run(flight.run)["broken"] == []


def land_brings_the_fleet_home_with_the_manager_and_the_planner_down_for_good(tmp_path):
    events = [{"at": 20, "kill_planner": "1 h"}, {"at": 20, "kill_manager": "1 h"}]
    with Flight(
        write_mission(tmp_path, events=events), tmp_path, "--namespace", "site_a"
    ) as flight:
        wait_for(lambda: "kill_manager" in flight.output, "the System Manager to be killed")
        landing = flight.command("land")  # which is not told the namespace
        assert landing.returncode == 0, landing.stderr
        assert "007 is flying home; alpha is flying home" in landing.stdout
        flight.type("hold")
        assert flight.process.wait(PATIENCE) == 0
        assert "Refused: the System Manager does not answer" in flight.output
    assert_landed_without_the_manager(flight.run, ["007", "alpha"])


def the_duration_ends_a_flight_whose_manager_stays_down(tmp_path):
    mission = write_mission(tmp_path, duration=20, events=[{"at": 14, "kill_manager": "1 h"}])
    with Flight(mission, tmp_path, "--vehicles", 1) as flight:
        assert flight.process.wait(PATIENCE) == 0
        assert "The mission is not over" not in flight.output
        assert re.search(r"alpha +(flying|descending) +home", flight.output)  # the table goes on
    assert_landed_without_the_manager(flight.run, ["alpha"])


def assert_landed_without_the_manager(run, names):
    summary = json.loads((run / "summary.json").read_text())
    assert (summary["complete"], summary["incidents"], summary["verdict"]) == (True, [], "unproven")
    assert sorted(vehicles_in_events(run, "landed")) == names
    assert vehicles_in_events(run, "manager_down") == [""]
    assert (score_run(run)["broken"], score_run(run)["landings_off_pad"]) == ([], 0)


def real_vehicles_wait_for_consent_and_start_and_outlive_the_ground_station(tmp_path):
    domain, held = free_domain()
    real_fleet = write_mission(tmp_path, vehicles=vehicles_with_links(f"127.9.9.{domain}"))
    with held, running(standalone_vehicles(real_fleet, "alpha", "007"), tmp_path / "vehicles.log"):
        with Flight(real_fleet, tmp_path, sim=False, domain=domain) as flight:
            flight.wait_for(
                lambda status: all(
                    any("consent" in check.detail for check in vehicle.checks)
                    for vehicle in status.vehicles
                )
            )
            refused = flight.command("start")
            assert (refused.returncode, "no vehicle is ready" in refused.stderr) == (1, True)

        with Flight(flight.run, tmp_path, "--resume", "--consent", domain=domain) as flight:
            flight.wait_for_phases(READY, READY)
            flight.wait_for(lambda status: status.planner_alive)
            shown = json.loads(flight.command("status", "--json").stdout)
            assert shown["elapsed"] is None
            assert [v["state"]["phase"] for v in shown["vehicles"]] == ["ready", "ready"]
            flight.type("start")
            before = flight.wait_for(all_flying)
            nodes = children(flight.process.pid)
            flight.process.kill()
            wait_for(lambda: not any(map(is_alive, nodes)), "the nodes to end")

        with Flight(flight.run, tmp_path, "--resume", domain=domain) as flight:
            after = flight.wait_for(all_flying)
            assert after.stamp - after.elapsed == pytest.approx(before.stamp - before.elapsed)
            assert after.elapsed > before.elapsed
            assert flight.command("land").returncode == 0
            assert flight.process.wait(180) == 0
            kinds = [event["kind"] for event in flight.events()]
            assert (kinds.count("took_off"), kinds.count("landed")) == (2, 2)
            assert f"persistcov restore {flight.run}" in flight.output
    assert score_run(flight.run)["broken"] == []


def bridges_on_three_hosts_outlive_delay_loss_a_stepping_clock_and_one_host(tmp_path):
    doomed = {"name": "charlie", "home": [45, 60], "link": "udpin://127.0.0.1:62002"}
    fleet = [*vehicles_with_links("127.0.0.1"), doomed | {"system_id": 4}]
    mission, run = write_mission(tmp_path, vehicles=fleet), tmp_path / "run"
    fly = [*PERSISTCOV, "fly", mission, "--remote", "007", "--remote", "charlie"]
    fly += ["--consent", "--no-console", "--out", run]
    lan, charlies_log = environment_of(0, lan=True), tmp_path / "charlie.log"

    def bridge(name):
        module = [sys.executable, "-m", "persistcov_ros.nodes.bridge", "--ros-args"]
        names = ["-r", f"__ns:=/{vehicle_namespace(name)}", "-p", f"vehicle:='{name}'"]
        return [*module, *names, "-p", "consent:=true", "--disable-external-lib-logs"]

    def command(*arguments):
        return subprocess.run(hosts.on_ground([*PERSISTCOV, *arguments]), capture_output=True)

    def phases():
        shown = json.loads(command("status", "--json").stdout or "{}")
        return shown.get("planner_alive") and [v["state"]["phase"] for v in shown["vehicles"]]

    def fly_on(name, metres):
        start = distance_flown(run, name)
        wait_for(lambda: distance_flown(run, name) > start + metres, f"{name} to fly on")

    with (
        Hosts(tmp_path, boards=2, delay=0.15) as hosts,
        running(hosts.on_ground(standalone_vehicles(mission, "alpha")), tmp_path / "alpha.log"),
        running(hosts.on_board(standalone_vehicles(mission, "007")), tmp_path / "007.log"),
        running(hosts.on_board(standalone_vehicles(mission, "charlie"), 1), charlies_log),
        running(hosts.on_board(bridge("007")), tmp_path / "0.log", lan | hosts.wrong_wall_clock),
        running(hosts.on_board(bridge("charlie"), 1), tmp_path / "1.log", lan) as charlies_bridge,
        running(hosts.on_ground(fly), tmp_path / "fly.log") as ground_station,
    ):
        wait_for(
            lambda: set(vehicles_in_events(run, "clock_unsure")) == {"007", "charlie"},
            "the slow network to be refused",
        )
        hosts.set_network(delay=0.02, jitter=0.02, loss=0.05)
        wait_for(lambda: phases() == ["ready"] * 3, "the pre-flight", lambda: time.sleep(3))
        assert command("start").returncode == 0
        fly_on("charlie", 25)
        hosts.unplug(1)
        os.killpg(charlies_bridge.pid, signal.SIGKILL)  # its autopilot has its own power
        fly_on("007", 25)
        hosts.set_wall_clock(-30)
        fly_on("007", 25)
        ground_station.send_signal(signal.SIGINT)
        landing = wait_for(lambda: charlies_log.read_text().split()[3:], "charlie's Return")
        assert math.dist(list(map(float, landing)), (*doomed["home"], 0)) < 2
        assert ground_station.wait(PATIENCE) == 1  # it cannot know that
    incidents = json.loads((run / "summary.json").read_text())["incidents"]
    assert [(each["kind"], each["vehicle"]) for each in incidents] == [("fate_unknown", "charlie")]
    assert sorted(vehicles_in_events(run, "landed")) == ["007", "alpha"]
    assert "charlie" in vehicles_in_events(run, "bridge_silent")
    assert score_run(run)["broken"] == []


FLIGHTS = [
    land_brings_the_fleet_home_with_the_manager_and_the_planner_down_for_good,
    the_duration_ends_a_flight_whose_manager_stays_down,
    a_simulated_flight_outlives_each_node_and_lands_on_ctrl_c,
    real_vehicles_wait_for_consent_and_start_and_outlive_the_ground_station,
    bridges_on_three_hosts_outlive_delay_loss_a_stepping_clock_and_one_host,
]


@pytest.fixture(scope="module")
def running_flights(request, tmp_path_factory):
    """Those flights that this run of pytest has selected."""
    interfaces.load()
    chosen = [
        i.callspec.params["flight"] for i in request.session.items if i.function is test_flight
    ]
    with ThreadPoolExecutor(len(chosen)) as pool:
        yield {flight: pool.submit(flight, tmp_path_factory.mktemp("flight")) for flight in chosen}


@pytest.mark.parametrize("flight", FLIGHTS)
def test_flight(flight, running_flights):
    running_flights[flight].result()
