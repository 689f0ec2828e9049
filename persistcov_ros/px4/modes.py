"""PX4's flight modes, as HEARTBEAT reports them."""

from __future__ import annotations

from enum import IntEnum

from persistcov_ros.model.link import Mode


class FlightMode(IntEnum):
    """A PX4 flight mode, whose value is HEARTBEAT's `custom_mode`: main << 16 | sub << 24."""

    POSITION = 3 << 16
    OFFBOARD = 6 << 16
    TAKEOFF = 4 << 16 | 2 << 24
    HOLD = 4 << 16 | 3 << 24
    RETURN = 4 << 16 | 5 << 24
    LAND = 4 << 16 | 6 << 24

    @property
    def main(self) -> int:
        return self >> 16 & 0xFF

    @property
    def sub(self) -> int:
        return self >> 24


_MODES: dict[int, Mode] = {
    FlightMode.OFFBOARD: Mode.OFFBOARD,
    FlightMode.TAKEOFF: Mode.TAKEOFF,
    FlightMode.HOLD: Mode.HOLD,
    FlightMode.RETURN: Mode.RETURN,
    FlightMode.LAND: Mode.LAND,
}


def mode_of(custom_mode: int) -> Mode:
    return _MODES.get(custom_mode) or Mode.PILOT
