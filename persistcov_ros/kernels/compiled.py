"""Compiling with numba, under a cache that is keyed by all that goes into a kernel.

Numba's own cache watches only the file that a kernel is in. It would go on running the old code
after a change to a kernel or a constant in another file, and a safety margin could be that
constant. Here an entry is named by a digest of the kernel and of all that it refers to.

That and callees.py take numba's private `core`, so setup.cfg caps numba at the newest release with
which test/kernels/test_compiled.py has passed.
"""

from __future__ import annotations

import hashlib
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config
from numba.core.caching import FunctionCache, IndexDataCacheFile

from persistcov_ros.kernels.callees import Kernel

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """Like `numba.njit(cache=True, **options)`."""

    def decorate(function: F) -> F:
        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            return function
        dispatcher: Any = Kernel(function, options)
        with suppress(RuntimeError):  # no folder can be written: compile at every start
            dispatcher._cache = _DigestCache(dispatcher)
        return cast(F, dispatcher)

    return decorate


class _DigestCache(FunctionCache):
    """Numba's cache of one kernel, with its files named by the kernel's digest."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        module = dispatcher.py_func.__module__.rpartition(".")[2]
        self._stem = f"{module}.{dispatcher.py_func.__name__}.{sys.implementation.cache_tag}-"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Not sooner: a kernel may refer to one that is defined below it.
        self._use_files_for(sig)
        return super().load_overload(sig, target_context)

    def _use_files_for(self, sig: Any) -> None:
        """Each signature has its own, or two processes that compile at once could mix them up."""
        digest, types = _digest(self._dispatcher), zlib.crc32(str(sig).encode())
        name = f"{self._stem}{digest}-{types:08x}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, digest)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only costs the next start its time
            self._use_files_for(sig)
            super().save_overload(sig, data)
            for file in Path(self.cache_path).glob(f"{self._stem}*"):
                if _digest(self._dispatcher) not in file.name:
                    file.unlink()


@cache
def _digest(dispatcher: Any) -> str:
    return hashlib.sha256("\n".join(_describe(dispatcher, set())).encode()).hexdigest()[:16]


def _describe(value: Any, seen: set[object]) -> Iterator[str]:
    """Text that changes with what `value` compiles to, and not with its place or its comments."""
    if hasattr(value, "py_func"):
        yield repr(sorted(value.targetoptions.items()))
        yield from _describe(value.py_func, seen)
    elif isinstance(value, FunctionType | type):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen and (isinstance(value, FunctionType) or issubclass(value, tuple)):
            seen.add(value)
            for part in _parts(value):
                yield from _describe(part, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames))
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield f"({len(value)}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, int | float | complex | str | np.generic | np.dtype | None):
        yield repr(value)


def _parts(value: Any) -> Iterator[object]:
    """A function's code or a named tuple's fields, and whatever either of them names."""
    names = re.findall(r"\w+", str(getattr(value, "__annotations__", "")))
    if isinstance(value, FunctionType):
        yield value.__code__, value.__defaults__
        yield tuple(cell.cell_contents for cell in value.__closure__ or ())
        scope, names = value.__globals__, [*names, *_names_in(value.__code__)]
    else:
        yield getattr(value, "_fields", ()), tuple(getattr(value, "_field_defaults", {}).values())
        scope = vars(sys.modules[value.__module__])
    package = value.__module__.partition(".")[0]
    for found in (scope[name] for name in names if name in scope):
        if not isinstance(found, ModuleType):
            yield found
        elif found.__name__.partition(".")[0] == package:
            yield tuple(vars(found)[name] for name in names if name in vars(found))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
