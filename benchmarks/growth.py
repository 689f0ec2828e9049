"""How the cost of a cycle grows with the fleet and with the map."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

import numpy as np
import shapely

from benchmarks.followers import follow
from benchmarks.harness import Options, planned_by, table
from persistcov_ros.coverage.grid import Layout
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.mission import PLANNERS, Mission
from persistcov_ros.model.site import Area, Point, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec

_PLOT = 280.0  # m square for each vehicle, as in district.yaml
_CELL = 5.0  # m


def town(vehicles: int, plots: int, cell_size: float, masts: int = 0) -> Mission:
    """Square plots of one kind, each with a building and `masts` small keep-outs. The vehicles
    start spread over them."""
    rng, columns = random.Random(0), math.ceil(math.sqrt(plots))
    corners = [(_PLOT * (k % columns), _PLOT * (k // columns)) for k in range(plots)]
    ground = shapely.union_all([shapely.box(x, y, x + _PLOT, y + _PLOT) for x, y in corners])
    buildings = []
    for x, y in corners:
        x, y = x + rng.uniform(90, 200), y + rng.uniform(90, 200)
        buildings.append(Area(f"building-{len(buildings)}", shapely.box(x, y, x + 40, y + 30)))
    boundary = ground.buffer(60, join_style="mitre")
    limits = Limits(8.0, 2.0, math.radians(45))
    fleet = tuple(
        VehicleSpec(f"uav{k + 1}", (x + rng.uniform(20, 60), y + rng.uniform(20, 60)), limits, 25.0)
        for k, (x, y) in enumerate(corners[:: plots // vehicles])
    )
    keep_outs = (*buildings, *_masts(corners, masts, rng))
    site = Site(cell_size, boundary, (Area("town", ground, 600.0),), (), keep_outs)
    return Mission("town", Origin(40.0, -80.0), 30.0, 15.0, site, fleet)


def _masts(corners: list[Point], each: int, rng: random.Random) -> Iterator[Area]:
    """North and east of where the pads are."""
    for k, (x, y) in enumerate(corners * each):
        x, y = x + rng.uniform(90, _PLOT - 10), y + rng.uniform(90, _PLOT - 10)
        yield Area(f"mast-{k}", shapely.box(x, y, x + 4, y + 4))


def run(options: Options) -> None:
    cases = [
        ("base", 5, 5, _CELL),
        ("10 times the area", 5, 50, _CELL),
        ("cells a tenth the size", 5, 5, _CELL / math.sqrt(10)),
        ("equal density", 50, 50, _CELL),
        ("equal density", 200, 200, _CELL),
    ]
    rows = []
    for planner in PLANNERS:
        base = None
        for label, *size in options.size(cases, cases[:1]):
            mission = planned_by(town(*size), planner)
            flight = follow(mission, *options.size((45.0, 15.0), (10.0, 0.0)))
            times, count = flight.column("total_ms"), len(mission.vehicles)
            base = base or times.mean()
            cells = math.prod(Layout.covering(mission.site.boundary, mission.site.cell_size).shape)
            figures = (f"{ms:.2f}" for ms in (np.median(times), times.mean()))
            grown = f"{times.mean() / base:.2f}"
            a_core = f"{count / flight.planner_load:.0f}"
            rows.append([planner, label, count, f"{cells:,}", *figures, grown, a_core])
    header = ["planner", "case", "vehicles", "cells", "median", "mean", "mean / base"]
    table("A whole cycle, CPU ms", [*header, "vehicles a core"], rows)
