"""Where a vehicle is in its sortie, and what it has been told."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, Flag, auto

from persistcov_ros.model.messages import NOWHERE, HomeReason, Order
from persistcov_ros.model.site import Point


class SortieState(Enum):
    """The steps from one take-off to the next. Checkpoints hold the values."""

    GROUNDED = "grounded"
    CLEARED = "cleared"  # on its pad, and may take off
    LAUNCHING = "launching"  # arming, or on its first climb
    FLYING = "flying"
    OVERRIDDEN = "overridden"  # a pilot or a fail-safe has it


class SortieEvent(Enum):
    """What can move a sortie on."""

    CLEAR = auto()
    CANCEL_CLEARANCE = auto()
    ARM = auto()
    FLY = auto()
    OVERRIDE = auto()
    TAKE_BACK = auto()
    LAND = auto()


_ON_THE_GROUND = SortieState.GROUNDED, SortieState.CLEARED

# An event that is not listed for a state changes nothing.
TRANSITIONS = {
    (SortieState.GROUNDED, SortieEvent.CLEAR): SortieState.CLEARED,
    (SortieState.GROUNDED, SortieEvent.ARM): SortieState.LAUNCHING,
    (SortieState.CLEARED, SortieEvent.CANCEL_CLEARANCE): SortieState.GROUNDED,
    (SortieState.CLEARED, SortieEvent.ARM): SortieState.LAUNCHING,
    (SortieState.LAUNCHING, SortieEvent.FLY): SortieState.FLYING,
    (SortieState.LAUNCHING, SortieEvent.LAND): SortieState.GROUNDED,
    (SortieState.FLYING, SortieEvent.OVERRIDE): SortieState.OVERRIDDEN,
    (SortieState.FLYING, SortieEvent.LAND): SortieState.GROUNDED,
    (SortieState.OVERRIDDEN, SortieEvent.TAKE_BACK): SortieState.FLYING,
    (SortieState.OVERRIDDEN, SortieEvent.LAND): SortieState.GROUNDED,
}


class OperatorOrder(Flag):
    """What the operator has asked of a vehicle. A recalled one can be held on its way home."""

    NONE = 0
    HOLD = 1
    RECALL = 2  # it stays out of the watch until it is relaunched


@dataclass
class Sortie:
    """The System Manager's account of one vehicle's present or next flight. Checkpoints keep it."""

    state: SortieState = SortieState.GROUNDED
    operator_order: OperatorOrder = OperatorOrder.NONE
    home_reason: HomeReason = HomeReason.NONE
    takeoff_permit_expires: float = -math.inf  # a real vehicle needs one from the operator
    released_at: float = -math.inf  # when it was last cleared, or taken back from its pilot
    turnaround_ends: float = -math.inf
    land_by: float = math.inf  # the end of its turn in the rotation
    camera_failed_at: float = math.inf  # while it waits aloft for its camera
    takeoffs: int = 0
    pad: Point = NOWHERE
    came_down_at: Point = NOWHERE  # if its last landing was on no pad
    jump: Point = (0.0, 0.0)  # as in VehicleState
    jump_missed: bool = False
    jump_up: float = 0.0
    lands_at: Point = NOWHERE  # its own pad, from a landing for an aircraft until the next
    # It was recalled, and had to land for an aircraft. Until then it may take off to get home.
    goes_on_until: float = -math.inf

    def advance(self, event: SortieEvent) -> None:
        self.state = TRANSITIONS.get((self.state, event), self.state)

    @property
    def aloft(self) -> bool:
        """Armed or in the air, when its bridge last knew."""
        return self.state not in _ON_THE_GROUND

    @property
    def cleared(self) -> bool:
        return self.state is SortieState.CLEARED

    @property
    def waits_to_go_on(self) -> bool:
        return not self.aloft and self.goes_on_until > -math.inf

    @property
    def overridden(self) -> bool:
        return self.state is SortieState.OVERRIDDEN

    @property
    def held(self) -> bool:
        return OperatorOrder.HOLD in self.operator_order

    @property
    def recalled(self) -> bool:
        return OperatorOrder.RECALL in self.operator_order

    @property
    def must_land(self) -> bool:
        """It is going home for a reason that the operator cannot waive."""
        return self.home_reason not in (HomeReason.NONE, HomeReason.ROTATION, HomeReason.CAMERA)

    @property
    def order(self) -> Order:
        """What the planner and the bridge are told."""
        if self.held:
            return Order.HOLD
        leaving = self.state in (SortieState.CLEARED, SortieState.LAUNCHING)
        if leaving and self.goes_on_until > -math.inf:
            return Order.COVER  # no vehicle takes off on any other order
        if self.home_reason or self.recalled:
            return Order.HOME
        waits = self.state is SortieState.GROUNDED or self.camera_failed_at < math.inf
        return Order.HOLD if waits else Order.COVER
