"""A mission file's `events`, as requests and faults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from persistcov_ros.files.mission.schema import EventEntry, VehicleDefaults
from persistcov_ros.files.mission.shapes import DEFAULT_NAMES, ShapeReader, with_unique_names
from persistcov_ros.files.mission.traffic import read_aircraft
from persistcov_ros.files.mission.vehicles import WHOLE_FLEET, given_keys, read_vehicle
from persistcov_ros.files.parsing.units import quote
from persistcov_ros.files.parsing.validation import suggest
from persistcov_ros.files.parsing.yaml_tree import Place
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import (
    Action,
    AddVehicle,
    ChangeLook,
    Direct,
    LookAt,
    RemoveArea,
    Request,
    Role,
    SetArea,
)
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.model.sensing.look import LONGEST_LOOK
from persistcov_ros.model.surroundings.aircraft import Overflight

ACTION_KEYS = {action: action.value for action in Action} | {Action.RECALL: "remove_vehicle"}
ROLE_KEYS = {Role.ZONE: "zone", Role.NO_COVERAGE: "no_coverage", Role.KEEP_OUT: "keep_out"}
NODE_FAULTS = (FaultKind.STALL_PLANNER, FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER)

# The keys that an event takes beside its action: (required, optional).
EXTRA_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "add_keep_out": ((), ("clear_within",)),
    "look_at": ((), ("for",)),
    "extend_look": (("for",), ()),
    "kill_bridge": (("for",), ()),
    "lose_link": (("for",), ()),
    "lose_uplink": (("for",), ()),
    "lose_downlink": (("for",), ()),
    "gust": (("by", "for"), ()),
    "jump_position": (("by",), ("for",)),
    "move_origin": (("by",), ("for",)),
    "pilot_takes_over": (("for",), ("by",)),
    "failsafe_return": ((), ("for",)),
    "lose_rc": (("for",), ()),
    "lose_gps": (("for",), ()),
    "camera_fails": (("for",), ()),
    "drift_position": (("by", "for"), ()),
}


def read_event(
    entry: EventEntry, defaults: VehicleDefaults | None, shapes: ShapeReader, place: Place
) -> list[ScriptedEvent]:
    """One event, or one for each area of a shape's file."""
    key = _action_key(entry, place)
    value = getattr(entry, key)
    return [
        ScriptedEvent(entry.at, what)
        for what in (
            [AddVehicle(read_vehicle(value, defaults, shapes, place / key))]
            if key == "add_vehicle"
            else _requests_or_faults(key, entry, shapes, place / key)
        )
    ]


def _action_key(entry: EventEntry, place: Place) -> str:
    keys = ["for" if key == "lasting" else key for key in given_keys(entry) if key != "at"]
    actions = [key for key in keys if key not in ("for", "by", "clear_within")]
    if len(actions) != 1:
        found = " and ".join(actions) or "nothing that happens"
        raise place.refuse(f"found {found}. Give each event one thing, such as `hold: all`.")
    needed, allowed = EXTRA_KEYS.get(actions[0], ((), ()))
    for key in needed:
        if key not in keys:
            raise place.refuse(f"`{actions[0]}` needs the key `{key}`. Add it.")
    for key in keys:
        if key not in (*actions, *needed, *allowed):
            raise (place / key).refuse(f"`{actions[0]}` takes no `{key}`. Remove it.")
    return actions[0]


def _requests_or_faults(
    key: str, entry: EventEntry, shapes: ShapeReader, place: Place
) -> Sequence[Request | Fault | Overflight]:
    value = getattr(entry, key)
    vehicle = "" if value == WHOLE_FLEET else value
    if key == "land_all":
        if not value:
            raise place.refuse("this does nothing. Write `land_all: true`, or remove the event.")
        return [Direct(Action.LAND_ALL)]
    if key in ("look_at", "extend_look"):
        lasting = LookAt.duration if entry.lasting is None else entry.lasting
        if not 0.0 < lasting <= LONGEST_LOOK:
            raise place.refuse("its `for` is out of range. Write more than 0 s, up to 24 h.")
        if key == "extend_look":
            return [ChangeLook(value, lasting)]
        return [LookAt(shapes.point(value, place), lasting)]
    if key == "aircraft":
        return [read_aircraft(value, place)]
    if key == "cancel_look":
        return [ChangeLook(value, cancel=True)]
    for action, word in ACTION_KEYS.items():
        if key == word:
            return [Direct(action, vehicle)]
    for role, word in ROLE_KEYS.items():
        if key == f"remove_{word}":
            return [RemoveArea(role, value)]
        if key == f"add_{word}":
            # An area of the same name would be replaced, so an unnamed one gets a name of its own.
            name = f"{DEFAULT_NAMES[role]}-event-{int(place.path[1]) + 1}"
            areas = [replace(a, name=a.name or name) for a in shapes.areas(value, role, place)]
            time = SetArea.clear_within if entry.clear_within is None else entry.clear_within
            return [SetArea(role, area, time) for area in with_unique_names(areas, role)]
    kind = FaultKind(key)
    if kind in NODE_FAULTS:
        return [Fault(kind, duration=value)]
    if not vehicle and kind is not FaultKind.GUST:
        raise place.refuse("this happens to one vehicle. Name it.")
    return [Fault(kind, vehicle, entry.lasting or 0.0, entry.by or (0.0, 0.0))]


def check_names(mission: Mission, places: Sequence[Place]) -> None:
    """Every event names a vehicle or an area that exists by then."""
    fleet = {spec.name: spec for spec in mission.vehicles}
    areas = {role: {area.name for area in getattr(mission.site, role.value)} for role in Role}
    for event, place in sorted(zip(mission.events, places, strict=True), key=lambda e: e[0].at):
        what = event.what
        if isinstance(what, AddVehicle):
            fleet[what.spec.name] = what.spec
        elif isinstance(what, SetArea):
            areas[what.role].add(what.area.name)
        elif isinstance(what, RemoveArea):
            if what.name not in areas[what.role]:
                hint = suggest(what.name, sorted(areas[what.role]))
                kind = DEFAULT_NAMES[what.role]
                raise place.refuse(f"there is no {kind} {quote(what.name)} by then. {hint}")
            areas[what.role].remove(what.name)
        elif isinstance(what, Direct | Fault) and what.vehicle and what.vehicle not in fleet:
            hint = suggest(what.vehicle, sorted(fleet))
            raise place.refuse(f"there is no vehicle {quote(what.vehicle)} by then. {hint}")
        elif (
            isinstance(what, Fault)
            and what.kind is FaultKind.CAMERA_FAILS
            and not fleet[what.vehicle].camera
        ):
            raise place.refuse(f"{quote(what.vehicle)} has no `camera`. Give it one.")
