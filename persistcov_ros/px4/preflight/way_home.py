"""The way home as a PX4 mission, and the thread that keeps it on board in flight.

With RTL_TYPE 1, PX4 climbs on the spot, flies straight to the first waypoint after the mission's
DO_LAND_START, and follows the rest. It keeps the old mission until a new one is complete.
"""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Sequence
from dataclasses import replace

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.px4.preflight.failsafes import item_heights, link_timeout
from persistcov_ros.px4.preflight.parameters import Value
from persistcov_ros.px4.sdk import Item, MavsdkClient, MavsdkError

_ACCEPTANCE = 1.25  # m from a waypoint; an odd value, by which such a mission is recognised
_ABOVE_HOME = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT
_IDLE = 0.05  # s


def landing_items(plan: ReturnPlan, origin: Origin, return_alt: float) -> list[Item]:
    """`return_alt` is the vehicle's RTL_RETURN_ALT."""
    if not plan.waypoints:
        return []
    places = [origin.to_geodetic(*point) for point in plan.waypoints]
    heights, landing = item_heights(plan, return_alt)
    # Before v1.17, PX4 lands along the line from the last waypoint but one, metres off the pad.
    places, heights = [*places, places[-1]], (*heights, heights[-1])
    passing = 0.0, _ACCEPTANCE, 0.0, math.nan
    return [
        Item(mavlink.MAV_CMD_DO_LAND_START, mavlink.MAV_FRAME_MISSION, (0.0,) * 4, 0, 0, 0.0),
        *(
            Item.at(mavlink.MAV_CMD_NAV_WAYPOINT, _ABOVE_HOME, passing, *place, height)
            for place, height in zip(places, heights, strict=True)
        ),
        Item.at(
            mavlink.MAV_CMD_NAV_LAND, _ABOVE_HOME, (0.0, 0.0, 0.0, math.nan), *places[-1], landing
        ),
    ]


def is_way_home(items: Sequence[Item]) -> bool:
    """Whether a bridge uploaded this mission, so that nobody will miss it."""
    return (
        len(items) > 2
        and items[0].command == mavlink.MAV_CMD_DO_LAND_START
        and all(item.params[1] == _ACCEPTANCE for item in items[1:-1])
    )


class ReturnUploader:
    """Brings the vehicle's mission and link timeout to the newest `wanted`, in the background."""

    def __init__(self, sdk: MavsdkClient, origin: Origin) -> None:
        self.wanted: ReturnPlan | None = None
        self.held: ReturnPlan | None = None  # as confirmed; None while that is not known
        self.values: dict[str, Value] = {}  # the parameters, while they are verified
        self._sdk, self._origin = sdk, origin
        self._started = self._with_missions = False
        self._way: tuple[ReturnPlan, Value | None] | None = None  # what is on board, if known
        self._timeout: Value | None = None
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="way home", daemon=True)
        self._thread.start()

    def forget(self) -> None:
        """Stop, since somebody else may have changed the mission."""
        with self._lock:
            self._started, self.held, self._way = False, None, None

    def start(self, with_missions: bool) -> None:
        """Nobody will miss the mission on board."""
        self._started, self._with_missions = True, with_missions

    def paused(self) -> contextlib.AbstractContextManager[bool]:
        """For a transfer of the fence: PX4 takes only one list of items at a time."""
        return self._lock

    def owns(self, name: str) -> bool:
        """Whether a change of this parameter is the uploader's business."""
        return name == "COM_DL_LOSS_T" and bool(self.values)

    def note_timeout(self, value: float) -> None:
        """The autopilot has reported its COM_DL_LOSS_T, which another station may have changed."""
        if self._timeout not in (None, value):
            self._timeout = self.held = None

    def use(self, values: dict[str, Value]) -> None:
        with self._lock:
            self.values, self.held, self._timeout = values, None, values["COM_DL_LOSS_T"]

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stop.wait(_IDLE):
            with self._lock, contextlib.suppress(MavsdkError):  # it is tried again
                if self._started and (plan := self.wanted) and plan != self.held:
                    self._upload(plan)

    def _upload(self, plan: ReturnPlan) -> None:
        values, self.held = self.values, None
        way = replace(plan, delay=0.0), values.get("RTL_RETURN_ALT") if plan.heights else None
        if self._with_missions and way != self._way:
            self._way = None
            level = values.get("RTL_RETURN_ALT") or self._sdk.get("RTL_RETURN_ALT")
            self._sdk.upload_mission(landing_items(plan, self._origin, level))
            self._way = way
        if values:
            timeout = link_timeout(plan.delay, values["COM_FAIL_ACT_T"])
            if timeout != self._timeout:
                self._timeout = None  # a write that fails may still have arrived
                self._sdk.set("COM_DL_LOSS_T", timeout)
                self._timeout = timeout
            self.held = plan
