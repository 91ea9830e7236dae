"""The views that list runs, outcomes and alerts: their columns, and their rows."""

from collections.abc import Iterator, Sequence

from warehouse.schema import ADVICE, Column, day, flag, integer, number, table, text
from warehouse.storage.alerts import ALERTS, Attempt
from warehouse.storage.history import Result
from warehouse.storage.manifest import Manifest

RUN_ID = text("run_id", "The run that produced the row.")
AS_OF = day("as_of", "The valuation date: the run's --as-of, or else the last date in the data.")
ANALYSIS = text("analysis", "The analysis's name: what follows the dot in its section of keelmark.toml.")
SECTION = text("section", "The kind of analysis: what precedes that dot.")
STAGE = text("stage", "The folder under store/stages that holds the row.")

RUNS = table(
    "runs",
    "The runs. `latest` lists those that a current result comes from.",
    RUN_ID,
    AS_OF,
    text("command", "run, check, withdraw or prune."),
    Column("started", "TIMESTAMP", "When it started, in UTC."),
    number("seconds", "How long it took."),
    text("status", "done, blocked, refused, misconfigured or failed."),
    text(
        "standing",
        "published; or why it is in history only: draft, earlier (an earlier date), overtaken, withheld (a failure) "
        "or withdrawn.",
    ),
    integer("stages_computed", "Stages it computed."),
    integer("stages_reused", "Stages it found unchanged in the store."),
    text("overrides", "Its --set arguments."),
    text("requested_by", "Who asked for it."),
    text("reason", "Why the run was requested."),
    text("flow_run_id", "Its id in Prefect."),
)

OUTCOMES = table(
    "outcomes",
    "What became of each dataset and analysis. `latest` shows where each current result comes from.",
    RUN_ID,
    AS_OF,
    SECTION,
    ANALYSIS,
    text(
        "status",
        "done, partial (some segments blocked), blocked, refused, misconfigured, failed, skipped or withdrawn.",
    ),
    text("reason", "Why it is not done, or why it is stale."),
    flag("stale", "A later run could not renew it, or what it was computed from has changed."),
    text("currency", "The currency of its amounts, where declared."),
    text("unit", "What an amount of 1 stands for, where declared."),
    ADVICE,
)

WITHDRAWALS = table(
    "withdrawals",
    "The published results that have been withdrawn. `latest` and `history` are the same.",
    RUN_ID,
    AS_OF,
    SECTION,
    ANALYSIS,
    Column("withdrawn", "TIMESTAMP", "When, in UTC."),
    text("withdrawn_by", "Who withdrew it, as they typed their name."),
    text("account", "The system account that they used."),
    text("reason", "Why."),
)

LISTINGS = (RUNS, OUTCOMES, ALERTS, WITHDRAWALS)


def run_row(run: Manifest) -> tuple[object, ...]:
    reused = [stage.reused for outcome in run.outcomes for stage in outcome.stages]
    return (
        run.run_id,
        run.as_of,
        run.command,
        run.started.replace(tzinfo=None, microsecond=0),
        round((run.finished - run.started).total_seconds(), 1),
        run.status,
        run.standing,
        reused.count(False),
        reused.count(True),
        " ".join(run.overrides) or None,
        run.requested_by,
        run.reason,
        run.flow_run_id,
    )


def outcome_row(result: Result) -> tuple[object, ...]:
    outcome = result.outcome
    return (
        result.run.run_id,
        result.as_of,
        outcome.section,
        outcome.short_name,
        "withdrawn" if outcome.withdrawn else outcome.status,
        outcome.withdrawn or result.stale or outcome.reason,
        result.stale is not None,
        outcome.currency,
        outcome.unit,
        outcome.advice,
    )


def withdrawal_rows(runs: Sequence[Manifest]) -> Iterator[tuple[object, ...]]:
    dates = {(run.run_id, each.name): Result(run, each).as_of for run in runs for each in run.outcomes}
    for act in runs:
        when = act.started.replace(tzinfo=None, microsecond=0)
        for run_id, name in act.withdraws:
            section, _, analysis = name.partition(".")
            yield run_id, dates.get((run_id, name)), section, analysis, when, act.requested_by, act.account, act.reason


def alert_row(attempt: Attempt) -> tuple[object, ...]:
    return tuple(getattr(attempt, column.name) for column in ALERTS.columns)
