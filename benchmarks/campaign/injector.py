"""Faults and requests at random times, mostly aimed at the vehicle that is nearest to another."""

from __future__ import annotations

import cmath
import heapq
import math
import random
from collections import Counter
from itertools import count

import shapely

from benchmarks.campaign.scenario import STRONGEST_WIND, extra_vehicle, near
from benchmarks.campaign.trial import Trial
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.requests import Action, AddVehicle, Direct, RemoveArea, Role, SetArea
from persistcov_ros.model.requests import Request as AnyRequest
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.site import Area, Point
from persistcov_ros.px4.modes import FlightMode

FOR_GOOD = 3600.0  # s: longer than the flight, and than any battery

_MEAN_GAP = 40.0  # s
_OPERATOR_REACTS = 20.0  # s
_TRIES_TO_HAND_BACK = 40
_SECOND_FAULT = 0.2  # the chance that another follows within three seconds
_LINKS = (FaultKind.LOSE_LINK, FaultKind.LOSE_UPLINK, FaultKind.LOSE_DOWNLINK)
_STATION = (FaultKind.STALL_PLANNER, FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER)
_LENGTHS = {0.5: 2, 1.0: 2, 2.0: 4, 5.0: 3, 20.0: 3, 60.0: 2, 150.0: 1, FOR_GOOD: 0.5}  # s: weight
_LAST_OUTAGES = (  # one of these ends half of the flights
    _LINKS[:1],
    (FaultKind.KILL_PLANNER,),
    (FaultKind.STALL_PLANNER,),
    (FaultKind.KILL_MANAGER,),
    (FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER),
    (FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER, FaultKind.KILL_BRIDGE),
)
_WIND_STEP, _WIND_STEP_TIME = 0.5, 4.0  # m/s and s, by which a change of the weather comes


class FaultInjector:
    """Injects random faults and requests into a trial, and notes whom they may keep waiting."""

    def __init__(self, trial: Trial, seed: int) -> None:
        self.done: Counter[str] = Counter()
        self.log: list[tuple[float, Fault | AnyRequest]] = []
        self.excused: dict[str, float] = {}  # by vehicle, "" for all: until when it may stand still
        self._trial, self._rng = trial, random.Random(f"faults {seed}")
        self._next_at = self._rng.uniform(0.0, _MEAN_GAP)
        self._later: list[tuple[float, int, Fault | AnyRequest]] = []
        self._order = count()
        self._weather_changed = False
        self._refusals: Counter[str] = Counter()  # to take a vehicle back from its pilot
        self._held_since: dict[str, float] = {}

    def step(self) -> None:
        rng, t = self._rng, self._trial.t
        while self._later and self._later[0][0] <= t:
            self._do(heapq.heappop(self._later)[2])
        self._answer_alerts()
        if t < self._next_at:
            return
        at_once = rng.random() < _SECOND_FAULT
        self._next_at = t + (rng.uniform(0.0, 3.0) if at_once else rng.expovariate(1 / _MEAN_GAP))
        weights = {
            self._cut_off: 7,
            self._push: 2,
            self._jump: 2,
            self._disturb_reception: 1,
            self._stop_station: 3,
            self._hand_to_pilot: 1.5,
            self._start_returns: 1.5,
            self._give_order: 3,
            self._change_map: 2,
            self._bar_way_home: 1,
            self._change_weather: 0.7,
            self._add_vehicle: 0.3,
        }
        rng.choices(list(weights), list(weights.values()))[0](self._pick_vehicle())

    def finish(self) -> None:
        """No new fault begins. The fleet is told to land, or else a part fails for good."""
        self._next_at = math.inf
        if self._rng.random() < 0.5:
            for kind in self._rng.choice(_LAST_OUTAGES):
                self._do(Fault(kind, "", FOR_GOOD))
        self._then(self._rng.choice([0.0, 30.0]), Direct(Action.LAND_ALL))

    def _pick_vehicle(self) -> str:
        trial = self._trial
        names = list(trial.world.fleet)
        moving = [name for name in names if trial.speed(name) > 1.0]
        if not moving or self._rng.random() < 0.3:
            return self._rng.choice(names)

        def gap(name: str) -> float:
            others = (trial.position(other) for other in names if other != name)
            return min((math.dist(trial.position(name), p) for p in others), default=math.inf)

        return min(moving, key=gap)

    def _length(self, longest: float = math.inf) -> float:
        return min(self._rng.choices(list(_LENGTHS), list(_LENGTHS.values()))[0], longest)

    def _cut_off(self, name: str) -> None:
        kind = self._rng.choice([*_LINKS, FaultKind.KILL_BRIDGE])
        whole_radio = kind in _LINKS and self._rng.random() < 0.1
        self._do(Fault(kind, "" if whole_radio else name, self._length()))

    def _push(self, name: str) -> None:
        kind, size = self._rng.choice([(FaultKind.GUST, 3.0), (FaultKind.MOVE_ORIGIN, 50.0)])
        self._do(Fault(kind, name, self._rng.uniform(1.0, 8.0), self._offset(size)))

    def _jump(self, name: str) -> None:
        lasts = self._rng.choice([0.0, self._rng.uniform(1.0, 30.0)])  # 0 is for good
        size = self._rng.choice([1.0, 5.0, 15.0])
        self._do(Fault(FaultKind.JUMP_POSITION, name, lasts, self._offset(size)))

    def _disturb_reception(self, name: str) -> None:
        rng = self._rng
        faults = (
            Fault(FaultKind.LOSE_RC, name, self._length()),
            Fault(FaultKind.LOSE_GPS, name, rng.uniform(0.5, 3.0)),
            Fault(FaultKind.DRIFT_POSITION, name, rng.uniform(10.0, 60.0), self._offset(2.5)),
        )
        self._do(rng.choice(faults))

    def _answer_alerts(self) -> None:
        """An operator does not leave a vehicle that its autopilot holds, and that nobody flies."""
        trial = self._trial
        for name, member in trial.world.fleet.items():
            held = member.vehicle.autopilot.commander.mode is FlightMode.HOLD
            if not (held and trial.phase(name) is Phase.OVERRIDDEN):
                self._held_since.pop(name, None)
            elif trial.t - self._held_since.setdefault(name, trial.t) > _OPERATOR_REACTS:
                del self._held_since[name]
                self._do(Direct(Action.RESUME, name))

    def _stop_station(self, name: str) -> None:
        rng, length = self._rng, self._length()
        whole = (FaultKind.KILL_PLANNER, FaultKind.KILL_MANAGER, FaultKind.KILL_BRIDGE)
        for kind in whole if rng.random() < 0.25 else [rng.choice(_STATION)]:
            self._do(Fault(kind, "", length))

    def _hand_to_pilot(self, name: str) -> None:
        """The pilot hovers or flies off in any direction, and then hands the vehicle back."""
        if self._trial.phase(name) is Phase.FLYING:
            flies_for, sticks = self._rng.uniform(2.0, 15.0), self._offset(self._rng.choice([0, 5]))
            self._do(Fault(FaultKind.PILOT_TAKES_OVER, name, flies_for, sticks))
            self._then(flies_for + self._length(60.0), Direct(Action.RESUME, name))
            self._excuse(name, flies_for + 60.0)

    def _start_returns(self, name: str) -> None:
        """Of one vehicle or of all, whatever lies in the way, and at times among held vehicles."""
        rng = self._rng
        if rng.random() < 0.25:
            self._hold("", 90.0)
        for each in list(self._trial.world.fleet) if rng.random() < 0.2 else [name]:
            self._then(rng.choice([0.0, 0.0, 5.0]), Fault(FaultKind.FAILSAFE_RETURN, each))
            self._excuse(each, 240.0)
            self._then(240.0, Direct(Action.RELAUNCH, each))

    def _give_order(self, name: str) -> None:
        if self._rng.random() < 0.4:
            self._do(Direct(Action.RECALL, name))
            self._then(200.0, Direct(Action.RELAUNCH, name))
        else:
            self._hold(self._rng.choice([name, ""]), self._length())

    def _hold(self, name: str, seconds: float) -> None:
        self._do(Direct(Action.HOLD, name))
        self._excuse(name, seconds)
        self._then(seconds, Direct(Action.RESUME, name))

    def _change_map(self, name: str) -> None:
        rng = self._rng
        centre, radius = near(rng, self._trial.position(name)[:2], 40.0), rng.uniform(5.0, 30.0)
        self._add_area(rng.choice([*Role, Role.KEEP_OUT]), shapely.Point(centre).buffer(radius, 8))

    def _bar_way_home(self, name: str) -> None:
        """A long keep-out across the middle of the straight way to its pad."""
        here = complex(*self._trial.position(name)[:2])
        pad = complex(*self._trial.world.fleet[name].vehicle.spec.home)
        across = cmath.rect(self._rng.uniform(20.0, 150.0), cmath.phase(pad - here) + math.pi / 2)
        ends = [(end.real, end.imag) for end in ((here + pad) / 2 + across * k for k in (-1, 1))]
        self._add_area(Role.KEEP_OUT, shapely.LineString(ends).buffer(6.0, cap_style="flat"))

    def _add_area(self, role: Role, polygon: shapely.Polygon) -> None:
        label = f"area-{self._trial.t:.1f}"
        area = Area(label, polygon, 240.0 if role is Role.ZONE else math.inf)
        self._do(SetArea(role, area, self._rng.choice([40.0, 60.0])))
        self._then(self._rng.uniform(100.0, 400.0), RemoveArea(role, label))

    def _change_weather(self, name: str) -> None:
        """Once in a flight the wind shifts, unforecast, to any speed up to the strongest."""
        if self._weather_changed:
            return
        self._weather_changed, wind = True, self._trial.mission.wind
        change = complex(*self._offset(STRONGEST_WIND)) - complex(wind.east, wind.north)
        steps = math.ceil(abs(change) / _WIND_STEP)
        for k in range(steps):
            by = change.real / steps, change.imag / steps
            self._then(k * _WIND_STEP_TIME, Fault(FaultKind.GUST, "", FOR_GOOD, by))

    def _add_vehicle(self, name: str) -> None:
        trial = self._trial
        fleet = [member.vehicle.spec for member in trial.world.fleet.values()]
        if spec := extra_vehicle(self._rng, trial.site, fleet, trial.mission.spare_pads):
            self._do(AddVehicle(spec))

    def _offset(self, within: float) -> Point:
        return near(self._rng, (0.0, 0.0), within)

    def _do(self, what: Fault | AnyRequest) -> None:
        trial = self._trial
        self.log.append((trial.t, what))
        if isinstance(what, Fault):
            trial.world.inject(what)
            if not (what.kind is FaultKind.GUST and what.duration == FOR_GOOD):  # the weather
                self.done[what.kind.value] += 1
                self.done["for good"] += what.duration == FOR_GOOD
                self._excuse(what.vehicle, what.duration)
            return
        self.done["request"] += 1
        trial.request(what)
        name = what.vehicle if isinstance(what, Direct) and what.action is Action.RESUME else ""
        if name and trial.in_pilots_hands(name):
            self._excuse(name, 5.0)
            self._refusals[name] += 1
            if self._refusals[name] < _TRIES_TO_HAND_BACK:
                return self._then(5.0, what)  # as an operator would, until it is taken back
            self._do(Fault(FaultKind.FAILSAFE_RETURN, name))  # the pilot's Return switch
            self._excuse(name, 240.0)
        self._refusals.pop(name, None)

    def _then(self, seconds: float, what: Fault | AnyRequest) -> None:
        heapq.heappush(self._later, (self._trial.t + seconds, next(self._order), what))

    def _excuse(self, name: str, seconds: float) -> None:
        self.excused[name] = max(self.excused.get(name, 0.0), self._trial.t + seconds)
