"""Matches the files from the cameras' memory cards to the pictures in the record.

A file is matched by the name that its camera reported. Where there is none, as with PX4's trigger,
it is matched by its EXIF time; and where it has no such time, by its place in the order.
"""

from __future__ import annotations

import calendar
import os
import re
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from PIL import ExifTags, Image

from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.names import file_stem
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.record.report.time_matching import match_times
from persistcov_ros.record.store.reader import Run
from persistcov_ros.scoring.history import whole_fleet
from persistcov_ros.scoring.pictures import RecordedPicture

# Where a camera saves one picture twice, the earlier kind is taken.
_KINDS = (
    *(".jpg", ".jpeg", ".png", ".webp", ".tif", ".tiff", ".heic"),
    *(".dng", ".arw", ".cr2", ".cr3", ".nef", ".orf", ".raf", ".rw2"),
)
UNREADABLE = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)  # from Pillow


@dataclass
class Matches:
    """The file of each picture that has one, by its place in `Run.pictures`."""

    files: dict[int, Path] = field(default_factory=dict)
    found: int = 0  # files, matched or not
    notes: list[str] = field(default_factory=list)

    def confirm(self, run: Run) -> Run:
        """`run`, in which a picture that was only triggered is confirmed by its file."""
        pictures = [
            picture._replace(status=PictureStatus.CONFIRMED)
            if k in self.files and picture.status is PictureStatus.TRIGGERED
            else picture
            for k, picture in enumerate(run.pictures)
        ]
        return replace(run, pictures=pictures, picture_files=self.files)


class _File(NamedTuple):
    """A picture's file, and the vehicle that a folder above it is named for, if any."""

    path: Path
    vehicle: str


def match_files(run: Run, folder: Path) -> Matches:
    fleet = {n: spec for n, spec in whole_fleet(run.mission, run.changes).items() if spec.camera}
    if not fleet:
        raise BadInput(f"{run.path}: no vehicle of this run has a `camera`. Leave out --pictures.")
    files = _picture_files(folder, list(fleet))
    matches = Matches(found=len(files))
    cards: dict[tuple[str, str], list[tuple[float, Path]]] = defaultdict(list)
    for file in _match_by_name(run.pictures, files, matches):
        body, taken = _exif(file.path)
        cards[file.vehicle, body].append((taken, file.path))
    for (owner, _), card in cards.items():
        free: dict[str, list[int]] = defaultdict(list)
        for k, picture in enumerate(run.pictures):
            if k not in matches.files and owner in ("", picture.vehicle):
                free[picture.vehicle].append(k)
        options = [
            _match_card(card, own, [run.pictures[k] for k in own], fleet[name].camera.interval)
            for name, own in free.items()
        ]
        best, second = sorted([*options, {}, {}], key=len, reverse=True)[:2]
        if len(best) > len(second):
            matches.files |= best
        elif free:
            matches.notes.append(
                f"{len(card):,} files, such as {card[0][1]}, fit the record in no way or in "
                "several. Give each vehicle a folder of its name, with this flight's files only."
            )
    return matches


def _picture_files(folder: Path, vehicles: list[str]) -> list[_File]:
    if not os.path.isdir(folder):
        raise BadInput(f"--pictures {folder}: this is no folder. Give the one with the pictures.")
    named = {form.lower(): name for name in vehicles for form in (name, file_stem(name))}
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        above = (folder.resolve().name, *Path(place).relative_to(folder).parts)
        vehicle = next((named[p.lower()] for p in reversed(above) if p.lower() in named), "")
        paths = (Path(place, name) for name in names if not name.startswith("."))
        usable = [p for p in paths if p.suffix.lower() in _KINDS and _has_content(p)]
        usable.sort(key=lambda path: _KINDS.index(path.suffix.lower()), reverse=True)
        by_stem = {path.stem.lower(): path for path in usable}
        found += [_File(path, vehicle) for path in sorted(by_stem.values(), key=_in_order)]
    if not found:
        raise BadInput(f"--pictures {folder}: holds no pictures. Copy the memory card into it.")
    return found


def _has_content(path: Path) -> bool:
    """A camera whose card is full or failing leaves empty files."""
    return os.path.isfile(path) and os.path.getsize(path) > 0


def _in_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.stem.lower())


def _match_by_name(
    pictures: Sequence[RecordedPicture], files: list[_File], matches: Matches
) -> list[_File]:
    """Gives the files whose names are not those of exactly one picture."""
    by_name: dict[str, list[int]] = defaultdict(list)
    for k, picture in enumerate(pictures):
        by_name[_parts(picture.address)[-1]].append(k)
    claims: dict[int, list[_File]] = defaultdict(list)
    rest = []
    for file in files:
        *_, folder, name = _parts(file.path.as_posix())
        own = [k for k in by_name.get(name, ()) if file.vehicle in ("", pictures[k].vehicle)]
        if len(own) > 1:  # a camera's numbers start again in each of its folders
            own = [k for k in own if _parts(pictures[k].address)[-2] == folder]
        if len(own) == 1:
            claims[own[0]].append(file)
        else:
            rest.append(file)
    for k, claimants in claims.items():
        if len(claimants) == 1:
            matches.files[k] = claimants[0].path
        else:
            rest += claimants
    return rest


def _parts(address: str) -> list[str]:
    """Of a path or a URL, in lower case, and the last without its suffix."""
    *folders, name = re.split(r"[/\\=]", unquote(address).lower())
    return ["", *folders, os.path.splitext(name)[0]]


def _exif(path: Path) -> tuple[str, float]:
    """Which camera took it, and when by that camera's clock; NaN if the file does not say."""
    tags = ExifTags.Base
    try:
        with Image.open(path) as image:
            exif = image.getexif()
            fields = dict(exif) | exif.get_ifd(ExifTags.IFD.Exif)
        written = str(fields.get(tags.DateTimeOriginal) or fields.get(tags.DateTime))
        whole = calendar.timegm(time.strptime(written[:19], "%Y:%m:%d %H:%M:%S"))
    except UNREADABLE:
        return "", np.nan
    digits = re.match(r"[0-9]*", str(fields.get(tags.SubsecTimeOriginal, "")))
    body = [fields.get(tag) for tag in (tags.Make, tags.Model, tags.BodySerialNumber)]
    return repr(body), whole + float(f"0.{digits[0] if digits else ''}0")


def _match_card(
    card: list[tuple[float, Path]],
    places: list[int],
    pictures: list[RecordedPicture],
    interval: float,
) -> dict[int, Path]:
    """The files of one camera against the pictures of one vehicle. Empty if they do not fit."""
    if np.isnan(card[0][0]):
        in_order = dict(zip(places, (path for _, path in card), strict=False))
        fits = len(card) == len(places) and not any(picture.address for picture in pictures)
        return in_order if fits else {}
    card = sorted(card, key=lambda file: file[0])
    times = np.array([taken for taken, _ in card]), np.array([p.t for p in pictures])
    return {places[row]: card[file][1] for file, row in match_times(*times, interval)}
