"""Flights of the real graph: every node a process, DDS between them, MAVLink to the vehicles."""

import json
import math
import os
import signal
import sys
from pathlib import Path

import pytest
from support.flights import YARD, Flight, children, free_domain, is_alive, wait_for, write_mission
from support.shared import referee

from persistcov_ros.model.messages import AgeMap, Phase
from persistcov_ros.model.requests import Direct
from persistcov_ros.nodes import interfaces
from persistcov_ros.nodes.processes import Process, end_all

pytestmark = pytest.mark.graph

FLYING, READY = Phase.FLYING, Phase.READY


def speeds(status):
    return [math.hypot(*vehicle.state.velocity) for vehicle in status.vehicles]


def all_at_work(status):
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


def fresh_ages(flight):
    maps = []
    listening = flight.graph.subscribe(AgeMap, maps.append)
    flight.wait_for(lambda status: maps and maps[-1].stamp > status.stamp - 1)
    flight.graph.unsubscribe(listening)
    return maps[-1]


def test_a_simulated_flight_outlives_each_node_and_lands_on_ctrl_c(tmp_path):
    events = [{"at": 1, "add_vehicle": {"name": "no", "home": [45, -15]}}]
    with Flight(write_mission(tmp_path, events=events), tmp_path) as flight:
        flight.wait_for(lambda status: len(status.vehicles) == 3 and all_at_work(status))
        nodes = children(flight.process.pid)
        addresses = bound_addresses([flight.process.pid, *nodes])
        assert len(addresses) > len(nodes)
        assert {address.split(":")[0][-2:] for address in addresses} == {"7F"}  # 127.x.x.x

        for name in ("nodes.prioritized_planner", "nodes.system_manager", "__ns:=/x_007"):
            before = fresh_ages(flight) if "manager" in name else None
            killed = flight.pid_of(name)
            os.kill(killed, signal.SIGKILL)
            at = flight.status().stamp
            plans = [
                v.state.plan_id for v in flight.wait_for(lambda s, t=at: s.stamp > t + 1.5).vehicles
            ]
            flight.wait_for(
                lambda status, old=plans: (
                    all_at_work(status)
                    and all(
                        v.state.plan_id > id for v, id in zip(status.vehicles, old, strict=True)
                    )
                )
            )
            assert flight.pid_of(name) != killed
            if before:
                after = fresh_ages(flight)
                passed = after.stamp - before.stamp
                assert after.ages.max() == pytest.approx(before.ages.max() + passed, abs=0.1)
                assert (after.ages <= before.ages + passed + 0.1).all()

        crane = "{name: crane, circle: {center: [115, 75], radius: 5}}"
        assert flight.command("set-area", "keep-out", crane).returncode == 0
        refused = flight.command("recall", "zulu")
        assert (refused.returncode, "no vehicle is named zulu" in refused.stderr) == (1, True)
        garbled = interfaces.service_type("Direct").Request(action="loop")
        answer = flight.graph.client_for(Direct).call_async(garbled)
        flight.wait_for(lambda status: answer.done())
        assert (answer.result().accepted, "loop" in answer.result().reason) == (False, True)

        nodes = children(flight.process.pid)
        assert flight.land() == 0
        assert not any(map(is_alive, nodes))
        kinds = [event["kind"] for event in flight.events()]
        assert kinds.count("landed") == 3
        assert {"manager_restarted", "keep_out_added", "vehicle_added"} <= set(kinds)
    summary = json.loads((flight.run / "summary.json").read_text())
    assert (summary["broken"], summary["complete"]) == ([], True)
    assert referee(flight.run)["broken"] == []


@pytest.fixture
def real_fleet(tmp_path):
    """A mission with links, and two vehicles on them that outlive the ground station."""
    host = f"127.{os.getpid() % 250 + 1}.{os.getpid() // 250 % 250}.9"
    vehicles = [
        entry | {"link": f"udpin://{host}:{62000 + k}", "system_id": 2 + k}
        for k, entry in enumerate(YARD["vehicles"])
    ]
    mission = write_mission(tmp_path, vehicles=vehicles)
    script = Path(__file__).parents[1] / "support" / "lone_vehicles.py"
    command = [sys.executable, str(script), str(mission), "alpha", "007"]
    process = Process(command, {}, tmp_path / "vehicles.log")
    yield mission
    end_all([process])


def test_real_vehicles_wait_for_consent_and_the_word_and_outlive_the_ground_station(
    real_fleet, tmp_path
):
    domain, held = free_domain()
    with held:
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
            before = flight.wait_for(all_at_work)
            nodes = children(flight.process.pid)
            flight.process.kill()
            wait_for(lambda: not any(map(is_alive, nodes)), "the nodes to end")

        with Flight(flight.run, tmp_path, "--resume", domain=domain) as flight:
            after = flight.wait_for(all_at_work)
            assert after.stamp - after.elapsed == pytest.approx(before.stamp - before.elapsed)
            assert after.elapsed > before.elapsed
            assert flight.command("land").returncode == 0
            assert flight.process.wait(180) == 0
            kinds = [event["kind"] for event in flight.events()]
            assert (kinds.count("took_off"), kinds.count("landed")) == (2, 2)
    assert referee(flight.run)["broken"] == []
