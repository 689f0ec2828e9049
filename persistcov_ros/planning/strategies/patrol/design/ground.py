"""What one circuit is made for: its cells, their deadlines, and the airspace over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from persistcov_ros.model.trajectory import Floats
from persistcov_ros.planning.deconfliction.conflicts import radius_of
from persistcov_ros.planning.strategies.patrol.design import clearance
from persistcov_ros.planning.strategies.patrol.design.cells import Cells
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.patrol import AIM
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap

OVERRUN = 1.06  # deadlines at which a cell counts as late


@dataclass(frozen=True, eq=False)
class Ground:
    """The cells round one circuit, and the airspace over them."""

    cells: Cells
    elsewhere: Floats  # s between each cell's sightings by other circuits; inf if there are none
    roadmap: Roadmap
    separation: float

    def deadlines(self, circuit: Circuit) -> Floats:
        """Inf for a cell that other circuits keep. Where the tour cannot keep every lifetime, all
        are lengthened alike, so that a small fleet falls short evenly."""
        allowed = max(AIM, 1.02 * circuit.stretch) * self.cells.lifetime
        return np.where(self.elsewhere > allowed, allowed, np.inf)

    def room_for(self, circuit: Circuit) -> clearance.Vehicle:
        spec = circuit.spec
        return clearance.Vehicle(
            circuit.step,
            float(spec.limits.max_accel),
            spec.tolerance + clearance.WALL_SPARE,
            2 * radius_of(spec, self.separation) + clearance.TRAFFIC_SPARE,
        )
