"""Word of the kernels that have to be compiled, which only a first start has."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from persistcov_ros.kernels.callees import Kernel


@contextmanager
def on_compiling(callback: Callable[[str], object]) -> Iterator[None]:
    """Within the block, `callback` gets the module of each kernel that is not in the cache."""
    with event.install_listener("numba:compile", _Listener(callback)):
        yield


class _Listener(event.Listener):
    """Passes numba's events on, but for those of what a kernel calls."""

    def __init__(self, callback: Callable[[str], object]) -> None:
        self._callback = callback

    def on_start(self, happening: event.Event) -> None:
        if isinstance(dispatcher := happening.data["dispatcher"], Kernel):
            self._callback(dispatcher.py_func.__module__)

    def on_end(self, happening: event.Event) -> None:
        pass
