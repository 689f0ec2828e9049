"""Puts back the settings that a vehicle had before the pre-flight changed them."""

from __future__ import annotations

import contextlib

from persistcov_ros.px4.preflight.backup import Settings
from persistcov_ros.px4.preflight.parameters import Value
from persistcov_ros.px4.preflight.way_home import is_way_home
from persistcov_ros.px4.sdk import MavsdkClient, MavsdkError

_FLOAT_SLACK = 1e-4  # a parameter has 32 bits
_RETRIES = 2


def restore(sdk: MavsdkClient, settings: Settings) -> tuple[list[str], list[str]]:
    """What was put back, and the parameters that the autopilot lacks or did not keep. It blocks."""
    done = []
    if settings.fence is not None:
        sdk.upload_fence(*settings.fence)
        done.append("its fence" if any(settings.fence) else "no fence")
    if settings.mission is not None:
        sdk.upload_mission(settings.mission)
        done.append("its mission")
    elif is_way_home(sdk.download_mission()):  # left by a flight that ended without a link
        sdk.upload_mission([])
        done.append("no mission")
    if settings.rally_points is not None:
        sdk.upload_rally_points(settings.rally_points)
        done.append("its rally points")
    # Its firmware may have been updated since.
    values = {n: value for n, value in settings.parameters.items() if sdk.find(n) is not None}
    kept = _set_patiently(sdk, values)
    if kept:
        done.append(f"{len(kept)} parameters")
    return done, [name for name in settings.parameters if name not in kept]


def _set_patiently(sdk: MavsdkClient, values: dict[str, Value]) -> list[str]:
    """After many changes PX4 may not answer for longer than MAVSDK waits."""
    for _ in range(_RETRIES):
        with contextlib.suppress(MavsdkError):
            return _set(sdk, values)
    return _set(sdk, values)


def _set(sdk: MavsdkClient, values: dict[str, Value]) -> list[str]:
    """Those that it has kept. In reverse, since those changed first overwrite later ones."""
    for name, value in reversed(values.items()):
        sdk.set(name, value)
    return [name for name, value in values.items() if abs(sdk.get(name) - value) <= _FLOAT_SLACK]
