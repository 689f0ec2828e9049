"""Several hosts on one machine: network namespaces on a hub with delay and loss.

Run as a program, this file is that hub.
"""

import fcntl
import heapq
import json
import os
import random
import select
import shutil
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


class Hosts:
    """A ground station and companion computers, each in a network namespace of its own.

    A companion's monotonic clock is a day ahead, and its wall clock two seconds ahead.
    """

    def __init__(self, folder, boards=1, **network):
        import pytest

        self._faketime = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if not (self._faketime and shutil.which("ip") and shutil.which("nsenter")):
            pytest.skip("needs iproute2, nsenter and faketime")
        probe = ["unshare", "--net", "--time", "true"]
        if (
            subprocess.run(probe, capture_output=True).returncode
            or not Path("/dev/net/tun").exists()
        ):
            pytest.skip("needs root, for network and time namespaces")
        self._offset = Path(folder) / "wall_clock_offset"
        self._network, self._board_count = network, boards
        self.set_wall_clock(2)

    def __enter__(self):
        self._ground = _in_new_network([sys.executable, __file__, str(1 + self._board_count)])
        holder = ["sh", "-c", "echo open; exec cat"]
        self._boards = [_in_new_network(holder) for _ in range(self._board_count)]
        for k, board in enumerate(self._boards, 1):
            _ip(self._ground, f"link set tap{k} netns {board.pid}")
        for k, host in enumerate((self._ground, *self._boards)):
            _ip(host, f"address add 192.0.2.{k + 1}/24 dev tap{k}")
            _ip(host, "link set lo up")
            _ip(host, f"link set tap{k} up")
        self.set_network(**self._network)
        return self

    def __exit__(self, *_):
        for host in (self._ground, *self._boards):
            host.communicate()

    def on_ground(self, command):
        return _on(self._ground, ["env", "ROS_DOMAIN_ID=0", *command])

    def on_board(self, command, board=0):
        steady = ["unshare", "--time", "--boottime", "86400", "--monotonic", "86400"]
        return _on(self._boards[board], [*steady, *command])

    def unplug(self, board):
        """Take a companion off the network, as the loss of its power does."""
        _ip(self._boards[board], f"link set tap{board + 1} down")

    @property
    def wrong_wall_clock(self):
        """The environment for a process that `set_wall_clock` applies to. It cannot `sleep`."""
        return {
            "LD_PRELOAD": str(self._faketime),
            "FAKETIME_TIMESTAMP_FILE": str(self._offset),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DISABLE_SHM": "1",
            "DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # or every timed wait of Fast DDS is a busy loop
        }

    def set_network(self, delay=0.0, jitter=0.0, loss=0.0):
        """Seconds each way, and the share of packets that are lost."""
        self._ground.stdin.write(json.dumps([delay, jitter, loss]).encode() + b"\n")
        self._ground.stdin.flush()

    def set_wall_clock(self, seconds_ahead):
        draft = self._offset.with_suffix(".new")
        draft.write_text(f"{seconds_ahead:+}\n")
        draft.replace(self._offset)


def _in_new_network(command):
    """A process holds each namespace, since `ip netns` needs mounts that a chroot lacks."""
    host = subprocess.Popen(
        ["unshare", "--net", *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # or on a busy machine the link adds delay of its own
    )
    assert host.stdout.readline() == b"open\n"  # until then it is in this machine's network
    return host


def _on(host, command):
    return ["nsenter", f"--net=/proc/{host.pid}/ns/net", *command]


def _ip(host, arguments):
    subprocess.run(_on(host, ["ip", *arguments.split()]), check=True)


def _open_tap(name):
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH", name, _TAP_WITHOUT_HEADER))
    return tap


def _carry_packets(hosts):
    taps = [_open_tap(b"tap%d" % k) for k in range(hosts)]
    print("open", flush=True)
    draw, under_way = random.Random(0), []
    delay, jitter, loss = 0.0, 0.0, 1.0
    while True:
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        for ready in select.select([0, *taps], [], [], wait)[0]:
            data = os.read(ready, 65536)
            if not data:
                return
            if ready == 0:
                delay, jitter, loss = json.loads(data.splitlines()[-1])
                continue
            for tap in taps:
                if tap != ready and draw.random() >= loss:
                    due = time.monotonic() + delay + draw.uniform(0, jitter)
                    heapq.heappush(under_way, (due, tap, data))
        while under_way and under_way[0][0] <= time.monotonic():
            with suppress(OSError):  # that host is unplugged
                os.write(*heapq.heappop(under_way)[1:])


if __name__ == "__main__":
    _carry_packets(int(sys.argv[1]))
