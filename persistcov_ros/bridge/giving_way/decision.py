"""Whether a crewed aircraft may come near a vehicle, and whether the shelter height is enough."""

from __future__ import annotations

import math

from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.link import Vector
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.aircraft import ABOVE, SHELTER_SINK, Shelter, TrafficSettings
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.surveillance.picture import AirPicture
from persistcov_ros.surveillance.prediction import approach
from persistcov_ros.surveillance.track import AircraftTrack

LONGEST_STOP = 10.0  # s for which a plan may run on, before the bridge brakes by itself

_REVIEW = 0.5  # s
_MARGIN = 10.0  # s by which it is down before the aircraft can be near
_CLEAR_FOR = 2.0  # s before it climbs again
# While it shelters the tests are stricter by these, so that it does not go up and down by turns.
_LONGER, _WIDER = 8.0, 50.0  # s and m


class ShelterDecision:
    """Reviews the air picture for one vehicle. `stages/sheltering.py` acts on the outcome."""

    def __init__(self, mission: Mission, settings: TrafficSettings, spec: VehicleSpec) -> None:
        self.settings, self.picture = settings, AirPicture(mission)
        self.state, self.since = Shelter.NONE, -math.inf
        self.threat: AircraftTrack | None = None  # the most urgent
        self.must_land = False  # now, if it is at the shelter height
        self._braking = spec.limits.max_speed / spec.limits.max_accel + 1.0
        self._reviewed_at = self._threatened_at = -math.inf

    def review(
        self, position: Vector, ground: float, top: float, planner_silent: bool, now: float
    ) -> None:
        """`top` is the height at which it flies, or would. All are above the origin."""
        if 0.0 <= now - self._reviewed_at < _REVIEW - 0.01:
            return
        self._reviewed_at = now
        shelter, up = ground + self.settings.shelter, position[2]
        longer, wider = (_LONGER, _WIDER) if self.threat else (0.0, 0.0)
        stop = self._braking + LONGEST_STOP * planner_silent
        to_shelter = stop + (top - shelter) / SHELTER_SINK + _MARGIN + longer
        landing = descent_time(self.settings.shelter)
        to_ground = stop + (up - shelter) / SHELTER_SINK + landing
        threats = []
        for track in self.picture.aircraft(now):
            height = self.picture.height(track, now)
            if self.picture.is_on_ground(track, height):
                continue
            near = approach(track, height, position[:2], now, to_shelter + landing, wider)
            if near is None:
                continue
            if near.times[0] < to_ground and near.likely_high.max() < up - ABOVE:
                continue  # it passes below, and a descent now would be into its way
            too_low = (near.likely_low < shelter + ABOVE) & self.settings.land
            due = too_low | ((near.lowest < top + ABOVE) & (near.times <= to_shelter))
            if due.any():
                lands = bool((too_low & (near.times <= landing + _MARGIN)).any())
                threats.append((lands, -float(near.times[due][0]), track))
        self.must_land = False
        if threats:
            self.must_land, _, self.threat = max(threats, key=lambda threat: threat[:2])
            self._threatened_at = now
        elif abs(now - self._threatened_at) > _CLEAR_FOR:
            self.threat = None
