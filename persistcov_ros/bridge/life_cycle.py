"""Which stage follows which, and the faults that end any of them."""

from __future__ import annotations

import math

from persistcov_ros.bridge.offers import continues, rests_near
from persistcov_ros.bridge.stages.braking import Braking, over_own_pad
from persistcov_ros.bridge.stages.ground import Arming, Grounded, Unheard
from persistcov_ros.bridge.stages.on_plan import Climbing, Flying, Landing
from persistcov_ros.bridge.stages.passive import (
    HandingOver,
    Lost,
    Overridden,
    ReturningOnAutopilot,
    is_lost_link_return,
)
from persistcov_ros.bridge.stages.rejoining import AboveTheFleet, Rejoining
from persistcov_ros.bridge.stages.returning import Returning
from persistcov_ros.bridge.stages.sheltering import give_way
from persistcov_ros.bridge.stages.stage import Stage, Transition
from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model.link import Mode
from persistcov_ros.model.messages import HomeReason, Level, Phase, Plan
from persistcov_ros.model.safety import SILENCE
from persistcov_ros.model.surroundings.aircraft import Shelter

_ON_THE_PAD = 1.0  # m between a vehicle and the column that it is given


class LifeCycle:
    """The bridge's state machine: it steps the present stage, and chooses the next."""

    def __init__(self, control: VehicleControl) -> None:
        self.stage: Stage = Unheard()
        self._control = control
        self._stepped_at, self._stalled = math.nan, False
        self._restarted = True  # until the roster has said whether a pilot has the vehicle

    def offer(self, plan: Plan, now: float) -> None:
        """Take `plan` if it starts from what the vehicle is doing."""
        stage, control = self.stage, self._control
        if control.homing.own_return:
            return
        if isinstance(stage, Flying):
            stays = control.sheltering is not Shelter.NONE and plan.stop_at > stage.plan.stop_at
            if not stays and continues(plan, stage.plan, stage.path, now):
                stage.branch(plan, now)
        elif stage.phase is Phase.HOVERING:
            if rests_near(plan, control.monitor.position, control.spec.tolerance / 2):
                self.stage = Flying(plan, control.monitor.latest.resets)
        elif isinstance(stage, Grounded) and stage.phase is Phase.READY:
            orders = control.orders
            cleared = orders.may_launch(control.now) and orders.released_since(stage.since)
            if cleared and rests_near(plan, control.pad.position, _ON_THE_PAD):
                self.stage = Arming(plan, now)

    def step(self) -> None:
        control = self._control
        self._stalled = abs(control.now - self._stepped_at) > SILENCE
        self._stepped_at = control.now
        if self.stage.aloft and control.monitor.has_position:
            free = self.stage.needs_link and control.sheltering is Shelter.NONE
            control.homing.review(control.pad.position, free, control.now)
        on_a_path = self.stage if isinstance(self.stage, Flying | Returning) else None
        control.update_autopilot_return(on_a_path.path if on_a_path else None)
        transition = self._fault(self._stalled) or self._step_stage()
        while transition:
            self.stage = self._after(transition)
            control.commands.reset()
            if control.tracker.streamed_at == control.now and self.stage.phase.on_plan:
                break
            transition = self._fault(False) or self._step_stage()

    def _step_stage(self) -> Transition | None:
        return give_way(self.stage, self._control) or self.stage.step(self._control)

    def _fault(self, stalled: bool) -> Transition | None:
        stage, control = self.stage, self._control
        telemetry = control.monitor.latest
        if stage.aloft and control.monitor.link_up and not (telemetry.armed or telemetry.in_air):
            return Transition.GROUNDED
        entry = control.orders.entry
        if self._restarted and entry is not None and stage.phase is not Phase.UNKNOWN:
            self._restarted = False
            if entry.overridden and stage.aloft and stage.phase is not Phase.OVERRIDDEN:
                return Transition.OVERRIDDEN
        if not stage.needs_link:
            return None
        if stalled or not (control.monitor.link_up and control.monitor.has_position):
            return Transition.LINK_LOST
        if telemetry.mode in stage.modes or not telemetry.armed:
            isolated = isinstance(stage, Flying | Braking | Returning) and self._is_isolated()
            return Transition.ISOLATED if isolated else None
        if isinstance(stage, Rejoining) and is_lost_link_return(control):
            by_its_pilot = stage.restarted and not telemetry.failsafe
            return Transition.OVERRIDDEN if by_its_pilot else Transition.AUTOPILOT_RETURN
        if isinstance(stage, Rejoining) and telemetry.mode is Mode.LAND and stage.restarted:
            if control.orders.entry is None:
                return None
            if over_own_pad(control):  # the bridge before this one began the landing
                return Transition.LAND
        return Transition.OVERRIDDEN

    def _is_isolated(self) -> bool:
        """Whether the others take this bridge for dead, and its vehicle for gone from its place."""
        control = self._control
        unheard_for = control.now - control.heard_at
        if not unheard_for > control.autopilot_return.isolation_limit:
            return False
        return not control.monitor.height > control.over_fleet(control.mission.separation)

    def _after(self, transition: Transition) -> Stage:
        stage, control = self.stage, self._control
        match transition:
            case Transition.GROUNDED if isinstance(stage, Unheard):
                return Grounded(-math.inf)
            case Transition.GROUNDED:
                if isinstance(stage, Lost):
                    stage.announce_restored(control)
                if stage.aloft:
                    control.announce(Level.INFO, "landed", "is on the ground and disarmed.")
                control.end_sortie()
                return Grounded(control.now)
            case Transition.ARMED if stage.plan:
                control.announce(Level.INFO, "took_off", "is taking off.")
                return Climbing(stage.plan)
            case Transition.ON_STATION if stage.plan:
                return Flying(stage.plan, control.monitor.latest.resets)
            case Transition.RETURN if isinstance(stage, Flying | Braking):
                return Returning(control, stage.path.last_point)
            case Transition.LAND:
                return Landing(control, stage)
            case Transition.IN_CONTROL:
                control.tracker.altitude = control.mission.altitude
                return (
                    AboveTheFleet(control) if AboveTheFleet.applies(control) else Braking(control)
                )
            case Transition.OFF_PLAN:
                return Braking(control)
            case Transition.ISOLATED:
                return HandingOver()
            case Transition.AUTOPILOT_RETURN:
                text = f"is returning on its autopilot: {HomeReason.NO_LINK.text}."
                control.announce(Level.WARN, "autopilot_return", text)
                return ReturningOnAutopilot(control)
            case Transition.LINK_LOST:
                self._announce_link_loss()
                coast, landing = stage.region_if_link_lost(control), isinstance(stage, Landing)
                return Lost(
                    control, coast, landing, isinstance(stage, Rejoining) and stage.retaking
                )
            case Transition.REJOIN if isinstance(stage, Overridden):
                return Rejoining(control, retaking=True)
            case Transition.REJOIN if isinstance(stage, Lost) and stage.retaking:
                return Rejoining(control, stage.region, not control.monitor.latest.failsafe)
            case Transition.REJOIN:
                return Rejoining(control, stage.region, restarted=isinstance(stage, Unheard))
            case _:
                return Overridden(control)

    def _announce_link_loss(self) -> None:
        control = self._control
        if self._stalled:
            text = "had its setpoints interrupted: its bridge stalled, or the clock stepped."
            control.announce(Level.ERROR, "bridge_stalled", text)
        elif control.monitor.link_up and not control.monitor.latest.has_fix:
            control.announce(
                Level.ERROR, "fix_lost", "has lost its position fix. In the air, it lands blind."
            )
        else:
            then = f"after {control.autopilot_return.profile.delay:.0f} s returns by itself"
            if control.autopilot_return.held_by_station:
                then = "hovers while it hears your other ground station: command a Return there"
            control.announce(Level.ERROR, "link_lost", f"has lost its link. It stops, and {then}.")
