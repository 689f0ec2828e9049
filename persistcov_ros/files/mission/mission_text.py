"""A mission as text that YAML 1.1 and 1.2 read alike, with every number exact."""

from __future__ import annotations

import dataclasses
import math
import re
from typing import Any

import shapely
import yaml

from persistcov_ros.files.mission.events import ACTION_KEYS, EXTRA_KEYS, NODE_FAULTS, ROLE_KEYS
from persistcov_ros.files.mission.schema import FORMAT
from persistcov_ros.files.mission.traffic import traffic_keys
from persistcov_ros.files.mission.vehicles import WHOLE_FLEET, default_keys, vehicle_keys
from persistcov_ros.files.parsing.units import format_duration
from persistcov_ros.files.parsing.values import LONGEST_DURATION
from persistcov_ros.files.terrain.ascii_grid import FILE
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import (
    Action,
    AddVehicle,
    ChangeLook,
    Direct,
    LookAt,
    RemoveArea,
    Role,
    SetArea,
)
from persistcov_ros.model.script import Fault, ScriptedEvent
from persistcov_ros.model.site import CIRCLE_QUARTER_SEGMENTS, Area
from persistcov_ros.model.surroundings.aircraft import Overflight

_WIDTH = 100
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_-]*|[0-9.]+ (s|min|h)")
_NO_ESCAPES = re.compile(r"[A-Za-z0-9 /_.-]+")
_YAML_KEYWORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def mission_keys(mission: Mission) -> dict[str, Any]:
    origin, site = mission.origin, mission.site
    added = [event.what.spec for event in mission.events if isinstance(event.what, AddVehicle)]
    fleet = [vehicle_keys(spec) for spec in (*mission.vehicles, *added)]
    # A vehicle cannot say "none" to a default, so a key that one of them lacks is no default.
    defaults = default_keys(mission.template or mission.vehicles[0])
    keys: dict[str, Any] = {
        "format": FORMAT,
        "name": mission.name,
        "origin": {k: v for k, v in dataclasses.asdict(origin).items() if not math.isnan(v)},
        "cell_size": site.cell_size,
        "altitude": mission.altitude,
        **({"ceiling": mission.ceiling} if mission.ceiling < math.inf else {}),
        **({"terrain": {"file": FILE, "frame": "local"}} if mission.terrain else {}),
        "separation": mission.separation,
        "boundary": shape_keys(site.boundary),
        **{role.value: [area_keys(area) for area in getattr(site, role.value)] for role in Role},
        "vehicle": {k: v for k, v in defaults.items() if all(k in entry for entry in fleet)},
        "vehicles": fleet[: len(mission.vehicles)],
        **({"spare_pads": list(map(list, mission.spare_pads))} if mission.spare_pads else {}),
        **({"traffic": traffic_keys(mission.traffic)} if mission.traffic else {}),
        "events": [_event_keys(event) for event in mission.events],
        "planner": dataclasses.asdict(mission.planner),
        "wind": dataclasses.asdict(mission.wind),
    }
    if 0 < mission.duration < math.inf:
        keys["duration"] = format_duration(mission.duration)
    return keys


def area_keys(area: Area) -> dict[str, Any]:
    lifetime = {"lifetime": format_duration(area.lifetime)} if area.lifetime < math.inf else {}
    return {"name": area.name, **lifetime, **shape_keys(area.polygon)}


def shape_keys(polygon: shapely.Polygon) -> dict[str, Any]:
    outline, *holes = (shapely.get_coordinates(r)[:-1].tolist() for r in shapely.get_rings(polygon))
    if len(outline) == 4 * CIRCLE_QUARTER_SEGMENTS:
        west, south, east, north = polygon.bounds
        center = round((west + east) / 2, 6), round((south + north) / 2, 6)
        radius = round((east - west) / 2, 6)
        if Area.circle("", center, radius).polygon == polygon:
            return {"circle": {"center": list(center), "radius": radius}}
    return {"polygon": outline, "holes": holes} if holes else {"polygon": outline}


def _event_keys(event: ScriptedEvent) -> dict[str, Any]:
    keys: dict[str, Any] = {"at": format_duration(event.at)}
    match event.what:
        case Direct(Action.LAND_ALL):
            keys["land_all"] = True
        case Direct(action, vehicle):
            keys[ACTION_KEYS[action]] = vehicle or WHOLE_FLEET
        case AddVehicle(spec):
            keys["add_vehicle"] = vehicle_keys(spec)
        case RemoveArea(role, name):
            keys[f"remove_{ROLE_KEYS[role]}"] = name
        case SetArea(role, area, clear_within):
            keys[f"add_{ROLE_KEYS[role]}"] = area_keys(area)
            if role is Role.KEEP_OUT:
                keys["clear_within"] = format_duration(clear_within)
        case LookAt(point, duration, _, degrees):
            place = dict(zip(("lat", "lon"), point, strict=True)) if degrees else list(point)
            keys |= {"look_at": place, "for": format_duration(duration)}
        case ChangeLook(name, _, True):
            keys["cancel_look"] = name
        case ChangeLook(name, extend_by):
            keys |= {"extend_look": name, "for": format_duration(extend_by)}
        case Overflight(name, start, end, speed):
            keys["aircraft"] = {"name": name, "from": list(start), "to": list(end), "speed": speed}
        case Fault(kind, vehicle, duration, by):
            lasting = format_duration(min(duration, LONGEST_DURATION))
            keys[kind.value] = lasting if kind in NODE_FAULTS else vehicle or WHOLE_FLEET
            needed, allowed = EXTRA_KEYS.get(kind.value, ((), ()))
            for key, value, is_set in (("by", list(by), any(by)), ("for", lasting, duration)):
                if key in needed or (key in allowed and is_set):
                    keys[key] = value
    return keys


def yaml_block(key: str, value: Any, indent: str = "") -> str:
    """`key: value` on one line where it fits, and otherwise an entry or a key to a line."""
    inner = indent + "  "
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"{indent}{key}:\n" + "".join(_entry(entry, inner) for entry in value)
    text = yaml_flow(value)
    if len(inner + key + text) <= _WIDTH or not isinstance(value, dict | list):
        return f"{indent}{key}: {text}\n"
    if isinstance(value, dict):
        return f"{indent}{key}:\n" + "".join(yaml_block(k, v, inner) for k, v in value.items())
    points = re.compile(rf"(.{{1,{_WIDTH - len(inner) - 2}}}\](?:,|$)) ?")
    return f"{indent}{key}:\n" + points.sub(rf"{inner}\1\n", text)


def _entry(keys: dict[str, Any], indent: str) -> str:
    line = f"{indent}- {yaml_flow(keys)}\n"
    if len(line) <= _WIDTH:
        return line
    return (
        f"{indent}- " + "".join(yaml_block(k, v, indent + "  ") for k, v in keys.items()).lstrip()
    )


def yaml_flow(value: Any) -> str:
    if type(value) is float and "e" not in (text := repr(value)):  # by far the most common
        return text.removesuffix(".0")
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {yaml_flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(yaml_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        if _PLAIN.fullmatch(value) and value.lower() not in _YAML_KEYWORDS:
            return str(value)
        text = "".join(value)  # an enumeration's value, not its member
        if _NO_ESCAPES.fullmatch(text):
            return f'"{text}"'
        return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**20).strip()
    text = repr(float(value)).removesuffix(".0")
    return text.replace("e", ".0e") if "." not in text else text  # YAML 1.1 needs the point
