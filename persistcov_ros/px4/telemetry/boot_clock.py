"""Relates an autopilot's time since boot to the graph's clock."""

from __future__ import annotations

import math
from collections import deque

_WINDOW = 1.5  # s: long enough to hold a quick round trip, short enough to follow a drift
_LONGEST_DELAY = 0.3  # s


class BootClock:
    """Estimates the offset between the two clocks, and the link's delay, from TIMESYNC pings.

    A stamp was made before it was received, which bounds the offset from above. A ping was
    answered after it was sent, which bounds it from below.
    """

    def __init__(self, window: float = _WINDOW) -> None:
        self._window = window
        self.latest = math.nan  # s since boot
        # Bounds on the offset, graph time - boot time, each with when it was measured.
        self._upper_bounds: deque[tuple[float, float]] = deque(maxlen=200)
        self._lower_bounds: deque[tuple[float, float]] = deque(maxlen=50)

    def observe_stamp(self, boot: float, now: float) -> None:
        if not boot <= self.latest:
            self.latest = boot
        self._upper_bounds.append((now, now - boot))
        for bounds in (self._upper_bounds, self._lower_bounds):
            while bounds and bounds[0][0] < now - self._window:
                bounds.popleft()

    def observe_round_trip(self, asked_at: float, boot: float, now: float) -> None:
        self._lower_bounds.append((now, asked_at - boot))
        self.observe_stamp(boot, now)

    @property
    def delay(self) -> float:
        """Seconds that a message takes one way."""
        if not self._lower_bounds:
            return 0.0
        gap = min(bound for _, bound in self._upper_bounds) - max(
            bound for _, bound in self._lower_bounds
        )
        return min(max(gap / 2.0, 0.0), _LONGEST_DELAY)

    def to_graph_time(self, boot: float) -> float:
        """The graph's time for a stamp that `observe_stamp` has just seen."""
        return boot + min(bound for _, bound in self._upper_bounds) - self.delay
