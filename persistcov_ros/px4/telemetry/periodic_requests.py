"""What a ground station must keep sending to know its vehicle: heartbeats, pings and requests."""

from __future__ import annotations

import math

from persistcov_ros.mavlink.wire import AUTOPILOT, Message, mavlink
from persistcov_ros.px4.telemetry.decoder import HEARTBEAT, ORIGIN, Decoder
from persistcov_ros.px4.telemetry.stream_rates import StreamRates

_JITTER = 0.02  # s, so that a jittery caller does not miss every other turn
_ADSB_REQUEST, _ADSB_INTERVAL = 30.0, 20_000.0  # s between requests, and the µs asked for
_MODE_POLL = 0.5  # s
_STATE_CHANGES = (
    mavlink.MAV_CMD_DO_SET_MODE,
    mavlink.MAV_CMD_COMPONENT_ARM_DISARM,
    mavlink.MAV_CMD_NAV_LAND,
)


class PeriodicRequests:
    """Says which heartbeats, pings and telemetry requests are due to one vehicle."""

    def __init__(
        self,
        decoder: Decoder,
        radio: bool,
        forwarded: bool,
        traffic: bool = False,
        shared: bool = False,
    ) -> None:
        self._decoder, self._profile = decoder, (radio, forwarded, traffic, shared)
        self.rates = StreamRates(*self._profile)
        self._traffic = traffic
        self._sent_at: dict[object, float] = {}
        self._confirm_until = -math.inf
        self._boots = 0

    def acknowledged(self, command: int, now: float) -> None:
        """HEARTBEAT comes once a second and not on a change, so after a command it is asked for."""
        if command in _STATE_CHANGES:
            self._confirm_until = now + 0.25

    def messages(self, system: int, now: float, as_station: bool) -> list[Message]:
        decoder, out = self._decoder, []
        if self._is_due(1.0, "heartbeat", now):
            # PX4 sends STATUSTEXT only while it hears a ground station, and returns by itself once
            # it hears none. It must do that also when only its own messages are lost.
            kind = mavlink.MAV_TYPE_GCS if as_station else mavlink.MAV_TYPE_GENERIC
            autopilot = mavlink.MAV_AUTOPILOT_INVALID
            out.append(mavlink.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 4, 3))
        if self._is_due(decoder.quality.ping_period(now - decoder.heard_at), "ping", now):
            decoder.quality.ping_sent(now)
            out.append(mavlink.MAVLink_timesync_message(0, round(now * 1e9)))
        if not system or not decoder.latest:
            return out

        periods = {ORIGIN: 3.0 if decoder.origin else 1.0}  # its one announcement may be lost
        if "AUTOPILOT_VERSION" not in decoder.latest:
            periods[mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION] = 1.0
        if decoder.armed and "HOME_POSITION" not in decoder.latest:  # for the level of its pad
            periods[mavlink.MAVLINK_MSG_ID_HOME_POSITION] = 0.5
        if decoder.armed and "CURRENT_MODE" not in decoder.latest:  # most builds of v1.15 lack it
            periods[HEARTBEAT] = _MODE_POLL
        if now < self._confirm_until:
            periods[HEARTBEAT] = 0.2
        for message_id, period in (periods | dict.fromkeys(decoder.unconfirmed, 0.2)).items():
            if self._is_due(period, message_id, now):
                out.append(_command(system, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id))
        if decoder.boots != self._boots:
            self._boots, self.rates = decoder.boots, StreamRates(*self._profile)
        if self._traffic and self._is_due(_ADSB_REQUEST, ("adsb", decoder.boots), now):
            # A link in PX4's Minimal mode has this stream off, and an empty sky looks the same.
            stream = mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE, _ADSB_INTERVAL
            out.append(_command(system, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, *stream))
        if request := self.rates.due(now):
            out.append(_command(system, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, *request))
        return out

    def _is_due(self, period: float, what: object, now: float) -> bool:
        due = not 0.0 <= now - self._sent_at.get(what, -math.inf) < period - _JITTER
        if due:
            self._sent_at[what] = now
        return due


def _command(system: int, command: int, first: float, second: float = 0.0) -> Message:
    return mavlink.MAVLink_command_long_message(
        system, AUTOPILOT, command, 0, first, second, 0, 0, 0, 0, 0
    )
