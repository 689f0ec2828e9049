"""The other vehicles, for a bridge that flies its own home without the planner.

Bridges agree by claims. A bridge publishes a claim only on air that looks free, and uses it only
once every other bridge has sent a state, stamped after the claim, that shows no conflict. Of two
conflicting claims the later one sees the earlier, so they are never both used, whatever is lost.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from persistcov_ros.bridge.homing.transit import legs_at
from persistcov_ros.feasibility.returns import levels_of
from persistcov_ros.model import regions
from persistcov_ros.model.messages import (
    Leg,
    Phase,
    Region,
    Roster,
    RosterEntry,
    VehicleState,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.safety import HEIGHT_ERROR
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.aircraft import Shelter
from persistcov_ros.model.trajectory import Trajectory

_FIRST_LISTEN = 3.0  # s for the other bridges' states to begin to arrive
_UNHEARD = 3.0  # s after which another bridge counts as silent
_CLOCK_ERROR = 0.2  # s between two hosts
_COURSE_AHEAD = 4.0  # s of a moving vehicle's course that are kept clear of
_ON_A_PAD = 5.0  # m from a pad within which a landed vehicle takes it
_SAMPLE = 0.25  # s
_CORNERS = 8.0  # m from the straight way that a Return is taken to stray
_CLIMBING = 0.5  # m/s
_NO_NEARER = 0.5  # m by which a way may close in on a vehicle that is already too near


class Neighbour(NamedTuple):
    """Another vehicle that is, or may be, aloft."""

    entry: RosterEntry
    place: tuple[Leg, ...]  # where it is, or may be
    state: VehicleState | None  # None if its bridge is not heard

    @property
    def obeys(self) -> bool:
        """Whether its bridge flies it, so that it will make way."""
        return self.state is not None and self.state.is_steered


class Traffic:
    """Keeps the other bridges' states while they are needed, and says which air is free."""

    def __init__(self, mission: Mission, name: str) -> None:
        self._mission, self._name = mission, name
        self._levels = levels_of(mission)
        self._roster = Roster(-math.inf, ())
        self._states: dict[str, VehicleState] = {}
        self._listening_since = math.inf

    @property
    def listening(self) -> bool:
        return self._listening_since < math.inf

    @property
    def return_levels(self) -> list[float]:
        """The fleet's Return heights that are clear above the coverage height, lowest first."""
        lowest = self._mission.altitude + self._mission.separation + HEIGHT_ERROR
        return sorted({e.return_height for e in self._roster.entries if e.return_height > lowest})

    def listen(self, now: float) -> None:
        self._listening_since = min(self._listening_since, now)

    def stop_listening(self) -> None:
        self._listening_since = math.inf
        self._states.clear()

    def hear(self, message: VehicleState | Roster) -> None:
        if isinstance(message, Roster):
            self._roster = message
        elif self.listening and message.name != self._name and message.phase is not Phase.UNKNOWN:
            known = self._states.get(message.name)
            if known is None or message.stamp > known.stamp:
                self._states[message.name] = message

    def is_known(self, now: float) -> bool:
        return now - self._listening_since >= _FIRST_LISTEN

    def neighbours(self, now: float) -> list[Neighbour]:
        found = []
        for entry in self._entries():
            state = self._states.get(entry.spec.name)
            if state and now - state.stamp <= _UNHEARD:
                place = self._place_of(state, entry)
            else:
                place, state = _all_heights(self._whereabouts(entry, state, now)), None
            if place:
                neighbour = Neighbour(entry, place, state)
                if not neighbour.obeys:
                    neighbour = neighbour._replace(place=place + self._return_of(entry, place))
                found.append(neighbour)
        return found

    def all_heard_since(self, t: float, now: float) -> bool:
        """Whether every bridge that is heard at all has sent a state since `t`."""
        stamps = (state.stamp for state in self._states.values())
        return all(stamp > t + _CLOCK_ERROR or now - stamp > _UNHEARD for stamp in stamps)

    def is_taken(self, pad: Point) -> bool:
        """Whether another vehicle stands on `pad`."""
        grounded = (s.position[:2] for s in self._states.values() if s.phase.grounded)
        return any(math.dist(pad, position) < _ON_A_PAD for position in grounded)

    def on_the_ground(self) -> list[RosterEntry]:
        """The other vehicles that stand on their `pad`."""
        return [entry for entry in self._entries() if not entry.whereabouts]

    def is_in_the_way(self, here: Point, tolerance: float, now: float) -> bool:
        """Whether a vehicle at `here` is in air that one which is not on a plan must use."""
        clearance = self._mission.separation + tolerance
        return any(
            state.phase in (Phase.RETURNING, Phase.LOST, Phase.OVERRIDDEN)
            and now - state.stamp <= _UNHEARD
            and regions.outside_by(state.region, here) < clearance
            for state in self._states.values()
        )

    def clearance_along(self, path: Trajectory, now: float) -> float:
        """How near the rest of `path` comes to a vehicle that is heard, and is on no plan."""
        heard = (state for state in self._states.values() if now - state.stamp <= _UNHEARD)
        region = tuple(part for state in heard for part in state.region)
        if not region:
            return math.inf
        times = np.arange(now, max(path.end, now) + _SAMPLE, _SAMPLE)
        return min(regions.outside_by(region, path.at(t)[:2]) for t in times)

    def conflict(self, own: Sequence[Leg], others: Sequence[Leg], start: Leg | None = None) -> bool:
        """Whether any two are too near both ways.

        A vehicle that is at `start` and already too near something may move, but not nearer, and
        not up to what may be above it.
        """
        if not (own and others):
            return False
        gaps, near_in_height = self._gaps(own, others)
        needed = np.full(len(others), self._mission.separation)
        if start:
            present, already_near = self._gaps([start], others)
            excused = already_near[0]
            if own[0].high > start.high + HEIGHT_ERROR:
                excused &= np.array([leg.high <= start.high + HEIGHT_ERROR for leg in others])
            needed = np.where(excused, np.minimum(needed, present[0] - _NO_NEARER), needed)
        return bool((near_in_height & (gaps < needed)).any())

    def _gaps(self, own: Sequence[Leg], others: Sequence[Leg]) -> tuple[np.ndarray, np.ndarray]:
        """For each pair: the horizontal gap between their surfaces, and whether height counts."""
        lines = [shapely.linestrings([(g.start, g.end) for g in legs]) for legs in (own, others)]
        mine, theirs = (
            np.array([(g.radius, g.low, g.high) for g in legs]) for legs in (own, others)
        )
        gaps = shapely.distance(lines[0][:, None], lines[1]) - mine[:, :1] - theirs[:, 0]
        above = np.maximum(mine[:, 1:2] - theirs[:, 2], theirs[:, 1] - mine[:, 2:3])
        return gaps, above < self._mission.separation + HEIGHT_ERROR

    def _entries(self) -> Iterator[RosterEntry]:
        return (entry for entry in self._roster.entries if entry.spec.name != self._name)

    def _place_of(self, state: VehicleState, entry: RosterEntry) -> tuple[Leg, ...]:
        phase, terrain = state.phase, self._mission.terrain
        if phase.grounded:
            return ()
        here, height = regions.horizontal(state.position), state.position[2]
        altitude = self._levels.up(self._mission.altitude, here)
        if not state.is_steered:
            level = phase is Phase.OVERRIDDEN and state.stamp - state.seen_at < _UNHEARD
            if level and state.velocity[2] < _CLIMBING and not terrain:  # or it may yet climb
                return _legs(state.region, -math.inf, height)
            if phase is not Phase.OVERRIDDEN and not terrain and entry.return_height > 0.0:
                return _legs(state.region, -math.inf, max(height, entry.return_height))
            return _all_heights(state.region)
        if phase is Phase.OFF_PLAN:
            return _legs(state.region, -math.inf, max(height, self._levels.fleet_top(here)))
        tolerance = entry.spec.tolerance if math.isnan(state.tolerance) else state.tolerance
        if phase in (Phase.CLIMBING, Phase.DESCENDING) or _is_in_shelter(state):
            return (Leg(here, here, tolerance, -math.inf, altitude),)
        ahead = 0.0 if phase is Phase.RETURNING else _COURSE_AHEAD  # its claim says where it goes
        end = here[0] + ahead * state.velocity[0], here[1] + ahead * state.velocity[1]
        heights = [height]
        if terrain and end != here:
            on_the_way = np.linspace(here, end, 5).tolist()
            heights += [self._levels.up(self._mission.altitude, (x, y)) for x, y in on_the_way]
        return (Leg(here, end, tolerance, min(heights), max(heights)),)

    def _return_of(self, entry: RosterEntry, place: Sequence[Leg]) -> tuple[Leg, ...]:
        """Its autopilot's way at its level, which nobody may climb through. Only its own bridge
        knows the corners, so this is the straight way, with room to spare."""
        last = self._states.get(entry.spec.name)
        pad = last.pad if last else entry.pad
        if math.isnan(entry.return_height) or all(leg.end != pad for leg in place):
            return ()
        start = regions.horizontal(last.position) if last else place[0].start
        radius = entry.spec.tolerance + _CORNERS
        return tuple(legs_at(self._levels, entry.return_height, start, pad, radius))

    def _whereabouts(self, entry: RosterEntry, last: VehicleState | None, now: float) -> Region:
        """Of a vehicle whose bridge is silent: the newer of the roster's word and its own."""
        if last is None or last.stamp < self._roster.stamp:
            return entry.whereabouts if now - self._roster.stamp < entry.spec.endurance else ()
        if last.phase.grounded or now > min(last.down_by, last.stamp + entry.spec.endurance):
            return ()
        here, velocity = regions.horizontal(last.position), regions.horizontal(last.velocity)
        tolerance = entry.spec.tolerance
        stopped = (*last.region, regions.coast(here, velocity, tolerance))
        return (stopped if now < last.leaves_by else ()) + regions.around(last.pad, tolerance)


def _is_in_shelter(state: VehicleState) -> bool:
    """It has stopped for a crewed aircraft, and uses the whole column below the fleet's height."""
    return state.sheltering is not Shelter.NONE and math.hypot(*state.velocity[:2]) < _CLIMBING


def _legs(region: Region, low: float, high: float) -> tuple[Leg, ...]:
    return tuple(Leg(part.start, part.end, part.radius, low, high) for part in region)


def _all_heights(region: Region) -> tuple[Leg, ...]:
    return _legs(region, -math.inf, math.inf)
