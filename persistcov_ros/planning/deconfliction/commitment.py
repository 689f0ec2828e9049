"""What the planner knows of one vehicle, and so what stays reserved for it (safety rules 3, 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from persistcov_ros.kernels.envelope import COAST_END, FAR_END, envelopes_at
from persistcov_ros.model.messages import (
    NO_PLAN,
    Capsule,
    Order,
    Phase,
    Plan,
    Region,
    RosterEntry,
    VehicleState,
)
from persistcov_ros.model.safety import OFFER_LIFE, REACTION, SILENCE
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.conflicts import TIME_STEP
from persistcov_ros.planning.deconfliction.reservations import Kind, Reservation, Reservations

RELEVANT_PAST = REACTION + 2 * TIME_STEP  # s of a plan's past that can still matter to a neighbour
_RESEND_PERIOD = 0.2  # s between sendings of an unanswered offer
_SPEC_STEP = 0.5  # m/s and m; each distinct speed needs a lattice, and each tolerance its routes
_WIDEST = 1000.0  # m; stands for an infinite tolerance


def present_spec(spec: VehicleSpec, state: VehicleState | None) -> VehicleSpec:
    """`spec`, slowed and widened as `state` says, each rounded to the safe side."""
    if state and state.max_speed < spec.limits.max_speed:
        speed = _SPEC_STEP * max(math.floor(state.max_speed / _SPEC_STEP), 1)
        spec = replace(spec, limits=replace(spec.limits, max_speed=speed))
    if state and spec.tolerance < state.tolerance:
        wide = min(state.tolerance, _WIDEST)
        spec = replace(spec, tolerance=_SPEC_STEP * math.ceil(wide / _SPEC_STEP))
    return spec


@dataclass(frozen=True, eq=False)
class _Reserved:
    """A plan together with its reservation."""

    plan: Plan
    reservation: Reservation


class Commitment:
    """The plans and regions that one vehicle may be in, kept reserved as messages arrive."""

    def __init__(self, entry: RosterEntry, reservations: Reservations) -> None:
        self.entry = entry
        self.spec = entry.spec  # with the speed and the tolerance that its bridge now reports
        self.state: VehicleState | None = None  # the newest that says where the vehicle is
        self.silent = False
        self.grew_unchecked = False  # neighbours' plans may now cross its reservations
        self.spec_changed = False  # its own plan may no longer be safe, or be flyable
        self.moving_aside = False  # its plan was made during a hold, and so is not to be cut short
        self.sent_home = False  # by the planner, as the only way to let another pass
        self.escaping = False  # its plan starts where plans may not go
        self.redirected = False  # it has a new station, so its plan is to be cut short
        self._station: Point | None = None
        self._reservations = reservations
        self._flown: _Reserved | None = None
        self._offer: _Reserved | None = None
        self._reported_plan: Plan | None = None
        self._region: Region = ()
        self._regions: list[Reservation] = []
        self._possible_coasts: list[Reservation] = []
        self._requested_stop: list[Reservation] = []
        self._sent_at = self._last_stamp = self._coasts_until = -math.inf
        self._last_id = NO_PLAN

    @property
    def name(self) -> str:
        return self.entry.spec.name

    @property
    def order(self) -> Order:
        """A bridge that has decided to go home overrules the roster."""
        homing = self.sent_home or (self.state is not None and self.state.homing)
        return Order.HOME if homing else self.entry.order

    @property
    def station(self) -> Point | None:
        """Where it is to hover for a look. A hold, or its way home, comes first."""
        return self._station if self.order is Order.COVER else None

    @property
    def sheltering(self) -> bool:
        """Its bridge is giving way to a crewed aircraft, and takes no plan but an earlier stop."""
        return self.state is not None and self.state.sheltering is not Shelter.NONE

    def send_to(self, station: Point | None) -> None:
        if station != self._station:
            self._station, self.redirected = station, station is not None

    @property
    def newest_plan(self) -> Plan | None:
        """The plan on offer, or else the one that is flown."""
        return self._offer.plan if self._offer else self.plan

    @property
    def plan(self) -> Plan | None:
        """The plan that the bridge last said it flies."""
        return self._flown.plan if self._flown else None

    @property
    def can_take_offer(self) -> bool:
        """Whether it is known which plan is flown, so that another may be offered."""
        return self._offer is None and self.state is not None and not self.silent

    @property
    def is_known(self) -> bool:
        """False until its bridge has said where it is, and which plan it flies."""
        return self.state is not None and (not self.state.phase.on_plan or self._flown is not None)

    def is_flying(self) -> bool:
        return self.state is not None and self.state.phase is Phase.FLYING and self.is_known

    def flies_too_fast(self, now: float) -> bool:
        """Whether its plan was made for a higher speed than it can now fly."""
        if self.plan is None or self.spec.limits is self.entry.spec.limits:
            return False
        knots = self.plan.trajectory.knots
        ahead = knots[knots[:, 0] > now + OFFER_LIFE]
        return bool((np.hypot(*ahead[:, 3:].T) > self.spec.limits.max_speed + 0.01).any())

    def update_entry(self, entry: RosterEntry) -> None:
        self.entry = entry
        if vacated := self.silent and entry.vacated:  # its autopilot has flown it off (rule 11)
            self._flown = self._offer = None
            self._possible_coasts, self._requested_stop = [], []
        if self._update_spec() | self._update_region() | vacated:
            self._reserve()

    def update_state(self, state: VehicleState, now: float) -> None:
        known = self.state
        if state.stamp < self._last_stamp or (
            known and state.stamp == known.stamp and state.newest_offer < known.newest_offer
        ):
            return
        self._last_stamp = state.stamp
        self._last_id = max(self._last_id, state.newest_offer, state.plan_id)
        if state.phase is Phase.UNKNOWN:
            return
        self.state = state
        self.sent_home &= not state.phase.grounded
        before = self._flown, self._offer, self._regions, self._possible_coasts
        if self._offer and state.plan_id == self._offer.plan.id:
            self._flown, self._offer = self._offer, None
        elif self._offer and (
            state.newest_offer >= self._offer.plan.id or state.stamp >= self._offer.plan.expires
        ):
            self._offer = None
        if self._flown and (not state.phase.on_plan or state.plan_id != self._flown.plan.id):
            self._flown = None
        self._adopt_reported_plan(now)
        if self.silent and now - state.stamp <= SILENCE:
            self.silent, self._possible_coasts = False, []
        elif self.silent and before[:2] != (self._flown, self._offer):
            self._coasts_until = state.stamp
        self._update_region()
        if self._update_spec() or before != (
            self._flown,
            self._offer,
            self._regions,
            self._possible_coasts,
        ):
            self._reserve()

    def update_flown_plan(self, plan: Plan, now: float) -> None:
        """Take the plan that a bridge reports, which a restarted planner has no other copy of."""
        if self._reported_plan is None or plan.id > self._reported_plan.id:
            self._reported_plan = plan
        if self._adopt_reported_plan(now):
            self._update_region()
            self._reserve()

    def check_silence(self, now: float) -> None:
        """A silent bridge may be flying its plan, or may have died at any instant since its last
        message, with its vehicle coasting from there."""
        if self.state is None or now - self.state.stamp <= SILENCE:
            return
        if not self.silent:
            self.silent, self._coasts_until = True, self.state.stamp
            if self._update_region():
                self._reserve()
        paths = [held.plan.trajectory for held in (self._flown, self._offer) if held]
        if not paths or now < self._coasts_until or self._coasts_until == math.inf:
            return
        ended = max(self._coasts_until, *(path.end for path in paths))
        times = np.arange(self._coasts_until, min(now, ended) + 2 * TIME_STEP, TIME_STEP)
        self._coasts_until = float(times[-1]) + TIME_STEP if times[-1] < ended else math.inf
        spec = self.spec
        coasts = dict.fromkeys(
            Capsule((r[0], r[1]), (round(r[end], 2), round(r[end + 1], 2)), spec.tolerance)
            for path in paths
            for r in envelopes_at(path, times, spec.limits.max_accel).tolist()
            for end in (FAR_END, COAST_END)
        )
        self._possible_coasts += [
            self._reservations.of_capsule(self.name, c, Kind.SUSPECTED) for c in coasts
        ]
        self.grew_unchecked = True
        self._reserve()

    def next_id(self, now: float) -> int:
        """Ids follow the clock, so that they rise past those of any earlier planner."""
        self._last_id = max(self._last_id + 1, int(now * 100))
        return self._last_id

    def offer(self, plan: Plan, now: float) -> None:
        self._offer, self._sent_at, self._requested_stop = self._reserved(plan, now), -math.inf, []
        self._reserve()

    def due_offer(self, now: float) -> Plan | None:
        """The unanswered offer, if it is time to send it, or to send it again."""
        if (
            not self._offer
            or now >= self._offer.plan.expires
            or now - self._sent_at < _RESEND_PERIOD
        ):
            return None
        self._sent_at = now
        return self._offer.plan

    def request_stop(self, trajectory: Trajectory | None, now: float) -> None:
        """Ask the neighbours to make room for a stop along `trajectory`; None withdraws that."""
        if trajectory is None and not self._requested_stop:
            return
        spec = self.spec
        requested = [trajectory] if trajectory else []
        self._requested_stop = [
            self._reservations.of_plan(spec, t, now, Kind.SUSPECTED) for t in requested
        ]
        self.grew_unchecked = self.grew_unchecked or bool(requested)
        self._reserve()

    def _reserved(self, plan: Plan, now: float) -> _Reserved:
        spec = self.spec
        return _Reserved(
            plan, self._reservations.of_plan(spec, plan.trajectory, now - RELEVANT_PAST)
        )

    def _adopt_reported_plan(self, now: float) -> bool:
        state, reported = self.state, self._reported_plan
        if self.is_known or not state or not reported or reported.id != state.plan_id:
            return False
        self._flown, self.grew_unchecked = self._reserved(reported, now), True
        return True

    def _update_spec(self) -> bool:
        """Reserve its plans anew if its speed or its tolerance has changed; true if so."""
        spec = present_spec(self.entry.spec, self.state)
        if spec is self.spec or spec == self.spec:
            return False
        self.grew_unchecked |= spec.tolerance > self.spec.tolerance
        self.spec, self.spec_changed = spec, True
        self._flown, self._offer = (
            held and self._reserved(held.plan, self._last_stamp)
            for held in (self._flown, self._offer)
        )
        return True

    def _update_region(self) -> bool:
        """Take the region from the bridge, or else from the roster; true if it has changed."""
        state, region = self.state, self.entry.whereabouts
        if state and self.is_known and not (self.silent and self.entry.vacated):
            region = state.region
            if self.silent:  # only the System Manager knows when its autopilot will fly it home
                region += tuple(c for c in self.entry.whereabouts if c.end == self.entry.pad)
        if region == self._region:
            return False
        self._region, self.grew_unchecked = region, self.grew_unchecked or bool(region)
        self._regions = [self._reservations.of_capsule(self.name, c, Kind.REGION) for c in region]
        return True

    def _reserve(self) -> None:
        plans = [held.reservation for held in (self._flown, self._offer) if held]
        self._reservations.hold(
            self.name, [*plans, *self._regions, *self._possible_coasts, *self._requested_stop]
        )
