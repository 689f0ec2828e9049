"""What passes between the bridge's logic and its vehicle, in the mission's frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Protocol

from persistcov_ros.model.homing.autopilot_return import (
    FIRST_DELAY,
    FULL_CLIMB_SPEED,
    ReturnPlan,
    ReturnProfile,
)
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.surroundings.aircraft import AircraftReport

Vector = tuple[float, float, float]  # east, north, up


class Mode(str, Enum):
    """The autopilot's flight mode, as far as the bridge cares."""

    HOLD = "hold"
    OFFBOARD = "offboard"
    TAKEOFF = "takeoff"
    RETURN = "return"
    LAND = "land"
    KILLED = "killed"  # its kill switch or a flight termination has stopped the motors
    PILOT = "pilot"  # any mode that the product neither sets nor expects from a fail-safe


class Command(str, Enum):
    """A command to the autopilot. The sender repeats it until telemetry shows its effect."""

    ARM = "arm"
    DISARM = "disarm"
    OFFBOARD = "offboard"
    HOLD = "hold"
    LAND = "land"
    RETURN = "return"


class Setpoint(NamedTuple):
    """Where the vehicle should be now. The link looks ahead by its own period and delay."""

    position: Vector
    velocity: Vector
    acceleration: Vector
    trim: Vector = (0.0, 0.0, 0.0)  # m/s² fed forward against drag and wind; it moves nothing
    yaw: float = math.nan  # rad from east towards north; NaN leaves it to the autopilot


class Telemetry(NamedTuple):
    """The latest that is known of a vehicle. Times are on the graph's clock."""

    at: float  # when position and velocity held
    heard_at: float  # the last instant at which the link is known to have worked both ways
    has_fix: bool  # without one, position and velocity mean nothing
    position: Vector
    velocity: Vector
    armed: bool
    in_air: bool
    mode: Mode
    battery: float  # charge left, 0 to 1; NaN if not reported
    resets: int  # changes whenever the position jumps or the vehicle's origin moves
    notice: str = ""  # the autopilot's latest warning, for a few seconds
    position_error: float = math.nan  # m, horizontal, by the autopilot's own estimate
    thrust: tuple[float, float] = (math.nan, math.nan)  # m/s² east and north, from the attitude
    failsafe: bool = False  # the autopilot reports that a fail-safe is acting
    silence_limit: float = SILENCE  # s without an answer after which this link counts as lost
    max_speed: float = math.inf  # m/s from which its tuning stops it within the reserved coast
    geoid_height: float = math.nan  # m from the WGS84 ellipsoid up to mean sea level
    boots: int = 0  # changes whenever the autopilot restarts
    yaw: float = math.nan  # rad from east towards north; given only for a vehicle with a camera
    aircraft: tuple[AircraftReport, ...] = ()  # the latest that its ADS-B receiver has heard
    pressure_altitude: float = math.nan  # m, by its barometer
    max_tilt: float = math.pi / 4  # rad that its autopilot lets it lean
    other_station: bool = False  # it hears one besides its bridge, so a lost link starts no Return
    missed_resets: int = 0  # changes on learning that its estimate was reset while it was not heard
    home_up: float = 0.0  # m by which, in flight, its autopilot has its home above its pad


@dataclass(frozen=True)
class Check:
    """One row of the pre-flight table."""

    name: str
    passed: bool
    detail: str


class CaptureReport(NamedTuple):
    """A camera's word that it has taken a picture."""

    taken_at: float
    number: int
    status: PictureStatus
    address: str
    turn: float  # rad anticlockwise from the vehicle's heading, by its gimbal
    position: Vector  # as the camera has it; NaN if it gives none
    yaw: float  # likewise


class CameraLink(Protocol):
    """A vehicle's camera. The link keeps trying until it is `capturing`, or has stopped."""

    capturing: bool

    @property
    def problem(self) -> str:
        """The likeliest reason, should pictures fail to come."""

    def take_reports(self) -> list[CaptureReport]:
        """Those since the last call, each once."""


class Link(Protocol):
    """One vehicle's link. No call blocks."""

    @property
    def checks(self) -> tuple[Check, ...]:
        """The pre-flight checks that only the link can make. Unfinished ones have not passed."""

    @property
    def identity(self) -> str:
        """Equal for two links that reach the same vehicle; empty until known."""

    @property
    def ground_alt(self) -> float:
        """Metres above mean sea level at which the vehicle was first seen landed; else NaN."""

    @property
    def return_plan(self) -> ReturnPlan | None:
        """The one that the autopilot has confirmed; None while that is not known."""

    @property
    def camera(self) -> CameraLink | None:
        """None for a vehicle that has none."""

    def configure(self, setup: LinkSetup) -> None: ...

    def set_return_plan(self, plan: ReturnPlan) -> None:
        """The link keeps trying until the autopilot has it, or until the next is set."""

    def poll(self, now: float) -> Telemetry | None:
        """None until the vehicle has been heard."""

    def send(self, output: Setpoint | Command, now: float) -> None: ...


@dataclass(frozen=True)
class LinkSetup:
    """What a link learns from the fleet."""

    origin_alt: float  # m above mean sea level, or NaN
    return_height: float  # m above its pad, this vehicle's own
    return_delay: float = FIRST_DELAY  # s from a lost link to its Return
    return_climb: float = FULL_CLIMB_SPEED  # m/s

    @property
    def return_profile(self) -> ReturnProfile:
        return ReturnProfile(self.return_height, self.return_delay, self.return_climb)
