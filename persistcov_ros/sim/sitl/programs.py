"""How to start PX4 SITL for a mission. This describes the programs; others run them."""

from __future__ import annotations

import fcntl
import math
import os
import shlex
import shutil
import socket
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.sim.sitl.gazebo_world import WORLD, pad_top, write_world
from persistcov_ros.sim.vehicle.built_in import ground_altitude

_BUILD = "build/px4_sitl_default"
_OFFBOARD_PORT = 14580  # plus the instance
_INSTANCES = 250  # above that, PX4's port ranges run into each other
_BLOCK = 25  # instance numbers set aside for each flight
_DROP = 0.1  # m above its pad at which Gazebo places a vehicle
_PROCESS_CWD = "/proc/self/cwd"


@dataclass(frozen=True)
class Program:
    """The command line, environment and working folder of a process to start."""

    argv: tuple[str, ...]
    env: dict[str, str]  # on top of the caller's
    cwd: Path


def sitl_spec(spec: VehicleSpec, instance: int) -> VehicleSpec:
    """The vehicle with the link and the system id of a SITL instance.

    The bridge sends first, since instances from 10 up share one destination port until then.
    """
    link = f"udpout://127.0.0.1:{_OFFBOARD_PORT + instance}"
    return replace(spec, link=link, system_id=instance + 1, signing_key="")


def first_free_instance(count: int, block: int = 0) -> int:
    """The start of `count` instance numbers that no other PX4 on this machine has.

    It is the start of a block, from `block` on, so each flight has room to add vehicles.
    """
    for first in range(block * _BLOCK, _INSTANCES - count + 1, _BLOCK):
        if all(map(_is_free, range(first, first + count))):
            return first
    raise BadInput(f"no room for {count} more PX4 instances. Stop some, or pass --vehicles.")


def _is_free(instance: int) -> bool:
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", _OFFBOARD_PORT + instance))
        with open(f"/tmp/px4_lock-{instance}", "r+") as lock:  # shared by all network namespaces
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


class Sitl:
    """Describes the processes that run PX4 from a built tree, with their files under `folder`."""

    def __init__(self, px4_dir: str, mission: Mission, folder: Path, gazebo: bool = False) -> None:
        if not px4_dir:
            raise BadInput("PX4_DIR is not set. Set it to a PX4 tree built with `make px4_sitl`.")
        self._tree = Path(px4_dir).expanduser().resolve()
        self._build = self._tree / _BUILD
        self._mission, self._folder, self._gazebo = mission, folder.resolve(), gazebo
        self._models = self._tree / "Tools/simulation/gz/models"
        if not (self._build / "bin/px4").is_file():
            raise BadInput(f"{px4_dir}: has no {_BUILD}/bin/px4. Run `make px4_sitl` there.")
        # v1.16 moved SIH's start-up to its own script, and changed the units of its home.
        self._before_1_16 = not (self._build / "etc/init.d-posix/px4-rc.sihsim").exists()

    def check_gazebo(self) -> None:
        """Raises BadInput, naming what is missing."""
        if not shutil.which("gz"):
            raise BadInput("Gazebo is not installed: there is no `gz`. Install gz-harmonic.")
        if not (self._build / "bin/px4-gz_bridge").exists():
            raise BadInput(f"{self._tree}: built without Gazebo. Build it again now that it is in.")
        if not (self._models / "x500/model.sdf").exists():
            raise BadInput(f"{self._models}: no x500. Run `git submodule update --init` in PX4.")

    def gazebo_server(self) -> Program:
        """Writes the world. The instances wait 30 s for it to run."""
        self._folder.mkdir(parents=True, exist_ok=True)
        world = write_world(self._mission, self._folder)
        return Program(("gz", "sim", "-r", "-s", str(world)), self._gazebo_env(), self._folder)

    def gazebo_window(self) -> str:
        """The shell command that shows this flight's world."""
        settings = (f"{name}={value}" for name, value in self._gazebo_env().items())
        return shlex.join(["env", *settings, "gz", "sim", "-g"])

    def instance(self, spec: VehicleSpec, instance: int) -> Program:
        """Makes the instance's folder. PX4 ends on SIGINT, so keep a Ctrl-C from reaching it."""
        cwd = self._folder / f"px4-{instance}"
        cwd.mkdir(parents=True, exist_ok=True)
        env = self._in_gazebo(spec) if self._gazebo else self._in_sih(spec)
        env["PWD"] = _PROCESS_CWD  # its scripts split `pwd` at spaces
        parameters = _parameters(spec)
        if self._before_1_16:  # no PX4_PARAM_*, but it runs the first px4-rc.params in PATH
            if not self._gazebo:
                parameters["SIH_LOC_H0"] = self._pad_altitude(spec)
            script = "".join(f"param set {name} {value}\n" for name, value in parameters.items())
            (cwd / "px4-rc.params").write_text(script, encoding="utf-8")
            env["PATH"] = f"{_PROCESS_CWD}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        else:
            env |= {f"PX4_PARAM_{name}": str(value) for name, value in parameters.items()}
        px4, data = self._build / "bin/px4", self._build / "etc"
        return Program((str(px4), "-i", str(instance), "-d", str(data)), env, cwd)

    def _in_sih(self, spec: VehicleSpec) -> dict[str, str]:
        home = self._mission.origin.to_geodetic(*spec.home)
        lat, lon = (str(round(x * 1e7)) if self._before_1_16 else f"{x:.7f}" for x in home)
        return {
            "PX4_SIM_MODEL": "sihsim_quadx",
            "PX4_SIMULATOR": "sihsim",
            "PX4_HOME_LAT": lat,
            "PX4_HOME_LON": lon,
            "PX4_HOME_ALT": str(self._pad_altitude(spec)),
        }

    def _pad_altitude(self, spec: VehicleSpec) -> float:
        mission = self._mission
        return ground_altitude(mission) + round(ground_at(mission.terrain, spec.home), 2)

    def _in_gazebo(self, spec: VehicleSpec) -> dict[str, str]:
        pose = "{:.2f},{:.2f}".format(*spec.home)
        if self._mission.terrain:
            pose += f",{pad_top(self._mission.terrain, spec.home) + _DROP:.2f}"
        return self._gazebo_env() | {
            "PX4_SYS_AUTOSTART": "4001",
            "PX4_SIM_MODEL": "gz_x500",
            "PX4_GZ_STANDALONE": "1",
            "PX4_GZ_WORLD": WORLD,
            "PX4_GZ_MODELS": str(self._models),
            "PX4_GZ_MODEL_POSE": pose,
        }

    def _gazebo_env(self) -> dict[str, str]:
        """A partition of its own, since v1.16 joins the first world that it finds."""
        return {
            "GZ_SIM_RESOURCE_PATH": str(self._models),
            "GZ_PARTITION": f"{WORLD}_{zlib.crc32(os.fsencode(self._folder)):08x}",
            "GZ_IP": "127.0.0.1",
        }


def _parameters(spec: VehicleSpec) -> dict[str, float]:
    """The battery lasts `endurance`; stock SITL's falls to half in a minute and stays there."""
    drains = math.isfinite(spec.endurance)
    return {
        "SIM_BAT_DRAIN": min(spec.endurance, 86400.0),
        "SIM_BAT_MIN_PCT": 0.0 if drains else 100.0,
        "SDLOG_MODE": -1,  # no flight log of its own: the bridge keeps a .tlog
        # This module resets its timer on arming. Without real-time priority, that races with SITL's
        # timer thread, and the simulated GPS, barometer and compass stop for good.
        "IMU_GYRO_CAL_EN": 0,
    }
