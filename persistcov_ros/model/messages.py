"""What the System Manager, the planner and the bridges tell each other.

Times are seconds on the graph's clock, which every host shares and a restart does not reset.
Any message may be lost, late, repeated or out of order; receivers keep the newest by its stamp.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from persistcov_ros.model.link import Check, Vector
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.sensing.look import Look
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.aircraft import Aircraft, AircraftReport, Shelter
from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.model.vehicle import VehicleSpec

NO_PLAN = 0
NOWHERE: Point = (math.nan, math.nan)


@dataclass(frozen=True)
class Capsule:
    """Within `radius` of the segment from `start` to `end`."""

    start: Point
    end: Point
    radius: float


Region = tuple[Capsule, ...]


@dataclass(frozen=True)
class Leg:
    """Part of a way home: within `radius` of a segment, at the heights from `low` to `high`."""

    start: Point
    end: Point
    radius: float
    low: float  # m above the origin
    high: float


class HomeReason(str, Enum):
    """Why a vehicle flies home although the operator has not asked."""

    NONE = ""
    BATTERY = "battery"
    ROTATION = "rotation"
    CAMERA = "camera"
    WIND = "wind"
    POSITION = "position"
    TRACKING = "tracking"
    NO_PLANNER = "no_planner"
    NO_MANAGER = "no_manager"
    NO_LINK = "no_link"
    WAY_HOME = "way_home"

    @property
    def text(self) -> str:
        return _REASON_TEXTS[self]


_REASON_TEXTS = {
    HomeReason.NONE: "",
    HomeReason.BATTERY: "its battery is low",
    HomeReason.ROTATION: "its turn in the rotation is over",
    HomeReason.CAMERA: "its camera takes no pictures",
    HomeReason.WIND: "the wind is too strong for it",
    HomeReason.POSITION: "its position is in doubt",
    HomeReason.TRACKING: "it cannot keep to its plans",
    HomeReason.NO_PLANNER: "the planner is not heard",
    HomeReason.NO_MANAGER: "the System Manager is not heard",
    HomeReason.NO_LINK: "its link was lost",
    HomeReason.WAY_HOME: "its autopilot does not take its way home over the terrain",
}


class Phase(str, Enum):
    """What a vehicle is doing, as its bridge sees it."""

    UNKNOWN = "unknown"  # this bridge has not heard its vehicle yet
    WAITING = "waiting"  # on the ground, not fit to fly
    READY = "ready"  # on the ground, pre-flight passed: wants a plan that rests on its pad
    CLIMBING = "climbing"  # arming or climbing, in the column that its plan reserves
    FLYING = "flying"  # on its plan, at the coverage height
    DESCENDING = "descending"  # in the column at the end of a plan that lands
    HOVERING = "hovering"  # at rest with no plan: wants one that rests where it is
    OFF_PLAN = "off_plan"  # braking from its real state
    RETURNING = "returning"  # on its way home without the planner
    LOST = "lost"  # the link is down, one way or both
    OVERRIDDEN = "overridden"  # flown by its pilot or by a fail-safe

    @property
    def grounded(self) -> bool:
        return self in _GROUNDED

    @property
    def on_plan(self) -> bool:
        return self in _ON_PLAN


_GROUNDED = frozenset((Phase.WAITING, Phase.READY))
_ON_PLAN = frozenset((Phase.CLIMBING, Phase.FLYING, Phase.DESCENDING))


class Order(str, Enum):
    """What the System Manager wants of a vehicle."""

    COVER = "cover"  # take off if need be, and keep the watch
    HOLD = "hold"  # stop and hover; on the ground, stay there
    HOME = "home"  # fly to the pad and land; on the ground, stay there


@dataclass(frozen=True)
class VehicleState:
    """Bridge to System Manager and planner, ten times a second."""

    name: str
    stamp: float
    phase: Phase
    seen_at: float  # when position and velocity held; NaN if they are not known
    position: Vector
    velocity: Vector
    pad: Point  # where it stands or was armed; the mission's `home` until that is known
    plan_id: int = NO_PLAN  # the plan that it flies, in the phases that are `on_plan`
    newest_offer: int = NO_PLAN  # it will never again take a plan with this id or a lower one
    region: Region = ()  # aloft and not `on_plan`: everywhere it may be until its next state
    battery: float = math.nan
    tracking_error: float = 0.0  # m, horizontal
    home_reason: HomeReason = HomeReason.NONE  # of the bridge's own decision to take it home
    spare_time: float = math.inf  # s that it can lose on its way home before its battery's reserve
    max_speed: float = math.nan  # m/s that it can fly now; NaN: its spec's
    tolerance: float = math.nan  # m by which it may truly be off its plan now; NaN: its spec's
    position_sure: bool = True  # if not, what it flies over does not count as seen
    claim: tuple[Leg, ...] = ()  # while returning: the air that it is about to use, or is using
    claimed_at: float = math.inf
    map_version: int = -1  # of the newest SiteMap that the bridge has; -1 for none
    leaves_by: float = math.inf  # with no link, its autopilot has left the fleet's height by then
    down_by: float = math.inf  # and has landed by then
    jump: Point = NOWHERE  # its autopilot's position less `position`; NaN until the roster is heard
    jump_missed: bool = False  # its position was reset while its link was down
    camera_failed: bool = False
    sheltering: Shelter = Shelter.NONE
    shelters_from: str = ""  # the address of that crewed aircraft
    jump_up: float = 0.0  # m, its autopilot's height less that of `position`

    @property
    def homing(self) -> bool:
        """Its bridge has decided to take it home. That outranks the roster's order."""
        return self.home_reason is not HomeReason.NONE

    @property
    def is_steered(self) -> bool:
        """Whether its bridge flies it, rather than its autopilot or its pilot."""
        by_autopilot = self.phase is Phase.RETURNING and self.home_reason is HomeReason.NO_LINK
        return not (by_autopilot or self.phase in (Phase.LOST, Phase.OVERRIDDEN))


@dataclass(frozen=True)
class Picture:
    """Bridge to System Manager and displays, once for each picture that its camera reports."""

    vehicle: str
    stamp: float  # when it was taken
    position: Vector  # NaN if it is not known
    yaw: float  # rad from east towards north, of the picture's `along` side
    number: int  # as the camera counts
    status: PictureStatus
    address: str = ""  # its file or URL, if the camera gives one
    position_sure: bool = True


@dataclass(frozen=True)
class Preflight:
    """Bridge to System Manager, on a change and every two seconds."""

    name: str
    stamp: float
    checks: tuple[Check, ...]
    identity: str = ""
    ground_alt: float = math.nan
    geoid_height: float = math.nan  # m from the WGS84 ellipsoid up to mean sea level


@dataclass(frozen=True)
class AircraftReports:
    """Each ADS-B receiver to the bridges and the System Manager: on news, and every two seconds."""

    source: str  # a vehicle's name, or GROUND_RECEIVER
    stamp: float
    listening: bool  # its link to the receiver works
    reports: tuple[AircraftReport, ...] = ()
    pressure_datum: float = math.nan  # m: the origin's pressure altitude, by its barometer
    own: tuple[str, ...] = ()  # the addresses of that vehicle's own transponder


@dataclass(frozen=True, eq=False)
class Plan:
    """A committed plan. Its trajectory ends in a stopping manoeuvre and rests there for ever."""

    vehicle: str
    id: int  # rises with every plan for a vehicle, across restarts too
    parent: int  # the plan that it continues; NO_PLAN if it only rests, on the pad or in a hover
    branch_at: float  # until then it equals its parent
    expires: float  # a bridge takes it only before then; never later than `branch_at`
    trajectory: Trajectory
    stop_at: float  # when the stopping manoeuvre begins
    goal: Point = NOWHERE
    lands: bool = False  # descend where the trajectory ends


@dataclass(frozen=True, eq=False)
class FlownPlan:
    """Bridge to planner, on a change and every second, so that a restarted planner learns it."""

    plan: Plan


@dataclass(frozen=True)
class PlannerPulse:
    """Planner to System Manager, twice a second."""

    stamp: float
    blocked: tuple[str, ...] = ()  # vehicles that have somewhere to go and no safe way there


@dataclass(frozen=True)
class CycleReport:
    """Planner to System Manager: one vehicle's whole planning cycle."""

    vehicle: str
    stamp: float
    goal_ms: float
    path_ms: float
    total_ms: float
    expansions: int


@dataclass(frozen=True)
class RosterEntry:
    """One vehicle of the roster, and its standing order."""

    spec: VehicleSpec
    order: Order
    return_height: float = math.nan  # m above the origin
    released_at: float = -math.inf  # when the operator last said to start, resume or relaunch
    overridden: bool = False  # a pilot or a fail-safe has it, and the operator has not resumed it
    whereabouts: Region = ()  # unless it is known to be on the ground: where it may be
    pad: Point = NOWHERE  # where it stands or was armed, for a bridge that restarts in flight
    silent: bool = False  # the System Manager does not hear its bridge
    vacated: bool = False  # silent for so long that it can only be in `whereabouts`
    returning_until: float = -math.inf  # its autopilot's Return may last until then
    jump: Point = (0.0, 0.0)  # as its bridge last said, for one that restarts
    jump_missed: bool = False
    land_by: float = math.inf  # the end of its turn in the battery rotation
    lands_at: Point = NOWHERE  # its own pad, after it has landed elsewhere for an aircraft
    jump_up: float = 0.0


@dataclass(frozen=True)
class Roster:
    """System Manager to all, on a change and every second. Vehicles never leave it."""

    stamp: float
    entries: tuple[RosterEntry, ...]
    started_at: float = math.nan  # NaN until the operator says start
    origin_alt: float = math.nan  # m above mean sea level, once known
    finished: bool = False  # the mission is over and every vehicle is on the ground
    looks: tuple[Look, ...] = ()


@dataclass(frozen=True)
class SiteMap:
    """System Manager to all, on a change and every ten seconds."""

    version: int
    site: Site


@dataclass(frozen=True, eq=False)
class Sightings:
    """System Manager to planner, twice a second: the cells seen since the last such message."""

    cells: NDArray[np.int32]  # flat indices into the grid
    seen: Floats


@dataclass(frozen=True, eq=False)
class AgeMap:
    """System Manager to all, every few seconds: every cell's age, as a flat array."""

    stamp: float
    ages: NDArray[np.float32]


class Level(str, Enum):
    """How much an event matters to the operator."""

    INFO = "info"
    WARN = "warn"
    ERROR = "error"


@dataclass(frozen=True)
class Event:
    """Something that an operator should know, in plain words. WARN and ERROR are alerts."""

    stamp: float
    level: Level
    kind: str  # for programs: `link_lost`, `took_off`, `keep_out_added`
    text: str
    vehicle: str = ""


@dataclass(frozen=True)
class VehicleStatus:
    """One vehicle as the operator is shown it."""

    state: VehicleState
    order: Order
    silent: bool  # its bridge is not heard
    checks: tuple[Check, ...]
    note: str = ""  # why it waits, or why it is going home


@dataclass(frozen=True)
class FleetStatus:
    """System Manager to whoever watches, twice a second."""

    stamp: float
    elapsed: float  # s since the start; NaN before it
    vehicles: tuple[VehicleStatus, ...]
    mean_criticality: float
    expired_share: float
    floor: float
    min_separation: float  # m, the least so far; inf if no two have been aloft
    planner_alive: bool
    alerts: tuple[Event, ...]  # those still in force
    looks: tuple[Look, ...] = ()
    aircraft: tuple[Aircraft, ...] = ()
