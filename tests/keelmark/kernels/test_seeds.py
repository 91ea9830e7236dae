import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import keelmark
from keelmark.kernels.seeds import derive_seed


def test_different_parts_get_different_seeds_that_fit_an_int64():
    parts = [(0,), (1,), (-1,), (2**80,), (0, ""), (0, "a", "b"), (0, "b", "a"), (0, "ab"), (0, "a,b")]
    seeds = {derive_seed(*part) for part in parts}
    assert len(seeds) == len(parts)
    assert all(0 <= seed < 2**63 for seed in seeds)


def test_another_process_gets_the_same_seed_without_numba():
    script = (
        "import sys; from keelmark.kernels.seeds import derive_seed;print(derive_seed(3, 'x'), 'numba' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(keelmark.__file__).parents[1])
    assert output.decode().split() == [str(derive_seed(np.int64(3), "x")), "False"]


def test_a_fractional_seed_is_a_usage_error():
    with pytest.raises(keelmark.UsageError, match="whole number"):
        derive_seed(1.5)
