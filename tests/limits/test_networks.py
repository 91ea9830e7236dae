"""Scenario networks, large and too large, under a cap on memory and time."""

import numpy as np
import pytest

from tests.capped import calls, commands

STAYS = [[0.99, 0.01], [0.02, 0.98]]
NETWORKS = """
from itertools import combinations, product
from keelmark.scenarios import Node, Scenario

def node(*parents, **more):
    rows = {states: [0.3, 0.7] for states in product((1, 2), repeat=len(parents))}
    return Node(values=[1, 2], parents=parents, probabilities=rows if parents else [0.5, 0.5], **more)

def scenario(nodes, loss, exposure=10):
    return Scenario(exposure=exposure, occurrence=0.1, loss=loss, nodes=nodes)

def tangle(size, copies=1):
    '''Every two causes have an observed effect in common, so all of them must be summed together.'''
    groups = [[f"c{copy}_{at}" for at in range(size)] for copy in range(copies)]
    causes = {name: node() for group in groups for name in group}
    effects = {f"{a}_{b}": node(a, b) for group in groups for a, b in combinations(group, 2)}
    return scenario(causes | effects, "c0_0").given(dict.fromkeys(effects, 1))

def band(length, width):
    '''Each node depends on the one before it, and on the one `width` before.'''
    nodes = {f"n{at}": node(*(f"n{at - back}" for back in (1, width) if at >= back)) for at in range(length)}
    return scenario(nodes, f"n{length - 1}")

roots = {f"r{at}": node() for at in range(70)}
years = {f"y{at}": node(yearly=True) for at in range(10)}
"""


def test_a_network_too_large_to_solve_is_refused():
    expected = {
        "tangle(30).annual_loss()": "too many to add up: the limit is 8,388,608",
        "tangle(30).probabilities('c0_1')": "too many to add up",
        "band(900, 30).annual_loss()": "the limit",
        "tangle(22, copies=3).sensitivities()": "the limit is 5,000,000,000",
        "band(1001, 2)": "1,001 nodes, and the limit is 1,000",
        "scenario(roots, ' + '.join(roots)).annual_loss()": "too many to add up",
        "scenario(roots | {'a': Node(values=[1], parents=list(roots), probabilities={})}, 'a')": "of up to 32 nodes",
        "scenario(years, '+'.join(years), {f'k{at}': 5 for at in range(500)}).annual_loss()": "the limit is 20,000",
    }
    for refusal, words in zip(calls(NETWORKS, *expected), expected.values(), strict=True):
        assert refusal.startswith(("Refusal: ", "UsageError: "))
        assert words in refusal
        assert len(refusal) < 400


def heading(name, loss):
    return f"[scenarios.{name}]\nexposure = 10\noccurrence = 0.1\nloss = '{loss}'\n[scenarios.{name}.nodes]"


def test_a_close_solves_a_chain_of_200_nodes_and_refuses_a_tangle(workspace):
    rows = f"{{ 1 = {STAYS[0]}, 2 = {STAYS[1]} }}"
    root = "{ values = [1, 2], probabilities = [0.5, 0.5] }"
    workspace.configure(
        heading("chain", "n199"),
        f"n0 = {root}",
        *(f"n{at} = {{ values = [1, 2], parents = 'n{at - 1}', probabilities = {rows} }}" for at in range(1, 200)),
        heading("tangle", " + ".join(f"r{at}" for at in range(40))),
        *(f"r{at} = {root}" for at in range(40)),
    )
    (ended,) = commands(["run", workspace.root, "--no-server"])
    (message,) = ended.errors
    assert "[scenarios.tangle]" in message
    assert "too many to add up" in message
    last = np.array([0.5, 0.5]) @ np.linalg.matrix_power(STAYS, 199)
    assert workspace.value("SELECT value FROM latest.scenario_losses WHERE measure = 'mean'") == pytest.approx(
        last @ [1, 2]
    )
    assert workspace.value("SELECT count(DISTINCT node) FROM latest.scenario_sensitivities WHERE status = 'ok'") == 202
