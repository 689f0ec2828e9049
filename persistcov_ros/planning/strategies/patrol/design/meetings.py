"""The waits of separate circuits that use the same lane.

Each circuit has a period of its own, so sooner or later two of their vehicles come to it at once.
In the open they swerve at little cost. In a lane one must wait, or back out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.strategies.patrol.design.cells import Points, as_rows
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit

HEAD_ON, IN_FILE = 25.0, 5.0  # s


def meeting_waits(
    circuits: Sequence[Circuit], in_lane: Callable[[Points], NDArray[np.bool_]], passing: float
) -> Floats:
    """By circuit: the seconds that one meeting may add to any gap. `passing` is the distance
    that two vehicles keep between them."""
    at = np.concatenate([circuit.track.ravel() for circuit in circuits])
    moves = np.concatenate([(np.roll(c.points, -1, 1) - c.points).ravel() for c in circuits])
    owner = np.repeat(np.arange(len(circuits)), [circuit.points.size for circuit in circuits])
    chosen, waits = np.flatnonzero(in_lane(at)), np.zeros(len(circuits))
    if len(np.unique(owner[chosen])) > 1:
        pairs = chosen[cKDTree(as_rows(at[chosen])).query_pairs(passing, output_type="ndarray")]
        one, other = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]].T
        opposed = np.abs(np.angle(moves[one] * moves[other].conj())) > 0.7 * np.pi
        for side in (one, other):
            np.maximum.at(waits, owner[side], np.where(opposed, HEAD_ON, IN_FILE))
    return waits
