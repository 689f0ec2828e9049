"""Flights of the whole graph on PX4 SITL, with the simulator's true positions kept."""

import csv
import subprocess
import time

from persistcov_ros.files.mission.mission_file import load_mission
from support import true_positions
from support.command import PERSISTCOV
from support.paths import ROOT

YARD = ROOT / "test/data/sitl-yard.yaml"
SIMULATORS = {
    "sih": ("--sitl", true_positions.from_sih),
    "gazebo": ("--gazebo", true_positions.from_gazebo),
}


def fly(simulator, mission_file, run, exit_status=0):
    """Flies, and writes truth/tracks.csv from what the simulator itself says."""
    mission, (flag, true_places) = load_mission(mission_file), SIMULATORS[simulator]
    command = [*PERSISTCOV, "fly", mission_file, flag, "--no-console", "--out", run]
    deadline = time.monotonic() + 1200

    def flying():
        assert time.monotonic() < deadline, f"it never ended: see {output.name}"
        return flight.poll() is None

    with (
        open(run.with_suffix(".txt"), "w") as output,
        subprocess.Popen(command, stdout=output, stderr=output) as flight,
    ):
        try:
            rows = list(true_places(mission, run, flying))
        finally:
            flight.kill()
    assert flight.returncode == exit_status, run.with_suffix(".txt").read_text()[-3000:]
    assert rows, "no true positions came. Is another PX4 running on this machine?"
    names = dict(zip(sorted({r[1] for r in rows}), (v.name for v in mission.vehicles), strict=True))
    (run / "truth").mkdir()
    with open(run / "truth/tracks.csv", "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["t", "vehicle", "east", "north", "up"])
        writer.writerows((t, names[system], *place) for t, system, *place in rows)
    return mission, {names[system]: place for _, system, *place in rows}
