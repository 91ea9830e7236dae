"""A model that is refused leaves the analysis's other models, and its other segments, standing."""

from collections.abc import Iterator
from contextlib import contextmanager

from keelmark import DataError, Refusal
from tasks.job import Job
from tasks.portfolio.settings import PortfolioSettings
from warehouse.findings import Finding
from warehouse.portfolio.rows import Columns

PortfolioJob = Job[PortfolioSettings]
GIVEN, FIRST_REFUSAL = "any_model_given", "first_refusal"


def columns_of(job: PortfolioJob, table: str) -> Columns:
    return Columns(job.connection, job.select(job.settings.dataset), table)


@contextmanager
def attempt(job: PortfolioJob, segment: str | None, model: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, DataError) as refusal:
        job.refuse(segment, model, str(refusal))
        warn(job, segment, f"{model}_refused", str(refusal))
        job.out.facts.setdefault(FIRST_REFUSAL, f"Segment {segment}: {refusal}" if segment else str(refusal))
    else:
        job.out.facts[GIVEN] = True


def require_some_model(job: PortfolioJob) -> None:
    facts = job.out.facts | job.facts
    if GIVEN not in facts:
        raise Refusal(facts[FIRST_REFUSAL])


def warn(job: PortfolioJob, segment: str | None, check: str, message: str) -> None:
    place = f"{job.name}, segment {segment}" if segment else job.name
    job.report(Finding(check, "warning", f"{place}: {message}", segment=segment))
