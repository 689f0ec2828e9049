"""`simulate`: flies a mission and its scripted events as fast as the machine can."""

from __future__ import annotations

import math
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from persistcov_ros.bridge.bridge import PERIOD
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import Event, FleetStatus, Picture, VehicleState
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.script import Fault
from persistcov_ros.model.surroundings.aircraft import Overflight
from persistcov_ros.record.results import finish_run
from persistcov_ros.record.store.new_run import refuse_if_taken
from persistcov_ros.record.store.writer import RunWriter
from persistcov_ros.sim.bus import Network
from persistcov_ros.sim.second_compiler import warm_up_on_two_cores
from persistcov_ros.sim.true_pictures import TruePictures
from persistcov_ros.sim.world import World
from persistcov_ros.system_manager.manager import START_PATIENCE

_DEFAULT_DURATION = 600.0  # s
_AFTER_LAST_EVENT = 300.0  # s flown after the last event, where the mission gives no duration
_TICKS_PER_SAMPLE = round(0.2 / PERIOD)


class CannotStart(BadInput):
    """The pre-flight checks keep the whole fleet on the ground."""


@dataclass(frozen=True)
class Result:
    """What `simulate` returns."""

    summary: dict[str, Any]  # as in summary.json; `broken` lists the hard rules that were broken
    events: tuple[Event, ...]  # stamped in seconds from the start
    completed: bool  # False if it was interrupted


def run_length(mission: Mission) -> float:
    if math.isfinite(mission.duration):
        return mission.duration
    ends = (e.at + (e.what.duration if isinstance(e.what, Fault) else 0.0) for e in mission.events)
    return max(
        [_DEFAULT_DURATION, *(end + _AFTER_LAST_EVENT for end in ends if math.isfinite(end))]
    )


def simulate(
    mission: Mission,
    out: Path | str | None = None,
    *,
    seed: int = 0,
    ideal: bool = False,
    network: Network | None = None,
    warmup: float = 0.0,
    watch: Callable[[FleetStatus], bool | None] | None = None,
) -> Result:
    """Fly `mission` for its duration, and write the run folder `out` if one is named.

    `ideal` vehicles follow their plans exactly. The summary's coverage leaves out the first
    `warmup` seconds. `watch` gets the fleet's status twice a simulated second, and ends the run
    by returning True. Raises BadInput if the fleet cannot start or `out` cannot be written.
    """
    with _run_folder(out) as folder:
        refuse_if_taken(Path(folder))
        mission = replace(mission, duration=run_length(mission))
        warm_up_on_two_cores(mission)
        flight = _Flight(mission, seed, ideal, network, watch)
        flight.start()
        writer = RunWriter(folder, mission)
        began = time.perf_counter()
        try:
            flight.fly(writer)
        finally:  # a run that ends in an exception is kept too
            wall = time.perf_counter() - began
            summary = finish_run(
                writer, wall, warmup, ideal and flight.undisturbed, out is not None
            )
    return Result(summary, tuple(flight.events()), not flight.interrupted)


def _run_folder(out: Path | str | None) -> AbstractContextManager[Path | str]:
    """`out`, or else one that lasts only until the run is scored."""
    try:
        return nullcontext(out) if out else tempfile.TemporaryDirectory(prefix="persistcov-")
    except OSError as error:
        raise BadInput(f"no temporary folder can be made ({error}). Name a run folder.") from error


class _Flight:
    """Steps the world through the mission's script, and records the vehicles' true positions."""

    def __init__(
        self,
        mission: Mission,
        seed: int,
        ideal: bool,
        network: Network | None,
        watch: Callable[[FleetStatus], bool | None] | None,
    ) -> None:
        self.interrupted = False
        # The autopilot's own stops and a pilot's flying are not held to the mission's limits.
        self.undisturbed = not any(isinstance(event.what, Fault) for event in mission.events)
        self._mission, self._watch = mission, watch
        self._before_start: list[object] = []  # messages that wait for the run folder to open
        self._record: Callable[[object], None] = self._before_start.append
        self._events: list[Event] = []
        self._pictures = TruePictures()
        self._relayed_at: dict[str, float] = {}  # when the System Manager last heard each bridge
        # The run simply ends, so the System Manager is not to bring the fleet home.
        open_ended = replace(mission, duration=mission.duration + 1.0)
        self._world = World(open_ended, seed, ideal, network, self._on_message)

    def start(self) -> None:
        world = self._world
        while math.isnan(world.manager.started_at):
            if world.now > START_PATIENCE + 1.0:
                reply = world.manager.handle(Direct(Action.START), world.now)
                if not reply.accepted:
                    raise CannotStart(f"the fleet cannot start: {reply.reason}.")
            world.tick()

    def fly(self, writer: RunWriter) -> None:
        world, self._record = self._world, writer.write
        for message in self._before_start:
            writer.write(message)
        script = deque(sorted(self._mission.events, key=lambda event: event.at))
        last = _TICKS_PER_SAMPLE * math.ceil(
            self._mission.duration / PERIOD / _TICKS_PER_SAMPLE - 1e-6
        )
        for tick in range(last + 1):
            t = tick * PERIOD
            if tick % _TICKS_PER_SAMPLE == 0:
                for name, member in world.fleet.items():
                    writer.track(t, name, member.vehicle.position, member.state, self._heard(name))
                for alert in writer.alerts(world.now):
                    self._on_message(alert)
                ends = tick == last or self.interrupted or world.manager.finished
                vehicles = (member.vehicle for member in world.fleet.values())
                for picture in self._pictures.due(vehicles, math.inf if ends else world.now):
                    writer.write(picture)
                if ends:
                    return
            while script and script[0].at <= t + 1e-6:
                what = script.popleft().what
                if isinstance(what, Fault):
                    world.inject(what)
                elif isinstance(what, Overflight):
                    world.sky.add(what, world.now)
                elif what != Direct(Action.START):
                    world.request(what)
            world.tick()

    def events(self) -> list[Event]:
        start = self._world.manager.started_at
        return [replace(event, stamp=round(event.stamp - start, 3)) for event in self._events]

    def _heard(self, name: str) -> bool:
        """Whether the System Manager is running, and is being told where the vehicle is."""
        now, state = self._world.now, self._world.fleet[name].state
        relayed = now - self._relayed_at.get(name, -math.inf) <= SILENCE
        return relayed and state is not None and now - state.seen_at <= SILENCE

    def _on_message(self, message: object) -> None:
        if isinstance(message, VehicleState):  # the most frequent; the tracks are true positions
            return
        if isinstance(message, FleetStatus):
            heard = (vehicle.state.name for vehicle in message.vehicles if not vehicle.silent)
            self._relayed_at.update(dict.fromkeys(heard, message.stamp))
            if self._watch and self._watch(message):
                self.interrupted = True
            return
        if isinstance(message, Picture):  # the record has the true one
            return self._pictures.hear(message)
        if isinstance(message, Event):
            self._events.append(message)
        self._record(message)
