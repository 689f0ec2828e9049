"""How long a battery will last, from its reported charge and the drain measured in flight."""

from __future__ import annotations

import math
from collections import deque

from persistcov_ros.model.vehicle import VehicleSpec

RESERVE = 0.2  # of a full battery, left on landing
BORROWABLE = 0.05  # of a full battery: the part of the reserve that an order may use
CRITICAL_CHARGE = 0.07  # at which PX4 returns by itself
_VOLTAGE_SAG = 40.0  # s after take-off in which the charge falls with the voltage, not with use
_SAMPLE = 10.0  # s
_WINDOW = 13  # samples: two minutes, since autopilots report whole percents
_MIN_SPAN = 30.0  # s
_AMPLE = 300.0  # s; with more left than this, a drain that is only guessed is not acted on
_USUAL_ENDURANCE = 900.0  # s, until the drain has been measured, where the mission gives none


class BatteryGauge:
    """Estimates the flight time that is left, from the reported charge and `endurance`."""

    def __init__(self, endurance: float) -> None:
        self.charge = math.nan  # as last reported
        self.launched_at = math.nan  # NaN on the ground
        self.measured = math.nan  # share of a full charge per second; kept between sorties
        self._endurance = endurance
        self._read_at = math.nan
        self._samples: deque[tuple[float, float]] = deque(maxlen=_WINDOW)

    @property
    def drain(self) -> float:
        if math.isfinite(self._endurance):
            return max(1.0 / self._endurance, self.measured)  # `max` passes over a NaN
        return 1.0 / _USUAL_ENDURANCE if self.is_guessing else self.measured

    @property
    def is_guessing(self) -> bool:
        return math.isnan(self.measured) and math.isinf(self._endurance)

    def read(self, charge: float, aloft: bool, now: float) -> None:
        self.charge, self._read_at = charge, now
        samples = self._samples
        if not aloft:
            self.launched_at = math.nan
            samples.clear()
        elif math.isnan(self.launched_at):
            self.launched_at = now
        elif now >= (samples[-1][0] + _SAMPLE if samples else self.launched_at + _VOLTAGE_SAG):
            samples.append((now, charge))
            since, then = samples[0]
            if now - since >= _MIN_SPAN and not math.isnan(then - charge):
                self.measured = max(then - charge, 0.0) / (now - since)

    @property
    def borrowable_time(self) -> float:
        return BORROWABLE / self.drain if self.drain else math.inf

    def usable_time(self, level: float, now: float) -> float:
        """As `time_until`, but unlimited while that is long and rests on a guess."""
        left = self.time_until(level, now)
        return math.inf if self.is_guessing and left > _AMPLE else left

    def time_until(self, level: float, now: float) -> float:
        """Seconds of flight until only `level` is left, of the charge or of the endurance."""
        aloft = not math.isnan(self.launched_at)
        left = (1.0 - level) * self._endurance - (now - self.launched_at if aloft else 0.0)
        if math.isnan(self.charge):
            return left
        drain, spare = self.drain, self.charge - level
        lasts = spare / drain if drain else math.copysign(math.inf, spare)
        return min(left, lasts - (now - self._read_at if aloft else 0.0))


def takes_turns(spec: VehicleSpec) -> bool:
    return math.isfinite(spec.endurance + spec.turnaround)
