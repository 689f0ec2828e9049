"""What a bridge knows of its vehicle from telemetry."""

from __future__ import annotations

import math

from persistcov_ros.model.homing.battery import BatteryGauge
from persistcov_ros.model.link import Mode, Telemetry
from persistcov_ros.model.site import Point

_AT_REST = 0.4  # m/s
_ZERO = (0.0, 0.0, 0.0)
_NO_TELEMETRY = Telemetry(
    math.nan, -math.inf, False, _ZERO, _ZERO, False, False, Mode.HOLD, math.nan, 0
)


class TelemetryMonitor:
    """Keeps the latest telemetry, and says whether it is fresh enough to act on."""

    def __init__(self, endurance: float) -> None:
        self.latest = _NO_TELEMETRY
        self.link_up = False  # the link works both ways
        self.has_position = False  # `latest` holds a fresh position from a valid fix
        self.gauge = BatteryGauge(endurance)

    def update(self, telemetry: Telemetry | None, now: float) -> None:
        latest = self.latest = telemetry or _NO_TELEMETRY
        self.link_up = now - latest.heard_at <= latest.silence_limit
        fresh = now - latest.at <= latest.silence_limit
        finite = math.isfinite(sum(latest.position + latest.velocity))
        self.has_position = fresh and latest.has_fix and finite
        if fresh:
            self.gauge.read(latest.battery, latest.armed, now)

    @property
    def position(self) -> Point:
        return self.latest.position[0], self.latest.position[1]

    @property
    def velocity(self) -> Point:
        return self.latest.velocity[0], self.latest.velocity[1]

    @property
    def height(self) -> float:
        return self.latest.position[2]

    @property
    def at_rest(self) -> bool:
        return math.hypot(*self.velocity) < _AT_REST
