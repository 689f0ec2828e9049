"""The pictures of a run, as the report's maps and its table show them."""

from __future__ import annotations

import base64
import io
import os
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from PIL import Image, ImageOps

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.coverage.pictured import pictured_cells
from persistcov_ros.model.sensing.camera import PictureStatus, Rectangle
from persistcov_ros.record.report.memory_card import UNREADABLE
from persistcov_ros.record.store.reader import Run
from persistcov_ros.scoring.history import whole_fleet
from persistcov_ros.scoring.pictures import REPORTED, RecordedPicture, counted

_MOST_PREVIEWS = 800
_PREVIEW = (320, 320)  # pixels at most


def known_pictures(run: Run) -> list[tuple[RecordedPicture, Rectangle]]:
    """Those that reset an age: reported, on station, and from a position that is known."""
    fleet, watching = (
        whole_fleet(run.mission, run.changes),
        run.tracks.watching(run.mission.altitude),
    )
    return list(counted(run.pictures, fleet, run.tracks, watching, REPORTED))


def picture_counts(run: Run) -> dict[str, dict[str, int]]:
    """For each vehicle with a camera: its pictures by status, and those whose file was found."""
    counts = Counter((picture.vehicle, picture.status) for picture in run.pictures)
    files = Counter(run.pictures[k].vehicle for k in run.picture_files)
    return {
        name: {status.value: counts[name, status] for status in PictureStatus}
        | {"files": files[name]}
        for name, spec in whole_fleet(run.mission, run.changes).items()
        if spec.camera
    }


def picture_data(run: Run) -> list[list[Any]]:
    """A row for each picture, in order of time, as static/replay.js reads it."""
    known = known_pictures(run)
    files = {run.pictures[k]: path for k, path in run.picture_files.items()}
    previewed = _newest_of_each_cell(run, known) if files else set()
    rows = []
    for k, (picture, footprint) in enumerate(known):
        row = [round(picture.t, 2), run.tracks.names.index(picture.vehicle)]
        row += [
            round(value, 3 if key == "yaw" else 2) for key, value in footprint._asdict().items()
        ]
        details: list[Any] = [picture.number, picture.status is PictureStatus.CONFIRMED]
        details.append(picture.address)
        if path := files.get(picture):
            details += [_link(path, run.path), _preview(path) if k in previewed else ""]
        rows.append(row + details)
    return rows


def _newest_of_each_cell(run: Run, known: list[tuple[RecordedPicture, Rectangle]]) -> set[int]:
    """These go into the report itself, which then shows them without the files."""
    layout = Grid.of(run.mission.site).layout
    newest = np.full(layout.columns * layout.rows, -1)
    for k, (_, footprint) in enumerate(known):
        newest[pictured_cells(layout, np.array(footprint))] = k
    return set(np.unique(newest[newest >= 0])[-_MOST_PREVIEWS:].tolist())


def _link(path: Path, run: Path) -> str:
    """Relative, so that the run folder and the pictures can be moved together."""
    return "./" + quote(os.fsencode(os.path.relpath(path.resolve(), run.resolve())))


def _preview(path: Path) -> str:
    """Empty for a file that Pillow cannot read, such as a raw one."""
    data = io.BytesIO()
    try:
        with Image.open(path) as image:
            image.thumbnail(_PREVIEW)
            (ImageOps.exif_transpose(image) or image).convert("RGB").save(data, "JPEG", quality=65)
    except UNREADABLE:
        return ""
    return "data:image/jpeg;base64," + base64.b64encode(data.getvalue()).decode()
