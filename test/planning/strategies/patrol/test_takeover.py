"""The search that shares a patrol's loops out among fewer vehicles."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.motions import LIMITS
from support.patrols import finished, mission

from benchmarks.followers import follow
from persistcov_ros.planning.strategies.patrol.dispatcher import Dispatcher
from persistcov_ros.planning.strategies.patrol.takeover.annealing import Annealing
from persistcov_ros.planning.strategies.patrol.takeover.evaluation import (
    Demand,
    Network,
    transit_time,
)
from persistcov_ros.planning.strategies.patrol.timetable import Timetable

KNOTS = 60


def two_loops(ages, stays=np.inf):
    """One vehicle at the start of the first of two rings, with a cell under each knot."""
    knots, turn = np.arange(2 * KNOTS), np.exp(2j * np.pi * np.arange(2 * KNOTS) / KNOTS)
    loops = np.column_stack([knots // KNOTS * KNOTS, np.full(2 * KNOTS, KNOTS)])
    network = Network(
        50 * turn + 120 * (knots // KNOTS),
        1j * turn,
        loops[:, 0] + (knots + 1) % KNOTS,
        np.zeros(2 * KNOTS, np.int64),
        np.zeros((1, 1, 1)),
        np.ones((1, 2 * KNOTS)),
        np.array([5.0]),
        np.array([2.5]),
    )
    first, deadlines = np.arange(2 * KNOTS + 1)[None], np.full(2 * KNOTS, 200.0)
    demand = Demand(first, knots, -ages, deadlines, np.zeros(1), np.full(1, stays), 160.0)
    return network, Annealing(network, demand, loops, [3], 0)


def longest_wait(network, route, ages):
    seen, longest, t = -ages, 0.0, 0.0
    for k, (knot, count) in enumerate(route):
        for step in range(count + 1 if k + 1 < len(route) else 200):
            if step:
                t, knot = t + 1.0, network.following[knot]
            if t <= 160:
                longest, seen[knot] = max(longest, t - seen[knot]), t
        if k + 1 < len(route):
            t += transit_time(network, 0, knot, route[k + 1][0])
    return max(longest, 160 - seen.min())


@pytest.mark.parametrize("stale", [slice(KNOTS, None), slice(100, 101)], ids=["a loop", "one cell"])
def test_a_vehicle_leaves_its_loop_in_time_for_ground_that_nobody_else_flies(stale):
    ages = np.zeros(2 * KNOTS)
    ages[stale] = 90.0
    network, search = two_loops(ages)
    assert longest_wait(network, [(0, 3)], ages) > 200
    (route,) = finished(search.run([[(0, 3)]], 100.0, afresh=False))
    assert longest_wait(network, route, ages) < 195


def test_nothing_is_counted_on_from_a_vehicle_once_it_has_turned_for_home():
    ages = np.where(np.arange(2 * KNOTS) < KNOTS, 100.0, 0.0)
    assert two_loops(ages)[1].worst([[(0, 3)]]) < 0.9
    assert two_loops(ages, stays=30.0)[1].worst([[(0, 3)]]) == pytest.approx(260 / 200)


@pytest.mark.parametrize(("degrees_a_second", "takes_over"), [(45, True), (6, False)])
def test_a_whole_fleet_that_must_stop_to_turn_stays_in_its_slots(
    monkeypatch, degrees_a_second, takes_over
):
    began, review = [], Timetable.review

    def very_late(timetable, vehicles, now):
        review(timetable, vehicles, now)
        timetable.late_tiles = 100.0

    monkeypatch.setattr(Timetable, "review", very_late)
    monkeypatch.setattr(Dispatcher, "_recover", lambda *given: began.append(given) or iter(()))
    limits = replace(LIMITS, max_turn_rate=np.radians(degrees_a_second))
    follow(mission([(shapely.box(0, 0, 90, 60), 400.0)], limits=limits), 12.0)
    assert bool(began) == takes_over


@pytest.mark.parametrize("emptied", [True, False])
def test_a_little_late_ground_is_taken_over_only_after_a_slot_was_empty(monkeypatch, emptied):
    """The slot is filled again within the same second, as by a relief that came too late."""
    began, review = [], Timetable.review

    def a_little_late(timetable, vehicles, now):
        review(timetable, vehicles, now)
        timetable.late_tiles = 2.0 * (now > 5)

    def vacate(timetable, _):
        if emptied and timetable.slots[0].joined:
            timetable.slots[0].vehicle = ""

    monkeypatch.setattr(Timetable, "review", a_little_late)
    monkeypatch.setattr(Timetable, "vacate", vacate)
    monkeypatch.setattr(Dispatcher, "_recover", lambda *given: began.append(given) or iter(()))
    follow(mission([(shapely.box(0, 0, 90, 60), 400.0)]), 12.0)
    assert bool(began) == emptied
