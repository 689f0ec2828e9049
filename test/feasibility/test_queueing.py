from dataclasses import replace

import pytest
import shapely

from benchmarks.campaign.scenario import arena
from persistcov_ros.feasibility.queueing import wait_for_those_ahead
from persistcov_ros.model.homing.column import descent_time


@pytest.mark.parametrize(
    ("width", "spacing", "aloft", "descents"),
    [(200, 30, 2, 0), (200, 16, 2, 1), (200, 14, 2, 2), (18, 30, 2, 2), (18, 30, 1, 1)],
)
def test_it_counts_the_descents_that_cannot_be_flown_round(width, spacing, aloft, descents):
    mission = arena(3)
    fleet = [replace(s, home=(spacing * (k - 1), 0.0)) for k, s in enumerate(mission.vehicles)]
    site = replace(
        mission.site, boundary=shapely.box(-200, -width / 2, 200, width / 2), keep_out=()
    )
    wait = wait_for_those_ahead(replace(mission, site=site, vehicles=tuple(fleet)), fleet[1], aloft)
    assert wait == pytest.approx(15 + 5 * aloft + descents * descent_time(mission.altitude))
