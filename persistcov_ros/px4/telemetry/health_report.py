"""The summary of PX4's health report. It travels as an EVENT, which pymavlink does not know."""

from __future__ import annotations

import struct

EVENT = 410  # the message id
SUMMARY = 1 << 24 | 1914663  # the event id: the autopilot's `commander_health_summary`
STATION = 1 << 12  # `communication_links`, present while a ground station is heard

# The event id; its time, sequence, destination and log levels; a chunk index; what is present.
LAYOUT = struct.Struct("<I9xxI")


def components_present(payload: bytes) -> int | None:
    """A bit for each; None for any other event."""
    event, present = LAYOUT.unpack_from(payload.ljust(LAYOUT.size, b"\0"))  # MAVLink trims zeros
    return int(present) if event == SUMMARY else None
