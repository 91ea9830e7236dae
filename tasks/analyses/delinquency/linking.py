"""Joining each loan history, and the analyses of it, to its master file."""

from collections.abc import Mapping

from expectations.settings import DatasetSettings
from tasks.machinery.settings import AnalysisSettings


def link_loans(
    datasets: Mapping[str, DatasetSettings], analyses: Mapping[str, AnalysisSettings]
) -> tuple[dict[str, DatasetSettings], dict[str, AnalysisSettings]]:
    """A lone history takes the lone master file, and an analysis takes its history's."""
    datasets = dict(datasets)
    analyses = dict(analyses)
    histories, masters = (
        [name for name, dataset in datasets.items() if dataset.kind == kind] for kind in ("loan_status", "loans")
    )
    if len(histories) == len(masters) == 1 and datasets[histories[0]].loans is None:
        datasets[histories[0]] = datasets[histories[0]].model_copy(update={"loans": masters[0].partition(".")[2]})
    for name, analysis in analyses.items():
        if name.startswith("delinquency.") and getattr(analysis, "loans", "") is None:
            history = datasets.get(analysis.needs()[0].name)
            if history and history.loans:
                analyses[name] = analysis.model_copy(update={"loans": history.loans})
    return datasets, analyses
