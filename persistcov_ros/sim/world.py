"""The whole graph and its vehicles in one process, on a virtual clock."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from persistcov_ros.bridge.bridge import PERIOD, Bridge
from persistcov_ros.model import messages as m
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Reply, Request
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.surroundings.aircraft import GROUND_RECEIVER
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.prioritized import Output, PrioritizedPlanner
from persistcov_ros.planning.strategies.search_time import SearchTime
from persistcov_ros.sim.bus import Bus, Network
from persistcov_ros.sim.direct_link import DirectLink
from persistcov_ros.sim.sky import Sky
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle
from persistcov_ros.system_manager.manager import SystemManager

_MANAGER, _PLANNER = "\0manager", "\0planner"  # node names that no vehicle can have
_SUBSCRIBERS: dict[type, tuple[str, ...]] = {
    m.VehicleState: (_MANAGER, _PLANNER),
    m.Preflight: (_MANAGER,),
    m.Picture: (_MANAGER,),
    m.AircraftReports: (_MANAGER,),  # and every bridge
    m.FlownPlan: (_PLANNER,),
    m.Plan: (_MANAGER,),  # and its own bridge
    m.PlannerPulse: (_MANAGER,),
    m.Event: (_MANAGER,),
    m.Sightings: (_PLANNER,),
    m.AgeMap: (_PLANNER,),
}
_LATCHED = (m.SiteMap, m.Roster)  # for the planner and every bridge, also one that starts later
_QUEUE_DEPTH = 20  # messages per vehicle that are queued for a stalled planner


@dataclass
class SimulatedVehicle:
    """One simulated vehicle with its link, its bridge, and the state that the bridge last gave."""

    vehicle: BuiltInVehicle
    link: DirectLink
    bridge: Bridge
    state: m.VehicleState | None = None


class World:
    """The System Manager, the planner, the bridges and their vehicles, stepped together.

    `listen` gets every message that a node publishes, and every request that is accepted.
    """

    def __init__(
        self,
        mission: Mission,
        seed: int = 0,
        ideal: bool = False,
        network: Network | None = None,
        listen: Callable[[object], None] = lambda message: None,
        search_time: SearchTime | None = None,
    ) -> None:
        self.mission, self._seed, self._ideal, self._listen = mission, seed, ideal, listen
        self.ticks, self.now = 0, 0.0
        self.manager = SystemManager(mission, simulated=True)
        self._search_time = search_time or SearchTime()
        self.planner = PrioritizedPlanner(mission, self._search_time)
        self._planner_free_at = 0.0  # when its last step ends
        self._unsent: list[Output] = []  # what that step gives, if it ends after this tick
        self.fleet: dict[str, SimulatedVehicle] = {}
        self.sky = Sky(mission, seed)
        self._has_ground_receiver = bool(mission.traffic and mission.traffic.receiver)
        self.bus = Bus(network, seed) if network else None
        self._listeners: tuple[str, ...] = ()  # the bridges that need the others' states
        self._latched: dict[type, object] = {}
        self._down: dict[str, float] = {}  # node: when it is back
        self._killed: set[str] = set()
        self._backlog: list[object] = []  # what a stalled planner finds when it wakes
        self._requests: list[Request] = []  # those that wait for the System Manager
        self._checkpoint = self.manager.checkpoint(self.now)
        for spec in mission.vehicles:
            self._add_vehicle(spec)

    def tick(self) -> None:
        self.ticks += 1
        now = self.now = round(self.ticks * PERIOD, 6)
        if self._down:
            self._end_outages(now)
        if self._has_ground_receiver and self.ticks % round(1.0 / PERIOD) == 0:
            self._relay_from_ground(now)
        self._deliver_arrivals()
        for name, member in self.fleet.items():
            member.vehicle.step(now)
            if name not in self._down:
                messages = member.bridge.step(now, member.link)
                if member.bridge.needs_traffic != (name in self._listeners):
                    self._find_listeners()
                self._publish(messages, member)
        self._deliver_arrivals()
        if _MANAGER not in self._down:
            self._publish(self.manager.step(now))
            self._checkpoint_if_due()
        if _PLANNER not in self._down:
            self._step_planner(now)

    def request(self, request: Request) -> Reply | None:
        """None if the System Manager is down: the request is then made when it is back."""
        if _MANAGER in self._down:
            self._requests.append(request)
            return None
        reply = self.manager.handle(request, self.now)
        if reply.accepted:
            self._listen(request)
            self._checkpoint_if_due()
        return reply

    def inject(self, fault: Fault) -> None:
        names = [name for name in self.fleet if fault.vehicle in ("", name)]
        if fault.kind is FaultKind.STALL_PLANNER:
            self._stop(_PLANNER, fault.duration, kill=False)
        elif fault.kind is FaultKind.KILL_PLANNER:
            self._stop(_PLANNER, fault.duration)
        elif fault.kind is FaultKind.KILL_MANAGER:
            self._stop(_MANAGER, fault.duration)
        elif fault.kind is FaultKind.KILL_BRIDGE:
            for name in names:
                self._stop(name, fault.duration)
                self.fleet[name].state = None
        else:
            for name in names:
                self.fleet[name].vehicle.inject(fault, self.now)

    def _step_planner(self, now: float) -> None:
        """As its node does: step after step while it is busy, each taking its search's time."""
        next_tick = now + PERIOD - 1e-6
        while self._planner_free_at < next_tick:
            self._publish(self._unsent)
            began = max(self._planner_free_at, now)
            self._unsent = self.planner.step(began)
            self._planner_free_at = began + self.planner.searched_for
            if self._planner_free_at < next_tick and not self.planner.busy:
                self._publish(self._unsent)
                self._unsent = []
                return

    def _find_listeners(self) -> None:
        self._listeners = tuple(n for n, v in self.fleet.items() if v.bridge.needs_traffic)

    def _checkpoint_if_due(self) -> None:
        if self.manager.checkpoint_due(self.now):
            self._checkpoint = self.manager.checkpoint(self.now)

    def _add_vehicle(self, spec: VehicleSpec) -> None:
        vehicle = BuiltInVehicle(self.mission, spec, self._seed, self._ideal)
        self.fleet[spec.name] = SimulatedVehicle(
            vehicle, self._link_to(vehicle), Bridge(self.mission, spec)
        )
        self._deliver_latched(spec.name)

    def _link_to(self, vehicle: BuiltInVehicle) -> DirectLink:
        return DirectLink(vehicle, self.sky if self.mission.traffic else None)

    def _relay_from_ground(self, now: float) -> None:
        """The ground receiver that a mission names is simulated, and never connected to."""
        reports = self.sky.reports(now)
        self._publish([m.AircraftReports(GROUND_RECEIVER, now, True, reports)])

    def _stop(self, node: str, duration: float, kill: bool = True) -> None:
        self._down[node] = max(self._down.get(node, -math.inf), self.now + duration)
        if kill:
            self._killed.add(node)

    def _end_outages(self, now: float) -> None:
        for node in [node for node, until in self._down.items() if until <= now]:
            del self._down[node]
            if node in self._killed:
                self._killed.remove(node)
                self._restart(node)
            if node == _PLANNER:
                backlog, self._backlog = self._backlog, []
                self._deliver_latched(node)
                for message in backlog:
                    self.planner.receive(message, now)

    def _restart(self, node: str) -> None:
        if node == _MANAGER:
            state, ages = self._checkpoint  # through JSON, as through the run folder
            self.manager = SystemManager(self.mission, True, (json.loads(json.dumps(state)), ages))
            while self._requests:
                self.request(self._requests.pop(0))
            return
        if node == _PLANNER:
            self.planner = PrioritizedPlanner(self.mission, self._search_time)
            self._backlog, self._unsent = [], []
        else:
            member = self.fleet[node]
            member.link = self._link_to(member.vehicle)
            member.bridge = Bridge(self.mission, member.vehicle.spec)
            self._find_listeners()
        self._deliver_latched(node)

    def _deliver_latched(self, node: str) -> None:
        for message in self._latched.values():
            self._deliver(node, message)

    def _publish(self, messages: Iterable[object], sender: SimulatedVehicle | None = None) -> None:
        for message in messages:
            self._listen(message)
            subscribers = _SUBSCRIBERS.get(type(message), ())
            if sender and isinstance(message, m.VehicleState):
                sender.state = message
                subscribers += self._listeners
            elif isinstance(message, m.PlannerPulse | m.AircraftReports):
                subscribers += tuple(self.fleet)
            elif isinstance(message, m.Plan):
                subscribers += (message.vehicle,)
            elif isinstance(message, _LATCHED):
                self._latched[type(message)] = message
                subscribers = (_PLANNER, *self._bridge_names(message))
            for subscriber in subscribers:
                if self.bus:
                    self.bus.post(subscriber, message, self.now)
                else:
                    self._deliver(subscriber, message)

    def _bridge_names(self, message: m.Roster | m.SiteMap) -> Iterable[str]:
        """Every bridge, with one for each vehicle that has just been added."""
        for entry in message.entries if isinstance(message, m.Roster) else ():
            if entry.spec.name not in self.fleet:
                self._add_vehicle(entry.spec)
        return self.fleet

    def _deliver_arrivals(self) -> None:
        for subscriber, message in self.bus.arrivals(self.now) if self.bus else ():
            self._deliver(subscriber, message)

    def _deliver(self, subscriber: str, message: object) -> None:
        if subscriber in self._down:
            if subscriber == _PLANNER and subscriber not in self._killed:
                self._backlog.append(message)
                del self._backlog[: -_QUEUE_DEPTH * len(self.fleet)]
        elif subscriber == _MANAGER:
            self.manager.receive(message, self.now)
        elif subscriber == _PLANNER:
            self.planner.receive(message, self.now)
        else:
            self.fleet[subscriber].bridge.receive(message, self.now)
