"""A mission file's `traffic`, and its `aircraft` events."""

from __future__ import annotations

import math
import re
from typing import Any

from persistcov_ros.files.mission.schema import AircraftEntry, TrafficEntry
from persistcov_ros.files.parsing.units import quote
from persistcov_ros.files.parsing.yaml_tree import Place
from persistcov_ros.model.surroundings.aircraft import Overflight, TrafficSettings

_LEAST_DROP = 1.0  # m


def read_traffic(entry: TrafficEntry, altitude: float, place: Place) -> TrafficSettings:
    if entry.shelter > altitude - _LEAST_DROP:
        raise (place / "shelter").refuse(
            f"{entry.shelter:g} m is not below the `altitude` of {altitude:g} m. Write the least "
            "height that clears everything on the site."
        )
    for k, address in enumerate(entry.ignore):
        if not re.fullmatch("[0-9A-Fa-f]{6}", address):
            raise (place / "ignore" / k).refuse(
                f"{quote(address)} is no ICAO address. Write six hexadecimal digits, as 4B1A2C."
            )
    ignore = tuple(address.upper() for address in entry.ignore)
    return TrafficSettings(entry.shelter, entry.receiver or "", ignore, entry.land is not False)


def traffic_keys(settings: TrafficSettings) -> dict[str, Any]:
    optional = {"receiver": settings.receiver, "ignore": list(settings.ignore)}
    given = {key: value for key, value in optional.items() if value}
    return {"shelter": settings.shelter, **given, "land": settings.land}


def read_aircraft(entry: AircraftEntry, place: Place) -> Overflight:
    if math.dist(entry.start, entry.to) < 1.0:
        raise (place / "to").refuse("this is where it starts. Give it somewhere to fly to.")
    return Overflight(entry.name, entry.start, entry.to, entry.speed)
