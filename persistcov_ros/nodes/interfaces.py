"""The generated `persistcov_ros.msg` and `persistcov_ros.srv`.

`colcon build` installs them beside this package. After `pip install` they are built on first
use, into a cache that is keyed by everything that they depend on.
"""

from __future__ import annotations

import ctypes
import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import persistcov_ros

_PACKAGE = Path(persistcov_ros.__file__).parent
# A wheel carries the sources inside the package (see setup.py); a checkout has them at its top.
SOURCES = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parent
_LIBRARIES = ("generator_c", "typesupport_*_c", "typesupport_c", "generator_py")


class SetupError(Exception):
    """This machine lacks something that the graph needs. The text says how to get it."""


def message_type(name: str) -> Any:
    return getattr(_module("msg"), name)


def service_type(name: str) -> Any:
    return getattr(_module("srv"), name)


@cache
def _module(kind: str) -> Any:
    load()
    return import_module(f"persistcov_ros.{kind}")


@cache
def load() -> None:
    """Make the generated modules importable, building them if need be."""
    rclpy = find_spec("rclpy")
    if rclpy is None or rclpy.origin is None:
        raise SetupError(
            "ROS 2 is not installed. Source a ROS 2 Jazzy setup.bash, or run "
            "`pip install '.[ros]'` from the persistcov_ros checkout, in a virtual environment."
        )
    if find_spec("persistcov_ros.msg"):
        return
    ros = next(p for p in Path(rclpy.origin).parents if (p / "share" / "ament_index").is_dir())
    built = _cached_build(ros)
    # ROS opens these by bare name, which finds a library that is already loaded.
    for pattern in _LIBRARIES:
        for library in built.glob(f"libpersistcov_ros__rosidl_{pattern}.so"):
            ctypes.CDLL(str(library))
    persistcov_ros.__path__.append(str(built / "persistcov_ros"))


def _source_files() -> list[Path]:
    patterns = ("CMakeLists.txt", "package.xml", "msg/*.msg", "srv/*.srv")
    return [path for pattern in patterns for path in sorted(SOURCES.glob(pattern))]


def _cached_build(ros: Path) -> Path:
    key = hashlib.sha256(f"{sysconfig.get_config_var('SOABI')} {np.__version__}".encode())
    for path in [*_source_files(), *sorted(ros.glob("share/rosidl_*/package.xml"))]:
        key.update(path.name.encode() + path.read_bytes())
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "persistcov"
    built = home / f"interfaces-{key.hexdigest()[:16]}"
    if built.is_dir():
        return built
    try:
        home.mkdir(parents=True, exist_ok=True)
        with open(built.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not built.is_dir():
                unfinished = built.with_suffix(".part")
                shutil.rmtree(unfinished, ignore_errors=True)
                _build(ros, unfinished)
                unfinished.rename(built)
    except OSError as error:
        raise SetupError(
            f"cannot build the ROS 2 messages in {home}: {error.strerror}. "
            "Set XDG_CACHE_HOME to a folder that you can write."
        ) from error
    return built


def _require_tools() -> None:
    needs = {
        "cmake": shutil.which("cmake"),
        "make": shutil.which("make"),
        "g++": shutil.which(os.environ.get("CXX", "c++").split()[0]),
        "python3-dev": Path(sysconfig.get_path("include"), "Python.h").exists(),
    }
    if missing := " ".join(package for package, found in needs.items() if not found):
        raise SetupError(f"building the ROS 2 messages needs: sudo apt-get install {missing}")


def _build(ros: Path, into: Path) -> None:
    _require_tools()
    print("Building the ROS 2 messages (once, about a minute) ...", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory(prefix="persistcov-") as folder:
        work = Path(folder)
        for path in _source_files():
            copy = work / "source" / path.relative_to(SOURCES)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        environment = os.environ | {"AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
        environment.pop("MAKEFLAGS", None)
        options = {
            "INTERFACES_ONLY": "ON",
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": work / "install",
            "Python3_EXECUTABLE": sys.executable,
        }
        for arguments in (
            ["-S", "source", "-B", "build", *(f"-D{k}={v}" for k, v in options.items())],
            ["--build", "build", "--target", "install", "--parallel", str(os.cpu_count())],
        ):
            done = subprocess.run(
                ["cmake", *arguments],
                cwd=work,
                env=environment,
                text=True,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            if done.returncode:
                raise SetupError(f"building the ROS 2 messages failed:\n{done.stdout[-3000:]}")
        generated = next((work / "install").glob("**/persistcov_ros/__init__.py")).parent
        shutil.copytree(generated, into / "persistcov_ros")
        for library in (work / "install" / "lib").glob("*.so"):
            shutil.copy(library, into)


def main() -> None:
    try:
        load()
    except SetupError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
