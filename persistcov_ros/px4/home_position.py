"""Whether the autopilot's home, where a straight Return ends and its level counts from, is the pad.

PX4 moves its home along with a disarmed vehicle. One that a ground station has set stays instead,
through arming too, until the autopilot restarts.
"""

from __future__ import annotations

import math

from persistcov_ros.model.link import Check
from persistcov_ros.px4.telemetry.decoder import Decoder

_SLACK = 3.0  # m, on top of twice the stated error, within which PX4 leaves its home alone


class HomeWatch:
    """Compares the autopilot's home with the vehicle on the ground, and with itself in flight."""

    def __init__(self, decoder: Decoder) -> None:
        self.moved = False  # since the take-off
        self._decoder = decoder
        self._at_take_off: tuple[float, float] | None = None  # latitude and longitude

    def update(self) -> None:
        decoder, home = self._decoder, self._decoder.latest.get("HOME_POSITION")
        if not (decoder.in_air and home and decoder.origin):
            self.moved, self._at_take_off = False, None
            return
        place = home.latitude / 1e7, home.longitude / 1e7
        first = self._at_take_off = self._at_take_off or place
        project = decoder.origin.project
        self.moved = place != first and math.dist(project(*place), project(*first)) > 2.0 * _SLACK

    def check(self) -> Check:
        decoder, fix = self._decoder, self._decoder.fix
        home, estimator = map(decoder.latest.get, ("HOME_POSITION", "ESTIMATOR_STATUS"))
        if self.moved:
            return Check("home", False, "it was moved in flight, so a Return would miss the pad")
        if decoder.armed:
            return Check("home", True, "where it was armed")
        if not (home and estimator and fix):
            return Check("home", False, "waiting for the autopilot to set it")
        place = fix.origin.project(home.latitude / 1e7, home.longitude / 1e7)
        away = math.dist(place, fix.position[:2])
        above = abs(home.altitude / 1e3 - (fix.origin.alt - fix.position[2]))
        if (
            away <= _SLACK + 2.0 * estimator.pos_horiz_accuracy
            and above <= _SLACK + 2.0 * estimator.pos_vert_accuracy
        ):
            return Check("home", True, "on its pad")
        found = f"the autopilot's is {math.hypot(away, above):.0f} m from its pad"
        return Check("home", False, f"{found}: restart it there, and do not set its home by hand")
