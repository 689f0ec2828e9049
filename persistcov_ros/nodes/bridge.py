"""The `bridge` node: `bridge.bridge` on the graph, and the only owner of one vehicle's link."""

from __future__ import annotations

import ctypes
import gc
import math
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from std_msgs.msg import Empty

from persistcov_ros.bridge.bridge import PERIOD, Bridge
from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model import messages
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import Phase, Plan, PlannerPulse, Roster, SiteMap, VehicleState
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.px4.vehicle_link import MavlinkLink
from persistcov_ros.ros.client import MANAGER_SILENCE, GraphClient
from persistcov_ros.ros.clock.client import ClockClient
from persistcov_ros.ros.clock.sync import RealTimeFactor, steady
from persistcov_ros.ros.hang_timer import LONG_TIMEOUT, HangTimer
from persistcov_ros.ros.topics import LAND_ALL, offers
from persistcov_ros.sim.script_player import LINK_FAULTS, ScriptPlayer

_EXIT_DELAY = 2.0  # s from a landing to the exit after Ctrl-C
_PUBLISHED = (
    VehicleState,
    messages.Preflight,
    messages.FlownPlan,
    messages.Picture,
    messages.Event,
)


class BridgeNode:
    """Runs one vehicle's `Bridge`; building it waits for the System Manager's mission."""

    def __init__(self, graph: GraphClient) -> None:
        declare = graph.parameter
        name = declare("vehicle", "", "The vehicle's name in the mission.")
        overrides = {
            "link": declare("link", "", "In place of the mission's."),
            "system_id": declare("system_id", 0, "In place of the mission's."),
            "signing_key": declare("signing_key", "", "A key file, in place of the mission's."),
        }
        expected = declare("mission", "", "A mission file. Any other flight is refused.")
        folder = declare("folder", "", "For the .tlog and the vehicle's old settings.")
        consent = declare("consent", False, "Its parameters and its fence may be changed.")
        simulated = declare("simulated", False, "The vehicle is not a real one.")
        self._sitl = declare("sitl", False, "Report the autopilot's pace, and play link faults.")
        self._graph, self._plan_arrived = graph, False
        self._aloft_at, self._roster_at = -math.inf, math.inf
        for kind in _PUBLISHED:
            graph.advertise(kind)

        self._clock = ClockClient(graph, name)
        mission = graph.wait_for_mission()
        if self._clock.synchronise().simulated and not simulated:
            raise BadInput(f"{name} is real, and this flight is simulated. Use another ROS domain.")
        if expected:
            _check_same(load_mission(expected), mission, expected)
        spec = self._wait_for_spec(name)
        if simulated:
            spec = replace(spec, signing_key="")
        spec = replace(spec, **{key: value for key, value in overrides.items() if value})  # type: ignore[arg-type]
        others = () if overrides["link"] else tuple(v for v in mission.vehicles if v.name != name)
        as_linked = replace(mission, vehicles=(*others, spec))
        self.link = MavlinkLink(as_linked, spec, Path(folder) if folder else None, consent)
        self._core, self._real_time_factor = Bridge(mission, spec), RealTimeFactor()
        self._script = ScriptPlayer(mission.events if self._sitl else ())
        self._name = name
        self._gives_way = mission.traffic is not None
        if self._gives_way:
            graph.advertise(messages.AircraftReports)
        self._traffic: Any = None  # the subscription to the other bridges' states

    def _wait_for_spec(self, name: str) -> VehicleSpec:
        specs: dict[str, VehicleSpec] = {}
        subscription = self._graph.subscribe(
            Roster, lambda roster: specs.update({e.spec.name: e.spec for e in roster.entries})
        )
        if not self._graph.wait_until(lambda: name in specs, timeout=5.0):
            self._graph.node.get_logger().warning(
                f"the fleet ({', '.join(specs)}) has no vehicle {name!r}; waiting for one"
            )
            self._graph.wait_until(lambda: name in specs)
        self._graph.unsubscribe(subscription)
        return specs[name]

    def fly(self) -> None:
        graph, clock = self._graph, self._clock
        graph.subscribe(Roster, self._on_message)
        graph.subscribe(SiteMap, self._on_message)
        graph.subscribe(PlannerPulse, self._on_message, wakes=False)
        graph.subscribe(Plan, self._on_message, offers(self._name))
        if self._gives_way:
            graph.subscribe(messages.AircraftReports, self._on_message)
        graph.subscribe_ros(Empty, lambda _: self._core.go_home(), LAND_ALL)
        hang_timer = HangTimer()
        _return_free_memory()
        gc.freeze()  # keeps a full collection from making a gap in the setpoints
        step_at = poll_at = clock.now()
        while graph.running:
            hang_timer.reset()
            clock.update(self._real_time_factor.value)
            graph.spin(min(step_at, poll_at) - clock.now())
            now = clock.now()
            if now >= step_at or self._plan_arrived:  # the planner waits for the answer to a plan
                step_at, poll_at = (
                    max(min(step_at, now) + PERIOD, now + PERIOD / 2),
                    now + PERIOD / 2,
                )
                self._step(now)
            elif now >= poll_at:
                poll_at = now + PERIOD
                self.link.poll(now)
        hang_timer.reset(LONG_TIMEOUT)  # closing the link waits for the pre-flight thread

    def _on_message(self, message: object) -> None:
        now = self._clock.now()
        self._core.receive(message, now)
        self._plan_arrived |= isinstance(message, Plan)
        if isinstance(message, Roster):
            self._roster_at = now
            self._script.hear(now - message.started_at, now)

    def _step(self, now: float) -> None:
        self._plan_arrived = False
        if self._graph.interrupted and now - self._roster_at > MANAGER_SILENCE:
            self._core.go_home()
        for message in self._core.step(now, self.link):
            self._graph.publish(message)
            if isinstance(message, VehicleState):
                self._exit_if_landed(message)
        self._follow_traffic()
        if self._sitl:
            self._real_time_factor.add_sample(self.link.boot_time, steady())
            for fault in self._script.faults(now, LINK_FAULTS):
                if fault.vehicle == self._name:
                    self.link.cut(fault, now)

    def _follow_traffic(self) -> None:
        """The whole fleet's states are too many for every bridge to read all the time."""
        if self._core.needs_traffic and self._traffic is None:
            self._traffic = self._graph.subscribe(VehicleState, self._on_message, wakes=False)
        elif self._traffic is not None and not self._core.needs_traffic:
            self._graph.unsubscribe(self._traffic)
            self._traffic = None

    def _exit_if_landed(self, state: VehicleState) -> None:
        """After a Ctrl-C, once the others have had time to hear that the vehicle is down."""
        if not (state.phase.grounded or state.phase is Phase.UNKNOWN):
            self._aloft_at = state.stamp
        elif self._graph.interrupted and state.stamp > self._aloft_at + _EXIT_DELAY:
            self._graph.stop()


def _return_free_memory() -> None:
    """Starting up leaves megabytes free that glibc would keep, in each of the fleet's bridges."""
    gc.collect()
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


def _check_same(expected: Mission, flown: Mission, path: str) -> None:
    for key in ("name", "origin", "altitude", "separation"):
        if repr(getattr(expected, key)) != repr(getattr(flown, key)):
            raise BadInput(
                f"{path}: the ground station flies a mission with another `{key}` "
                f"({getattr(flown, key)}). Copy its mission file here, or check ROS_DOMAIN_ID."
            )
    if (expected.terrain is None) != (flown.terrain is None):
        raise BadInput(
            f"{path}: only one of this and the ground station's mission has `terrain`. "
            "Copy its mission file here, or check ROS_DOMAIN_ID."
        )


def main() -> None:
    with GraphClient("bridge") as graph:
        graph.root = graph.root.parent  # a bridge lives in its vehicle's namespace
        node = BridgeNode(graph)
        with closing(node.link):
            node.fly()


if __name__ == "__main__":
    main()
