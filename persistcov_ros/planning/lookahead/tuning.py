"""The lookahead planner's constants, chosen on the tuning seeds of benchmarks/sites.py."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # The search
    horizon: float = 60.0  # s at most, for a vehicle that turns at once
    period_share: float = 0.5  # of the time between visits, which also bounds the horizon
    turns: float = 1.3  # half turns' worth of time added to it
    layers: int = 40  # of the beam, evenly spread over the horizon
    width: int = 24  # states expanded in a layer
    apart: float = 1.2  # sensor radii within which states on like courses count as one
    patience: float = 1.6  # horizons in which a reward loses all but 1/e of its value
    glance: float = 1.0  # s of flight straight on that count towards a state's rank
    shyness: float = 1.0  # s of flight lost for each second on another's intended path
    # What a cell is worth
    ripening: float = 0.4  # horizons added to every age
    notice: float = 0.1  # horizons more, for deadlines
    urgent_from: float = 0.6  # share of its lifetime from which a cell earns a bonus
    urgency: float = 6.0  # the bonus at expiry, where an ordinary visit is worth 1
    flank: float = 6.0  # m of swath forfeited for stale cells left alongside a pass
    slack: float = 0.25  # m of sensor radius not counted on
    # Where to be when the horizon ends
    stay: float = 0.65  # horizons that a vehicle is taken to work at its goal
    claim: float = 0.5
    rivalry: float = 0.5
    turf: float = 0.5
    blur: float = 1.0
    pull: float = 0.5  # weight of that work against what the path itself sweeps
