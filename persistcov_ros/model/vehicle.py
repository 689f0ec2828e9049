"""What a mission says about one vehicle."""

from __future__ import annotations

import math
from dataclasses import dataclass

from persistcov_ros.model.sensing.camera import NO_CAMERA, Camera
from persistcov_ros.model.site import Point


@dataclass(frozen=True)
class Limits:
    """The motion that plans may ask of a vehicle."""

    max_speed: float  # m/s
    max_accel: float  # m/s², magnitude of the horizontal vector
    max_turn_rate: float  # rad/s, of the course


@dataclass(frozen=True)
class VehicleSpec:
    """One vehicle's pad, limits, sensor, battery and link."""

    name: str
    home: Point
    limits: Limits
    sensor_radius: float  # m; with a camera, what plans may count on: see `with_swath`
    tolerance: float = 2.0  # m that the vehicle may stray from its plan
    priority: int = 0  # higher is planned first
    endurance: float = math.inf  # s aloft on one battery
    turnaround: float = math.inf  # s on the ground to get a full one
    docked: bool = False  # relaunches without the operator's order
    link: str = ""  # empty: a simulated flight chooses one
    system_id: int = 0  # 0: whichever vehicle answers on the link
    radio: bool = False  # the link is slow: keep under 2 kB/s. A serial link always is.
    signing_key: str = ""  # path of a file with the MAVLink 2 key or passphrase; empty: unsigned
    forward: str = ""  # UDP address at which QGroundControl watches alongside
    max_wind: float = 10.0  # m/s, gusts included, in which it may take off
    camera: Camera = NO_CAMERA

    @property
    def sensor_reach(self) -> float:
        """Metres from the vehicle to the farthest ground that it can see."""
        camera = self.camera
        return math.hypot(*camera.half_sides(camera.height)) if camera else self.sensor_radius
