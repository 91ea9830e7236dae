import subprocess
import sys
from pathlib import Path

from keelmark import reserving


def test_public_names():
    assert reserving.__all__ == [
        "Bootstrap",
        "ChainLadder",
        "Mack",
        "Reserves",
        "Triangle",
        "bootstrap",
        "chain_ladder",
        "mack",
    ]


def test_importing_does_not_load_numba_or_scipy():
    script = "import sys, keelmark.reserving; print(sorted({'numba', 'scipy'} & set(sys.modules)))"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(reserving.__file__).parents[2])
    assert output.strip() == b"[]"
