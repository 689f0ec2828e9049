"""What the ground does to a mission: where it cannot be flown at all, and what `check` warns of."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from persistcov_ros.feasibility.levels import TerrainLevels
from persistcov_ros.feasibility.return_heights import SERVES_AHEAD
from persistcov_ros.feasibility.returns import levels_of, waves
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import HEIGHT_ERROR, coast_distance
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.terrain import Raster
from persistcov_ros.planning.terrain.surface import (
    UNDER_CEILING,
    Surface,
    highest_within,
    surface_of,
)

_STEEP_PAD = 0.2  # rise over run

Problem = tuple[str, str, Point | None]  # its kind, a text with the fix, and where it is


def why_unflyable(mission: Mission, site: Site) -> str:
    """Empty unless the open air of `site` lies over a void, or over too high a cliff."""
    if mission.terrain is None:
        return ""
    if void := mission.terrain.void_under(site.open_air):
        return (
            f"the elevation model has a void under the airspace, at {_written(mission, void)}. "
            "Fill it from another model, or cover it with a keep-out"
        )
    surface = surface_of(mission)
    assert surface
    needed = surface.height.values - surface.lowest.values + UNDER_CEILING
    if (inside := _inside(surface.height, site.open_air) & (needed > mission.ceiling)).any():
        worst = np.where(inside, needed, -math.inf)
        where = _written(mission, _place_of_most(surface.height, worst))
        return (
            f"the ground at {where} is too steep "
            f"to keep `altitude` under the ceiling of {mission.ceiling:g} m. Raise `ceiling` to "
            f"{math.ceil(worst.max())}, lower `altitude`, or make it a keep-out"
        )
    return ""


def terrain_problems(mission: Mission) -> Iterator[Problem]:
    levels = levels_of(mission)
    if isinstance(levels, TerrainLevels):
        yield from _steep_pads(mission)
        yield from _unseen_ground(mission, levels.surface)
        yield from _squeezed_levels(mission, levels)


def highest_return(mission: Mission) -> float:
    """The most that a Return level is above the ground, anywhere in the airspace."""
    levels = levels_of(mission)
    assert isinstance(levels, TerrainLevels)
    above = levels.layers[waves(mission).levels].values - levels.surface.lowest.values
    return float(above[_inside(levels.top, mission.site.open_air)].max(initial=0.0))


def lack_between_returns(mission: Mission) -> Raster:
    """Metres by which a Return may come too near to the level above its own, at each place.

    It first climbs to the highest that its level is, wherever its way home was made to serve.
    """
    levels = levels_of(mission)
    assert isinstance(levels, TerrainLevels)
    speed = max(spec.limits.max_speed for spec in mission.vehicles)
    first_leg = SERVES_AHEAD * speed + coast_distance(speed)
    lacking = [
        highest_within(below, mission.separation + first_leg * bool(k)) - above.values
        for k, (below, above) in enumerate(pairwise(levels.layers[: waves(mission).levels + 1]))
    ]
    return levels.top.holding(np.maximum.reduce(lacking) + mission.separation + HEIGHT_ERROR)


def describe_relief(mission: Mission) -> str:
    """The lowest and the highest ground under the airspace, and its steepest slope."""
    surface = surface_of(mission)
    assert mission.terrain and surface
    heights = mission.terrain.ground.over(*surface.height.posts)
    slopes = np.hypot(*np.gradient(heights, surface.height.spacing))
    inside = _inside(surface.height, mission.site.open_air.buffer(surface.height.spacing / 2))
    low, high, steepest = heights[inside].min(), heights[inside].max(), slopes[inside].max()
    return f"{low:+.0f} to {high:+.0f} m from the origin's, with slopes of up to {steepest:.0%}"


def _steep_pads(mission: Mission) -> Iterator[Problem]:
    assert mission.terrain
    ground = mission.terrain.ground
    pads = [(f"The pad of {spec.name}", spec.home) for spec in mission.vehicles]
    for name, (east, north) in pads + [("A spare pad", pad) for pad in mission.spare_pads]:
        rises = (
            ground.at(east + x, north + y) - ground.at(east - x, north - y)
            for x, y in ((2.0, 0.0), (0.0, 2.0))
        )
        if (slope := math.hypot(*rises) / 4.0) > _STEEP_PAD:
            text = (
                f"{name} is on a slope of {slope:.0%} in the elevation model. A vehicle may tip "
                "over there, and its heights count from its pad: move it to level ground."
            )
            yield "pad_on_slope", text, (east, north)


def _unseen_ground(mission: Mission, surface: Surface) -> Iterator[Problem]:
    """At the foot of a cliff vehicles are already too high to count as on station."""
    grid, above = surface.height, surface.too_high.values
    on_station = above <= 0.0
    reach = max(spec.sensor_radius for spec in mission.vehicles)
    seen = highest_within(grid.holding(on_station.astype(float)), min(reach, 100.0)) > 0.0
    if (unseen := ~seen & _inside(grid, _watched(mission.site))).any():
        at = _place_of_most(grid, np.where(unseen, above, -math.inf))
        text = (
            f"{unseen.sum() * grid.spacing**2:,.0f} m² are so steep that vehicles pass them too "
            f"high to be on station, as at {_written(mission, at)}. They will expire. Raise "
            "`altitude`, or mark them `no_coverage`."
        )
        yield "too_steep_to_watch", text, at


def _squeezed_levels(mission: Mission, levels: TerrainLevels) -> Iterator[Problem]:
    if len(mission.vehicles) < 2:
        return
    grid, lacking = levels.top, lack_between_returns(mission).values
    inside = _inside(grid, mission.site.open_air)
    if (squeezed := inside & (lacking > 0.0)).any():
        at = _place_of_most(grid, np.where(inside, lacking, -math.inf))
        text = (
            f"Over {max(squeezed.sum() / inside.sum(), 0.01):.0%} of the airspace, as at "
            f"{_written(mission, at)}, the ground is too steep to keep the Return levels "
            "`separation` apart. Two autopilots that return over it at once may pass too close. "
            "Have their pilots ready. A higher `ceiling` or a lower `max_speed` leaves more room."
        )
        yield "return_levels_squeezed", text, at


def _watched(site: Site) -> shapely.Geometry:
    zones = shapely.union_all([zone.polygon for zone in site.zones]) & site.open_air
    return zones - shapely.union_all([area.polygon for area in site.no_coverage])


def _inside(grid: Raster, area: shapely.Geometry) -> NDArray[np.bool_]:
    shapely.prepare(area)
    return np.asarray(shapely.intersects_xy(area, *grid.posts))


def _place_of_most(grid: Raster, values: np.ndarray) -> Point:
    column, row = np.unravel_index(values.argmax(), values.shape)
    return float(grid.west + column * grid.spacing), float(grid.south + row * grid.spacing)


def _written(mission: Mission, place: Point) -> str:
    lat, lon = mission.origin.to_geodetic(*place)
    return f"[{round(place[0])}, {round(place[1])}] (lat {lat:.5f}, lon {lon:.5f})"
