"""Puts back the settings that a vehicle had before the pre-flight changed them.

All is read back. When one list is written just after another, PX4 may acknowledge it and keep the
old one: its other ports share the lists' state, and can overwrite it with their older copy.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from persistcov_ros.px4.preflight.backup import Settings
from persistcov_ros.px4.preflight.fence import Circle, Fence, same_fence
from persistcov_ros.px4.preflight.parameters import Value
from persistcov_ros.px4.preflight.way_home import is_way_home
from persistcov_ros.px4.sdk import Item, MavsdkClient, MavsdkError

_FLOAT_SLACK = 1e-4  # a parameter has 32 bits
_RETRIES = 2
_T = TypeVar("_T")


class _StoredList(NamedTuple):
    """A fence, a mission or rally points: how to put it back, and how to tell that it is."""

    name: str
    write: Callable[[], None]
    is_on_board: Callable[[], bool]


def restore(sdk: MavsdkClient, settings: Settings) -> tuple[list[str], list[str]]:
    """What was put back, and what the autopilot lacks or did not keep. It blocks."""
    lists = missing = _patiently(partial(_lists_of, sdk, settings))
    for _ in range(1 + _RETRIES):
        for each in missing:
            _patiently(each.write)
        if not (missing := [each for each in lists if not _patiently(each.is_on_board)]):
            break
    done = [each.name for each in lists if each not in missing]
    # Its firmware may have been updated since. One silence does not show that.
    values = {
        name: value
        for name, value in settings.parameters.items()
        if any(sdk.find(name) is not None for _ in range(2))
    }
    if kept := _patiently(partial(_set, sdk, values)):
        done.append(f"{len(kept)} parameters")
    refused = [name for name in settings.parameters if name not in kept]
    return done, [each.name for each in missing] + refused


def _lists_of(sdk: MavsdkClient, settings: Settings) -> list[_StoredList]:
    lists, fence, mission, rally = [], settings.fence, settings.mission, settings.rally_points
    if mission is None and is_way_home(sdk.download_mission()):
        mission = []  # left by a flight that ended without a link
    if fence is not None:
        name = "its fence" if any(fence) else "no fence"
        lists.append(
            _StoredList(name, partial(sdk.upload_fence, *fence), partial(_has_fence, sdk, *fence))
        )
    if mission is not None:
        name = "its mission" if mission else "no mission"
        has = partial(_has_items, sdk.download_mission, mission)
        lists.append(_StoredList(name, partial(sdk.upload_mission, mission), has))
    if rally is not None:
        has = partial(_has_items, sdk.download_rally_points, rally)
        lists.append(_StoredList("its rally points", partial(sdk.upload_rally_points, rally), has))
    return lists


def _has_fence(sdk: MavsdkClient, rings: Fence, circles: Sequence[Circle]) -> bool:
    found_rings, found = sdk.download_fence()
    if not (same_fence(found_rings, rings) and len(found) == len(circles)):
        return False
    return all(math.dist(a, b) < _FLOAT_SLACK for a, b in zip(found, circles, strict=True))


def _has_items(download: Callable[[], list[Item]], items: Sequence[Item]) -> bool:
    """By their commands and places: another firmware may round the rest, or drop it."""
    found = download()
    return len(found) == len(items) and all(
        a.command == b.command
        and max(abs(a.x - b.x), abs(a.y - b.y)) <= 1
        and not abs(a.z - b.z) > 0.01
        for a, b in zip(found, items, strict=True)
    )


def _patiently(call: Callable[[], _T]) -> _T:
    """After many changes PX4 may not answer for longer than MAVSDK waits."""
    for _ in range(_RETRIES):
        with contextlib.suppress(MavsdkError):
            return call()
    return call()


def _set(sdk: MavsdkClient, values: dict[str, Value]) -> list[str]:
    """Those that it has kept. In reverse, since those changed first overwrite later ones."""
    for name, value in reversed(values.items()):
        sdk.set(name, value)
    return [name for name, value in values.items() if abs(sdk.get(name) - value) <= _FLOAT_SLACK]
