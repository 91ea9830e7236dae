"""The actuary's choices and the methods, against the chainladder package."""

import numpy as np
import pytest

from keelmark.reserving import (
    Factors,
    Tail,
    Triangle,
    benktander,
    berquist_sherman_case,
    berquist_sherman_settlement,
    bornhuetter_ferguson,
    cape_cod,
    chain_ladder,
    mack,
)

pytestmark = pytest.mark.filterwarnings("ignore")  # The peer's own deprecations.


@pytest.fixture(scope="module")
def cl():
    import chainladder

    return chainladder


@pytest.fixture(scope="module")
def genins(cl):
    return cl.load_sample("genins")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"average": "simple"}, {"average": "simple"}),
        ({"average": "regression"}, {"average": "regression"}),
        ({"latest": 3}, {"n_periods": 3}),
        ({"drop_high": 1, "drop_low": 1}, {"drop_high": 1, "drop_low": 1}),
        ({"latest": 5, "drop_high": 2}, {"n_periods": 5, "drop_high": 2}),
        ({"exclude": [(2004, 12), (2002, 36)]}, {"drop": [("2004", 12), ("2002", 36)]}),
        ({"exclude_valuations": [2006]}, {"drop_valuation": "2005"}),  # the peer names a ratio by its start
    ],
)
def test_factors(cl, genins, classic, ours, theirs):
    expected = cl.Development(**theirs).fit(genins).ldf_.values.ravel()
    assert chain_ladder(classic("genins"), Factors(**ours)).factors == pytest.approx(expected)


@pytest.mark.parametrize("average", ["volume", "simple", "regression"])
def test_process_and_parameter_risk(cl, genins, classic, average):
    peer = cl.MackChainladder().fit(cl.Development(average=average, sigma_interpolation="mack").fit_transform(genins))
    result = mack(classic("genins"), Factors(average=average))
    assert result.process_error == pytest.approx(np.nan_to_num(peer.process_risk_.values[0, 0, :, -1]))
    assert result.parameter_error == pytest.approx(np.nan_to_num(peer.parameter_risk_.values[0, 0, :, -1]))
    assert result.total_std_error == pytest.approx(peer.total_mack_std_err_.iloc[0, 0])


@pytest.mark.parametrize("curve", ["exponential", "inverse_power"])
def test_tail_curves(cl, genins, classic, curve):
    expected = cl.TailCurve(curve=curve).fit(genins).tail_.iloc[0, 0]
    assert chain_ladder(classic("genins"), Factors(tail=Tail(curve=curve))).tail == pytest.approx(expected, rel=1e-4)


def test_expected_loss_methods(cl, genins, classic):
    triangle, premium = classic("genins"), np.linspace(6e6, 9e6, 10)
    weights = genins.latest_diagonal
    weights.values = premium.reshape(weights.shape)
    for result, peer in (
        (bornhuetter_ferguson(triangle, exposure=premium, expected=0.7), cl.BornhuetterFerguson(apriori=0.7)),
        (benktander(triangle, exposure=premium, expected=0.7, iterations=3), cl.Benktander(apriori=0.7, n_iters=3)),
        (cape_cod(triangle, exposure=premium), cl.CapeCod()),
        (cape_cod(triangle, exposure=premium, trend=0.05, decay=0.8), cl.CapeCod(trend=0.05, decay=0.8)),
    ):
        expected = peer.fit(genins, sample_weight=weights).ultimate_.values.ravel()
        assert result.ultimate == pytest.approx(expected, rel=1e-4)  # the peer trends by days


def test_yearly_origins_by_quarterly_ages(cl, sample):
    frame = sample("prism").query("Line == 'Auto'").astype({"AccidentDate": "M8[s]", "PaymentDate": "M8[s]"})
    frame = frame[frame["PaymentDate"] <= "2014-06-30"]
    peer = cl.Triangle(frame, origin="AccidentDate", development="PaymentDate", columns="Paid", cumulative=False)
    peer = peer.grain("OYDQ").incr_to_cum().set_backend("numpy")
    triangle = Triangle(peer.values[0, 0], origins=range(2008, 2015), ages=peer.ddims.tolist())
    assert triangle.ages[:2] == (3, 6)
    assert chain_ladder(triangle).ultimate == pytest.approx(cl.Chainladder().fit(peer).ultimate_.values.ravel())


def test_berquist_sherman_on_friedlands_examples(cl, sample):
    def example(line, trend):
        rows = sample("berqsherm").query("LOB == @line").assign(Open=lambda rows: rows["Reported"] - rows["Closed"])
        place = {"origin": "AccidentYear", "valuation": "DevelopmentYear"}
        names = ("Paid", "Incurred", "Reported", "Closed", "Open")
        peer = cl.BerquistSherman(*names[:4], trend=trend).fit(cl.load_sample("berqsherm").loc[line])
        return [Triangle.from_frame(rows, value=name, **place) for name in names], peer.adjusted_triangle_

    (paid, incurred, _, _, opened), peer = example("MedMal", 0.15)
    adjusted = berquist_sherman_case(incurred, paid=paid, open_counts=opened, trend=0.15).adjusted
    assert adjusted.values == pytest.approx(peer["Incurred"].values[0, 0], rel=1e-3, nan_ok=True)

    (paid, _, reported, closed, _), peer = example("Auto", 0.0)
    result = berquist_sherman_settlement(
        paid, closed_counts=closed, reported_counts=reported, interpolation="exponential"
    )
    assert result.adjusted.values == pytest.approx(peer["Paid"].values[0, 0], nan_ok=True)
