"""The launch files under the real `ros2 launch`, where there is one."""

import json
import os
import signal
import subprocess
import time

import pytest
from support.command import PERSISTCOV
from support.flights import (
    PATIENCE,
    children,
    free_domain,
    is_alive,
    read_events,
    ros2_launch,
    running,
    standalone_vehicles,
    vehicles_in_events,
    vehicles_with_links,
    wait_for,
    write_mission,
)
from support.hosts import Hosts

pytestmark = pytest.mark.graph


def broken_rules(run):
    return json.loads((run / "summary.json").read_text())["broken"]


@pytest.mark.parametrize(
    ("name", "arguments", "advice"),
    [
        ("sim", {"vehicles": "two"}, "vehicles:=two is not a count"),
        ("field", {}, "no `link` for alpha, 007"),
        ("gazebo", {"px4_dir": "/nowhere"}, "Run `make px4_sitl` there"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, name, arguments, advice):
    run = tmp_path / "run"
    launch = ros2_launch(name, mission=write_mission(tmp_path), out=run, **arguments)
    done = subprocess.run(launch, capture_output=True, text=True)
    assert (done.returncode, run.exists()) == (1, False)
    assert advice in done.stdout + done.stderr


def test_built_in_vehicles_outlive_the_manager_and_land_on_ctrl_c(tmp_path):
    run, parameters, (domain, held) = tmp_path / "run", tmp_path / "ours.yaml", free_domain()
    parameters.write_text(f"/site_a/alpha/bridge: {{ros__parameters: {{folder: {tmp_path}}}}}")
    arguments = {"namespace": "site_a", "params_file": parameters, "console": False}
    launch = ros2_launch("sim", mission=write_mission(tmp_path), out=run, **arguments)
    with held, running(launch, tmp_path / "launch.log", {"ROS_DOMAIN_ID": str(domain)}) as flight:
        wait_for(lambda: len(vehicles_in_events(run, "took_off")) == 2, "the take-off")
        (manager,) = (p for p, line in children(flight.pid).items() if "system_manager" in line)
        os.kill(manager, signal.SIGKILL)
        wait_for(lambda: "manager_restarted" in str(read_events(run)), "the System Manager")
        nodes = children(flight.pid)
        flight.send_signal(signal.SIGINT)
        assert flight.wait(PATIENCE) == 0
        assert not any(map(is_alive, nodes))
    assert sorted(vehicles_in_events(run, "landed")) == ["007", "alpha"]
    assert (broken_rules(run), (tmp_path / "alpha.tlog").exists()) == ([], True)


def test_a_hung_planner_is_restarted_and_ctrl_c_lands_the_fleet_without_the_manager(tmp_path):
    run, (domain, held) = tmp_path / "run", free_domain()
    launch = ros2_launch("sim", mission=write_mission(tmp_path), out=run, console=False)

    def pids(node):
        return [pid for pid, line in children(flight.pid).items() if node in line]

    with held, running(launch, tmp_path / "launch.log", {"ROS_DOMAIN_ID": str(domain)}) as flight:
        wait_for(lambda: len(vehicles_in_events(run, "took_off")) == 2, "the take-off")
        os.kill(*pids("prioritized_planner"), signal.SIGSTOP)
        wait_for(lambda: vehicles_in_events(run, "planner_back"), "the planner")
        os.kill(*pids("system_manager"), signal.SIGSTOP)
        flight.send_signal(signal.SIGINT)  # after which launch restarts nothing
        assert flight.wait(PATIENCE) == 0
    assert sorted(vehicles_in_events(run, "landed")) == ["007", "alpha"]
    summary = json.loads((run / "summary.json").read_text())
    assert (summary["broken"], summary["incidents"], summary["complete"]) == ([], [], True)


def test_the_field_station_flies_a_bridge_launched_on_another_host(tmp_path):
    mission, run = (
        write_mission(tmp_path, vehicles=vehicles_with_links("127.0.0.1")),
        tmp_path / "run",
    )
    arguments = {"mission": mission, "consent": True}
    field = ros2_launch("field", out=run, remote="007", duration="15s", console=False, **arguments)
    bridge = ros2_launch("bridge", vehicle="007", out=tmp_path / "on-board", **arguments)

    def started():
        start = hosts.on_ground([*PERSISTCOV, "start"])
        return not subprocess.run(start, capture_output=True).returncode

    with (
        Hosts(tmp_path, delay=0.005) as hosts,
        running(hosts.on_board(standalone_vehicles(mission, "007")), tmp_path / "007.log"),
        running(hosts.on_board(bridge), tmp_path / "bridge.log") as on_board,
        running(hosts.on_ground(field), tmp_path / "field.log") as ground_station,
    ):
        wait_for(started, "the pre-flight", lambda: time.sleep(5))
        assert ground_station.wait(PATIENCE) == 0
        on_board.send_signal(signal.SIGINT)
        assert on_board.wait(PATIENCE) == 0
    assert (
        vehicles_in_events(run, "took_off") == vehicles_in_events(run, "landed") == ["007"]
    )  # alpha was never switched on
    assert (broken_rules(run), (tmp_path / "on-board/007.before-1.params").exists()) == ([], True)
