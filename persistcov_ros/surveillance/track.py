"""One aircraft's reports, and the velocity, turn and climb that they show."""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import replace

from persistcov_ros.model.surroundings.aircraft import AircraftReport

_HISTORY = 12.0  # s
_BASELINE = 3.0  # s, at least, over which a turn is measured
_SHORTEST = 0.9  # s between two positions that give a velocity
_STRAIGHT = math.radians(0.7)  # a second; courses come in whole degrees
_TIGHTEST = math.radians(20.0)  # a second
_HAS_COURSE = 5.0  # m/s
_LEVEL = 8.0  # m over the history; altitudes come in steps of 25 ft
_AT_REST = 1.5  # m/s


class AircraftTrack:
    """The newest report of one aircraft, with what it lacks filled in from the earlier ones."""

    def __init__(self, report: AircraftReport) -> None:
        self.report, self.first_at = report, report.at
        self.velocity = complex(math.nan, math.nan)
        self.turn_rate = self.climb = 0.0  # rad/s anticlockwise, and m/s
        self.moved_at = -math.inf
        self._history: deque[AircraftReport] = deque()
        self.add(report)

    @property
    def name(self) -> str:
        return self.report.callsign or self.report.address

    @property
    def position(self) -> complex:
        return complex(*self.report.position)

    def add(self, report: AircraftReport) -> None:
        """Several receivers hear the same broadcast, so one that is no newer is passed over."""
        history = self._history
        if history and report.at <= history[-1].at:
            return
        while len(history) > 1 and report.at - history[0].at > _HISTORY:
            history.popleft()
        history.append(report)
        known = next((r for r in reversed(history) if math.isfinite(r.altitude)), report)
        self.report = replace(
            report,
            callsign=report.callsign or self.report.callsign,
            altitude=known.altitude,
            datum=known.datum,
        )
        self.velocity, self.turn_rate, self.climb = self._velocity(), self._turn(), self._climb()
        if abs(self.velocity) > _AT_REST or abs(self.climb) > _AT_REST / 2:
            self.moved_at = report.at

    def _earlier(self, by: float) -> list[AircraftReport]:
        """The newest first."""
        return [old for old in reversed(self._history) if self.report.at - old.at >= by]

    def _velocity(self) -> complex:
        reported = complex(*self.report.velocity)
        earlier = self._earlier(_BASELINE) or self._earlier(_SHORTEST)[::-1]
        if cmath.isfinite(reported) or not earlier:
            return reported
        return (self.position - complex(*earlier[0].position)) / (self.report.at - earlier[0].at)

    def _turn(self) -> float:
        new = complex(*self.report.velocity)
        for earlier in self._earlier(_BASELINE):
            old = complex(*earlier.velocity)
            if abs(old) > _HAS_COURSE and abs(new) > _HAS_COURSE:
                rate = cmath.phase(new / old) / (self.report.at - earlier.at)
                return math.copysign(min(abs(rate), _TIGHTEST), rate) * (abs(rate) > _STRAIGHT)
        return 0.0

    def _climb(self) -> float:
        report = self.report
        if math.isfinite(report.climb):
            return report.climb
        for old in self._earlier(_BASELINE)[::-1]:
            if old.datum is report.datum and math.isfinite(
                change := report.altitude - old.altitude
            ):
                return change / (report.at - old.at) if abs(change) > _LEVEL else 0.0
        return 0.0
