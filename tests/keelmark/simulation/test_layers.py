import math

import numpy as np
import pytest

from keelmark import UsageError
from keelmark.frequency import Binomial, Poisson
from keelmark.severity import Capped, Exponential, GeneralisedPareto, Lognormal, SinglePareto
from keelmark.simulation import Layer, annual_losses, simulate_years

THIRTY = Capped(SinglePareto(1, 100), 30)


def test_a_programme_worked_by_hand():
    """Every loss is 30. The first layer takes 15 of it, until its three limits are gone."""
    layers = [
        Layer(excess=10, limit=15, reinstatements=2, reinstatement_premiums=(4, 2), aggregate_deductible=5),
        Layer(excess=25, share=0.5),
        Layer(per="year", excess=40, limit=20, share=0.8),
    ]
    years = simulate_years([(Poisson(2.5), THIRTY)], simulations=2000, layers=layers)
    # gross: recoveries of each layer, the reinstatement premium, net
    expected = {
        0: (0, 0, 0, 0, 0),
        30: (10, 2.5, 0, 4 * 10 / 15, 17.5 + 4 * 10 / 15),
        60: (25, 5, 0, 4 + 2 * 10 / 15, 30 + 4 + 2 * 10 / 15),
        90: (40, 7.5, 2, 6, 46.5),
        120: (45, 10, 16, 6, 55),
    }
    for gross, figures in expected.items():
        year = np.flatnonzero(years.gross == gross)[0]
        assert [*years.recoveries[:, year], years.reinstatement_premiums[0, year], years.net[year]] == pytest.approx(
            figures
        )


def test_the_last_premium_serves_every_later_reinstatement():
    layer = Layer(excess=0, limit=20, share=0.5, reinstatement_premiums=(0, 3))
    years = simulate_years([(Binomial(4, 1 - 1e-12), THIRTY)], simulations=10, layers=[layer])
    assert years.reinstatement_premiums[0] == pytest.approx(0.5 * 3 * 3)


def test_layers_change_no_gross_loss_and_everything_adds_up():
    model = Poisson(300), Lognormal(0, 1.5)
    layers = [
        Layer(excess=5, limit=10, aggregate_limit=150),
        Layer(excess=15, limit=50, reinstatements=3, reinstatement_premiums=(9,)),
    ]
    years = simulate_years([model], simulations=9000, layers=[*layers, Layer(per="year", excess=600)])
    assert np.array_equal(years.gross, annual_losses(*model, simulations=9000))
    assert years.net == pytest.approx(years.gross - years.recoveries.sum(0) + years.reinstatement_premiums.sum(0))


def test_the_mean_recovery_of_exponential_losses():
    years = simulate_years([(Poisson(4), Exponential(2))], simulations=100_000, layers=[Layer(excess=3, limit=5)])
    recovered = years.mean(0)
    assert recovered.value == pytest.approx(4 * 2 * (math.exp(-1.5) - math.exp(-4)), abs=4 * recovered.std_error)


def test_a_vast_loss_leaves_the_retention_exact_and_the_net_with_a_mean():
    model = Poisson(3), GeneralisedPareto(5, 1)
    years = simulate_years([model], simulations=50_000, layers=[Layer(excess=1)])
    assert years.gross.max() > 1e20
    assert years.net[years.gross.argmax()] >= 1
    assert [years.has_moment(1, part) for part in ("gross", "net", 0)] == [False, True, False]
    net = years.mean("net")
    assert net.value == pytest.approx(3 * (6**0.8 - 1) / 4, abs=4 * net.std_error)


def test_a_net_with_infinite_variance_has_its_exact_mean_less_the_recoveries():
    model = Poisson(3), GeneralisedPareto(0.8, 1)
    net = simulate_years([model], simulations=50_000, layers=[Layer(excess=0, limit=10)]).mean("net")
    assert net.value == pytest.approx(3 * 5 * 9**-0.25, abs=4 * net.std_error)
    assert net.std_error < 0.05


def test_layers_that_meet_by_rounding_do_not_overlap():
    layers = [
        Layer(excess=0.1, limit=0.2),
        Layer(excess=0.3, limit=0.4),
        Layer(excess=0.7, limit=0.1),
        Layer(excess=0.8),
    ]
    years = simulate_years([(Binomial(1, 1 - 1e-12), THIRTY)], simulations=10, layers=layers)
    assert [*years.recoveries[:, 0], years.net[0]] == pytest.approx([0.2, 0.4, 0.1, 29.2, 0.1])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"excess": -1}, "zero or more"),
        ({"limit": 0}, "must be positive"),
        ({"share": 50}, "a fraction"),
        ({"reinstatements": 1}, "need a limit"),
        ({"limit": 5, "reinstatements": 1, "reinstatement_premiums": (1, 2)}, "no more in number"),
        ({"limit": 5, "per": "year", "reinstatements": 1}, "alone describe"),
        ({"share": 0.6}, "overlap from 20"),
    ],
)
def test_impossible_terms(terms, message):
    with pytest.raises(UsageError, match=message):
        simulate_years(
            [(Poisson(1), THIRTY)],
            simulations=10,
            layers=[Layer(**{"excess": 10} | terms), Layer(excess=20, share=0.5)],
        )
