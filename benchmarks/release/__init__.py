"""What a user waits for, beside the last release, which is taken from the repository's history."""

from __future__ import annotations

from benchmarks.harness import Options
from benchmarks.release.measures import MEASURES, Size, compare


def run(options: Options) -> None:
    compare(options.size(list(MEASURES), ["hour"]), options.size(Size(), Size(30.0)))
