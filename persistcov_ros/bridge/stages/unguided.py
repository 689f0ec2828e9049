"""Where a vehicle may be while its autopilot or its pilot flies it (safety rules 5 and 11)."""

from __future__ import annotations

import math

from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model import regions
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE
from persistcov_ros.model.link import Mode
from persistcov_ros.model.messages import Region
from persistcov_ros.model.safety import BRIEF_OUTAGE, HEIGHT_ERROR

_COAST = 4.0  # s after which a vehicle at rest has finished coasting
_CRUISING = 0.3  # m/s of climb or descent, below which it keeps its level
_BLIND_DRIFT = 1.5  # m/s in still air, from the error of its attitude
_BLIND_AHEAD = 6.0  # s of drift that are reserved in advance, for the others to move off
_GROWTH_STEP = 4.0  # m; each change has the neighbours' plans checked again


class UnguidedRegion:
    """Follows the vehicle while it is seen, and predicts its autopilot while it is not.

    The place where it was last seen lasts until its Return has lifted it above the fleet, or with
    `stays` until it has landed. A Return at a level of its own needs only the pad's column.
    """

    def __init__(self, control: VehicleControl, place: Region, stays: bool = False) -> None:
        self.place = place  # where it was last seen, and its coast from there
        self.blind_at = -math.inf  # when it last had no fix
        self._control, self._stays = control, stays
        self._since = self._seen_at = control.now
        self._height = control.monitor.height

    def update(self) -> Region:
        control, telemetry = self._control, self._control.monitor.latest
        if control.monitor.has_position:
            if not (telemetry.armed or telemetry.in_air):
                return ()
            self._follow()
            return _joined(() if self._cruises_above_fleet() else self.place, self._return())
        predicted = control.autopilot_return
        if not telemetry.has_fix or predicted.may_descend_blind:
            return self._blind()
        if control.now > predicted.down_by:
            return ()
        stays = self._stays or telemetry.mode is Mode.PILOT or control.now < predicted.leaves_by
        return _joined(self.place if stays else (), self._return())

    def _follow(self) -> None:
        control, monitor = self._control, self._control.monitor
        self._seen_at, self._height = control.now, monitor.height
        if monitor.latest.mode is Mode.PILOT:
            tolerance = control.spec.tolerance
            self.place = regions.piloted(monitor.position, monitor.velocity, tolerance)
        elif (
            monitor.link_up
            or regions.outside_by(self.place, monitor.position) > 0.0
            or (control.now - self._since > _COAST and monitor.at_rest)
        ):
            self.place = (control.coast(),)

    def _cruises_above_fleet(self) -> bool:
        control, monitor = self._control, self._control.monitor
        high = self._height > control.over_fleet(control.mission.separation) + HEIGHT_ERROR
        follows_ground = control.mission.terrain is not None and not monitor.at_rest
        level = follows_ground or monitor.latest.velocity[2] > -_CRUISING
        return high and monitor.latest.mode is Mode.RETURN and level

    def _return(self) -> Region:
        """Unless it is seen to fly in another mode, any fail-safe may have started its Return."""
        control, telemetry = self._control, self._control.monitor.latest
        unheard = (
            control.now - telemetry.heard_at > BRIEF_OUTAGE and telemetry.mode is not Mode.LAND
        )
        return self._way_home() if unheard or telemetry.mode is Mode.RETURN else ()

    def _way_home(self, drift: float = 0.0) -> Region:
        """`drift` is how far from its place the Return may start."""
        control, predicted = self._control, self._control.autopilot_return
        pad = control.pad.position
        # A flat battery lands it where it is, anywhere on its way.
        flat_at = control.now + control.monitor.gauge.usable_time(CRITICAL_CHARGE, control.now)
        way = predicted.way(self.place, pad, only_low=flat_at > predicted.arrives_by)
        return regions.around(pad, control.spec.tolerance) + (
            regions.grown(way, drift) if drift else way
        )

    def _blind(self) -> Region:
        """With no fix the autopilot comes down level, and drifts with the wind.

        Unheard, it may get its fix back, and then hold and return. In a landing it lands on.
        """
        control, monitor = self._control, self._control.monitor
        predicted, wind = control.autopilot_return, control.envelope.wind
        self.blind_at, blind_for = control.now, control.now - self._seen_at
        sinking = predicted.blind_descent_time(self._height)
        speed = _BLIND_DRIFT + wind.peak_force / wind.drag
        drift = speed * (min(blind_for, sinking) + _BLIND_AHEAD)
        drift = _GROWTH_STEP * math.ceil(drift / _GROWTH_STEP)
        place = regions.grown(self.place, drift)
        if control.now - monitor.latest.heard_at <= BRIEF_OUTAGE:
            return place
        if self._stays or not predicted.may_descend_blind:
            return place if blind_for <= sinking + _COAST else ()
        if control.now > predicted.down_by:
            return ()
        stays = monitor.latest.mode is Mode.PILOT or control.now < predicted.leaves_by
        return _joined(place if stays else (), self._way_home(drift))


def _joined(one: Region, other: Region) -> Region:
    return tuple(dict.fromkeys(one + other))
