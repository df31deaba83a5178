"""numba's cache is a convenience: no fault of the disk under it stops a run."""

import errno
import runpy

import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = "from ecdcompiler.numerics.jit import jit\n@jit\ndef scaled(x):\n    return {} * x\n"


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """A function as a new process would find it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def load(factor=None):
        if factor:
            (tmp_path / "kernel.py").write_text(SOURCE.format(factor))
        return runpy.run_path(str(tmp_path / "kernel.py"), run_name=__name__)["scaled"]

    return load


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_neither_stops_a_run_nor_revives_older_code(kernel, monkeypatch, write, code):
    def refuse(*_):
        raise OSError(code, "No space left on device")

    assert kernel(2)(1) == 2
    with monkeypatch.context() as full:
        full.setattr(IndexDataCacheFile, write, refuse)
        assert kernel(30)(1) == 30
    assert kernel()(1) == 30


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cut_entry_is_compiled_and_stored_again(kernel, tmp_path, suffix):
    kernel(2)(1)
    (entry,) = tmp_path.rglob(f"*.{suffix}")
    entry.write_bytes(entry.read_bytes()[:40])
    assert kernel()(1) == 2
    again = kernel()
    assert again(1) == 2 and again.stats.cache_hits
