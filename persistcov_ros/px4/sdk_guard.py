"""Stands between MAVSDK and the link. MAVSDK goes on repeating what it has begun, and by then the
vehicle may be armed, returning, or in its pilot's hands."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from persistcov_ros.mavlink.connection import Connection
from persistcov_ros.mavlink.wire import AUTOPILOT, Codec, Framer, Message, mavlink
from persistcov_ros.model.link import Mode
from persistcov_ros.px4.command_gate import CommandGate
from persistcov_ros.px4.preflight.stored_lists import StoredLists
from persistcov_ros.px4.telemetry.decoder import Decoder

_LIST_WRITES = ("MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_CLEAR_ALL")
_SETTING_WRITES = ("PARAM_SET", *_LIST_WRITES)


class SdkGuard:
    """Passes on only those of MAVSDK's messages that are still wanted, and safe in flight."""

    def __init__(
        self,
        connection: Connection,
        decoder: Decoder,
        lists: StoredLists,
        set_in_flight: Callable[[str], bool],
    ) -> None:
        """`set_in_flight` says whether a parameter may be changed on an armed vehicle."""
        self.commands = CommandGate()
        self._connection, self._decoder, self._lists = connection, decoder, lists
        self._set_in_flight = set_in_flight
        self._refused: deque[int] = deque(maxlen=16)
        self._now = -math.inf

    def transmit(self, data: bytes) -> None:
        """On MAVSDK's threads. Its heartbeat is dropped: it would go on after the bridge hung."""
        for frame in Framer().split(data):
            message = self._connection.codec.decode(frame)
            if message is None or frame.id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                continue
            kind = message.get_type()
            if kind in _SETTING_WRITES and not self._may_write(message):
                continue
            if kind in _LIST_WRITES:
                self._lists.note_write(message.mission_type, self._now)
            if kind == "COMMAND_LONG" and not self.commands.allows(message):
                self._refused.append(message.command)
            else:
                self._connection.send(message)

    def review(self, now: float) -> list[bytes]:
        """Call it at every poll. Gives the refusals that make MAVSDK stop repeating a command."""
        self._now, frames = now, []
        self.commands.review(self._decoder.custom_mode, now)
        while self._refused:
            command = self._refused.popleft()
            answer = mavlink.MAVLink_command_ack_message(command, mavlink.MAV_RESULT_DENIED)
            frames.append(Codec(self._connection.system, AUTOPILOT).pack(answer))
        return frames

    def _may_write(self, message: Message) -> bool:
        """A mission that is completed during a Return would be flown from its start."""
        if not self._decoder.armed:
            return True
        if message.get_type() == "PARAM_SET":
            return self._set_in_flight(message.param_id)
        returning = self._decoder.mode is Mode.RETURN
        return message.mission_type == mavlink.MAV_MISSION_TYPE_MISSION and not returning
