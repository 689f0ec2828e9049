"""Which vehicles a patrol can count on, where they take turns to change their batteries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import shapely

from persistcov_ros.model.homing.battery import RESERVE, takes_turns
from persistcov_ros.model.homing.column import climb_time, descent_time
from persistcov_ros.model.site import Site
from persistcov_ros.model.vehicle import VehicleSpec

HANDOVER = 20.0  # s that a change of vehicles may add to a gap
_LEAVES_EARLY = 40.0  # s before it must that a vehicle turns for home, with its turns and waits


def share_on_station(spec: VehicleSpec, site: Site, altitude: float) -> float:
    """Of its time, what a vehicle spends watching, rather than climbing, commuting or charging."""
    if math.isinf(spec.endurance):
        return 1.0
    zones, pad = (
        shapely.GeometryCollection([z.polygon for z in site.zones]),
        shapely.Point(spec.home),
    )
    aloft = (1 - RESERVE) * spec.endurance
    reaching = aloft - climb_time(altitude) - descent_time(altitude)
    if reaching <= 2 * zones.distance(pad) / spec.limits.max_speed:
        return 0.0
    commute = max(zones.distance(pad), zones.centroid.distance(pad)) / spec.limits.max_speed
    watching = max(reaching - 2 * commute - _LEAVES_EARLY, 0.1 * reaching)
    # With no turnaround there is only the first sortie, so that is what is judged.
    return float(watching / (aloft + spec.turnaround) if takes_turns(spec) else 1.0)


def always_on_station(
    fleet: Sequence[VehicleSpec], site: Site, altitude: float
) -> list[VehicleSpec]:
    """Those that never land; and of those that take turns, as many as are on station at all
    times. Any of these may be the one that is up, so the weakest stand for them."""
    shares = [(spec, share_on_station(spec, site, altitude)) for spec in fleet]
    turning = [(spec, share) for spec, share in shares if takes_turns(spec) and share]
    count = math.floor(sum(share for _, share in turning))
    weakest = sorted((s for s, _ in turning), key=lambda s: s.sensor_radius * s.limits.max_speed)
    return [spec for spec, share in shares if share and not takes_turns(spec)] + weakest[:count]
