"""The stops that no danger calls for: a hold, an aircraft, a lower speed, or a look."""

from __future__ import annotations

from collections.abc import Callable

from persistcov_ros.model.messages import Order
from persistcov_ros.model.safety import PLAN_LEAD
from persistcov_ros.planning.deconfliction.commitment import Commitment
from persistcov_ros.planning.deconfliction.conflicts import TIME_STEP
from persistcov_ros.planning.deconfliction.early_stop import StopPlanner
from persistcov_ros.planning.lattice.branch import Branch


def ordered_stop(
    vehicle: Commitment, stop_planner: Callable[[Commitment, float], StopPlanner], now: float
) -> Branch | None:
    """The stop that a vehicle in flight should be offered now, if any."""
    plan = vehicle.plan
    assert plan
    if vehicle.sheltering:  # one on its last metres to its pad goes on, and lands
        return None if plan.lands else stop_planner(vehicle, now).soonest()
    if vehicle.order is Order.HOLD and not vehicle.moving_aside:
        branch = stop_planner(vehicle, now).soonest()
        if branch is None and plan.lands and plan.trajectory.end > now + PLAN_LEAD:
            return Branch(plan.trajectory.end, plan.trajectory, plan.stop_at)
        return branch
    if vehicle.flies_too_fast(now):  # the next cycle takes up the new lattice from a slower speed
        return stop_planner(vehicle, now).soonest()
    # A look does not wait for the committed plan to run out. The stop may be lost on its way, so
    # it is offered until the plan being flown stops no later than it could.
    if vehicle.station is None or plan.stop_at < now + PLAN_LEAD + TIME_STEP:
        vehicle.redirected = False
    return stop_planner(vehicle, now).soonest() if vehicle.redirected else None
