"""Takes the operator's looks, keeps a vehicle on each, and counts the time in view."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from persistcov_ros.model.messages import NOWHERE, Level
from persistcov_ros.model.requests import ChangeLook, LookAt, LookReply, Reply
from persistcov_ros.model.sensing.look import LONGEST_LOOK, Look, LookState
from persistcov_ros.scoring.tracks import is_on_station
from persistcov_ros.system_manager.dispatch import Dispatch
from persistcov_ros.system_manager.looks.assignment import (
    Assignment,
    NoVehicle,
    assign,
    is_on_watch,
)

_MOST_LOOKS = 50  # at once
_LONGEST_NAME = 64
_EXTRA = 1.0  # s in view beyond the duration, for the age of the positions that it is counted by
_UNBROKEN = 120.0  # s; a look up to this long starts again if the point drops out of view
_GIVE_UP = 300.0  # s out of view, beyond the expected arrival
_OUT_OF_TOUCH = 3.0  # s for which a vehicle that is not heard keeps its look
_RETRY = 2.0  # s between searches for a vehicle
_LISTED_FOR = 30.0  # s after its end
_FRESH = 2.0  # s, of a position
_EDGE = 0.97  # of the sensor's radius, within which the point counts as in view


class LookTracker:
    """The looks under way, and those that have just ended."""

    def __init__(self, fleet: Dispatch) -> None:
        self._fleet = fleet
        self._looks: dict[str, Look] = {}
        self._count = 0
        self._site = fleet.site
        self._reviewed_at = self._retried_at = -math.inf
        self._on_watch_at: dict[str, float] = {}

    @property
    def looks(self) -> tuple[Look, ...]:
        return tuple(self._looks.values())

    def save(self) -> dict[str, Any]:
        return {"count": self._count, "looks": [vars(look) for look in self.looks]}

    def load(self, saved: dict[str, Any]) -> None:
        self._count, self._site = saved["count"], self._fleet.site
        for row in saved["looks"]:
            points = {key: tuple(row[key]) for key in ("point", "station")}
            self._looks[row["name"]] = Look(**row | points | {"state": LookState(row["state"])})

    def ask(self, request: LookAt, now: float) -> Reply:
        """A look that has the name of one under way replaces it."""
        if why := self._why_refused(request):
            return LookReply(False, why)
        fleet, name = self._fleet, request.name
        point = fleet.mission.origin.to_local(*request.point) if request.degrees else request.point
        found = assign(fleet, point, request.duration, self._served(but=name), now)
        if isinstance(found, NoVehicle) and not found.passing:
            return LookReply(False, found.reason)
        while not name or (not request.name and name in self._looks):
            self._count += 1
            name = f"look-{self._count}"
        self._looks.pop(name, None)
        look = self._looks[name] = Look(name, point, request.duration, now, changed_at=now)
        if isinstance(found, NoVehicle):
            text = f"{name} waits: {found.reason}."
            fleet.announce(now, Level.WARN, "look_waits", text)
            return LookReply(True, text, name)
        return LookReply(True, self._send(look, found, now), name, found.vehicle, found.arrives_in)

    def change(self, request: ChangeLook, now: float) -> Reply:
        look = self._looks.get(request.name)
        if look is None or look.state.is_over:
            under_way = ", ".join(each.name for each in self._under_way()) or "none"
            return Reply(False, f"no look {request.name} is under way. Under way: {under_way}")
        if request.cancel:
            self._end(look, LookState.CANCELLED, "is cancelled", now)
            return Reply(True)
        if not 0.0 < request.extend_by <= LONGEST_LOOK - look.duration:
            return Reply(False, "extend a look by more than 0 s, and to a day at most")
        look = self._update(look, now, duration=look.duration + request.extend_by)
        text = f"{look.name} now lasts {look.duration:g} s."
        self._fleet.announce(now, Level.INFO, "look_extended", text, look.vehicle)
        return Reply(True, text)

    def review(self, now: float) -> None:
        if not (self._looks or self._fleet.looking):
            return
        elapsed, self._reviewed_at = min(max(now - self._reviewed_at, 0.0), _FRESH), now
        if self._site is not self._fleet.site:  # a keep-out may be on a station, or bar the way
            self._site, self._retried_at = self._fleet.site, -math.inf
            for look in self._served():
                self._assign_again(look, now)
        retry = not 0.0 <= now - self._retried_at < _RETRY
        self._retried_at = now if retry else self._retried_at
        for look in self.looks:
            if look.state.is_over:
                if now - look.changed_at > _LISTED_FOR:
                    del self._looks[look.name]
            elif self._fleet.closing:
                self._end(look, LookState.CANCELLED, "is cancelled: the mission is over", now)
            elif look.vehicle:
                self._follow(look, elapsed, now)
            elif now - look.changed_at > _GIVE_UP:
                self._end(look, LookState.FAILED, "has failed: no vehicle came free", now)
            elif retry:
                self._assign_again(look, now)
        self._fleet.looking = {look.vehicle: look.name for look in self._served()}

    def _why_refused(self, request: LookAt) -> str:
        fleet, (first, second) = self._fleet, request.point
        if fleet.closing or not fleet.started:
            return "the mission is over" if fleet.closing else "the mission has not started"
        if request.degrees and not (abs(first) <= 90.0 and abs(second) <= 360.0):
            return f"latitude {first:g}, longitude {second:g} is no place"
        if not math.hypot(first, second) < 1e7:
            return "a point is two numbers: metres east and north of the origin"
        if not 0.0 < request.duration <= LONGEST_LOOK:
            return "a look lasts more than 0 s, and a day at most"
        if len(request.name) > _LONGEST_NAME or not request.name.isprintable():
            return f"a look's name is at most {_LONGEST_NAME} printable characters"
        if sum(look.name != request.name for look in self._under_way()) >= _MOST_LOOKS:
            return f"{_MOST_LOOKS} looks are under way already: cancel some"
        return ""

    def _under_way(self) -> list[Look]:
        return [look for look in self._looks.values() if not look.state.is_over]

    def _served(self, but: str = "") -> list[Look]:
        return [look for look in self._under_way() if look.vehicle and look.name != but]

    def _assign_again(self, look: Look, now: float) -> None:
        left = look.duration - look.held
        found = assign(self._fleet, look.point, left, self._served(but=look.name), now)
        if isinstance(found, NoVehicle):
            if look.vehicle:
                self._release(look, found.reason, now)
        elif found.vehicle != look.vehicle or math.dist(found.station, look.station) > 0.5:
            self._send(look, found, now)

    def _send(self, look: Look, found: Assignment, now: float) -> str:
        self._on_watch_at[found.vehicle] = now
        look = self._update(
            look,
            now,
            state=LookState.ON_THE_WAY,
            vehicle=found.vehicle,
            station=found.station,
            arrives_at=now + found.arrives_in,
        )
        where = f"{look.point[0]:.0f} m east, {look.point[1]:.0f} m north"
        text = (
            f"{found.vehicle} will have {where} in view in {found.arrives_in:.0f} s ({look.name})."
        )
        if found.can_stay < look.duration - look.held:
            text += f" Its battery lets it stay {found.can_stay:.0f} s; then another is sent."
        self._fleet.announce(now, Level.INFO, "look_assigned", text, found.vehicle)
        return text

    def _release(self, look: Look, why: str, now: float) -> None:
        text = f"{look.name} waits for a vehicle: {why}."
        self._fleet.announce(now, Level.WARN, "look_waits", text, look.vehicle)
        self._update(
            look, now, state=LookState.WAITING, vehicle="", station=NOWHERE, arrives_at=math.nan
        )
        self._retried_at = -math.inf

    def _follow(self, look: Look, elapsed: float, now: float) -> None:
        vehicle = self._fleet.vehicles[look.vehicle]
        state, last = vehicle.known, self._on_watch_at.setdefault(vehicle.name, now)
        if is_on_watch(vehicle, now):
            self._on_watch_at[vehicle.name] = now
        elif not vehicle.is_unreachable(now) or now - last > _OUT_OF_TOUCH:
            self._release(look, f"{vehicle.name} has left the watch", now)
            return
        near = math.dist(state.position[:2], look.point) <= _EDGE * vehicle.spec.sensor_radius
        fresh = now - state.seen_at < _FRESH
        if not (near and fresh and is_on_station(self._fleet.mission, state.position)):
            look = self._update(look, now, state=LookState.ON_THE_WAY)
            if now - max(look.changed_at, look.arrives_at) > _GIVE_UP:
                self._end(look, LookState.FAILED, f"has failed: {vehicle.name} is held up", now)
        elif look.state is not LookState.IN_VIEW:
            self._update(look, now, state=LookState.IN_VIEW)
            text = f"{vehicle.name} has {look.name} in view, {now - look.asked_at:.0f} s after it"
            self._fleet.announce(
                now, Level.INFO, "look_in_view", f"{text} was asked.", look.vehicle
            )
        elif (look := self._update(look, now, held=look.held + elapsed)).held >= (
            look.duration + _EXTRA
        ):
            self._end(look, LookState.DONE, f"is done, after {look.duration:g} s in view", now)

    def _end(self, look: Look, state: LookState, words: str, now: float) -> None:
        self._update(look, now, state=state)
        level = Level.ERROR if state is LookState.FAILED else Level.INFO
        self._fleet.announce(
            now, level, f"look_{state.value}", f"{look.name} {words}.", look.vehicle
        )
        self._retried_at = -math.inf

    def _update(self, look: Look, now: float, **changes: Any) -> Look:
        new = replace(look, **changes)
        if new.state is not look.state:
            starts_again = look.duration <= _UNBROKEN and not new.state.is_over
            new = replace(new, changed_at=now, held=0.0 if starts_again else new.held)
        self._looks[look.name] = new
        return new
