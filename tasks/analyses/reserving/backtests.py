"""The third step: back-tests, and the experiment with poorer data."""

import pandas as pd

import keelmark as km
from tasks.analyses.reserving.books import Segment, in_batches
from tasks.analyses.reserving.collector import Collector, Packed, write_packed
from tasks.analyses.reserving.settings import ON_THE_CHAIN_LADDER, ONE_YEAR, ReservingSettings
from tasks.analyses.reserving.tables import BACKTEST_SUMMARY, BACKTESTS, RESERVE_EXPERIMENTS
from tasks.machinery.job import Job

RANGE = 0.9


def run_backtests(job: Job[ReservingSettings]) -> None:
    if not job.settings.backtest and not job.settings.experiment:
        return
    written = write_packed(job.out, in_batches(job, _look_back_on))
    if BACKTESTS in written:
        tests = km.reserving.Backtest(written[BACKTESTS].to_pandas(), pd.DataFrame(), RANGE)
        job.out.add_frame(BACKTEST_SUMMARY, tests.to_frame())


def _look_back_on(job: Job[ReservingSettings], segments: list[Segment]) -> Packed:
    settings = job.settings
    out = Collector()
    methods = [method for method in settings.all_methods if method not in ONE_YEAR] or ["chain_ladder"]
    for segment in segments:
        try:
            valuation = segment.valuation(settings, job.seed(segment.name, "backtest"))
        except (km.Refusal, km.DataError):
            continue  # the step before has said why
        if settings.backtest:
            dates = sorted(set(settings.backtest))
            test = km.reserving.backtest({segment.name: valuation}, dates, methods=methods, level=RANGE)
            out.add_frame(BACKTESTS, test.outcomes.rename(columns={"as_of": "cut_date"}))
            for row in test.refusals.itertuples():
                job.refuse(segment.name, f"{row.method} back-test at {row.as_of}", str(row.reason))
        if settings.experiment:
            _experiment(job, out, segment.name, valuation, methods)
    return out.packed()


def _experiment(
    job: Job[ReservingSettings],
    out: Collector,
    segment: str | None,
    valuation: "km.reserving.Valuation",
    methods: list[str],
) -> None:
    truth = job.settings.choices(segment).true_ultimates
    dates = job.settings.backtest
    if not truth and not dates:
        return
    try:
        result = km.reserving.experiment(
            valuation.book,
            true_ultimates=truth or None,
            as_of=None if truth else min(dates),
            methods=list(dict.fromkeys("chain_ladder" if name in ON_THE_CHAIN_LADDER else name for name in methods)),
            assumptions=valuation.assumptions,
        )
        out.add_frame(RESERVE_EXPERIMENTS, result.to_frame(), segment=segment)
    except km.Refusal as refusal:
        job.refuse(segment, "experiment", str(refusal))
