"""The processes of a flight on this host: nodes, link routers and PX4 SITL."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from persistcov_ros.bringup.fork_server import ForkServer
from persistcov_ros.bringup.graph import BRIDGE, NodeSpec, bridge_of, environment_of
from persistcov_ros.bringup.logs import LogReader
from persistcov_ros.bringup.prepare_flight import sitl_of
from persistcov_ros.bringup.processes import Process, end_all
from persistcov_ros.mavlink.router import router_command, shared_links
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.ros.flight_setup import FlightSetup, VehicleKind

SIMULATOR = "sim-"  # begins the names of its processes, and can begin no node's
_SHARED_BY_BRIDGES = "persistcov_ros.bringup.bridge_libraries"


class HostProcesses:
    """Starts, polls and ends a flight's processes; its owner says which nodes to start."""

    def __init__(self, flight: FlightSetup, mission: Mission) -> None:
        self.processes: dict[str, Process] = {}
        self._flight, self._mission = flight, mission
        self._logs: dict[str, LogReader] = {}
        self._sitl = sitl_of(flight, mission) if flight.vehicles.sitl else None
        self._vehicle_count = len(mission.vehicles)
        self._environment = environment_of(flight.domain, flight.lan)
        self._forks: ForkServer | None = None

    def start_routers_and_simulators(self) -> None:
        flight = self._flight
        if not flight.vehicles.simulated:
            for k, address in enumerate(shared_links(self._mission.vehicles)):
                self._start(f"router_{k}", router_command(address), {})
        if self._sitl and flight.vehicles is VehicleKind.GAZEBO:
            world = self._sitl.gazebo_server()
            self._start(f"{SIMULATOR}gazebo", world.argv, world.env, world.cwd)
        for index, spec in enumerate(self._mission.vehicles):
            self._start_autopilot(spec, index)

    def start_node(self, node: NodeSpec) -> None:
        name = PurePosixPath(self._flight.namespace, node.name)
        command = [sys.executable, "-m", node.module, "--ros-args", "--disable-external-lib-logs"]
        command += ["-r", f"__ns:={name.parent}"]
        for key, value in node.parameters.items():
            command += ["-p", f"{key}:={_yaml(value)}"]
        if node.module == BRIDGE:
            self._forks = self._forks or ForkServer(_SHARED_BY_BRIDGES, self._environment)
        forks = self._forks if node.module == BRIDGE else None
        self._start(node.name, command, self._environment | node.environment, forks=forks)

    def start_added_vehicles(self, fleet: Sequence[VehicleSpec]) -> None:
        """Give each vehicle that has joined the roster its bridge."""
        for index in range(self._vehicle_count, len(fleet)):
            self._start_autopilot(fleet[index], index)
            if bridge := bridge_of(self._flight, fleet[index], index):
                self.start_node(bridge)
        self._vehicle_count = max(self._vehicle_count, len(fleet))

    def poll(self) -> Iterator[tuple[str, int]]:
        """The processes that have ended since the last poll, with their exit statuses."""
        for name, process in self.processes.items():
            if (status := process.poll()) is not None:
                yield name, status

    def output(self) -> Iterable[tuple[str, str]]:
        """The lines that the nodes and routers have written since the last call."""
        return [(name, line) for name, log in self._logs.items() for line in log.new_lines()]

    def log_of(self, name: str) -> Path:
        return self._flight.run / "logs" / f"{name.replace('/', '.')}.log"

    def end(self, names: Iterable[str] | None = None, timeout: float = 3.0) -> None:
        chosen = [name for name in names or list(self.processes) if name in self.processes]
        end_all([self.processes.pop(name) for name in chosen], timeout)
        if self._forks and not self.processes:
            self._forks.close()

    def _start_autopilot(self, spec: VehicleSpec, index: int) -> None:
        if self._sitl:
            instance = self._flight.first_instance + index
            px4 = self._sitl.instance(spec, instance)
            self._start(f"{SIMULATOR}px4_{instance}", px4.argv, px4.env, px4.cwd)

    def _start(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        folder: Path | None = None,
        forks: ForkServer | None = None,
    ) -> None:
        if not name.startswith(SIMULATOR):
            self._logs[name] = LogReader(self.log_of(name))
        self.processes[name] = Process(command, environment, self.log_of(name), folder, forks)


def _yaml(value: str | int | bool) -> str:
    """Quoted, so that a vehicle named `no` or `007` stays a string."""
    return json.dumps(value, ensure_ascii=False)
