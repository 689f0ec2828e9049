"""A mission's terrain as an ESRI ASCII grid in its own metres, for the run folder and the graph."""

from __future__ import annotations

import io

import numpy as np

from persistcov_ros.model.surroundings.terrain import Raster, Terrain

FILE = "terrain.asc"  # what a mission as flown calls it
_VOID = -9999


def grid_text(terrain: Terrain) -> str:
    grid, text = terrain.elevations, io.StringIO()
    header = {
        "ncols": grid.values.shape[0],
        "nrows": grid.values.shape[1],
        "xllcorner": round(grid.west - grid.spacing / 2, 7),
        "yllcorner": round(grid.south - grid.spacing / 2, 7),
        "cellsize": grid.spacing,
        "NODATA_value": _VOID,
    }
    text.writelines(f"{key} {value}\n" for key, value in header.items())
    np.savetxt(text, np.nan_to_num(grid.values, nan=_VOID).T[::-1], "%.2f")
    return text.getvalue()


def parse_grid(text: str) -> Terrain:
    """Only what `grid_text` wrote, so that a node need not load GDAL."""
    lines = text.splitlines()
    west, south, spacing = (float(line.split()[1]) for line in lines[2:5])
    posts = np.ascontiguousarray(np.loadtxt(lines[6:])[::-1].T)
    posts[posts == _VOID] = np.nan
    west, south = (round(edge + spacing / 2, 6) for edge in (west, south))
    return Terrain(Raster(west, south, spacing, posts))
