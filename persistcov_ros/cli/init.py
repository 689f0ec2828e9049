"""`persistcov init`: from the operator's own file to a mission."""

import math
import os
import shlex
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from persistcov_ros.cli.flight_options import seconds_of
from persistcov_ros.files.parsing import limits
from persistcov_ros.model.errors import BadInput

_LARGE = 200_000  # bytes
_LONG = 5.0  # s


def init(
    area_file: Annotated[
        Path,
        typer.Argument(
            help="A plan, a fence, KML, GeoJSON, GPX, a GIS layer, or a table of corners.",
            metavar="AREA_FILE",
        ),
    ],
    out: Annotated[Path, typer.Option(help="The mission file to write.")] = Path("mission.yaml"),
    lifetime: Annotated[
        str, typer.Option(help="For the zones whose file gives none.", metavar="DURATION")
    ] = "10min",
    vehicles: Annotated[
        int | None,
        typer.Option(
            min=1, max=limits.VEHICLES, help="Default: as many as the lifetimes need, up to 10."
        ),
    ] = None,
    keep_out: Annotated[
        list[Path] | None,
        typer.Option(
            help="A file of keep-outs, geozones or airspace. May be repeated.", metavar="FILE"
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the mission file.")] = False,
    width: Annotated[
        str | None,
        typer.Option(help="Watch the file's lines and points too, this wide.", metavar="METRES"),
    ] = None,
    keep_out_width: Annotated[
        str | None,
        typer.Option(
            help="For keep-out lines and points with no size. Default: 20.", metavar="METRES"
        ),
    ] = None,
    role: Annotated[
        list[str] | None,
        typer.Option(
            help="Decide a feature: 'Barn=keep_out', =zone, =boundary or =ignore. May be repeated.",
            metavar="WHAT=ROLE",
        ),
    ] = None,
    ground_level: Annotated[
        str | None,
        typer.Option(
            help="The site's highest ground above sea level, to judge airspace by.",
            metavar="METRES",
        ),
    ] = None,
    terrain: Annotated[
        Path | None,
        typer.Option(
            help="An elevation model: GeoTIFF, SRTM .hgt, DTED or ESRI ASCII. Default: flat.",
            metavar="FILE",
        ),
    ] = None,
    terrain_frame: Annotated[
        str, typer.Option(help="Its coordinate system, if it names none.", metavar="EPSG:CODE")
    ] = "",
    terrain_unit: Annotated[
        str, typer.Option(help="Of its heights, if it does not say.", metavar="m|ft")
    ] = "",
    camera: Annotated[
        str | None,
        typer.Option(
            help="Its field of view in degrees, 74x53, or sensor and lens, 13.2x8.8mm@8.8mm.",
            metavar="VIEW",
        ),
    ] = None,
    interval: Annotated[
        str | None,
        typer.Option(help="Between the camera's pictures. Default: 2s.", metavar="DURATION"),
    ] = None,
    pixels: Annotated[
        str | None, typer.Option(help="Of the camera, such as 5472x3648.", metavar="SIZE")
    ] = None,
) -> None:
    """Write a commented mission, ready to simulate, from an area file."""
    if not (seconds := seconds_of("--lifetime", lifetime)):
        raise BadInput("--lifetime: every cell would always be expired. Write more than 0 s.")
    if (terrain_frame or terrain_unit) and not terrain:
        raise BadInput("--terrain-frame and --terrain-unit describe a model. Add --terrain FILE.")
    if terrain_unit not in ("", "m", "ft"):
        raise BadInput(f"--terrain-unit: {terrain_unit!r} is unknown. Write m or ft.")
    if camera is None and (interval or pixels):
        raise BadInput("--interval and --pixels describe a camera. Give --camera too.")
    inputs = [area_file, *(keep_out or [])]
    _check_target(out, inputs + ([terrain] if terrain else []), force)

    with _progress(inputs) as show:
        show("Reading the area files")
        from persistcov_ros.files.areas.account import Options
        from persistcov_ros.files.areas.choices import parse_choice
        from persistcov_ros.files.check_report import finding_lines
        from persistcov_ros.files.mission.terrain_source import TerrainSource
        from persistcov_ros.files.parsing.text import write_new
        from persistcov_ros.files.starter.camera_option import parse_camera
        from persistcov_ros.files.starter.first_mission_text import (
            doubt_lines,
            ground_line,
            import_summary,
        )
        from persistcov_ros.files.starter.site_import import import_site
        from persistcov_ros.files.starter.sizing import sized_mission
        from persistcov_ros.model.sensing.camera import NO_CAMERA

        sensor = NO_CAMERA if camera is None else parse_camera(camera, interval or "2 s", pixels)
        options = Options(
            width=_metres("--width", width, 0.01),
            keep_out_width=_metres("--keep-out-width", keep_out_width, 0.01),
            ground_level=math.nan
            if ground_level is None
            else _metres("--ground-level", ground_level, -500),
            choices=[parse_choice(text) for text in role or []],
        )
        warnings: list[str] = []
        imported = import_site(area_file, keep_out or [], warnings, options)
        model = TerrainSource(terrain, terrain_frame, terrain_unit) if terrain else None
        starter, text, mission, assessment, verdict = sized_mission(
            area_file, imported, seconds, vehicles, warnings, show, sensor, model, out.parent
        )
    write_new(out, text, force)
    typer.echo("\n".join([*import_summary(starter, seconds), ground_line(mission)]))
    notes = [f"warning: {warning}" for warning in warnings] + finding_lines(assessment)
    for line in notes + doubt_lines(starter):
        typer.echo(line, err=True)
    typer.echo(verdict)
    typer.echo(f"Wrote {out}. Next: persistcov simulate {shlex.quote(str(out))} --duration 10min")


def _metres(option: str, text: str | None, least: float) -> float:
    from persistcov_ros.files.parsing import units, values

    try:
        return 0.0 if text is None else values.number(least, 10_000, units.METRES).parse(text)
    except BadInput as error:
        raise BadInput(f"{option}: {error}") from None


@contextmanager
def _progress(inputs: list[Path]) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. In a pipe, a line for each step of a long job."""
    from rich.console import Console
    from rich.markup import escape

    console, started = Console(stderr=True), time.monotonic()
    is_large = sum(os.path.getsize(path) for path in inputs if os.path.isfile(path)) > _LARGE

    def say(step: str) -> None:
        if is_large or time.monotonic() - started > _LONG:
            typer.echo(f"{step}...", err=True)

    if console.is_terminal:
        with console.status("") as status:
            yield lambda step: status.update(escape(step))
    else:
        yield say


def _check_target(out: Path, inputs: list[Path], force: bool) -> None:
    if os.path.isdir(out):
        raise BadInput(f"{out}: this is a folder. Give --out the name of a file.")
    if os.path.realpath(out) in map(os.path.realpath, inputs):
        raise BadInput(f"{out}: this is the area file itself. Choose another --out.")
    if os.path.lexists(out) and not force:
        raise BadInput(
            f"{out}: already exists. Choose another --out, or add --force to replace it."
        )
    if os.path.exists(out) and not os.path.isfile(out):
        raise BadInput(f"{out}: this is not an ordinary file. Choose another --out.")
