"""Who waits for whom, who cuts across, and who fetches."""

from dataclasses import replace

import numpy as np
import pytest
from support.patrols import FIELD, first_patrol, mission

from persistcov_ros.planning.maps.forecast import Forecast
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol.design.roadmap import Roadmap
from persistcov_ros.planning.strategies.patrol.joining import Arrival
from persistcov_ros.planning.strategies.patrol.outlook import Outlook
from persistcov_ros.planning.strategies.patrol.slot import Slot
from persistcov_ros.planning.strategies.patrol.timetable import Timetable

SITE = mission([(FIELD, 200.0)])


class Convoy:
    """Three vehicles in step round one loop, at time 0."""

    def __init__(self):
        patrol, planning_map = first_patrol(SITE), PlanningMap(SITE.site)
        (single,), self.spec = patrol.circuits, SITE.vehicles[0]
        points = single.points[:, : single.points.shape[1] // 3 * 3]
        self.circuit = replace(single, points=points, vehicles=3)
        self.forecast = Forecast(planning_map.grid.layout)
        self.forecast.epoch = 0.0
        outlook = Outlook(replace(patrol, circuits=(self.circuit,)), self.forecast)
        sum(outlook.prepare())
        self.slots = [
            Slot(self.circuit, k, k * self.circuit.headway, 0.0, name, joined=True)
            for k, name in enumerate("abc")
        ]
        self.timetable = Timetable(outlook, list(self.slots))
        territory = planning_map.territory(self.spec, self.spec.home)
        self.roadmap = Roadmap(planning_map.routes(self.spec), territory)

    def vehicle(self, name, at, stays=np.inf):
        return Arrival(replace(self.spec, name=name), 0.0, at, 0j, self.roadmap, stays)

    def vehicles(self, stays=np.inf):
        return [self.vehicle(slot.vehicle, slot.ahead(1)[0], stays) for slot in self.slots]

    def delay(self, slot, share):
        slot.index -= round(share * self.circuit.headway)

    def age(self, place, seconds):
        cell = self.forecast.cells.layout.cell_at((place.real, place.imag))
        for times in (self.forecast.cells.seen, self.forecast.cells.due):
            times.reshape(-1)[cell] = -seconds


def test_the_others_wait_for_one_that_is_a_little_late_and_keep_out_of_its_way():
    convoy = Convoy()
    late, other, _ = convoy.slots
    convoy.delay(late, 0.3)
    convoy.timetable.review(convoy.vehicles(), 0.0)
    assert late.joined and convoy.timetable.pace(other) < convoy.timetable.pace(late) == 1
    assert convoy.timetable.later_than(other) == [late]
    assert convoy.timetable.later_than(late) == []


def test_one_that_the_next_has_caught_up_cuts_across_and_nobody_waits():
    convoy = Convoy()
    late, other, _ = convoy.slots
    convoy.delay(late, 0.8)
    at = late.ahead(1)[0]
    convoy.timetable.review(convoy.vehicles(), 0.0)
    assert late.lag == pytest.approx(other.lag) and convoy.timetable.pace(other) == 1
    assert abs(late.ahead(1)[0] - at) < convoy.spec.limits.max_speed * late.time + 15


def test_a_relief_gets_in_ahead_so_that_no_gap_grows():
    convoy = Convoy()
    convoy.timetable.fill([*convoy.vehicles(stays=200.0), convoy.vehicle("fresh", 10 - 15j)], 0.0)
    relief = convoy.timetable.slot_of("fresh")
    leaving = convoy.slots[relief.number]
    assert leaving.ends_at == relief.index and relief.lag < leaving.lag - 5
    assert all(convoy.timetable.pace(slot) == 1 for slot in convoy.slots)


@pytest.mark.parametrize(("stays", "goes"), [(100.0, True), (5.0, False)])
def test_a_spare_vehicle_fetches_a_late_cell_if_its_battery_allows(stays, goes):
    convoy = Convoy()
    cell = convoy.circuit.points[0, convoy.circuit.headway - 8]
    convoy.age(cell, 195.0)
    home = complex(*convoy.spec.home)
    convoy.timetable.review([*convoy.vehicles(), convoy.vehicle("spare", home, stays)], 0.0)
    sent = convoy.timetable.fetcher.cell_for("spare")
    assert abs(sent - cell) < 3 if goes else sent is None
    convoy.age(cell, 0.0)
    convoy.timetable.review([*convoy.vehicles(), convoy.vehicle("spare", home, stays)], 0.0)
    assert convoy.timetable.fetcher.cell_for("spare") is None
