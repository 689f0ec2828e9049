"""Naming and making a run folder, and keeping other flights out of it."""

from __future__ import annotations

import fcntl
import os
import re
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from persistcov_ros.files.mission.mission_file import dump_mission
from persistcov_ros.files.terrain.ascii_grid import grid_text
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.terrain import Terrain
from persistcov_ros.record.store import layout
from persistcov_ros.record.store.disk import replace_file
from persistcov_ros.record.store.integrity.checksums import text_crc
from persistcov_ros.record.store.manifest import Manifest


def new_run_path(mission_name: str, parent: Path = Path("runs")) -> Path:
    stem = re.sub(r"[^\w-]+", "-", mission_name).strip("-")[:60] or "run"
    stem += time.strftime("-%Y%m%d-%H%M%S")
    paths = (parent / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
    return next(path for path in paths if not path.exists())


def claim(path: Path | str, mission: Mission, mission_text: str | None = None) -> None:
    """Make a run folder at `path`, which must be new or empty."""
    path = Path(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise FileExistsError
        _write_first_files(path, mission_text or dump_mission(mission), mission.terrain)
    except FileExistsError:
        raise _taken(path) from None
    except OSError as error:
        raise unwritable(path, error) from error


def refuse_if_taken(path: Path) -> None:
    """For a command that has long work to do before it can `claim` the folder."""
    with suppress(OSError):  # which `claim` reports
        if path.is_file() or any(path.iterdir()):
            raise _taken(path)


def _taken(path: Path) -> BadInput:
    return BadInput(
        f"{path}: already exists, and a run is never written over. Give --out a new folder."
    )


def _write_first_files(path: Path, mission_text: str, terrain: Terrain | None) -> None:
    manifest = Manifest(start_date=time.time(), mission_crcs=[text_crc(mission_text.encode())])
    (path / layout.MISSION).touch(exist_ok=False)  # fails if another run was quicker
    try:
        if terrain:
            grid = grid_text(terrain).encode()
            (path / layout.TERRAIN).write_bytes(grid)
            manifest.terrain_crc = text_crc(grid)
        (path / layout.MISSION).write_bytes(mission_text.encode())
        replace_file(path / layout.MANIFEST, manifest.text())
        (path / layout.TRACKS).write_bytes(layout.TRACKS_HEADER.encode())
    except OSError:
        with suppress(OSError):  # so that the same folder can be given again
            for name in (layout.TRACKS, layout.MANIFEST, layout.TERRAIN, layout.MISSION):
                (path / name).unlink(missing_ok=True)
        raise


def unwritable(path: Path, error: OSError) -> BadInput:
    return BadInput(f"{path}: cannot be written ({error.strerror}). Give --out another folder.")


def lock(path: Path) -> int:
    """Held until the descriptor is closed or the process dies."""
    fd = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(fd)
        raise BadInput(f"{path}: another flight is writing this run. End it first.") from None
    except OSError:
        pass  # some network file systems have no locks
    return fd
