"""A mission as the rest of the product sees it: metres, seconds and radians, east-north-up."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.requests import AddVehicle
from persistcov_ros.model.script import ScriptedEvent
from persistcov_ros.model.sensing.swath import with_swath
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.aircraft import TrafficSettings
from persistcov_ros.model.surroundings.terrain import Terrain
from persistcov_ros.model.vehicle import VehicleSpec

PLANNERS = ("patrol", "lookahead", "paper")


@dataclass(frozen=True)
class PlannerSettings:
    """Which coverage planner flies, and how far ahead it commits."""

    name: str = "patrol"
    t_max: float = 8.0  # s, the length that a committed plan is topped up to
    timeout: float = 4.0  # s for one search, if the safety rules leave it that long


@dataclass(frozen=True)
class Wind:
    """The forecast, which the pre-flight checks heed, and the air that built-in vehicles fly in."""

    east: float = 0.0  # m/s, towards
    north: float = 0.0
    gusts: float = 0.0  # m/s, standard deviation

    @property
    def peak(self) -> float:
        """Metres a second in a strong gust."""
        return math.hypot(self.east, self.north) + 2.0 * self.gusts


@dataclass(frozen=True)
class Mission:
    """A site, a fleet, and what is scripted to happen to them."""

    name: str
    origin: Origin
    altitude: float  # m above the ground, which without `terrain` is level with the origin
    separation: float  # m, the paper's d_min, between real positions
    site: Site
    vehicles: tuple[VehicleSpec, ...]
    events: tuple[ScriptedEvent, ...] = ()
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    wind: Wind = field(default_factory=Wind)
    duration: float = math.inf  # s from the start
    # The file's `vehicle` defaults, which a vehicle added in flight starts from.
    template: VehicleSpec | None = field(default=None, compare=False)
    ceiling: float = math.inf  # m above the ground, in a Return too
    spare_pads: tuple[Point, ...] = ()  # for any vehicle that cannot have its own
    terrain: Terrain | None = None
    traffic: TrafficSettings | None = None  # None: crewed aircraft are not heeded

    def __post_init__(self) -> None:
        """What a camera is sure to see depends on the mission, also on one that is `replace`d."""
        if any(spec.camera for spec in self.vehicles):
            object.__setattr__(self, "vehicles", tuple(map(self.with_swath, self.vehicles)))
        if any(isinstance(e.what, AddVehicle) and e.what.spec.camera for e in self.events):
            events = (
                replace(e, what=AddVehicle(self.with_swath(e.what.spec)))
                if isinstance(e.what, AddVehicle)
                else e
                for e in self.events
            )
            object.__setattr__(self, "events", tuple(events))

    def with_swath(self, spec: VehicleSpec) -> VehicleSpec:
        return with_swath(spec, self.altitude, self.site.cell_size)

    @cached_property
    def homes(self) -> frozenset[tuple[str, Point]]:
        """Each vehicle's name with its `home`. A frozenset keeps its hash, so it suits a cache."""
        return frozenset((spec.name, spec.home) for spec in self.vehicles)
