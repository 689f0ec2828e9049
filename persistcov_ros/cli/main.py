"""The `persistcov` command. Exit status: 0 done, 1 failed or a hard rule broken, 2 bad input."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from persistcov_ros.model.errors import BadInput

app = typer.Typer(
    help="Keep an area under watch with a fleet of PX4 drones.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _group() -> None:
    pass


for _name in ("init", "check", "simulate", "fly", "report"):
    if find_spec(f"persistcov_ros.cli.{_name}"):
        app.command()(getattr(import_module(f"persistcov_ros.cli.{_name}"), _name))


def main() -> None:
    try:
        app(prog_name="persistcov")
    except BadInput as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
