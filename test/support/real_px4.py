"""Real PX4 SITL from the tree that PX4_DIR names, in a network with nothing but loopback."""

import math
import os
import socket
import subprocess
import time

import pytest

from persistcov_ros.sim.sitl.programs import Sitl, first_free_instance, sitl_spec
from support.loopback_link import TICK, LoopbackLink
from support.vehicles import MISSION, SPEC


def px4_dir():
    """PX4 listens on every interface, so it is not started where there are others."""
    if [name for _, name in socket.if_nameindex() if _is_up(name)] != ["lo"]:
        pytest.fail("run this with `make test-px4`, which makes a loopback-only network namespace")
    return os.environ.get("PX4_DIR", "")


def _is_up(interface):
    shown = subprocess.run(["ip", "link", "show", "up", "dev", interface], capture_output=True)
    return bool(shown.stdout.strip())


class Px4Process:
    """A PX4 process in the place of the built-in vehicle's server."""

    def __init__(self, program, drag):
        self._program = program
        with open(program.cwd / "console.txt", "wb") as console:
            self._child = subprocess.Popen(
                program.argv,
                env=os.environ | program.env | {"PX4_PARAM_SIH_KDV": str(drag)},
                cwd=program.cwd,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                start_new_session=True,
            )

    def step(self, now):
        assert self._child.poll() is None, "PX4 has ended"

    def wait_until_started(self):
        deadline = time.monotonic() + 60.0
        while b"Startup script returned" not in (self._program.cwd / "console.txt").read_bytes():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def shell(self, module, *arguments):
        """One command of PX4's own shell."""
        px4, _, instance, *_ = self._program.argv
        command = f"{px4}-{module}", "--instance", instance, *map(str, arguments)
        subprocess.run(command, check=True, capture_output=True, timeout=30)

    def close(self):
        self._child.kill()
        self._child.wait()


class Px4Link(LoopbackLink):
    """A MavlinkLink connected to PX4 SITL, with the virtual clock paced by the autopilot's."""

    def __init__(self, folder, mission=MISSION, drag=1.0, **spec):
        instance = first_free_instance(1)
        program = Sitl(px4_dir(), mission, folder).instance(SPEC, instance)
        self._offset, self._rate, self._due = math.nan, 1.0, time.monotonic()
        ours = sitl_spec(SPEC, instance)
        spec |= {"link": ours.link, "system_id": ours.system_id}
        super().__init__(folder, mission, far_end=lambda _: Px4Process(program, drag), **spec)

    def tick(self, setpoint=None):
        self._due = max(self._due + TICK / self._rate, time.monotonic())
        time.sleep(max(self._due - time.monotonic(), 0.0))
        before = self.link.boot_time
        super().tick(setpoint)
        if self.link.boot_time > before:
            if math.isnan(self._offset):
                self._offset = self.now - self.link.boot_time
            behind = self.link.boot_time + self._offset - self.now
            self._rate = min(max(0.98 + behind, 0.2), 1.3)
