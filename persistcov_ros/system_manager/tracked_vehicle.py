"""What the System Manager knows of one vehicle, and what it wants of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from persistcov_ros.model import regions
from persistcov_ros.model.homing.battery import BatteryGauge
from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.link import Check
from persistcov_ros.model.messages import (
    Capsule,
    HomeReason,
    Phase,
    Plan,
    Preflight,
    Region,
    RosterEntry,
    VehicleState,
    VehicleStatus,
)
from persistcov_ros.model.safety import BRIEF_OUTAGE, SILENCE
from persistcov_ros.model.site import Point
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.system_manager.sortie import Sortie, SortieEvent, SortieState

_IN_TRANSIT = 1.0  # s for a `resume` to reach a bridge and its answer to come back
_FLOWN_ON = 90.0  # s more for a Return, since the vehicle may have flown on after a checkpoint
_PLANS_KEPT = 4
_UNDER_CONTROL = Phase.FLYING, Phase.HOVERING
_OUT_OF_TOUCH = Phase.LOST, Phase.UNKNOWN


@dataclass(eq=False)
class TrackedVehicle:
    """One vehicle of the roster: its reports, its battery, its sortie and where it may be."""

    spec: VehicleSpec
    return_height: float
    t_max: float
    sortie: Sortie = field(default_factory=Sortie)

    def __post_init__(self) -> None:
        spec = self.spec
        self.name = spec.name
        self.state = VehicleState(
            spec.name, -math.inf, Phase.UNKNOWN, math.nan, (*spec.home, 0.0), (0, 0, 0), spec.home
        )
        self.known = self.state  # the latest state whose phase was not UNKNOWN
        self.heard_at = self._in_touch_at = -math.inf
        self.preflight = Preflight(spec.name, -math.inf, ())
        self.clashes: tuple[Check, ...] = ()  # its checks against the rest of the fleet
        self.gauge = BatteryGauge(spec.endurance)
        self.note = ""  # for the operator: why it waits, or why it is going home
        self.presumed_down = False  # not heard for longer than its autopilot needs to land it
        self._plans: dict[int, Plan] = {}
        self._reach: Region = ()
        self._leaving_takes = self._return_takes = math.inf

    def hear(self, state: VehicleState, now: float) -> None:
        self.state, self.heard_at = state, now
        phase, sortie = state.phase, self.sortie
        if phase is Phase.UNKNOWN:
            return
        if state.seen_at > self.known.seen_at or math.isnan(self.known.seen_at):
            heard = now if math.isnan(state.seen_at) else state.seen_at
            self.gauge.read(state.battery, not phase.grounded, heard)
        self.known, self._reach = state, ()
        if not math.isnan(state.jump[0]):
            sortie.jump, sortie.jump_missed = state.jump, state.jump_missed
            sortie.jump_up = state.jump_up
        if phase is not Phase.LOST:
            self._in_touch_at = now
        if math.isfinite(state.seen_at) and (phase.grounded or phase is Phase.CLIMBING):
            sortie.pad = state.pad

    def note_control(self) -> None:
        """Follow who flies the vehicle, by the phase that its bridge has just reported."""
        state, sortie = self.state, self.sortie
        if state.phase in _UNDER_CONTROL:
            if sortie.state is not SortieState.FLYING:
                sortie.advance(SortieEvent.FLY)
                sortie.advance(SortieEvent.TAKE_BACK)
        elif state.phase is Phase.OVERRIDDEN:
            sortie.advance(SortieEvent.FLY)
            if state.stamp > sortie.released_at + _IN_TRANSIT:
                sortie.advance(SortieEvent.OVERRIDE)

    def note_plan(self, plan: Plan) -> None:
        plans = self._plans
        plans[plan.id] = plan
        if self.known.stamp > -math.inf:
            self._reach = ()
        if len(plans) > _PLANS_KEPT:
            del plans[min(key for key in plans if key != self.known.plan_id)]

    def assume(
        self, state: VehicleState, region: Region, leaving_takes: float, return_takes: float
    ) -> None:
        """After a restart: what was last known, until the bridge is heard. Without a link, its
        autopilot then needed so many seconds to lift it above the fleet, and to land it."""
        self.known, self._reach = state, region
        self._leaving_takes, self._return_takes = leaving_takes, return_takes

    def time_return_from(self, now: float) -> None:
        """A bridge that a restarted System Manager does not hear has died by now, at the latest."""
        if self.known.stamp == -math.inf and math.isinf(self.known.down_by):
            down_by = now + 2.0 * self._return_takes + _FLOWN_ON
            if down_by < math.inf:
                lifts_clear = self._leaving_takes < self._return_takes
                leaves_by = now + 2.0 * self._leaving_takes if lifts_clear else down_by
                self.known = replace(self.known, leaves_by=leaves_by, down_by=down_by)

    def is_silent(self, now: float) -> bool:
        return now - self.heard_at > SILENCE

    def is_unreachable(self, now: float) -> bool:
        """Aloft, and out of reach of any new plan."""
        unheard = self.is_silent(now) or self.state.phase in _OUT_OF_TOUCH
        return self.sortie.aloft and unheard

    @property
    def down_by(self) -> float:
        """If it is not heard again, it is on the ground by then, on its Return or its battery."""
        read_at = max(self.known.stamp, self.gauge.launched_at)
        flat_at = (
            read_at + self.gauge.usable_time(0.0, read_at) if read_at > -math.inf else math.inf
        )
        return min(self.known.down_by, flat_at + descent_time(self.return_height))

    def is_ready(self, now: float) -> bool:
        return self.state.phase is Phase.READY and not self.is_silent(now) and not self.failures

    @property
    def pad(self) -> Point:
        return self.spec.home if math.isnan(self.sortie.pad[0]) else self.sortie.pad

    @property
    def own_pad(self) -> Point:
        """Where its plans end. That is `pad`, unless it has had to land for an aircraft."""
        return self.pad if math.isnan(self.sortie.lands_at[0]) else self.sortie.lands_at

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.preflight.checks + self.clashes

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def why_not_ready(self, now: float) -> str:
        if self.is_silent(now):
            return "its bridge is not heard"
        found = "; ".join(f"{check.name}: {check.detail}" for check in self.failures)
        return found or "its pre-flight checks are not finished"

    def entry(self, now: float) -> RosterEntry:
        sortie = self.sortie
        return RosterEntry(
            self.spec,
            self.sortie.order,
            self.return_height,
            sortie.released_at,
            sortie.overridden,
            self._whereabouts(now),
            sortie.pad,
            self.is_silent(now),
            self._has_vacated(now),
            self._returning_until(now),
            sortie.jump,
            sortie.jump_missed,
            sortie.land_by,
            lands_at=sortie.lands_at,
            jump_up=sortie.jump_up,
        )

    def status(self, now: float) -> VehicleStatus:
        return VehicleStatus(
            self.state, self.sortie.order, self.is_silent(now), self.checks, self.note
        )

    def reach(self) -> Region:
        """Everywhere it may get to on the plans that its bridge had, or may have taken since."""
        if self._reach:
            return self._reach
        state, tolerance = self.known, self.spec.tolerance
        here = regions.horizontal(state.position)
        region = state.region or (
            regions.coast(here, regions.horizontal(state.velocity), tolerance),
        )
        for plan in self._open_plans():
            region += regions.coasts(plan.trajectory, state.stamp, math.inf, tolerance)
        if state.phase is Phase.FLYING and state.plan_id not in self._plans:
            region += regions.around(here, regions.roaming(self.spec, self.t_max))
        self._reach = tuple(dict.fromkeys(region))
        return self._reach

    def _open_plans(self) -> list[Plan]:
        """The one that it flew when last heard, and those that it may have taken since."""
        state = self.known
        return [
            plan
            for plan in self._plans.values()
            if plan.id == state.plan_id
            or (plan.id > state.newest_offer and plan.expires > state.stamp)
        ]

    def _whereabouts(self, now: float) -> Region:
        """Where it may be, for a planner that has restarted and does not hear its bridge."""
        spec, plans = self.spec, self._open_plans()
        if not (self.sortie.aloft or plans):
            return ()
        if self.state.phase is Phase.FLYING and not self.is_silent(now):
            here = regions.horizontal(self.state.position)  # a circle keeps the roster small
            ends = (math.dist(here, plan.trajectory.last_point) for plan in plans)
            longest = max(ends, default=0.0) / spec.limits.max_speed  # an escape has no t_max
            return regions.around(here, regions.roaming(spec, max(self.t_max, longest)))
        if not self._bridge_is_gone(now):
            return self.state.region if self.state.phase is Phase.LOST else self.reach()
        if now > self.down_by:
            return ()
        column = regions.around(self.pad, spec.tolerance)
        if self._has_vacated(now):
            return column
        if self.known.leaves_by < self.known.down_by or math.isinf(self.known.down_by):
            return tuple(dict.fromkeys(self.reach() + column))
        # It has no level above the fleet. Only its bridge knew the way: take the straight one.
        starts = dict.fromkeys(part.end for part in self.reach())
        return self.reach() + tuple(Capsule(at, self.pad, spec.tolerance) for at in starts) + column

    def _bridge_is_gone(self, now: float) -> bool:
        """Silent, or restarted and without a word from the vehicle."""
        return self.is_silent(now) or self.state.phase is Phase.UNKNOWN

    def _has_vacated(self, now: float) -> bool:
        """A bridge that lives and is not heard hands its vehicle to the same Return."""
        known = self.known
        stays = known.phase in (Phase.OVERRIDDEN, Phase.DESCENDING)
        left_at = self.down_by if stays else min(known.leaves_by, self.down_by)
        return self.sortie.aloft and self._bridge_is_gone(now) and now > left_at

    def _returning_until(self, now: float) -> float:
        known = self.known
        unheard = self.is_unreachable(now) and now - self._in_touch_at > BRIEF_OUTAGE
        on_autopilot = self.sortie.aloft and known.home_reason is HomeReason.NO_LINK
        return (
            known.down_by if (unheard or on_autopilot) and known.down_by < math.inf else -math.inf
        )
