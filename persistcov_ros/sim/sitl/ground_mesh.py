"""The terrain as triangles, indexed [triangle, corner, east north up] and facing upwards."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from persistcov_ros.model.surroundings.terrain import Raster
from persistcov_ros.model.trajectory import Floats


def ground_triangles(ground: Raster) -> Floats:
    """Two for each square of posts."""
    posts = np.stack(np.broadcast_arrays(*ground.posts, ground.values), axis=-1)
    a, b, c, d = posts[:-1, :-1], posts[1:, :-1], posts[1:, 1:], posts[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def draped(ground: Raster, polygons: Sequence[shapely.Polygon]) -> Floats:
    """The polygons, cut along the squares of posts and laid on the ground."""
    area, whole = shapely.union_all(polygons), ground_triangles(ground)
    west, south, east, north = area.buffer(2 * ground.spacing, 1).bounds
    x, y = whole[:, 0, 0], whole[:, 0, 1]
    whole = whole[(x > west) & (x < east) & (y > south) & (y < north)]
    outlines = shapely.polygons(whole[:, :, :2])
    shapely.prepare(area)
    inside = shapely.covers(area, outlines)
    cut = shapely.intersection(outlines[~inside & shapely.intersects(area, outlines)], area)
    if not (inside.any() or len(cut)):  # it lies off the model
        cut = np.array([area])
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(cut))
    corners = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)[:, :3]
    edge = np.dstack([corners, ground.over(corners[..., 0], corners[..., 1])])
    return np.concatenate([whole[inside], edge])
