"""Jumps in the autopilot's position estimate.

A vehicle cannot jump, so either the old position or the new one is wrong. If the estimate had been
poor, the new one is a correction. Otherwise the bridge flies on in the old frame, which it has
followed from the pad, and the margins cover both. A landing settles nothing, since an autopilot
lands where it believes its pad to be. So the doubt lasts until the autopilot is restarted.

Vectors are complex numbers, east + j north.
"""

from __future__ import annotations

from persistcov_ros.model.link import Setpoint, Telemetry, Vector
from persistcov_ros.model.site import Point

_MIN_JUMP = 1.5  # m; less cannot be told from late telemetry
_MISSED_JUMP = 10.0  # m, a guess
_EXPLAINED = 3.0  # times the stated position error, up to which a jump is a correction


class JumpFilter:
    """Takes unexplained jumps out of the telemetry, and puts them back into the setpoints."""

    def __init__(self, home: Point) -> None:
        self.offset = 0j  # the autopilot's position less the one that is used
        self.missed_a_reset = False  # one of unknown size, while the vehicle was not heard
        self._home = complex(*home)
        self._last: Telemetry | None = None
        self._rebooted = False
        self._jumps = 0

    @property
    def doubt(self) -> float:
        """Metres by which jumps may have put the position wrong."""
        return abs(self.offset) + (_MISSED_JUMP if self.missed_a_reset else 0.0)

    def inherit(self, offset: Point, missed_a_reset: bool) -> None:
        """Take over what the bridge before this one had found."""
        if not self._rebooted and (any(offset) or missed_a_reset):
            self.offset = _significant(self.offset + complex(*offset))
            self.missed_a_reset |= missed_a_reset
            self._jumps += 1

    def filtered(self, telemetry: Telemetry) -> Telemetry:
        last, self._last = self._last, telemetry
        if last and telemetry.boots != last.boots and not telemetry.armed:
            self.offset, self.missed_a_reset, self._rebooted = 0j, False, True
        elif last and last.has_fix and telemetry.has_fix and telemetry.at > last.at:
            self._compare(last, telemetry)
        if not self._jumps:
            return telemetry
        position = _moved(telemetry.position, -self.offset)
        return telemetry._replace(position=position, resets=telemetry.resets + self._jumps)

    def in_autopilots_frame(self, setpoint: Setpoint) -> Setpoint:
        if not self.offset:
            return setpoint
        return setpoint._replace(position=_moved(setpoint.position, self.offset))

    def _compare(self, last: Telemetry, new: Telemetry) -> None:
        dt = new.at - last.at
        if dt > new.silence_limit:  # in Hold the autopilot has flown the jump back out by now
            self.missed_a_reset |= new.resets != last.resets and last.in_air and new.in_air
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


def _moved(position: Vector, by: complex) -> Vector:
    return position[0] + by.real, position[1] + by.imag, position[2]
