"""What a fleet's patrol promises: the one that the planner would fly, found without flying it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from persistcov_ros.model.homing.column import climb_time
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Area
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.patrol import HOPELESS, SHARE, Draft, Patrol
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.design.search import kinds_of, outline
from persistcov_ros.planning.strategies.patrol.joining import Arrival, crews, line_up
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.rotation import always_on_station
from persistcov_ros.planning.strategies.patrol.searches import remembered_search

_PATIENCE = 2.0  # times the work for a first patrol, that a trial of another fleet may take
_NEARLY = 1.02  # a first patrol's worst criticality, up to which a trial goes on
_OUTLINE_GROWS = 1.15  # an outline's gaps, by the time that it sees every cell
_LARGEST_IN_FULL = 700  # squares of a swath's width; a larger site's patrol is only outlined
_CRAMPED, _FEW_BREACHES = 0.02, 30  # coasts too near a wall: for each knot, and in all
_BEFORE_TAKE_OFF = 5.0  # s


@dataclass(frozen=True, eq=False)
class Promise:
    """A patrol, and the longest that each of its cells waits under it."""

    patrol: Patrol
    gaps: Floats  # s, with handovers counted
    outlined: bool  # its tours were found, but its curves were not worked out

    @property
    def worst(self) -> float:
        """The largest share of a lifetime that any gap takes."""
        return float((self.gaps / self.patrol.cells.lifetime).max())

    @property
    def is_kept(self) -> bool:
        return self.worst <= SHARE and not self.patrol.obstructed

    @property
    def is_cramped(self) -> bool:
        """Whether its track often has no room to spare, as in alleys. Vehicles then get stuck and
        block each other, which no gap counts."""
        circuits = self.patrol.circuits
        knots = sum(circuit.points.size for circuit in circuits)
        return sum(circuit.breaches for circuit in circuits) > max(_CRAMPED * knots, _FEW_BREACHES)

    def longest_gap(self, zone: Area) -> float:
        """NaN for a zone with no cell that the patrol answers for."""
        at = self.patrol.cells.at
        west, south, east, north = zone.polygon.bounds
        near = (at.real >= west) & (at.real <= east) & (at.imag >= south) & (at.imag <= north)
        gaps = self.gaps[near][shapely.intersects_xy(zone.polygon, at.real[near], at.imag[near])]
        return float(gaps.max()) if len(gaps) else math.nan


def promise_of(
    mission: Mission, planning_map: PlanningMap, fleet: Sequence[VehicleSpec], is_trial: bool
) -> Promise | None:
    """The first patrol of the search that keeps the lifetimes, or else its best; None if it finds
    none. For a fleet that is only on trial, the search is given up sooner."""
    on_station = always_on_station(fleet, mission.site, mission.altitude)
    if not (kinds := kinds_of(on_station, planning_map)):
        return None
    swath = 2 * min(spec.sensor_radius for spec in kinds) + mission.site.cell_size
    tiles = planning_map.grid.priority.sum() * (mission.site.cell_size / swath) ** 2
    outlined = bool(tiles > _LARGEST_IN_FULL)
    steps = (outline if outlined else remembered_search)(planning_map, kinds, mission.separation)
    best: Promise | None = None
    work, most_work = 0.0, math.inf
    for step in steps:
        if isinstance(step, Patrol):
            gaps = _outline_gaps(step) if outlined else step.longest_gap
            promise = Promise(step, gaps + step.handover, outlined)
            if promise.is_kept:
                return promise
            if not best and (step.stretch > HOPELESS or is_trial):
                goes_on = step.stretch <= HOPELESS and promise.worst <= _NEARLY
                most_work = work * (_PATIENCE if goes_on else 1)
            best = promise if not best or step.is_better_than(best.patrol) else best
        elif isinstance(step, Draft):
            if is_trial and step.stretch > SHARE:
                break
        elif isinstance(step, float) and (work := work + step) > most_work:
            break
    return best


def _outline_gaps(patrol: Patrol) -> Floats:
    """An outline leaves slivers that the descent would close, so each cell is given what its tour
    allows: a period, or for an urgent cell the tour's worst share of its lifetime."""
    gaps = np.full(len(patrol.longest_gap), np.inf)
    for circuit, own in zip(patrol.circuits, patrol.owned, strict=True):
        allowed = circuit.strain * circuit.period * patrol.cells.lifetime[own]
        gaps[own] = _OUTLINE_GROWS * np.minimum(circuit.period, allowed)
    return gaps


def worst_from_cold(mission: Mission, planning_map: PlanningMap, patrol: Patrol) -> float:
    """The worst criticality before the first lap is flown, from a start with every age at 0."""
    forecast = Forecast(planning_map.grid.layout)
    forecast.epoch, aloft = 0.0, _BEFORE_TAKE_OFF + climb_time(mission.altitude)
    outlook, roadmaps, arrivals = Outlook(patrol, forecast), {}, []
    sum(outlook.prepare())
    outlook.update(0.0)
    for spec in mission.vehicles:
        if territory := planning_map.territory(spec, spec.home):
            if territory not in roadmaps:
                roadmaps[territory] = Roadmap(planning_map.routes(spec), territory)
            arrivals.append(Arrival(spec, aloft, complex(*spec.home), 0j, roadmaps[territory]))
    chosen = crews(patrol.circuits, arrivals)
    pairs = zip(patrol.circuits, chosen, strict=True)
    return max(line_up(circuit, crew, outlook, 0.0)[1] for circuit, crew in pairs)
