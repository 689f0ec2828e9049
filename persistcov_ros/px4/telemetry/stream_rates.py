"""Thins an autopilot's telemetry to what the bridge needs, by counting what arrives.

Acknowledgements do not say which request they answer, and a reboot forgets them all. So whatever
comes at the wrong rate is asked for again, less and less often if asking does not help.

Only the autopilot's own flight data is ever turned off. What serves other equipment, such as
ADS-B, Remote ID, a gimbal or a camera, keeps its rate. Anything else is at most slowed, on a radio.
"""

from __future__ import annotations

import math
from collections import Counter

from persistcov_ros.mavlink.wire import mavlink

_WINDOW = 2.0  # s over which messages are counted
_SPACING = 0.04  # s between requests
_LONGEST_WAIT = 64.0  # s
_MISSED = 3  # messages in a row, after which a slow stream is taken to be off


def _ids(**rates: float) -> dict[int, float]:
    return {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): rate for name, rate in rates.items()}


_NETWORK = _ids(
    LOCAL_POSITION_NED=10,
    ATTITUDE=10,
    EXTENDED_SYS_STATE=2,
    SYS_STATUS=1,
    ESTIMATOR_STATUS=1,
    GPS_RAW_INT=0.5,
    HOME_POSITION=0.5,
    ODOMETRY=1,  # for its count of resets
)
_RADIO = _NETWORK | _ids(LOCAL_POSITION_NED=5, ATTITUDE=4, ODOMETRY=0.2)
_ON_CHANGE = _ids(CURRENT_MODE=5, GPS_GLOBAL_ORIGIN=5)  # at most so often
_FOR_OTHERS = _ids(GLOBAL_POSITION_INT=2, VFR_HUD=1, BATTERY_STATUS=0.5)
_BAROMETER = _ids(SCALED_PRESSURE=0.5)  # to turn aircraft's pressure altitudes into heights
_RADIO_CAP = 1.0  # Hz

# Names, or their beginnings.
_FLIGHT_DATA = (
    *("ACTUATOR_", "ALTITUDE", "ATTITUDE_", "BATTERY_STATUS", "ESC_", "GLOBAL_POSITION_INT"),
    *("GPS2_RAW", "GPS_STATUS", "HIGHRES_IMU", "LINK_NODE_STATUS"),
    *("NAV_CONTROLLER_OUTPUT", "OPTICAL_FLOW", "PING"),
    *("POSITION_TARGET_", "SCALED_", "SERVO_OUTPUT_RAW", "TIMESYNC", "TIME_ESTIMATE_TO_TARGET"),
    *("VFR_HUD", "VIBRATION", "WIND_COV"),
)
# A PX4 that hears these from another vehicle takes them for its own sensors', or complains.
_SENSOR_INPUTS = ("ODOMETRY", "DISTANCE_SENSOR", "OBSTACLE_DISTANCE", "LANDING_TARGET")
_NEVER_SLOWED = (
    *("ADSB_", "COLLISION", "UAVIONIX_", "UTM_", "OPEN_DRONE_ID_", "CAMERA_", "GIMBAL_", "TUNNEL"),
    *("AUTOPILOT_", "GPS_RTCM_DATA", "HEARTBEAT", "STATUSTEXT", "COMMAND_", "PARAM_", "MISSION_"),
    *("FILE_", "LOG", "SERIAL_CONTROL"),
)
_EVENTS = (410, 411, 412, 413)  # PX4's events interface, which pymavlink does not name


class StreamRates:
    """Counts the messages that arrive, and says which stream's rate to request next."""

    def __init__(
        self, radio: bool, forwarded: bool, barometer: bool = False, shared: bool = False
    ) -> None:
        self._radio, self._off = radio, _FLIGHT_DATA + _SENSOR_INPUTS * shared
        self._wanted = (_RADIO if radio else _NETWORK) | (
            _FOR_OTHERS if forwarded or not radio else {}
        )
        self._wanted |= _BAROMETER if barometer else {}
        if shared:
            del self._wanted[mavlink.MAVLINK_MSG_ID_ODOMETRY]
        self._counts: Counter[int] = Counter()
        self._due_unheard = dict.fromkeys(self._wanted, 0.0)  # messages, since the last that came
        self._counting_since = self._asked_at = -math.inf
        self._queue: list[int] = []
        self._retry: dict[int, tuple[float, float]] = {}  # by id: when, and the wait after that

    def count(self, message_id: int) -> None:
        self._counts[message_id] += 1
        self._due_unheard[message_id] = 0.0

    def due(self, now: float) -> tuple[int, float] | None:
        """A message id, and the interval in microseconds to ask for; -1 stops it."""
        if not self._queue and now - self._counting_since >= _WINDOW:
            self._queue_corrections(now)
        if not self._queue or now - self._asked_at < _SPACING:
            return None
        message_id = self._queue.pop(0)
        self._asked_at = self._counting_since = now
        self._counts.clear()
        rate = self._wanted.get(message_id) or _ON_CHANGE.get(message_id) or self._cap(message_id)
        return message_id, 1e6 / rate if rate else -1.0

    def _queue_corrections(self, now: float) -> None:
        counts, span = self._counts, now - self._counting_since
        too_fast = [
            message_id
            for message_id, count in counts.most_common()
            if message_id not in self._wanted
            and count > (1.3 * cap * span + 1 if (cap := self._cap(message_id)) else 0)
        ]
        for message_id, rate in self._wanted.items():
            self._due_unheard[message_id] += 0.0 if counts[message_id] else rate * span
        off_rate = [
            message_id
            for message_id, rate in self._wanted.items()
            if not 0.6 * rate * span - 1 <= counts[message_id] <= 1.3 * rate * span + 1
            or self._due_unheard[message_id] >= _MISSED
        ]
        for message_id in dict.fromkeys([*off_rate, *too_fast, *_ON_CHANGE]):
            when, wait = self._retry.get(message_id, (now, _WINDOW))
            if when <= now:
                self._queue.append(message_id)
                self._retry[message_id] = now + wait, min(2 * wait, _LONGEST_WAIT)
        self._counting_since = now
        counts.clear()

    def _cap(self, message_id: int) -> float:
        """The most messages a second of a stream that the bridge does not need."""
        kind = mavlink.mavlink_map.get(message_id)
        name = kind.msgname if kind else ""
        if name.startswith(self._off):
            return 0.0
        free = not self._radio or message_id in _EVENTS or name.startswith(_NEVER_SLOWED)
        return math.inf if free else _RADIO_CAP
