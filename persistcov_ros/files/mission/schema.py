"""The keys of a mission file. Run as a module, it prints their JSON Schema."""

from __future__ import annotations

import json
from typing import Annotated, Any

from pydantic import Field

from persistcov_ros.files.parsing import limits, units
from persistcov_ros.files.parsing.validation import Entry
from persistcov_ros.files.parsing.values import (
    Duration,
    Flag,
    Name,
    Pair,
    Period,
    Position,
    Text,
    Triple,
    address,
    choice,
    duration,
    integer,
    number,
    two_of,
)
from persistcov_ros.model.address import parse_address, parse_forward
from persistcov_ros.model.mission import PLANNERS
from persistcov_ros.model.surroundings.aircraft import parse_receiver

FORMAT = 1

Ring = Annotated[list[Position], Field(fail_fast=True)]
WindSpeed = Annotated[float, number(-50, 50, units.METRES_A_SECOND)]


def key(description: str, **more: Any) -> Any:
    return Field(description=description, **more)


class OriginEntry(Entry):
    """The point on the Earth that the mission's metres count from."""

    lat: Annotated[float, number(-360, 360, units.DEGREES)] = key("Degrees north.")
    lon: Annotated[float, number(-360, 360, units.DEGREES)] = key("Degrees east.")
    alt: Annotated[float, number(-500, 9000, units.METRES)] | None = key(
        "Metres above mean sea level. Default: the first vehicle's ground level.", default=None
    )


class CircleEntry(Entry):
    """A circle, by its centre and radius."""

    center: Position
    radius: Annotated[float, number(0.01, limits.EXTENT, units.METRES)]


class ShapeEntry(Entry):
    """A shape: one of polygon, circle, line and file."""

    name: Name | None = None
    polygon: Ring | None = key("Corners, in either order.", default=None)
    holes: Annotated[list[Ring], Field(fail_fast=True)] | None = None
    circle: CircleEntry | None = None
    line: Ring | None = key("Points along it. It needs a `width`.", default=None)
    width: Annotated[float, number(0.01, limits.EXTENT, units.METRES)] | None = key(
        "Of a `line`, from edge to edge, or of a `file`'s lines and points.", default=None
    )
    file: Text | None = key("An area file, relative to the mission file.", default=None)


class ZoneEntry(ShapeEntry):
    """A shape to watch, with its lifetime."""

    lifetime: Period | None = key(
        "How long a cell may go unseen. With `file`: for the features that give none.", default=None
    )


class CameraEntry(Entry):
    """A camera that looks straight down."""

    fov: Annotated[
        tuple[float, float], two_of(number(2, 170, units.DEGREES), "[across, along] in degrees")
    ] = key("The field of view in degrees, across and along the vehicle's heading.")
    interval: Annotated[float, duration(0.2, 60)] = key("Between pictures.")
    pixels: Annotated[tuple[int, int], two_of(integer(1, 65535), "[across, along]")] | None = key(
        "Across and along, for the ground resolution.", default=None
    )


class VehicleDefaults(Entry):
    """The vehicle keys that may be given once for the whole fleet."""

    max_speed: Annotated[float, number(0.1, 60, units.METRES_A_SECOND)] | None = key(
        "Metres a second.", default=None
    )
    max_accel: Annotated[float, number(0.05, 50, units.METRES_A_SECOND_SQUARED)] | None = key(
        "Horizontal, in m/s².", default=None
    )
    max_turn_rate: Annotated[float, number(0.5, 720, units.DEGREES_A_SECOND)] | None = key(
        "Of the course, in degrees a second.", default=None
    )
    sensor_radius: Annotated[float, number(0.05, 2000, units.METRES)] | None = key(
        "Of the sensor's footprint on the ground.", default=None
    )
    camera: CameraEntry | None = key("In place of `sensor_radius`.", default=None)
    tolerance: Annotated[float, number(0.05, 100, units.METRES)] | None = key(
        "How far the vehicle may stray from its plan. Default: 2 m.", default=None
    )
    max_wind: Annotated[float, number(0.1, 60, units.METRES_A_SECOND)] | None = key(
        "The most, gusts included, in which it may take off. Default: 10 m/s.", default=None
    )
    endurance: Period | None = key("Time aloft on one battery. Default: no limit.", default=None)
    turnaround: Duration | None = key("Time on the ground to get a full battery.", default=None)
    docked: Flag | None = key("Relaunches without the operator's word.", default=None)
    priority: Annotated[int, integer(-(10**6), 10**6)] | None = key(
        "Higher is planned first. Default: 0.", default=None
    )
    link: Annotated[str, address(parse_address)] | None = key(
        "The MAVLink connection, such as udpin://0.0.0.0:14540.", default=None
    )
    radio: Flag | None = key("The link is slow. A serial one always is.", default=None)
    signing_key: Text | None = key(
        "A file with the MAVLink 2 key, relative to the mission file.", default=None
    )
    forward: Annotated[str, address(parse_forward)] | None = key(
        "The UDP address at which QGroundControl watches alongside.", default=None
    )


class VehicleEntry(VehicleDefaults):
    """One vehicle of the fleet."""

    name: Name
    home: Position = key("Its pad.")
    system_id: Annotated[int, integer(0, 255)] | None = key(
        "Its MAVLink system id. Default: whichever vehicle answers on the link.", default=None
    )


class AircraftEntry(Entry):
    """A crewed aircraft that flies straight between two places."""

    name: Name
    start: Triple = key("East, north and up from the origin.", alias="from")
    to: Triple
    speed: Annotated[float, number(0.1, 400, units.METRES_A_SECOND)] = key("Metres a second.")


class EventEntry(Entry):
    """A time and one thing that happens then."""

    at: Duration
    start: Name | None = None
    hold: Name | None = None
    resume: Name | None = None
    relaunch: Name | None = None
    land_all: Flag | None = None
    add_vehicle: VehicleEntry | None = None
    remove_vehicle: Name | None = None
    add_zone: ZoneEntry | None = None
    remove_zone: Name | None = None
    add_no_coverage: ShapeEntry | None = None
    remove_no_coverage: Name | None = None
    add_keep_out: ShapeEntry | None = None
    remove_keep_out: Name | None = None
    look_at: Position | None = key("A point to keep in view.", default=None)
    extend_look: Name | None = None
    cancel_look: Name | None = None
    aircraft: AircraftEntry | None = None
    stall_planner: Duration | None = None
    kill_planner: Duration | None = None
    kill_manager: Duration | None = None
    kill_bridge: Name | None = None
    lose_link: Name | None = None
    lose_uplink: Name | None = None
    lose_downlink: Name | None = None
    gust: Name | None = None
    jump_position: Name | None = None
    move_origin: Name | None = None
    pilot_takes_over: Name | None = None
    failsafe_return: Name | None = None
    lose_rc: Name | None = None
    lose_gps: Name | None = None
    camera_fails: Name | None = None
    drift_position: Name | None = None
    clear_within: Duration | None = key("Time to leave a new keep-out.", default=None)
    lasting: Duration | None = key(
        "How long the fault or the look lasts.", default=None, alias="for"
    )
    by: Pair | None = key("East and north, in metres or metres a second.", default=None)


class PlannerEntry(Entry):
    """The choice of planner, and its settings."""

    name: Annotated[str, choice(*PLANNERS)] | None = None
    t_max: Annotated[float, duration(0.1, 600)] | None = key(
        "The length that a committed plan is topped up to.", default=None
    )
    timeout: Annotated[float, duration(0.001, 600)] | None = key("For one search.", default=None)


class WindEntry(Entry):
    """The wind that simulated vehicles fly in."""

    east: WindSpeed | None = key("Towards the east, in m/s.", default=None)
    north: WindSpeed | None = key("Towards the north, in m/s.", default=None)
    gusts: Annotated[float, number(0, 50, units.METRES_A_SECOND)] | None = key(
        "Standard deviation, in m/s.", default=None
    )


class TerrainEntry(Entry):
    """An elevation model. Heights count from its own ground at the origin."""

    file: Text = key("A GeoTIFF, .hgt, DTED or ESRI ASCII file, relative to the mission file.")
    frame: Name | None = key(
        "`local` for the mission's metres, or a code such as EPSG:32632. Default: the file's own.",
        default=None,
    )
    unit: Annotated[str, choice("m", "ft")] | None = key(
        "Of its heights. Default: the file's own, or metres.", default=None
    )


class TrafficEntry(Entry):
    """Giving way to the crewed aircraft that ADS-B receivers hear."""

    shelter: Annotated[float, number(2, 10000, units.METRES)] = key(
        "The height above the ground to which vehicles go down."
    )
    receiver: Annotated[str, address(parse_receiver)] | None = key(
        "The SBS output of dump1090 or readsb, such as 127.0.0.1:30003.", default=None
    )
    ignore: list[Name] = key("ICAO addresses that change nothing.", default=[], fail_fast=True)
    land: Flag | None = key("Land where `shelter` is not enough. Default: true.", default=None)


class MissionEntry(Entry):
    """A persistcov mission. Lengths are metres; [x, y] is east and north of the origin."""

    format: Annotated[int, integer(FORMAT, FORMAT)] = FORMAT
    name: Name | None = key("Default: the file's name.", default=None)
    origin: OriginEntry
    cell_size: Annotated[float, number(0.01, 1000, units.METRES)] = key("Side of a map cell.")
    altitude: Annotated[float, number(1, 10000, units.METRES)] = key(
        "Above the origin, or with `terrain` above the ground."
    )
    ceiling: Annotated[float, number(1, 10000, units.METRES)] | None = key(
        "The most that any vehicle may be above the ground, in a Return too.", default=None
    )
    terrain: TerrainEntry | None = key("The ground. Default: flat.", default=None)
    separation: Annotated[float, number(0.1, 1000, units.METRES)] = key("Between vehicles.")
    boundary: ShapeEntry | None = key(
        "All flight stays inside. Default: the zones and homes, with room to turn.", default=None
    )
    zones: list[ZoneEntry] = key("What to watch.", min_length=1, fail_fast=True)
    no_coverage: list[ShapeEntry] = key("Overflown, not watched.", default=[], fail_fast=True)
    keep_out: list[ShapeEntry] = key("Never overflown.", default=[], fail_fast=True)
    vehicle: VehicleDefaults | None = key("Defaults for each vehicle.", default=None)
    vehicles: list[VehicleEntry] = key("The fleet.", min_length=1, fail_fast=True)
    spare_pads: list[Position] = key(
        "Where any vehicle may land when it cannot have its own pad.", default=[], fail_fast=True
    )
    traffic: TrafficEntry | None = key("Default: aircraft are not heeded.", default=None)
    events: list[EventEntry] = key("For simulated flights.", default=[], fail_fast=True)
    planner: PlannerEntry | None = None
    wind: WindEntry | None = key("The forecast; built-in vehicles fly in it.", default=None)
    duration: Period | None = key("How long to fly. Default: until told.", default=None)


def json_schema() -> str:
    schema = MissionEntry.model_json_schema()
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(head | schema | {"title": "persistcov mission"}, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
