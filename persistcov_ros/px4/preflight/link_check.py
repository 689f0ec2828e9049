"""The `link` row of the pre-flight table."""

from __future__ import annotations

from persistcov_ros.mavlink.connection import Connection
from persistcov_ros.model.address import Address
from persistcov_ros.model.link import Check
from persistcov_ros.px4.telemetry.decoder import Decoder
from persistcov_ros.px4.telemetry.link_quality import LONGEST_ROUND_TRIP

_LONGEST_GAP = 0.3  # s between positions; with more, one lost position is a lost link


def link_check(connection: Connection, decoder: Decoder, address: Address, now: float) -> Check:
    heard, quality = decoder.is_in_touch(now), decoder.quality
    if problem := connection.problem(heard):
        return Check("link", False, problem)
    if not heard:
        return Check("link", False, f"no answer on {address}")
    if quality.round_trip > LONGEST_ROUND_TRIP:
        slow = f"a round trip takes {quality.round_trip:.1f} s"
        fix = "raise the radio's data rate, or give the vehicle its own"
        return Check("link", False, f"{slow}, and {LONGEST_ROUND_TRIP} s is the most: {fix}")
    if (period := decoder.position_period) > _LONGEST_GAP:
        slow = f"positions come every {period:.1f} s, and {_LONGEST_GAP} s is the most"
        fix = "if that lasts, raise MAV_n_RATE for this port, or the radio's data rate"
        return Check("link", False, f"{slow}: {fix}")
    working = f"system {connection.system} on {address}"
    return Check("link", True, f"{working}, lost after {quality.silence_limit:.1f} s of silence")
