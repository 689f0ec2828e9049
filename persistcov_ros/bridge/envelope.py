"""How fast, and how exactly, the vehicle can fly now. The planner plans within that.

Both move in coarse steps, at once towards safety and slowly back, since each change makes the
planner check and plan anew.
"""

from __future__ import annotations

import math
from dataclasses import replace

from persistcov_ros.bridge.position_jumps import JumpFilter
from persistcov_ros.bridge.wind import WindEstimator
from persistcov_ros.model.link import Telemetry
from persistcov_ros.model.messages import HomeReason
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.vehicle import Limits, VehicleSpec

_SPEED_STEP = 0.8  # each step down leaves this share of the speed
_SLOWEST = 2.0  # m/s; a vehicle that cannot make this against the wind goes home
_WIND_EXCESS = 1.2  # times `max_wind`, as measured in flight, at which it goes home too
_SPEEDS_UP_AFTER = 60.0  # s for which the next step up must have been possible
_OFF_PLAN_COUNT, _OFF_PLAN_WINDOW = 3, 120.0  # so many times in so many seconds cost a step
_TRACKING_STEPS = 3  # after which it goes home instead
_FORGIVEN_AFTER = 600.0  # s on its plans that give a step back
_ERROR_ALLOWED = 0.75  # of the tolerance: the position error that needs no wider margin
_ERROR_TOO_GREAT = 2.0  # times the tolerance
_ERROR_LASTS = 3.0  # s before such an error sends the vehicle home
_NARROWS_AFTER = 10.0  # s


class FlightEnvelope:
    """The vehicle's present speed limit and tolerance, and whether they leave it fit to fly on."""

    def __init__(self, spec: VehicleSpec) -> None:
        self.fleet_speed = spec.limits.max_speed  # m/s, of the fastest vehicle in the roster
        self.wind = WindEstimator()
        self.jumps = JumpFilter(spec.home)
        self.max_speed, self.tolerance = spec.limits.max_speed, spec.tolerance
        self.position_doubt = 0.0  # m by which it may be further from its reported position
        self.too_windy_at = -math.inf
        self.unfit = HomeReason.NONE
        self.tracking_steps = 0
        self._spec = spec
        self._off_plan_at: list[float] = []
        self._slowed_at = self._speed_needed_at = self._margin_needed_at = -math.inf
        self._position_good_at = math.inf

    @property
    def position_sure(self) -> bool:
        return self.position_doubt <= self._spec.tolerance

    @property
    def limits(self) -> Limits:
        return replace(self._spec.limits, max_speed=self.max_speed)

    def update(self, telemetry: Telemetry, clear_of_ground: bool, now: float) -> None:
        """Call it at every step that has a fresh position."""
        if clear_of_ground:
            self.wind.update(telemetry)
        elif not telemetry.armed:
            self.wind.restart()
            self.unfit = HomeReason.NONE
        self._update_speed(telemetry.max_speed, now)
        self._update_tolerance(telemetry.position_error, now)
        # The loss of a slow link is noticed later, and until then its neighbours fly on.
        if later := telemetry.silence_limit - SILENCE:
            self.tolerance += round(later * self.fleet_speed, 1)

    def note_off_plan(self, now: float) -> None:
        self._off_plan_at = [t for t in self._off_plan_at if now - t < _OFF_PLAN_WINDOW] + [now]
        if len(self._off_plan_at) < _OFF_PLAN_COUNT:
            return
        self._off_plan_at, self._slowed_at = [], now
        if self.tracking_steps < _TRACKING_STEPS:
            self.tracking_steps += 1
        else:
            self.unfit = self.unfit or HomeReason.TRACKING

    def _update_speed(self, tuning_allows: float, now: float) -> None:
        spec, into_wind = self._spec, self.wind.top_speed
        slowest = min(_SLOWEST, spec.limits.max_speed)
        if into_wind < slowest or self.wind.peak_speed > _WIND_EXCESS * spec.max_wind:
            self.too_windy_at, self.unfit = now, self.unfit or HomeReason.WIND
        if (
            self.tracking_steps
            and now - max([self._slowed_at, *self._off_plan_at]) > _FORGIVEN_AFTER
        ):
            self.tracking_steps, self._slowed_at = self.tracking_steps - 1, now
        speed = spec.limits.max_speed
        if self.tracking_steps or speed > into_wind:
            speed *= _SPEED_STEP**self.tracking_steps
            while speed > max(into_wind, slowest):
                speed *= _SPEED_STEP
            speed = max(round(speed, 2), slowest) if speed < spec.limits.max_speed else speed
        speed = min(speed, tuning_allows)
        if speed <= self.max_speed or now - self._speed_needed_at > _SPEEDS_UP_AFTER:
            self.max_speed, self._speed_needed_at = speed, now

    def _update_tolerance(self, stated_error: float, now: float) -> None:
        usual = self._spec.tolerance
        excess = stated_error - _ERROR_ALLOWED * usual
        jumped = self.jumps.doubt
        # The stated error is one standard deviation.
        doubt = float(math.ceil(jumped + (2.0 * excess if excess > 0.0 else 0.0)))
        if doubt >= self.position_doubt or now - self._margin_needed_at > _NARROWS_AFTER:
            self.position_doubt, self._margin_needed_at = doubt, now
        self.tolerance = usual + self.position_doubt
        self._position_good_at = min(self._position_good_at, now)
        jumped_far = jumped > usual or self.jumps.height_in_doubt
        if not (stated_error > _ERROR_TOO_GREAT * usual or jumped_far):
            self._position_good_at = now
        elif now - self._position_good_at > _ERROR_LASTS:
            self.unfit = self.unfit or HomeReason.POSITION
