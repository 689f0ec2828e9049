"""Chooses the vehicle for a look: the soonest there, of those that have the charge."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from persistcov_ros.feasibility.look_station import nearest_station, reach_of, seconds_to_view
from persistcov_ros.model.homing.column import climb_time
from persistcov_ros.model.messages import Order, Phase
from persistcov_ros.model.regions import horizontal
from persistcov_ros.model.sensing.look import Look
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.commitment import present_spec
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

_WORTH_GOING = 20.0  # s in view, for a vehicle whose battery cannot see the look out
_BETWEEN_STATIONS = 5.0  # m on top of the separation and both tolerances
_ON_STATION = (Phase.FLYING, Phase.HOVERING, Phase.OFF_PLAN)


@dataclass(frozen=True)
class Assignment:
    """A vehicle that could take a look, where it would hover, and its times."""

    vehicle: str
    station: Point
    arrives_in: float  # s until it has the point in view
    can_stay: float  # s after that, before its way home needs its battery


@dataclass(frozen=True)
class NoVehicle:
    """Why no vehicle can take a look now."""

    reason: str
    passing: bool = False  # one could, once its present look is over


def is_on_watch(vehicle: TrackedVehicle, now: float) -> bool:
    """Whether it is covering, or has been cleared to, and takes plans."""
    state, sortie = vehicle.known, vehicle.sortie
    steered = not (sortie.overridden or vehicle.is_unreachable(now))
    return sortie.order is Order.COVER and steered and state.position_sure and not state.homing


def assign(
    fleet: Dispatch, point: Point, seconds: float, others: Sequence[Look], now: float
) -> Assignment | NoVehicle:
    """`others` are the looks that have a vehicle. One that sees `point` too can serve both."""
    on_watch = [vehicle for vehicle in fleet.vehicles.values() if is_on_watch(vehicle, now)]
    if not on_watch:
        return NoVehicle("no vehicle is on watch: each is down, held, going home or out of touch")
    busy = {look.vehicle: look.station for look in others}
    options, nearest, waits = [], math.inf, False
    for vehicle in on_watch:
        spec, start = present_spec(vehicle.spec, vehicle.known), horizontal(vehicle.known.position)
        best = nearest_station(fleet.site, spec, start, point)
        nearest = min(nearest, math.dist(best, point) if best else math.inf)
        if best is None or math.dist(best, point) > reach_of(spec):
            continue
        station = busy.get(vehicle.name) or _free_station(fleet, spec, start, point, busy)
        if station is None or math.dist(station, point) > reach_of(spec):
            waits = True
        elif option := _assignment(fleet, vehicle, spec, station, point, now):
            options.append(option)
    for least in (seconds, min(seconds, _WORTH_GOING)):
        if able := [option for option in options if option.can_stay >= least]:
            return min(able, key=lambda option: option.arrives_in)
    if waits:
        return NoVehicle("every vehicle that could go is on another look", passing=True)
    if options:
        return NoVehicle("no vehicle has the charge to fly there, watch and get home")
    reach = max(reach_of(vehicle.spec) for vehicle in on_watch)
    return NoVehicle(_why_unseen(fleet.site, point, nearest, reach))


def _free_station(
    fleet: Dispatch, spec: VehicleSpec, start: Point, point: Point, busy: dict[str, Point]
) -> Point | None:
    """Clear of the other looks, and if that can be, of the columns over the others' pads."""

    def gap(name: str) -> float:
        tolerances = spec.tolerance + fleet.vehicles[name].spec.tolerance
        return fleet.mission.separation + tolerances + _BETWEEN_STATIONS

    stations = [(station, gap(name)) for name, station in busy.items()]
    pads = [(v.pad, gap(name)) for name, v in fleet.vehicles.items() if name != spec.name]
    station = nearest_station(fleet.site, spec, start, point, stations + pads)
    if station and math.dist(station, point) <= reach_of(spec):
        return station
    return nearest_station(fleet.site, spec, start, point, stations)


def _assignment(
    fleet: Dispatch,
    vehicle: TrackedVehicle,
    spec: VehicleSpec,
    station: Point,
    point: Point,
    now: float,
) -> Assignment | None:
    state, mission, budget = vehicle.known, fleet.mission, fleet.home_budget
    start, velocity = horizontal(state.position), horizontal(state.velocity)
    arrives_in = seconds_to_view(fleet.site, spec, start, velocity, station, point)
    if arrives_in == math.inf:
        return None
    if state.phase not in _ON_STATION:
        height = height_above_ground(mission.terrain, state.position)
        arrives_in += climb_time(mission.altitude - height)
    if mission.traffic and state.sheltering is not Shelter.NONE:
        arrives_in += mission.traffic.delay(mission.altitude) / 2
    farther = budget.time_needed(vehicle, station) - budget.time_needed(vehicle)
    spare = budget.spare_time(vehicle, now) - farther - arrives_in
    return Assignment(vehicle.name, station, arrives_in, spare)


def _why_unseen(site: Site, point: Point, nearest: float, reach: float) -> str:
    place = shapely.Point(point)
    inside = [area.name for area in site.keep_out if area.polygon.intersects(place)]
    if inside:
        where = f"the point is inside the keep-out {inside[0]}"
    elif not site.boundary.intersects(place):
        where = "the point is outside the boundary"
    else:
        where = "keep-outs or the boundary bar the way to the point"
    if not reach < nearest < math.inf:
        return where
    return f"{where}: a vehicle can hover {nearest:.0f} m from it, and must be within {reach:.0f} m"
