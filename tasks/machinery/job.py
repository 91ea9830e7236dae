"""What a step of an analysis works with: its settings, its inputs, and somewhere to put its results."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, Self, TypeVar

from keelmark import DataError, Refusal
from keelmark._advice import Advice
from keelmark._wording import some_of
from tasks.machinery.progress import Span, watcher
from tasks.machinery.results import Basis, Results
from tasks.machinery.risk import Draw, Risk
from tasks.machinery.settings import RowSettings, S
from warehouse.database import Connection
from warehouse.dataset import Dataset
from warehouse.findings import Finding
from warehouse.scope.opening import Scopes
from warehouse.scope.scope import Blocked, Scope
from warehouse.settings import Money
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import Metadata, Stage, StageWriter
from warehouse.tables import FINDINGS, REFUSALS

Item = TypeVar("Item")
Made = TypeVar("Made")


class Stop(Metadata):
    status: Literal["refused", "blocked"]
    reason: str
    advice: str | None = None


class Ending(Metadata):
    stopped: Stop | None = None


@dataclass
class Tally:
    """What became of a step's segments."""

    attempts: int = 0
    refusals: list[str] = field(default_factory=list)
    advice: Advice | None = None  # that of the first refusal or block to give any
    blocked: dict[str | None, str] = field(default_factory=dict)  # by segment: why

    def include(self, other: "Tally") -> None:
        self.attempts += other.attempts
        self.refusals += other.refusals
        self.advice = self.advice or other.advice
        self.blocked |= other.blocked


class Job(Results[S]):
    """A step at work. What it inherits reads the analysis's earlier steps."""

    def __init__(
        self,
        results: Results[S],
        *,
        title: str,
        as_of: date | None,
        datasets: Mapping[str, Dataset],
        inputs: Mapping[str, Results[Any]],
        risks: Mapping[str, Callable[[Draw], Iterable[Risk]]],
        out: StageWriter,
    ) -> None:
        vars(self).update(vars(results))
        self.basis = results.basis
        self.as_of = as_of  # None: use all the data
        self.inputs = inputs  # the analyses it needs, by SECTION.NAME
        self.risks = risks  # for those of them that can be simulated: the function that does
        self.out = out
        self.tally = Tally()
        self._datasets = datasets  # by name; their rows are reached through `scopes` alone
        self._title = title
        self._span = Span()

    @property
    def connection(self) -> Connection:
        return self.out.connection

    @property
    def scopes(self) -> Scopes:
        """For side tables and further sources."""
        return Scopes(self.connection, self._datasets, self.as_of)

    def scope(self, dataset: str, **needs: Any) -> Scope:
        """The analysis's own rows, as its `where`, its `segment_by` and the valuation date pick them."""
        settings = self.settings if isinstance(self.settings, RowSettings) else RowSettings()
        return self.rest_on(self.scopes.of(dataset, where=settings.where, segment_by=settings.segment_by, **needs))

    def rest_on(self, scope: Scope) -> Scope:
        """The results take this scope's money, its date and its blocked segments."""
        currencies = {segment: currency for segment, currency in scope.currencies.items() if segment is not None}
        self.set_money(scope.money, currencies if len(set(currencies.values())) > 1 else {})
        self.set_date(scope.coverage.valued_at)
        self.tally.blocked |= dict.fromkeys(scope.coverage.blocked.keys() - self.tally.blocked.keys(), "")
        findings = [*filter(None, scope.coverage.blocked.values()), *scope.coverage.warnings]
        if findings:  # several steps may open the same scope
            told = {(row["segment"], row["message"]) for row in (*self.rows(FINDINGS), *self.out.rows[FINDINGS])}
            for finding in findings:
                if (finding.segment, finding.message) not in told:
                    self.report(finding)
        return scope

    def each(self, work: Callable[["Job[S]", Item], Made], items: Sequence[Item]) -> list[Made]:
        """`work(job, item)` for each segment or other independent item, in order. A cluster may share them out.

        So `work` and the items must pickle, and `work` may change nothing but the job it is handed: it adds rows,
        findings and refusals, and returns whatever else it makes.
        """
        made = []
        for done, item in enumerate(items):
            with self.part(done, len(items)):
                made.append(work(self, item))
        return made

    @contextmanager
    def part(self, done: int, total: int, size: int = 1) -> Iterator[None]:
        """The work that follows `done` of `total`. Progress within it counts towards the whole, and never goes back."""
        whole = self._span
        self._span = whole.part(done, total, size)
        try:
            yield
        finally:
            self._span = whole
        self.progress(done + size, total)

    def progress(self, done: int, total: int) -> None:
        watcher().advanced(self._title, self._span.reached(done, total), Span.STEPS)

    @contextmanager
    def refusing(self, segment: str | None, item: str | None = None) -> Iterator[None]:
        """Record a refusal for this segment (or one item of it) alone, and carry on with the others.

        If every attempt of a step is refused or blocked, so is the analysis.
        """
        self.tally.attempts += 1
        try:
            yield
        except (Refusal, DataError) as refusal:
            self.tally.refusals.append(f"Segment {segment}: {refusal}" if segment else str(refusal))
            if isinstance(refusal, Blocked):
                self.report(Finding("segment_blocked", "error", str(refusal), segment=segment, advice=refusal.advice))
            else:
                self.refuse(segment, item, str(refusal), refusal.advice)

    def refuse(self, segment: str | None, item: str | None, reason: str, advice: Advice | None = None) -> None:
        """Record that one figure is not given, where the rest stand."""
        self.out.add(
            REFUSALS, [{"segment": segment, "item": item, "reason": reason, "advice": self._arguments(advice)}]
        )
        self.tally.advice = self.tally.advice or advice

    def report(self, finding: Finding) -> None:
        """An error marks its segment as blocked, and the step must then leave that segment out."""
        if finding.severity == "error":
            self.tally.blocked[finding.segment] = finding.message
            self.tally.advice = self.tally.advice or finding.advice
        self.out.add(FINDINGS, [finding.as_row(source=self.name, dataset=next(iter(self._datasets), None))])

    def set_money(self, money: Money, currencies: Mapping[str, str] | None = None) -> None:
        """`currencies` is by segment, where they differ."""
        self.basis = self.basis.model_copy(update={"money": money.money, "currencies": dict(currencies or {})})

    def set_date(self, valued_at: date | None) -> None:
        self.basis = self.basis.model_copy(update={"valued_at": valued_at})

    def run(self, compute: Callable[[Self], None]) -> None:
        try:
            compute(self)
            self._finish()
        except (Refusal, DataError) as error:
            # A refusal follows from the recipe as surely as a figure does, so it is stored and reused too.
            self.out.discard()
            status: Literal["refused", "blocked"] = "refused" if isinstance(error, Refusal) else "blocked"
            stop = Stop(status=status, reason=str(error), advice=self._arguments(error.advice))
            self.out.describe(Ending(stopped=stop))
            if status == "blocked":
                self.report(Finding("analysis_blocked", "error", f"[{self.name}] {error}", advice=error.advice))

    def _arguments(self, advice: Advice | None) -> str | None:
        return advice.as_arguments(next(iter(self._datasets), None), self.name) if advice else None

    def _finish(self) -> None:
        tally = self.tally
        if tally.attempts and len(tally.refusals) == tally.attempts:
            reason = next(filter(None, tally.blocked.values()), None)
            raise (Blocked if reason else Refusal)(reason or tally.refusals[0], advice=tally.advice)
        blocked = tuple(sorted({*map(str, tally.blocked), *self.outcome.blocked_segments}))
        self.out.describe(self.basis.model_copy(update={"blocked_segments": blocked}))


def outcome_after(outcome: Outcome, stage: Stage) -> Outcome:
    if stop := stage.read(Ending).stopped:
        return outcome.changed(status=stop.status, reason=stop.reason, advice=stop.advice)
    basis = stage.read(Basis)
    outcome = outcome.changed(
        currency=basis.money.currency,
        unit=basis.money.unit,
        currencies=tuple(sorted(set(basis.currencies.values()))),
        as_of=basis.valued_at or outcome.as_of,
    )
    if blocked := basis.blocked_segments:
        reason = f"Blocked segments: {some_of(blocked)}."
        return outcome.changed(status="partial", blocked_segments=blocked, reason=reason)
    return outcome
