"""The System Manager's fleet and map as plain data, and back."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from enum import Enum
from functools import lru_cache
from typing import Any

import shapely

from persistcov_ros.model import regions
from persistcov_ros.model.messages import NOWHERE, Capsule, HomeReason
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Role
from persistcov_ros.model.sensing.camera import Camera
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.sortie import (
    OperatorOrder,
    Sortie,
    SortieEvent,
    SortieState,
)
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

FORMAT = 2
FORMATS = (1, FORMAT)  # that can be read
EVERY = 5.0  # s

Data = dict[str, Any]


@lru_cache(maxsize=1)
def save_site(site: Site) -> Data:
    return {
        role.value: [[a.name, a.polygon.wkb_hex, a.lifetime] for a in getattr(site, role.value)]
        for role in Role
    }


def load_site(site: Site, data: Data) -> Site:
    areas: Data = {
        role: tuple(Area(name, shapely.from_wkb(wkb), lifetime) for name, wkb, lifetime in rows)
        for role, rows in data.items()
    }
    return replace(site, **areas)


def save_fleet(fleet: Dispatch, now: float) -> Data:
    return {
        "started_at": fleet.started_at,
        "holding": fleet.holding,
        "closing": fleet.closing,
        "members": [_save_vehicle(vehicle, now) for vehicle in fleet.vehicles.values()],
    }


def load_fleet(fleet: Dispatch, data: Data, stamp: float) -> None:
    fleet.started_at, fleet.holding = data["started_at"], data["holding"]
    fleet.closing = data["closing"]
    vehicles = (_load_vehicle(row, fleet.mission, stamp) for row in data["members"])
    fleet.vehicles = {vehicle.name: vehicle for vehicle in vehicles}


def _save_vehicle(vehicle: TrackedVehicle, now: float) -> Data:
    gauge, state = vehicle.gauge, vehicle.known
    spec, region = vehicle.spec, state.region
    if unreachable := vehicle.is_unreachable(now):
        region = vehicle.reach()
    elif vehicle.sortie.aloft:  # plans made after the checkpoint will not be known: allow for any
        roaming = regions.roaming(spec, EVERY + vehicle.t_max)
        region += regions.around(regions.horizontal(state.position), roaming)
    return {
        "spec": {**vars(spec), "limits": asdict(spec.limits), "camera": asdict(spec.camera)},
        "return_height": vehicle.return_height,
        "sortie": _save_sortie(vehicle.sortie),
        "gauge": [gauge.charge, gauge.launched_at, gauge.measured],
        "seen_at": state.seen_at,
        "position": state.position,
        "return_times": [state.leaves_by, state.down_by] if unreachable else [math.inf] * 2,
        "leaving_takes": math.inf if unreachable else state.leaves_by - state.stamp,
        "return_takes": math.inf if unreachable else state.down_by - state.stamp,
        "region": [[*part.start, *part.end, part.radius] for part in region],
    }


def _load_vehicle(data: Data, mission: Mission, stamp: float) -> TrackedVehicle:
    fields = data["spec"] | {"camera": Camera.from_fields(data["spec"].get("camera", {}))}
    spec = VehicleSpec(
        **fields | {"limits": Limits(**fields["limits"]), "home": tuple(fields["home"])}
    )
    sortie = _load_sortie(data["sortie"] if "sortie" in data else _from_format_1(data["duty"]))
    sortie.advance(SortieEvent.CANCEL_CLEARANCE)  # nobody has watched the pad since
    vehicle = TrackedVehicle(spec, data["return_height"], mission.planner.t_max, sortie)
    charge, launched_at, vehicle.gauge.measured = data["gauge"]
    seen_at = data["seen_at"]
    vehicle.gauge.read(charge, False, stamp if math.isnan(seen_at) else seen_at)
    vehicle.gauge.launched_at = launched_at
    if sortie.aloft:
        leaves_by, down_by = data.get("return_times", [math.inf] * 2)
        position = tuple(data["position"])
        state = replace(vehicle.known, position=position, leaves_by=leaves_by, down_by=down_by)
        region = (Capsule((x0, y0), (x1, y1), radius) for x0, y0, x1, y1, radius in data["region"])
        takes = (data.get(key, math.inf) for key in ("leaving_takes", "return_takes"))
        vehicle.assume(state, tuple(region), *takes)
    return vehicle


def _save_sortie(sortie: Sortie) -> Data:
    return {
        key: value.value if isinstance(value, Enum) else value
        for key, value in vars(sortie).items()
    }


def _load_sortie(data: Data) -> Sortie:
    lands_at = tuple(data.get("lands_at", NOWHERE))
    return replace(
        Sortie(**data),
        state=SortieState(data["state"]),
        operator_order=OperatorOrder(data["operator_order"]),
        home_reason=HomeReason(data["home_reason"]),
        pad=tuple(data["pad"]),
        came_down_at=tuple(data.get("came_down_at", NOWHERE)),
        lands_at=NOWHERE if math.isnan(lands_at[0]) else lands_at,
        jump=tuple(data.get("jump", (0.0, 0.0))),
    )


def _from_format_1(old: Data) -> Data:
    """Format 1 held a sortie as flags, and the reason for going home as a sentence."""
    state = SortieState.GROUNDED
    if old["aloft"]:
        flown = SortieState.FLYING if old["has_flown"] else SortieState.LAUNCHING
        state = SortieState.OVERRIDDEN if old["overridden"] else flown
    reasons = {"its battery is low": "battery", "its turn in the rotation is over": "rotation"}
    return {
        "state": state.value,
        "operator_order": old["held"] * OperatorOrder.HOLD.value
        + old["recalled"] * OperatorOrder.RECALL.value,
        "home_reason": reasons.get(old["homing"], ""),
        "takeoff_permit_expires": old["word_until"],
        "released_at": old["released_at"],
        "turnaround_ends": old["rested_at"],
        "land_by": old["down_by"],
        "takeoffs": old["sorties"],
        "pad": old["pad"],
    }
