"""Seeded sites: slanted plants, street grids, linked fields and open ground, with fleets to suit.

Seeds in TUNING may be flown to choose defaults. Figures use the others.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable

import shapely
from shapely import affinity

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area, Point, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec

TUNING = (*range(100), *range(200, 230), *range(300, 330))
REPORTED = range(100, 110)

_Ground = tuple[shapely.Polygon, shapely.Polygon, list[shapely.Polygon]]  # fence, zone, keep-outs
_TARGET_FLOOR = 0.15  # vehicles are added until the floor is this low


def generate(seed: int, vehicles: int = 0) -> Mission:
    """With so many `vehicles`, or by default with plenty for the lifetimes."""
    rng = random.Random(seed)
    kind, draw = list(_KINDS.items())[seed % len(_KINDS)]
    boundary, ground, buildings = draw(rng)
    angle = rng.uniform(0, 180)

    def placed(shape: shapely.Polygon) -> shapely.Polygon:
        return shapely.set_precision(affinity.rotate(shape, angle, origin=(0, 0)), 0.01)

    lifetime = rng.choice([600.0, 900.0])
    zones = [Area("ground", placed(ground), lifetime)]
    for k in range(rng.randint(0, 2)):
        urgent = _blob(rng, _point_in(rng, ground), rng.uniform(35, 80))
        zones.append(Area(f"urgent-{k}", placed(urgent), rng.choice([240.0, 300.0])))
    keep_out = [Area(f"building-{k}", placed(shape)) for k, shape in enumerate(buildings)]
    site = Site(
        rng.choice([2.0, 3.0, 3.0, 4.0]), placed(boundary), tuple(zones), (), tuple(keep_out)
    )
    origin = Origin(round(rng.uniform(-60, 65), 4), round(rng.uniform(-179, 179), 4))
    return Mission(f"{kind}-{seed}", origin, 30.0, 10.0, site, _fleet(rng, site, vehicles))


def _plant(rng: random.Random) -> _Ground:
    width, height = rng.uniform(400, 550), rng.uniform(350, 520)
    notch = shapely.box(width * rng.uniform(0.5, 0.7), height * rng.uniform(0.4, 0.7), 999, 999)
    ground = shapely.box(0, 0, width, height).difference(notch)
    buildings = []
    for _ in range(rng.randint(2, 5)):
        x, y = _point_in(rng, ground.buffer(-60))
        buildings.append(shapely.box(x, y, x + rng.uniform(20, 110), y + rng.uniform(20, 55)))
    return ground.buffer(rng.uniform(18, 30), join_style="mitre"), ground, buildings


def _streets(rng: random.Random) -> _Ground:
    block, street = rng.uniform(45, 80), rng.uniform(18, 30)
    columns, rows, pitch = rng.randint(3, 5), rng.randint(3, 4), block + street
    ground = shapely.box(0, 0, columns * pitch + street, rows * pitch + street)
    blocks = [
        shapely.box(street + i * pitch, street + j * pitch, (i + 1) * pitch, (j + 1) * pitch)
        for i in range(columns)
        for j in range(rows)
        if rng.random() > 0.15
    ]
    return ground.buffer(15, join_style="mitre"), ground, blocks


def _fields(rng: random.Random) -> _Ground:
    """Two fields that a keep-out parts but for one gap."""
    width, height, wall = rng.uniform(420, 600), rng.uniform(170, 280), rng.uniform(40, 110)
    ground = shapely.box(0, 0, width, height)
    x, y = width * rng.uniform(0.3, 0.55), height * rng.uniform(0.2, 0.7)
    gap = rng.uniform(18, 45)
    walls = [shapely.box(x, -40, x + wall, y), shapely.box(x, y + gap, x + wall, height + 40)]
    return ground.buffer(20, join_style="mitre"), ground, walls


def _open(rng: random.Random) -> _Ground:
    ground = _blob(rng, (0.0, 0.0), rng.uniform(180, 280))
    masts = [
        shapely.Point(_point_in(rng, ground)).buffer(rng.uniform(6, 20), 8)
        for _ in range(rng.randint(0, 3))
    ]
    return ground.buffer(rng.uniform(25, 60), join_style="mitre"), ground, masts


_KINDS: dict[str, Callable[[random.Random], _Ground]] = {
    "plant": _plant,
    "streets": _streets,
    "fields": _fields,
    "open": _open,
}


def _blob(rng: random.Random, centre: Point, radius: float) -> shapely.Polygon:
    corners = rng.randint(5, 8)
    polar = [(2 * math.pi * k / corners, radius * rng.uniform(0.75, 1.15)) for k in range(corners)]
    return shapely.Polygon(
        [(centre[0] + r * math.cos(a), centre[1] + r * math.sin(a)) for a, r in polar]
    )


def _point_in(rng: random.Random, shape: shapely.Geometry) -> Point:
    west, south, east, north = shape.bounds
    while True:
        point = round(rng.uniform(west, east), 1), round(rng.uniform(south, north), 1)
        if shapely.contains_xy(shape, *point):
            return point


def _fleet(rng: random.Random, site: Site, count: int) -> tuple[VehicleSpec, ...]:
    roomy = max(shapely.get_parts(site.open_air.buffer(-7)), key=lambda part: part.area)
    depot = _point_in(rng, roomy)
    spots = sorted((_point_in(rng, roomy) for _ in range(600)), key=lambda p: math.dist(p, depot))
    grid, radius = Grid.of(site), rng.choice([12.0, 15.0, 15.0, 20.0])
    fleet: list[VehicleSpec] = []
    for spot in spots:
        if all(math.dist(spot, other.home) >= 22 for other in fleet):
            speed = rng.choice([6.0, 6.0, 6.0, 5.0, 8.0])
            limits = Limits(speed, 2.0, math.radians(45))
            fleet.append(VehicleSpec(f"uav{len(fleet) + 1}", spot, limits, radius))
            plenty = len(fleet) >= 2 and grid.floor(fleet) <= _TARGET_FLOOR
            if len(fleet) == count or (plenty and not count):
                break
    return tuple(fleet)
