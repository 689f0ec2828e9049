"""The operator's changes to the map, and why one cannot be honoured."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache

import shapely

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.feasibility.terrain_checks import why_unflyable
from persistcov_ros.model import regions
from persistcov_ros.model.messages import Event, HomeReason, Level
from persistcov_ros.model.requests import RemoveArea, Role, SetArea
from persistcov_ros.model.site import Point, Site
from persistcov_ros.planning.maps.airspace import Airspace
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.scoring.history import areas, edited
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

NOUNS = {Role.ZONE: "zone", Role.NO_COVERAGE: "no-coverage area", Role.KEEP_OUT: "keep-out"}
_NEGLIGIBLE = 2.0  # s
_PAD_ROOM = 1.0  # m beyond the tolerance that a vehicle needs to come to rest over its pad


def warm_up() -> None:
    """Load the kernels that judge a keep-out, so that the first one does not wait for them."""
    Routes(Site(5.0, shapely.box(0, 0, 30, 30), ()), 1.0).joins((10.0, 10.0), (20.0, 20.0))


def announcement(before: Site, request: SetArea | RemoveArea, now: float) -> Event:
    if isinstance(request, RemoveArea):
        name, verb = request.name, "removed"
    else:
        name = request.area.name
        verb = "changed" if name in areas(before, request.role) else "added"
    kind = f"{request.role.name.lower()}_{verb}"
    return Event(now, Level.INFO, kind, f"The {NOUNS[request.role]} {name} was {verb}.")


def exposures(request: SetArea | RemoveArea, fleet: Dispatch, now: float) -> list[Event]:
    """A warning for each vehicle that cannot be steered round a new keep-out."""
    if not (isinstance(request, SetArea) and request.role is Role.KEEP_OUT):
        return []
    warnings = []
    for vehicle in fleet.vehicles.values():
        returning = vehicle.sortie.aloft and vehicle.known.home_reason is HomeReason.NO_LINK
        uncommanded = vehicle.sortie.overridden or returning or vehicle.is_unreachable(now)
        if uncommanded and not vehicle.presumed_down:
            text = (
                f"{vehicle.name} is not flown by its bridge, and its autopilot does not know of "
                f"{request.area.name}. A Return may cross it: tell its pilot."
            )
            warnings.append(Event(now, Level.WARN, "keep_out_unknown", text, vehicle.name))
    return warnings


def why_refused(site: Site, request: SetArea | RemoveArea, fleet: Dispatch, now: float) -> str:
    noun = NOUNS[request.role]
    if isinstance(request, RemoveArea):
        names = list(areas(site, request.role))
        if request.name not in names:
            return f"no {noun} is named {request.name}: there is {', '.join(names) or 'none'}"
        if request.role is Role.KEEP_OUT and (
            why := why_unflyable(fleet.mission, edited(site, request))
        ):
            return f"without {request.name}, {why}"
        last = request.role is Role.ZONE and len(names) == 1
        return "that is the last zone: add another first, or land all" if last else ""
    area = request.area
    if not area.name:
        return f"a {noun} needs a name"
    if not (area.polygon.is_valid and 0.0 < area.polygon.area < math.inf):
        return f"{area.name} is not an area: {shapely.is_valid_reason(area.polygon).lower()}"
    if not area.polygon.intersects(site.boundary):
        return f"{area.name} lies outside the boundary, which cannot change in flight"
    if request.role is Role.ZONE:
        if not 0.0 < area.lifetime < math.inf:
            return f"zone {area.name} needs a lifetime above zero"
        layout = Layout.covering(site.boundary, site.cell_size)
        if not layout.inside(area.polygon.intersection(site.open_air)).any():
            return (
                f"zone {area.name} holds no cell of open air: cells are {site.cell_size:g} m wide"
            )
    if request.role is not Role.KEEP_OUT:
        return ""
    if not 0.0 <= request.clear_within < math.inf:
        return "clear_within must be a time of zero or more"
    changed = edited(site, request)
    if area.name in areas(site, Role.KEEP_OUT) and (why := why_unflyable(fleet.mission, changed)):
        return f"with {area.name} moved, {why}"
    stranded = _why_stranded(changed, request, fleet.vehicles.values())
    return stranded or _why_too_far(changed, request, fleet, now)


def _why_too_far(site: Site, request: SetArea, fleet: Dispatch, now: float) -> str:
    """Names a vehicle whose battery would not last the longer way home (safety rule 8)."""
    before, after = fleet.home_budget, fleet.home_budget.on(site)
    for vehicle in fleet.vehicles.values():
        if not vehicle.sortie.aloft:
            continue
        places = _places_until_stopped(vehicle)
        extra = max(
            after.time_needed(vehicle, at) - before.time_needed(vehicle, at) for at in places
        )
        if extra > _NEGLIGIBLE and extra > before.affordable_delay(vehicle, now):
            return (
                f"{request.area.name} would lengthen the way home of {vehicle.name} by "
                f"{extra:.0f} s, which its battery does not have: recall it first"
            )
    return ""


def _places_until_stopped(vehicle: TrackedVehicle) -> list[Point]:
    """It may be across a new keep-out before it can stop."""
    (x, y, _), (vx, vy, _) = vehicle.known.position, vehicle.known.velocity
    coast = regions.coast((x, y), (vx, vy), 0.0)
    return [coast.start, coast.end]


def _why_stranded(site: Site, request: SetArea, fleet: Iterable[TrackedVehicle]) -> str:
    """Names a vehicle that the keep-out leaves with no way to its pad."""
    area = request.area
    airspace = cache(lambda: Airspace(site))
    routes_for = cache(lambda tolerance: Routes(site, tolerance, airspace()))
    clear_by = cache(lambda margin: site.open_air.buffer(-margin - site.cell_size / 2))
    for vehicle in fleet:
        if not (vehicle.sortie.aloft or vehicle.sortie.cleared):
            continue  # its pre-flight check will keep it on the ground
        name, tolerance = vehicle.name, vehicle.spec.tolerance
        if area.polygon.distance(shapely.Point(vehicle.own_pad)) <= tolerance + _PAD_ROOM:
            return f"{area.name} would cover the pad of {name}, which is flying: recall it first"
        routes = routes_for(tolerance)
        for place in _places_until_stopped(vehicle):
            if routes.joins(place, vehicle.own_pad):
                continue
            clear = clear_by(routes.margin)
            way_out = shapely.get_coordinates(shapely.shortest_line(clear, shapely.Point(place)))
            if not (len(way_out) and routes.joins(way_out[0], vehicle.own_pad)):
                return f"{area.name} would cut {name} off from its pad: recall it first"
    return ""
