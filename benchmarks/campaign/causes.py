"""Tells the failures that the product could not have prevented from those that it could.

Each test reads only the truth: tracks, autopilots' modes, and the faults that were injected.
The safety page names each cause. Whatever passes no test counts against the product.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import takewhile

import numpy as np
from support.scorer import ON_PAD, Landing, Violation

from benchmarks.campaign.trial import Trial
from persistcov_ros.feasibility.return_checks import pads_in_the_way
from persistcov_ros.feasibility.returns import return_profiles
from persistcov_ros.feasibility.terrain_checks import lack_between_returns
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE, RESERVE
from persistcov_ros.model.requests import SetArea
from persistcov_ros.model.safety import REACTION
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.px4.modes import FlightMode

_STANDING = 0.5  # m/s
_CUT_OFF = (
    FaultKind.LOSE_LINK,
    FaultKind.LOSE_UPLINK,
    FaultKind.LOSE_DOWNLINK,
    FaultKind.KILL_BRIDGE,
)
_UNSEEN = (FaultKind.LOSE_LINK, FaultKind.LOSE_DOWNLINK, FaultKind.KILL_BRIDGE)
_OTHER_FAILSAFES = (FaultKind.FAILSAFE_RETURN, FaultKind.LOSE_RC)
_RECORDERS = (FaultKind.KILL_BRIDGE, FaultKind.KILL_MANAGER)
_SAVED = 1.0  # s for a jump to reach a checkpoint
_PLANNER = (FaultKind.KILL_PLANNER, FaultKind.STALL_PLANNER)
_BARS_WITHIN = 80.0  # m from a vehicle whose bridge is dead that its region may reach
_LOOK = 2.0  # s between samples
_FIRST_LOOK = 0.2  # s; a jump shows only between two positions
_TAKING_BACK = 5.0  # s
_BRAKING = 3.0  # s in which Hold stops a vehicle
_UPLOAD = 2.0  # s for a new way home to reach an autopilot
_JUMP_ABSORBED = 1.0  # m that the margins must bear


class Cause(str, Enum):
    """Why a failure was out of the product's reach."""

    PILOT_AIRSPACE = "a pilot flew out of the airspace"
    PILOT_SEPARATION = "a pilot flew unseen, or at a vehicle that had stopped or could not in time"
    PILOT_BATTERY = "a pilot kept a vehicle until its battery's fail-safe landed it"
    KEEP_OUT_UNHEARD = "a keep-out was added while the vehicle was cut off, or in a Return"
    SHARED_LEVELS = "autopilots returned at once in a fleet with too few levels, as `check` warns"
    STEEP_RETURNS = "autopilots returned at once over ground so steep that `check` warns of it"
    OVER_A_PAD = "a Return met, over its pad, a vehicle that was lost there or had no way round"
    OUT_OF_TURN = "a Return crossed the climb of one that another fail-safe had begun later"
    PILOT_HEIGHT = "a pilot flew level over rising or falling ground"
    HELD_UP = "outages held a vehicle up for longer than its reserve lasts"
    JUMP_MISREAD = "a position jumped by less than three times the error that PX4 had stated"
    JUMP_UNCORRECTED = "a position jumped while no bridge saw it, or while the autopilot flew"


class Causes:
    """Looks up what was true at the moment of a failure."""

    def __init__(self, trial: Trial, log: Iterable[tuple[float, object]]) -> None:
        self._trial = trial
        self._faults = [(t, what) for t, what in log if isinstance(what, Fault)]

    def of(self, failure: Violation | Landing) -> Cause | None:
        if isinstance(failure, Landing):
            if self._pilot_spent_the_battery(failure.vehicle, failure.t):
                return Cause.PILOT_BATTERY
            if self._trial.mission.terrain and self._pilot_is_flying(failure.vehicle, failure.t):
                return Cause.PILOT_HEIGHT
            fleet = self._trial.world.fleet.values()
            pads = [
                *(member.vehicle.spec.home for member in fleet),
                *self._trial.mission.spare_pads,
            ]
            miss = min(math.dist(failure.at[:2], pad) for pad in pads) - ON_PAD + _JUMP_ABSORBED
            if self._uncorrected_jumps(failure.vehicle, failure.t) > miss:
                return Cause.JUMP_UNCORRECTED
            if self._misread_jumps(failure.vehicle, failure.t) > miss:
                return Cause.JUMP_MISREAD
            return Cause.HELD_UP if self._was_held_up(failure.vehicle, failure.t) else None
        t, names = failure.start, failure.vehicles
        jumped = max(self._uncorrected_jumps(name, t) for name in names) > _JUMP_ABSORBED
        misplaced = ("separation", "airspace", *["height"] * bool(self._trial.mission.terrain))
        if jumped and failure.rule in misplaced:
            return Cause.JUMP_UNCORRECTED
        misread = max(self._misread_jumps(name, t) for name in names) > 2 * _JUMP_ABSORBED
        if misread and failure.rule in misplaced:
            return Cause.JUMP_MISREAD
        if failure.rule == "separation":
            if self._pilot_flew_at(*names, t) or self._pilot_flew_at(*reversed(names), t):
                return Cause.PILOT_SEPARATION
            if self._share_the_levels(names, t):
                return Cause.SHARED_LEVELS
            for owner, other in (names, names[::-1]):
                if self._is_in_its_column(owner, t):
                    return Cause.OVER_A_PAD if self._cannot_avoid_pad(other, owner, t) else None
            if self._climbs_out_of_turn(*names, t) or self._climbs_out_of_turn(*names[::-1], t):
                return Cause.OUT_OF_TURN
            if self._return_over_steep_ground(names, t):
                return Cause.STEEP_RETURNS
        elif failure.rule == "height" and self._trial.mission.terrain:
            return Cause.PILOT_HEIGHT if self._pilot_is_flying(names[0], t) else None
        elif failure.rule == "endurance":
            return Cause.PILOT_BATTERY if self._pilot_spent_the_battery(names[0], t) else None
        elif failure.rule == "airspace":
            if self._pilot_is_flying(names[0], t) or self._is_where_a_pilot_left_it(names[0], t):
                return Cause.PILOT_AIRSPACE
            if self._never_heard_of_keep_out(failure):
                return Cause.KEEP_OUT_UNHEARD
        return None

    def _uncorrected_jumps(self, name: str, t: float) -> float:
        """Metres by which it is misplaced at `t` through jumps that its bridge could not undo."""
        unsteered_since = self._unsteered_since(name, t)
        returning = self._mode(name, t) is FlightMode.RETURN
        error, furthest = 0j, 0.0
        for began, fault in self._faults:
            if fault.kind is FaultKind.JUMP_POSITION and fault.vehicle == name:
                for at, sign in ((began, 1), (began + (fault.duration or math.inf), -1)):
                    unseen = self._down(_UNSEEN, name, at - _FIRST_LOOK, at + _FIRST_LOOK)
                    unseen |= all(self._began((k,), name, at, at + _SAVED) for k in _RECORDERS)
                    if at <= t and (unseen or returning or at >= unsteered_since):
                        error += sign * complex(*fault.by)
                    if unsteered_since <= at <= t:  # a Hold stays where the jump has put it
                        furthest = max(furthest, math.hypot(*fault.by))
        return max(abs(error), furthest)

    def _misread_jumps(self, name: str, t: float) -> float:
        """Metres by which it is misplaced at `t` through jumps that looked like corrections."""
        own = [(began, f) for began, f in self._faults if f.vehicle == name and began <= t]
        drifts = [(at, f) for at, f in own if f.kind is FaultKind.DRIFT_POSITION]
        return abs(
            sum(
                complex(*jump.by)
                for began, jump in own
                if jump.kind is FaultKind.JUMP_POSITION and t < began + (jump.duration or math.inf)
                if any(
                    0.0 < began - at < drift.duration
                    and math.hypot(*jump.by) <= 3.0 * math.hypot(*drift.by)
                    for at, drift in drifts
                )
            )
        )

    def _was_held_up(self, name: str, t: float) -> bool:
        """In its last minutes, outages kept it standing for longer than its reserve lasts: its
        own, the planner's, or that of a vehicle near it."""
        fleet = self._trial.world.fleet

        def is_held_up(at: float) -> bool:
            here = self._position(name, at)
            near = (n for n in fleet if abs(self._position(n, at) - here) < _BARS_WITHIN)
            outage = self._down(_PLANNER, "", at, at) or any(
                self._down(_CUT_OFF, n, at, at) and self._mode(n, at) is not FlightMode.OFFBOARD
                for n in near
            )
            return outage and self._speed(name, at) < _STANDING

        if self._mode(name, t) is not FlightMode.LAND:
            return False
        ends = self._mode_entry(name, t)[0]
        held_up = _LOOK * sum(map(is_held_up, np.arange(max(ends - 300.0, 1.0), ends, _LOOK)))
        return held_up > (RESERVE - CRITICAL_CHARGE) * fleet[name].vehicle.spec.endurance

    def _pilot_spent_the_battery(self, name: str, t: float) -> bool:
        modes = [mode for began, mode in self._trial.modes[name] if began <= t]
        by_hand = [mode for mode in modes if mode in (FlightMode.OFFBOARD, FlightMode.POSITION)]
        return by_hand[-1:] == [FlightMode.POSITION] and modes[-1] is FlightMode.LAND

    def _pilot_is_flying(self, name: str, t: float) -> bool:
        return self._mode(name, t) is FlightMode.POSITION and self._speed(name, t) > _STANDING

    def _is_where_a_pilot_left_it(self, name: str, t: float) -> bool:
        """Handed back on the move, it still has to brake. Left on an edge, it drifts in and out
        until it has been taken back and has a plan."""
        began, mode = self._mode_entry(name, t)
        braking = mode is FlightMode.HOLD and t - began < _BRAKING
        if self._mode(name, began - _FIRST_LOOK if braking else t) is FlightMode.POSITION:
            return True
        earlier = t - _TAKING_BACK
        stayed = abs(self._position(name, t) - self._position(name, earlier)) < _JUMP_ABSORBED
        return stayed and self._mode(name, earlier) is FlightMode.POSITION

    def _pilot_flew_at(self, piloted: str, other: str, t: float) -> bool:
        if self._pilot_moved_it_unseen(piloted, t):
            return True
        if not self._pilot_is_flying(piloted, t) or self._closing(piloted, other, t) <= 0.0:
            return False
        limits = self._trial.world.fleet[other].vehicle.spec.limits
        stopping_time = REACTION + limits.max_speed / limits.max_accel
        sticks_moved = self._began((FaultKind.PILOT_TAKES_OVER,), piloted, t - stopping_time, t)
        beyond_reach = self._mode(other, t) is not FlightMode.OFFBOARD
        return self._closing(other, piloted, t) < _STANDING or sticks_moved or beyond_reach

    def _pilot_moved_it_unseen(self, name: str, t: float) -> bool:
        began, mode = self._mode_entry(name, t)
        moved = abs(self._position(name, t) - self._position(name, began)) > ON_PAD
        unseen = all(self._down(_UNSEEN, name, at, at) for at in np.arange(began, t, 0.5))
        return mode is FlightMode.POSITION and moved and unseen

    def _share_the_levels(self, names: Sequence[str], t: float) -> bool:
        """Neither can be steered, one is in a Return, and nothing was set to keep them apart."""
        modes, fleet = [self._mode(name, t) for name in names], list(self._trial.world.fleet)
        mission = self._trial.mission
        profiles = return_profiles(mission, len(fleet) - len(mission.vehicles))
        one, other = (profiles[fleet.index(name)] for name in names)
        unsteered = FlightMode.RETURN in modes and FlightMode.OFFBOARD not in modes
        return unsteered and (one.wave != other.wave or not one.above_fleet)

    def _is_in_its_column(self, name: str, t: float) -> bool:
        home = complex(*self._trial.world.fleet[name].vehicle.spec.home)
        over_it = abs(self._position(name, t) - home) < ON_PAD
        return (
            over_it
            and abs(self._climb(name, t)) > _STANDING / 2
            and self._mode(name, t) is FlightMode.RETURN
        )

    def _cannot_avoid_pad(self, name: str, owner: str, t: float) -> bool:
        """It was left there by another fault than the owner's, or lies behind that pad."""
        mission, fleet = self._trial.mission, self._trial.world.fleet
        since, specs = self._unsteered_since(name, t), [m.vehicle.spec for m in fleet.values()]
        if since > t:
            return False
        start = self._position(name, min(since + _BRAKING, t))
        if abs(start - complex(*fleet[owner].vehicle.spec.home)) < 2 * mission.separation:
            apart = abs(since - self._unsteered_since(owner, t)) > _BRAKING
            return apart or self._returns_with_no_delay(owner, t)
        return name in pads_in_the_way(mission, specs)

    def _climbs_out_of_turn(self, name: str, other: str, t: float) -> bool:
        (began, mode), (earlier, its_mode) = (self._mode_entry(each, t) for each in (name, other))
        both = mode is its_mode is FlightMode.RETURN and began - earlier > _BRAKING
        climbs = self._climb(name, t) > _STANDING / 2 and self._speed(name, t) < _STANDING
        return both and climbs and any(self._returns_with_no_delay(n, t) for n in (name, other))

    def _returns_with_no_delay(self, name: str, t: float) -> bool:
        """Its Return was begun by another fail-safe than that for a lost link."""
        began = self._mode_entry(name, t)[0]
        return self._began(_OTHER_FAILSAFES, name, began - 10.0, began)

    def _unsteered_since(self, name: str, t: float) -> float:
        modes = [entry for entry in self._trial.modes[name] if entry[0] <= t]
        unsteered = list(takewhile(lambda entry: entry[1] is not FlightMode.OFFBOARD, modes[::-1]))
        return unsteered[-1][0] if unsteered else math.inf

    def _return_over_steep_ground(self, names: Sequence[str], t: float) -> bool:
        mission, at = self._trial.mission, self._position(names[0], t)
        if not mission.terrain or any(self._mode(n, t) is not FlightMode.RETURN for n in names):
            return False
        return lack_between_returns(mission).at(at.real, at.imag) > 0.0

    def _never_heard_of_keep_out(self, violation: Violation) -> bool:
        """It was cut off within the time given to leave the keep-out, or was in the same Return."""
        for change in self._trial.changes:
            edit = change.what
            if isinstance(edit, SetArea) and violation.detail.endswith(f" {edit.area.name}"):
                binds_at = change.at + edit.clear_within
                name = violation.vehicles[0]
                began, mode = self._mode_entry(name, violation.start)
                if mode is FlightMode.RETURN and began <= change.at + _UPLOAD:
                    return True
                return self._down(_CUT_OFF, name, change.at, min(binds_at, violation.start))
        return False

    def _down(self, kinds: Iterable[FaultKind], name: str, since: float, until: float) -> bool:
        """Whether one of these faults was in force at any time from `since` to `until`."""
        return any(
            f.kind in kinds and f.vehicle in ("", name) and t <= until and t + f.duration >= since
            for t, f in self._faults
        )

    def _began(self, kinds: Iterable[FaultKind], name: str, since: float, until: float) -> bool:
        return any(
            f.kind in kinds and f.vehicle in ("", name) and since <= t <= until
            for t, f in self._faults
        )

    def _mode(self, name: str, t: float) -> FlightMode:
        return self._mode_entry(name, t)[1]

    def _mode_entry(self, name: str, t: float) -> tuple[float, FlightMode]:
        """The autopilot's mode at `t`, with the time at which it began."""
        modes = self._trial.modes[name]
        return modes[max(bisect.bisect_right(modes, t, key=lambda entry: entry[0]) - 1, 0)]

    def _row(self, name: str, t: float) -> list[float]:
        times, *axes = np.transpose(self._trial.rows[name])
        return [np.interp(t, times, axis) for axis in axes]

    def _position(self, name: str, t: float) -> complex:
        return complex(*self._row(name, t)[:2])

    def _velocity(self, name: str, t: float) -> complex:
        return (self._position(name, t) - self._position(name, t - 0.4)) / 0.4

    def _climb(self, name: str, t: float) -> float:
        return self._row(name, t)[2] - self._row(name, t - 1.0)[2]

    def _speed(self, name: str, t: float) -> float:
        return abs(self._velocity(name, t))

    def _closing(self, name: str, other: str, t: float) -> float:
        """The speed of `name` towards `other`."""
        offset = self._position(other, t) - self._position(name, t)
        return (self._velocity(name, t) * offset.conjugate()).real / max(abs(offset), math.ulp(1))
