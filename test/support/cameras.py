"""A small mission with cameras, and a bridge whose camera is at the far end of real MAVLink."""

import math
import time
from collections import deque
from dataclasses import replace

from mavsdk import Configuration, Mavsdk
from mavsdk.plugins import camera_server

from persistcov_ros.bridge.bridge import Bridge
from persistcov_ros.files.mission.mission_file import parse_mission
from persistcov_ros.model.messages import Order, RosterEntry
from persistcov_ros.model.sensing.camera import NO_CAMERA, Camera
from persistcov_ros.sim.mavlink.server import VehicleServer
from support.fleet import LoneBridge

CAMERA = Camera((math.radians(74), math.radians(53)), 1.0)
PLOT = """
name: plot
origin: {lat: 47.4, lon: 8.5}
cell_size: 2
altitude: 12
separation: 6
boundary: {polygon: [[-30, -40], [110, -40], [110, 80], [-30, 80]]}
zones: [{name: plot, lifetime: 3 min, polygon: [[0, 0], [80, 0], [80, 50], [0, 50]]}]
vehicle: {max_speed: 5, max_accel: 2, max_turn_rate: 60, camera: {fov: [90, 70], interval: 1 s}}
vehicles:
  - {name: alpha, home: [10, -20]}
  - {name: bravo, home: [60, -20], camera: {fov: [80, 60], interval: 0.5 s, pixels: [4000, 3000]}}
"""


def plot(more=""):
    return parse_mission(PLOT + more)


class LinkedBridge(LoneBridge):
    """A LoneBridge on the link of a `LoopbackLink`. While `paced`, it runs in real time."""

    def __init__(self, rig):
        self.rig, self.paced = rig, False
        self.mission, self.spec, self.now = rig.mission, rig.spec, rig.now
        self.entry = RosterEntry(self.spec, Order.COVER, 35.0, released_at=self.now)
        self.events, self.plan, self._ids = [], None, iter(range(1, 10**6))
        self.station_up = self.planner_up = True
        self.bridge, self.link = Bridge(self.mission, self.spec), rig.link

    def idle(self, seconds):
        time.sleep(seconds if self.paced else 0.004)  # MAVSDK's threads need real time
        self.rig.run(seconds)
        self.now = self.rig.now

    def wait_for(self, condition):
        deadline = time.monotonic() + 120.0
        while not self.run(0.1) or not condition():
            assert time.monotonic() < deadline, self.checks
        return self

    def take_off(self):
        self.order(released_at=self.now)
        assert self.run(0.1).offer(self.rest())
        return self.wait_for(lambda: self.link.camera.capturing)


class MavsdkCamera:
    """A built-in vehicle with no camera of its own, which carries MAVSDK's camera server."""

    def __init__(self, mission, spec):
        self.taken, self.works, self._outgoing = [], True, deque()
        self._vehicles = VehicleServer(mission)
        self._vehicles.add(replace(spec, camera=NO_CAMERA))
        self._mavsdk = Mavsdk(Configuration.create_manual(1, 100, True))
        self._mavsdk.add_any_connection("raw://")
        self._mavsdk.subscribe_raw_bytes_to_be_sent(self._outgoing.append)
        self._server = camera_server.CameraServer(self._mavsdk.server_component())
        self._server.set_information(
            camera_server.Information(
                "MAVSDK", "test", "1.0.0", 8.8, 13.2, 8.8, 5472, 3648, 0, 0, "", False, False
            )
        )
        self._server.subscribe_take_photo(self._take_photo)
        vehicle = self._vehicles.vehicles[spec.name]
        self._step_vehicle, vehicle.step = vehicle.step, self._forward
        self.step = self._vehicles.step

    def _forward(self, now, frames):
        """As PX4 does between two links with MAV_n_FORWARD."""
        for frame in frames:
            self._mavsdk.pass_received_raw_bytes(frame.data)
        from_camera = [self._outgoing.popleft() for _ in range(len(self._outgoing))]
        return self._step_vehicle(now, frames) + b"".join(from_camera)

    def _take_photo(self, index, _):
        if self.works:
            self.taken.append(f"IMG_{len(self.taken):04d}.JPG")
            nowhere = camera_server.Position(), camera_server.Quaternion()
            info = camera_server.CaptureInfo(*nowhere, 0, True, index, self.taken[-1])
            self._server.respond_take_photo(camera_server.CameraFeedback.OK, info)

    def close(self):
        self._mavsdk.destroy()
        self._vehicles.close()
