import subprocess
import sys
from pathlib import Path

from keelmark import reserving

NAMES = """
METHODS ActualAgainstExpected AssumptionTest Assumptions Backtest BerquistSherman Book Bootstrap Calibrated CashFlows
ChainLadder CountsTimesSeverity ExpectedLoss Experiment Factors Mack MackBatch MerzWuthrich Reserves Retrospective
Selected Tail Triangle UncertainReserves Valuation Weights actual_against_expected backtest benktander
berquist_sherman_case berquist_sherman_settlement bootstrap bornhuetter_ferguson calendar_effect_test calibrated
cape_cod cash_flows chain_ladder counts_times_severity distort experiment factor_correlation_test mack mack_batch
merz_wuthrich retrospective select
"""


def test_public_names():
    assert reserving.__all__ == NAMES.split()


def test_importing_does_not_load_numba_or_scipy():
    script = "import sys, keelmark.reserving; print(sorted({'numba', 'scipy'} & set(sys.modules)))"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(reserving.__file__).parents[2])
    assert output.strip() == b"[]"
