from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import keelmark as km
from benchmarks.datasets import injection as errors
from benchmarks.studies.screening import GIRO_MEASURES, detection, is_blocked, schedule_p
from keelmark.screening import screen
from keelmark.screening.impact import reserve


@pytest.fixture(scope="module")
def giro_frame(giro_data):
    return pd.read_csv(giro_data / "giro_auto_bi.csv")


@pytest.fixture(scope="module")
def giro_book(giro_frame):
    return errors.book_of(giro_frame, GIRO_MEASURES, "exposure")


def synthetic(origins, months, seed):
    """Gamma increments on a decaying pattern, with origins and ages `months` apart."""
    random = np.random.default_rng(seed)
    mean = np.outer(1e5 * 1.01 ** np.arange(origins), np.exp(-4 * np.arange(origins) / origins))
    paid = random.gamma(100, mean / 100).round().cumsum(axis=1)
    steps = np.add.outer(np.arange(origins), np.arange(origins))
    ages = tuple(range(months, months * origins + 1, months))
    known = np.where(steps < origins, paid, np.nan)
    return errors.ScreenedBook(
        {"paid": known}, tuple(map(str, range(origins))), ages, 24_000 + months * (steps + 1) - 1
    )


@pytest.mark.parametrize(
    "error",
    [errors.wrong_origin, errors.tenfold_entry, errors.slipped_digit, errors.missing_history, errors.count_redefined],
)
def test_an_error_is_found_wherever_it_sits_on_giro(giro_book, error):
    assert detection([giro_book] * 8, error)[0] >= 0.75


@pytest.mark.parametrize(("origins", "months"), [(10, 12), (24, 3), (36, 1)])
def test_errors_are_found_at_any_grain_and_clean_books_pass(origins, months):
    books = [synthetic(origins, months, seed) for seed in range(4)]
    assert not any(map(is_blocked, books))
    for error in (errors.wrong_origin, errors.tenfold_entry):
        assert detection(books, error)[1] >= 0.75
    for error in (errors.late_processing, errors.estimated_diagonal):
        assert detection(books, error)[0] >= 0.75


def test_the_textbook_triangles_are_not_blocked():
    for name in ("raa", "genins"):
        frame = pd.read_csv(Path(find_spec("chainladder").origin).parent / f"utils/data/{name}.csv")
        frame["age"] = 12 * (frame.development - frame.origin + 1)
        assert not is_blocked(errors.book_of(frame.rename(columns={"values": "paid"}), ["paid"]))


def test_at_most_3_percent_of_real_triangles_are_blocked(reference_data):
    books = list(schedule_p(reference_data, ["paid", "incurred"]))
    assert len(books) > 150
    assert sum(map(is_blocked, books)) <= 0.03 * len(books)


def test_impacts_are_priced_by_the_chain_ladder_that_reserves_use(giro_book, giro_frame):
    expected = km.reserving.chain_ladder(km.reserving.Triangle.from_frame(giro_frame, value="paid")).reserve.sum()
    assert reserve(giro_book, "paid") == pytest.approx(expected)


def test_a_change_of_units_only_rescales_the_impact(giro_book):
    book = errors.tenfold_entry(giro_book, np.random.default_rng(1)).book
    scaled = replace(book, measures={"paid": 1000 * book.measures["paid"]}, _patterns={})
    alone = replace(book, measures={"paid": book.measures["paid"]}, _patterns={})
    (small,), (large,) = ([each for each in screen(b) if each.severity == "error"] for b in (alone, scaled))
    assert large.impact == pytest.approx(1000 * small.impact)


def test_every_origin_with_a_hole_is_named():
    book = synthetic(36, 1, seed=0)
    book.measures["paid"][:30, 2] = np.nan
    assert [each.origin for each in screen(book) if each.check == "missing_cell"] == list(range(30))
