import numpy as np
import pytest
from scipy import optimize, stats

from tests.bench import STATED

CAPITAL = '[capital.group]\nrisks = ["loss_models.stated", "loss_models.other"]\n'


def other(money, scale):
    return STATED.replace(".stated", ".other").replace("100", str(scale)) + money


def exact_var(rate, scale, level):
    """A Poisson sum of exponentials is a mixture of gammas."""
    counts = np.arange(1, 200)

    def beyond(amount):
        return stats.poisson.pmf(counts, rate) @ stats.gamma.sf(amount, counts, scale=scale) - (1 - level)

    return optimize.brentq(beyond, 1, 1e7)


def test_units_and_currencies_are_converted(workspace):
    dollars, euros = STATED + 'currency = "USD"\nunit = "thousands"', other('currency = "eur"\nunit = "millions"', 0.05)
    workspace.configure(dollars, euros, CAPITAL + 'currency = "USD"\nunit = "thousands"\nexchange_rates = { EUR = 2 }')
    workspace.run()
    (total,) = workspace.query("FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'")
    assert total["value"] == pytest.approx(exact_var(10, 100, 0.995), abs=4 * total["std_error"])
    shares = workspace.column("SELECT share FROM latest.allocations WHERE method = 'percentile_layer'")
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)


def test_unlike_currencies_are_not_added_without_a_rate(workspace):
    workspace.configure(STATED + 'currency = "USD"', other('currency = "EUR"', 100), CAPITAL)
    assert "exchange_rates" in workspace.run(expect=2).errors[0]


def test_an_infinite_mean_is_said_and_not_averaged(workspace):
    heavy = STATED.replace('"exponential", scale = 100', '"gpd", xi = 1.2, beta = 1')
    workspace.configure(heavy, '[capital.group]\nrisks = ["loss_models.stated"]')
    assert "infinite mean" in workspace.run(expect=1).errors[0]
    assert workspace.column("SELECT DISTINCT measure FROM latest.annual_losses") == ["var"]
