"""Starts nodes as copies of one process that has loaded their libraries, so that they share them.

A copy is a process of its own, and becomes the child of the process that asked for it. So it takes
no other with it when it fails, and it does not need the server once it runs.

Run as a program, this file is the server.
"""

from __future__ import annotations

import ctypes
import gc
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import BinaryIO, NamedTuple

from setproctitle import setproctitle

from persistcov_ros.bringup.lttng import Lttng

_SET_DEATH_SIGNAL, _ADOPT_ORPHANS = 1, 36  # PR_SET_PDEATHSIG and PR_SET_CHILD_SUBREAPER
_LOAD_TIMEOUT = 60.0  # s
_FORK_TIMEOUT = 2.0  # s
_LONGEST_REQUEST = 1 << 16  # bytes
_POLL = 0.005  # s


class Copy:
    """A forked node, with as much of `subprocess.Popen` as a `Process` needs."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None:
            ended, status = os.waitpid(self.pid, os.WNOHANG)
            self._status = os.waitstatus_to_exitcode(status) if ended else None
        return self._status

    def wait(self, timeout: float | None = None) -> int:
        began = time.monotonic()
        while (status := self.poll()) is None:
            if timeout is not None and time.monotonic() - began >= timeout:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(_POLL)
        return status


class ForkServer:
    """The asking side. Once the server has failed it gives no copy, and nodes start on their own.

    The server imports the module `shared`. That must start no thread but LTTng's.
    """

    def __init__(self, shared: str, environment: Mapping[str, str]) -> None:
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        with theirs:
            self._server = subprocess.Popen(
                [sys.executable, "-m", __name__, shared],
                env={**os.environ, **environment},
                stdin=theirs.fileno(),  # it ends when this process does, as the socket closes
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # a node that starts on its own reports the same error
                start_new_session=True,
            )
        self._loads_until: float | None = time.monotonic() + _LOAD_TIMEOUT
        if ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1):
            self.close()

    @property
    def is_loading(self) -> bool:
        if (deadline := self._loads_until) is not None:
            try:
                self._socket.recv(1)  # its word that it is ready, or its end
                self._loads_until = None
            except BlockingIOError:
                if time.monotonic() > deadline:
                    self.close()
        return self._loads_until is not None

    def fork(self, command: Sequence[str], output: BinaryIO) -> Copy | None:
        """`command` is `python -m MODULE ...`, and runs in the server's environment."""
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, theirs:
            try:
                request = json.dumps([os.getpid(), command]).encode()
                socket.send_fds(self._socket, [request], [theirs.fileno(), output.fileno()])
                theirs.close()
                ours.settimeout(_FORK_TIMEOUT)
                pid = int(ours.recv(16))
                ours.send(b"go")  # without this a late copy ends, so that none runs unwatched
            except (OSError, ValueError):
                self.close()
                return None
        return Copy(pid)

    def close(self) -> None:
        self._loads_until = None
        self._socket.close()
        self._server.kill()
        self._server.wait()


class _Request(NamedTuple):
    """What a copy is to become."""

    parent: int
    command: list[str]
    answers: socket.socket
    output: int  # a file descriptor


def _serve(requests: socket.socket, fork: Callable[[], int]) -> _Request:
    """Returns only in a copy."""
    requests.send(b"!")
    while True:
        text, descriptors, _, _ = socket.recv_fds(requests, _LONGEST_REQUEST, 2)
        if not text:
            sys.exit()
        if (go_between := fork()) == 0:
            if fork():
                os._exit(0)  # which leaves the copy to be adopted
            parent, command = json.loads(text)
            return _Request(parent, command, socket.socket(fileno=descriptors[0]), descriptors[1])
        for descriptor in descriptors:
            os.close(descriptor)
        os.waitpid(go_between, 0)


def _become(request: _Request) -> None:
    os.setsid()
    deadline = time.monotonic() + _FORK_TIMEOUT
    while os.getppid() != request.parent and time.monotonic() < deadline:
        time.sleep(_POLL / 10)
    # Only now: the end of the go-between would have set it off.
    ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)
    with request.answers as answers:
        if os.getppid() != request.parent:
            sys.exit(1)
        answers.send(str(os.getpid()).encode())
        if not answers.recv(2):
            sys.exit(1)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    for stream in (1, 2):
        os.dup2(request.output, stream)
    os.close(request.output)
    setproctitle(" ".join(request.command))  # so that `ps` tells the copies apart
    _, _, module, *arguments = request.command
    sys.argv = [module, *arguments]
    gc.enable()
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def main() -> None:
    gc.disable()  # a collection leaves holes for the copies to fill, and so to copy the pages
    import_module(sys.argv[1])
    tracer = Lttng()
    if len(os.listdir("/proc/self/task")) > 1 + tracer.threads:
        os._exit(1)  # a copy would inherit the locks of a thread that it does not have
    gc.freeze()
    with socket.socket(fileno=os.dup(0)) as requests:
        request = _serve(requests, tracer.fork)
    _become(request)


if __name__ == "__main__":
    main()
