"""The wind and the airframe's drag, from how far the vehicle leans.

Thrust less acceleration is drag * velocity - wind force. The wind changes slowly, so the drag shows
in how that sum changes when the velocity does, and the rest is wind. Horizontal vectors are complex
numbers, east + j north.
"""

from __future__ import annotations

import cmath
import math

from persistcov_ros.model.link import Telemetry

GRAVITY = 9.81  # m/s²
_MOST_TILT = math.pi / 4  # PX4's default limit; beyond it few airframes have the thrust
_CONTROL_MARGIN = 1.0  # m/s² of the horizontal thrust kept for corrections
_SAMPLE = 1.0  # s over which the readings are averaged
_MEMORY = 45  # samples
_MIN_SAMPLES = 4
_FIRST_DRAG = 0.3  # 1/s, until the vehicle has moved
_MANOEUVRE = 0.7  # m/s of change between samples; less may be a gust's doing
_DRAG_KNOWN, _DRAG_MEMORY = 40.0, 1000.0  # m²/s², as sums of the squares of such changes
_OVERPOWERED = 10  # samples in a row with more wind than thrust, or all since the take-off
_PLAUSIBLE_DRAG = -0.5, 2.0  # 1/s, from one change
_MIN_DRAG = 0.05  # 1/s
_GUST_FACTOR = 2.0  # the most that a gust is of the mean wind


class WindEstimator:
    """Tells how fast the vehicle can fly into the wind, and what that costs its battery."""

    peak_speed: float  # m/s of wind in a gust of two standard deviations; 0 until the drag is known
    top_speed: float  # m/s over the ground that the vehicle can hold straight into such a gust

    def __init__(self) -> None:
        self.drag = _FIRST_DRAG
        self._max_thrust = GRAVITY  # m/s², horizontal
        self._drag_evidence = 1.0  # the sum of those squares, with a little for the first guess
        self.restart()

    def restart(self) -> None:
        """Forget the wind, as after a landing. The drag is the airframe's, and stays."""
        self._first: Telemetry | None = None  # of the sample being gathered
        self._read_at, self._impulse = math.nan, 0j
        self._samples = self._overpowered_samples = 0
        self._previous: tuple[complex, complex] | None = None  # velocity and force
        self._mean_velocity = self._mean_force = 0j
        self._velocity_variance = self._force_variance = self._covariance = 0.0
        self._update_speeds()

    def update(self, telemetry: Telemetry) -> None:
        """Call it with fresh telemetry, while the vehicle is clear of the ground."""
        thrust, dt = complex(*telemetry.thrust), telemetry.at - self._read_at
        first, self._read_at = self._first, telemetry.at
        if cmath.isnan(thrust):
            self._first = None
        elif first is None or not 0.0 <= dt < _SAMPLE or telemetry.resets != first.resets:
            self._first, self._impulse = telemetry, 0j
        else:
            self._impulse += thrust * dt
            if (span := telemetry.at - first.at) >= _SAMPLE:
                moved = complex(*telemetry.position[:2]) - complex(*first.position[:2])
                gained = complex(*telemetry.velocity[:2]) - complex(*first.velocity[:2])
                self._max_thrust = GRAVITY * math.tan(min(telemetry.max_tilt, _MOST_TILT))
                self._add(moved / span, (self._impulse - gained) / span)
                self._first, self._impulse = telemetry, 0j

    @property
    def force(self) -> complex:
        """Metres a second squared with which the mean wind pushes the vehicle."""
        if self._samples < _MIN_SAMPLES:
            return 0j
        return self.drag * self._mean_velocity - self._mean_force

    @property
    def peak_force(self) -> float:
        """The same in a gust of two standard deviations."""
        if self._samples < _MIN_SAMPLES:
            return 0.0
        explained = self.drag * (2 * self._covariance - self.drag * self._velocity_variance)
        return abs(self.force) + 2 * math.sqrt(max(self._force_variance - explained, 0.0) / 2)

    @property
    def overpowers(self) -> bool:
        """Whether the vehicle is being blown away at full tilt."""
        return self._overpowered_samples >= min(_OVERPOWERED, max(self._samples, _MIN_SAMPLES))

    def power_ratio(self, velocity: complex) -> float:
        """Power at `velocity` in this wind, over that in still air; never under 1."""
        still = GRAVITY**2 + abs(self.drag * velocity) ** 2
        windy = GRAVITY**2 + abs(self.drag * velocity - self.force) ** 2
        return float(max(windy / still, 1.0) ** 0.75)  # a rotor's power goes with thrust to the 1.5

    def _add(self, velocity: complex, force: complex) -> None:
        self._learn_drag(velocity, force)
        self._samples += 1
        overpowered = abs(self.drag * velocity - force) > self._max_thrust - _CONTROL_MARGIN / 2
        self._overpowered_samples = self._overpowered_samples + 1 if overpowered else 0
        weight = 1.0 / min(self._samples, _MEMORY)
        dv, df = velocity - self._mean_velocity, force - self._mean_force
        self._mean_velocity += weight * dv
        self._mean_force += weight * df
        kept = 1.0 - weight
        self._velocity_variance = kept * (self._velocity_variance + weight * abs(dv) ** 2)
        self._force_variance = kept * (self._force_variance + weight * abs(df) ** 2)
        self._covariance = kept * (self._covariance + weight * (dv.conjugate() * df).real)
        self._update_speeds()

    def _update_speeds(self) -> None:
        peak = self.peak_force
        known = self._drag_evidence > _DRAG_KNOWN and self.drag > 2 * _MIN_DRAG
        # With little drag, the noise of manoeuvres would pass for a gale.
        self.peak_speed = min(peak, _GUST_FACTOR * abs(self.force)) / self.drag if known else 0.0
        self.top_speed = (self._max_thrust - _CONTROL_MARGIN - peak) / self.drag

    def _learn_drag(self, velocity: complex, force: complex) -> None:
        previous, self._previous = self._previous, (velocity, force)
        if previous and abs(change := velocity - previous[0]) > _MANOEUVRE:
            slope = ((force - previous[1]) / change).real
            at_full_tilt = max(abs(force), abs(previous[1])) > self._max_thrust - _CONTROL_MARGIN
            if at_full_tilt or not _PLAUSIBLE_DRAG[0] < slope < _PLAUSIBLE_DRAG[1]:
                return  # a gust threw it
            self._drag_evidence = min(self._drag_evidence + abs(change) ** 2, _DRAG_MEMORY)
            self.drag += (slope - self.drag) * abs(change) ** 2 / self._drag_evidence
            self.drag = max(self.drag, _MIN_DRAG)
