"""A first mission for an imported site: an ordinary multicopter, a cell size and pads."""

from __future__ import annotations

import math
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from persistcov_ros.feasibility.fleet_size import estimate
from persistcov_ros.files.areas.area_file import Use
from persistcov_ros.files.mission import consistency
from persistcov_ros.files.mission.boundary import default_boundary
from persistcov_ros.files.mission.shapes import with_unique_names
from persistcov_ros.files.parsing import limits
from persistcov_ros.files.parsing.text import printable
from persistcov_ros.files.parsing.yaml_tree import Place
from persistcov_ros.files.starter.pads import MAX_HOME_DISTANCE, PadPlacer
from persistcov_ros.files.starter.site_import import ImportedSite
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Role
from persistcov_ros.model.sensing.camera import NO_CAMERA, Camera
from persistcov_ros.model.sensing.swath import with_swath
from persistcov_ros.model.site import Area, Point, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec

LIFETIME = 600.0  # s
ALTITUDE = 30.0  # m
SEPARATION = 10.0  # m
MULTICOPTER = VehicleSpec("", (0.0, 0.0), Limits(6.0, 2.0, math.radians(45)), sensor_radius=15.0)
MAX_DEFAULT_VEHICLES = 10  # vehicles

_USUAL_CEILING = 120.0  # m
_CELL_SIZES = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0)
_ZONE_CELLS = 10_000  # cells aimed for, while they stay under a third of the sensor radius
_MAP_CELLS = 2_500_000  # the most in the boundary's bounding box
_USES = {Role.ZONE: Use.ZONE, Role.NO_COVERAGE: Use.NO_COVERAGE, Role.KEEP_OUT: Use.KEEP_OUT}


@dataclass(frozen=True)
class FirstMission:
    """The mission that `init` writes, with the site that it was made from."""

    mission: Mission
    imported: ImportedSite
    homes: dict[Point, str]  # the pads that the file gave, and where


def build_first_mission(
    path: Path,
    imported: ImportedSite,
    lifetime: float,
    vehicles: int | None,
    warnings: list[str],
    needed: int | None = None,
    camera: Camera = NO_CAMERA,
) -> FirstMission:
    """With no count of `vehicles`, as many as are `needed`, or else as the area suggests, up to a
    default limit and as far as there is room for pads."""
    areas = {role.value: _areas(imported, role, lifetime) for role in Role}
    zones = shapely.union_all([area.polygon for area in areas["zones"]])
    vehicle = replace(MULTICOPTER, camera=camera)
    middle = replace(vehicle, home=zones.representative_point().coords[0])
    boundary = imported.fence or default_boundary([zones], [middle])
    cell_size = _cell_size(zones, boundary, with_swath(vehicle, ALTITUDE, 0.0).sensor_radius)
    site, middle = Site(cell_size, boundary, **areas), with_swath(middle, ALTITUDE, cell_size)
    consistency.check_size(site, Place(str(path)))
    _check_not_all_forbidden(path, imported, zones)
    consistency.check_has_cells(site, Place(str(path)))

    # With no fence the boundary will grow round the pads, so only keep-outs are in their way.
    open_site = replace(site, boundary=imported.fence or boundary.buffer(MAX_HOME_DISTANCE))
    reach = MULTICOPTER.limits.max_speed * min(zone.lifetime for zone in site.zones) / 2
    ground = PadPlacer(open_site.open_air, zones, MULTICOPTER.tolerance, SEPARATION, reach)
    homes = {}
    for where, home in imported.homes:
        if fault := ground.why_unusable(home):
            warnings.append(f"{where}: {fault}, so it is not used as a pad.")
        else:
            homes[home] = where
    count = vehicles or min(needed or estimate(site, [middle], ALTITUDE), MAX_DEFAULT_VEHICLES)
    pads = ground.place(list(homes), count)
    if len(pads) < (vehicles or 1):
        fix = f"Use --vehicles {len(pads)}, or widen" if pads else "Widen"
        raise BadInput(
            f"{path}: there is room for {len(pads)} pads inside the boundary and clear of the "
            f"keep-outs, not for {count}. {fix} the fence."
        )
    fleet = tuple(replace(vehicle, name=f"uav{k + 1}", home=pad) for k, pad in enumerate(pads))
    site = replace(site, boundary=imported.fence or default_boundary([zones], fleet))
    name = printable(path.stem) or "mission"
    # Airspace overhead was left out, and only a ceiling keeps Returns and later edits under it.
    floor = imported.account.lowest_floor
    ceiling = math.floor(min(floor, _USUAL_CEILING)) if floor < math.inf else floor
    mission = Mission(name, imported.origin, ALTITUDE, SEPARATION, site, fleet, ceiling=ceiling)
    return FirstMission(mission, imported, {pad: homes[pad] for pad in pads if pad in homes})


def _check_not_all_forbidden(path: Path, imported: ImportedSite, zones: shapely.Geometry) -> None:
    keep_outs, area = imported.used_as(Use.KEEP_OUT), zones.area
    large = [feature for feature in keep_outs if feature.polygon.area >= 0.99 * area]
    for label in (f.label for f in large if f.polygon.buffer(0.01).covers(zones)):
        doubts = [doubt.text for doubt in imported.account.doubts if doubt.selector == label.key]
        fault = (
            f"{path}: the whole site lies in a keep-out: {label.where}, because {label.why}. If "
            f"you may fly there, add --role {shlex.quote(label.key + '=ignore')}."
        )
        raise BadInput("\n".join([fault, *doubts]))


def _areas(imported: ImportedSite, role: Role, lifetime: float) -> tuple[Area, ...]:
    areas = [feature.area for feature in imported.used_as(_USES[role])]
    limits.at_most(len(areas), limits.SHAPES, "shapes", role.value, "Merge or drop some.")
    if role is not Role.ZONE:
        return with_unique_names([replace(area, lifetime=math.inf) for area in areas], role)
    timed = [replace(a, lifetime=lifetime) if math.isinf(a.lifetime) else a for a in areas]
    return with_unique_names(timed, role)


def _cell_size(zones: shapely.Geometry, boundary: shapely.Polygon, radius: float) -> float:
    """Fine enough for the zones' narrow parts, and coarse enough for the whole map."""
    by_area = min(max(math.sqrt(zones.area / _ZONE_CELLS), 1.0), radius / 3)
    mean_width = 2 * zones.area / zones.simplify(0.5).length
    fine = min(by_area, mean_width)
    least = math.sqrt(boundary.envelope.area / _MAP_CELLS)
    allowed = [size for size in _CELL_SIZES if size >= least] or [_CELL_SIZES[-1]]
    return max((size for size in allowed if size <= fine), default=allowed[0])
