"""The private interfaces of numba that the kernels use. Run these before raising its cap."""

import gc
import importlib
import sys

import numpy as np
import pytest
from numba.core.errors import NumbaError

from persistcov_ros.kernels.kernel import kernel
from persistcov_ros.kernels.progress import on_compiling

LIMITS = "MARGIN = {}\n"
KERNEL = """
from persistcov_ros.kernels.compiled import compiled
from tiny import limits

@compiled()
def grown(x):
    return x + limits.MARGIN
"""


def test_the_cache_serves_a_kernel_until_a_constant_in_another_file_changes(tmp_path, monkeypatch):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny/kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    results = []
    for margin in (2.0, 2.0, 3.0):
        (tmp_path / "tiny/limits.py").write_text(LIMITS.format(margin))
        importlib.invalidate_caches()
        grown = importlib.import_module("tiny.kernel").grown
        results.append((grown(1.0), bool(grown.stats.cache_hits)))
        for name in ("tiny", "tiny.kernel", "tiny.limits"):
            del sys.modules[name]
    assert results == [(3.0, False), (3.0, True), (4.0, False)]


def test_a_kernel_has_no_reference_counting_and_so_cannot_allocate(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    @kernel
    def allocate(count):
        return np.zeros(count).sum()

    with pytest.raises(NumbaError):
        allocate(3)


def test_a_kernel_that_only_another_calls_gets_no_machine_code_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    @kernel
    def scaled(values, index, by):
        return values[index] * by

    @kernel
    def ends(values):
        return scaled(values, 0, 2) + scaled(values, -1, 3)

    heard = []
    with on_compiling(heard.append):
        assert ends(np.array([1.0, 5.0, 10.0])) == 32.0
        assert (len(heard), scaled.signatures) == (1, [])
        assert scaled(np.array([1.0, 5.0]), 1, 4) == 20.0  # Python can still call it
    assert heard == [__name__] * 2 and gc.isenabled()


def test_each_signature_of_a_kernel_is_cached_in_files_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    @kernel
    def first(values):
        return values[0]

    assert (first(np.ones(1)), first(np.ones(1, int))) == (1.0, 1)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
