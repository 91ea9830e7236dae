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


def test_a_kernel_is_cached_until_a_function_it_inlines_changes(tmp_path):
    library = tmp_path / "keelmark"
    shutil.copytree(Path(keelmark.__file__).parent, library, ignore=shutil.ignore_patterns("__pycache__"))
    (library / "whole.py").write_text(WHOLE)

    def answer_and_cache_hits(constant):
        (library / "piece.py").write_text(PIECE.format(constant))
        script = "from keelmark.whole import whole; print(whole(), len(whole.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).strip()

    assert [answer_and_cache_hits(constant) for constant in (1, 1, 2)] == ["1 0", "1 1", "2 0"]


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
