"""The third step: back-tests, and the experiment with poorer data."""

import keelmark as km
from keelmark._imports import import_now
from tasks.job import Job
from tasks.reserving.books import segment_names, stored_segments
from tasks.reserving.collector import Collector
from tasks.reserving.settings import ON_THE_CHAIN_LADDER, ONE_YEAR, ReservingSettings
from tasks.reserving.tables import BACKTEST_SUMMARY, BACKTESTS, RESERVE_EXPERIMENTS


def look_back(job: Job[ReservingSettings]) -> None:
    settings, out, tests = job.settings, Collector(), []
    if not settings.backtest and not settings.experiment:
        return
    methods = [method for method in settings.all_methods if method not in ONE_YEAR] or ["chain_ladder"]
    total = len(segment_names(job))
    for done, segment in enumerate(stored_segments(job), 1):
        try:
            valuation = segment.valuation(settings, job.seed(segment.name, "backtest"))
        except (km.Refusal, km.DataError):
            continue  # the step before has said why
        if settings.backtest:
            tests.append(
                km.reserving.backtest({segment.name: valuation}, sorted(set(settings.backtest)), methods=methods)
            )
            for row in tests[-1].refusals.itertuples():
                job.refuse(segment.name, f"{row.method} back-test at {row.as_of}", str(row.reason))
        if settings.experiment:
            _experiment(job, out, segment.name, valuation, methods)
        job.progress(done, total)
    if tests:
        outcomes = import_now("pandas").concat([test.outcomes for test in tests], ignore_index=True)
        out.add_frame(BACKTESTS, outcomes.rename(columns={"as_of": "cut_date"}))
        out.add_frame(BACKTEST_SUMMARY, km.reserving.Backtest(outcomes, tests[0].refusals, tests[0].level).to_frame())
    out.write(job.out)


def _experiment(
    job: Job[ReservingSettings],
    out: Collector,
    segment: str | None,
    valuation: "km.reserving.Valuation",
    methods: list[str],
) -> None:
    truth, dates = job.settings.choices(segment).true_ultimates, job.settings.backtest
    if not truth and not dates:
        return
    try:
        result = km.reserving.experiment(
            valuation.book,
            true_ultimates=truth or None,
            as_of=None if truth else dates[0],
            methods=list(dict.fromkeys("chain_ladder" if name in ON_THE_CHAIN_LADDER else name for name in methods)),
            assumptions=valuation.assumptions,
        )
        out.add_frame(RESERVE_EXPERIMENTS, result.to_frame(), segment=segment)
    except km.Refusal as refusal:
        job.refuse(segment, "experiment", str(refusal))
