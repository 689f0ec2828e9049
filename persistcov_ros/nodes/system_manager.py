"""The `system_manager` node: `SystemManager` on the graph, with the run folder and the clock."""

from __future__ import annotations

import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from persistcov_ros.files.mission.mission_file import dump_mission, load_mission
from persistcov_ros.files.terrain.ascii_grid import grid_text
from persistcov_ros.model import messages
from persistcov_ros.model.messages import Event, Level, VehicleState
from persistcov_ros.model.requests import Action, Direct, Reply, Request
from persistcov_ros.record.report.summary import describe, fails
from persistcov_ros.record.results import finish_run
from persistcov_ros.record.store import layout
from persistcov_ros.record.store.checkpoint import read_checkpoint
from persistcov_ros.record.store.writer import RunWriter
from persistcov_ros.ros import interfaces
from persistcov_ros.ros.client import GraphClient
from persistcov_ros.ros.clock.server import ClockServer
from persistcov_ros.ros.conversion import from_ros, to_ros
from persistcov_ros.ros.hang_timer import LONG_TIMEOUT, HangTimer
from persistcov_ros.ros.names import RULE_BROKEN
from persistcov_ros.ros.topics import MISSION, SERVICES, TERRAIN
from persistcov_ros.system_manager.manager import SystemManager

PERIOD = 0.1  # s between steps
EXIT_DELAY = 1.5  # s for every node to hear that the mission is over

_SUBSCRIBED = (
    messages.Preflight,
    messages.Plan,
    messages.PlannerPulse,
    messages.CycleReport,
    messages.Picture,
)
_PUBLISHED = (
    messages.Roster,
    messages.SiteMap,
    messages.Sightings,
    messages.AgeMap,
    messages.FleetStatus,
    Event,
)


class ManagerNode:
    """Runs the `SystemManager`, serves the operator's requests and writes the run folder."""

    def __init__(self, graph: GraphClient) -> None:
        run = Path(graph.parameter("run", "", "The run folder, which holds the mission."))
        simulated = graph.parameter("simulated", False, "Start and relaunch unasked.")
        mission = load_mission(run / layout.MISSION)
        self.writer = RunWriter(run, mission, resume=True)
        self.core = SystemManager(mission, simulated=simulated, checkpoint=read_checkpoint(run))
        self._graph, self._clock = graph, ClockServer(graph, run, simulated)
        self._tracked: dict[str, float] = {}
        self._own_events: set[Event] = set()
        for kind in _PUBLISHED:
            graph.advertise(kind)
        for subscribed in _SUBSCRIBED:
            graph.subscribe(subscribed, self._on_message)
        if mission.traffic:
            graph.subscribe(messages.AircraftReports, self._on_message)
        graph.subscribe(VehicleState, self._on_state, wakes=False)
        graph.subscribe(Event, self._on_event)
        for request, name in SERVICES.items():
            service = interfaces.service_type(request.__name__)
            graph.node.create_service(service, name, partial(self._serve, request))
        graph.node.create_publisher(String, *MISSION).publish(String(data=dump_mission(mission)))
        if mission.terrain:
            grid = String(data=grid_text(mission.terrain))
            graph.node.create_publisher(String, *TERRAIN).publish(grid)

    def fly(self) -> None:
        graph, due, exit_at, landing = self._graph, -math.inf, math.inf, False
        hang_timer = HangTimer()
        while graph.running and self._clock.now() < exit_at:
            hang_timer.reset()
            graph.spin(due - self._clock.now())
            if (now := self._clock.now()) < due:
                continue
            due = max(due + PERIOD, now + PERIOD / 2)
            if graph.interrupted and not landing:
                landing = self._handle(Direct(Action.LAND_ALL)).accepted
            self._step(now)
            exit_at = min(exit_at, now + EXIT_DELAY) if self.core.finished else math.inf
        hang_timer.reset(LONG_TIMEOUT)

    def _step(self, now: float) -> None:
        self._clock.update()
        for alert in self.writer.alerts(now):
            self._on_message(alert)
            self._publish(alert)
        outputs = self.core.step(now)
        # Saved before publishing, so that a restart cannot undo what other nodes have received.
        self._save(now)
        for message in outputs:
            self.writer.write(message)
            self._publish(message)

    def _save(self, now: float) -> None:
        if self.core.checkpoint_due(now):
            self.writer.checkpoint(*self.core.checkpoint(now))

    def _publish(self, message: object) -> None:
        if isinstance(message, Event):
            self._own_events.add(message)
            self._log(message)
        self._graph.publish(message)

    def _on_message(self, message: Any) -> None:
        self.core.receive(message, self._clock.now())
        self.writer.write(message)

    def _on_event(self, event: Event) -> None:
        if event in self._own_events:  # DDS hands a node its own messages too
            self._own_events.remove(event)
        else:
            self._on_message(event)
            self._log(event)

    def _on_state(self, state: VehicleState) -> None:
        self._on_message(state)
        if state.seen_at > self._tracked.get(state.name, -math.inf):
            self._tracked[state.name] = state.seen_at
            t = state.seen_at - self.core.started_at
            self.writer.track(t, state.name, state.position, state)

    def _log(self, event: Event) -> None:
        logger = self._graph.node.get_logger()
        if event.level is Level.INFO:  # rclpy allows one severity for each line of code
            logger.info(event.text)
        else:
            logger.warning(event.text)

    def _serve(self, kind: type[Request], request: Any, response: Any) -> Any:
        try:
            asked = from_ros(kind, request)
        except ValueError as error:
            return to_ros(Reply(False, str(error)), response)
        return to_ros(self._handle(asked), response)

    def _handle(self, request: Request) -> Reply:
        now = self._clock.now()
        reply = self.core.handle(request, now)
        if reply.accepted:
            self.writer.write(request)
            self._save(now)
        return reply


def main() -> None:
    with GraphClient("system_manager") as graph:
        node = ManagerNode(graph)
        node.fly()
        summary = finish_run(node.writer)
        for line in describe(summary):
            graph.node.get_logger().info(line)
        sys.exit(1 if not node.core.finished else RULE_BROKEN if fails(summary) else 0)


if __name__ == "__main__":
    main()
