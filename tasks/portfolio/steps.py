"""The three stages. Each loads a model's code only if it is asked for."""

from keelmark._imports import import_now
from tasks.portfolio.attempts import PortfolioJob, require_some_model


def explore(job: PortfolioJob) -> None:
    _run(job, "explore", "linear")


def rate(job: PortfolioJob) -> None:
    _run(job, "rating", "score")


def price(job: PortfolioJob) -> None:
    _run(job, "demand")
    require_some_model(job)


def _run(job: PortfolioJob, *models: str) -> None:
    for model in models:
        if settings := getattr(job.settings, model):
            import_now(f"tasks.portfolio.{model}").run(job, settings)
