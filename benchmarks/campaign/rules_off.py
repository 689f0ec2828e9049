"""Shows that the checks can fail: `python -m benchmarks.campaign.rules_off`.

Each safety rule is switched off in turn by patching the product from here. It has no such switch.
"""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import count, islice
from typing import Any, NamedTuple
from unittest.mock import patch

Patch = AbstractContextManager[Any]
_COMMITMENT = "persistcov_ros.planning.deconfliction.commitment.Commitment"
_RETURN_PROFILE = "persistcov_ros.model.homing.autopilot_return.ReturnProfile"
_FLIGHTS = 12


def _stop_not_reserved() -> Patch:
    from persistcov_ros.planning.deconfliction.commitment import Commitment

    update_state = Commitment.update_state

    def forgetful(self: Commitment, state: Any, now: float) -> None:
        update_state(self, state, now)
        if self.plan and self.can_take_offer and self.plan.parent and now > self.plan.stop_at:
            self._reservations.hold(self.name, [])

    return patch.object(Commitment, "update_state", forgetful)


def _late_plans_taken() -> Patch:
    from persistcov_ros.bridge.bridge import Bridge
    from persistcov_ros.model.messages import Plan

    receive = Bridge.receive

    def credulous(self: Bridge, message: object, now: float) -> None:
        if isinstance(message, Plan) and message.parent:
            message = replace(message, expires=now + 1.0)
        with patch("persistcov_ros.bridge.life_cycle.continues", lambda *_: True):
            receive(self, message, now)

    return patch.object(Bridge, "receive", credulous)


def _offer_not_reserved() -> Patch:
    from persistcov_ros.planning.deconfliction.commitment import Commitment

    reserve = Commitment._reserve

    def only_the_flown(self: Commitment) -> None:
        offer, self._offer = self._offer, None
        reserve(self)
        self._offer = offer

    return patch.object(Commitment, "_reserve", only_the_flown)


def _no_tolerance() -> Patch:
    return patch(
        "persistcov_ros.planning.deconfliction.reservations.radius_of", lambda _, gap: gap / 2
    )


def _regions_ignored() -> Patch:
    return patch(f"{_COMMITMENT}._update_region", lambda *_: False)


def _no_coast(speed: float) -> float:
    return 0.0


def _no_room_to_coast() -> Patch:
    """The kernels take the function when they are imported, so this needs a fresh process."""
    assert "persistcov_ros.kernels.envelope" not in sys.modules
    return patch("persistcov_ros.model.safety.coast_distance", _no_coast)


def _column_not_checked() -> Patch:
    from persistcov_ros.planning.deconfliction.reservations import Reservations

    admits = Reservations.admits

    def any_rest(self: Reservations, spec: Any, trajectory: Any, *rest: Any) -> bool:
        return len(trajectory.knots) == 1 or admits(self, spec, trajectory, *rest)

    return patch.object(Reservations, "admits", any_rest)


@contextmanager
def _way_home_not_budgeted() -> Iterator[None]:
    with (
        patch("persistcov_ros.bridge.homing.budget.time_home", lambda *_: 0.0),
        patch("persistcov_ros.bridge.homing.budget.cruise_time", lambda *_: 0.0),
        patch(f"{_RETURN_PROFILE}.lost_link_seconds", lambda *_: 0.0),
        patch("persistcov_ros.system_manager.home_budget.time_home", lambda *_: 0.0),
    ):
        yield


def _bridge_waits_for_plans() -> Patch:
    return patch("persistcov_ros.bridge.homing.decision.HomeDecision._plans_fail", lambda *_: False)


def _no_right_of_way() -> Patch:
    controller = "persistcov_ros.planning.deconfliction.right_of_way.controller"
    return patch(f"{controller}.RightOfWay.update", lambda *_: None)


def _regions_last_for_ever() -> Patch:
    from persistcov_ros.bridge.bridge import Bridge
    from persistcov_ros.model.messages import Phase

    state_of = Bridge._state
    regions: dict[Bridge, Any] = {}

    def never_shrinking(self: Bridge, now: float) -> Any:
        state = state_of(self, now)
        if state.phase is not Phase.LOST:
            return state
        regions[self] = tuple(dict.fromkeys(regions.get(self, ()) + state.region))
        return replace(state, region=regions[self], leaves_by=math.inf, down_by=math.inf)

    return patch.object(Bridge, "_state", never_shrinking)


def _last_position_counts_as_seen() -> Patch:
    from persistcov_ros.system_manager.manager import SystemManager

    track = SystemManager._track

    def trusting(self: SystemManager, state: Any, now: float) -> None:
        track(self, state, now)
        radius = self._fleet.vehicles[state.name].spec.sensor_radius
        self._map.ages.look(*state.position[:2], radius, now)

    return patch.object(SystemManager, "_track", trusting)


class Rule(NamedTuple):
    """A safety rule, how to switch it off, and the fault missions that then show its absence."""

    text: str
    switch_off: Callable[[], Patch]
    missions: tuple[str, ...] = ()  # none: random flights in the arena
    bars_a_pad: str = ""  # or else how a vehicle comes to stop over another's pad: hold, lose_link


RULES = {
    0: Rule("none", nullcontext),
    1: Rule("a plan's stop and rest stay reserved", _stop_not_reserved),
    2: Rule("a plan is taken only in time, and only if it continues the last", _late_plans_taken),
    3: Rule("a plan and its offered successor are both reserved", _offer_not_reserved),
    4: Rule("conflicts allow for the tracking tolerance", _no_tolerance),
    5: Rule("a vehicle off its plan is a reserved region", _regions_ignored),
    6: Rule("plans leave room to coast", _no_room_to_coast),
    7: Rule("a climb waits for its column", _column_not_checked),
    8: Rule("the battery covers the way home", _way_home_not_budgeted, ("headwind",)),
    9: Rule("the way home needs no planner", _bridge_waits_for_plans, ("lands-in-keep-out",)),
    10: Rule("going home has right of way", _no_right_of_way, bars_a_pad="hold"),
    11: Rule(
        "a region ends when its vehicle is gone", _regions_last_for_ever, bars_a_pad="lose_link"
    ),
    12: Rule(
        "only known ground counts as seen", _last_position_counts_as_seen, ("credit-link-down",)
    ),
}


def first_violation(number: int, flights: int = _FLIGHTS, first_seed: int = 0) -> str:
    """The first thing that goes wrong with this rule off, or nothing. `first_seed` is that of the
    flights in the arena."""
    rule = RULES[number]
    with rule.switch_off():
        trials = _fault_missions(rule.missions) if rule.missions else _arena_flights(first_seed)
        if rule.bars_a_pad:
            trials = (
                (f"flight {seed + 1}", recall_to_a_barred_pad(rule.bars_a_pad, seed))
                for seed in count()
            )
        for what, found in islice(trials, flights):
            if found:
                return f"{what}: {found[0]}"
    return ""


def _fault_missions(names: tuple[str, ...]) -> Iterator[tuple[str, list[str]]]:
    from benchmarks.campaign.faults import failures

    for seed in count():
        for name in names:
            yield f"{name}, seed {seed}", failures(name, "paper", seed)


def recall_to_a_barred_pad(how: str, seed: int) -> list[str]:
    """One vehicle is held, or loses its link for good, over the pad of the other."""
    from benchmarks.campaign.scenario import arena
    from benchmarks.campaign.trial import Trial
    from persistcov_ros.model.requests import Action, Direct
    from persistcov_ros.model.script import Fault, FaultKind

    trial = Trial(arena(2), seed).run(30)
    pad, other = trial.mission.vehicles[1].home, trial.world.fleet["uav1"]

    def would_stop_over_the_pad() -> bool:
        assert other.state
        (x, y, _), (vx, vy, _) = other.state.position, other.state.velocity
        return math.dist((x + 2 * vx, y + 2 * vy), pad) < 6.0

    trial.until(would_stop_over_the_pad, 900)
    if how == "hold":
        trial.request(Direct(Action.HOLD, "uav1"))
    else:
        trial.world.inject(Fault(FaultKind.LOSE_LINK, "uav1", math.inf))
    trial.run(5).request(Direct(Action.RECALL, "uav2"))
    landed = trial.run(300).phase("uav2").grounded
    return [] if landed else ["uav2 is still aloft 5 minutes after its recall"]


def _arena_flights(first_seed: int) -> Iterator[tuple[str, list[str]]]:
    """Over a bad network and with faults, by turns."""
    from benchmarks.campaign.flight import fly
    from benchmarks.campaign.oracle import fly_over_bad_network
    from benchmarks.campaign.scenario import Scenario, arena
    from persistcov_ros.sim.bus import Network

    for seed in count(first_seed):
        if seed % 2:
            found = [f for f in fly(Scenario(arena()), seed, 300).failures if "stuck" not in f]
        else:
            found = fly_over_bad_network(arena(), Network(0.3, 1.5, 0.2), seed, 200).violations
        yield f"flight {seed + 1}", found


def main() -> int:
    print("| rule switched off | first violation |\n| --- | --- |")
    as_expected = True
    for rule, (name, *_) in RULES.items():
        with tempfile.TemporaryDirectory() as cache:  # kernels built without a rule stay apart
            env = os.environ | ({"NUMBA_CACHE_DIR": cache} if rule == 6 else {})
            command = [sys.executable, "-m", "benchmarks.campaign.rules_off", str(rule)]
            done = subprocess.run(command, env=env, stdout=subprocess.PIPE, text=True, check=True)
        found = done.stdout.strip()
        print(f"| {f'{rule}: ' * bool(rule)}{name} | {found or f'none in {_FLIGHTS} flights'} |")
        as_expected &= bool(found) == bool(rule)
    return not as_expected


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(first_violation(int(sys.argv[1])))
    else:
        sys.exit(main())
