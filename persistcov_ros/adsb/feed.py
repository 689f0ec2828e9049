"""The connection to a ground receiver, which is made again whenever it fails."""

from __future__ import annotations

import math
import socket

from persistcov_ros.adsb.sbs import SbsReader
from persistcov_ros.model.frames import Origin
from persistcov_ros.model.surroundings.aircraft import AircraftReport, parse_receiver

_RETRY = 2.0  # s
_CONNECTING = 1.0  # s
_SILENT = 75.0  # s; with no aircraft about, dump1090 and readsb send an empty line every minute
_MOST_READS = 64  # in one poll
# A cut cable shows in 11 s, and not only when the next empty line is missed.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


class GroundFeed:
    """Reads aircraft from a receiver's SBS port. It never sends anything."""

    def __init__(self, receiver: str, origin: Origin) -> None:
        self.problem = "not connected yet"  # empty while it works
        self._address, self._origin = parse_receiver(receiver), origin
        self._socket: socket.socket | None = None
        self._reader = SbsReader(origin)
        self._tried_at = self._heard_at = -math.inf
        self._doubted = False  # it has failed in a way that connecting again does not disprove

    def poll(self, now: float) -> list[AircraftReport]:
        """The newest report of each aircraft since the last call. Connecting may take a second."""
        if self._socket is None and not 0.0 <= now - self._tried_at < _RETRY:
            self._connect(now)
        if self._socket is None:
            return []
        reports: list[AircraftReport] = []
        try:
            for _ in range(_MOST_READS):
                if not (data := self._socket.recv(65536)):
                    self._fail("it closed the connection", doubted=now - self._tried_at < _RETRY)
                    break
                reports += self._reader.read(data, now)
                self._heard_at, self._doubted = now, False
                other = self._reader.is_other_format
                self.problem = "it does not send SBS text: use its port 30003" if other else ""
        except BlockingIOError:
            if now - self._heard_at > _SILENT:
                self._fail(f"it has sent nothing for {_SILENT:g} s", doubted=True)
        except OSError as error:
            self._fail(error.strerror or str(error))
        return list({report.address: report for report in reports}.values())

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _connect(self, now: float) -> None:
        self._tried_at = self._heard_at = now
        try:
            self._socket = socket.create_connection(self._address, _CONNECTING)
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in _KEEPALIVE.items():
                if hasattr(socket, option):
                    self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        except OSError as error:
            self._fail(error.strerror or str(error))
        else:
            self._reader = SbsReader(self._origin)
            self.problem = self.problem if self._doubted else ""

    def _fail(self, problem: str, doubted: bool = False) -> None:
        self.close()
        self.problem, self._doubted = problem, doubted
