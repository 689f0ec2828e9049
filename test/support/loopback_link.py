"""A MavlinkLink and a built-in vehicle on real sockets, both on one virtual clock."""

import dataclasses
import math
import socket
import time

from persistcov_ros.mavlink.tlog import read_tlog
from persistcov_ros.mavlink.wire import Codec, mavlink
from persistcov_ros.model.link import Command, LinkSetup, Mode
from persistcov_ros.px4.vehicle_link import MavlinkLink
from persistcov_ros.sim.mavlink.server import VehicleServer
from support.vehicles import MISSION, SPEC, hover

TICK = 0.05
SETUP = LinkSetup(488.0, 35.0)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


def failing(link):
    return {check.name: check.detail for check in link.checks if not check.passed}


class LoopbackLink:
    """A MavlinkLink connected to one simulated vehicle over loopback.

    `far_end(spec)` replaces the built-in vehicle's server by anything that has `step(now)` and
    `close()`.
    """

    def __init__(self, folder, mission=MISSION, consent=True, far_end=None, **spec):
        spec.setdefault("link", f"udpin://127.0.0.1:{free_port()}")
        self.spec, self.mission, self.folder = dataclasses.replace(SPEC, **spec), mission, folder
        if far_end:
            self.server = far_end(self.spec)
        else:
            self.server = VehicleServer(mission)
            self.server.add(self.spec)
        self.now, self.seen, self.link = 1.7e9, None, None
        self.restart_link(consent)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.link:
            self.link.close()
        self.server.close()

    @property
    def remote(self):
        return self.server.vehicles[self.spec.name]

    @property
    def commander(self):
        return self.remote.vehicle.autopilot.commander

    def restart_link(self, consent=True):
        if self.link:
            self.link.close()
            if isinstance(self.server, VehicleServer) and not self.commander.armed:
                self.commander.station_at = -math.inf  # as after a pause, which saves the wait
        self.link = MavlinkLink(self.mission, self.spec, self.folder, consent)
        self.link.configure(SETUP)

    def tick(self, setpoint=None):
        self.now += TICK
        self.server.step(self.now)
        self.seen = self.link.poll(self.now)
        if setpoint:
            self.link.send(setpoint, self.now)
        self.server.step(self.now)

    def run(self, seconds, plan=None):
        for k in range(round(seconds / TICK)):
            self.tick(plan and plan(k * TICK))
        return self.seen

    def until(self, condition, setpoint=None):
        """Tick until `condition` holds, leaving real time for MAVSDK's threads to work."""
        deadline = time.monotonic() + 120.0
        while not condition():
            assert time.monotonic() < deadline, failing(self.link)
            self.tick(setpoint)
            time.sleep(0.004)
        return self

    def ready(self):
        return self.until(lambda: not failing(self.link))

    def command(self, command, done, setpoint=None):
        """As the bridge does: repeat until telemetry confirms."""
        for _ in range(20):
            self.link.send(command, self.now)
            again = self.now + 1.5
            if self.until(lambda t=again: done() or self.now > t, setpoint) and done():
                return
        raise AssertionError(f"{command} had no effect")

    def take_off(self):
        above = hover((*self.ready().seen.position[:2], 20.0))
        self.run(0.5, lambda t: above)
        self.command(Command.OFFBOARD, lambda: self.seen.mode is Mode.OFFBOARD, above)
        self.command(Command.ARM, lambda: self.seen.armed, above)
        self.run(16, lambda t: above)
        return above

    def frames(self):
        """All that the .tlog holds so far."""
        self.link._connection.log.flush()
        return [frame for _, frame in read_tlog(self.folder / "alpha.tlog")]

    def logged(self, kind):
        wanted = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
        return [Codec(0, 0).decode(frame) for frame in self.frames() if frame.id == wanted]

    def bytes_a_second(self, above):
        """Both ways together, with no zeros in the setpoints, which MAVLink 2 would trim."""
        moving = above._replace(velocity=(0.01, 0.01, 0.01), acceleration=(0.01, 0.01, 0.01))
        self.run(5, lambda t: moving)
        before = len(self.frames())
        self.run(20, lambda t: moving)
        return sum(len(frame.data) for frame in self.frames()[before:]) / 20
