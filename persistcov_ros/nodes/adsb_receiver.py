"""The `adsb_receiver` node: a ground receiver's aircraft, and under SITL the scripted ones."""

from __future__ import annotations

import math
from dataclasses import replace

from persistcov_ros.adsb.feed import GroundFeed
from persistcov_ros.model.messages import AircraftReports, Roster
from persistcov_ros.model.surroundings.aircraft import GROUND_RECEIVER, Datum, Overflight
from persistcov_ros.ros.client import GraphClient
from persistcov_ros.ros.clock.client import ClockClient
from persistcov_ros.ros.hang_timer import HangTimer
from persistcov_ros.ros.names import RECEIVER
from persistcov_ros.sim.script_player import ScriptPlayer
from persistcov_ros.sim.sky import Sky
from persistcov_ros.surveillance.picture import AirPicture

PERIOD = 0.25  # s
_WITH_NO_NEWS = 2.0  # s between messages


def run(graph: GraphClient) -> None:
    sitl = graph.parameter("sitl", False, "Play the mission's scripted aircraft.")
    graph.advertise(AircraftReports)
    clock = ClockClient(graph)
    mission = graph.wait_for_mission()
    clock.synchronise()
    receiver = mission.traffic.receiver if mission.traffic else ""
    feed = GroundFeed(receiver, mission.origin) if receiver else None
    sky, script = Sky(mission), ScriptPlayer(mission.events if sitl else ())
    graph.subscribe(Roster, lambda r: script.hear(clock.now() - r.started_at, clock.now()))
    in_range, hang_timer = AirPicture(mission).in_range, HangTimer()
    sent_at, problem = -math.inf, ""
    while graph.running:
        hang_timer.reset()
        clock.update()
        graph.rest(PERIOD)
        now = clock.now()
        for what in script.due(now):
            if isinstance(what, Overflight):
                sky.add(what, now)
        # SITL's barometers do not feel this sky's weather.
        reports = [
            replace(report, altitude=report.altitude - sky.pressure_datum, datum=Datum.ORIGIN)
            for report in sky.reports(now)
            if report.at == now
        ]
        reports += filter(in_range, feed.poll(now) if feed else ())
        if feed and feed.problem != problem:
            problem = feed.problem
            graph.node.get_logger().warning(f"{receiver}: {problem or 'connected'}")
        if reports or abs(now - sent_at) >= _WITH_NO_NEWS:
            sent_at = now
            graph.publish(AircraftReports(GROUND_RECEIVER, now, not problem, tuple(reports)))


def main() -> None:
    with GraphClient(RECEIVER) as graph:
        run(graph)


if __name__ == "__main__":
    main()
