"""changes.jsonl: the changes of map and fleet during a flight, one JSON object a line."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import shapely

from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import AddVehicle, Direct, RemoveArea, Role, SetArea
from persistcov_ros.model.script import Fault, ScriptedEvent
from persistcov_ros.model.sensing.camera import Camera
from persistcov_ros.model.site import Area
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.record.store import layout
from persistcov_ros.record.store.integrity.damage import Damage
from persistcov_ros.scoring.history import Changes, areas, edited, same_area, sites_in_force

Change = AddVehicle | SetArea | RemoveArea

SCRIPT_LAG = 5.0  # s by which a scripted change may be recorded late
_ON_TIME = 0.5  # s


def encode_change(t: float, change: Change) -> str:
    fields: dict[str, Any]
    if isinstance(change, AddVehicle):
        fields = {"change": "add_vehicle", **asdict(change.spec)}
        if not change.spec.camera:
            del fields["camera"]
    elif isinstance(change, RemoveArea):
        fields = {"change": "remove_area", "role": change.role.value, "name": change.name}
    else:
        fields = {
            "change": "set_area",
            "role": change.role.value,
            "name": change.area.name,
            "lifetime": change.area.lifetime,
            "clear_within": change.clear_within,
            "rings": [list(ring.coords) for ring in shapely.get_rings(change.area.polygon)],
        }
    finite = {key: value for key, value in fields.items() if value != math.inf}
    return json.dumps({"t": round(t, 3), **finite}) + "\n"


def decode_change(fields: dict[str, Any]) -> ScriptedEvent:
    """Raises ValueError, KeyError or TypeError if the fields are not those of a change."""
    t, kind = float(fields.pop("t")), fields.pop("change")
    _require(0 <= t < math.inf)
    if kind == "add_vehicle":
        fields |= {"limits": Limits(**fields["limits"]), "home": tuple(fields["home"])}
        fields["camera"] = Camera.from_fields(fields.get("camera", {}))
        spec = VehicleSpec(**fields)
        _require(not spec.camera or spec.camera.is_valid)
        _require(
            len(spec.home) == 2 and math.isfinite(sum(spec.home)) and isinstance(spec.name, str)
        )
        _require(min(spec.sensor_radius, spec.endurance, *asdict(spec.limits).values()) > 0)
        return ScriptedEvent(t, AddVehicle(spec))
    if kind == "remove_area":
        return ScriptedEvent(t, RemoveArea(Role(fields["role"]), str(fields["name"])))
    outline, *holes = fields["rings"]
    area = Area(fields["name"], shapely.Polygon(outline, holes), fields.get("lifetime", math.inf))
    _require(area.polygon.is_valid and area.lifetime > 0 and isinstance(area.name, str))
    clear_within = float(fields.get("clear_within", math.inf))
    return ScriptedEvent(t, SetArea(Role(fields["role"]), area, clear_within))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("not a change that the System Manager accepts")


def scripted_change(mission: Mission, t: float, change: Change) -> Change | None:
    """The change as the mission file scripts it; None if it came from the operator."""
    for event in mission.events:
        planned = event.what
        if isinstance(change, AddVehicle):
            if isinstance(planned, AddVehicle) and planned.spec.name == change.spec.name:
                return planned
        elif abs(event.at - t) > SCRIPT_LAG:
            continue
        elif isinstance(change, SetArea) and isinstance(planned, SetArea):
            if planned.role is change.role and same_area(planned.area, change.area):
                return planned
        elif planned == change:
            return change
    return None


def as_flown(mission: Mission, changes: Changes, until: float = -math.inf) -> Mission:
    """The mission with the operator's changes among its events.

    Up to `until`, a scripted change stays only if it took effect, and at the time when it did.
    """
    unlisted, events = list(changes), []
    for event in mission.events:
        made = next((c for c in unlisted if _is_among(mission, event, [c])), None)
        if made:
            unlisted.remove(made)
            events.append(event if abs(made.at - event.at) <= _ON_TIME else made)
        elif event.at > until or not isinstance(event.what, Change):
            events.append(event)
    if not unlisted and tuple(events) == mission.events:
        return mission
    in_order = sorted([*events, *unlisted], key=lambda event: event.at)
    return replace(mission, events=tuple(_playable(mission, in_order)))


def _playable(mission: Mission, events: Changes) -> Iterator[ScriptedEvent]:
    """Less those that name a vehicle or an area that is not there, which no mission file may."""
    fleet, site = {spec.name for spec in mission.vehicles}, mission.site
    for event in events:
        what = event.what
        if isinstance(what, AddVehicle):
            if what.spec.name in fleet:
                continue
            fleet.add(what.spec.name)
        elif isinstance(what, SetArea | RemoveArea):
            if isinstance(what, RemoveArea) and what.name not in areas(site, what.role):
                continue
            site = edited(site, what)
        elif isinstance(what, Direct | Fault) and what.vehicle and what.vehicle not in fleet:
            continue
        yield event


def restore_changes(
    mission: Mission, recorded: Changes, damage: Sequence[Damage], summed: bool = True
) -> tuple[list[ScriptedEvent], float]:
    """The changes with those that damage has taken, and the time until which that is certain.

    mission.yaml lists every change as well, but may list scripted ones that were refused. Without
    checksums (`summed`), only the events tell which took effect.
    """
    lost = [d.start for d in damage if d.file == layout.CHANGES and d.has_stretch]
    unrecorded = [
        event
        for event in mission.events
        if isinstance(event.what, Change) and not _is_among(mission, event, recorded)
    ]
    changes, doubtful = list(recorded), []
    if not summed:
        since = [d.start for d in damage if d.file == layout.EVENTS and d.has_stretch]
        doubtful = [event.at for event in unrecorded if event.at >= min(since, default=math.inf)]
    for t in lost:
        near = [event for event in unrecorded if abs(event.at - t) <= SCRIPT_LAG]
        if len(near) == sum(abs(other - t) <= SCRIPT_LAG for other in lost):
            changes += [event for event in near if event not in changes]
        else:
            doubtful.append(t)
            if not near:  # mission.yaml does not tell either, so any keep-out may have gone
                site = [site for at, site in sites_in_force(mission.site, recorded) if at <= t][-1]
                names = areas(site, Role.KEEP_OUT)
                changes += [ScriptedEvent(t, RemoveArea(Role.KEEP_OUT, name)) for name in names]
    known_until = min(doubtful, default=math.inf)
    # A keep-out that may have been lifted or moved since then is held against no vehicle.
    for event in unrecorded:
        edit = event.what
        maybe = event.at >= known_until - SCRIPT_LAG and event not in changes
        if maybe and isinstance(edit, SetArea | RemoveArea) and edit.role is Role.KEEP_OUT:
            name = edit.area.name if isinstance(edit, SetArea) else edit.name
            changes.append(ScriptedEvent(event.at, RemoveArea(Role.KEEP_OUT, name)))
    return sorted(changes, key=lambda change: change.at), known_until


def _is_among(mission: Mission, event: ScriptedEvent, changes: Changes) -> bool:
    only = replace(mission, events=(event,))
    return any(isinstance(c.what, Change) and scripted_change(only, c.at, c.what) for c in changes)
