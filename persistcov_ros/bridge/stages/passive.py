"""The stages in which the bridge sends no setpoints, and only says where the vehicle may be."""

from __future__ import annotations

from persistcov_ros.bridge.stages.stage import Stage, Transition
from persistcov_ros.bridge.stages.unguided import UnguidedRegion
from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model import regions
from persistcov_ros.model.link import Command, Mode
from persistcov_ros.model.messages import Level, Phase, Region

_MOVED = 5.0  # m outside its region that no coast explains
_FIX_RETURNS = 2.0  # s after which the autopilot has ended a blind landing
_OVERRIDES = {
    Mode.PILOT: "is being flown by its pilot",
    Mode.RETURN: "is returning on its autopilot",
    Mode.LAND: "is landing on its autopilot",
    Mode.KILLED: "has had its motors stopped",
    Mode.HOLD: "is held by its autopilot",
}


class Lost(Stage):
    """The link or the fix is gone. The autopilot holds and later returns, or goes on landing."""

    phase = Phase.LOST

    def __init__(
        self, control: VehicleControl, coast: Region, landing: bool, retaking: bool = False
    ) -> None:
        self.landing = landing
        self.retaking = retaking  # the bridge had commanded Hold, which PX4 does not leave unasked
        self._whereabouts = UnguidedRegion(control, coast, stays=landing)
        self.region = coast
        self._since, self._resets = control.now, control.monitor.latest.resets
        self._moved = False
        self._only_blind = control.monitor.link_up and not control.monitor.latest.has_fix

    def step(self, control: VehicleControl) -> Transition | None:
        monitor, telemetry, whereabouts = control.monitor, control.monitor.latest, self._whereabouts
        outside = regions.outside_by(whereabouts.place, monitor.position)
        self.region = whereabouts.update()
        if self._only_blind and not monitor.link_up:
            self._only_blind = False
            text = "has lost its link too. If its fix comes back, it returns by itself."
            control.announce(Level.ERROR, "link_lost", text)
        if not monitor.has_position or control.now - whereabouts.blind_at < _FIX_RETURNS:
            return None
        if is_lost_link_return(control):
            if not monitor.link_up:
                return None
            self.announce_restored(control)
            return Transition.AUTOPILOT_RETURN
        expected = (Mode.OFFBOARD, Mode.HOLD, Mode.LAND if self.landing else Mode.HOLD)
        # A pilot may have flown it while it was not heard, and left it in Hold. Or it is in its
        # Return: after an outage the mode is known only once the link is up.
        self._moved |= outside > _MOVED and telemetry.resets == self._resets
        moved = self._moved and monitor.link_up
        if telemetry.in_air and (telemetry.mode not in expected or moved):
            return Transition.OVERRIDDEN
        if not monitor.link_up:
            return None
        self.announce_restored(control)
        return (
            Transition.LAND if self.landing and telemetry.mode is Mode.LAND else Transition.REJOIN
        )

    def announce_restored(self, control: VehicleControl) -> None:
        waited = control.now - self._since
        text = f"is heard again after {waited:.0f} s."
        if control.autopilot_return.held_by_station and not control.monitor.latest.other_station:
            text += " It has not returned by itself, so it seems to hear another ground station."
        control.announce(Level.INFO, "link_restored", text)


class HandingOver(Stage):
    """Nobody hears this bridge, so the others expect its autopilot's Return. It starts that."""

    phase, needs_link = Phase.OFF_PLAN, True
    modes = (Mode.OFFBOARD, Mode.HOLD, Mode.RETURN)

    def step(self, control: VehicleControl) -> Transition | None:
        self.region = (control.coast(),)
        if control.monitor.latest.mode is Mode.RETURN:
            control.autopilot_return.expected = True
            return Transition.AUTOPILOT_RETURN
        control.command(Command.RETURN)
        return None


class ReturningOnAutopilot(Stage):
    """A Return that an outage has started is left to finish, although the link works."""

    phase = Phase.RETURNING

    def __init__(self, control: VehicleControl) -> None:
        self._whereabouts = UnguidedRegion(control, (control.coast(),))

    def step(self, control: VehicleControl) -> Transition | None:
        self.region = self._whereabouts.update()
        monitor = control.monitor
        if not (monitor.link_up and monitor.has_position):
            return Transition.LINK_LOST
        taken_over = monitor.latest.in_air and monitor.latest.mode is not Mode.RETURN
        return Transition.OVERRIDDEN if taken_over else None

    def region_if_link_lost(self, control: VehicleControl) -> Region:
        return self._whereabouts.place


class Overridden(Stage):
    """A pilot or a fail-safe has the vehicle. Only the operator's `resume` takes it back."""

    phase = Phase.OVERRIDDEN

    def __init__(self, control: VehicleControl) -> None:
        monitor = control.monitor
        at = monitor.position if monitor.latest.has_fix else control.pad.position
        self._whereabouts = UnguidedRegion(control, regions.around(at, control.spec.tolerance))
        self._since, self._had_fix = control.now, monitor.latest.has_fix
        self._mode: Mode | None = None

    def step(self, control: VehicleControl) -> Transition | None:
        monitor = control.monitor
        self.region = self._whereabouts.update()
        if monitor.latest.mode is not self._mode and (monitor.latest.in_air or not self._mode):
            self._mode = monitor.latest.mode
            what = _OVERRIDES.get(self._mode, "is no longer following its bridge")
            cause = ", on a fail-safe" if monitor.latest.failsafe else ""
            text = f"{what}{cause}. Resume it by name to take it back."
            if cause:
                text += " A pilot must move the mode switch: the sticks may do nothing."
            control.announce(Level.ERROR, "overridden", text)
        if self._had_fix and not monitor.latest.has_fix:
            control.announce(Level.ERROR, "fix_lost", "has lost its position fix.")
        self._had_fix = monitor.latest.has_fix
        if not control.orders.released_since(self._since):
            return None
        if monitor.link_up and monitor.has_position:
            control.announce(
                Level.INFO, "control_retaken", "is taken back, at the operator's word."
            )
            return Transition.REJOIN
        self._since = control.now  # a `resume` that finds the link down must not act later
        why = "it has no position" if monitor.link_up else "its link is down"
        control.announce(Level.WARN, "resume_failed", f"cannot be taken back: {why}.")
        return None


def is_lost_link_return(control: VehicleControl) -> bool:
    """Whether the autopilot is flying the Return that it was set to fly after an outage."""
    return control.monitor.latest.mode is Mode.RETURN and control.autopilot_return.expected
