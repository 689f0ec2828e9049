"""The fleet's classes on a virtual clock: a bridge alone, a System Manager alone, and the whole."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.campaign.scenario import arena
from benchmarks.campaign.trial import Trial
from persistcov_ros.bridge.bridge import Bridge
from persistcov_ros.model import messages as m
from persistcov_ros.model.link import Check, Setpoint
from persistcov_ros.model.regions import outside_by
from persistcov_ros.model.requests import Action, Direct
from persistcov_ros.model.script import Fault
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.sim.direct_link import DirectLink
from persistcov_ros.sim.vehicle.built_in import BuiltInVehicle
from persistcov_ros.system_manager.manager import SystemManager
from support.vehicles import MISSION, SPEC


def with_specs(mission, **changes):
    return replace(mission, vehicles=tuple(replace(spec, **changes) for spec in mission.vehicles))


def watch(vehicles=4, seed=0, mission=None, **options):
    """A fleet in the arena, all of it on station and under way."""
    trial = Trial(mission or arena(vehicles), seed, **options)
    trial.until(lambda: all(trial.phase(n) is m.Phase.FLYING for n in trial.world.fleet), 60)
    return trial.run(10)


def kinds(source, vehicle=None):
    return [event.kind for event in source.events if vehicle in (None, event.vehicle)]


def alerts(source):
    return {(alert.kind, alert.vehicle) for alert in source.status.alerts}


def dash(start, t, speed=6.0, seconds=20.0, accel=2.0):
    """Eastwards from rest at `t`, and then the stop."""
    ramp = speed / accel
    x = start[0] + speed * ramp / 2
    knots = [
        [t, *start, 0, 0],
        [t + ramp, x, start[1], speed, 0],
        [t + seconds, x + speed * (seconds - ramp), start[1], speed, 0],
    ]
    return Trajectory(np.array(knots, float)).stopping_at(t + seconds, SPEC.limits)


class SpyLink(DirectLink):
    """Notes what is sent. `alter` changes the telemetry."""

    def __init__(self, vehicle):
        super().__init__(vehicle)
        self.sent, self.alter = [], lambda seen: seen

    def poll(self, now):
        seen = super().poll(now)
        return seen and self.alter(seen)

    def send(self, output, now):
        self.sent.append(output)
        super().send(output, now)


class LoneBridge:
    """A bridge and its vehicle. The test plays the planner and the System Manager."""

    pictures = ()

    def __init__(self, mission=MISSION, drag=1.0, stands_at=None, **spec):
        self.mission, self.spec = mission, replace(SPEC, **spec)
        placed = replace(self.spec, home=stands_at or self.spec.home)
        self.vehicle = BuiltInVehicle(mission, placed, drag=drag)
        self.entry = m.RosterEntry(self.spec, m.Order.COVER, 35.0, released_at=1000.0)
        self.now, self.events, self.plan, self._ids = 1000.0, [], None, iter(range(1, 10**6))
        self.station_up = self.planner_up = True
        self.restart()
        self.run(1.5)

    def restart(self):
        self.bridge, self.link = Bridge(self.mission, self.spec), SpyLink(self.vehicle)

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self.idle(0.1)
            if self.station_up:
                self.bridge.receive(m.Roster(self.now, (self.entry,), 1000.0, 488.0), self.now)
            if self.station_up and self.planner_up:
                self.bridge.receive(m.PlannerPulse(self.now), self.now)
            for message in self.bridge.step(self.now, self.link):
                if isinstance(message, m.VehicleState):
                    self.state = message
                elif isinstance(message, m.Preflight):
                    self.checks = {check.name: check for check in message.checks}
                elif isinstance(message, m.Picture):
                    self.pictures += (message,)
                elif isinstance(message, m.Event):
                    self.events.append(message)
        return self

    def idle(self, seconds):
        """Time passes for the vehicle, and the bridge does not run."""
        self.now = round(self.now + seconds, 6)
        self.vehicle.step(self.now)

    def until(self, phase, within):
        began = self.now
        while self.state.phase is not phase:
            assert self.now - began < within, self.state
            self.run(0.1)
        return self

    def stays_in_its_region(self, seconds):
        """Or else a full separation above the fleet."""
        for _ in range(round(seconds * 10)):
            region = self.state.region
            *place, height = self.run(0.1).vehicle.position
            above = height >= self.mission.altitude + self.mission.separation
            on_plan_or_down = not region and (self.state.phase.on_plan or height == 0.0)
            assert above or on_plan_or_down or outside_by(region, place) < 0.0, self.state
        return self

    def order(self, **changes):
        self.entry = replace(self.entry, **changes)

    def inject(self, kind, duration=0.0, by=(0.0, 0.0)):
        self.vehicle.inject(Fault(kind, self.spec.name, duration, by), self.now)

    def reset_height(self, up):
        self.vehicle.autopilot.reset_height(up)

    def make(self, trajectory, **changes):
        parent, at = self.state.plan_id, self.now + 0.5
        plan = m.Plan(self.spec.name, next(self._ids), parent, at, at, trajectory, trajectory.end)
        return replace(plan, **changes)

    def offer(self, plan):
        """Whether the bridge takes it."""
        self.bridge.receive(plan, self.now)
        if taken := self.run(0.1).state.plan_id == plan.id:
            self.plan = plan
        return taken

    def rest(self, **changes):
        return self.make(Trajectory.resting(self.state.position[:2], self.now), **changes)

    def take_off(self):
        assert self.offer(self.rest())
        return self.until(m.Phase.FLYING, 25)

    def cruise(self, speed=6.0, seconds=20.0, flown=8.0):
        start = self.plan.trajectory.last_point
        assert self.offer(self.make(dash(start, self.now + 0.5, speed, seconds)))
        return self.run(flown)

    @property
    def speed(self):
        return abs(self.vehicle.airframe.velocity)

    @property
    def commands(self):
        return [output for output in self.link.sent if not isinstance(output, Setpoint)]


class LoneManager:
    """A System Manager in the field. The test plays the bridges."""

    def __init__(self, mission=None, simulated=False):
        self.mission = mission or arena(3)
        self.manager = SystemManager(self.mission, simulated)
        self.now, self.events, self.states, self.preflights = 500.0, [], {}, {}
        self.planner_up = True
        for spec in self.mission.vehicles:
            self.connect(spec)

    def connect(self, spec):
        name, home = spec.name, spec.home
        self.states[name] = m.VehicleState(name, 0, m.Phase.READY, 0, (*home, 0), (0, 0, 0), home)
        self.preflights[name] = m.Preflight(name, 0, (Check("link", True, ""),), name, 400.0)

    def say(self, name, **changes):
        self.states[name] = replace(self.states[name], **changes)

    def check(self, name, **changes):
        self.preflights[name] = replace(self.preflights[name], **changes)

    def fly(self, name, east, north, up=None):
        self.say(name, phase=m.Phase.FLYING, position=(east, north, up or self.mission.altitude))

    def land(self, name):
        self.say(name, phase=m.Phase.READY, position=(*self.states[name].pad, 0.0))

    def run(self, seconds=1.0):
        for _ in range(round(seconds * 2)):
            now = self.now = self.now + 0.5
            if self.planner_up:
                self.manager.receive(m.PlannerPulse(now), now)
            for name, state in self.states.items():
                seen_at = state.seen_at if math.isnan(state.seen_at) else now
                self.manager.receive(replace(state, stamp=now, seen_at=seen_at), now)
                self.manager.receive(replace(self.preflights[name], stamp=now), now)
            for message in self.manager.step(now):
                if isinstance(message, m.Event):
                    self.events.append(message)
                setattr(self, _LATEST[type(message)], message)
        return self

    def ask(self, request, vehicle=""):
        request = Direct(request, vehicle) if isinstance(request, Action) else request
        reply = self.manager.handle(request, self.now)
        self.run(0.5)
        return reply

    def start(self):
        """With the whole fleet then hovering over its pads."""
        assert self.run().ask(Action.START).accepted
        for name, state in self.states.items():
            self.fly(name, *state.pad)
        return self.run()

    @property
    def orders(self):
        return [entry.order.value for entry in self.roster.entries]


_LATEST = {
    m.Roster: "roster",
    m.FleetStatus: "status",
    m.SiteMap: "map",
    m.AgeMap: "ages",
    m.Sightings: "sightings",
    m.Event: "event",
}
