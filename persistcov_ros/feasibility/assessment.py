"""Will this mission work? What can be told from its geometry, without flying it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.coverage.clearance import SLACK, clear_of_edges
from persistcov_ros.coverage.grid import Grid
from persistcov_ros.feasibility.camera_checks import camera_problems
from persistcov_ros.feasibility.fleet_size import UNSIZED, FleetSize, size_fleet
from persistcov_ros.feasibility.gaps import narrow_gaps
from persistcov_ros.feasibility.ground_checks import wind_check
from persistcov_ros.feasibility.return_checks import return_problems
from persistcov_ros.feasibility.terrain_checks import terrain_problems
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.strategies.patrol.rotation import share_on_station


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a mission, and where."""

    kind: str
    text: str  # what is wrong, and the fix
    at: Point | None = None


@dataclass(frozen=True, eq=False)
class Assessment:
    """A mission's areas, the fleet that it needs, and what is wrong with it."""

    grid: Grid
    zone_area: float  # m², of the union, with keep-outs not subtracted
    keep_out_area: float
    centroid: Point  # of the zones
    floor: float
    vehicles_needed: int
    unseen: NDArray[np.bool_]  # priority cells that no vehicle can get its sensor over
    findings: list[Finding]
    fleet_size: FleetSize = UNSIZED

    @property
    def big_enough(self) -> bool:
        """Whether the fleet's patrol keeps every lifetime. It cannot if a cell is out of reach."""
        size = self.fleet_size
        return size.is_enough and not size.is_in_doubt and not self.unseen.any()


def assess(mission: Mission) -> Assessment:
    size = size_fleet(mission)
    return replace(assess_site(mission, size), vehicles_needed=size.needed, fleet_size=size)


def assess_site(mission: Mission, size: FleetSize = UNSIZED) -> Assessment:
    """All but the size of the fleet, for which patrols must be found."""
    site, fleet = mission.site, mission.vehicles
    grid = Grid.of(site)
    zones = shapely.union_all([area.polygon for area in site.zones])
    seen, stranded = _sight(site, grid, fleet)
    if size.promise:  # the planner's grid may shut a gap that looks wide enough on the map
        seen &= size.promise.patrol.cells.under(grid.layout).reshape(seen.shape) >= 0
    unseen = grid.priority & ~seen
    findings = [
        *_pad_findings(mission, stranded),
        *_battery_findings(mission),
        *_wind_findings(mission),
        *(Finding(kind, text) for kind, text in return_problems(mission)),
        *(Finding(*problem) for problem in terrain_problems(mission)),
        *(Finding(*problem) for problem in camera_problems(mission)),
        *_unseen_findings(grid, unseen),
        *_zone_findings(site, grid),
        *_keep_out_findings(site),
        *_gap_findings(site, min(spec.tolerance for spec in fleet)),
    ]
    return Assessment(
        grid=grid,
        zone_area=zones.area,
        keep_out_area=shapely.union_all([area.polygon for area in site.keep_out]).area,
        centroid=zones.centroid.coords[0],
        floor=grid.floor(fleet),
        vehicles_needed=UNSIZED.needed,
        unseen=unseen,
        findings=findings,
    )


def _sight(
    site: Site, grid: Grid, fleet: Sequence[VehicleSpec]
) -> tuple[NDArray[np.bool_], list[VehicleSpec]]:
    """The cells that some vehicle can see, and the vehicles that can see none."""
    seen, stranded = np.zeros(grid.layout.shape, bool), []
    rooms = {t: clear_of_edges(site.open_air, t + SLACK) for t in {v.tolerance for v in fleet}}
    has_work: dict[tuple[int, float], bool] = {}
    for spec in fleet:
        pad = shapely.Point(spec.home)
        room = min(rooms[spec.tolerance], key=pad.distance, default=None)
        if room is None or room.distance(pad) > 2 * (spec.tolerance + SLACK):
            stranded.append(spec)
            continue
        if (key := (id(room), spec.sensor_radius)) not in has_work:
            sight = room.simplify(0.1).buffer(spec.sensor_radius + site.cell_size / 2, 8)
            cells = grid.layout.inside(sight) & grid.priority
            seen |= cells
            has_work[key] = bool(cells.any())
        if not has_work[key]:
            stranded.append(spec)
    return seen, stranded


def _pad_findings(mission: Mission, stranded: Sequence[VehicleSpec]) -> Iterator[Finding]:
    for one, other in combinations(mission.vehicles, 2):
        least = mission.separation + one.tolerance + other.tolerance
        if (apart := math.dist(one.home, other.home)) < least:
            text = (
                f"The pads of {one.name} and {other.name} are too close: {apart:.1f} m. "
                f"Put them at least {least:g} m apart (separation and both tolerances)."
            )
            yield Finding("pads_too_close", text, other.home)
    edges = mission.site.open_air.boundary
    for spec in mission.vehicles:
        if (room := edges.distance(shapely.Point(spec.home))) < spec.tolerance + SLACK:
            text = (
                f"The pad of {spec.name} is {room:.1f} m from a keep-out or the boundary. "
                f"Move it to at least {spec.tolerance + SLACK:g} m."
            )
            yield Finding("pad_near_edge", text, spec.home)
    for spec in stranded:
        text = f"{spec.name} cannot reach any zone from its pad. Move the pad, or open a way."
        yield Finding("pad_cut_off", text, spec.home)


def _battery_findings(mission: Mission) -> Iterator[Finding]:
    for spec in mission.vehicles:
        if not share_on_station(spec, mission.site, mission.altitude):
            text = (
                f"{spec.name} cannot climb, reach a zone and land again within its endurance of "
                f"{spec.endurance:g} s. Check the unit, or move its pad nearer."
            )
            yield Finding("endurance_too_short", text)
        elif spec.endurance < math.inf and math.isinf(spec.turnaround):
            text = f"{spec.name} has no `turnaround`, so only its first sortie is counted. Add one."
            yield Finding("no_turnaround", text)


def _wind_findings(mission: Mission) -> Iterator[Finding]:
    grounded: dict[str, list[str]] = {}
    for spec in mission.vehicles:
        if not (check := wind_check(mission.wind, spec.max_wind)).passed:
            grounded.setdefault(check.detail, []).append(spec.name)
    for why, names in grounded.items():
        yield Finding("too_windy", f"{', '.join(names)} will not take off: {why}.")


def _unseen_findings(grid: Grid, unseen: NDArray[np.bool_]) -> Iterator[Finding]:
    if len(cells := np.flatnonzero(unseen)):
        at = grid.layout.centre(cells[len(cells) // 2])
        text = (
            f"{len(cells):,} cells ({len(cells) * grid.layout.size**2:,.0f} m²) are unreachable: "
            f"no vehicle can get near enough to see them, as at {_written(at)}. They will expire. "
            "Open a way to them, or mark them `no_coverage`."
        )
        yield Finding("unreachable_cells", text, at)


def _zone_findings(site: Site, grid: Grid) -> Iterator[Finding]:
    shapely.prepare(site.boundary)
    for zone in site.zones:
        polygon = zone.polygon
        at = polygon.representative_point().coords[0]
        outside = 0 if site.boundary.covers(polygon) else polygon.difference(site.boundary).area
        if outside > max(site.cell_size**2, 0.001 * polygon.area):
            text = (
                f"{outside:,.0f} m² of the zone {zone.name!r} lie outside the boundary and are "
                "not watched. Widen the boundary, or trim the zone."
            )
            yield Finding("zone_outside_boundary", text, at)
        elif not _holds_a_cell(polygon, grid):
            text = (
                f"The zone {zone.name!r} holds no cell to watch: it is smaller than a cell, or "
                "under a keep-out or `no_coverage`. Enlarge it, or lower `cell_size`."
            )
            yield Finding("zone_without_cells", text, at)


def _holds_a_cell(polygon: shapely.Polygon, grid: Grid) -> bool:
    layout = grid.layout
    (i0, j0), (i1, j1) = (
        divmod(layout.cell_at(corner), layout.rows)
        for corner in (polygon.bounds[:2], polygon.bounds[2:])
    )
    i, j = np.nonzero(np.isfinite(grid.lifetime[i0 : i1 + 1, j0 : j1 + 1]))
    for step in (1 + len(i) // 100, 1):  # a sample settles it for nearly every zone
        x = layout.west + (i[::step] + i0 + 0.5) * layout.size
        y = layout.south + (j[::step] + j0 + 0.5) * layout.size
        if shapely.intersects_xy(polygon, x, y).any():
            return True
    return False


def _keep_out_findings(site: Site) -> Iterator[Finding]:
    for area in site.keep_out:
        if not site.boundary.intersects(area.polygon):
            text = (
                f"The keep-out {area.name!r} lies wholly outside the boundary, so it changes "
                "nothing. If it should be on the site, check its position."
            )
            yield Finding("keep_out_off_site", text)


def _gap_findings(site: Site, tolerance: float) -> Iterator[Finding]:
    # Routes are found from cell centre to cell centre, so a gap must hold one with room to spare.
    width = 2 * (tolerance + SLACK) + site.cell_size
    for gap in narrow_gaps(site, width):
        between = f" between {gap.between}" if gap.between else ""
        text = (
            f"The gap{between} at {_written(gap.at)} is too narrow to count on flying. "
            f"If vehicles need it, widen it to {width:g} m."
        )
        yield Finding("narrow_gap", text, gap.at)


def _written(point: Point) -> str:
    return f"[{round(point[0])}, {round(point[1])}]"
