"""Reading and writing mission files. Every fault in one is a `BadInput`."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace
from pathlib import Path

from persistcov_ros.files.mission import consistency
from persistcov_ros.files.mission.boundary import default_boundary
from persistcov_ros.files.mission.events import check_names, read_event
from persistcov_ros.files.mission.file_shapes import heights_of
from persistcov_ros.files.mission.mission_text import mission_keys, yaml_block
from persistcov_ros.files.mission.schema import FORMAT, MissionEntry, OriginEntry, TerrainEntry
from persistcov_ros.files.mission.shapes import ShapeReader, with_unique_names
from persistcov_ros.files.mission.terrain_source import TerrainSource
from persistcov_ros.files.mission.traffic import read_traffic
from persistcov_ros.files.mission.vehicles import given_keys, read_template, read_vehicle
from persistcov_ros.files.parsing import limits
from persistcov_ros.files.parsing.text import encoding_hint, read_text
from persistcov_ros.files.parsing.units import quote
from persistcov_ros.files.parsing.validation import validate
from persistcov_ros.files.parsing.values import lat_lon
from persistcov_ros.files.parsing.yaml_tree import Place, parse_yaml
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.mission import Mission, PlannerSettings, Wind
from persistcov_ros.model.requests import AddVehicle, Role, SetArea
from persistcov_ros.model.script import ScriptedEvent
from persistcov_ros.model.site import Site
from persistcov_ros.model.surroundings.aircraft import Overflight
from persistcov_ros.model.surroundings.terrain import Terrain
from persistcov_ros.model.vehicle import VehicleSpec


def load_mission(path: str | os.PathLike[str], warnings: list[str] | None = None) -> Mission:
    """Warnings are appended to `warnings`, or else logged."""
    found: list[str] = [] if warnings is None else warnings
    with encoding_hint(found):
        mission = parse_mission(read_text(Path(path), found), Path(path), found)
    for warning in found if warnings is None else ():
        logging.getLogger(__name__).warning("warning: %s", warning)
    return mission


def dump_mission(mission: Mission) -> str:
    """Defaults filled in and every shape inline, in metres. It loads back equal.

    With terrain it names `terrain.asc`, which a run folder holds beside it.
    """
    return "".join(yaml_block(key, value) for key, value in mission_keys(mission).items())


def parse_mission(
    text: str,
    path: Path = Path("mission.yaml"),
    warnings: list[str] | None = None,
    terrain: Terrain | None = None,
) -> Mission:
    """The mission that `text` would be if it stood at `path`.

    `terrain` stands in for the file that it names, and is taken to have been checked.
    """
    warnings = [] if warnings is None else warnings
    top = parse_yaml(text, str(path))
    _check_top_level(top)
    entry = validate(MissionEntry, top)
    ceiling = entry.ceiling or math.inf
    origin = _origin(entry.origin, top / "origin")
    heights = heights_of(origin, ceiling, entry.terrain is not None)
    shapes = ShapeReader(origin, path.parent, warnings, heights)
    fleet = [
        (read_vehicle(vehicle, entry.vehicle, shapes, top / "vehicles" / k), top / "vehicles" / k)
        for k, vehicle in enumerate(entry.vehicles)
    ]
    events = [
        (event, top / "events" / k)
        for k, written in enumerate(entry.events)
        for event in read_event(written, entry.vehicle, shapes, top / "events" / k)
    ]
    added = [
        (e.what.spec, at / "add_vehicle") for e, at in events if isinstance(e.what, AddVehicle)
    ]
    script = tuple(event for event, _ in events)
    site = _site(entry, shapes, [spec for spec, _ in fleet + added], script, top)
    consistency.check_size(site, top)
    consistency.check_fleet(fleet + added)
    consistency.check_links([spec for spec, _ in fleet + added], top / "vehicles")
    consistency.check_pads(site, fleet)
    consistency.check_has_cells(site, top)
    spare_pads = [
        (shapes.point(pad, top / "spare_pads" / k), top / "spare_pads" / k)
        for k, pad in enumerate(entry.spare_pads)
    ]
    consistency.check_spare_pads(site, spare_pads, [spec for spec, _ in fleet + added])
    consistency.check_ceiling(entry.altitude, ceiling, top)
    mission = Mission(
        name=entry.name or path.stem[: limits.NAME_LENGTH],
        origin=shapes.origin,
        altitude=entry.altitude,
        separation=entry.separation,
        site=site,
        vehicles=tuple(spec for spec, _ in fleet),
        events=script,
        planner=PlannerSettings(**given_keys(entry.planner)),
        wind=Wind(**given_keys(entry.wind)),
        duration=entry.duration or math.inf,
        template=read_template(entry.vehicle, fleet[0][0], path.parent),
        ceiling=ceiling,
        spare_pads=tuple(pad for pad, _ in spare_pads),
    )
    if entry.traffic:
        traffic = read_traffic(entry.traffic, entry.altitude, top / "traffic")
        mission = replace(mission, traffic=traffic)
    elif any(isinstance(event.what, Overflight) for event in script):
        warnings.append(f"{path}: has an `aircraft` and no `traffic`, so no vehicle gives way.")
    if entry.terrain and terrain:
        mission = replace(mission, terrain=terrain)
    elif entry.terrain:
        mission = _over_terrain(mission, entry.terrain, path.parent, top / "terrain", warnings)
    for written, place in fleet + added:
        if (speed := mission.with_swath(written).limits.max_speed) < written.limits.max_speed:
            warnings.append(
                f"{place}: {written.name} is flown at {speed:.2g} m/s, since its pictures leave "
                "gaps when it is faster. Shorten the camera's `interval`, or raise `altitude`."
            )
    check_names(mission, [place for _, place in events])
    return mission


def _over_terrain(
    mission: Mission, entry: TerrainEntry, folder: Path, place: Place, warnings: list[str]
) -> Mission:
    if "://" in entry.file:
        raise place.refuse("nothing is fetched from the network. Save it, and name the file.")
    file = folder / entry.file.replace("\\", "/")
    try:
        return TerrainSource(file, entry.frame or "", entry.unit or "").under(mission, warnings)
    except BadInput as error:
        raise place.refuse(error) from None


def _check_top_level(top: Place) -> None:
    """Refuses another kind of file, a newer format or too many entries, before validation."""
    keys = top.tree
    if not isinstance(keys, dict) or keys.keys() & {"fileType", "features", "coordinates", "image"}:
        raise top.refuse(
            "this is not a mission file. To make one from an area file, run "
            "`persistcov init AREA_FILE --out mission.yaml`."
        )
    written = keys.get("format")
    if isinstance(written, str) and written.isdecimal() and written.lstrip("0") != str(FORMAT):
        raise (top / "format").refuse(
            f"this persistcov reads format {FORMAT}, not {quote(written)}. Upgrade persistcov."
        )
    sizes = dict.fromkeys(("zones", "keep_out", "no_coverage"), limits.SHAPES)
    sizes |= dict.fromkeys(("vehicles", "spare_pads"), limits.VEHICLES)
    for key, limit in (sizes | {"events": limits.EVENTS}).items():
        if isinstance(keys.get(key), list):
            limits.at_most(len(keys[key]), limit, "entries", top / key, "Split the mission.")
        elif key in keys and keys[key] in (None, "null"):
            keys[key] = []  # every entry is commented out


def _origin(entry: OriginEntry, place: Place) -> Origin:
    try:
        lat, lon = lat_lon(entry.lat, entry.lon)
    except BadInput as error:
        raise place.refuse(error) from None
    return Origin(
        lat, lon - 360 if lon > 180 else lon, math.nan if entry.alt is None else entry.alt
    )


def _site(
    entry: MissionEntry,
    shapes: ShapeReader,
    fleet: list[VehicleSpec],
    script: tuple[ScriptedEvent, ...],
    top: Place,
) -> Site:
    drawn = shapes.areas(entry.boundary, None, top / "boundary") if entry.boundary else []
    areas = {
        role: [
            area
            for k, shape in enumerate(getattr(entry, role.value))
            for area in shapes.areas(shape, role, top / role.value / k)
        ]
        for role in Role
    }
    if entry.boundary is None:
        later = [e.what for e in script if isinstance(e.what, SetArea)]
        zones = areas[Role.ZONE] + [what.area for what in later if what.role is Role.ZONE]
        boundary = default_boundary([zone.polygon for zone in zones], fleet)
    else:
        boundary = drawn[0].polygon
    areas[Role.KEEP_OUT] += shapes.files.unlisted_keep_outs(areas[Role.KEEP_OUT])
    shapes.files.warn_of_fences(boundary)
    named = {role.value: with_unique_names(areas[role], role) for role in Role}
    return Site(entry.cell_size, boundary, **named)
