"""How long a link may be silent before it counts as lost, from its round trip and its losses.

A link is known to work when a ping is answered. On a slow or lossy one, `SILENCE` would often pass
between two answers with nothing wrong. So the limit grows, and the bridge widens its margin by
the distance that the other vehicles fly in the extra time.
"""

from __future__ import annotations

import math
from collections import deque

from persistcov_ros.model.safety import SILENCE

LONGEST_ROUND_TRIP = 0.8  # s; a slower link fails the pre-flight

_PING, _FAST_PING = 0.2, 0.1  # s between pings; the second while an answer is overdue
_OVERDUE = 0.25  # s beyond the round trip
_JITTER = 0.05  # s
_LONGEST_WAIT = 1.0  # s beyond the round trip: after that PX4 itself has left offboard mode
_LONGEST_FADE = 1.5  # s without an answer; a longer gap is an outage, and not counted as loss
_FALSE_LOSS = 1e-7  # the accepted chance for each ping: once in 500 hours
_FEWEST_PINGS = 3
_ROUND_TRIPS_KEPT, _ANSWERS_KEPT = 100, 1500  # 20 s and 5 minutes
_REVIEW_PERIOD = 1.0  # s
_NARROWS_AFTER = 30.0  # s for which a shorter limit must have been enough


class LinkQuality:
    """Measures a link by its pings, and sets their period and the link's silence limit."""

    def __init__(self) -> None:
        self.silence_limit = SILENCE
        self.round_trip = 0.0  # s, within which nine answers of ten come
        self._unanswered: deque[float] = deque(maxlen=50)  # when each ping was sent
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self._lost: deque[int] = deque(maxlen=_ANSWERS_KEPT)  # pings, before each answer
        self._answered_at = self._reviewed_at = self._needed_at = -math.inf

    def ping_period(self, silence: float) -> float:
        """`silence` is the seconds since the last answered ping was sent."""
        overdue = self.round_trip + _OVERDUE < silence < self.silence_limit
        return _FAST_PING if overdue else _PING

    def ping_sent(self, now: float) -> None:
        self._unanswered.append(now)

    def ping_answered(self, asked_at: float, now: float) -> None:
        """Answers must be given in the order of their pings."""
        if asked_at - self._answered_at < _LONGEST_FADE:
            # A shared radio's router drops a ping that closely follows another bridge's.
            first, last = self._answered_at + 0.95 * _FAST_PING, asked_at - 1e-3
            self._lost.append(sum(first < sent < last for sent in self._unanswered))
        while self._unanswered and self._unanswered[0] <= asked_at:
            self._unanswered.popleft()
        self._answered_at = asked_at
        self._round_trips.append(now - asked_at)
        if now - self._reviewed_at >= _REVIEW_PERIOD:
            self._review(now)

    def _review(self, now: float) -> None:
        self._reviewed_at = now
        self.round_trip = sorted(self._round_trips)[int(0.9 * (len(self._round_trips) - 1))]
        wait = 0.0
        for _ in range(self._pings_needed()):
            wait += _FAST_PING if wait > self.round_trip + _OVERDUE - 1e-3 else _PING
        needed = min(self.round_trip, LONGEST_ROUND_TRIP) + min(wait, _LONGEST_WAIT) + _JITTER
        limit = max(math.ceil(10 * needed - 0.01) / 10, SILENCE)
        if limit >= self.silence_limit or now - self._needed_at > _NARROWS_AFTER:
            self.silence_limit, self._needed_at = limit, now

    def _pings_needed(self) -> int:
        """So many in a row are hardly ever all lost by chance."""
        if not (lost := sum(self._lost)):
            return _FEWEST_PINGS
        # Two standard deviations above the count, since a short record can flatter a link.
        share = min((lost + 2 * math.sqrt(lost)) / (lost + len(self._lost)), 0.5)
        return max(math.ceil(math.log(_FALSE_LOSS) / math.log(share)), _FEWEST_PINGS)
