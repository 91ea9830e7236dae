"""Profiles and the quality index, against NumPy and arithmetic by hand."""

import numpy as np
import pandas as pd
import pytest

LOSSES = '[datasets.losses]\nkind = "loss_events"\npath = "inbox/losses.csv"\n'


@pytest.fixture
def losses():
    random = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 1461, 1000), "D"),
            "amount": random.lognormal(5, 1, 1000).round(2),
            "category": random.choice(["fire", "flood", "theft"], 1000),
            "event_id": range(1000),
        }
    )


@pytest.mark.parametrize("sampled", [False, True])
def test_a_column_is_described_as_numpy_would(workspace, losses, monkeypatch, sampled):
    if sampled:
        monkeypatch.setattr("expectations.profile.MOST_SAMPLE_ROWS", 500)
    workspace.deliver("losses.csv", losses.to_csv(index=False))
    workspace.configure(LOSSES)
    workspace.check()
    profile = {row["column_name"]: row for row in workspace.query("FROM latest.profile")}
    amount, values = profile["amount"], losses.amount
    assert amount["sampled"] == sampled
    exact = [values.mean(), values.std(), values.min(), values.max()]
    assert [amount[name] for name in ("mean", "std_dev", "minimum", "maximum")] == pytest.approx(exact)
    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
    box = [lower, middle, upper, values[values <= upper + 1.5 * (upper - lower)].max()]
    names = ("lower_quartile", "median", "upper_quartile", "high_whisker")
    assert [amount[name] for name in names] == pytest.approx(box, rel=0.15 if sampled else 1e-12)
    assert (profile["date"]["first"], profile["date"]["median"]) == (
        str(losses.date.min().date()),
        pytest.approx(2022, abs=0.2),
    )

    bins = workspace.query("FROM latest.histograms WHERE column_name = 'amount' ORDER BY lower")
    edges = [0, *(each["upper"] for each in bins)]
    assert [each["rows"] for each in bins] == pd.cut(values, edges).value_counts(sort=False).tolist()
    counted = workspace.query("SELECT value, rows FROM latest.frequencies WHERE column_name = 'category'")
    assert dict(row.values() for row in counted) == losses.category.value_counts().to_dict()


def test_the_index_weighs_the_dimensions_and_is_tracked(workspace, losses):
    workspace.configure(LOSSES + "quality_weights = { validity = 3 }")
    dirty = losses.astype({"amount": object})
    dirty.loc[:9, "amount"] = "tbc"
    dirty.loc[10:29, "amount"] = -1.0
    dirty.loc[30:79, "amount"] = None
    for content, status in ((dirty.to_csv(index=False), 3), ("", 3), (losses.to_csv(index=False), 0)):
        workspace.deliver("losses.csv", content)
        workspace.check(expect=status)
    counts = "SELECT valid, invalid, missing FROM history.profile WHERE column_name = 'amount' ORDER BY valid"
    assert [tuple(row.values()) for row in workspace.query(counts)] == [(920, 30, 50), (1000, 0, 0)]
    tracked = workspace.column("SELECT score FROM history.quality WHERE dimension = 'index' ORDER BY score")
    assert tracked == pytest.approx([0, (3 * 97 + 95 + 100 + 100) / 6, 100])
