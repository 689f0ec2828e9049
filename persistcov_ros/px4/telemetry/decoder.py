"""Decodes one autopilot's telemetry into its state, in its own frame. No sockets, no clock."""

from __future__ import annotations

import cmath
import math
import statistics
from collections import deque
from typing import NamedTuple

from persistcov_ros.mavlink.wire import Message, mavlink
from persistcov_ros.model.link import Mode
from persistcov_ros.model.surroundings.aircraft import pressure_altitude
from persistcov_ros.px4.frames import LocalOrigin, Ned
from persistcov_ros.px4.modes import FlightMode, mode_of
from persistcov_ros.px4.telemetry.boot_clock import BootClock
from persistcov_ros.px4.telemetry.link_quality import LinkQuality

ORIGIN = mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
LANDED_STATE = mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE
_POSITION = mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED

_JUMP = 1.0  # m that no velocity accounts for
_ORIGIN_WAIT = 0.5  # s for which positions are held back after a jump
_REBOOT = 2.0  # s that the boot time must go back; less is reordering
_NOTICE_LIFE = 10.0  # s
_STALE_FIX = 15  # pings answered with no new position, after which there is no fix
_ATTITUDE_LIFE = 1.0  # s
_PRESSURE_LIFE = 2.5  # s
_POSITION_GAPS = 10  # kept, so that a few losses do not pass for a slow stream
_SAME_INSTANT = 0.05  # s; two messages of one instant are stamped a little apart
_ALIGNS_YAW = 8.0  # s after take-off within which PX4 resets its heading, which counts too
_GRAVITY = 9.81  # m/s²
_OVERHEARD = "ODOMETRY: estimator_type 8"  # its complaint on hearing another autopilot's
_CHUNK = 50  # characters in a STATUSTEXT


class Fix(NamedTuple):
    """A position and velocity in the vehicle's own frame, with their time."""

    at: float  # on the graph's clock
    position: Ned
    velocity: Ned
    origin: LocalOrigin  # the one that `position` is from


class Decoder:
    """The latest known state of one autopilot, updated by each message from it."""

    def __init__(self) -> None:
        self.heard_at = -math.inf
        self.quality = LinkQuality()
        self.resets = self.missed_resets = self.boots = 0
        self.custom_mode = 0
        self.armed = self.in_air = self.failsafe = self.killed = False
        self.battery = math.nan
        self._notice, self._notice_at, self._text = "", -math.inf, (0, "")
        self._reset()

    def _reset(self) -> None:
        """Clear the state that a reboot of the autopilot makes invalid."""
        self.clock = BootClock()
        self.latest: dict[str, Message] = {}  # by type
        self._received_at: dict[str, float] = {}
        self.origin: LocalOrigin | None = None
        self.fix: Fix | None = None
        self.unconfirmed = {HEARTBEAT, LANDED_STATE}  # ids needed before the link counts as up
        self._answered_at = self._origin_doubted_at = -math.inf
        self._answers_since_fix = 0
        self._pending_fix: Fix | None = None  # waits for its origin to be confirmed
        self._last_sample: tuple[float, Ned, Ned] | None = None
        self._in_air_since = math.inf
        self._gap_ended = -math.inf  # s since boot, when positions last came back
        self._position_gaps: deque[float] = deque(maxlen=_POSITION_GAPS)

    @property
    def mode(self) -> Mode:
        """PX4 stays in its mode when the kill switch stops its motors."""
        return Mode.KILLED if self.killed else mode_of(self.custom_mode)

    @property
    def position_period(self) -> float:
        """Seconds between the positions that it sends; 0 until that is known."""
        return statistics.median(self._position_gaps) if self._position_gaps else 0.0

    @property
    def has_fix(self) -> bool:
        """Positions flow before there is an origin, and after the estimate has gone bad."""
        estimator = self.latest.get("ESTIMATOR_STATUS")
        valid = estimator is not None and estimator.flags & mavlink.ESTIMATOR_POS_HORIZ_ABS
        fresh = self.fix is not None and self._answers_since_fix < _STALE_FIX
        return bool(valid or self._flies_on_through_a_fault) and fresh and not self._lands_blind

    @property
    def _gps_is_lost(self) -> bool:
        gps = self.latest.get("GPS_RAW_INT")
        return gps is not None and gps.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX

    @property
    def _lands_blind(self) -> bool:
        """PX4 reports a blind descent as Land, up to a second before its estimator says why."""
        return self._gps_is_lost and self.custom_mode == FlightMode.LAND

    @property
    def _flies_on_through_a_fault(self) -> bool:
        """v1.15 clears the flags of its position and its height for any fault of its estimator,
        such as a clipping accelerometer. It has its position until a fail-safe lands it."""
        estimator = self.latest.get("ESTIMATOR_STATUS")
        if self.version != (1, 15) or not (estimator and self.armed) or self._gps_is_lost:
            return False
        gave_up = self.failsafe and self.mode in (Mode.LAND, Mode.PILOT)
        return not (estimator.flags & mavlink.ESTIMATOR_POS_VERT_ABS or gave_up)

    @property
    def version(self) -> tuple[int, int] | None:
        message = self.latest.get("AUTOPILOT_VERSION")
        return message and (message.flight_sw_version >> 24, message.flight_sw_version >> 16 & 0xFF)

    @property
    def position_error(self) -> float:
        """Metres: one standard deviation of the horizontal position, by PX4's own estimate."""
        estimator = self.latest.get("ESTIMATOR_STATUS")
        return float(estimator.pos_horiz_accuracy) if estimator else math.nan

    @property
    def geoid_height(self) -> float:
        """Metres from the WGS84 ellipsoid up to mean sea level; NaN if the GPS does not say."""
        gps = self.latest.get("GPS_RAW_INT")
        if gps is None or gps.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX or not gps.alt_ellipsoid:
            return math.nan
        return float(gps.alt_ellipsoid - gps.alt) / 1e3

    def pressure_altitude(self, now: float) -> float:
        """Metres, by its barometer; NaN if that is not heard."""
        m = self.recent("SCALED_PRESSURE", _PRESSURE_LIFE, now)
        return pressure_altitude(m.press_abs) if m and 200.0 < m.press_abs < 1200.0 else math.nan

    def thrust(self, now: float) -> Ned:
        """The horizontal thrust in m/s² that its tilt gives in level flight; NaN if unknown."""
        m = self.recent("ATTITUDE", _ATTITUDE_LIFE, now)
        if m is None or not (abs(m.roll) < 1.4 and abs(m.pitch) < 1.4 and math.isfinite(m.yaw)):
            return math.nan, math.nan, 0.0
        ahead, right = -math.tan(m.pitch), math.tan(m.roll) / math.cos(m.pitch)
        level = cmath.rect(_GRAVITY, m.yaw) * complex(ahead, right)
        return level.real, level.imag, 0.0

    def recent(self, kind: str, within: float, now: float) -> Message | None:
        """The latest message of a type, if it came in the last `within` seconds."""
        return self.latest[kind] if now - self._received_at.get(kind, -math.inf) < within else None

    def is_in_touch(self, now: float) -> bool:
        """Whether the link works both ways."""
        return now - self.heard_at <= self.quality.silence_limit

    def notice(self, now: float) -> str:
        return self._notice if now - self._notice_at < _NOTICE_LIFE else ""

    def receive(self, message: Message, now: float) -> None:
        kind = message.get_type()
        match kind:
            case "HEARTBEAT":  # PX4 acknowledges modes that it refuses, so the mode is read here
                self.custom_mode = message.custom_mode
                self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                self.failsafe = message.system_status == mavlink.MAV_STATE_CRITICAL
                self.killed = message.system_status == mavlink.MAV_STATE_FLIGHT_TERMINATION
            case "CURRENT_MODE":  # up to a second before the heartbeat
                self.custom_mode = message.custom_mode
                unasked = message.intended_custom_mode not in (0, message.custom_mode)
                self.failsafe |= self.armed and unasked
            case "EXTENDED_SYS_STATE":
                landed = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
                self.in_air = not landed and (self.armed or bool(message.landed_state))
                self._in_air_since = min(self._in_air_since, now) if self.in_air else math.inf
            case "SYS_STATUS":
                percent = message.battery_remaining
                self.battery = percent / 100.0 if percent >= 0 else math.nan
            case "GPS_GLOBAL_ORIGIN":
                self._on_origin(message)
            case "LOCAL_POSITION_NED":
                self._on_position(message, now)
            case "ODOMETRY":
                self._on_odometry(message)
            case "TIMESYNC" if message.tc1 > 0:
                self._on_ping_answer(message.ts1 / 1e9, message.tc1 / 1e9, now)
            case "STATUSTEXT":
                self._on_text(message, now)
        self.latest[kind], self._received_at[kind] = message, now
        self.unconfirmed.discard(message.get_msgId())
        if not self.unconfirmed:
            self.heard_at = max(self.heard_at, self._answered_at)

    def _on_ping_answer(self, asked_at: float, boot: float, now: float) -> None:
        if not -0.2 < now - asked_at < 10.0 or asked_at <= self._answered_at:
            return  # the answer to another station's ping, or out of order
        self._detect_reboot(boot)
        asked_at = min(asked_at, now)
        if (
            asked_at - self._answered_at > self.quality.silence_limit
        ):  # a pilot may have it by now, or it has landed
            self.unconfirmed |= {
                HEARTBEAT,
                LANDED_STATE,
                *([ORIGIN, _POSITION] if self.origin else []),
            }
        self._answered_at = asked_at
        self._answers_since_fix += 1
        self.quality.ping_answered(asked_at, now)
        self.clock.observe_round_trip(asked_at, boot, now)

    def _on_origin(self, message: Message) -> None:
        origin = LocalOrigin(
            message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1e3
        )
        if self.origin not in (None, origin):
            self.resets += 1
            self._last_sample = None  # so that the jump which follows is not counted again
        self.origin = origin
        self._accept_pending_fix()

    def _on_position(self, m: Message, now: float) -> None:
        boot, position, velocity = m.time_boot_ms / 1e3, (m.x, m.y, m.z), (m.vx, m.vy, m.vz)
        self._detect_reboot(boot)
        out_of_order = self._last_sample is not None and boot <= self._last_sample[0]
        if out_of_order or not math.isfinite(sum(position) + sum(velocity)):
            return
        self.clock.observe_stamp(boot, now)
        before, self._last_sample = self._last_sample, (boot, position, velocity)
        if before:
            self._position_gaps.append(boot - before[0])
            if boot - before[0] > self.quality.silence_limit:
                self._gap_ended = boot
        if self.origin is None:
            return
        jumped = before is not None and _jumped(before, self._last_sample)
        self.resets += jumped
        if jumped or self._gap_ended == boot:
            self._origin_doubted_at = now  # the origin may have moved: ask for it again
            self.unconfirmed.add(ORIGIN)
        self._pending_fix = Fix(self.clock.to_graph_time(boot), position, velocity, self.origin)
        if ORIGIN not in self.unconfirmed or now - self._origin_doubted_at > _ORIGIN_WAIT:
            self._accept_pending_fix()

    def _on_odometry(self, message: Message) -> None:
        """Only its counter shows a reset during an outage: Hold has flown the jump back out."""
        before, sample = self.latest.get("ODOMETRY"), self._last_sample
        if before is None or sample is None or message.reset_counter == before.reset_counter:
            return
        if self._received_at["ODOMETRY"] < self._in_air_since + _ALIGNS_YAW:
            return
        in_gap = message.time_usec / 1e6 - sample[0] > self.quality.silence_limit
        self.missed_resets += in_gap or self._gap_ended > before.time_usec / 1e6 + _SAME_INSTANT

    def _accept_pending_fix(self) -> None:
        if self._pending_fix and self.origin:
            self.fix, self._pending_fix = self._pending_fix._replace(origin=self.origin), None
            self._answers_since_fix = 0

    def _detect_reboot(self, boot: float) -> None:
        if boot < self.clock.latest - _REBOOT:
            self.boots += 1
            self.resets += 1
            self._reset()

    def _on_text(self, message: Message, now: float) -> None:
        begun = self._text[1] if message.chunk_seq and message.id == self._text[0] else ""
        self._text = message.id, begun + message.text
        whole = not message.id or len(message.text) < _CHUNK
        warns = message.severity <= mavlink.MAV_SEVERITY_WARNING
        if whole and warns and not self._text[1].startswith(_OVERHEARD):
            text = "".join(c for c in self._text[1] if c.isprintable())
            self._notice, self._notice_at = text.strip(), now


def _jumped(before: tuple[float, Ned, Ned], after: tuple[float, Ned, Ned]) -> bool:
    dt = after[0] - before[0]
    expected = [
        p + (v + w) * dt / 2 for p, v, w in zip(before[1], before[2], after[2], strict=True)
    ]
    return math.dist(expected, after[1]) > _JUMP + 2.5 * dt * dt
