"""What every bridge would load for itself. The fork server imports this, so that they share it."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module

from persistcov_ros.files.mission.mission_file import parse_mission

_OWN = ("bridge.bridge", "files.terrain.ascii_grid", "px4.vehicle_link", "ros.cdr")
_OF_ROS = (  # all that rclpy imports and that starts no thread
    "ament_index_python",
    "builtin_interfaces.msg",
    "concurrent.futures.thread",
    "rcl_interfaces.msg",
    "rcl_interfaces.srv",
    "rosgraph_msgs.msg",
    "rosidl_generator_py",
    "rosidl_parser.definition",
    "std_msgs.msg",
    "type_description_interfaces.srv",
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

for _name in _OWN:
    import_module(f"persistcov_ros.{_name}")
for _name in _OF_ROS:
    with suppress(ImportError):  # another release of ROS may do without it
        import_module(_name)
parse_mission(_ANY_MISSION)
