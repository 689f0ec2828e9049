"""The patrol's goal planner on its own."""

import numpy as np
import pytest
from support.patrols import FIELD, mission

from benchmarks.followers import follow
from persistcov_ros.kernels.envelope import states_at
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.planning.maps.planning_map import PlanningMap
from persistcov_ros.planning.strategies.patrol import strategy
from persistcov_ros.planning.strategies.patrol.tracking import track, track_alone
from persistcov_ros.planning.terrain.slopes import FLAT


def test_it_keeps_out_of_a_course_that_crosses_its_stretch(monkeypatch):
    cycles = []
    monkeypatch.setattr(strategy, "track", lambda *given: cycles.append(given) or track(*given))
    follow(mission([(FIELD, 200.0)]), 30.0)
    task, points, step, _ = cycles[-1]
    alone = track(task, points, step).motion
    x, y, vx, vy, _, _ = alone.at(meets := alone.end - 0.5)
    across = [[meets + t, x - vy * t, y + vx * t, -vy, vx] for t in (-20.0, 20.0)]
    other = Trajectory(np.array(across))

    def least_gap(motion):
        times = np.linspace(motion.knots[0, 0], motion.end, 40)
        return np.hypot(*(states_at(motion, times) - states_at(other, times))[:, :2].T).min()

    assert least_gap(alone) < 2 and least_gap(track(task, points, step, [other]).motion) > 12


@pytest.mark.parametrize("jitter", [0.01, -0.01, 0.01j, -0.01j])
def test_a_vehicle_that_has_overshot_a_stop_sets_off_again(jitter):
    site = mission([(FIELD, 200.0)])
    (spec,), stop = site.vehicles, 60 + 60j
    points = stop + np.concatenate([[-2 * jitter, -jitter], 0.4 * np.arange(14.0) ** 2])
    state, routes = (0.0, stop - 3 - 2j, 0j), PlanningMap(site.site).routes(spec)
    motion = track_alone(spec, routes, FLAT, state, points, 1.0, 5.0)
    assert motion.last_point[0] > stop.real + 2
