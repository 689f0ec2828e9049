"""Follows the numbers of a camera's pictures: which reports are new, repeated or missed."""

from __future__ import annotations

import math
from collections import deque

from persistcov_ros.px4.telemetry.boot_clock import BootClock

_CLOCK_WINDOW = 6.0  # s
_REBOOT = 2.0  # s that a camera's clock must go back; less is reordering
_MOST_MISSED = 300  # that are asked for
_TRIES = 3
_SPACING = 0.15  # s between requests, which a radio can carry beside the telemetry
_ANSWER_TIME = 1.0  # s


class ImageLog:
    """Dates each report by the camera's own clock, and lists the numbers to ask for again."""

    def __init__(self) -> None:
        self.newest: int | None = None
        self._newest_boot = math.inf
        self._clock = BootClock(_CLOCK_WINDOW)
        self._recent: deque[tuple[int, float]] = deque(maxlen=2 * _MOST_MISSED)
        self._missed: dict[int, tuple[int, float]] = {}  # by number: tries, and the next one's time
        self._asked_at = -math.inf

    def observe_stamp(self, boot: float, now: float) -> None:
        """A reading of the camera's clock, in seconds since it started; 0 is none."""
        if not boot:
            return
        if boot < self._clock.latest - _REBOOT:
            self._clock = BootClock(_CLOCK_WINDOW)
        self._clock.observe_stamp(boot, now)

    def admit(self, number: int, boot: float, now: float) -> float | None:
        """When the picture was taken, were the link instant. None for a repeat, and for a report
        that is sent again without its own time."""
        if (number, boot) in self._recent and (boot or number == self.newest):
            return None
        self._recent.append((number, boot))
        if self._missed.pop(number, None) and self.newest is not None and number < self.newest:
            dated = 0.0 < boot < self._newest_boot < math.inf
            return self._clock.to_graph_time(boot) if dated else None
        if self.newest is not None and number <= self.newest:  # some cameras count anew each start
            self._missed.clear()
        elif self.newest is not None:
            skipped = range(max(self.newest + 1, number - _MOST_MISSED), number)
            self._missed = dict.fromkeys(skipped, (0, now)) | self._missed
        self.newest, self._newest_boot = number, boot or math.inf
        self.observe_stamp(boot, now)
        return self._clock.to_graph_time(boot) if boot else now

    def expect_next(self, now: float) -> None:
        """The next report is overdue: no later one has shown that it is missed."""
        if self.newest is not None:
            self._missed.setdefault(self.newest + 1, (0, now))

    def to_ask_for(self, now: float) -> int | None:
        if not self._missed or now - self._asked_at < _SPACING:
            return None
        for number, (tries, due_at) in list(self._missed.items()):
            if now >= due_at and tries == _TRIES:
                del self._missed[number]
            elif now >= due_at:
                self._missed[number], self._asked_at = (tries + 1, now + _ANSWER_TIME), now
                return number
        return None
