"""Who takes off and who comes home."""

from __future__ import annotations

import math

from persistcov_ros.feasibility.ground_checks import LEAST_CHARGE
from persistcov_ros.feasibility.returns import return_profiles
from persistcov_ros.model.homing.battery import RESERVE, takes_turns
from persistcov_ros.model.messages import NOWHERE, Event, HomeReason, Level, Phase
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.system_manager import rotation
from persistcov_ros.system_manager.home_budget import HomeBudget
from persistcov_ros.system_manager.sortie import OperatorOrder, SortieEvent, SortieState
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

TAKEOFF_PERMIT_LASTS = 120.0  # s; after that, somebody may be back at the propellers
_RETRY = 10.0  # s after a launch that failed
_WAITS_IN_A_FIELD = 300.0  # s for an aircraft to pass, after which a recalled vehicle is fetched
_CHARGED = 0.8  # the least on which a vehicle relaunches by itself
_SHORTEST_TURN = 0.6  # of a full sortie; it would rather wait than relaunch for less
_CAMERA_WAIT = 600.0  # s at most
_ON_A_PAD, _MIDDLE_OF_A_PAD = 5.0, 3.0  # m
_REVIEW_EVERY = 5.0  # s at most between looks at a vehicle's way home
# These end with their cause, so the sortie does not keep them.
_PASSING = (HomeReason.NO_PLANNER, HomeReason.NO_MANAGER, HomeReason.NO_LINK)
_ALARMING = (HomeReason.WIND, HomeReason.POSITION)


class Dispatch:
    """Owns the fleet, clears vehicles for take-off, and sends them home in time."""

    def __init__(self, mission: Mission, simulated: bool) -> None:
        self.mission, self.simulated = mission, simulated
        self.vehicles: dict[str, TrackedVehicle] = {}
        self.started_at = math.nan
        self.holding = False  # the operator has said to hold all
        self.closing = False  # the mission is over, and the fleet is landing
        self.planner_alive = True
        self.looking: dict[str, str] = {}  # the vehicles that are away, each with its look's name
        self.events: list[Event] = []
        self._profiles = return_profiles(mission)
        for spec in mission.vehicles:
            self.add(spec)
        self.use_site(mission.site)

    def add(self, spec: VehicleSpec) -> TrackedVehicle:
        index = len(self.vehicles)
        if index >= len(self._profiles):
            self._profiles = return_profiles(self.mission, index + 1 - len(self.mission.vehicles))
        profile = self._profiles[index]
        vehicle = TrackedVehicle(spec, profile.level, self.mission.planner.t_max)
        if self.holding:
            vehicle.sortie.operator_order = OperatorOrder.HOLD
        self.vehicles[spec.name] = vehicle
        return vehicle

    def use_site(self, site: Site) -> None:
        self.site = site
        self.home_budget = HomeBudget(self.mission, site, self.vehicles.values())
        self._next_review: dict[str, float] = {}

    @property
    def started(self) -> bool:
        return not math.isnan(self.started_at)

    @property
    def finished(self) -> bool:
        return self.closing and not any(
            (v.sortie.aloft and not v.presumed_down) or v.sortie.waits_to_go_on
            for v in self.vehicles.values()
        )

    def announce(self, now: float, level: Level, kind: str, text: str, vehicle: str = "") -> None:
        self.events.append(Event(now, level, kind, text, vehicle))

    def close(self, now: float, why: str) -> None:
        self.closing, self.holding = True, False
        for vehicle in self.vehicles.values():
            vehicle.sortie.operator_order = OperatorOrder.RECALL
            vehicle.sortie.advance(SortieEvent.CANCEL_CLEARANCE)
            vehicle.sortie.goes_on_until = -math.inf
        self.announce(now, Level.INFO, "landing_all", f"{why}: the fleet is flying home to land.")

    def took_off(self, vehicle: TrackedVehicle) -> None:
        sortie = vehicle.sortie
        sortie.advance(SortieEvent.ARM)
        sortie.takeoff_permit_expires = -math.inf
        sortie.takeoffs += 1

    def landed(
        self, vehicle: TrackedVehicle, own_pad: Point, now: float, for_aircraft: bool = False
    ) -> None:
        """`own_pad` is where it took off."""
        sortie = vehicle.sortie
        sortie.goes_on_until = -math.inf
        if for_aircraft and self._can_resume(vehicle, own_pad):
            sortie.goes_on_until = now + _WAITS_IN_A_FIELD if sortie.recalled else -math.inf
            sortie.advance(SortieEvent.LAND)
            sortie.home_reason = HomeReason.NONE
            sortie.lands_at, sortie.came_down_at, sortie.turnaround_ends = own_pad, NOWHERE, now
            return
        sortie.lands_at = NOWHERE
        flew = sortie.state is not SortieState.LAUNCHING and self.started
        tireless = self.simulated and vehicle.spec.endurance == vehicle.spec.turnaround == math.inf
        sortie.turnaround_ends = now + (
            vehicle.spec.turnaround if flew and not tireless else _RETRY
        )
        elsewhere = self._note_landing_place(vehicle, own_pad, now)
        suspect = sortie.overridden or sortie.home_reason is HomeReason.TRACKING
        strayed = not elsewhere and self._note_poor_landing(vehicle, own_pad, now)
        if elsewhere or strayed or (suspect and self.started):  # somebody should look at it first
            sortie.operator_order |= OperatorOrder.RECALL
        if self.holding:
            sortie.operator_order |= OperatorOrder.HOLD
        sortie.advance(SortieEvent.LAND)
        sortie.home_reason, sortie.land_by = HomeReason.NONE, math.inf
        sortie.camera_failed_at = math.inf

    def _can_resume(self, vehicle: TrackedVehicle, own_pad: Point) -> bool:
        """Whether it can take off again on the same battery, from where it has had to land."""
        sortie, charge = vehicle.sortie, vehicle.gauge.charge
        charged = (
            vehicle.spec.endurance == math.inf if math.isnan(charge) else charge >= LEAST_CHARGE
        )
        away = math.dist(vehicle.state.position[:2], own_pad) > _ON_A_PAD
        stays = sortie.recalled and not (away and (self.simulated or vehicle.spec.docked))
        return charged and not (sortie.must_land or stays or sortie.overridden)

    def _go_on_home(self, vehicle: TrackedVehicle, now: float) -> str:
        sortie = vehicle.sortie
        if now > sortie.goes_on_until or now - vehicle.heard_at > _RETRY:
            self._note_landing_place(vehicle, sortie.lands_at, now)
            sortie.goes_on_until, sortie.lands_at = -math.inf, NOWHERE
        elif vehicle.known.sheltering is not Shelter.NONE:
            return "waiting for an aircraft to pass"
        elif not vehicle.is_ready(now):
            return vehicle.why_not_ready(now)
        elif not sortie.held:
            self.clear(vehicle, now, math.inf)
        return ""

    def _note_landing_place(self, vehicle: TrackedVehicle, own_pad: Point, now: float) -> bool:
        """Whether it has come down anywhere but on its own pad."""
        here = vehicle.state.position[:2]
        vehicle.sortie.came_down_at = NOWHERE
        if min(math.dist(here, own_pad), math.dist(here, vehicle.spec.home)) <= _ON_A_PAD:
            return False
        if all(math.dist(here, pad) > _ON_A_PAD for pad in self.mission.spare_pads):
            vehicle.sortie.came_down_at = here
            where = f"{here[0]:.0f} m east, {here[1]:.0f} m north"
            text = f"{vehicle.name} has landed away from its pad, at {where}. Fetch it."
            self.announce(now, Level.ERROR, "landed_off_pad", text, vehicle.name)
        return True

    def _note_poor_landing(self, vehicle: TrackedVehicle, own_pad: Point, now: float) -> bool:
        """The next sortie ends where it starts, so one from the edge of a pad may end beside it."""
        here = vehicle.state.position[:2]
        miss = min(math.dist(here, own_pad), math.dist(here, vehicle.spec.home))
        if miss > _MIDDLE_OF_A_PAD:
            fix = "Put it back, and relaunch it."
            text = f"{vehicle.name} has landed {miss:.0f} m from the middle of its pad. {fix}"
            self.announce(now, Level.WARN, "poor_landing", text, vehicle.name)
        return miss > _MIDDLE_OF_A_PAD

    def lies_in_the_field(self, vehicle: TrackedVehicle) -> bool:
        return math.dist(vehicle.state.position[:2], vehicle.sortie.came_down_at) <= _ON_A_PAD

    def review(self, now: float) -> None:
        if now - self.started_at >= self.mission.duration and not self.closing:
            self.close(now, "The mission's time is up")
        for vehicle in self.vehicles.values():
            self._review_unheard(vehicle, now)
            if vehicle.sortie.aloft:
                self._review_aloft(vehicle, now)
                vehicle.note = self._note_aloft(vehicle)
            else:
                vehicle.note = self._review_grounded(vehicle, now)

    def too_little_charge(self, vehicle: TrackedVehicle, now: float) -> bool:
        needed = rotation.shortest_sortie(self.mission.altitude)
        return vehicle.gauge.time_until(RESERVE, now) < needed

    def clear(self, vehicle: TrackedVehicle, now: float, land_by: float) -> None:
        sortie = vehicle.sortie
        sortie.advance(SortieEvent.CLEAR)
        sortie.released_at, sortie.land_by = now, land_by
        sortie.takeoff_permit_expires = sortie.turnaround_ends = -math.inf

    def _review_unheard(self, vehicle: TrackedVehicle, now: float) -> None:
        vehicle.time_return_from(now)
        down = vehicle.is_unreachable(now) and now > vehicle.down_by
        if down and not vehicle.presumed_down:
            text = f"{vehicle.name} is still not heard, and should have landed by now. Look for it."
            self.announce(now, Level.WARN, "presumed_landed", text, vehicle.name)
        vehicle.presumed_down = down

    def _review_aloft(self, vehicle: TrackedVehicle, now: float) -> None:
        sortie, budget = vehicle.sortie, self.home_budget
        if vehicle.presumed_down:
            return
        if vehicle.known.home_reason not in (HomeReason.NONE, *_PASSING):
            self._send_home(vehicle, vehicle.known.home_reason, now)
        self._review_camera(vehicle, now)
        if sortie.held and vehicle.known.phase is Phase.RETURNING:
            self._end_hold(vehicle, "it is on its way home without the planner", now)
        if sortie.must_land:
            if sortie.held and budget.affordable_delay(vehicle, now) < 0.0:
                self._end_hold(vehicle, HomeReason.BATTERY.text, now)
            return
        if now < self._next_review.get(vehicle.name, now):
            return
        spare, of_turn = budget.spare_time(vehicle, now), sortie.land_by - now
        if of_turn < math.inf:
            of_turn -= budget.time_needed(vehicle)
        self._next_review[vehicle.name] = now + min(spare / 4.0, of_turn / 4.0, _REVIEW_EVERY)
        stays = sortie.held or vehicle.name in self.looking
        if spare < 0.0:
            self._send_home(vehicle, HomeReason.BATTERY, now)
        elif of_turn < 0.0 and not stays and self._others_fly(vehicle):
            self._send_home(vehicle, HomeReason.ROTATION, now)

    def _review_camera(self, vehicle: TrackedVehicle, now: float) -> None:
        """It leaves its ground to the others. It waits aloft for a lifetime, so as to go on at once
        if its camera recovers; but not in a rotation, where another can have its turn."""
        sortie, state = vehicle.sortie, vehicle.known
        if not state.camera_failed:
            sortie.camera_failed_at = math.inf
        elif not (sortie.held or sortie.recalled or sortie.home_reason):
            sortie.camera_failed_at = min(sortie.camera_failed_at, now)
            lifetime = max((zone.lifetime for zone in self.site.zones), default=0.0)
            patience = 0.0 if takes_turns(vehicle.spec) else min(lifetime, _CAMERA_WAIT)
            if now - sortie.camera_failed_at >= patience:
                self._send_home(vehicle, HomeReason.CAMERA, now)
        recovered = not state.camera_failed and state.phase is Phase.FLYING
        if recovered and sortie.home_reason is HomeReason.CAMERA:
            sortie.home_reason = HomeReason.NONE

    def _send_home(self, vehicle: TrackedVehicle, reason: HomeReason, now: float) -> None:
        sortie = vehicle.sortie
        if sortie.must_land or sortie.home_reason is reason:
            return
        announced, sortie.home_reason = bool(sortie.home_reason), reason
        if sortie.held:
            self._end_hold(vehicle, reason.text, now)
        elif reason in _ALARMING or not announced:
            level = Level.WARN if reason in _ALARMING else Level.INFO
            text = f"{vehicle.name} is flying home: {reason.text}."
            self.announce(now, level, "going_home", text, vehicle.name)

    def _end_hold(self, vehicle: TrackedVehicle, why: str, now: float) -> None:
        vehicle.sortie.operator_order &= ~OperatorOrder.HOLD
        text = f"{vehicle.name} is flying home, although it was told to hold: {why}."
        self.announce(now, Level.WARN, "going_home", text, vehicle.name)

    def _others_fly(self, vehicle: TrackedVehicle) -> bool:
        others = (v.sortie for v in self.vehicles.values() if v is not vehicle)
        return any((s.aloft or s.cleared) and not (s.home_reason or s.recalled) for s in others)

    def _note_aloft(self, vehicle: TrackedVehicle) -> str:
        sortie = vehicle.sortie
        if vehicle.presumed_down:
            return "not heard: its autopilot should have landed it"
        if sortie.overridden:
            return "resume it by name to take it back"
        if vehicle.known.sheltering is not Shelter.NONE:
            return "giving way to an aircraft"
        if sortie.held:
            return "told to hold"
        if self.closing:
            return "the mission is over"
        if sortie.recalled:
            return "recalled"
        if look := self.looking.get(vehicle.name):
            return f"sent to {look}"
        waiting = "waiting for its camera" * (sortie.camera_failed_at < math.inf)
        return (sortie.home_reason or vehicle.known.home_reason).text or waiting

    def _review_grounded(self, vehicle: TrackedVehicle, now: float) -> str:
        """Clears it for take-off if its time has come. Says why it waits otherwise."""
        sortie, ready = vehicle.sortie, vehicle.is_ready(now)
        automatic = self.simulated or vehicle.spec.docked
        expired = now - sortie.released_at > TAKEOFF_PERMIT_LASTS
        if sortie.cleared and (sortie.held or not ready or expired):
            sortie.advance(SortieEvent.CANCEL_CLEARANCE)
            if not automatic:
                self._permit_lapsed(
                    vehicle, vehicle.why_not_ready(now) if not ready else vehicle.note, now
                )
        elif -math.inf < sortie.takeoff_permit_expires < now and not automatic:
            self._permit_lapsed(vehicle, vehicle.note, now)
        if sortie.cleared:
            return "waiting for its column to be free"
        if sortie.waits_to_go_on:
            return self._go_on_home(vehicle, now)
        if self.closing:
            return "the mission is over"
        if self.lies_in_the_field(vehicle):
            return "it lies where it came down: carry it to its pad"
        if sortie.recalled:
            return "out of the watch until it is relaunched"
        if automatic and now < sortie.turnaround_ends:
            spent = sortie.turnaround_ends == math.inf
            return "its battery is spent" if spent else "changing its battery"
        if not ready:
            return vehicle.why_not_ready(now)
        if not self.started:
            return "waiting for the start"
        if sortie.held:
            return "told to hold"
        if vehicle.known.sheltering is not Shelter.NONE:
            return "waiting for an aircraft to pass"
        if not automatic and now > sortie.takeoff_permit_expires:
            return "waiting for the operator to relaunch it"
        if math.isfinite(sortie.lands_at[0]):  # its sortie goes on
            self.clear(vehicle, now, sortie.land_by)
            return ""
        if self.too_little_charge(vehicle, now) or (
            automatic and sortie.takeoffs and vehicle.gauge.charge < _CHARGED
        ):
            return "too little charge for a sortie"
        return self._take_turn(vehicle, now)

    def _permit_lapsed(self, vehicle: TrackedVehicle, why: str, now: float) -> None:
        vehicle.sortie.takeoff_permit_expires = -math.inf
        text = f"{vehicle.name} has not taken off ({why}). Relaunch it when it should."
        self.announce(now, Level.WARN, "takeoff_lapsed", text, vehicle.name)

    def _take_turn(self, vehicle: TrackedVehicle, now: float) -> str:
        full = vehicle.gauge.time_until(RESERVE, now)
        end = rotation.end_of_turn(vehicle, self.vehicles.values(), now)
        least = rotation.shortest_sortie(self.mission.altitude)
        least = max(least, _SHORTEST_TURN * full) if vehicle.sortie.takeoffs else 2.0 * least
        if self.started_at + self.mission.duration <= now + full:
            end = math.inf  # one battery sees the mission out
        elif end - now < least and self._others_fly(vehicle):
            return "waiting for its turn in the rotation"
        self.clear(vehicle, now, end)
        return ""
