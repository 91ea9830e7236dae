"""A random book in a random shape gives the clean book's reserve, or a stop whose advice leads to it.

KEELMARK_SHAPES=500 draws more.
"""

import os

import numpy as np
import pytest

from expectations.settings import DatasetSettings
from keelmark import DataError
from tasks.analyses.reserving import ANALYSIS
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import RESERVES
from tasks.one_file import checked_file
from tests.shapes.sheets import Sheet, random_book

DRAWS = int(os.environ.get("KEELMARK_SHAPES", "20"))


def reserve_of(path, settings):
    with checked_file(DatasetSettings(kind="triangle", path=str(path), **settings)) as file:
        for finding in file.findings:
            if finding.blocks:
                raise DataError(finding.message, advice=finding.advice)
        analysis = ReservingSettings(dataset=str(path), methods=["chain_ladder"])
        rows = file.analyse(ANALYSIS.steps[:2], analysis, as_of=None, seed=0).rows(RESERVES)
    return next(row["reserve"] for row in rows if row["origin"] is None)


def reserve_following_advice(path, settings, truth):
    """Of the choices that a stop offers, the user takes the one that is true of the file."""
    try:
        return reserve_of(path, settings)
    except DataError as stop:
        changes = [change for choice in (stop.advice.choices if stop.advice else ()) for change in choice]
        true = {each.setting: each.value for each in changes if truth.get(each.setting) == each.value}
        if not true.keys() - settings.keys():
            raise
    return reserve_following_advice(path, settings | true, truth)


@pytest.mark.parametrize("seed", range(DRAWS))
def test_any_shape_gives_the_clean_reserve(tmp_path, seed):
    random = np.random.default_rng(seed)
    sheet = Sheet(random_book(random), random)
    name, content = sheet.written()
    path = tmp_path / name
    path.write_bytes(content)
    truth = {"cumulative": sheet.choices["cells"] != "movements", "origins": "down"}
    assert reserve_following_advice(path, {}, truth) == pytest.approx(sheet.book.reserve, rel=1e-9), sheet.choices
