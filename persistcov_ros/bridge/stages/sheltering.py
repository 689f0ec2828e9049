"""Going down for a crewed aircraft and up again, within whichever stage flies the vehicle.

Plans and regions reserve their place at every height, so a vehicle that has stopped keeps its
separation all the way down. It takes no plan that moves it until it is back up.
"""

from __future__ import annotations

import math

from persistcov_ros.bridge.giving_way.decision import LONGEST_STOP, ShelterDecision
from persistcov_ros.bridge.stages.braking import Braking
from persistcov_ros.bridge.stages.on_plan import Flying, Landing, OnPlan
from persistcov_ros.bridge.stages.returning import Returning
from persistcov_ros.bridge.stages.stage import Stage, Transition
from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model.homing.column import SINK_SPEED
from persistcov_ros.model.messages import Leg, Level
from persistcov_ros.model.safety import GROUND_GAP, HEIGHT_ERROR
from persistcov_ros.model.surroundings.aircraft import SHELTER_SINK, Shelter

_OVER_ANOTHER = 3.0  # m above a vehicle on the ground, where it cannot land


def give_way(stage: Stage, control: VehicleControl) -> Transition | None:
    """Call it before each step of `stage`."""
    if (shelter := control.shelter) is None:
        return None
    monitor = control.monitor
    if monitor.has_position:
        top = max(monitor.height, control.levels.up(control.mission.altitude, monitor.position))
        silent = stage.aloft and control.homing.planner_is_silent(control.now)
        shelter.review(monitor.latest.position, control.ground, top, silent, control.now)
    control.orders.kept_down = shelter.threat is not None
    if not stage.aloft:
        shelter.state = Shelter.DOWN if shelter.threat else Shelter.NONE
    elif not isinstance(stage, OnPlan | Braking | Returning):
        landing = shelter.state is Shelter.LANDING and isinstance(stage, Landing)
        shelter.state = Shelter.LANDING if landing else Shelter.NONE
    elif shelter.threat:
        return _go_down(stage, control, shelter)
    elif shelter.state is not Shelter.NONE:
        _come_up(control, shelter)
    if shelter.state is Shelter.NONE:
        control.tracker.sink_speed = SINK_SPEED
    return None


def _go_down(
    stage: OnPlan | Braking | Returning, control: VehicleControl, shelter: ShelterDecision
) -> Transition | None:
    assert shelter.threat
    now, monitor, height = control.now, control.monitor, shelter.settings.shelter
    if shelter.state is not Shelter.DOWN:
        shelter.state, shelter.since = Shelter.DOWN, now
        text = f"is going down to {height:g} m for the aircraft {shelter.threat.name}."
        control.announce(Level.INFO, "sheltering", text)
    if isinstance(stage, Returning):
        return Transition.OFF_PLAN
    if isinstance(stage, Flying):
        if now < stage.plan.stop_at:  # the planner cuts the plan short, if it can
            return Transition.OFF_PLAN if now - shelter.since > LONGEST_STOP else None
        if stage.plan.lands:
            return None
    stopped = now >= stage.path.end
    if control.mission.terrain and not stopped:  # under way it keeps its height over the ground
        return None
    if _would_meet_another(control):
        if control.tracker.altitude < control.mission.altitude:
            control.tracker.altitude = control.level
        return None
    if shelter.must_land and stopped and monitor.latest.in_air:
        if _is_over_another(control):
            height = _OVER_ANOTHER
        elif monitor.height - control.ground < height + 2.0 * HEIGHT_ERROR:
            shelter.state = Shelter.LANDING
            text = f"is landing where it is: the aircraft {shelter.threat.name} is too low."
            control.announce(Level.WARN, "traffic_landing", text)
            return Transition.LAND
    altitude, place = control.mission.altitude, stage.path.last_point
    drop = control.levels.up(altitude, place) - control.ground_at(place) - height
    control.tracker.altitude, control.tracker.sink_speed = altitude - drop, SHELTER_SINK
    return None


def _come_up(control: VehicleControl, shelter: ShelterDecision) -> None:
    if shelter.state is not Shelter.RESUMING:
        shelter.state = Shelter.RESUMING
        control.announce(Level.INFO, "shelter_over", "is clear of aircraft, and is resuming.")
    if _is_above_fleet(control):  # its own return goes on from that height
        control.tracker.altitude, shelter.state = control.level, Shelter.NONE
        return
    control.tracker.altitude = control.mission.altitude
    if control.tracker.is_at_altitude(control.monitor.height):
        shelter.state = Shelter.NONE


def _is_above_fleet(control: VehicleControl) -> bool:
    high = control.level > control.mission.altitude + 2.0 * HEIGHT_ERROR
    return high and control.homing.own_return


def _would_meet_another(control: VehicleControl) -> bool:
    """On its own return it may have stopped over a vehicle, or over air that one has claimed."""
    if not _is_above_fleet(control):
        return False
    fleet, here = control.homing.traffic, control.monitor.position
    column = Leg(here, here, control.envelope.tolerance, -math.inf, control.monitor.height)
    neighbours = fleet.neighbours(control.now)
    taken = [leg for n in neighbours for leg in (*n.place, *(n.state.claim if n.state else ()))]
    return not fleet.is_known(control.now) or fleet.conflict([column], taken)


def _is_over_another(control: VehicleControl) -> bool:
    gap = control.envelope.tolerance + GROUND_GAP
    return any(
        math.dist(entry.pad, control.monitor.position) < gap + entry.spec.tolerance
        for entry in control.homing.traffic.on_the_ground()
    )
