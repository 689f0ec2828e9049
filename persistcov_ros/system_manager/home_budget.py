"""The System Manager's account of each vehicle's way home (safety rule 8).

The bridge keeps its own, and knows the wind. This one survives a restart of the bridge, and can
ask what a change of the map would cost.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from persistcov_ros.feasibility.home_time import distance_home, terrain_time, time_home
from persistcov_ros.model import regions
from persistcov_ros.model.homing.battery import RESERVE
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle


class HomeBudget:
    """Says how long a vehicle needs to get home on one map, and what time it can spare."""

    def __init__(self, mission: Mission, site: Site, fleet: Collection[TrackedVehicle]) -> None:
        self._mission, self._site, self._fleet = mission, site, fleet

    def on(self, site: Site) -> HomeBudget:
        return HomeBudget(self._mission, site, self._fleet)

    def time_needed(self, vehicle: TrackedVehicle, start: Point | None = None) -> float:
        """Seconds from `start`, or from where it is, to touchdown."""
        spec, state = vehicle.spec, vehicle.known
        start = start or regions.horizontal(state.position)
        speed = spec.limits.max_speed if math.isnan(state.max_speed) else state.max_speed
        distance = distance_home(self._site, spec, start, vehicle.own_pad)
        others = sum(other.sortie.aloft for other in self._fleet if other is not vehicle)
        limits = replace(spec.limits, max_speed=speed)
        level = time_home(self._mission, spec, limits, distance, others)
        return level + terrain_time(self._mission, self._site, spec, start, vehicle.own_pad, speed)

    def spare_time(self, vehicle: TrackedVehicle, now: float) -> float:
        """Seconds that it can lose and still land with its reserve, by the worse account."""
        left = vehicle.gauge.usable_time(RESERVE, now)
        own = left - self.time_needed(vehicle) if left < math.inf else left
        return min(own, vehicle.known.spare_time)

    def affordable_delay(self, vehicle: TrackedVehicle, now: float) -> float:
        """Seconds that an order may cost it. An order may use a part of the reserve."""
        return self.spare_time(vehicle, now) + vehicle.gauge.borrowable_time
