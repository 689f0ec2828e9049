"""The pre-flight checks and settings that depend on the other vehicles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from persistcov_ros.model.link import Check
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.terrain import Terrain, ground_at
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.system_manager.tracked_vehicle import TrackedVehicle

_GPS_SLACK = 1.0  # m, so that pads at the least distance do not pass and fail by turns
_WAIT_FOR_FIRST = 10.0  # s that the first vehicle has to give its ground level


def clashes(
    vehicle: TrackedVehicle, fleet: Iterable[TrackedVehicle], separation: float
) -> tuple[Check, ...]:
    """The checks of a vehicle on the ground against the others."""
    others = [other for other in fleet if other is not vehicle]
    identity = vehicle.preflight.identity
    twin = next((o for o in others if identity and o.preflight.identity == identity), None)
    if twin:
        fix = "give each its own link or system_id"
        return (Check("identity", False, f"the same vehicle as {twin.name}: {fix}"),)
    if math.isnan(vehicle.sortie.pad[0]):
        return ()
    placed = (other for other in others if not math.isnan(other.sortie.pad[0]))
    crowding = pad_crowding(vehicle.spec, vehicle.pad, placed, separation)
    return (Check("other pads", not crowding, crowding or "clear"),)


def pad_crowding(
    spec: VehicleSpec, pad: Point, others: Iterable[TrackedVehicle], separation: float
) -> str:
    for other in others:
        needed = separation + spec.tolerance + other.spec.tolerance
        if (gap := math.dist(pad, other.pad)) < needed - _GPS_SLACK:
            return f"{gap:.0f} m from {other.name}'s pad: move them {math.ceil(needed)} m apart"
    return ""


def origin_alt(
    fleet: Sequence[TrackedVehicle], waited: float, terrain: Terrain | None = None
) -> float:
    """The first vehicle's ground level or, `waited` seconds after another's, the next one's.

    Over terrain, less what the model says that its pad is above the origin.
    """
    levels = [vehicle.preflight.ground_alt - ground_at(terrain, vehicle.pad) for vehicle in fleet]
    candidates = levels if waited >= _WAIT_FOR_FIRST else levels[:1]
    return next((level for level in candidates if math.isfinite(level)), math.nan)
