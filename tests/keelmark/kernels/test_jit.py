import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

import keelmark
from keelmark.kernels.jit import kernel

PIECE = "from keelmark.kernels.jit import inline\n@inline\ndef piece(): return {}\n"
WHOLE = (
    "from keelmark.kernels.jit import kernel\nfrom keelmark.piece import piece\n@kernel\ndef whole(): return piece()\n"
)
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def full(*_): raise OSError("No space left on device")
IndexDataCacheFile._save_data = full
"""


@pytest.fixture
def answer_and_cache_hits(tmp_path):
    """Of a new process, whose kernel inlines a function that returns `constant`."""
    library = tmp_path / "keelmark"
    shutil.copytree(Path(keelmark.__file__).parent, library, ignore=shutil.ignore_patterns("__pycache__"))
    (library / "whole.py").write_text(WHOLE)

    def run(constant, before=""):
        (library / "piece.py").write_text(PIECE.format(constant))
        script = before + "from keelmark.whole import whole; print(whole(), len(whole.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).strip()

    return run


def test_a_kernel_is_cached_until_a_function_it_inlines_changes(answer_and_cache_hits):
    assert [answer_and_cache_hits(constant) for constant in (1, 1, 2)] == ["1 0", "1 1", "2 0"]


def test_old_machine_code_is_not_served_after_a_change_and_a_failed_write(answer_and_cache_hits):
    assert answer_and_cache_hits(1) == "1 0"
    assert answer_and_cache_hits(2, before=FULL_DISK) == "2 0"
    assert [answer_and_cache_hits(2), answer_and_cache_hits(2)] == ["2 0", "2 1"]


def test_code_for_other_argument_types_is_not_served(tmp_path, monkeypatch):
    """Two processes that compile at once can pick the same file name for different code."""

    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel(double)(1)
    kernel(double)(1.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert kernel(double)(1.25) == 2.5


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_cache_that_cannot_be_read_is_compiled_anew(tmp_path, monkeypatch, damaged):
    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel(double)(1)
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(file.read_bytes()[:40])
    afresh, mended = kernel(double), kernel(double)
    assert (afresh(3), mended(4)) == (6, 8)
    assert (len(afresh.stats.cache_hits), len(mended.stats.cache_hits)) == (0, 1)


def test_a_kernel_runs_where_no_folder_is_writable(monkeypatch):
    def deny(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", deny)

    @kernel
    def reciprocal(x):
        return 1.0 / x

    assert reciprocal(0.0) == float("inf")
    assert reciprocal.stats.cache_path is None
