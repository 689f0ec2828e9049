"""What every bridge would load for itself. The fork server imports this, so that they share it."""

from __future__ import annotations

from importlib import import_module

from rclpy.type_support import check_for_type_support

from persistcov_ros.files.mission.mission_file import parse_mission
from persistcov_ros.ros import cdr
from persistcov_ros.ros.interfaces import message_type
from persistcov_ros.ros.topics import TOPICS

_MODULES = (
    "bridge.bridge",
    "files.terrain.ascii_grid",
    "px4.vehicle_link",
    "ros.clock.client",
    "ros.hang_timer",
    "sim.script_player",
)
# The schema is built when the first mission is read.
_ANY_MISSION = """
format: 1
name: any
origin: {lat: 0, lon: 0}
cell_size: 5
altitude: 30
separation: 10
boundary: {polygon: [[0, 0], [99, 0], [99, 99], [0, 99]]}
zones: [{name: all, lifetime: 600, polygon: [[0, 0], [99, 0], [99, 99], [0, 99]]}]
vehicle: {max_speed: 5, max_accel: 2, max_turn_rate: 45, sensor_radius: 10}
vehicles: [{name: one, home: [50, 50]}]
"""

for _name in _MODULES:
    import_module(f"persistcov_ros.{_name}")
for _kind in TOPICS:
    check_for_type_support(message_type(_kind.__name__))
    cdr.is_plain(_kind)  # which makes its codec
parse_mission(_ANY_MISSION)
