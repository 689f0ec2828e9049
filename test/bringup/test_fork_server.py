"""Nodes that start as copies of the fork server are processes of their own, in every way."""

import os
import signal
import sys

import pytest
from support.flights import children, free_domain, is_alive, running, wait_for

from persistcov_ros.bringup.graph import environment_of

NODE = """
import os, signal, sys
print(os.getpid(), os.getppid(), os.getsid(0), "shared" in sys.modules, *sys.argv[1:], flush=True)
signal.pause()
"""
# Two participants with one identity would each take the other for itself.
ROS_NODE = """
import sys
from persistcov_ros.ros.endpoint import Endpoint
graph = Endpoint(sys.argv[1], ["--ros-args", "--disable-external-lib-logs"], None)
while not {"a", "b"} <= set(graph.node.get_node_names()):
    graph.spin(0.05)
"""
# In a process of its own, since it adopts orphans.
SUPERVISOR = """
import sys, time
from pathlib import Path
from persistcov_ros.bringup.fork_server import ForkServer
from persistcov_ros.bringup.processes import Process

forks = ForkServer("shared", {})
nodes = {
    name: Process([sys.executable, "-m", "node", name], {}, Path(sys.argv[1], name), forks=forks)
    for name in "ab"
}
while True:
    for name, process in nodes.items():
        if (status := process.poll()) is not None:
            print(name, "ended with", status, flush=True)
    time.sleep(0.01)
"""


def supervised(folder, shared="", node=NODE, environment=None):
    (folder / "node.py").write_text(node)
    (folder / "shared.py").write_text(shared)
    path = os.pathsep.join([str(folder), *sys.path])
    command = [sys.executable, "-c", SUPERVISOR, folder]
    return running(command, folder / "supervisor", {"PYTHONPATH": path, **(environment or {})})


def start_of(log, count=1):
    """Its process id, its parent's, its session's, and whether it is a copy."""
    wait_for(lambda: log.exists() and log.read_text().count("\n") >= count, f"{log.name} to start")
    *ids, shared, name = log.read_text().splitlines()[count - 1].split()
    assert name == log.name
    return *map(int, ids), shared == "True"


def test_a_copy_takes_no_other_with_it_and_outlives_the_server_but_not_its_supervisor(tmp_path):
    with supervised(tmp_path) as supervisor:
        (a, *rest), (b, *_) = start_of(tmp_path / "a"), start_of(tmp_path / "b")
        assert rest == [supervisor.pid, a, True]
        assert children(supervisor.pid)[a].strip().endswith("-m node a")

        os.kill(a, signal.SIGKILL)
        a, *_, is_copy = start_of(tmp_path / "a", 2)
        assert is_copy and "a ended with -9" in (tmp_path / "supervisor").read_text()

        (server,) = children(supervisor.pid).keys() - {a, b}
        os.kill(server, signal.SIGKILL)
        wait_for(lambda: not is_alive(server), "the server to end")
        os.kill(a, signal.SIGKILL)
        a, *_, is_copy = start_of(tmp_path / "a", 3)
        assert not is_copy and is_alive(b)

        supervisor.kill()
        wait_for(lambda: not (is_alive(a) or is_alive(b)), "the nodes to end")


@pytest.mark.parametrize(
    "shared", ["1 / 0", "import threading; threading.Timer(3600, print).start()"]
)
def test_nodes_start_on_their_own_if_the_libraries_fail_or_start_a_thread(tmp_path, shared):
    with supervised(tmp_path, shared):
        assert [start_of(tmp_path / name)[-1] for name in "ab"] == [False, False]


def test_bridges_share_rclpy_and_each_has_a_dds_identity_of_its_own(tmp_path):
    shared = "import persistcov_ros.bringup.bridge_libraries"
    domain, held = free_domain()
    with held, supervised(tmp_path, shared, ROS_NODE + NODE, environment_of(domain, lan=False)):
        assert [start_of(tmp_path / name)[-1] for name in "ab"] == [True, True]
