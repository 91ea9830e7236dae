"""Claims reserves from development triangles.

Start with a `Triangle`, and give it to `chain_ladder`, or with premium to `bornhuetter_ferguson` or `cape_cod`.
`Factors` holds your choices of development factors and tail. `mack`, `bootstrap` and `calibrated` add a range, and
`paid_incurred` gives one estimate and range from both triangles. `backtest` shows how a method would have fared.
Results show as tables in a notebook; read their `notes`.

To run any of `METHODS` by name on one set of `Assumptions`, put a segment's triangles in a `Book` and make a
`Valuation`. It also gives the IBNR and the cash flows.

Ages are in months from the start of the origin period, and amounts are in the triangle's own unit. An array by origin
runs from the oldest to the newest. A wrong argument raises `UsageError`, malformed data `DataError`, and sound data
from which a figure cannot be estimated `Refusal`.
"""

from keelmark.reserving import distort
from keelmark.reserving._assumptions import Assumptions, Weights
from keelmark.reserving._backtesting.actual_expected import ActualAgainstExpected, actual_against_expected
from keelmark.reserving._backtesting.backtest import Backtest, backtest
from keelmark.reserving._backtesting.experiment import Experiment, experiment
from keelmark.reserving._data.book import Book
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._emergence import CashFlows, cash_flows
from keelmark.reserving._methods.berquist_sherman import (
    BerquistSherman,
    berquist_sherman_case,
    berquist_sherman_settlement,
)
from keelmark.reserving._methods.chain_ladder import ChainLadder, chain_ladder
from keelmark.reserving._methods.counts import CountsTimesSeverity, counts_times_severity
from keelmark.reserving._methods.expected_loss import ExpectedLoss, benktander, bornhuetter_ferguson, cape_cod
from keelmark.reserving._methods.retrospective import Retrospective, retrospective
from keelmark.reserving._methods.selection import Selected, select
from keelmark.reserving._occurrence import Occurrence
from keelmark.reserving._paid_incurred.method import PaidIncurred, paid_incurred
from keelmark.reserving._paid_incurred.munich import Munich, munich
from keelmark.reserving._pattern.factors import Factors, Tail
from keelmark.reserving._position import ReservePosition
from keelmark.reserving._ranges.bootstrap import Bootstrap, bootstrap
from keelmark.reserving._ranges.calibrated import Calibrated, calibrated
from keelmark.reserving._ranges.mack import Mack, mack
from keelmark.reserving._ranges.mack_batch import MackBatch, mack_batch
from keelmark.reserving._ranges.mack_tests import AssumptionTest, calendar_effect_test, factor_correlation_test
from keelmark.reserving._ranges.one_year import MerzWuthrich, merz_wuthrich
from keelmark.reserving._ranges.selected import SelectedWithRange
from keelmark.reserving._reserves import Reserves, UncertainReserves
from keelmark.reserving._valuation import METHODS, Valuation

__all__ = [
    "METHODS",
    "ActualAgainstExpected",
    "AssumptionTest",
    "Assumptions",
    "Backtest",
    "BerquistSherman",
    "Book",
    "Bootstrap",
    "Calibrated",
    "CashFlows",
    "ChainLadder",
    "CountsTimesSeverity",
    "ExpectedLoss",
    "Experiment",
    "Factors",
    "Mack",
    "MackBatch",
    "MerzWuthrich",
    "Munich",
    "Occurrence",
    "PaidIncurred",
    "ReservePosition",
    "Reserves",
    "Retrospective",
    "Selected",
    "SelectedWithRange",
    "Tail",
    "Triangle",
    "UncertainReserves",
    "Valuation",
    "Weights",
    "actual_against_expected",
    "backtest",
    "benktander",
    "berquist_sherman_case",
    "berquist_sherman_settlement",
    "bootstrap",
    "bornhuetter_ferguson",
    "calendar_effect_test",
    "calibrated",
    "cape_cod",
    "cash_flows",
    "chain_ladder",
    "counts_times_severity",
    "distort",
    "experiment",
    "factor_correlation_test",
    "mack",
    "mack_batch",
    "merz_wuthrich",
    "munich",
    "paid_incurred",
    "retrospective",
    "select",
]
