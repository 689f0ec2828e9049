"""A circuit that a vehicle cannot fly as it is drawn is found out, and made one that it can."""

import numpy as np
import pytest
import shapely
from support.patrols import finished, mission

from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.circuit import Circuit
from persistcov_ros.planning.strategies.patrol.design.completion import completed, lengthened
from persistcov_ros.planning.strategies.patrol.design.ground import Ground
from persistcov_ros.planning.strategies.patrol.design.meetings import (
    HEAD_ON,
    IN_FILE,
    meeting_waits,
)
from persistcov_ros.planning.strategies.patrol.design.partition import reachable_ground
from persistcov_ros.planning.strategies.patrol.design.rehearsal import rehearse

MIDDLE, RADIUS = 90 + 60j, 40.0
RING = MIDDLE + RADIUS * np.exp(2j * np.pi * np.arange(44) / 44)
BAND = shapely.Point(90, 60).buffer(RADIUS).exterior.buffer(10)
POST = shapely.box(86, 56, 92, 62)  # out of sight from the ring
# The ring clears it, but a coast from the ring does not.
WALL = shapely.box(133.5, 20, 140, 100)


def ring_over(zones, walls=()):
    site = mission([(zone, 300.0) for zone in zones], 2, walls)
    cells, (task,) = reachable_ground(PlanningMap(site.site), site.vehicles)
    ground = Ground(cells, np.full(len(cells.at), np.inf), task.roadmap, site.separation)
    return ground, Circuit(RING[None], 1.0, site.vehicles[0], 2)


def test_in_the_open_a_rehearsal_is_the_circuit_itself():
    ground, circuit = ring_over([BAND])
    rehearsal = rehearse(circuit, ground.roadmap)
    assert not rehearsal.strays and rehearsal.circuit.slowing == 1
    assert finished(completed(ground, circuit)).circuit.period == circuit.period


def test_a_circuit_with_no_room_to_coast_gives_way_to_the_track_that_is_flown():
    ground, circuit = ring_over([BAND], [WALL])
    assert rehearse(circuit, ground.roadmap).strays
    done = finished(completed(ground, circuit))
    assert done.unseen == 0 and done.circuit.points.size % 2 == 0
    assert rehearse(done.circuit, ground.roadmap).circuit.lost == 0


def test_cells_that_it_never_sees_get_a_trip():
    ground, circuit = ring_over([BAND, POST])
    done = finished(completed(ground, circuit))
    (lap,) = rehearse(done.circuit, ground.roadmap).laps
    assert np.abs(ground.cells.at[:, None] - lap.points).min(axis=1).max() < 15.0 + 1.5


def test_a_lengthened_loop_keeps_its_curve_and_is_nowhere_faster():
    longer = lengthened(RING, 47)
    assert len(longer) == 47 and np.abs(np.abs(longer - MIDDLE) - RADIUS).max() < 0.25
    assert np.abs(np.roll(longer, 1) - longer).max() <= abs(RING[1] - RING[0]) + 1e-9


@pytest.mark.parametrize(
    ("beside", "is_lane", "wait"),
    [
        (RING + 2 * RADIUS + 5, True, HEAD_ON),
        (RING[::-1] + 2 * RADIUS + 12, True, IN_FILE),
        (RING + 2 * RADIUS + 5, False, 0.0),
        (RING + 2 * RADIUS + 20, True, 0.0),
    ],
    ids=["head-on", "the same way", "in the open", "well apart"],
)
def test_circuits_that_share_a_lane_each_count_a_wait(beside, is_lane, wait):
    spec = mission([(BAND, 300.0)]).vehicles[0]
    circuits = [Circuit(loop[None], 1.0, spec, 1) for loop in (RING, beside, RING + 500)]
    waits = meeting_waits(circuits, lambda at: np.full(len(at), is_lane), 14.0)
    assert waits.tolist() == [wait, wait, 0.0]
