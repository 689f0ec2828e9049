"""Runs `persistcov` as a user does."""

import subprocess
import sys

PERSISTCOV = [sys.executable, "-m", "persistcov_ros.cli"]


def persistcov(*arguments, **options):
    """The finished process, with its output as text."""
    command = [*PERSISTCOV, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)
