"""Jumps in the autopilot's position estimate.

A vehicle cannot jump, so either the old position or the new one is wrong. If the estimate had been
poor, the new one is a correction. Otherwise the bridge flies on in the old frame, which it has
followed from the pad, and the margins cover both. A landing settles nothing, since an autopilot
lands where it believes its pad to be. So the doubt lasts until the autopilot is restarted.

A jump in height is taken out too. That doubt ends with the flight: the next one counts its heights
from the pad anew.

Vectors are complex numbers, east + j north.
"""

from __future__ import annotations

from persistcov_ros.model.link import Setpoint, Telemetry, Vector
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.site import Point

_MIN_JUMP = 1.5  # m; less cannot be told from late telemetry
_MIN_JUMP_UP = 0.5  # m, at a reset
_MISSED_JUMP = 10.0  # m, a guess
_EXPLAINED = 3.0  # times the stated position error, up to which a jump is a correction


class JumpFilter:
    """Takes unexplained jumps out of the telemetry, and puts them back into the setpoints."""

    def __init__(self, home: Point) -> None:
        self.offset = 0j  # the autopilot's position less the one that is used
        self.up = 0.0  # m, likewise for its height
        self.missed_a_reset = False  # one of unknown size, while the vehicle was not heard
        self._home = complex(*home)
        self._last: Telemetry | None = None
        self._rebooted = False
        self._jumps = 0

    @property
    def doubt(self) -> float:
        """Metres by which jumps may have put the position wrong."""
        return abs(self.offset) + (_MISSED_JUMP if self.missed_a_reset else 0.0)

    @property
    def height_in_doubt(self) -> bool:
        """Whether the autopilot, whose home did not jump, would return off its level."""
        return abs(self.up) > 2.0 * HEIGHT_ERROR

    def inherit(self, offset: Point, missed_a_reset: bool, up: float = 0.0) -> None:
        """Take over what the bridge before this one had found."""
        if not self._rebooted and (any(offset) or missed_a_reset or up):
            self.offset = _significant(self.offset + complex(*offset))
            self.up += up
            self.missed_a_reset |= missed_a_reset
            self._jumps += 1

    def filtered(self, telemetry: Telemetry) -> Telemetry:
        last, self._last = self._last, telemetry
        if last and telemetry.boots != last.boots and not telemetry.armed:
            self.offset, self.missed_a_reset, self._rebooted = 0j, False, True
        elif last:
            if telemetry.missed_resets != last.missed_resets and telemetry.in_air:
                self.missed_a_reset = True
            if telemetry.at > last.at:
                self._compare(last, telemetry)
            elif telemetry.resets != last.resets:  # the position that shows it is still to come
                self._last = telemetry._replace(resets=last.resets)
        if not self._jumps:
            return telemetry
        if not (telemetry.armed or telemetry.in_air):
            self.up = 0.0
        position = _moved(telemetry.position, -self.offset, -self.up)
        return telemetry._replace(position=position, resets=telemetry.resets + self._jumps)

    def in_autopilots_frame(self, setpoint: Setpoint) -> Setpoint:
        if not (self.offset or self.up):
            return setpoint
        return setpoint._replace(position=_moved(setpoint.position, self.offset, self.up))

    def _compare(self, last: Telemetry, new: Telemetry) -> None:
        dt, reset = new.at - last.at, new.resets != last.resets
        fixed = last.has_fix and new.has_fix
        if dt > new.silence_limit:  # in Hold the autopilot has flown the jump back out by now
            self.missed_a_reset |= reset and fixed and last.in_air and new.in_air
            return
        if reset and last.armed and new.armed:  # most come as GPS returns, before the fix does
            up = new.position[2] - last.position[2] - dt * (last.velocity[2] + new.velocity[2]) / 2
            if abs(up) >= _MIN_JUMP_UP:
                self._jumps += 1
                self.up += up
        if not fixed:
            return
        (x0, y0, _), (x1, y1, _) = last.position, new.position
        (u0, v0, _), (u1, v1, _) = last.velocity, new.velocity
        jump = complex(x1 - x0 - dt * (u0 + u1) / 2, y1 - y0 - dt * (v0 + v1) / 2)
        if abs(jump) >= _MIN_JUMP and not abs(jump) <= _EXPLAINED * last.position_error:
            self._jumps += 1
            self.offset = _significant(self.offset + jump)
            if not new.armed and abs(complex(*new.position[:2]) - self._home) < _MIN_JUMP:
                self.offset = 0j  # its receiver has settled on the surveyed pad


def _significant(offset: complex) -> complex:
    return offset if abs(offset) >= _MIN_JUMP else 0j


def _moved(position: Vector, by: complex, up: float) -> Vector:
    return position[0] + by.real, position[1] + by.imag, position[2] + up
