"""Keeps the autopilot ready to come home with no link, and predicts that Return (safety rule 9)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from persistcov_ros.bridge.homing.terrain_return import TerrainReturn
from persistcov_ros.bridge.monitor import TelemetryMonitor
from persistcov_ros.feasibility.levels import TerrainLevels
from persistcov_ros.feasibility.return_way import ReturnRouter, SharedLevelRouter, Stretch
from persistcov_ros.feasibility.returns import cruise_speed, level_step, levels_of, return_profiles
from persistcov_ros.feasibility.way_home import Way, length_of
from persistcov_ros.model import regions
from persistcov_ros.model.homing.autopilot_return import (
    FIRST_DELAY,
    LONGEST_DELAY,
    ReturnPlan,
    ReturnProfile,
)
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE
from persistcov_ros.model.homing.column import descent_time
from persistcov_ros.model.link import Link, Mode
from persistcov_ros.model.messages import Capsule, Region, Roster, RosterEntry
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import VehicleSpec

_REVIEW = 1.0  # s between checks of the way
_AHEAD = (0.0, 1.5, 3.0)  # s; by the last, a way that is chosen at the next check is on board
_SEEK_SHORTER = 8.0  # s between searches while the way on board still serves
_WORTH_AN_UPLOAD = 30.0  # m saved
_PADS_AVOIDED = 6  # of other waves; each makes the search for a way slower
_PAD_MOVED = 1.0  # m
_SHORTEST_WAY = 50.0  # m
_TO_AND_FRO = 8.0  # m
_DELAY_STEP = 20.0  # s, so that the parameter is seldom written
_LATE = 5.0  # s by which a Return may start late, with the time to leave the spot
_SLOWER = 1.25  # times its usual duration, that a Return may take
_AT_A_CORNER = 5.0  # s
_LONGEST_FAILSAFE_HOLD = 12.0  # s before its Return at which PX4 may have given the link up
_CORNER_CUT = 2.0  # m
_AT_A_WAYPOINT = 3.0  # s that a Return over terrain usually loses at each
_UPLOAD = 6.0  # s that one may take
_SLOW_SINKING = 0.25  # s more for each metre
_BLIND_SINK = 0.5  # m/s, the least


class _Ranking(NamedTuple):
    """Whose pads a vehicle's Return must keep off, by their places in a roster of `size`."""

    size: int
    own: ReturnProfile
    higher: list[int]
    other_waves: list[int]


class AutopilotReturn:
    """Sends the autopilot its present way home and delay, and says where they would take it."""

    def __init__(self, mission: Mission, spec: VehicleSpec, monitor: TelemetryMonitor) -> None:
        self.profile = ReturnProfile(mission.altitude + level_step(mission))
        self.leaves_by = self.down_by = math.inf  # as in VehicleState
        self.arrives_by = math.inf  # when it would be over its pad
        self.expected = True  # an outage may have started the Return, as one before a restart
        self.unconfirmed_since = math.inf  # the autopilot has not had the newest way since then
        self.off_level = False  # its height or its home's has moved, and its Return with it
        self.seconds_over_terrain = 0.0  # that the Return would usually take from here
        self._mission, self._spec, self._monitor = mission, spec, monitor
        self._levels = levels_of(mission)
        self._over_terrain: TerrainReturn | None = None
        self._pad_height = 0.0  # m above the origin
        self._profiles: list[ReturnProfile] = []
        self._ranking = _Ranking(0, self.profile, [], [])
        self._others: list[RosterEntry] = []
        self._higher: list[RosterEntry] = []
        self._other_waves: list[RosterEntry] = []  # that come down through its level
        self._router: ReturnRouter | None = None
        self._way: Way = (spec.home,)
        self._sent: ReturnPlan | None = None
        self._rest: ReturnPlan | None = None  # of the Return that it is flying
        self._heard_at = math.inf
        self._seen_at = self._seen_height = math.nan  # when it last had a position
        self._stayed_in_boot: int | None = None  # when it last sat out an outage in Hold
        self._possible = [ReturnPlan(LONGEST_DELAY)]  # what the autopilot may have now
        self._flight = math.inf  # s from the start of the Return until touchdown, at most
        self._reviewed_at = self._sought_at = -math.inf

    @property
    def isolation_limit(self) -> float:
        """Seconds for which its bridge may go unheard. Alone, nobody can take its place."""
        return self.profile.delay if self._others else math.inf

    @property
    def above_fleet(self) -> bool:
        """Whether its Return keeps a full separation above the fleet, all the way."""
        return self._level_clears_fleet and not any(plan.low_legs for plan in self._possible)

    @property
    def _level_clears_fleet(self) -> bool:
        return self.profile.above_fleet and not self.off_level

    @property
    def held_by_station(self) -> bool:
        """Whether it hears another ground station, so that a lost link starts no Return."""
        telemetry = self._monitor.latest
        return telemetry.other_station or self._stayed_in_boot == telemetry.boots

    @property
    def may_descend_blind(self) -> bool:
        """PX4 reports that as Land. It is not latched: with a new fix the vehicle flies on."""
        telemetry = self._monitor.latest
        lands = telemetry.mode is Mode.LAND and telemetry.failsafe
        flat = telemetry.battery <= CRITICAL_CHARGE
        return telemetry.in_air and (not telemetry.has_fix or (lands and not flat))

    def blind_descent_time(self, height: float) -> float:
        """Seconds at most. It may drift out over any valley."""
        return max(height - self._lowest_ground(), 0.0) / _BLIND_SINK

    def straight_height(self, level: float, pad_height: float) -> float:
        """Metres above its pad at which it returns with no way on board."""
        return self._over_terrain.straight_height(pad_height) if self._over_terrain else level

    def hear(self, roster: Roster, entry: RosterEntry) -> None:
        """`entry` is this vehicle's."""
        entries = roster.entries
        if len(self._profiles) < len(entries):
            joined = max(len(entries) - len(self._mission.vehicles), 0)
            self._profiles = return_profiles(self._mission, joined)
        self._others = [other for other in entries if other is not entry]
        if self._ranking.size != len(entries):  # a roster only grows
            self._ranking = _rank(entries, self._profiles, entry)
        _, own, higher, other_waves = self._ranking
        if math.isfinite(entry.return_height):
            self.profile = replace(own, level=entry.return_height)
            known = self._over_terrain and self._over_terrain.level == entry.return_height
            if isinstance(self._levels, TerrainLevels) and not known:
                speed = cruise_speed(self._spec)
                self._over_terrain = TerrainReturn(self._levels, entry.return_height, speed)
        self._higher = [entries[k] for k in higher]
        self._other_waves = [entries[k] for k in other_waves]

    def update(
        self, link: Link, site: Site, pad: Point, path: Trajectory | None, speed: float, now: float
    ) -> None:
        """Call it at every step. `path` is being flown; `speed` can be held against the wind."""
        monitor, telemetry = self._monitor, self._monitor.latest
        if now - telemetry.heard_at > self.profile.delay - _LONGEST_FAILSAFE_HOLD:
            self.expected = True
        elif telemetry.mode is Mode.OFFBOARD or not telemetry.armed:
            self.expected = False
        if monitor.link_up:
            self._note_outage()
        if not monitor.has_position:
            # PX4 lands blind. With a new fix it begins its Return again, from the first waypoint.
            if self._rest and monitor.link_up and telemetry.mode is not Mode.RETURN:
                self._send(link, self._rest, now)
            if self.may_descend_blind and math.isfinite(self._seen_at):
                self._predict_blind()
            return
        self._seen_at, self._seen_height = now, monitor.height
        if not 0.0 <= now - self._reviewed_at < _REVIEW:
            self._reviewed_at = now
            if abs((ground := ground_at(self._mission.terrain, pad)) - self._pad_height) > 0.2:
                self._pad_height = ground
            if monitor.link_up and self._profiles:
                plan = self._plan(site, pad, path, now)
                self._rest = plan if telemetry.mode is Mode.RETURN else None
                if not self._rest:
                    self._send(link, plan, now)
            self._flight = self._longest_flight(pad, min(speed, cruise_speed(self._spec)))
        self._predict(now)

    def way(self, start: Region, pad: Point, only_low: bool) -> Region:
        """The ground under its Return from anywhere in `start`. With `only_low`, only under the
        legs that are not a full separation above the fleet."""
        radius = self._spec.tolerance + _CORNER_CUT
        starts = [end for capsule in start for end in (capsule.start, capsule.end)]
        parts: list[Capsule] = []
        for plan in self._possible:
            ends = plan.waypoints or (pad,)
            for k in plan.low_legs if only_low and self._level_clears_fleet else range(len(ends)):
                parts += [Capsule(at, ends[k], radius) for at in (ends[k - 1 : k] if k else starts)]
        return tuple(dict.fromkeys(parts))

    def _note_outage(self) -> None:
        """PX4 cannot be asked in flight whom else it hears. A Return that did not start tells."""
        telemetry = self._monitor.latest
        outage, self._heard_at = telemetry.heard_at - self._heard_at, telemetry.heard_at
        stayed = outage > FIRST_DELAY and telemetry.in_air and telemetry.mode is Mode.HOLD
        if stayed and outage > max(plan.delay for plan in self._possible) + _LATE:
            self._stayed_in_boot = telemetry.boots

    def _plan(self, site: Site, pad: Point, path: Trajectory | None, now: float) -> ReturnPlan:
        if not self._monitor.latest.in_air:
            self._way = (pad,)
            if self._over_terrain:  # or a Return just after take-off would climb over every hill
                self._over_terrain.review(self._way, lambda ahead: [pad], lambda first: False)
                return self._over_terrain.plan(self.profile.delay, self._pad_height)
            return ReturnPlan(self.profile.delay)
        starts, router = self._starts(path, now), self._router
        columns = [_pad_of(other) for other in self._higher]
        shared = [_pad_of(other) for other in self._other_waves]
        if not (router and router.site is site and _same([pad, *columns, *shared], router)):
            tolerance = self._spec.tolerance
            given = site, tolerance, pad, columns, self._mission.separation + 2.0 * tolerance
            router = SharedLevelRouter(*given, shared) if shared else ReturnRouter(*given)
            self._router = router
            self._way, self._sought_at = router.choose(starts), now
        elif not router.serves(self._way, starts):
            self._way, self._sought_at = router.choose(starts), now
        elif len(self._way) > 1 and now - self._sought_at > _SEEK_SHORTER:
            way, here, self._sought_at = router.choose(starts), self._monitor.position, now
            saved = length_of((here, *self._way)) - length_of((here, *way))
            self._way = way if len(way) == 1 or saved > _WORTH_AN_UPLOAD else self._way
        delay = self.profile.delay + self._extra_delay(now)
        waypoints = _with_wait(self._way, self._monitor.position)
        if self._over_terrain is None:  # the straight way needs no mission
            return ReturnPlan(delay, waypoints if len(self._way) > 1 else ())
        # A new way would only queue behind the one that is still being uploaded.
        if not 0.0 < now - self.unconfirmed_since < _UPLOAD:
            self._over_terrain.review(
                waypoints,
                lambda ahead: [at for both in self._starts(path, now, ahead) for at in both],
                lambda first: router.serves((first,), starts),
            )
        return self._over_terrain.plan(delay, self._pad_height)

    def _starts(
        self, path: Trajectory | None, now: float, ahead: Sequence[float] = _AHEAD
    ) -> list[Stretch]:
        """Each of the next few places, with the coast from it."""
        (x, y), (vx, vy) = self._monitor.position, self._monitor.velocity
        states = [path.at(now + t) if path else (x + vx * t, y + vy * t, vx, vy) for t in ahead]
        coasts = [regions.coast((s[0], s[1]), (s[2], s[3]), 0.0) for s in states]
        return [(c.start, c.end) for c in coasts] + [(a.end, b.end) for a, b in pairwise(coasts)]

    def _extra_delay(self, now: float) -> float:
        """While another autopilot is on its way home, this one would wait for it to finish.

        Not for longer than its battery allows, and not where that one has to come down.
        """
        returning = [other for other in self._others if other.returning_until > now]
        near = self._mission.separation + 2.0 * self._spec.tolerance
        here = self._monitor.position
        if not returning or any(math.dist(here, _pad_of(other)) < near for other in returning):
            return 0.0
        wanted = max(other.returning_until for other in returning) - now - FIRST_DELAY
        left = self._monitor.gauge.usable_time(CRITICAL_CHARGE, now) - self._flight
        most = min(left, LONGEST_DELAY) - self.profile.delay
        return _DELAY_STEP * max(min(math.ceil(wanted / _DELAY_STEP), most // _DELAY_STEP), 0)

    def _send(self, link: Link, plan: ReturnPlan, now: float) -> None:
        if link.return_plan == self._sent and self._sent:
            self._possible, self.unconfirmed_since = [self._sent], math.inf
        if plan != self._sent:
            self._sent, self.unconfirmed_since = plan, min(self.unconfirmed_since, now)
            longest = max(self._possible, key=lambda each: each.delay)
            self._possible = list(dict.fromkeys((longest, *self._possible[-3:], plan)))
        link.set_return_plan(plan)

    def _longest_flight(self, pad: Point, speed: float) -> float:
        monitor = self._monitor
        if over_terrain := [plan for plan in self._possible if plan.heights]:
            start = monitor.position, monitor.height - self._pad_height
            times = [
                (self.profile.seconds_over_terrain(plan, *start, speed), len(plan.waypoints) - 1)
                for plan in over_terrain
            ]
            self.seconds_over_terrain = max(t + _AT_A_WAYPOINT * corners for t, corners in times)
            return max(_SLOWER * t + _AT_A_CORNER * corners for t, corners in times)
        ways = [(monitor.position, *(plan.waypoints or (pad,))) for plan in self._possible]
        return max(
            _SLOWER * self.profile.flight_seconds(monitor.height, length_of(way), speed)
            + _AT_A_CORNER * (len(way) - 2)
            for way in ways
        )

    def _predict(self, now: float) -> None:
        telemetry, height = self._monitor.latest, self._monitor.height
        if telemetry.mode is Mode.LAND:
            if self.may_descend_blind:
                return self._predict_blind()
            self.leaves_by = self.down_by = now + _SLOWER * self._landing_time()
            return
        start = now + _LATE
        if telemetry.mode is not Mode.RETURN:
            delay = max(plan.delay for plan in self._possible)
            start = max(telemetry.heard_at + delay, now) + _LATE
            if self.held_by_station:  # it may hover for as long as its battery lasts
                start = max(start, now + _SLOWER * self._monitor.gauge.time_until(0.0, now))
        self._predict_from(start, height, self._flight)

    def _predict_blind(self) -> None:
        """At the latest its fix is back just above the ground, and its Return starts there."""
        sinking, lowest = self.blind_descent_time(self._seen_height), self._lowest_ground()
        waited = self._monitor.latest.heard_at + max(plan.delay for plan in self._possible)
        start = max(self._seen_at + sinking, waited) + _LATE
        if self.held_by_station:
            start += _SLOWER * self._monitor.gauge.time_until(0.0, self._seen_at)
        climb = _SLOWER * max(self._seen_height - lowest, 0.0) / self.profile.climb_speed
        self._predict_from(start, lowest, self._flight + climb + sinking)  # it undoes its drift

    def _lowest_ground(self) -> float:
        return self._mission.terrain.lowest if self._mission.terrain else 0.0

    def _predict_from(self, start: float, height: float, flight: float) -> None:
        self.down_by = self.leaves_by = start + flight
        self.arrives_by = self.down_by - _SLOWER * self.profile.descent_seconds()
        if self.above_fleet:
            clear = self._mission.altitude + level_step(self._mission)
            if self._over_terrain:  # it leaves the spot once it has made its whole climb
                clear = self._pad_height + max(plan.climb_to for plan in self._possible)
            self.leaves_by = start + _SLOWER * max(clear - height, 0.0) / self.profile.climb_speed

    def _landing_time(self) -> float:
        """Below its home PX4 takes itself to be near the ground, and sinks slowly all the way."""
        position = self._monitor.latest.position
        ground = ground_at(self._mission.terrain, position)
        slowly = min(max(self._pad_height - ground, 0.0), position[2] - ground)
        return descent_time(position[2] - ground) + _SLOW_SINKING * max(slowly, 0.0)


def _rank(
    entries: Sequence[RosterEntry], profiles: Sequence[ReturnProfile], entry: RosterEntry
) -> _Ranking:
    fleet = list(enumerate(profiles[: len(entries)]))
    own = next(profile for k, profile in fleet if entries[k] is entry)
    higher = [k for k, p in fleet if p.comes_down_through(own)]
    other_waves = [k for k, p in fleet if p.wave != own.wave and p.level >= own.level]
    other_waves.sort(key=lambda k: math.dist(entries[k].spec.home, entry.spec.home))
    return _Ranking(len(entries), own, higher, other_waves[:_PADS_AVOIDED])


def _pad_of(entry: RosterEntry) -> Point:
    return entry.spec.home if math.isnan(entry.pad[0]) else entry.pad


def _same(pads: list[Point], router: ReturnRouter) -> bool:
    known = (router.pad, *router.columns)
    return len(pads) == len(known) and max(map(math.dist, pads, known)) < _PAD_MOVED


def _with_wait(way: Way, here: Point) -> Way:
    """A mission cannot wait over the pad, so a short one flies to and fro there."""
    before = way[-2] if len(way) > 1 else here
    length, last_leg = length_of(way if len(way) > 1 else (here, *way)), math.dist(before, way[-1])
    if length >= _SHORTEST_WAY or (len(way) == 1 and last_leg <= _TO_AND_FRO):
        return way
    pad = complex(*way[-1])
    back = pad + (complex(*before) - pad) * min(_TO_AND_FRO / last_leg, 1.0)
    return (*way, (back.real, back.imag), way[-1])
