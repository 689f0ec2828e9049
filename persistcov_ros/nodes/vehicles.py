"""The `vehicles` node: the built-in vehicles of a simulated flight, and their scripted faults."""

from __future__ import annotations

import gc
import time
from contextlib import closing
from pathlib import Path

from persistcov_ros.model.messages import Roster
from persistcov_ros.model.script import Fault
from persistcov_ros.model.surroundings.aircraft import Overflight
from persistcov_ros.ros.client import GraphClient
from persistcov_ros.ros.clock.sync import steady
from persistcov_ros.ros.flight_setup import FlightSetup
from persistcov_ros.sim.mavlink.server import PERIOD, VehicleServer
from persistcov_ros.sim.script_player import ScriptPlayer
from persistcov_ros.sim.vehicle.built_in import VEHICLE_FAULTS

_STEPS_PER_SPIN = 5


def run(graph: GraphClient) -> None:
    flight = FlightSetup.load(Path(graph.parameter("run", "", "The run folder.")))
    mission = graph.wait_for_mission()
    script = ScriptPlayer(mission.events)
    with closing(VehicleServer(mission)) as server:

        def on_message(roster: Roster) -> None:
            script.hear(roster.stamp - roster.started_at, steady())
            for index, entry in enumerate(roster.entries):
                server.add(flight.with_link(entry.spec, index))

        graph.subscribe(Roster, on_message)
        gc.freeze()
        while graph.running:
            graph.spin()
            for what in script.due(steady()):
                if isinstance(what, Overflight):
                    server.sky.add(what, steady())
                elif isinstance(what, Fault) and what.kind in VEHICLE_FAULTS:
                    server.apply(what)
            for _ in range(_STEPS_PER_SPIN):
                time.sleep(PERIOD - steady() % PERIOD)
                server.step(steady())


def main() -> None:
    with GraphClient("vehicles") as graph:
        run(graph)


if __name__ == "__main__":
    main()
