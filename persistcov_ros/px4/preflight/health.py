"""The rows of the pre-flight table that telemetry alone decides."""

from __future__ import annotations

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.link import Check
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.px4.preflight.parameters import NEWEST, OLDEST
from persistcov_ros.px4.telemetry.decoder import Decoder

_MULTICOPTERS = (
    mavlink.MAV_TYPE_QUADROTOR,
    mavlink.MAV_TYPE_COAXIAL,
    mavlink.MAV_TYPE_HEXAROTOR,
    mavlink.MAV_TYPE_OCTOROTOR,
    mavlink.MAV_TYPE_TRICOPTER,
    mavlink.MAV_TYPE_DODECAROTOR,
    mavlink.MAV_TYPE_DECAROTOR,
)
_FEWEST_SATELLITES = 6


def version_check(decoder: Decoder) -> Check:
    heartbeat, version = map(decoder.latest.get, ("HEARTBEAT", "AUTOPILOT_VERSION"))
    if heartbeat and heartbeat.autopilot != mavlink.MAV_AUTOPILOT_PX4:
        return Check("autopilot", False, "it is not PX4")
    if heartbeat and heartbeat.type not in _MULTICOPTERS:
        return Check("autopilot", False, "it is not a multicopter")
    if not (heartbeat and version):
        return Check("autopilot", False, "waiting for its version")
    major, minor, patch, _ = version.flight_sw_version.to_bytes(4, "big")
    name = f"PX4 v{major}.{minor}.{patch}"
    if (major, minor) < OLDEST:
        return Check("autopilot", False, f"{name} is too old: install one of v1.15 to v1.18")
    return Check("autopilot", True, name + (", untested" if (major, minor) > NEWEST else ""))


def position_check(decoder: Decoder, tolerance: float) -> Check:
    gps = decoder.latest.get("GPS_RAW_INT")
    if gps is None:
        return Check("position", False, "no word from its GPS")
    if gps.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX:
        return Check("position", False, "no GPS fix")
    if not decoder.has_fix:
        return Check("position", False, "the estimator has no position yet")
    accuracy = decoder.latest["ESTIMATOR_STATUS"].pos_horiz_accuracy
    detail = f"good to {accuracy:.1f} m, {gps.satellites_visible} satellites"
    if accuracy <= tolerance and gps.satellites_visible >= _FEWEST_SATELLITES:
        return Check("position", True, detail)
    return Check("position", False, f"{detail}; needs {tolerance:g} m and {_FEWEST_SATELLITES}")


def arming_check(decoder: Decoder) -> Check:
    """PX4's own pre-arm checks. They judge the present mode, which may be all that fails them.

    A pilot's mode does so without a transmitter, and Land, Return and offboard on the ground.
    """
    status = decoder.latest.get("SYS_STATUS")
    if status is None:
        return Check("arming", False, "waiting for its status")
    if decoder.killed:
        return Check("arming", False, "its kill switch is on, or its flight was terminated")
    if decoder.armed:
        return Check("arming", True, "armed")
    if status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK:
        return Check("arming", True, "PX4's own checks pass")
    working = status.onboard_control_sensors_present & status.onboard_control_sensors_health
    has_sticks = working & mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
    mode = decoder.custom_mode
    if not (mode == FlightMode.HOLD or (mode == FlightMode.POSITION and has_sticks)):
        return Check("arming", True, "PX4 makes its own checks when it arms")
    return Check("arming", False, "PX4's own checks fail: QGroundControl shows why")
