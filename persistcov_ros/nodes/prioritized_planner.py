"""The `prioritized_planner` node: `planning.prioritized` on the graph."""

from __future__ import annotations

import gc

from persistcov_ros.model import messages
from persistcov_ros.model.messages import Plan, Roster
from persistcov_ros.planning.prioritized import PrioritizedPlanner
from persistcov_ros.planning.warm_up import warm_up
from persistcov_ros.ros.client import GraphClient
from persistcov_ros.ros.clock.client import ClockClient
from persistcov_ros.ros.hang_timer import LONG_TIMEOUT, HangTimer
from persistcov_ros.ros.topics import offers

PERIOD = 0.05  # s between steps when there is nothing to plan

_SUBSCRIBED = (
    messages.VehicleState,
    messages.FlownPlan,
    Roster,
    messages.SiteMap,
    messages.Sightings,
    messages.AgeMap,
)
_FROM_EACH_BRIDGE = messages.VehicleState, messages.FlownPlan  # only a step acts on these
_PUBLISHED = (Plan, messages.PlannerPulse, messages.CycleReport, messages.Event)


def run(graph: GraphClient) -> None:
    for kind in _PUBLISHED:
        graph.advertise(kind)
    mission = graph.wait_for_mission()
    hang_timer = HangTimer()
    hang_timer.reset(LONG_TIMEOUT)
    warm_up(mission)  # a bridge arms only on a plan, so nothing flies before this is done
    planner = PrioritizedPlanner(mission)
    gc.freeze()  # a full collection over numba's objects would stall a step
    clock = ClockClient(graph)
    clock.synchronise()

    def on_message(message: object) -> None:
        if isinstance(message, Roster):
            for entry in message.entries:
                graph.advertise(Plan, offers(entry.spec.name))
        planner.receive(message, clock.now())

    for subscribed in _SUBSCRIBED:
        graph.subscribe(subscribed, on_message, wakes=subscribed not in _FROM_EACH_BRIDGE)
    due = clock.now()
    hang_timer.reset()
    while graph.running:
        clock.update()
        graph.spin(0.0 if planner.busy else due - clock.now())
        if planner.busy or clock.now() >= due:
            due = clock.now() + PERIOD
            for message in planner.step(clock.now()):
                if isinstance(message, Plan):
                    graph.publish(message, offers(message.vehicle))
                elif isinstance(message, messages.PlannerPulse):
                    hang_timer.reset()
                graph.publish(message)


def main() -> None:
    with GraphClient("prioritized_planner") as graph:
        run(graph)


if __name__ == "__main__":
    main()
