"""The three steps. Each fits the models that the settings ask for."""

from tasks.analyses.portfolio import demand, explore, linear, rating, score
from tasks.analyses.portfolio.attempts import PortfolioJob, require_some_model


def explore_data(job: PortfolioJob) -> None:
    if job.settings.explore:
        explore.run(job, job.settings.explore)
    if job.settings.linear:
        linear.run(job, job.settings.linear)


def rate(job: PortfolioJob) -> None:
    if job.settings.rating:
        rating.run(job, job.settings.rating)
    if job.settings.score:
        score.run(job, job.settings.score)


def price(job: PortfolioJob) -> None:
    if job.settings.demand:
        demand.run(job, job.settings.demand)
    require_some_model(job)
