"""`python -m benchmarks.release [MEASURE ...]`: some of that part, or smaller flights."""

from __future__ import annotations

import argparse

from benchmarks.release.measures import MEASURES, Size, compare

parser = argparse.ArgumentParser("python -m benchmarks.release", description=__doc__)
parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"of {', '.join(MEASURES)}")
parser.add_argument("--seconds", type=float, help="to fly, in place of each measure's own length")
parser.add_argument("--vehicles", type=int, help="of the large fleet in keep-out, fleet and graph")
parser.add_argument("--alone", action="store_true", help="leave the release out")
args = parser.parse_args()
if unknown := [name for name in args.measures if name not in MEASURES]:
    parser.error(f"no measure is called {unknown[0]}: choose from {', '.join(MEASURES)}")
if args.seconds is not None and not 0 < args.seconds < 1e6:
    parser.error("--seconds must be above 0, and under a million")
if args.vehicles is not None and not 4 <= args.vehicles <= 1000:
    parser.error("--vehicles must be from 4 to 1000")
compare(args.measures or list(MEASURES), Size(args.seconds, args.vehicles), args.alone)
