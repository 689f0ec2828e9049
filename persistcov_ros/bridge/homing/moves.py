"""Which pad, which height and which way: the next move of a bridge's own return."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import shapely

from persistcov_ros.bridge.homing.traffic import Neighbour
from persistcov_ros.bridge.homing.transit import (
    Hop,
    Transit,
    hops_along,
    low_legs,
    safest_way,
    way_back,
    way_round,
)
from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.model.messages import Leg, Level
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.terrain import ground_at

_OVER_THE_PAD = 1.0  # m
_LEVELS_TRIED = 4
_WAITS_FOR_ITS_PAD = 45.0  # s, if the battery allows
_OVERDRAWN = 15.0  # s into the reserve at which it waits no longer
_SAME_HEIGHT = 1.5  # m
_BACKS_OFF = 30.0  # m at most


@dataclass(frozen=True)
class Move:
    """A transit, or with none the descent, and the air that it needs."""

    transit: Transit | None
    legs: tuple[Leg, ...]
    site: Site

    def with_transit(self, transit: Transit) -> Move:
        return replace(self, transit=transit, legs=transit.legs(self.legs[0].radius))

    def suits(self, site: Site) -> bool:
        """Whether it is clear of the keep-outs that `site` has added."""
        added = [area.polygon for area in site.keep_out if area not in self.site.keep_out]
        lines = shapely.linestrings([(leg.start, leg.end) for leg in self.legs])
        return not any(shapely.dwithin(lines, area, self.legs[0].radius).any() for area in added)


class MoveChooser:
    """Finds a move that conflicts with no other vehicle's place or claim."""

    def __init__(self, control: VehicleControl) -> None:
        self.wanted: tuple[Leg, ...] = ()  # with no move free: air that the others should leave
        self._control, self._traffic = control, control.homing.traffic
        self._barred_since = math.inf

    def free_move(self, here: Point) -> Move | None:
        control = self._control
        neighbours = self._traffic.neighbours(control.now)
        pad = self._choose_pad(here, neighbours)
        moves = self._moves(here, pad, neighbours) if pad else ()
        self.wanted = ()
        for move in chain(moves, self._ways_out(here, neighbours)):
            if self.is_clear(move) and not self.claims_against(move):
                return move
            self.wanted = self.wanted or move.legs
        return None

    def is_clear(self, move: Move) -> bool:
        """Whether no other vehicle is, or may be, in its way."""
        places = [leg for n in self._traffic.neighbours(self._control.now) for leg in n.place]
        first, control = move.legs[0], self._control
        height = control.levels.up(control.tracker.altitude, first.start)
        start = Leg(first.start, first.start, first.radius, height, height)
        return not self._traffic.conflict(move.legs, places, start)

    def claims_against(self, move: Move) -> list[tuple[float, str]]:
        """When, and by whom, each conflicting claim was made."""
        states = (n.state for n in self._traffic.neighbours(self._control.now) if n.state)
        return [
            (s.claimed_at, s.name) for s in states if self._traffic.conflict(move.legs, s.claim)
        ]

    def _column(self, at: Point, level: float) -> tuple[Leg]:
        control = self._control
        ground, top = ground_at(control.mission.terrain, at), control.levels.up(level, at)
        return (Leg(at, at, control.envelope.tolerance, ground, top),)

    def _choose_pad(self, here: Point, neighbours: list[Neighbour]) -> Point | None:
        """Its own, unless that is taken; then the nearest spare pad that is not."""
        control, traffic = self._control, self._traffic
        homing, altitude = control.homing, control.mission.altitude
        immovable = [leg for n in neighbours if not n.obeys for leg in n.place]

        def is_barred(pad: Point) -> bool:
            return traffic.conflict(self._column(pad, altitude), immovable)

        pad = homing.spare_pad or control.pad.position
        barred, taken = is_barred(pad), traffic.is_taken(pad)
        self._barred_since = min(self._barred_since, control.now) if barred else math.inf
        waited = control.now - self._barred_since > _WAITS_FOR_ITS_PAD
        if not (taken or waited or (barred and homing.budget.spare_time < -_OVERDRAWN)):
            return pad
        pads = (control.pad.position, *control.mission.spare_pads)
        free = [other for other in pads if not (traffic.is_taken(other) or is_barred(other))]
        if not free:
            return None if taken else pad
        pad = min(free, key=lambda other: math.dist(here, other))
        homing.spare_pad, self._barred_since = pad, math.inf
        where = f"{pad[0]:.0f} m east, {pad[1]:.0f} m north"
        control.announce(Level.WARN, "spare_pad", f"cannot have its pad, and will land at {where}.")
        return pad

    def _move(self, here: Point, level: float, hops: tuple[Hop, ...]) -> Move:
        control = self._control
        transit = Transit(here, control.tracker.altitude, level, hops, control.levels)
        return Move(transit, transit.legs(control.envelope.tolerance), control.homing.site)

    def _moves(self, here: Point, pad: Point, neighbours: list[Neighbour]) -> Iterator[Move]:
        control = self._control
        site, height = control.homing.site, control.tracker.altitude
        radius, altitude = control.envelope.tolerance, control.mission.altitude
        move = partial(self._move, here)
        if math.dist(here, pad) <= _OVER_THE_PAD:
            yield Move(None, self._column(here, height), site)
            return
        heights = self._heights(pad, neighbours)
        margins = list(
            dict.fromkeys((radius, (radius + control.spec.tolerance) / 2, control.spec.tolerance))
        )
        if way := safest_way(site, here, pad, margins):
            hops = hops_along(site, way, radius)
            yield from (move(each, hops) for each in heights)
        level, avoided = altitude, neighbours
        if altitude not in heights or height != altitude:  # the unheard may be at any height
            level, avoided = heights[0], [n for n in neighbours if n.state is None]
        if avoided and (hops := self._hops_round(here, pad, avoided)):
            yield move(level, hops)
        # With no way on, it at least leaves the air of those that cannot make way.
        immovable = [n for n in neighbours if not n.obeys]
        places = [leg for n in immovable for leg in n.place]
        too_near = self._traffic.conflict(move(height, ()).legs, places)
        if too_near and (hops := self._hops_round(here, pad, immovable, first_leg=True)):
            yield move(height, hops)
        # It backs off to where it may climb past them.
        if self._traffic.conflict(move(max(heights), ()).legs, places):
            clearance = control.mission.separation + radius
            back = way_back(site, here, control.spec.tolerance, places, clearance)
            if back and _OVER_THE_PAD < math.dist(*back) < _BACKS_OFF:
                yield move(height, hops_along(site, back, radius))

    def _ways_out(self, here: Point, neighbours: list[Neighbour]) -> Iterator[Move]:
        """Out of a keep-out, even with no way on from there."""
        control = self._control
        site, height, radius = control.homing.site, control.tracker.altitude, control.spec.tolerance
        if shapely.intersects_xy(site.open_air, *here):
            return
        places = [leg for n in neighbours for leg in n.place]
        for others in (places, []):
            if out := way_back(
                site, here, 2.0 * radius, others, control.mission.separation + radius
            ):
                yield self._move(here, height, hops_along(site, out, radius))

    def _hops_round(
        self, here: Point, pad: Point, others: list[Neighbour], first_leg: bool = False
    ) -> tuple[Hop, ...]:
        """Towards `pad`, round the `others` where they reach down to the fleet's height."""
        control = self._control
        site, radius = control.homing.site, control.envelope.tolerance
        separation = control.mission.separation
        legs = low_legs([leg for n in others for leg in n.place], control.levels, separation)
        way = way_round(site, here, pad, control.spec.tolerance, legs, separation + radius) or ()
        way = way[:2] if first_leg else way
        worth_it = way and math.dist(here, way[-1]) > _OVER_THE_PAD
        return hops_along(site, way, radius) if worth_it else ()

    def _heights(self, pad: Point, neighbours: list[Neighbour]) -> list[float]:
        """The heights to cruise at, best first. None is one that an autopilot may return at."""
        control = self._control
        height, altitude = control.tracker.altitude, control.mission.altitude
        entry = control.orders.entry
        if entry and any(n.state is None for n in neighbours):
            return [entry.return_height]  # a bridge that is not heard may be returning too
        taken = [n.entry.return_height for n in neighbours if not n.obeys]
        free = [h for h in self._traffic.return_levels if h not in taken]
        over_them = [h for h in free if h > max(taken, default=0.0)]  # where there is no way round
        levels = sorted({*free[:_LEVELS_TRIED], *over_them[:1]})
        places = [leg for n in neighbours for leg in n.place]
        if self._traffic.conflict(self._column(pad, altitude), places):
            levels = levels[1:] + levels[:1]  # whoever is over the pad needs a level to leave by
        if height > altitude + _SAME_HEIGHT:
            return [*sorted(levels, key=lambda level: abs(level - height)), altitude]
        if control.homing.planner_is_silent(control.now):
            return [altitude, *levels]
        return [*levels, altitude]
