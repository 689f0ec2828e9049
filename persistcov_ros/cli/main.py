"""The `persistcov` command. Exit status: 0 done, 1 failed or a hard rule broken, 2 bad input."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from persistcov_ros.cli import operate
from persistcov_ros.model.errors import BadInput, SetupError

app = typer.Typer(
    help="Keep an area under watch with a fleet of PX4 drones.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for _name in ("init", "check", "simulate", "fly", "report"):
    if find_spec(f"persistcov_ros.cli.{_name}"):
        app.command()(getattr(import_module(f"persistcov_ros.cli.{_name}"), _name))
for _command in operate.COMMANDS:
    app.command(rich_help_panel="In flight, from another terminal")(_command)


def main() -> None:
    try:
        app(prog_name="persistcov")
    except (BadInput, SetupError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
