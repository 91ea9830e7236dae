import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.scenarios import Node, Scenario

# Gamonet (2011), section 3, in millions of euros.
NODES = {
    "amount": Node(values=[5, 15, 50], probabilities=[0.66, 0.18, 0.16]),
    "delay": Node(values=[0.125, 1, 90], probabilities=[0.66, 0.33, 0.01]),
    "shift": Node(
        values=[0.02, 0.05, 0.30],
        parents=["delay"],
        probabilities={0.125: [0.66, 0.34, 0], "1.0": [0.62, 0.3799, 0.0001], "90": [0.60, 0.28, 0.12]},
    ),
}
ORDERS = {"exposure": 25_000, "occurrence": 0.000728, "loss": "amount * (shift + 0.005)", "nodes": NODES}


def orders(**changes):
    return Scenario(**ORDERS | changes)


def branches(small=1.0):
    """Two classes, a yearly node that drives everything, and a node that depends on the occurrence."""
    return Scenario(
        exposure={"shop": "2 * busy", "depot": 1},
        occurrence={"shop/calm": 0.1, "shop/rush": 0.3, "depot/calm": 0.05, "depot/rush": 0.5},
        occurrence_parents=["exposure", "busy"],
        loss="size * busy",
        nodes={
            "busy": Node(states=["calm", "rush"], values=[1, 2], probabilities=[0.8, 0.2], yearly=True),
            "size": Node(
                states=["none", "small", "large"],
                values=[0, small, 7],
                parents=["occurrence", "exposure"],
                probabilities={
                    "no/shop": [1, 0, 0],
                    "no/depot": [1, 0, 0],
                    "yes/shop": [0, 0.9, 0.1],
                    "yes/depot": [0, 0.4, 0.6],
                },
            ),
        },
    )


def every_year_of_the_branches(small=1.0):
    totals = defaultdict(float)
    for busy, weight, shop, depot in ((1, 0.8, 0.1, 0.05), (2, 0.2, 0.3, 0.5)):
        units = [(shop, 0.1)] * (2 * busy) + [(depot, 0.6)]
        for year in itertools.product(*([(0, 1 - p), (small, p * (1 - large)), (7, p * large)] for p, large in units)):
            totals[busy * math.fsum(size for size, _ in year)] += weight * math.prod(chance for _, chance in year)
    return np.array(sorted(totals.items())).T


def plain_tail(amounts, chances, level):
    var = amounts[np.searchsorted(chances.cumsum(), level)]
    return var, var + np.maximum(amounts - var, 0) @ chances / (1 - level)


def test_the_order_error_example_of_gamonet():
    annual = orders().annual_loss()
    assert annual.count == pytest.approx(18.2)
    assert annual.mean_severity == pytest.approx(0.5029115, abs=5e-8)
    assert annual.mean == pytest.approx(9.152989, abs=5e-7)
    tail = annual.tail(0.995)
    assert (tail.var, tail.error) == (21.45, 0)
    assert tail.tvar == pytest.approx(24.481, abs=5e-4)


@pytest.mark.parametrize("unit", [1e6, 1e-3, math.pi])
def test_a_change_of_unit_stays_exact(unit):
    tail = orders(loss=f"{unit} * amount * (shift + 0.005)").annual_loss().tail(0.995)
    assert (tail.var / unit, tail.error) == (pytest.approx(21.45, rel=1e-12), 0)


@pytest.mark.parametrize("small", [1.0, math.sqrt(2)])
def test_classes_and_yearly_nodes_match_a_list_of_every_possible_year(small):
    annual, (amounts, chances) = branches(small).annual_loss(), every_year_of_the_branches(small)
    assert annual.mean == pytest.approx(amounts @ chances)
    assert annual.std_dev == pytest.approx(math.sqrt(amounts**2 @ chances - annual.mean**2))
    assert [(each.name, each.exposures, each.count) for each in annual.classes] == [
        ("depot", pytest.approx(1), pytest.approx(0.14)),
        ("shop", pytest.approx(2.4), pytest.approx(0.4)),
    ]
    for tail in annual.tails([0.3, 0.7, 0.9, 0.995, 0.99999]):
        assert (tail.var, tail.tvar) == pytest.approx(
            plain_tail(amounts, chances, tail.level), rel=1e-6, abs=tail.error
        )
        assert tail.error <= (0 if small == 1 else 1e-4 * tail.var)


def test_a_level_met_exactly_does_not_move_the_var():
    annual = Scenario(
        exposure=1, occurrence=0.05, loss="x", nodes={"x": Node(values=[9, 20], probabilities=[0.8, 0.2])}
    )
    assert [(t.var, round(t.tvar, 7)) for t in annual.annual_loss().tails([0.95, 0.99, 0.991])] == [
        (0, 11.2),
        (9, 20),
        (20, 20),
    ]


def test_a_rare_huge_loss_costs_the_common_ones_no_precision():
    size = Node(values=[1, 1e12 + 0.123], probabilities=[1 - 1e-7, 1e-7])
    tail = Scenario(exposure=100, occurrence=0.2, loss="x", nodes={"x": size}).annual_loss().tail(0.995)
    assert (tail.var, tail.error) == (stats.binom.ppf(0.995, 100, 0.2), 0)
    assert tail.tvar == pytest.approx(20e-7 * 1e12 / 0.005, rel=1e-6)


@pytest.mark.parametrize(
    ("exposure", "occurrence"), [(10**9, 0.01), (10**12, 1e-9), (5, 1), (3, 0.5), (0, 0.5), (4, 0)]
)
def test_a_fixed_amount_gives_the_binomials_quantile(exposure, occurrence):
    annual = Scenario(exposure=exposure, occurrence=occurrence, loss=2).annual_loss()
    tail, peer = annual.tail(0.99), stats.binom(exposure, occurrence)
    assert tail.var == pytest.approx(2 * peer.ppf(0.99), abs=tail.error)
    assert tail.error <= 0.02 * tail.var
    counts = annual.simulate(20_000, seed=1) / 2
    assert counts.mean() == pytest.approx(peer.mean(), abs=4 * math.sqrt(peer.var() / 20_000))
    assert counts.var() == pytest.approx(peer.var(), rel=0.05)


@pytest.mark.parametrize("scenario", [orders(), orders(exposure=2_000_000), branches()])
def test_simulated_years_follow_the_exact_distribution_on_any_number_of_threads(scenario):
    annual = scenario.annual_loss()
    years = annual.simulate(200_000, seed=3, threads=3)
    np.testing.assert_array_equal(annual.simulate(150_000, seed=3, threads=1), years[:150_000])
    assert years.mean() == pytest.approx(annual.mean, abs=4 * annual.std_dev / math.sqrt(200_000))
    for tail in annual.tails([0.1, 0.5, 0.9, 0.999]):
        noise = 4 * math.sqrt(tail.level * (1 - tail.level) / 200_000)
        assert np.mean(years < tail.var - 1e-9) - noise < tail.level < np.mean(years <= tail.var + 1e-9) + noise
    assert not np.array_equal(annual.simulate(100, seed=4), years[:100])


def test_evidence_on_an_effect_is_traced_back_to_its_cause():
    crash = orders().given({"shift": 0.3})
    assert crash.probabilities("delay") == pytest.approx({"0.125": 0, "1": 33 / 1233, "90": 1200 / 1233})
    assert crash.annual_loss().mean == pytest.approx(18.2 * 14 * 0.305)
    assert branches().given({"occurrence": True}).probabilities("busy")["rush"] == pytest.approx(
        0.068 / (0.068 + 0.2 / 3)
    )
    (depot,) = branches().given({"exposure": "depot", "busy": "rush"}).annual_loss().classes
    assert (depot.exposures, depot.mean) == pytest.approx((1, 0.5 * 2 * 4.6))
    with pytest.raises(Refusal, match="delay and shift is impossible"):
        orders().given({"shift": 0.3, "delay": 0.125}).annual_loss()


def test_picking_a_class_gives_its_own_part_of_the_whole():
    """The shops are more in a rush year, which must not make such a year less likely for the depot."""
    depot = branches().given({"exposure": "depot"})
    assert depot.annual_loss().mean == pytest.approx((0.8 * 0.05 + 0.2 * 0.5 * 2) * 4.6)
    assert depot.probabilities("busy") == pytest.approx({"calm": 0.8, "rush": 0.2})
    assert depot.given({"exposure": ["depot", "shop"]}).annual_loss().count == pytest.approx(0.14 + 0.4)


@pytest.mark.parametrize("seed", range(8))
def test_inference_equals_summing_the_whole_joint_distribution(seed):
    random = np.random.default_rng(seed)
    names, nodes = list("gcfadbe"), {}
    for place, name in enumerate(names):
        parents = [str(parent) for parent in random.permutation(names[:place])[: random.integers(4)]]
        rows = {key: random.dirichlet([1] * 3) for key in itertools.product(range(3), repeat=len(parents))}
        nodes[name] = Node(values=range(3), parents=parents, probabilities=rows if parents else rows[()])
    evidence = {names[random.integers(4, 7)]: [0, 2], names[random.integers(4)]: [1]}
    totals, loss = np.zeros((7, 3)), 0.0
    for states in itertools.product(range(3), repeat=7):
        at = dict(zip(names, states, strict=True))
        if all(at[name] in allowed for name, allowed in evidence.items()):
            chance = math.prod(
                (node.probabilities[tuple(at[p] for p in node.parents)] if node.parents else node.probabilities)[
                    at[name]
                ]
                for name, node in nodes.items()
            )
            totals[range(7), states] += chance
            loss += chance * at["e"] * (at["a"] + 2 * at["g"])
    scenario = Scenario(exposure=1, occurrence=1, loss="e * (a + 2 * g)", nodes=nodes).given(evidence)
    np.testing.assert_allclose(
        [list(scenario.probabilities(name).values()) for name in names], totals / totals[0].sum()
    )
    assert scenario.annual_loss().mean == pytest.approx(loss / totals[0].sum())


def test_a_long_chain_needs_no_joint_table():
    rows = {"0": [0.99, 0.01], "1": [0.01, 0.99]}
    nodes = {f"n{i}": Node(values=[0, 1], parents=[f"n{i - 1}"], probabilities=rows) for i in range(1, 81)}
    nodes["n0"] = Node(values=[0, 1], probabilities=[0.5, 0.5])
    scenario = Scenario(exposure=1, occurrence=1, loss="n0", nodes=nodes).given({"n80": 1})
    assert scenario.annual_loss().mean == pytest.approx((1 + 0.98**80) / 2)


def test_each_sensitivity_is_the_scenario_restated_with_one_change():
    found = {(each.node, each.change, each.state, each.factor): each for each in orders().sensitivities(0.99)}
    assert len(found) == 4 + 3 * 9 + 2 * 2

    def with_node(name, **changes):
        return orders(nodes=NODES | {name: replace(NODES[name], **changes)})

    restated = {
        ("exposure", "number", "all", 1.1): orders(exposure=27_500),
        ("occurrence", "probability", "yes", 0.9): orders(occurrence=0.0006552),
        ("amount", "values", None, 1.1): with_node("amount", values=[5.5, 16.5, 55]),
        ("amount", "probability", "50", 1.1): with_node(
            "amount", probabilities=[0.66 * 824 / 840, 0.18 * 824 / 840, 0.176]
        ),
        ("delay", "fixed", "90", None): with_node("delay", probabilities=[0, 0, 1]),
    }
    for key, scenario in restated.items():
        annual, tail = scenario.annual_loss(), found[key].tail
        assert found[key].mean == pytest.approx(annual.mean)
        assert tail.tvar == pytest.approx(annual.tail(0.99).tvar, rel=1e-8, abs=tail.error)


def test_a_sensitivity_that_leaves_the_range_says_so():
    chance = {"p": Node(values=[0.5, 0.95], probabilities=[0.5, 0.5])}
    down, up = (
        each
        for each in Scenario(exposure=1, occurrence="p", loss=1, nodes=chance).sensitivities()
        if each.change == "values"
    )
    assert down.mean == pytest.approx(0.725 * 0.9)
    assert (up.mean, up.status) == (None, "occurrence is 1.045 when p is 0.95. It is a probability, from 0 to 1.")


def test_exposures_too_few_to_move_are_not_shown_as_having_no_effect():
    moved = [each for each in Scenario(exposure=2, occurrence=0.1, loss=1).sensitivities() if each.change == "number"]
    assert [(each.mean, "round back" in each.status) for each in moved] == [(None, True)] * 2


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2 + 3 * 4 - 6 / 2 / 3", 13),
        ("10 - 3 - 2", 5),
        ("20 + -2 ^ 2", 16),
        ("2 ** 3 ^ 2 * 2^-1", 256),
        ("min(5, max(1, 2, 3)) + abs(-.5e1) + sqrt(ln(exp(4.)))", 10),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas_follow_the_rules_of_arithmetic(formula, value):
    assert Scenario(exposure=1, occurrence=1, loss=formula).annual_loss().mean == pytest.approx(value)


def node(**changes):
    return {"nodes": NODES | {"delay": replace(NODES["delay"], **changes)}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (node(probabilities=[0.66, 0.33, 0.02]), "node delay sum to 1.01, not 1"),
        (node(probabilities=[66, 33, 1]), "node delay must be fractions"),
        (node(probabilities=[0.5, 0.5]), "node delay number 2, but it has 3"),
        (node(parents=["shift"]), "cycle: (delay -> shift -> delay|shift -> delay -> shift)"),
        (node(parents=["delay"]), "cycle: delay -> delay"),
        (node(parents=["amuont"]), 'Did you mean "amount"'),
        (node(parents=["amount"]), "a row for each state of its parents"),
        (node(parents=["amount"], probabilities={5: [1, 0, 0]}), "delay has no row for when amount is 15"),
        (node(parents=["exposure"], probabilities={"all": [0.5, 0, 0]}), "delay when exposure is all sum to 0.5"),
        (node(parents=["amount"], yearly=True), "cannot depend on amount"),
        (node(values=[1, 1, 90]), 'delay has "1" twice'),
        (node(values=[0.25, 1, 90]), 'node shift: delay has no state "0.125"'),
        ({"nodes": NODES | {"exposure": NODES["amount"]}}, "exposure is a node already"),
        ({"exposure": 2.5}, "whole number"),
        ({"exposure": "amount"}, "Set yearly = true on amount"),
        ({"exposure": {"a": 1, "b": 2}, "occurrence": {"a": 0.1}}, "no row for when exposure is b"),
        ({"occurrence": 7.28}, "occurrence is 7.28"),
        ({"occurrence_parents": ["delay"]}, "needs occurrence to be a table"),
        ({"loss": "amount * shfit"}, 'Did you mean "shift"'),
        ({"loss": "exposure"}, "has no values"),
        ({"loss": "amount - 10"}, "loss is -5 when amount is 5"),
        ({"loss": "1 / (delay - 1) ^ 2"}, "loss is inf when delay is 1"),
        ({"loss": "9 ^ 9 ^ 9"}, "loss is inf"),
        ({"loss": "sqrt(-amount)"}, "loss is undefined"),
        ({"loss": "print(1)"}, 'calls "print", which is no function'),
        ({"loss": "amount.real"}, 'has "." at character 7'),
        ({"loss": "amount[0]"}, r'has "\[" at character 7'),
        ({"loss": "1,000 * amount"}, 'has "," at character 2'),
        ({"loss": "max(1)"}, "two values or more"),
        ({"loss": "(amount"}, r'ends, where "\)" should be'),
        ({"loss": ""}, "ends, where a number"),
        ({"loss": "(" * 999 + "1" + ")" * 999}, "nested more than 50 deep"),
    ],
)
def test_a_wrong_statement_is_refused_by_name(changes, message):
    with pytest.raises(UsageError, match=message):
        orders(**changes).annual_loss()
