"""Relates an autopilot's time since boot to the graph's clock."""

from __future__ import annotations

import math
from collections import deque

_WINDOW = 1.5  # s: long enough to hold a quick round trip, short enough to follow a drift
_LONGEST_DELAY = 0.3  # s


class BootClock:
    """A stamp was made before it was received, and an answer after its question was sent."""

    def __init__(self) -> None:
        self.latest = math.nan  # s since boot
        self._most: deque[tuple[float, float]] = deque(maxlen=200)  # bounds on graph - boot
        self._least: deque[tuple[float, float]] = deque(maxlen=50)

    def stamped(self, boot: float, now: float) -> None:
        if not boot <= self.latest:
            self.latest = boot
        self._most.append((now, now - boot))
        for bounds in (self._most, self._least):
            while bounds and bounds[0][0] < now - _WINDOW:
                bounds.popleft()

    def answered(self, asked_at: float, boot: float, now: float) -> None:
        self._least.append((now, asked_at - boot))
        self.stamped(boot, now)

    @property
    def delay(self) -> float:
        """Seconds that a message takes one way."""
        if not self._least:
            return 0.0
        gap = min(bound for _, bound in self._most) - max(bound for _, bound in self._least)
        return min(max(gap / 2.0, 0.0), _LONGEST_DELAY)

    def date(self, boot: float) -> float:
        """The graph's time for a stamp that `stamped` has just seen."""
        return boot + min(bound for _, bound in self._most) - self.delay
