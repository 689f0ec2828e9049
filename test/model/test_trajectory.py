import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline

from persistcov_ros.model.safety import braking_distance
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.model.vehicle import Limits

KNOTS = np.array([[10, 0, 0, 0, 0], [12, 4, 0, 4, 0], [13, 8, 1, 4, 2], [16, 14, 10, 0, 4]], float)
CURVE = Trajectory(KNOTS)
LIMITS = Limits(6.0, 2.0, 0.8)
INSTANTS = st.floats(10.0, 15.99)


@given(INSTANTS)
def test_it_is_the_cubic_hermite_spline_of_its_knots(t):
    spline = CubicHermiteSpline(KNOTS[:, 0], KNOTS[:, 1:3], KNOTS[:, 3:])
    assert CURVE.at(t) == pytest.approx([*spline(t), *spline(t, 1), *spline(t, 2)], abs=1e-9)


def test_it_stays_at_its_ends():
    assert CURVE.at(-1e9)[:2] == (0, 0) and CURVE.at(1e9)[:2] == (14, 10)


@given(INSTANTS, st.floats(0.0, 6.0))
def test_clipping_the_past_changes_nothing_that_follows(since, later):
    assert CURVE.since(since).at(since + later) == CURVE.at(since + later)


@given(INSTANTS, st.floats(0.0, 1.0))
def test_a_stop_keeps_the_past_and_brakes_straight_on_to_a_rest(t, share):
    stopping, before = CURVE.stopping_at(t, LIMITS), 10.0 + share * (t - 10.0)
    assert stopping.at(before)[:4] == pytest.approx(CURVE.at(before)[:4], abs=0.005)
    x, y, vx, vy, _, _ = CURVE.at(t)
    speed = math.hypot(vx, vy)
    on = braking_distance(speed, LIMITS) / max(speed, 1e-9)
    assert stopping.at(1e9) == pytest.approx((x + on * vx, y + on * vy, 0, 0, 0, 0), abs=1e-5)
    assert math.hypot(*stopping.at((t + stopping.end) / 2)[4:]) <= LIMITS.max_accel
