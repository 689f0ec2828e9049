"""How many vehicles the lifetimes need. benchmarks/fleet_size.py holds this to `simulate`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
import shapely
from scipy.ndimage import maximum_filter

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.site import Site
from persistcov_ros.model.vehicle import VehicleSpec

EFFICIENCY = 0.7  # of a vehicle's swath that does useful work, on open ground
RESERVE = 0.2  # of `endurance`, left at landing
MOST = 100_000

_CLIMB = 1 / 2.5  # s a metre
_DESCENT = 1.2  # s a metre
_TOUCHDOWN = 7.0  # s


def vehicles_needed(
    site: Site, fleet: Sequence[VehicleSpec], altitude: float, grid: Grid | None = None
) -> int:
    """The first so many of `fleet`, repeated as need be, that keep every lifetime."""
    demand = _demand(grid or Grid.of(site), float(np.mean([v.sensor_radius for v in fleet])))
    shares = [share_on_station(spec, site, altitude) for spec in fleet]
    supply = present = 0.0
    for count, (spec, share) in enumerate(cycle(zip(fleet, shares, strict=True)), 1):
        supply += (
            share * EFFICIENCY * (2 * spec.sensor_radius + site.cell_size) * spec.limits.max_speed
        )
        present += share
        # However small the site, somebody must be over it while another's battery is changed.
        if (supply >= demand and present >= 1) or count == MOST:
            break
    return count


def share_on_station(spec: VehicleSpec, site: Site, altitude: float) -> float:
    """Of its time, what a vehicle spends watching, rather than climbing, commuting or charging."""
    if math.isinf(spec.endurance):
        return 1.0
    pad = shapely.Point(spec.home)
    commute = min(zone.polygon.distance(pad) for zone in site.zones) / spec.limits.max_speed
    aloft = (1 - RESERVE) * spec.endurance
    watching = aloft - 2 * commute - altitude * (_CLIMB + _DESCENT) - _TOUCHDOWN
    # With no turnaround there is only the first sortie, so that is what is judged.
    return max(watching, 0.0) / (aloft + (spec.turnaround if spec.turnaround < math.inf else 0.0))


def _demand(grid: Grid, sensor_radius: float) -> float:
    """Square metres a second. A pass along an edge or a thin zone wastes part of its swath."""
    rate = np.reciprocal(grid.lifetime, dtype=np.float32)
    width = 1 + round(sensor_radius / grid.layout.size)
    return float(maximum_filter(rate, width).sum(dtype=np.float64)) * grid.layout.size**2
