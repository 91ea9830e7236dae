"""The step that computes a scenario's figures, and the risk that `capital` draws from it."""

from collections.abc import Iterator

import keelmark as km
from keelmark._advice import to_assume
from tasks.analyses.scenarios import tables
from tasks.analyses.scenarios.settings import BASE, ScenarioSettings
from tasks.machinery.job import Job
from tasks.machinery.results import Results
from tasks.machinery.risk import Draw, Risk
from warehouse.findings import Finding

RETURN_PERIODS = tuple(10 ** (step / 20) for step in range(1, 61))
_POINTS_FOR_DRAWING = 2**13


def evaluate(job: Job[ScenarioSettings]) -> None:
    job.set_money(job.settings)
    cases = job.settings.cases()
    base = cases.pop(BASE)
    parts = 1 + len(cases) + bool(job.settings.sensitivity_step)
    with job.part(0, parts):
        annual = _store_case(job, BASE, base)
    amounts, probabilities = annual.severity()
    job.out.write_arrays(tables.SCENARIO_SEVERITIES, amount=amounts, probability=probabilities)
    for done, (name, case) in enumerate(cases.items(), 1):
        try:
            with job.part(done, parts):
                _store_case(job, name, case)
        except km.Refusal as refusal:
            job.refuse(None, f"what_if {name}", str(refusal))
    if job.settings.sensitivity_step:
        with job.part(parts - 1, parts):
            _store_sensitivities(job, base)
    if idle := base.idle_nodes:
        message = f"Nothing in the annual loss depends on {', '.join(idle)}. Check the loss formula and the parents."
        job.report(Finding("idle_nodes", "info", message))
    if not annual.mean:
        job.report(Finding("no_loss", "warning", "The scenario can have no loss. Check its settings and evidence."))


def risk(results: Results[ScenarioSettings], draw: Draw) -> Iterator[Risk]:
    annual = results.settings.cases()[BASE].annual_loss()
    basis = "losses in one year, given the evidence" if results.settings.evidence else "losses in one year"
    years = annual.simulate(draw.simulations, seed=results.seed(), progress=draw.progress)
    yield Risk(None, years, basis, mean=annual.mean)


def _store_case(job: Job[ScenarioSettings], name: str, case: "km.scenarios.Scenario") -> "km.scenarios.AnnualLoss":
    annual = case.annual_loss()
    rows = [
        {"measure": measure, "value": getattr(annual, measure), "grid_error": 0.0}
        for measure in ("count", "mean_severity", "mean", "std_dev")
    ]
    rows += [
        {"measure": measure, "level": tail.level, "value": getattr(tail, measure), "grid_error": tail.error}
        for tail in annual.tails(sorted(set(job.settings.levels)))
        for measure in ("var", "tvar")
    ]
    job.out.add(tables.SCENARIO_LOSSES, rows, case_name=name)
    curve = annual.tails([1 - 1 / years for years in RETURN_PERIODS], points=_POINTS_FOR_DRAWING)
    rows = [
        {"return_period": years, "var": tail.var, "grid_error": tail.error}
        for years, tail in zip(RETURN_PERIODS, curve, strict=True)
    ]
    job.out.add(tables.SCENARIO_CURVES, rows, case_name=name)
    rows = [
        {"exposure_class": each.name, "exposures": each.exposures, "losses": each.count, "mean": each.mean}
        for each in annual.classes
    ]
    job.out.add(tables.SCENARIO_CLASSES, rows, case_name=name)
    _store_nodes(job, name, case)
    stated = job.settings.exposure if isinstance(job.settings.exposure, dict) else {}
    if name == BASE and (gone := sorted(stated.keys() - {each.name for each in annual.classes})):
        message = (
            f"These classes have no exposure, or the evidence rules them out, so they add no loss: {', '.join(gone)}."
        )
        job.report(Finding("classes_left_out", "warning", message))
    return annual


def _store_nodes(job: Job[ScenarioSettings], name: str, case: "km.scenarios.Scenario") -> None:
    with_loss = case.given({"occurrence": "yes"}) if case.probabilities("occurrence")["yes"] else None
    nodes = list(case.parents)
    for done, node in enumerate(nodes, 1):
        given_loss = with_loss.probabilities(node) if with_loss else {}
        rows = (
            {"state": state, "probability": probability, "given_loss": given_loss.get(state)}
            for state, probability in case.probabilities(node).items()
        )
        job.out.add(tables.SCENARIO_NODES, rows, case_name=name, node=node)
        job.progress(done, len(nodes))


def _store_sensitivities(job: Job[ScenarioSettings], base: "km.scenarios.Scenario") -> None:
    level = max(job.settings.levels)
    try:
        found = base.sensitivities(level, step=job.settings.sensitivity_step, progress=job.progress)
    except km.Refusal as refusal:
        advice = to_assume("sensitivity_step", 0)
        job.refuse(None, "sensitivities", f"{refusal} For none, {advice}.", advice)
        return
    for each in found:
        row = {name: getattr(each, name) for name in ("node", "change", "state", "factor", "status", "mean")}
        if each.tail:
            row |= {"var": each.tail.var, "tvar": each.tail.tvar, "grid_error": each.tail.error}
        job.out.add(tables.SCENARIO_SENSITIVITIES, [row], level=level)
