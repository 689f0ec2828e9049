"""The folder `shared` beside the checkout: the independent referee and real operators' files."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
MISSIONS = ROOT / "config" / "missions"


def shared(relative):
    """A path under ../shared. Skips the test when it is not there."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"needs {path}, which is not part of this repository", allow_module_level=True)
    return path


def referee(run, *options, mission=None):
    """The referee's verdict on a run folder. `broken` lists the hard rules that were broken."""
    run = Path(run)
    command = [shared("referee.py"), mission or run / "mission.yaml", run / "tracks.csv", *options]
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)
