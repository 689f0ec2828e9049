"""Compiles a kernel that another calls only as far as its caller needs.

Numba makes of every function a library that Python could call: with two wrappers, turned into
machine code, and saved. Most kernels are only called by others, which take their LLVM code and
need none of that. They are still optimised one by one, since searches are slower otherwise.
"""

from __future__ import annotations

import gc
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class Kernel(CPUDispatcher):
    """A compiled function for Python to call, in whose place other kernels call its twin."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = {"nopython": True, "no_cfunc_wrapper": True, **options}
        super().__init__(function, targetoptions=options)
        options = {"no_cpython_wrapper": True, **options}
        self._twin = _Callee(function, targetoptions=options, pipeline_class=_ForLinking)

    def compile(self, sig: Any) -> Any:
        """Compiling makes millions of objects, which the collector would search again and again."""
        collects = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collects:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)


class _Callee(CPUDispatcher):
    """A kernel as others call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile it once for an integer, and not once more for each constant that is passed."""
        return super().get_call_template([types.unliteral(arg) for arg in args], kws)


class _ForLinking(Compiler):
    """Numba's usual passes, into a library that is only linked into others."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkedLibrary(JITCodeLibrary):
    """LLVM code that is never run by itself."""

    @property
    def codegen(self) -> Any:
        """Once it is finished, numba would store a pointer in its machine code. It has none."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _finalize_final_module(self) -> None:
        self._finalized = True
