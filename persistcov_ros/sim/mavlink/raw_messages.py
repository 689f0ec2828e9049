"""Messages of PX4's that pymavlink cannot pack: it lacks one, and the last fields of the other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from persistcov_ros.mavlink.wire import Message, mavlink
from persistcov_ros.px4.preflight import stored_lists
from persistcov_ros.px4.telemetry import health_report

_EVENT_CRC_EXTRA = 160


class _Raw(mavlink.MAVLink_message):  # type: ignore[misc]
    """A message whose payload is already packed."""

    def __init__(self, message_id: int, crc_extra: int, payload: bytes) -> None:
        super().__init__(message_id, "RAW")
        self._given = crc_extra, payload

    def pack(self, mav: Any, force_mavlink1: bool = False) -> Message:
        return self._pack(mav, *self._given)


def health_summary(hears_station: bool) -> Message:
    payload = health_report.LAYOUT.pack(
        health_report.SUMMARY, health_report.STATION * hears_station
    )
    return _Raw(health_report.EVENT, _EVENT_CRC_EXTRA, payload)


def mission_current(list_ids: Sequence[int]) -> Message:
    kind = mavlink.MAVLink_mission_current_message
    return _Raw(kind.id, kind.crc_extra, stored_lists.LAYOUT.pack(*list_ids))
