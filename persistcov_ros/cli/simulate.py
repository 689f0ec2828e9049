"""`persistcov simulate`."""

from __future__ import annotations

import gc
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from persistcov_ros.cli import flight_options as options
from persistcov_ros.model.errors import BadInput

if TYPE_CHECKING:
    from persistcov_ros.model.messages import FleetStatus


def simulate(
    mission_file: options.MissionFile,
    out: options.Out = None,
    duration: options.Duration = None,
    vehicles: options.Vehicles = None,
    planner: options.Planner = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For gusts and GPS wander.")] = 0,
    ideal: Annotated[
        bool, typer.Option("--ideal", help="Vehicles follow their plans exactly.")
    ] = False,
    animation: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Also write the flight as a GIF.")
    ] = None,
) -> None:
    """Fly a mission in fast time, with built-in vehicles and no ROS.

    With no duration it runs for 10 minutes, or until 5 minutes after the last scripted event.
    """
    mission = options.mission_to_fly(mission_file, duration, vehicles, planner)

    with _collector_paused():
        from persistcov_ros.record.report.summary import describe, fails
        from persistcov_ros.record.store.disk import check_export
        from persistcov_ros.record.store.layout import REPORT
        from persistcov_ros.record.store.new_run import new_run_path
        from persistcov_ros.sim import fast_time

    if animation:
        check_export(animation)
    out = out or new_run_path(mission.name)
    try:
        with _progress(mission.name, fast_time.run_length(mission)) as watch:
            result = fast_time.simulate(mission, out, seed=seed, ideal=ideal, watch=watch)
    except fast_time.CannotStart as error:
        raise BadInput(f"{mission_file}: {error}") from None
    summary = result.summary
    for event in result.events:
        if event.kind in ("refused", "not_ready"):
            typer.echo(f"At {event.stamp:.0f} s: {event.text}", err=True)
    if not result.completed:
        typer.echo("Interrupted: the run folder holds the flight so far.", err=True)
    typer.echo("\n".join(describe(summary)))
    if "problem" not in summary:
        typer.echo(f"Report: {out / REPORT}")
    if animation:
        from persistcov_ros.record.report.animation import write_animation

        write_animation(out, animation)
        typer.echo(f"Animation: {animation}")
    failed = fails(summary) or not summary["complete"]
    raise typer.Exit(1 if failed or not result.completed else 0)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing numba and scipy makes many objects and no garbage, so collecting only delays it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _progress(name: str, seconds: float) -> Iterator[Callable[[FleetStatus], bool]]:
    """A bar on a terminal. Once the fleet flies, Ctrl-C ends the run in good order."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    from persistcov_ros.kernels.progress import on_compiling

    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TimeRemainingColumn()
    stops: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    compiled = count(1)

    def compiling(module: str) -> None:
        if bar.tasks[0].total:  # it flies: these are the report's
            return
        if (number := next(compiled)) == 1:
            console.print("Compiling the planner. Only the first run has to.", highlight=False)
        bar.update(task, description=f"Kernel {number}: {module.partition('.')[2]}")

    def watch(status: FleetStatus) -> bool:
        if status.elapsed >= 0 and not bar.tasks[0].total:
            for number in handlers:
                signal.signal(number, lambda number, _: stops.append(number))
            bar.update(task, total=seconds)
        if status.elapsed >= 0 and console.is_terminal:
            flown = f"{status.elapsed / 60:.1f} of {seconds / 60:.1f} min"
            text = f"{name}: {flown}, mean criticality {status.mean_criticality:.2f}"
            bar.update(task, completed=status.elapsed, description=text)
        return bool(stops)

    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Getting ready", total=None)
        try:
            with on_compiling(compiling):
                yield watch
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
