"""A model that is refused leaves the analysis's other models, and its other segments, standing."""

from collections.abc import Iterator
from contextlib import contextmanager

from keelmark import DataError, Refusal
from tasks.analyses.portfolio.settings import PortfolioSettings
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.portfolio.rows import Columns
from warehouse.storage.stage import Metadata
from warehouse.tables import REFUSALS

PortfolioJob = Job[PortfolioSettings]


class Attempts(Metadata):
    any_model_given: bool = False


def columns_of(job: PortfolioJob, table: str) -> Columns:
    return Columns(job.scope(job.settings.dataset, finds_gaps=False), table)


@contextmanager
def attempt(job: PortfolioJob, segment: str | None, model: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, DataError) as refusal:
        job.refuse(segment, model, str(refusal))
        warn(job, segment, f"{model}_refused", str(refusal))
    else:
        job.out.describe(Attempts(any_model_given=True))


def require_some_model(job: PortfolioJob) -> None:
    if not (job.read(Attempts).any_model_given or job.out.described(Attempts).any_model_given):
        first = (job.rows(REFUSALS) or job.out.rows[REFUSALS])[0]
        raise Refusal(f"Segment {first['segment']}: {first['reason']}" if first["segment"] else first["reason"])


def warn(job: PortfolioJob, segment: str | None, check: str, message: str) -> None:
    place = f"{job.name}, segment {segment}" if segment else job.name
    job.report(Finding(check, "warning", f"{place}: {message}", segment=segment))
