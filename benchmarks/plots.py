"""Small pictures for the docs."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from persistcov_ros.model.site import Site
from persistcov_ros.model.trajectory import Floats


def panels(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_tracks(axes: Axes, site: Site, positions: Floats) -> None:
    """Zones are darker the shorter their lifetime, and keep-outs are grey."""
    for zone in site.zones:
        axes.fill(*zone.polygon.exterior.xy, color="goldenrod", alpha=0.13, linewidth=0)
    for area in site.keep_out:
        axes.fill(*area.polygon.intersection(site.boundary).exterior.xy, color="0.45")
    axes.plot(*site.boundary.exterior.xy, color="black", linewidth=0.8)
    for track in positions:
        axes.plot(track[:, 0], track[:, 1], linewidth=0.9)
    axes.set_aspect("equal")
    axes.set_axis_off()


def save(figure: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=90)
    path.parent.mkdir(parents=True, exist_ok=True)
    picture = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    picture.save(path, optimize=True)
    print(f"\nPicture: {path}")
