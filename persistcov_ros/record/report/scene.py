"""The map as plain data and colours, the same in the console, the report and the animation."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image

from persistcov_ros.coverage.grid import Layout
from persistcov_ros.files.terrain.relief import Relief
from persistcov_ros.model.requests import Role
from persistcov_ros.model.site import Site
from persistcov_ros.model.surroundings.terrain import Terrain

# A cell's shade: not watched, then fresh up to nearly expired, then expired.
UNWATCHED, FRESH, DUE, EXPIRED = 0, 1, 100, 101
# ColorBrewer's YlGnBu darkens steadily, so it reads with any colour vision. Vermilion is not in it.
RAMP = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8")
EXPIRED_COLOUR = "#e8430a"
VEHICLE_COLOURS = ("#6a2c91", "#00695c", "#b0185a", "#7a4a00", "#10306b", "#3d5a00", "#333333")

_MOST_PIXELS = 250_000


def rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def vehicle_colour(index: int) -> str:
    return VEHICLE_COLOURS[index % len(VEHICLE_COLOURS)]


def palette() -> list[list[int]]:
    """Red, green and blue for each shade."""
    stops = np.array([rgb(colour) for colour in RAMP])
    along = np.linspace(0, len(RAMP) - 1, DUE)
    ramp = np.column_stack([np.interp(along, range(len(RAMP)), channel) for channel in stops.T])
    return [[0, 0, 0], *ramp.round().astype(int).tolist(), list(rgb(EXPIRED_COLOUR))]


def shades(criticality: NDArray[Any], watched: NDArray[np.bool_]) -> NDArray[np.uint8]:
    shade = FRESH + np.clip(np.nan_to_num(criticality), 0, 1) * (EXPIRED - FRESH)
    return np.where(watched, shade, UNWATCHED).astype(np.uint8)


def coarse(layout: Layout) -> Layout:
    """The grid with its cells merged in squares, until they are few enough for a page."""
    k = math.ceil(math.sqrt(layout.columns * layout.rows / _MOST_PIXELS))
    columns, rows = math.ceil(layout.columns / k), math.ceil(layout.rows / k)
    return Layout(layout.west, layout.south, layout.size * k, columns, rows)


def worst_of(values: NDArray[Any], layout: Layout) -> NDArray[Any]:
    """The greatest value in each cell of `coarse(layout)`, so that no expired cell is hidden."""
    k = round(coarse(layout).size / layout.size)
    if k > 1:
        for axis in (0, 1):
            values = np.maximum.reduceat(values, range(0, values.shape[axis], k), axis)
    return values


def outline(polygon: shapely.Polygon) -> list[list[list[float]]]:
    """The polygon's rings, as lists of points for JSON."""
    rings = shapely.get_rings(polygon.simplify(0.05))
    return [shapely.get_coordinates(ring).round(2).tolist() for ring in rings]


def site_scene(site: Site) -> dict[str, Any]:
    areas = [
        {
            "role": role.value,
            "name": area.name,
            "lifetime": finite(area.lifetime),
            "rings": outline(area.polygon),
        }
        for role in Role
        for area in getattr(site, role.value)
    ]
    layout = coarse(Layout.covering(site.boundary, site.cell_size))
    return {"boundary": outline(site.boundary), "areas": areas, "layout": layout._asdict()}


def relief_scene(terrain: Terrain | None) -> dict[str, Any] | None:
    if terrain is None:
        return None
    relief, png = Relief.of(terrain), io.BytesIO()
    Image.fromarray(relief.shades).save(png, "PNG")
    picture = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return {"picture": picture, "bounds": relief.bounds, "contourStep": relief.contour_step}


def finite(value: float, digits: int = 2) -> float | None:
    """JSON has no NaN and no infinity."""
    return round(float(value), digits) if math.isfinite(value) else None


def point(values: Iterable[float]) -> list[float] | None:
    rounded = [round(float(value), 2) for value in values]
    return rounded if all(map(math.isfinite, rounded)) else None
