"""How the search kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile and cache a function that allocates nothing.

    Reference counting is off: with it, every call pays two atomic operations for each array in
    its named tuples, which costs more than the work.
    """
    return cast(F, njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))
