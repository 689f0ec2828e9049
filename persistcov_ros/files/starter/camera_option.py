"""The camera of a first mission, as a data sheet gives it."""

from __future__ import annotations

import math
import re

from persistcov_ros.files.mission.cameras import read_camera
from persistcov_ros.files.mission.schema import CameraEntry
from persistcov_ros.files.parsing.units import quote
from persistcov_ros.files.parsing.validation import validate
from persistcov_ros.files.parsing.yaml_tree import Place
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.sensing.camera import Camera

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_BY = r"\s*(?:[x\N{MULTIPLICATION SIGN}*,/ ]|by)\s*"
_ANGLE, _LENGTH = rf"{_NUMBER}\s*(?:°|deg|degrees)?", rf"{_NUMBER}\s*(?:mm)?"
_VIEW = re.compile(_ANGLE + _BY + _ANGLE)
_LENS = re.compile(rf"{_LENGTH}{_BY}{_LENGTH}\s*(?:[@/,:; ]|at)\s*(?:f\s*=?\s*)?{_LENGTH}")
_PIXELS = re.compile(rf"(\d+){_BY}(\d+)\s*(?:px|pixels)?")
_FORMS = (
    "Write the field of view across and along, as 74x53, or the sensor's size and the true focal "
    "length, as 13.2x8.8mm@8.8mm."
)


def parse_camera(view: str, interval: str, pixels: str | None) -> Camera:
    keys: dict[str, object] = {"fov": _field_of_view(view), "interval": interval}
    if pixels is not None:
        if not (counts := _PIXELS.fullmatch(pixels.strip().lower())):
            raise BadInput(f"--pixels: {quote(pixels)} is no size. Write one such as 5472x3648.")
        keys["pixels"] = list(counts.groups())
    return read_camera(validate(CameraEntry, Place("--camera", keys)))


def _field_of_view(written: str) -> list[float]:
    text = written.strip().lower()
    if angles := _VIEW.fullmatch(text):
        return [float(angle) for angle in angles.groups()]
    # 74x53,5 may have a decimal comma, and 74,5x53 has one.
    if (lens := _LENS.fullmatch(text)) and not re.fullmatch(r"[\d.]+x\d+,\d+", text):
        *sides, focal_length = map(float, lens.groups())
        return [round(math.degrees(2 * math.atan2(side / 2, focal_length)), 2) for side in sides]
    hint = " Decimals take a point, not a comma." if re.search(r"\d,\d", text) else ""
    raise BadInput(f"--camera: {quote(written)} is not understood. {_FORMS}{hint}")
