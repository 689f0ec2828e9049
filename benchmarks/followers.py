"""A flight of the planner alone, whose vehicles are simply wherever their plans say.

It is `simulate --ideal` without the bridges, the autopilots, the System Manager and the climb.
That makes it several times quicker, for the studies that need hundreds of flights.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.flights import Flight, TimedPlanner
from persistcov_ros.coverage.ages import Ages
from persistcov_ros.coverage.grid import Layout
from persistcov_ros.model.homing.column import CLIMB_SPEED
from persistcov_ros.model.messages import (
    NO_PLAN,
    CycleReport,
    Order,
    Phase,
    Plan,
    Roster,
    RosterEntry,
    SiteMap,
    VehicleState,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.warm_up import warm_up
from persistcov_ros.scoring.metrics import score
from persistcov_ros.scoring.tracks import STEP, Tracks

_REPORT_EVERY = 3  # steps, which is within the silence that the planner allows


class _Follower:
    """A vehicle that starts in a hover over its home, and is always exactly on its plan."""

    def __init__(self, spec: VehicleSpec, altitude: float) -> None:
        self.spec, self.position = spec, (*spec.home, altitude)
        self.plan: Plan | None = None

    def move(self, now: float) -> None:
        if self.plan:
            self.position = (*self.plan.trajectory.at(now)[:2], self.position[2])

    def state(self, now: float) -> VehicleState:
        phase, number = (Phase.FLYING, self.plan.id) if self.plan else (Phase.HOVERING, NO_PLAN)
        name, home, unread = self.spec.name, self.spec.home, (0.0, 0.0, 0.0)
        return VehicleState(name, now, phase, now, self.position, unread, home, number, number)


def follow(
    mission: Mission, duration: float, warmup: float = 0.0, planner: TimedPlanner | None = None
) -> Flight:
    warm_up(mission)
    planner = planner or TimedPlanner(mission)
    fleet = {spec.name: _Follower(spec, mission.altitude) for spec in mission.vehicles}
    ages = Ages(Layout.covering(mission.site.boundary, mission.site.cell_size))
    planner.receive(SiteMap(0, mission.site), 0.0)
    entries = tuple(RosterEntry(spec, Order.COVER) for spec in mission.vehicles)
    planner.receive(Roster(0.0, entries, started_at=0.0), 0.0)
    # The planner has the time of the climb to get ready, as it has in a whole flight.
    for now in STEP / 2 * np.arange(-round(2 * mission.altitude / CLIMB_SPEED / STEP) - 10, 0):
        for vehicle in fleet.values():
            planner.receive(replace(vehicle.state(now), phase=Phase.CLIMBING), now)
        planner.step(now)

    positions, cycles = np.empty((len(fleet), round(duration / STEP) + 1, 3)), []
    for step in range(positions.shape[1]):
        now = step * STEP
        for k, vehicle in enumerate(fleet.values()):
            vehicle.move(now)
            positions[k, step] = vehicle.position
            ages.look(*vehicle.position[:2], vehicle.spec.sensor_radius, now)
        if step % _REPORT_EVERY == 0:
            planner.receive(ages.sightings(), now)
            for vehicle in fleet.values():
                planner.receive(vehicle.state(now), now)
        for message in planner.step(now):
            if isinstance(message, Plan):
                fleet[message.vehicle].plan = message
                planner.receive(fleet[message.vehicle].state(now), now)
            elif isinstance(message, CycleReport) and now >= warmup:
                cycles.append(message)
        if now < warmup:
            planner.cpu = 0.0
    scored = score(mission, Tracks(tuple(fleet), positions), warmup=warmup)
    return Flight(scored, cycles, planner.cpu / (duration - warmup))
