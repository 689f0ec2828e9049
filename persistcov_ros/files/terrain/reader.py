"""The piece of an elevation model that a site needs, on a square grid in the mission's metres."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import shapely

from persistcov_ros.files.terrain.elevation_model import ElevationModel, open_model
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.site import Site
from persistcov_ros.model.surroundings.terrain import Raster, Terrain
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.terrain.surface import MARGIN

_FINEST, _USUAL = 1.0, 2.0  # m between posts, from a model that is finer than usual, or any other
_MOST_POSTS = 400_000
_ORIGIN = shapely.Point(0.0, 0.0)

Bounds = tuple[float, float, float, float]


def read_terrain(
    path: Path,
    origin: Origin,
    site: Site,
    frame: str = "",
    unit: str = "",
    warnings: list[str] | None = None,
) -> Terrain:
    """It covers the boundary and the origin, and may have voids anywhere but at the origin."""
    warnings = [] if warnings is None else warnings
    bounds = shapely.union(site.boundary.envelope, _ORIGIN).envelope.buffer(MARGIN, 1).bounds
    with open_model(path, origin, frame, unit, warnings) as model:
        _check_covers(model, site, origin)
        grid = _as_it_is(model, bounds) or _resampled(model, bounds)
    terrain = Terrain(grid.holding(np.ascontiguousarray(grid.values.round(2))))
    if terrain.void_under(_ORIGIN):
        raise BadInput(
            f"{path}: has a void at the origin, whose ground every height counts from. "
            "Fill the void from another model, or move the origin."
        )
    if np.nanmax(grid.values) == np.nanmin(grid.values):
        warnings.append(
            f"{path}: gives {np.nanmax(grid.values):g} m for the whole site. Unless that is "
            "water, the model has no data here."
        )
    return terrain


def _check_covers(model: ElevationModel, site: Site, origin: Origin) -> None:
    outline = shapely.get_coordinates(site.boundary.exterior.segmentize(20.0))
    for what, places in (("the boundary", outline), ("the origin", np.zeros((1, 2)))):
        pixels = np.transpose(model.pixels(*places.T))
        inside = ((pixels >= -1e-6) & (pixels <= np.add(model.size, 1e-6))).all(axis=1)
        if not inside.all():
            east, north = places[inside.argmin()]
            lat, lon = origin.to_geodetic(east, north)
            fix = "shrink the boundary" if places is outline else "move the origin on to the site"
            raise BadInput(
                f"{model.path}: does not cover {what} at [{east:.0f}, {north:.0f}] (lat {lat:.5f}, "
                f"lon {lon:.5f}). It covers {model.extent()}. Name a model that does, join "
                f"neighbouring tiles into one file, or {fix}."
            )


def _window(model: ElevationModel, bounds: Bounds, step: int = 1) -> tuple[range, range]:
    """The columns and the rows whose posts surround `bounds`, as far as the model goes."""
    outline = shapely.get_coordinates(shapely.box(*bounds).exterior.segmentize(100.0))
    columns, rows = (
        range(
            max(math.floor(np.nanmin(along) - step / 2), 0),
            min(math.ceil(np.nanmax(along) + step / 2), size),
            step,
        )
        for along, size in zip(model.pixels(*outline.T), model.size, strict=True)
    )
    return columns, rows


def _as_it_is(model: ElevationModel, bounds: Bounds) -> Raster | None:
    """The model's own posts, if they are on a square grid in the mission's frame already."""
    transform, (columns, rows) = model.transform, _window(model, bounds)
    spacing = transform.a
    square = (transform.b, transform.d, transform.e) == (0.0, 0.0, -spacing)
    # A piece that this reader has made is kept too, though it may be a few posts over.
    fits = len(columns) * len(rows) <= 1.2 * _MOST_POSTS and min(len(columns), len(rows)) > 1
    if not (model.is_local and square and spacing >= _FINEST and fits):
        return None
    west, south = model.places(np.array(columns[0] + 0.5), np.array(rows[-1] + 0.5))
    posts = model.read(columns, rows)[:, ::-1]
    return Raster(round(float(west), 6), round(float(south), 6), spacing, posts)


def _resampled(model: ElevationModel, bounds: Bounds) -> Raster:
    """With a post at the origin. Posts are raised wherever the model is higher between them."""
    column, row = (float(axis[0]) for axis in model.pixels(np.zeros(1), np.zeros(1)))
    corner = np.array(model.places(column + np.array([0, 1, 0]), row + np.array([0, 0, 1])))
    pixel = float(np.hypot(*(corner[:, 1:] - corner[:, :1])).max())  # m
    affordable = math.ceil(2 * math.sqrt(shapely.box(*bounds).area / _MOST_POSTS)) / 2
    spacing = max(_FINEST if pixel < _USUAL else _USUAL, affordable)
    first, last = np.floor(np.divide(bounds[:2], spacing)), np.ceil(np.divide(bounds[2:], spacing))
    west, south = (first * spacing).tolist()
    grid = Raster(west, south, spacing, np.empty(tuple((last - first + 1).astype(int))))

    step = max(int(spacing / 2 / pixel), 1)
    columns, rows = _window(model, (west, south, *(last * spacing)), step)
    source = Raster(
        columns[0] + step / 2, rows[0] + step / 2, float(step), model.read(columns, rows)
    )
    east, north = np.broadcast_arrays(*grid.posts)
    grid = grid.holding(source.over(*model.pixels(east, north)))
    # Its crests lie on its own posts and on the lines between them.
    crests = [model.places(*np.broadcast_arrays(*source.posts))]
    heights = [source.values]
    if pixel > spacing:
        for half_east, half_north in ((spacing / 2, 0.0), (0.0, spacing / 2)):
            crests.append((east + half_east, north + half_north))
            heights.append(source.over(*model.pixels(*crests[-1])))
    raised = np.zeros(grid.values.shape)
    for (x, y), height in zip(crests, heights, strict=True):
        _raise_under(grid, x.ravel(), y.ravel(), height.ravel(), raised)
    return grid.holding(grid.values + raised)


def _raise_under(grid: Raster, east: Floats, north: Floats, height: Floats, by: Floats) -> None:
    """Make `by` enough for `grid` to reach each height. A void spreads to the posts round it."""
    i, j = (
        np.floor((along - first) / grid.spacing).astype(int)
        for along, first in ((east, grid.west), (north, grid.south))
    )
    inside = (i >= 0) & (i < by.shape[0] - 1) & (j >= 0) & (j < by.shape[1] - 1)
    lacking = np.where(np.isnan(height), np.nan, np.fmax(height - grid.over(east, north), 0.0))
    with np.errstate(invalid="ignore"):
        for di, dj in ((0, 0), (0, 1), (1, 0), (1, 1)):
            np.maximum.at(by, (i[inside] + di, j[inside] + dj), lacking[inside])
