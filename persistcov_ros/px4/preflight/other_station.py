"""Whether the autopilot hears another ground station, such as one in a pilot's transmitter.

PX4 returns on a lost link only when it hears no station on any of its ports. Its health report
says whether it hears one. So on the ground the bridge stays quiet, and asks for that report.
"""

from __future__ import annotations

import math

from persistcov_ros.mavlink.wire import AUTOPILOT, Message, mavlink
from persistcov_ros.model.homing.autopilot_return import LONGEST_DELAY
from persistcov_ros.model.link import Check
from persistcov_ros.px4.telemetry.decoder import Decoder
from persistcov_ros.px4.telemetry.health_report import STATION, components_present

_ASK_EVERY = 2.0  # s
_MOST_UNANSWERED = 5
_START_UP = 60.0  # s after which it is asked, even with no fix
_HEARTBEAT_LIFE = 5.0  # s for which PX4 may still count the last heartbeat, before its timeout
_TIMEOUT = "COM_DL_LOSS_T"


class StationProbe:
    """Finds out once for each start of the bridge or of the autopilot, before the first flight."""

    def __init__(self, shared: bool) -> None:
        """On a `shared` link it hears the other bridges, so there is nothing to find out."""
        self.pending = not shared
        self.found = False
        self._outcome = "not asked: on a shared link it hears the other bridges"
        self._quiet_since = self._timeout = math.inf
        self._asked_at, self._unanswered = -math.inf, 0
        self._hears_one = False

    def keeps_quiet(self, consent: bool) -> bool:
        """Whether no ground station's heartbeat may go over this link. While the other station
        grounds the vehicle, that shows when it has been switched off."""
        return self.pending or (self.found and not consent)

    def check(self, consent: bool) -> Check:
        name = "ground stations"
        if self.pending and self._hears_one and self._timeout < math.inf:
            wait = f"up to {self._timeout + _HEARTBEAT_LIFE:.0f} s"
            return Check(name, False, f"it has lately heard another: waiting {wait} for it to go")
        if self.pending:
            asked = self._asked_at > -math.inf
            return Check(name, False, "checking" if asked else "waiting for a position")
        if not self.found:
            return Check(name, True, self._outcome)
        problem = "it hears another, so with no link it hovers until that one commands a Return"
        if consent:
            return Check(name, True, problem)
        return Check(name, False, f"{problem}: close that one, or give your consent")

    def skip(self) -> None:
        """An armed vehicle must hear its bridge."""
        if self.pending:
            self.pending, self._outcome = False, "not asked: it was armed"

    def note_parameter(self, name: str, value: float) -> None:
        if name == _TIMEOUT:
            self._timeout = value

    def note_event(self, payload: bytes, now: float) -> None:
        """Call it while `keeps_quiet`."""
        if (present := components_present(payload)) is None or self._asked_at == -math.inf:
            return
        self._unanswered, self._hears_one = 0, bool(present & STATION)
        if not self._hears_one:
            self.pending, self.found, self._outcome = False, False, "it hears no other"
        elif now - self._quiet_since > min(self._timeout, LONGEST_DELAY) + _HEARTBEAT_LIFE:
            self.pending, self.found = False, True

    def requests(self, system: int, decoder: Decoder, now: float) -> list[Message]:
        """Call it while `keeps_quiet`, and while the link works."""
        self._quiet_since = min(self._quiet_since, now)
        # Just after its start, another station may not have found it yet.
        started = decoder.has_fix or decoder.clock.latest > _START_UP
        if not started or 0.0 <= now - self._asked_at < _ASK_EVERY:
            return []
        if self.pending and self._unanswered >= _MOST_UNANSWERED:
            self.pending, self._outcome = False, "it does not say whether it hears another"
            return []
        self._asked_at, self._unanswered = now, self._unanswered + 1
        command = mavlink.MAV_CMD_RUN_PREARM_CHECKS
        out = [mavlink.MAVLink_command_long_message(system, AUTOPILOT, command, *[0] * 8)]
        if self._hears_one and self._timeout == math.inf:
            name = _TIMEOUT.encode()
            out.append(mavlink.MAVLink_param_request_read_message(system, AUTOPILOT, name, -1))
        return out
