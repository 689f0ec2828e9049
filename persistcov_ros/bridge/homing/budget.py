"""The battery's budget for the way home, as the bridge alone can keep it (safety rule 8)."""

from __future__ import annotations

import math

import shapely

from persistcov_ros.bridge.envelope import FlightEnvelope
from persistcov_ros.feasibility.home_time import (
    cruise_time,
    delays,
    distance_home,
    terrain_time,
    time_home,
)
from persistcov_ros.feasibility.returns import cruise_speed
from persistcov_ros.model.homing.autopilot_return import ReturnProfile
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE, RESERVE, BatteryGauge
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.vehicle import VehicleSpec


class BatteryBudget:
    """Compares what the battery has left with the way home, against the measured wind."""

    def __init__(
        self, mission: Mission, spec: VehicleSpec, gauge: BatteryGauge, envelope: FlightEnvelope
    ) -> None:
        self.distance = 0.0  # m to the pad, round keep-outs
        self.spare_time = math.inf  # s that it can lose and still land with its reserve
        self.delays = 0.0  # s of waiting that `spare_time` has set aside already
        self.profile: ReturnProfile | None = None  # of its autopilot's Return
        self.return_over_terrain = 0.0  # s that this takes along the heights on board
        self._mission, self._spec, self._gauge, self._envelope = mission, spec, gauge, envelope

    def update(
        self,
        site: Site,
        here: Point,
        pad: Point,
        others_aloft: int,
        now: float,
        velocity: Point = (0.0, 0.0),
    ) -> None:
        self.distance = distance_home(site, self._spec, here, pad)
        left = self._gauge.usable_time(RESERVE, now)
        speed, course = self._envelope.max_speed, complex(*pad) - complex(*here)
        limits = self._envelope.limits
        power = self._envelope.wind.power_ratio(speed * course / (abs(course) or 1.0))
        headwind = (power - 1.0) * cruise_time(self.distance, speed)
        needed = (
            time_home(self._mission, self._spec, limits, self.distance, others_aloft) + headwind
        )
        if self._mission.terrain:  # its committed plan may yet take it behind a hill
            t_max = self._mission.planner.t_max
            ahead = here[0] + t_max * velocity[0], here[1] + t_max * velocity[1]
            starts = (here, ahead) if shapely.contains_xy(site.open_air, *ahead) else (here,)
            needed += max(
                terrain_time(self._mission, site, self._spec, s, pad, speed) for s in starts
            )
        self.spare_time = left - needed
        self.delays = delays(self._mission, self._spec, others_aloft)
        if self.profile:  # its link may be lost at any instant; the reserve is there for that
            cruise = min(speed, cruise_speed(self._spec))
            unlinked = self.profile.lost_link_seconds(self._mission.altitude, self.distance, cruise)
            unlinked = max(unlinked, self.profile.delay + self.return_over_terrain)
            flat_in = self._gauge.usable_time(CRITICAL_CHARGE, now)
            self.spare_time = min(self.spare_time, flat_in - unlinked - headwind)
