"""Counts the DDS bytes on loopback for so many seconds, and prints them by kind as JSON.

`graph` runs it inside a flight's own network namespace, where the flight is in ROS domain 0.
"""

import json
import socket
import sys
import time

_IPV4, _UDP = 0x0800, 17
_PORTS = range(7400, 7650)  # RTPS gives discovery the even ones


def count(seconds: float) -> dict[str, int]:
    sizes = {"data": 0, "discovery": 0}
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
        tap.bind(("lo", _IPV4))
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            head = tap.recv(24)
            size, port = int.from_bytes(head[2:4], "big"), int.from_bytes(head[22:24], "big")
            if head[9] == _UDP and port in _PORTS:
                sizes["data" if port % 2 else "discovery"] += size
    return sizes


if __name__ == "__main__":
    print(json.dumps(count(float(sys.argv[1]))))
