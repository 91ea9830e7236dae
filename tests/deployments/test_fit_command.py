import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

from deployments.cli import execute
from keelmark.severity import FAMILIES

AMOUNTS = stats.lognorm(1.2, scale=20).ppf((np.arange(150) + 0.5) / 150).round(3)
FEW = ("--families", "exponential,lognormal", "--replicates", "39")


@pytest.fixture
def fit(tmp_path, capsys):
    def run(text, *arguments, expect=0):
        (tmp_path / "losses.csv").write_text(text, encoding="utf-8")
        status = execute(["fit", str(tmp_path / "losses.csv"), *arguments])
        out, err = capsys.readouterr()
        assert status == expect, err
        return out, err

    return run


def lines(heading, row="{}"):
    return "\n".join([heading, *map(row.format, AMOUNTS)])


def test_the_families_are_ranked_on_the_losses_above_the_threshold(fit):
    out, err = fit(lines("date,amount", "2020-03-01,{}"), "--threshold", "10", *FEW, "--format", "json")
    first, second = json.loads(out)
    assert (first["family"], first["rank"], first["selected"], second["rank"]) == ("lognormal", 1, True, 2)
    assert second["parameters"]["scale"] == pytest.approx(AMOUNTS[AMOUNTS >= 10].mean() - 10)
    assert second["ad_p"] < 0.05 < first["ad_p"]
    assert f"{np.sum(AMOUNTS < 10)} of 150 losses are left out" in err
    assert "lognormal has the lowest AIC" in err


def test_one_column_under_any_name_will_do_and_every_family_is_tried(fit):
    out, err = fit(lines("Cost"), "--threshold", "10", "--replicates", "0", "--format", "csv")
    assert {row["family"] for row in csv.DictReader(io.StringIO(out))} == set(FAMILIES)
    assert 'from the column "Cost"' in err


def test_the_table_is_short_and_a_forgotten_threshold_is_pointed_out(fit):
    out, err = fit("\n".join(["amount", *map(str, AMOUNTS[AMOUNTS > 20])]), *FEW)
    assert out.split()[:3] == ["rank", "family", "aic"]
    assert "as if smaller ones went unrecorded" in err


@pytest.mark.parametrize(
    ("text", "arguments", "status", "message"),
    [
        (lines("a,b", "1.5,{}"), (), 2, "--column amount=NAME"),
        (lines("amount"), ("--families", "lognorm"), 2, "lognormal"),
        (lines("amount"), ("--threshold", "-1"), 2, "--threshold"),
        (lines("amount"), ("--threshold", "1e9"), 1, "too few losses"),
    ],
    ids=["two columns", "misspelt family", "negative threshold", "nothing above"],
)
def test_a_mistake_gets_a_plain_message(fit, text, arguments, status, message):
    assert message in fit(text, *arguments, expect=status)[1]
