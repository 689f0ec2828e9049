"""Keeps a flight's processes running, plays its script, and says when and how it has ended.

`persistcov fly` has one that starts every node. Under `ros2 launch` it is a node itself, and
starts only what launch cannot: PX4, link routers, and the bridges of vehicles added in flight.
"""

from __future__ import annotations

import math
import signal
import sys
from collections import deque
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from std_msgs.msg import Empty

from persistcov_ros.bringup.host_processes import SIMULATOR, HostProcesses
from persistcov_ros.bringup.manager_fallback import ManagerFallback
from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.messages import Roster
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Action, Direct, Reply, Request
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.surroundings.aircraft import Overflight
from persistcov_ros.record.store import layout
from persistcov_ros.ros.client import GraphClient
from persistcov_ros.ros.clock.sync import steady
from persistcov_ros.ros.conversion import from_ros
from persistcov_ros.ros.flight_setup import FlightSetup
from persistcov_ros.ros.hang_timer import HANG_TIMEOUT
from persistcov_ros.ros.land_order import NO_MANAGER
from persistcov_ros.ros.names import (
    BAD_INPUT,
    CLOSED_BY_SUPERVISOR,
    MANAGER,
    OPTIONAL_NODES,
    PLANNER,
    RULE_BROKEN,
    SUPERVISOR,
    VEHICLES,
    bridge_name,
)
from persistcov_ros.ros.topics import LAND_ALL
from persistcov_ros.sim.script_player import ScriptPlayer

_START_ATTEMPTS = 3  # for a node to start, before the flight has
_RETRY_PERIOD = 5.0  # s; sooner, a System Manager that is only busy would act twice
_REPORT_TIMEOUT = 120.0  # s that the System Manager may take over the report


class Supervisor:
    """Restarts a flight's processes, plays its scripted events and decides its exit status."""

    def __init__(
        self,
        graph: GraphClient,
        flight: FlightSetup,
        mission: Mission,
        say: Callable[[str], object],
    ) -> None:
        self.host = HostProcesses(flight, mission)
        self.roster: Roster | None = None
        self.exit_status: int | None = None  # set when the flight is over
        self.mission_over = False  # every vehicle is down, and the run is or will be closed
        self._graph, self._say = graph, say
        self.fallback = ManagerFallback(graph, flight, mission, say)
        self._land_requested = False
        self._script = ScriptPlayer(mission.events if flight.vehicles.simulated else ())
        self._requests: deque[Request] = deque()
        self._answer: Any = None  # the future of the first request, once it is sent
        self._retry_at = math.inf
        graph.subscribe(Roster, self._on_roster)
        graph.subscribe_ros(Empty, lambda _: self.land(), LAND_ALL)

    @property
    def started(self) -> bool:
        return self.roster is not None and not math.isnan(self.roster.started_at)

    def order(self, order: Direct) -> None:
        """The operator's. It is refused if the System Manager is down, or it would act late."""
        if order == Direct(Action.LAND_ALL):
            self.land()
        elif self.fallback.outage:
            self._say(f"Refused: {NO_MANAGER}; only `land` works without it")
        else:
            self._requests.append(order)

    def land(self) -> None:
        """End the mission, through the System Manager or without it."""
        if not self._land_requested:
            self._land_requested = self.fallback.landing = True
            self._requests.append(Direct(Action.LAND_ALL))

    def step(self) -> None:
        ended = list(self.host.poll())
        self._print_logs()
        for name, status in ended:
            self._on_exit(name, status)
        for what in self._script.due(steady()):
            if isinstance(what, Fault):
                self._inject_fault(what)
            elif not isinstance(what, Overflight):  # the receivers play those
                self._requests.append(what)
        if self._requests:
            self._send_request(self._requests[0])
        self.fallback.step()
        if self.fallback.fleet_is_down:
            self.host.end([MANAGER], timeout=0.0)  # under `ros2 launch`, it must end by itself
            if (verdict := self.fallback.close_run()) is not None:
                self.mission_over, self.exit_status = True, verdict

    def close(self) -> None:
        """The bridges go first: nothing may fly on that the System Manager does not record."""
        if others := [name for name in self.host.processes if name != MANAGER]:
            self.host.end(others)
        self.host.end(timeout=_REPORT_TIMEOUT)
        self._print_logs()

    def _on_roster(self, roster: Roster) -> None:
        self.roster, self.mission_over = roster, roster.finished
        self._script.hear(roster.stamp - roster.started_at, steady())
        self.host.start_added_vehicles([entry.spec for entry in roster.entries])

    def _send_request(self, request: Request) -> None:
        """It never waits for the answer: a dead System Manager has to be started meanwhile."""
        if self._answer and self._answer.done():
            reply, self._answer = from_ros(Reply, self._answer.result()), None
            self._requests.popleft()
            if not reply.accepted:
                self._say(f"Refused: {reply.reason}")
            return
        due = not self._answer or steady() >= self._retry_at
        if due and self._graph.client_for(type(request)).service_is_ready():
            self._answer, self._retry_at = self._graph.send(request), steady() + _RETRY_PERIOD

    def _print_logs(self) -> None:
        for name, line in self.host.output():
            self._say(line if name in (MANAGER, "console") else f"{name}: {line}")

    def _on_exit(self, name: str, status: int) -> None:
        if name == MANAGER and status in (0, RULE_BROKEN):
            self.exit_status = int(status == RULE_BROKEN)
            self.host.end([name])
            return
        how = signal.Signals(-status).name if status < 0 else f"status {status}"
        ending = f"{name} has ended with {how}"
        if status == -signal.SIGKILL:
            ending = f"{name} was killed, or hung for {HANG_TIMEOUT:g} s"
        keeps_failing = status == BAD_INPUT or self.host.processes[name].failures >= _START_ATTEMPTS
        needed = name == VEHICLES or name.startswith(SIMULATOR)  # its vehicles are gone with it
        if needed or (keeps_failing and not self.started and name not in OPTIONAL_NODES):
            self._say(f"{ending}, so the flight cannot go on. See {self.host.log_of(name)}.")
            self.exit_status = self.exit_status or (BAD_INPUT if status == BAD_INPUT else 1)
        elif keeps_failing and name in OPTIONAL_NODES:
            self._say(f"{ending}. The flight goes on without it.")
            self.host.end([name])
        else:
            self._say(f"{ending}. Starting it again.")

    def _inject_fault(self, fault: Fault) -> None:
        name = {
            FaultKind.STALL_PLANNER: PLANNER,
            FaultKind.KILL_PLANNER: PLANNER,
            FaultKind.KILL_MANAGER: MANAGER,
            FaultKind.KILL_BRIDGE: bridge_name(fault.vehicle),
        }.get(fault.kind)
        if name is None:
            return  # the vehicles play their own
        if name not in self.host.processes:
            self._say(f"Skipped {fault.kind.value}: only `persistcov fly` can play it.")
            return
        self._say(f"Script: {fault.kind.value} for {fault.duration:g} s {fault.vehicle}".strip())
        process = self.host.processes[name]
        stall = fault.kind is FaultKind.STALL_PLANNER
        (process.freeze_for if stall else process.kill_for)(fault.duration)


def main() -> None:
    with GraphClient(SUPERVISOR) as graph:
        flight = FlightSetup.load(Path(graph.parameter("run", "", "The run folder.")))
        mission = load_mission(flight.run / layout.MISSION)
        with closing(
            Supervisor(graph, flight, mission, graph.node.get_logger().info)
        ) as supervisor:
            supervisor.host.start_routers_and_simulators()
            while graph.running and supervisor.exit_status is None:
                graph.rest(0.1)
                if graph.interrupted:
                    supervisor.land()
                supervisor.step()
        closed = supervisor.mission_over and supervisor.exit_status is not None
        sys.exit(CLOSED_BY_SUPERVISOR if closed else supervisor.exit_status)


if __name__ == "__main__":
    main()
