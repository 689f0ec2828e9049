"""The operator's requests to the fleet. A refusal gives its reason and changes nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from persistcov_ros.feasibility.ground_checks import pad_check
from persistcov_ros.feasibility.return_checks import pads_in_the_way
from persistcov_ros.model.address import check_links
from persistcov_ros.model.homing.battery import RESERVE
from persistcov_ros.model.messages import HomeReason, Level, Phase
from persistcov_ros.model.requests import Action, Direct, Reply
from persistcov_ros.model.site import Site
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.system_manager import fleet_checks, rotation
from persistcov_ros.system_manager.dispatch import TAKEOFF_PERMIT_LASTS, Dispatch
from persistcov_ros.system_manager.sortie import OperatorOrder, SortieEvent
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

_SHORTEST_HOLD = 5.0  # s
_POSITION_LASTS = 2.0  # s
_OVER = Reply(False, "the mission is over, and the fleet is landing")


def direct(fleet: Dispatch, request: Direct, now: float) -> Reply:
    action, name = request.action, request.vehicle
    if name and name not in fleet.vehicles:
        return Reply(False, f"no vehicle is named {name}: the fleet is {', '.join(fleet.vehicles)}")
    if name and action in (Action.START, Action.LAND_ALL):
        instead = "relaunch" if action is Action.START else "recall"
        return Reply(False, f"{action.value} is for the whole fleet: {instead} {name} instead")
    if action is Action.LAND_ALL:
        fleet.close(now, "The operator said to land")
        return Reply(True, "; ".join(_caveats(fleet, action, fleet.vehicles.values(), now)))
    if action is Action.START:
        return start(fleet, now)
    if action is Action.RELAUNCH and (fleet.closing or not fleet.started):
        return _OVER if fleet.closing else Reply(False, "the mission has not started: say start")
    act, done = _ACTIONS[action]
    vehicles = [fleet.vehicles[name]] if name else list(fleet.vehicles.values())
    refused = {v.name: why for v in vehicles if (why := act(fleet, v, now, bool(name)))}
    refusals = [f"{vehicle}: {why}" for vehicle, why in refused.items()]
    if len(refusals) == len(vehicles) and (name or action is not Action.RESUME):
        return Reply(False, "; ".join(refusals))
    if not name and action in (Action.HOLD, Action.RESUME):
        fleet.holding = action is Action.HOLD
    fleet.announce(now, Level.INFO, action.value, f"{name or 'The fleet'} {done}.", name)
    obeying = [v for v in vehicles if v.name not in refused]
    return Reply(True, "; ".join([*refusals, *_caveats(fleet, action, obeying, now)]))


def _caveats(
    fleet: Dispatch, action: Action, vehicles: Iterable[TrackedVehicle], now: float
) -> Iterator[str]:
    """What will keep an accepted order from being carried out at once."""
    for vehicle in vehicles:
        if vehicle.sortie.overridden:
            yield f"{vehicle.name}: its pilot or a fail-safe has it, until you resume it by name"
        elif vehicle.is_unreachable(now):
            yield f"{vehicle.name}: out of touch; unless it is heard, its autopilot takes it home"
    if fleet.started and not fleet.planner_alive and action is not Action.HOLD:
        homeward = action in (Action.RECALL, Action.LAND_ALL)
        then = "the bridges fly the vehicles home" if homeward else "nothing moves until it is back"
        yield f"the planner is silent: {then}"


def start(fleet: Dispatch, now: float) -> Reply:
    if fleet.closing or fleet.started:
        return _OVER if fleet.closing else Reply(False, "the mission has started already")
    vehicles = list(fleet.vehicles.values())
    for vehicle in vehicles:
        vehicle.clashes = fleet_checks.clashes(vehicle, vehicles, fleet.mission.separation)
    if found := [f"{v.name}: {c.detail}" for v in vehicles for c in v.clashes if not c.passed]:
        return Reply(False, "; ".join(found))
    unfit = {v.name: why for v in vehicles if (why := _why_unfit(fleet, v, now))}
    left = "; ".join(f"{name}: {why}" for name, why in unfit.items())
    if len(unfit) == len(vehicles):
        return Reply(False, f"no vehicle is ready. {left}")
    fleet.started_at, fleet.holding = now, False
    for vehicle in vehicles:
        vehicle.sortie.operator_order &= ~OperatorOrder.HOLD
        if vehicle.name not in unfit:
            vehicle.sortie.takeoff_permit_expires = now + 1.0
    fleet.announce(now, Level.INFO, "started", "The watch has started.")
    return Reply(True, left and f"staying on the ground: {left}")


def add_vehicle(fleet: Dispatch, spec: VehicleSpec, site: Site, now: float) -> Reply:
    vehicles, limits = fleet.vehicles.values(), spec.limits
    if fleet.closing:
        return _OVER
    if spec.name in fleet.vehicles:
        return Reply(False, f"{spec.name} is in the fleet already: relaunch it, or use a new name")
    if spec.camera and not spec.camera.is_valid:
        return Reply(False, "a camera needs two angles between 0 and π, and an interval above zero")
    sensor = spec.camera.interval or spec.sensor_radius
    sizes = (*vars(limits).values(), sensor, spec.tolerance, spec.max_wind)
    sound = all(0.0 < size < math.inf for size in sizes) and math.isfinite(sum(spec.home))
    if not (spec.name and sound and spec.endurance > 0.0 and spec.turnaround >= 0.0):
        return Reply(False, "a vehicle needs a name, a home, and limits that are above zero")
    if not (spec.link or fleet.simulated):
        return Reply(False, f"{spec.name} has no link: give one, such as udpin://0.0.0.0:14541")
    try:
        check_links([*(vehicle.spec for vehicle in vehicles), spec])
    except ValueError as error:
        return Reply(False, str(error))
    pad = pad_check(site, spec.home, spec.tolerance, math.inf)
    crowding = fleet_checks.pad_crowding(spec, spec.home, vehicles, fleet.mission.separation)
    if crowding or not pad.passed:
        return Reply(False, f"{spec.name}'s home is {crowding or pad.detail}")
    vehicle = fleet.add(fleet.mission.with_swath(spec))
    if fleet.started:
        vehicle.sortie.takeoff_permit_expires = now + TAKEOFF_PERMIT_LASTS
    fleet.announce(
        now, Level.INFO, "vehicle_added", f"{spec.name} has joined the fleet.", spec.name
    )
    specs = [vehicle.spec for vehicle in vehicles]
    before, after = (pads_in_the_way(fleet.mission, each) for each in (specs[:-1], specs))
    return Reply(True, " ".join(text for name, text in after.items() if name not in before))


def _why_unfit(fleet: Dispatch, vehicle: TrackedVehicle, now: float) -> str:
    if vehicle.sortie.aloft:
        return "it is in the air"
    if fleet.lies_in_the_field(vehicle):
        return "it lies where it came down: carry it to its pad"
    if not vehicle.is_ready(now):
        return vehicle.why_not_ready(now)
    return "its battery is too small for a sortie" if fleet.too_little_charge(vehicle, now) else ""


def _cancel_takeoff(vehicle: TrackedVehicle) -> None:
    vehicle.sortie.advance(SortieEvent.CANCEL_CLEARANCE)
    vehicle.sortie.takeoff_permit_expires = vehicle.sortie.goes_on_until = -math.inf


# Each acts on one vehicle, and returns why it cannot. `named`: the operator asked for this one.


def _hold(fleet: Dispatch, vehicle: TrackedVehicle, now: float, named: bool) -> str:
    if vehicle.sortie.aloft and vehicle.known.phase is Phase.RETURNING:
        return "it is on its way home without the planner, and only its pilot can stop it"
    if vehicle.sortie.aloft and fleet.home_budget.affordable_delay(vehicle, now) < _SHORTEST_HOLD:
        return "its battery leaves it no time to wait"
    vehicle.sortie.operator_order |= OperatorOrder.HOLD
    _cancel_takeoff(vehicle)
    return ""


def _resume(fleet: Dispatch, vehicle: TrackedVehicle, now: float, named: bool) -> str:
    sortie = vehicle.sortie
    if sortie.overridden and not named:
        return "its pilot or a fail-safe has it: resume it by name to take it back"
    if sortie.overridden and vehicle.is_silent(now):
        return "its bridge is not heard, so it cannot be taken back"
    if sortie.overridden and not now - vehicle.known.seen_at < _POSITION_LASTS:
        return "it has no link or no position fix, so it cannot be taken back"
    if sortie.overridden:
        sortie.advance(SortieEvent.TAKE_BACK)
        sortie.released_at = now
    elif named and not sortie.held:
        if not sortie.aloft:
            return "it is on the ground: relaunch it"
        if fleet.closing:
            return "the mission is over"
        if reason := sortie.home_reason if sortie.must_land else vehicle.known.home_reason:
            return f"it must land: {reason.text}"
        if vehicle.known.phase is Phase.RETURNING:
            return "it is on its way home without the planner: relaunch it once it is down"
        sortie.operator_order &= ~OperatorOrder.RECALL
        sortie.home_reason, sortie.land_by = HomeReason.NONE, math.inf
    sortie.operator_order &= ~OperatorOrder.HOLD
    return ""


def _recall(fleet: Dispatch, vehicle: TrackedVehicle, now: float, named: bool) -> str:
    vehicle.sortie.operator_order = OperatorOrder.RECALL
    _cancel_takeoff(vehicle)
    return ""


def _relaunch(fleet: Dispatch, vehicle: TrackedVehicle, now: float, named: bool) -> str:
    vehicle.clashes = fleet_checks.clashes(
        vehicle, fleet.vehicles.values(), fleet.mission.separation
    )
    if why := _why_unfit(fleet, vehicle, now):
        return why
    vehicle.sortie.operator_order = OperatorOrder.NONE
    end = rotation.end_of_turn(vehicle, fleet.vehicles.values(), now)
    worth_it = end - now > vehicle.gauge.time_until(RESERVE, now) / 2
    fleet.clear(vehicle, now, end if worth_it else math.inf)
    return ""


_ACTIONS = {
    Action.HOLD: (_hold, "is told to hold"),
    Action.RESUME: (_resume, "is told to resume"),
    Action.RECALL: (_recall, "is recalled"),
    Action.RELAUNCH: (_relaunch, "is told to relaunch"),
}
