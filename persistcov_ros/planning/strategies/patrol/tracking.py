"""The patrol's goal planner: flies a stretch of control points, or as near to it as is clear.

A controller steers along the stretch within the vehicle's limits. Its flight is rolled out and
checked against walls and traffic. If that fails, it is tried slower and to either side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from persistcov_ros.kernels.envelope import COLUMNS, envelope_between, states_at
from persistcov_ros.kernels.geometry import segment_gap_squared
from persistcov_ros.kernels.kernel import inner_kernel, kernel
from persistcov_ros.model.safety import ACCEL_SHARE
from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.planning.deconfliction.conflicts import (
    ENTRY,
    REACTION_STEPS,
    TIME_STEP,
    Traffic,
    conflicts_at,
)
from persistcov_ros.planning.lattice.manoeuvres import GENTLE_ACCEL
from persistcov_ros.planning.maps.airspace import Walls, first_unclear, is_clear
from persistcov_ros.planning.maps.routes import Routes
from persistcov_ros.planning.strategies.patrol.design.cells import Points
from persistcov_ros.planning.strategies.patrol.design.passes import cross, dot
from persistcov_ros.planning.strategies.strategy import Task
from persistcov_ros.planning.terrain.slopes import Slopes, speed_limit

_AT_REST = 0.05  # m between control points
_GAIN = 0.6  # of an error that is put right in one step
_WALL_SPARE = 0.15  # m beyond the tolerance, for what lies between the envelopes that are checked
_LOOK_PAST = 3.0  # s beyond the committed part that are checked against walls
_ENOUGH = 4.2  # s from now that a plan must reach for its next cycle not to follow at once
_CAN_WAIT = 1.3  # s to the branch; until then a neighbour's reserved stop may yet move on
_OFF_TRACK_COST = 0.02  # steps lost, for each step and square metre
_IN_THE_WAY_COST = 2.5  # steps lost, for each step
_POOR = 2.5  # steps lost, from which other manoeuvres are worth trying

# Share of the stretch's speed, metres to its left, and for how many seconds.
_AS_IT_IS = np.array([[1.0, 0.0, 0.0]])
_MANOEUVRES = np.array(
    [
        *_AS_IT_IS,
        *product((0.8, 0.55, 0.3, 0.0), (0.0,), (1.5, 3.0, 5.0, 7.0, 20.0)),
        *product((1.0, 0.7, 0.35), (-16.0, -9.0, -4.0, -1.5, 1.5, 4.0, 9.0, 16.0), (4.0, 20.0)),
    ]
)
_NO_TRAFFIC = Traffic(np.empty(0, ENTRY), np.empty((0, COLUMNS)), 0, REACTION_STEPS)

State = tuple[float, complex, complex]  # time, place and velocity


class _Problem(NamedTuple):
    """One vehicle's stretch, its limits, and what it must keep clear of."""

    points: Points  # the vehicle should now be at the knot after the second of these
    step: float  # s between knots
    max_speed: float
    max_accel: float
    max_turn_rate: float
    walls: Walls
    margin: float
    rest_margin: float  # any nearer to a wall, and it would have to escape before it flew on
    traffic: Traffic
    horizon: float  # the last time that may be committed
    slopes: Slopes
    courses: Points  # [vehicle, step]: of those to keep out of the way of, where that is possible
    apart: float  # m from them


class Tracked(NamedTuple):
    """What to commit, if anything is clear, and how many manoeuvres were rolled out."""

    motion: Trajectory | None
    rollouts: int


def knots_needed(task: Task, step: float) -> int:
    return math.ceil((task.scene.horizon + _LOOK_PAST - task.now) / step) + 5


def branch_state(task: Task) -> State:
    """The time, place and velocity at which a new motion leaves the current plan."""
    t = max(task.plan.stop_at, task.earliest)
    x, y, vx, vy, _, _ = task.plan.trajectory.at(t)
    if t > task.plan.stop_at and math.hypot(vx, vy) < 1.0:
        return (
            task.start.t,
            complex(*task.point),
            complex(*task.plan.trajectory.at(task.start.t)[2:4]),
        )
    return t, complex(x, y), complex(vx, vy)


def track(task: Task, points: Points, step: float, courses: Sequence[Trajectory] = ()) -> Tracked:
    """Fly `points` at `step` seconds a knot, from the knot between the second and the third. Other
    vehicles' `courses` are kept clear of if that costs little."""
    state, scene = branch_state(task), task.scene
    horizon = max(scene.horizon, state[0] + step + 1e-6)
    problem = _problem(points, step, task.spec, task.routes, scene.traffic, horizon, scene.slopes)
    if courses:
        times = state[0] + step * np.arange(len(points))
        places = np.array([states_at(each, times)[:, :2] @ [1.0, 1j] for each in courses], complex)
        problem = problem._replace(courses=places, apart=task.clearance + 1.0)
    return _solve(problem, state, task.now)


def track_alone(
    spec: VehicleSpec,
    routes: Routes,
    slopes: Slopes,
    state: State,
    points: Points,
    step: float,
    seconds: float,
) -> Trajectory | None:
    """As `track`, for so many `seconds` and with nobody else in the air."""
    problem = _problem(points, step, spec, routes, _NO_TRAFFIC, state[0] + seconds, slopes)
    return _solve(problem, state, state[0] - _CAN_WAIT / 2).motion


def _problem(
    points: Points,
    step: float,
    spec: VehicleSpec,
    routes: Routes,
    traffic: Traffic,
    horizon: float,
    slopes: Slopes,
) -> _Problem:
    return _Problem(
        points,
        float(step),
        float(spec.limits.max_speed),
        float(spec.limits.max_accel),
        float(spec.limits.max_turn_rate),
        routes.airspace.walls,
        spec.tolerance + _WALL_SPARE,
        routes.margin + 0.01,
        traffic,
        horizon,
        slopes,
        np.empty((0, 0), complex),
        0.0,
    )


def _solve(problem: _Problem, state: State, now: float) -> Tracked:
    (t, at, velocity), step = state, problem.step
    steps = min(math.ceil((problem.horizon + _LOOK_PAST - t) / step), len(problem.points) - 4)
    knots, envelopes = np.empty((steps + 1, 5)), np.empty((5, COLUMNS))
    knots[0] = t, at.real, at.imag, velocity.real, velocity.imag
    stop = np.empty((2, 5))
    committed, lost = _best(problem, _AS_IT_IS, knots, stop, envelopes)
    far_enough = knots[committed, 0] >= min(now + _ENOUGH, problem.horizon - step)
    rollouts = 1
    if not (far_enough and lost < _POOR) and (far_enough or t - now < _CAN_WAIT):
        committed, _ = _best(problem, _MANOEUVRES, knots, stop, envelopes)
        rollouts += len(_MANOEUVRES)
    return Tracked(Trajectory(knots[: committed + 1].copy()) if committed else None, rollouts)


@kernel
def _best(
    problem: _Problem, manoeuvres: Floats, knots: Floats, stop: Floats, envelopes: Floats
) -> tuple[int, float]:
    """Leave the best manoeuvre's flight in `knots`. Returns how many of its steps can be
    committed, and how many it loses through walls and errors."""
    best, least, committed, lost = 0, math.inf, 0, 0.0
    for n in range(len(manoeuvres) + (len(manoeuvres) > 1)):
        m = best if n == len(manoeuvres) else n
        progress, errors = _roll_out(
            problem, manoeuvres[m, 0], manoeuvres[m, 1], manoeuvres[m, 2], knots
        )
        in_bounds = committed = 0
        while in_bounds + 1 < len(knots) and _in_bounds(problem, knots, in_bounds, envelopes):
            in_bounds += 1
        wanted = int((problem.horizon - knots[0, 0]) / problem.step)
        while committed < min(in_bounds, wanted) and _is_free(problem, knots, committed):
            committed += 1
        free = committed
        while committed and not _can_stop(problem, knots, committed, stop, envelopes):
            committed -= 1
        lost = len(knots) - 1 - in_bounds + errors + _IN_THE_WAY_COST * _in_the_way(problem, knots)
        cost = lost - progress + 2.0 * (min(in_bounds, wanted) - free) + 0.3 * (wanted - committed)
        if committed and cost < least:
            best, least = m, cost
    return committed, lost


@kernel
def _in_the_way(problem: _Problem, knots: Floats) -> int:
    """The steps at which a stop from this flight would lie in one of the `courses`."""
    steps = 0
    for s in range(1, len(knots)):
        x, y, vx, vy = knots[s, 1], knots[s, 2], knots[s, 3], knots[s, 4]
        braking = math.sqrt(vx * vx + vy * vy) / (2 * problem.max_accel)
        stop = x, y, x + vx * braking, y + vy * braking
        for course in range(len(problem.courses)):
            start, end = problem.courses[course, s], problem.courses[course, s + 2]
            gap = segment_gap_squared(stop, (start.real, start.imag, end.real, end.imag))
            if gap < problem.apart**2:
                steps += 1
                break
    return steps


@inner_kernel
def _length(vector: complex) -> float:
    return math.sqrt(dot(vector, vector))


@inner_kernel
def _is_stop(problem: _Problem, k: int) -> bool:
    """Whether knot `k` is a corner that is taken at rest."""
    points = problem.points
    before, after = points[k] - points[k - 1], points[k + 2] - points[k + 1]
    move = _length(points[k + 1] - points[k])
    if move > min(0.45 * problem.max_accel * problem.step**2, _length(before), _length(after)):
        return False
    turn = abs(math.atan2(cross(before, after), dot(before, after)))
    return move < _AT_REST or turn > min(1.5 * problem.max_turn_rate * problem.step, 1.2)


@kernel
def _roll_out(
    problem: _Problem, share: float, aside: float, lasting: float, knots: Floats
) -> tuple[float, float]:
    """Fill in `knots` from the first. Returns the knots of the stretch that were passed, and the
    cost of being beside it."""
    points, h, k, errors = problem.points, problem.step, 1, 0.0
    at, velocity = complex(knots[0, 1], knots[0, 2]), complex(knots[0, 3], knots[0, 4])
    for s in range(1, len(knots)):
        move = points[k + 1] - points[k]
        length, to_go = _length(move), dot(points[k] + 0.5 * move - at, move)
        # The knot of a stop has no course to be behind on.
        behind = length > _AT_REST and to_go > length * (0.25 * length + 0.5)
        if k > 0 and (behind or (velocity != 0 and _is_stop(problem, k))):
            k -= 1  # it falls a knot behind, rather than cut across to catch up
            move = points[k + 1] - points[k]
        manoeuvring, following = (s - 1) * h < lasting, points[k + 2] - points[k + 1]
        course = move + following
        course *= 1 / (_length(course) + 1e-9)
        error = (points[k] + 0.5 * move - at) * course.conjugate()
        errors += _OFF_TRACK_COST * min(error.imag**2, 50.0)
        error += 1j * aside * manoeuvring
        slip = (move * (1 / h) - velocity) * course.conjugate()
        wanted = following * (1 / h)
        wanted += _correction(problem, error, slip, _length(wanted)) * course
        most = share * _length(following) / h if manoeuvring and share < 1 else problem.max_speed
        wanted *= 0.0 if _is_stop(problem, k + 1) else min(most / (_length(wanted) + 1e-9), 1.0)
        after = _within_limits(problem, velocity, wanted)
        if len(problem.slopes.posts):
            after = _within_slopes(problem, at, velocity, after)
        at, velocity, k = at + h / 2 * (velocity + after), after, k + 1
        knots[s, 0], knots[s, 1], knots[s, 2] = knots[0, 0] + s * h, at.real, at.imag
        knots[s, 3], knots[s, 4] = velocity.real, velocity.imag
    return k + _length(velocity) / problem.max_speed, errors


@inner_kernel
def _correction(problem: _Problem, error: complex, slip: complex, speed: float) -> complex:
    """The velocity to add, along and to the left of the stretch, for these errors of position and
    velocity. It closes in no faster than it can straighten out again."""
    h, accel = problem.step, problem.max_accel
    along = error.real + slip.real * (h / 2 + abs(slip.real) / (2 * accel))
    across = error.imag + slip.imag * h / 2
    turning = min(accel, problem.max_turn_rate * speed)
    closing = min(
        _GAIN * abs(across) / h, math.sqrt(0.6 * turning * abs(across)), 0.8 * speed + 0.2
    )
    return complex(max(_GAIN * along / h, -0.8 * speed), math.copysign(closing, across))


@inner_kernel
def _within_limits(problem: _Problem, velocity: complex, wanted: complex) -> complex:
    """The velocity nearest to `wanted` that one step of constant acceleration may reach."""
    h, speed, goal = problem.step, _length(velocity), _length(wanted)
    accel = ACCEL_SHARE * problem.max_accel
    if speed > 0 and goal > 0:
        angle = math.atan2(cross(velocity, wanted), dot(velocity, wanted))
        excess = max(abs(angle) - problem.max_turn_rate * h, 0.0)
        if excess > min(problem.max_turn_rate * (speed / accel + 2.0), math.pi / 2):
            goal = 0.0  # a stop is quicker than the turn
        goal = min(max(goal * math.cos(excess), speed - accel * h), speed + accel * h)
        # The turn rate is highest where the speed is least, at an end of the step or within it.
        most = min(ACCEL_SHARE * problem.max_turn_rate * h, 1.0)
        most *= min(speed, goal) / max(speed, goal) * math.cos(most / 2) ** 2
        angle = min(max(angle, -most), most)
        wanted = velocity * (goal / speed) * complex(math.cos(angle), math.sin(angle))
    if speed == 0 or (goal == 0 and speed <= accel * h):
        accel = min(accel, GENTLE_ACCEL)
    change = _length(wanted - velocity)
    return wanted if change <= accel * h else velocity + (wanted - velocity) * (accel * h / change)


@kernel
def _within_slopes(problem: _Problem, at: complex, velocity: complex, after: complex) -> complex:
    """`after`, slowed to what the slopes allow where the step ends and on the way there."""
    h, speed = problem.step, _length(after)
    end, mean = at + h / 2 * (velocity + after), (velocity + after) / 2
    middle = at + h / 4 * (velocity + mean)
    at_end = speed_limit(problem.slopes, end.real, end.imag, after.real, after.imag)
    half_way = speed_limit(problem.slopes, middle.real, middle.imag, mean.real, mean.imag)
    most = min(at_end, max(2 * half_way - _length(velocity), half_way))
    return after if speed <= most else _within_limits(problem, velocity, after * (most / speed))


@kernel
def _in_bounds(problem: _Problem, knots: Floats, k: int, envelopes: Floats) -> bool:
    """The step from knot `k`. Its first envelope is the last step's, since a coast jumps there."""
    t, h = knots[k, 0], knots[k + 1, 0] - knots[k, 0]
    for n in range(5):
        piece, when = (k, t + (n - 1) * h / 3) if n else (max(k - 1, 0), t)
        envelope = envelope_between(knots, piece, when, problem.max_accel, 0.0, 0.0)
        for column in range(COLUMNS):
            envelopes[n, column] = envelope[column]
    none = k - k  # a literal would have numba compile the callee once more
    return first_unclear(problem.walls, envelopes, none, none + 5, 0.0, 0.0, problem.margin) < 0


@kernel
def _is_free(problem: _Problem, knots: Floats, k: int) -> bool:
    first, last = math.floor(knots[k, 0] / TIME_STEP) + 1, math.floor(knots[k + 1, 0] / TIME_STEP)
    for step in range(first, last + 1 if len(problem.traffic.entries) else first):
        envelope = envelope_between(knots, k, step * TIME_STEP, problem.max_accel, 0.0, 0.0)
        if conflicts_at(problem.traffic, step, envelope):
            return False
    return True


@kernel
def _can_stop(problem: _Problem, knots: Floats, k: int, stop: Floats, envelopes: Floats) -> bool:
    """Whether a plan may end at knot `k`: its stop, and its rest for ever, are clear."""
    t, x, y, vx, vy = knots[k, 0], knots[k, 1], knots[k, 2], knots[k, 3], knots[k, 4]
    braking = math.sqrt(vx * vx + vy * vy) / (ACCEL_SHARE * problem.max_accel) + 1e-6
    for column in range(5):
        stop[0, column] = knots[k, column]
    t, x, y = t + braking, x + vx * braking / 2, y + vy * braking / 2
    stop[1, 0], stop[1, 1], stop[1, 2], stop[1, 3], stop[1, 4] = t, x, y, 0.0, 0.0
    if not (_in_bounds(problem, stop, k - k, envelopes) and _is_free(problem, stop, k - k)):
        return False
    if not is_clear(problem.walls, (x, y, x, y), problem.rest_margin):
        return False
    first = math.floor(t / TIME_STEP) + 1
    for step in range(first, max(first, problem.traffic.last_step + REACTION_STEPS) + 1):
        if conflicts_at(problem.traffic, step, (x, y, x, y, x, y, x, y)):
            return False
    return True
