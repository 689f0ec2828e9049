"""`python -m benchmarks [PART ...]`: print the tables of docs/benchmarks.md."""

from __future__ import annotations

import argparse
import importlib
import os
import time
from pathlib import Path

from benchmarks.harness import Options

# Each is a module with `run(options)`.
PARTS = (
    "coverage",
    "cycles",
    "assigner",
    "lattice",
    "growth",
    "commands",
    "console",
    "paper",
    "deconfliction",
    "t_max",
    "urgency",
    "release",
)
ON_REQUEST = ("graph", "fleet_size")  # too long to run with the rest


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Run the benchmarks.")
    known = (*PARTS, *ON_REQUEST)
    parts = f"of {', '.join(known)}; default: all but {' and '.join(ON_REQUEST)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=parts)
    parser.add_argument(
        "--images", type=Path, default=Path("runs/benchmarks"), help="default: %(default)s"
    )
    parser.add_argument(
        "--jobs", type=int, default=min(os.cpu_count() or 1, 8), help="flights at once"
    )
    parser.add_argument("--quick", action="store_true", help="only show that each part runs")
    args = parser.parse_args(argv)
    if unknown := [part for part in args.parts if part not in known]:
        parser.error(f"no part is called {unknown[0]}: choose from {', '.join(known)}")
    if args.jobs < 1:
        parser.error("--jobs must be 1 or more")
    for part in args.parts or PARTS:
        module, began = importlib.import_module(f"benchmarks.{part}"), time.monotonic()
        print(f"\n## {part}\n\n{module.__doc__}", flush=True)
        module.run(Options(args.images, args.jobs, args.quick))
        print(f"\n({part} took {time.monotonic() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
