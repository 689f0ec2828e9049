"""A bridge that flies real PX4, for the tests that also fly the built-in vehicle."""

import math
import socket
import struct
from dataclasses import replace

from persistcov_ros.bridge.bridge import Bridge
from persistcov_ros.mavlink.wire import Codec, mavlink
from persistcov_ros.model.messages import Order, Phase, RosterEntry
from persistcov_ros.model.script import Fault, FaultKind
from support.fleet import LoneBridge
from support.real_px4 import Px4Link
from support.true_positions import SIH_PORTS, sih_place
from support.vehicles import MISSION

_STATION_PORT = 18570  # plus the instance; PX4's second link, which the bridge does not use
_PASCALS_A_METRE = 11.5
_GPS_WITHOUT_HEIGHT = 5
_ON_THE_GROUND = 0.2  # m


class SihVehicle:
    """The true position of one PX4 in SIH, and its GPS and its pilot's transmitter."""

    def __init__(self, mission, system):
        self.position = (math.nan,) * 3
        self.rc_back_at = self.gps_back_at = -math.inf
        self._mission, self._system, self._codec = mission, system, Codec(255, 190)
        self._has_gps, self._pressure_error = True, 0.0
        self.other_station = False
        self._truth, self._station = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._truth.bind(("127.0.0.1", SIH_PORTS[0] + system - 1))
        self._truth.setblocking(False)

    def step(self, now):
        while True:
            try:
                data = self._truth.recv(2048)
            except BlockingIOError:
                break
            if place := sih_place(self._mission, data):
                self.position = (*place[:2], place[2] * (place[2] > _ON_THE_GROUND))
        if now >= self.rc_back_at:
            self._send(mavlink.MAVLink_manual_control_message(self._system, 0, 0, 500, 0, 0))
        if self.other_station:
            self._send(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 4, 3))
        if self._has_gps != (now >= self.gps_back_at):
            self._has_gps = not self._has_gps
            self._set("SIM_GPS_USED", 10 * self._has_gps)

    def reset_height(self, up):
        """Left with only a barometer that has jumped, its estimator follows it after 5 s."""
        self._pressure_error -= up * _PASCALS_A_METRE
        self._set("EKF2_GPS_CTRL", _GPS_WITHOUT_HEIGHT)
        self._set("SIM_BARO_OFF_P", self._pressure_error)

    def _set(self, name, value):
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            kind, (value,) = (
                mavlink.MAV_PARAM_TYPE_INT32,
                struct.unpack("<f", struct.pack("<i", value)),
            )
        self._send(mavlink.MAVLink_param_set_message(self._system, 1, name.encode(), value, kind))

    def start_return(self):
        self._command(mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)

    def clear_fence(self):
        kind = mavlink.MAV_MISSION_TYPE_FENCE
        self._send(mavlink.MAVLink_mission_clear_all_message(self._system, 1, kind))

    def terminate(self):
        self._command(mavlink.MAV_CMD_DO_FLIGHTTERMINATION, 1)

    def _command(self, command, first=0):
        self._send(
            mavlink.MAVLink_command_long_message(self._system, 1, command, 0, first, *[0] * 6)
        )

    def close(self):
        self._truth.close()
        self._station.close()

    def _send(self, message):
        address = "127.0.0.1", _STATION_PORT + self._system - 1
        self._station.sendto(self._codec.pack(message), address)


class Px4Bridge(LoneBridge):
    """A LoneBridge whose vehicle is PX4 SITL. It starts once the pre-flight has passed."""

    def __init__(self, folder, mission=MISSION):
        self._rig = rig = Px4Link(folder, mission)
        self.mission, self.spec, self.now = mission, rig.spec, rig.now
        self.vehicle = SihVehicle(mission, rig.spec.system_id)
        self.entry = RosterEntry(self.spec, Order.COVER, 35.0, released_at=self.now)
        self.events, self.plan, self._ids = [], None, iter(range(1, 10**6))
        self.station_up = self.planner_up = True
        self.bridge, self.link = Bridge(mission, self.spec), rig.link
        self.link.sent, send = [], self.link.send
        self.link.send = lambda output, now: (self.link.sent.append(output), send(output, now))

    def __enter__(self):
        try:
            self.run(1).until(Phase.READY, 120).run(3)
        except BaseException:
            self.__exit__()
            raise
        self.entry = replace(self.entry, released_at=self.now)
        return self.run(0.1)

    def __exit__(self, *_):
        self.vehicle.close()
        self._rig.__exit__()

    def idle(self, seconds):
        self._rig.run(seconds)
        self.now = self._rig.now
        self.vehicle.step(self.now)

    def reset_height(self, up):
        self.vehicle.reset_height(up)

    def inject(self, kind, duration=0.0, by=(0.0, 0.0)):
        if kind is FaultKind.LOSE_RC:
            self.vehicle.rc_back_at = self.now + duration
        elif kind is FaultKind.LOSE_GPS:
            self.vehicle.gps_back_at = self.now + duration
        elif kind is FaultKind.FAILSAFE_RETURN:
            self.vehicle.start_return()
        else:
            self.link.cut(Fault(kind, self.spec.name, duration, by), self.now)
