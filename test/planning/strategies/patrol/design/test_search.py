"""What a patrol says of itself is true of its curves, whatever the site."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree
from support.patrols import BARN, FIELD, finished, first_patrol, mission, steps, yard

from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.designer import Designer
from persistcov_ros.planning.strategies.patrol.design.passes import seen_by
from persistcov_ros.planning.strategies.patrol.design.patrol import Patrol
from persistcov_ros.planning.strategies.patrol.design.search import kinds_of, search
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.slot import Slot

FINE = 8  # samples from one knot to the next


def curve(loop):
    """The quadratic B-spline of these control points."""
    u = np.arange(FINE)[:, None] / FINE
    weights = (1 - u) ** 2 / 2, 0.5 + u - u * u, u * u / 2
    return sum(w * np.roll(loop, 1 - k) for k, w in enumerate(weights)).T.ravel()


def plain_gaps(patrol, in_hand=0.0):
    """Each cell's longest wait, from footprints laid all along each circuit."""
    at, half = patrol.cells.at, patrol.cells.layout.size / 2
    longest = np.full(len(at), np.inf)
    for circuit in patrol.circuits:
        places = np.concatenate([curve(loop) for loop in circuit.points])
        times = np.arange(len(places)) % (FINE * circuit.headway) * circuit.step / FINE
        tree, radius = (
            cKDTree(np.column_stack([places.real, places.imag])),
            circuit.spec.sensor_radius - in_hand,
        )
        near = tree.query_ball_point(np.column_stack([at.real, at.imag]), radius + 2 * half)
        for cell, samples in enumerate(near):
            offset = places[samples] - at[cell]
            dx, dy = (np.maximum(np.abs(d) - half, 0) for d in (offset.real, offset.imag))
            if len(seen := np.sort(times[samples][np.hypot(dx, dy) <= radius])):
                gap = np.diff(seen, append=seen[0] + circuit.period).max()
                longest[cell] = min(longest[cell], gap)
    return longest


GATE = shapely.box(140, 80, 175, 115)
SITES = {
    "shared": yard(),
    "urgent corner": mission([(FIELD, 400.0), (GATE, 130.0)], 1, [BARN]),
    "far fields": mission(
        [(shapely.box(0, 0, 80, 80), 150.0), (shapely.box(700, 0, 780, 80), 150.0)], 2
    ),
    "fence": mission([(FIELD.exterior.buffer(3), 130.0)]),
    "one cell": mission([(shapely.box(60, 60, 63, 63), 30.0)], 3),
    "two posts": mission([(shapely.box(x, 60, x + 3, 63), 90.0) for x in (0, 150)]),
}


@pytest.mark.parametrize("name", SITES)
def test_it_keeps_every_lifetime_and_no_gap_is_longer_than_it_says(name):
    site, patrol = SITES[name].site, first_patrol(SITES[name])
    assert len(patrol.cells.at) == PlanningMap(site).grid.priority.sum()
    assert patrol.is_kept
    real = plain_gaps(patrol, in_hand=0.45)  # more than the position estimate wanders by
    assert (real <= patrol.longest_gap + 1.0).all()
    assert (real < patrol.cells.lifetime).all()


@pytest.mark.parametrize("name", SITES)
def test_its_curves_are_within_the_limits_and_clear_of_walls(name):
    site, spec = SITES[name].site, SITES[name].vehicles[0]
    for circuit in first_patrol(SITES[name]).circuits:
        velocity = (np.roll(circuit.points, -1, 1) - circuit.points) / circuit.step
        change = (np.roll(velocity, -1, 1) - velocity) / circuit.step
        assert np.abs(velocity).max() < 1.02 * spec.limits.max_speed
        assert np.abs(change).max() < 1.1 * spec.limits.max_accel
        places = np.concatenate([curve(loop) for loop in circuit.points])
        inner = site.open_air.buffer(-spec.tolerance)
        assert shapely.contains_xy(inner, places.real, places.imag).all()


def test_far_fields_each_get_a_vehicle_and_an_urgent_corner_more_visits():
    assert [circuit.vehicles for circuit in first_patrol(SITES["far fields"]).circuits] == [1, 1]
    patrol = first_patrol(SITES["urgent corner"])
    assert patrol.longest_gap[patrol.cells.lifetime == 130].max() < 0.7 * patrol.circuits[0].period


def test_a_faster_vehicle_with_a_wider_sensor_gets_a_circuit_and_more_ground():
    mixed = yard()
    strong = replace(mixed.vehicles[1], sensor_radius=24.0)
    patrol = first_patrol(replace(mixed, vehicles=(mixed.vehicles[0], strong)))
    owned = {
        c.spec.sensor_radius: len(own) for c, own in zip(patrol.circuits, patrol.owned, strict=True)
    }
    assert owned[24.0] > 1.2 * owned[15.0]


def test_a_fleet_that_is_too_small_falls_short_evenly_and_leaves_nothing_out():
    patrol = first_patrol(mission([(FIELD, 100.0), (shapely.box(0, 0, 60, 120), 50.0)]))
    used = plain_gaps(patrol) / patrol.cells.lifetime
    urgent, rest = (used[patrol.cells.lifetime == lifetime].max() for lifetime in (50, 100))
    assert not patrol.is_kept and np.isfinite(used).all()
    assert 0.7 < urgent / rest < 1.4


def test_a_street_a_little_wider_than_a_swath_is_flown_twice_and_not_in_zigzags():
    block = shapely.box(35, 35, 185, 125)
    patrol = first_patrol(mission([(block.buffer(35, join_style="mitre"), 400.0)], 1, [block]))
    twice_round = 2 * block.buffer(17.5, join_style="mitre").length / 6.0
    assert patrol.is_kept and patrol.circuits[0].period < 1.15 * twice_round


def test_a_circuit_leaves_to_a_quicker_one_the_cells_that_that_one_sees():
    site = mission([(shapely.box(0, 0, 180, 72), 400.0)])
    planning_map = PlanningMap(site.site)
    designer = Designer(planning_map, kinds_of(site.vehicles, planning_map), 10.0, True)
    (whole,), north = designer.tasks, designer.cells.at.imag
    edge, rest = (
        finished(designer.toured(whole._replace(own=np.flatnonzero(own)), 1, 0.0))
        for own in (north < 6, north > 6)
    )
    (alone,), (beside, _) = (finished(designer.descended(p)) for p in ([rest], [rest, edge]))
    assert beside.circuit.points.imag.min() > alone.circuit.points.imag.min() + 1


def test_a_fleet_that_takes_turns_keeps_time_in_hand_for_its_handovers():
    def last_patrol(**spec):
        site = mission([(shapely.box(0, 0, 120, 100), 400.0)], **spec)
        return [step for step in steps(site) if isinstance(step, Patrol)][-1]

    steady, turning = last_patrol(), last_patrol(endurance=900.0, turnaround=60.0)
    assert (steady.circuits[0].rounds, turning.circuits[0].rounds) == (2, 1)
    tight = np.full(len(steady.longest_gap), 370.0)
    assert replace(steady, longest_gap=tight).is_kept
    assert not replace(turning, longest_gap=tight).is_kept


def test_later_patrols_are_better_and_no_piece_of_the_work_is_long():
    found = list(steps(yard()))
    first, *later = (step for step in found if isinstance(step, Patrol))
    assert later and all(patrol.is_better_than(first) and patrol.is_kept for patrol in later)
    assert max(step for step in found if isinstance(step, float)) <= 60.0


def test_a_search_that_is_remembered_takes_the_same_steps_as_a_new_one():
    site = SITES["two posts"]
    planning_map = PlanningMap(site.site)
    fresh = search(planning_map, kinds_of(site.vehicles, planning_map), site.separation)
    first_patrol(site)
    for ours, theirs in islice(zip(steps(site), fresh, strict=True), 600):
        if isinstance(ours, Patrol):
            assert np.array_equal(ours.circuits[0].points, theirs.circuits[0].points)
        else:
            assert ours == theirs


def test_there_is_no_patrol_where_nothing_can_be_seen_or_a_lap_would_take_days():
    moat = shapely.box(20, 10, 160, 110).exterior.buffer(3)
    assert first_patrol(mission([(shapely.box(70, 50, 100, 70), 60.0)], 1, [moat])) is None
    vast = mission([(shapely.box(0, 0, 3000, 3000), 600.0)])
    assert first_patrol(replace(vast, site=replace(vast.site, cell_size=10.0))) is None


def test_a_cell_that_only_the_rehearsed_track_sees_is_not_taken_to_be_late():
    patrol = first_patrol(yard())
    (circuit,) = patrol.circuits
    # As if the vehicles flew a metre beside what is drawn.
    drawn = replace(circuit, points=circuit.points + 1.0)
    assert len(seen_by(drawn, patrol.cells).cells) < len(patrol.cells.at)
    forecast = Forecast(PlanningMap(yard().site).grid.layout)
    outlook = Outlook(replace(patrol, circuits=(drawn,)), forecast)
    sum(outlook.prepare())
    slots = [Slot(drawn, k, k * drawn.headway, 0.0, f"uav{k + 1}") for k in range(2)]
    forecast.epoch = 0.0
    outlook.update(0.0)
    assert (outlook.slack(slots, 0.0) > 0).all()
