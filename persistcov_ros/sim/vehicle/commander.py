"""The built-in autopilot's arming, modes and fail-safes, after PX4's Commander module."""

from __future__ import annotations

import math
from collections import deque

from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.sim.vehicle.parameters import VERSION, defaults

_ON_STREAM_LOSS = {3: FlightMode.RETURN, 4: FlightMode.LAND, 5: FlightMode.HOLD}
_ON_LINK_LOSS = {1: FlightMode.HOLD, 2: FlightMode.RETURN, 3: FlightMode.LAND}
_ON_FENCE = {2: FlightMode.HOLD, 3: FlightMode.RETURN, 5: FlightMode.LAND}
_ON_CRITICAL_BATTERY = {2: FlightMode.LAND, 3: FlightMode.RETURN, 5: FlightMode.RETURN}
_EXCEPTION_BITS = {FlightMode.HOLD: 2, FlightMode.TAKEOFF: 2, FlightMode.OFFBOARD: 4}
_BY_SEVERITY = (None, FlightMode.HOLD, FlightMode.RETURN, FlightMode.LAND)
_NOT_RESTORED_ON_DISARM = (FlightMode.TAKEOFF, FlightMode.RETURN, FlightMode.LAND)
_IDLE_DISARM = 10.0  # s armed without a take-off
_HEARTBEAT_LIFE = 2.0  # s for which a ground station's last heartbeat still counts
_BREAKER_SET = 894281
_NO_STICKS = 4  # COM_RC_IN_MODE


class Commander:
    """Decides whether the vehicle is armed, and which mode it flies in.

    `intended` is the mode last commanded. `mode` differs from it while a fail-safe is active.
    As on PX4, any mode command cancels a fail-safe, even while its cause lasts. If the
    setpoints then stop, that fail-safe acts again at once.
    """

    def __init__(self, version: tuple[int, int] = VERSION) -> None:
        self.version, self.parameters = version, defaults(version)
        self.armed = False
        self.killed = False  # its kill switch is engaged, which changes no mode
        self.other_station = False  # it hears one on another port
        self.has_fix = True
        self.mode = self.intended = self._mode_on_disarm = FlightMode.HOLD
        self.setpoint_at = self.station_at = self.armed_at = -math.inf
        self.rc_lost_at = math.inf  # when the pilot's transmitter fell silent
        self.texts: deque[str] = deque(maxlen=8)  # for STATUSTEXT
        self._latched: FlightMode | None = None  # a fail-safe that only a mode command clears
        self._holds_until = -math.inf  # most fail-safes hold for a while before they act
        self._causes: dict[str, FlightMode | None] = {}
        self._flown_at = -math.inf

    @property
    def failsafe(self) -> bool:
        return self.armed and (self._latched is not None or self.mode is not self.intended)

    def set_mode(self, mode: FlightMode, now: float) -> bool:
        if mode is FlightMode.OFFBOARD and self.armed and not self._streaming(now):
            return False
        if self.armed and not self.has_fix and mode is not FlightMode.LAND:
            return False
        self.mode = self.intended = mode
        self._latched = None
        if mode not in _NOT_RESTORED_ON_DISARM:
            self._mode_on_disarm = mode
        return True

    def can_arm(self, charge: float, now: float) -> bool:
        return (
            self.has_fix
            and not self.killed
            and charge > self.parameters["BAT_CRIT_THR"]
            and self.intended not in (FlightMode.RETURN, FlightMode.LAND)
            and (self.intended is not FlightMode.OFFBOARD or self._streaming(now))
            and not (self.parameters["NAV_DLL_ACT"] and self.station_lost(now))
        )

    def arm(self, now: float) -> None:
        self.armed, self.armed_at, self._flown_at = True, now, -math.inf

    def disarm(self) -> None:
        """The mode goes back to the last one that was flown in, offboard included."""
        self.armed, self._latched, self._causes = False, None, {}
        self.mode = self.intended = self._mode_on_disarm

    def force(self, mode: FlightMode, why: str, hold_until: float = -math.inf) -> None:
        """Start a fail-safe, unless one that is as severe is active."""
        if self.armed and _BY_SEVERITY.index(mode) > _BY_SEVERITY.index(self._latched):
            if self._latched in (None, FlightMode.HOLD):
                self._holds_until = hold_until
            self._latched = mode
            self.texts.append(f"Failsafe activated: {why}")

    def breach_fence(self) -> None:
        if mode := _ON_FENCE.get(int(self.parameters["GF_ACTION"])):
            self.force(mode, "geofence violated")

    def supervise(self, now: float, in_air: bool, charge: float) -> None:
        """Apply automatic disarming and the fail-safes. Call it at each step while armed."""
        if in_air:
            self._flown_at = now
        elif self._flown_at > self.armed_at:
            if 0.0 < self.parameters["COM_DISARM_LAND"] <= now - self._flown_at:
                return self.disarm()
        elif now - self.armed_at >= _IDLE_DISARM:
            return self.disarm()

        causes = self._failures(now, charge)
        if not (causes or self._latched) and self.has_fix and self._streaming(now):
            self._causes, self.mode = causes, self.intended
            return
        stream_ends = self.mode is FlightMode.OFFBOARD and not self._streaming(now)
        coming_down = self.intended in (FlightMode.RETURN, FlightMode.LAND)
        for why, mode in causes.items():
            if not mode or (coming_down and mode is not FlightMode.LAND):
                continue
            if why not in self._causes:
                self.force(mode, why, now + self.parameters["COM_FAIL_ACT_T"])
            elif stream_ends:
                self.force(mode, why)
        self._causes = causes

        if not self.has_fix:
            self.mode = FlightMode.LAND  # PX4's Descend, which it reports as Land
        elif self._latched:
            self.mode = FlightMode.HOLD if now < self._holds_until else self._latched
        elif self.intended is FlightMode.OFFBOARD and not self._streaming(now):
            action = int(self.parameters["COM_OBL_RC_ACT"])
            self.mode = _ON_STREAM_LOSS.get(action, FlightMode.POSITION)
        else:
            self.mode = self.intended  # so a stream that comes back is followed at once

    def _failures(self, now: float, charge: float) -> dict[str, FlightMode | None]:
        """What is wrong now, each with the action that the parameters give it."""
        values, found = self.parameters, {}
        if values["CBRK_SUPPLY_CHK"] == _BREAKER_SET and self.version > (1, 15):
            charge = 1.0
        if charge <= values["BAT_CRIT_THR"]:
            found["critical battery"] = _ON_CRITICAL_BATTERY.get(int(values["COM_LOW_BAT_ACT"]))
        if charge <= values["BAT_EMERGEN_THR"] and values["COM_LOW_BAT_ACT"]:
            found["emergency battery"] = FlightMode.LAND
        if self.station_lost(now) and not self._excepted("COM_DLL_EXCEPT"):
            found["ground station lost"] = _ON_LINK_LOSS.get(int(values["NAV_DLL_ACT"]))
        rc_lost = now - self.rc_lost_at > values["COM_RC_LOSS_T"]
        heeded = rc_lost and values["COM_RC_IN_MODE"] != _NO_STICKS
        if heeded and not self._excepted("COM_RCL_EXCEPT"):
            found["manual control lost"] = _ON_LINK_LOSS.get(int(values["NAV_RCL_ACT"]))
        if 0 < values["COM_FLT_TIME_MAX"] < now - self.armed_at:
            found["maximum flight time reached"] = FlightMode.RETURN
        return found

    def _excepted(self, name: str) -> bool:
        return bool(int(self.parameters.get(name, 0)) & _EXCEPTION_BITS.get(self.intended, 0))

    def _streaming(self, now: float) -> bool:
        return now - self.setpoint_at < self.parameters["COM_OF_LOSS_T"] + 0.05

    def station_lost(self, now: float) -> bool:
        silent = now - self.station_at > self.parameters["COM_DL_LOSS_T"] + _HEARTBEAT_LIFE
        return silent and not self.other_station
