"""`big_enough` is a promise: the fleet that it is said of keeps every lifetime when flown."""

from dataclasses import replace

import shapely
from support.patrols import mission, yard

from benchmarks.followers import follow
from persistcov_ros.feasibility.assessment import assess
from persistcov_ros.files.check_report import as_json_data, as_lines

PLOTS = shapely.box(0, 0, 60, 60), shapely.box(900, 0, 960, 60)


def worst_when_flown(mission, warmup, seconds):
    return follow(mission, seconds, warmup).score.figures(True)["worst_criticality"]


def test_the_way_between_far_fields_counts_though_their_area_is_small():
    one, two = (mission([(plot, 200.0) for plot in PLOTS], count) for count in (1, 2))
    assert (assess(one).big_enough, assess(one).vehicles_needed) == (False, 2)
    assert assess(two).big_enough
    assert worst_when_flown(two, 250, 600) < 1 < worst_when_flown(one, 250, 600)


def test_each_zones_longest_gap_is_given():
    (zone,) = as_json_data(yard(), assess(yard()), [])["zones"]
    assert zone["longest_gap_s"] < zone["lifetime_s"] == zone["can_keep_s"] == 200


def test_a_fleet_that_is_too_small_is_told_a_lifetime_that_it_does_keep():
    hasty = yard(1, 90.0)
    found = assess(hasty)
    (zone,) = as_json_data(hasty, found, [])["zones"]
    assert not found.big_enough and found.vehicles_needed == 2
    assert "but this fleet could keep" in "\n".join(as_lines(hasty, found))
    assert worst_when_flown(yard(1, float(zone["can_keep_s"])), 200, 600) < 1


def test_no_fleet_is_big_enough_for_a_cell_that_cannot_be_seen():
    shut = yard()
    barn = replace(shut.site.keep_out[0], polygon=shapely.box(40, 20, 140, 100).exterior.buffer(2))
    shut = replace(shut, site=replace(shut.site, keep_out=(barn,)))
    found = assess(shut)
    assert not found.big_enough and found.fleet_size.is_enough
    assert "No fleet can keep the unreachable cells" in "\n".join(as_lines(shut, found))


def test_no_promise_is_made_of_a_patrol_that_often_has_no_room_to_spare():
    found = assess(yard())
    size, patrol = found.fleet_size, found.fleet_size.promise.patrol
    cramped = replace(patrol, circuits=tuple(replace(c, breaches=40) for c in patrol.circuits))
    size = replace(size, promise=replace(size.promise, patrol=cramped))
    doubted = replace(found, fleet_size=size)
    assert found.big_enough and not doubted.big_enough
    assert "No promise can be made" in "\n".join(as_lines(yard(), doubted))
