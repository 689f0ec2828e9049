"""What a stage of the life cycle can know of the vehicle, and the only way it can move it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from persistcov_ros.bridge.commands import CommandRepeater
from persistcov_ros.bridge.envelope import FlightEnvelope
from persistcov_ros.bridge.giving_way.decision import ShelterDecision
from persistcov_ros.bridge.heading import Heading
from persistcov_ros.bridge.homing.autopilot_return import AutopilotReturn
from persistcov_ros.bridge.homing.decision import HomeDecision
from persistcov_ros.bridge.monitor import TelemetryMonitor
from persistcov_ros.bridge.orders import StandingOrders
from persistcov_ros.bridge.tracking import TrajectoryTracker
from persistcov_ros.feasibility.returns import levels_of
from persistcov_ros.model import regions
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE
from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.link import Command, Link, Setpoint
from persistcov_ros.model.messages import Capsule, Event, HomeReason, Level, Region
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.terrain.retiming import slowed

_CLEAR_OF_GROUND = 2.0  # m
_OFF_HEIGHT = 2.0 * HEIGHT_ERROR  # m
_HEIGHTS_STALE = 20.0  # s for which a way home over terrain may go unconfirmed


@dataclass
class Pad:
    """Where the vehicle stands, or was armed."""

    position: Point
    height: float = 0.0  # m above the origin
    measured: bool = False  # by this bridge; otherwise it is the mission's or the roster's


class VehicleControl:
    """The parts of a bridge that its stages work with, and the time of the present step."""

    _link: Link

    def __init__(self, mission: Mission, spec: VehicleSpec) -> None:
        self.mission, self.spec = mission, spec
        self.now = math.nan
        self.levels = levels_of(mission)
        self.monitor = TelemetryMonitor(spec.endurance)
        self.orders = StandingOrders()
        self.tracker = TrajectoryTracker(mission.altitude, self.levels)
        self.heading = Heading(spec) if spec.camera else None
        self.commands = CommandRepeater()
        self.envelope = FlightEnvelope(spec)
        self.autopilot_return = AutopilotReturn(mission, spec, self.monitor)
        self.homing = HomeDecision(mission, spec, self.monitor, self.orders, self.envelope)
        self.pad = Pad(spec.home, ground_at(mission.terrain, spec.home))
        self.shelter = ShelterDecision(mission, mission.traffic, spec) if mission.traffic else None
        self.preflight_passed = False
        self.heard_at = math.inf  # when the rest of the graph last seemed to hear this bridge
        self.events: list[Event] = []

    def begin_step(self, link: Link, now: float) -> None:
        self._link, self.now, self.tracker.error = link, now, 0.0
        self.tracker.height_error = 0.0
        monitor, telemetry = self.monitor, link.poll(now)
        monitor.update(telemetry and self.envelope.jumps.filtered(telemetry), now)
        if monitor.has_position:
            aloft = monitor.latest.in_air and monitor.height > self.ground + _CLEAR_OF_GROUND
            self.envelope.update(monitor.latest, aloft, now)

    def update_autopilot_return(self, path: Trajectory | None) -> None:
        """`path` is being flown."""
        site, speed = self.homing.site, self.envelope.max_speed
        self.autopilot_return.off_level = (error := abs(self.return_level_error)) > _OFF_HEIGHT
        if path and error > self.mission.separation / 2 and not self.envelope.jumps.height_in_doubt:
            self.envelope.unfit = self.envelope.unfit or HomeReason.WAY_HOME
        self.autopilot_return.update(self._link, site, self.pad.position, path, speed, self.now)
        if self.mission.terrain:
            self.homing.budget.return_over_terrain = self.autopilot_return.seconds_over_terrain
            if self.now - self.autopilot_return.unconfirmed_since > _HEIGHTS_STALE and path:
                self.envelope.unfit = self.envelope.unfit or HomeReason.WAY_HOME

    @property
    def return_level_error(self) -> float:
        """Metres above its level at which the autopilot's Return would fly."""
        return self.monitor.latest.home_up - self.envelope.jumps.up

    @property
    def ground(self) -> float:
        """Metres above the origin of the ground under the vehicle."""
        return self.ground_at(self.monitor.position)

    def ground_at(self, place: Point) -> float:
        terrain = self.mission.terrain
        return ground_at(terrain, place) if terrain else self.pad.height

    @property
    def sheltering(self) -> Shelter:
        return self.shelter.state if self.shelter else Shelter.NONE

    @property
    def flies_itself_home(self) -> bool:
        """Its own return waits while it gives way to a crewed aircraft."""
        return self.homing.own_return and self.sheltering is Shelter.NONE

    @property
    def level(self) -> float:
        """The vehicle's height, as the level that it would be over flat ground."""
        return self.levels.level_at(self.monitor.latest.position)

    def over_fleet(self, by: float) -> float:
        """The height that is `by` above any vehicle on a plan near this one."""
        return self.levels.fleet_top(self.monitor.position) + by

    def slowed(self, hop: Trajectory) -> Trajectory:
        """`hop`, within what the slopes of the level that it is flown at allow."""
        return slowed(hop, self.levels.surface_at(self.tracker.altitude), self.envelope.limits)

    @property
    def is_off_its_height(self) -> bool:
        """Whether it fails to follow the ground, as when it is too heavy to climb so fast."""
        return self.tracker.height_error > _OFF_HEIGHT

    def end_sortie(self) -> None:
        self.homing.end_sortie()
        self.tracker.altitude = self.mission.altitude

    def coast(self) -> Capsule:
        """Where the vehicle goes if its setpoints stop now."""
        return regions.coast(self.monitor.position, self.monitor.velocity, self.spec.tolerance)

    def coasts_along(self, path: Trajectory) -> Region:
        """Where it may go if the setpoints along `path` stopped since the link last worked."""
        streamed_at = self.tracker.streamed_at
        since = min(self.monitor.latest.heard_at, streamed_at)
        return regions.coasts(path, since, streamed_at, self.spec.tolerance)

    def must_land(self, margin: float) -> bool:
        """Whether a descent `margin` seconds from now is the last that beats PX4's own Return."""
        descent = descent_time(self.monitor.height - self.ground)
        return self.monitor.gauge.time_until(CRITICAL_CHARGE, self.now) < descent + margin

    def announce(self, level: Level, kind: str, text: str) -> None:
        """Raise an event whose text follows the vehicle's name."""
        name = self.spec.name
        self.events.append(Event(self.now, level, kind, f"{name} {text}", name))

    def command(self, command: Command) -> None:
        """Call it at every step until telemetry shows the effect."""
        self.commands.send(self._link, command, self.now)

    def stream_position(self) -> None:
        """Stream the place where the vehicle is."""
        self._stream(self.tracker.hold_setpoint(self.monitor.latest, self.now))

    def tracking_error(self, path: Trajectory) -> float:
        return self.tracker.measure(path, self.monitor.latest)

    def stream_path(self, path: Trajectory) -> None:
        """Stream `path`, whose `tracking_error` has just been taken."""
        latest = self.monitor.latest
        setpoint = self.tracker.path_setpoint(path, latest, self.now)
        if self.heading and latest.in_air:
            setpoint = self.heading.steer(setpoint, path, latest.yaw, self.now)
        self._stream(setpoint)

    def _stream(self, setpoint: Setpoint) -> None:
        self._link.send(self.envelope.jumps.in_autopilots_frame(setpoint), self.now)
