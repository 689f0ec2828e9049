"""Says when a mission's scripted events are due."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container, Iterable

from persistcov_ros.model.requests import Request
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.model.surroundings.aircraft import Overflight

LINK_FAULTS = (FaultKind.LOSE_LINK, FaultKind.LOSE_UPLINK, FaultKind.LOSE_DOWNLINK)

_JOINED_LATE = 3.0  # s of run time past which a player is joining a resumed run


class ScriptPlayer:
    """Hands out each scripted event once, when the run time reaches it.

    It keeps its own clock between reports of the run time, because the script may kill the System
    Manager, which makes them.
    """

    def __init__(self, events: Iterable[ScriptedEvent]) -> None:
        self._waiting = deque(sorted(events, key=lambda event: event.at))
        self._began: float | None = None  # the monotonic time at which the run began
        self._saw_start = False

    def hear(self, elapsed: float, steady: float) -> None:
        """`elapsed` is the run time, or NaN before the start."""
        if not math.isnan(elapsed):
            self._began = steady - elapsed
            if not self._saw_start and elapsed > _JOINED_LATE:
                self.due(steady)  # those were played before
        self._saw_start = True

    def due(self, steady: float) -> list[Request | Fault | Overflight]:
        due = []
        while self._began is not None and self._waiting:
            if self._waiting[0].at > steady - self._began:
                break
            due.append(self._waiting.popleft().what)
        return due

    def faults(self, steady: float, kinds: Container[FaultKind]) -> list[Fault]:
        """The due faults of these kinds. Other due events are dropped."""
        return [what for what in self.due(steady) if isinstance(what, Fault) and what.kind in kinds]
