"""MAVSDK, on a link that the bridge owns: commands, parameters, the fence and missions.

`feed` and `command` return at once. The rest block, and belong on the pre-flight thread.
"""

from __future__ import annotations

import contextlib
import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mavsdk import Configuration, Mavsdk
from mavsdk.exceptions import MavsdkError
from mavsdk.logging import log_subscribe
from mavsdk.plugins import geofence
from mavsdk.plugins.action import Action
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkMessage
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw, MissionRawError, MissionRawResult
from mavsdk.plugins.param import Param, ParamError, ParamResult

from persistcov_ros.mavlink.wire import AUTOPILOT, mavlink
from persistcov_ros.model.link import Command
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.px4.preflight.fence import Circle, Fence, Ring
from persistcov_ros.px4.preflight.parameters import PARAMETERS, Value

__all__ = ["Item", "MavsdkClient", "MavsdkError"]

log_subscribe(lambda *_: True)  # keeps MAVSDK's log off the terminal

_ACTIONS = {Command.RETURN: "return_to_launch"}  # the others have MAVSDK's names
_UNANSWERED = (ParamResult.TIMEOUT, ParamResult.DOES_NOT_EXIST)
_NO_ROOM = (
    MissionRawResult.TOO_MANY_MISSION_ITEMS,
    MissionRawResult.UNSUPPORTED,
    MissionRawResult.DENIED,
    MissionRawResult.PROTOCOL_ERROR,
    MissionRawResult.ERROR,
)


class Item(NamedTuple):
    """A mission item or a rally point, with the fields of MISSION_ITEM_INT."""

    command: int
    frame: int
    params: tuple[float, ...]
    x: int
    y: int
    z: float
    autocontinue: bool = True

    @classmethod
    def at(
        cls, command: int, frame: int, params: tuple[float, ...], lat: float, lon: float, z: float
    ) -> Item:
        return cls(command, frame, params, round(lat * 1e7), round(lon * 1e7), z)


class MavsdkClient:
    """A MAVSDK client for one vehicle, which exchanges raw frames with the bridge's link."""

    def __init__(self, system: int, component: int, transmit: Callable[[bytes], None]) -> None:
        """`transmit` is called on MAVSDK's threads."""
        self._ids = system, component
        self._mavsdk = Mavsdk(Configuration.create_manual(system, component, False))
        self._mavsdk.add_any_connection("raw://")
        self._mavsdk.subscribe_raw_bytes_to_be_sent(transmit)
        self._ready = threading.Event()

    @property
    def ready(self) -> bool:
        return self._ready.is_set()

    def feed(self, frame: bytes) -> None:
        self._mavsdk.pass_received_raw_bytes(frame)

    def connect(self) -> bool:
        if not self._ready.is_set() and (system := self._mavsdk.first_autopilot(0.2)):
            self._system, self._target = system, system.get_system_id()
            self._action, self._direct = Action(system), MavlinkDirect(system)
            self._param, self._geofence = Param(system), geofence.Geofence(system)
            self._missions = MissionRaw(system)
            self._ready.set()
        return self._ready.is_set()

    def command(self, command: Command) -> None:
        """Dropped until connected. The answer is ignored: PX4 accepts modes that it refuses."""
        if not self._ready.is_set():
            return
        if command is Command.OFFBOARD:
            with contextlib.suppress(MavsdkError):  # the bridge repeats lost commands
                self._enter_offboard()
        else:
            getattr(self._action, f"{_ACTIONS.get(command, command.value)}_async")(_ignore)

    def _enter_offboard(self) -> None:
        """MAVSDK's Offboard plugin would stream its own setpoints, even after the bridge hung."""
        fields = dict.fromkeys((f"param{k}" for k in range(1, 8)), 0.0) | {
            "command": mavlink.MAV_CMD_DO_SET_MODE,
            "confirmation": 0,
            "param1": float(mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED),
            "param2": float(FlightMode.OFFBOARD.main),
        }
        self._send("COMMAND_LONG", fields)

    def _send(self, kind: str, fields: Mapping[str, float]) -> None:
        self._direct.send_message(
            MavlinkMessage(kind, *self._ids, self._target, AUTOPILOT, json.dumps(fields))
        )

    def get(self, name: str) -> Value:
        """Integers travel as bytes in a float, so each parameter is asked for by its type."""
        if PARAMETERS[name].kind is int:
            return int(self._param.get_param_int(name))
        return float(self._param.get_param_float(name))

    def find(self, name: str) -> Value | None:
        """None if it gets no answer, which is all that PX4 says of a name that it lacks."""
        try:
            return self.get(name)
        except ParamError as error:
            if error.result in _UNANSWERED:
                return None
            raise

    def set(self, name: str, value: Value) -> None:
        if PARAMETERS[name].kind is int:
            self._param.set_param_int(name, int(value))
        else:
            self._param.set_param_float(name, float(value))

    @contextlib.contextmanager
    def _transfer(self, kind: int) -> Iterator[None]:
        """MAVSDK gives a transfer up without a word. PX4 then refuses the next as busy, and each
        try renews its timeout. So it is told, and if that is lost, told again at the next failure.
        """
        try:
            yield
        except MavsdkError:
            cancelled = mavlink.MAV_MISSION_OPERATION_CANCELLED
            self._send("MISSION_ACK", {"type": cancelled, "mission_type": kind})
            raise

    def download_fence(self) -> tuple[Fence, list[Circle]]:
        with self._transfer(mavlink.MAV_MISSION_TYPE_FENCE):
            data, inclusion = self._geofence.download_geofence(), geofence.FenceType.INCLUSION
        rings = tuple(
            Ring(p.fence_type == inclusion, tuple(map(_degrees, p.points))) for p in data.polygons
        )
        return rings, [
            (c.fence_type == inclusion, *_degrees(c.point), c.radius) for c in data.circles
        ]

    def upload_fence(self, fence: Fence, circles: Sequence[Circle] = ()) -> None:
        if not (fence or circles):
            with self._transfer(mavlink.MAV_MISSION_TYPE_FENCE):
                self._geofence.clear_geofence()
            return
        kinds = geofence.FenceType.EXCLUSION, geofence.FenceType.INCLUSION
        polygons = [
            geofence.Polygon(
                [geofence.Point(*point) for point in ring.points], kinds[ring.inclusion]
            )
            for ring in fence
        ]
        discs = [
            geofence.Circle(geofence.Point(lat, lon), radius, kinds[inclusion])
            for inclusion, lat, lon, radius in circles
        ]
        with self._transfer(mavlink.MAV_MISSION_TYPE_FENCE):
            self._geofence.upload_geofence(geofence.GeofenceData(polygons, discs))

    def download_mission(self) -> list[Item]:
        with self._transfer(mavlink.MAV_MISSION_TYPE_MISSION):
            return _downloaded(self._missions.download_mission)

    def upload_mission(self, items: Sequence[Item]) -> None:
        with self._transfer(kind := mavlink.MAV_MISSION_TYPE_MISSION):
            if items:
                self._missions.upload_mission(_raw(items, kind))
            else:
                self._missions.clear_mission()

    def accepts_mission(self, items: Sequence[Item]) -> bool:
        """Upload `items`. False if the autopilot refuses them, as one with no SD card does."""
        for _ in range(2):  # one that is only busy refuses in the same words
            try:
                self.upload_mission(items)
                return True
            except MissionRawError as error:
                if error.result not in _NO_ROOM:
                    raise
        return False

    def download_rally_points(self) -> list[Item]:
        with self._transfer(mavlink.MAV_MISSION_TYPE_RALLY):
            return _downloaded(self._missions.download_rallypoints)

    def upload_rally_points(self, items: Sequence[Item]) -> None:
        with self._transfer(mavlink.MAV_MISSION_TYPE_RALLY):
            self._missions.upload_rally_points(_raw(items, mavlink.MAV_MISSION_TYPE_RALLY))

    def clear_rally_points(self) -> bool:
        """Whether none is left. MAVSDK cannot clear them, and refuses to upload an empty list."""
        self._send("MISSION_CLEAR_ALL", {"mission_type": mavlink.MAV_MISSION_TYPE_RALLY})
        return not self.download_rally_points()

    def close(self) -> None:
        self._ready.clear()
        self._mavsdk.destroy()


def _downloaded(download: Callable[[], list[MissionItem]]) -> list[Item]:
    try:
        raw = download()
    except MissionRawError as error:
        if error.result is not MissionRawResult.NO_MISSION_AVAILABLE:
            raise
        raw = []
    return [
        Item(
            m.command,
            m.frame,
            (m.param1, m.param2, m.param3, m.param4),
            m.x,
            m.y,
            m.z,
            bool(m.autocontinue),
        )
        for m in raw
    ]


def _raw(items: Sequence[Item], kind: int) -> list[MissionItem]:
    return [
        MissionItem(
            k, i.frame, i.command, int(k == 0), int(i.autocontinue), *i.params, i.x, i.y, i.z, kind
        )
        for k, i in enumerate(items)
    ]


def _degrees(point: Any) -> tuple[float, float]:
    return point.latitude_deg, point.longitude_deg


def _ignore(*_: object) -> None:
    pass
