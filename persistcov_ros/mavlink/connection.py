"""One vehicle's traffic: picks its frames from a transport, signs, logs and forwards them."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable
from pathlib import Path

from persistcov_ros.mavlink.forwarding import Forwarder
from persistcov_ros.mavlink.router import open_transport
from persistcov_ros.mavlink.tlog import TlogWriter
from persistcov_ros.mavlink.wire import AUTOPILOT, Codec, Frame, Message, mavlink, read_key
from persistcov_ros.model.address import parse_forward
from persistcov_ros.model.names import file_stem
from persistcov_ros.model.vehicle import VehicleSpec

_PROBLEM_LIFE = 3.0  # s for which a foreign or unsigned message is reported as a problem


class Connection:
    """The MAVLink traffic of one vehicle; `send` may be called from any thread."""

    def __init__(
        self, spec: VehicleSpec, fleet: Iterable[VehicleSpec], folder: Path | None
    ) -> None:
        self.system = spec.system_id  # 0 until a vehicle answers
        self.source_ids = 253 if spec.system_id == 254 else 254, 191  # QGroundControl is 255
        self.codec = Codec(*self.source_ids, read_key(spec.signing_key), link_id=spec.system_id)
        # Whether the bridge sends a ground station's heartbeat. Only then is another's passed on.
        self.as_station = False
        self._spec = spec
        self._transport = open_transport(spec, fleet)
        self._forwarder = Forwarder(parse_forward(spec.forward)) if spec.forward else None
        self.log = TlogWriter(folder / f"{file_stem(spec.name)}.tlog") if folder else None
        self._lock = threading.Lock()
        self._now = self._untrusted_at = -math.inf
        self.downlink_cut_until = self.uplink_cut_until = -math.inf  # for scripted faults
        self._other_systems: dict[int, float] = {}  # other autopilots on the link, and when heard

    def problem(self, heard: bool) -> str:
        """What is wrong with the link, if that is known."""
        others = [
            str(s)
            for s, at in sorted(self._other_systems.items())
            if self._now - at < _PROBLEM_LIFE
        ]
        if others and not self._spec.system_id:
            return f"systems {self.system}, {', '.join(others)} answer: give it a system_id"
        if not heard and self._now - self._untrusted_at < _PROBLEM_LIFE:
            return "its messages are not signed with this signing_key"
        if not heard and others:
            return f"system {self.system} is silent, but {', '.join(others)} heard: check system_id"
        return self._transport.problem

    def receive(self, now: float, payloads: bool = False) -> list[Frame]:
        """The frames of this vehicle's autopilot, and with `payloads` of its other components."""
        with self._lock:
            self._now = now
            arrived = self._transport.read(now)
            frames = [
                frame
                for frame in arrived
                if now >= self.downlink_cut_until and self._is_ours(frame)
            ]
            for frame in frames:
                self._record(frame.data)
            if self._forwarder:
                self._forward(self._forwarder, frames)
        return [frame for frame in frames if payloads or frame.component == AUTOPILOT]

    def send(self, message: Message) -> None:
        with self._lock:
            self._write(self.codec.pack(message))

    def close(self) -> None:
        with self._lock:
            self._transport.close()
            if self._forwarder:
                self._forwarder.close()
            if self.log:
                self.log.close()

    def _write(self, data: bytes) -> None:
        if self._now >= self.uplink_cut_until:
            self._transport.write(data, self.system, self._now)
            self._record(data)

    def _record(self, data: bytes) -> None:
        if self.log:
            self.log.add(data)

    def _is_ours(self, frame: Frame) -> bool:
        if frame.system != self.system and not self._is_autopilots_heartbeat(frame):
            return False
        if not self.codec.trusts(frame):
            self._untrusted_at = self._now
            return False
        self.system = self.system or frame.system
        if frame.system != self.system:
            self._other_systems[frame.system] = self._now
        return frame.system == self.system

    def _is_autopilots_heartbeat(self, frame: Frame) -> bool:
        if frame.id != mavlink.MAVLINK_MSG_ID_HEARTBEAT or frame.component != AUTOPILOT:
            return False
        heartbeat = self.codec.decode(frame)
        return heartbeat is not None and heartbeat.autopilot != mavlink.MAV_AUTOPILOT_INVALID

    def _forward(self, forwarder: Forwarder, frames: list[Frame]) -> None:
        """The other station's frames go as they came: they are never signed for it."""
        for frame in forwarder.exchange(frames, self.system, self._now):
            if self.system and (self.as_station or frame.id != mavlink.MAVLINK_MSG_ID_HEARTBEAT):
                self._write(frame.data)
