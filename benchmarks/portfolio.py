"""Kumar and Tripathi's two studies, as whole closes: 5 million policies explored and fitted; 9 million by 49 fitted."""

import tempfile
import time
from pathlib import Path

from benchmarks._harness import Targets, in_fresh_process
from benchmarks.datasets.kumar import EQUATION_1, RANDOM_VARIABLES, further_coefficients, write_policies
from deployments.cli import execute
from warehouse.catalog.build import open_catalog

SETTINGS = """
[datasets.policies]
kind = "table"
path = "policies.parquet"

[portfolio.study]
dataset = "policies"
linear = { target = "loss_ratio" }
"""
EXPLORE = 'explore = { target = "loss_ratio" }\n'


def close(folder, command):
    started = time.perf_counter()
    assert execute([command, str(folder), "--no-server"]) == 0
    return time.perf_counter() - started


def study(targets, rows, further, explore):
    print(f"{rows:,} policies by {len(EQUATION_1) - 1 + len(RANDOM_VARIABLES) + further} variables", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_policies(folder / "policies.parquet", rows, further)
        (folder / "keelmark.toml").write_text(SETTINGS + (EXPLORE if explore else ""), encoding="utf-8")
        seconds, memory = in_fresh_process(close, folder, "check")
        print(f"Into the warehouse, with its checks: {seconds:.1f} s, {memory:.2f} GB")
        seconds, memory = in_fresh_process(close, folder, "run")
        print(f"From the warehouse to the report: {seconds:.1f} s")
        with open_catalog(folder / "warehouse.duckdb") as warehouse:
            fitted = warehouse.sql("SELECT variable, estimate, std_error FROM latest.linear_coefficients").fetchall()
            ranked = warehouse.sql("SELECT variable, predictive FROM latest.predictor_ranking ORDER BY rank").fetchall()
    truth = EQUATION_1 | further_coefficients(further)
    for variable, estimate, error in fitted:
        if variable in EQUATION_1:
            print(f"  {variable}: {estimate:.7f} ± {error:.7f}, truly {truth[variable]}")
    misses = [abs(estimate - truth.get(variable, 0)) / error for variable, estimate, error in fitted]
    targets.at_most("  Peak GB from the warehouse", memory, 2)
    targets.at_most(f"  Worst of {len(misses)} coefficients, in standard errors from the truth", max(misses), 4)
    if explore:
        print("  Ranking:", ", ".join(variable if predictive else f"({variable})" for variable, predictive in ranked))
        last = {variable for variable, predictive in ranked[-3:] if not predictive}
        targets.at_least("  Random variables ranked last, as noise", len(last & set(RANDOM_VARIABLES)), 3)


def main():
    targets = Targets()
    study(targets, 5_000_000, further=0, explore=True)
    study(targets, 9_000_000, further=41, explore=False)
    targets.finish()


if __name__ == "__main__":
    main()
