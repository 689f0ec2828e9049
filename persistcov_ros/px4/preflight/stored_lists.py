"""Notices when somebody else changes the autopilot's mission, fence or rally points.

A station on another port does so unheard. But each list has an id that changes with it, and PX4
reports the three once a second in MISSION_CURRENT.
"""

from __future__ import annotations

import math
import struct

LAYOUT = struct.Struct("<6x3I")  # the ids, by MAV_MISSION_TYPE; pymavlink lacks these fields

_TAKES_EFFECT = 3.0  # s within which a write shows in the report


class StoredLists:
    """Compares the ids of each report with the last, but for lists that the bridge has written."""

    def __init__(self) -> None:
        self._ids: tuple[int, ...] = ()
        self._reported_at = -math.inf
        self._written_at: dict[int, float] = {}

    def note_write(self, kind: int, now: float) -> None:
        self._written_at[kind] = now

    def changed_by_another(self, payload: bytes, now: float) -> bool:
        before, since = self._ids, self._reported_at - _TAKES_EFFECT
        self._ids = LAYOUT.unpack_from(payload.ljust(LAYOUT.size, b"\0"))  # MAVLink trims zeros
        self._reported_at = now
        return any(
            old != self._ids[kind] and self._written_at.get(kind, -math.inf) < since
            for kind, old in enumerate(before)
        )
