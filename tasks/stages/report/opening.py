"""The first screen: can the figures be trusted, what are the reserves and the capital, and what moved and why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Any, Literal

from keelmark._wording import some_of
from tasks.audit.movement import Movement, movements
from tasks.stages.alerts.message import impact_in_words
from tasks.stages.report.blocks import Headline
from tasks.stages.report.numbers import error_for_digits_of, signed
from tasks.stages.report.parts import Part
from warehouse.settings import describe_money
from warehouse.storage.alerts import Attempt
from warehouse.storage.history import Result
from warehouse.storage.manifest import Manifest
from warehouse.storage.store import Store

NAMES_LISTED = 4
PARTS_LISTED = 3
CAUSES_LISTED = 3
WARNINGS_TOLD = 3
_CAUSES = {"data": "Data", "assumptions": "Assumptions", "noise": "Simulation", "code": "Software"}
_STANDINGS = {
    "draft": "A draft: it does not replace the current figures.",
    "earlier": "For an earlier date than the current figures, which it does not replace.",
    "overtaken": "Not published: a later run has meanwhile published from other files or settings.",
    "withheld": "Nothing in this run is published, because part of it failed.",
    "withdrawn": "Its figures have been withdrawn.",
}


@dataclass(frozen=True)
class Trust:
    level: Literal["good", "warning", "error"]
    verdict: str
    points: list[str]


@dataclass(frozen=True)
class HeadlineRow:
    """A headline figure, and how it has moved."""

    part: Part
    headline: Headline
    moved: Movement | None

    @property
    def money(self) -> str:
        return (
            (self.headline.money or self.part.money or "no currency stated") if self.headline.style == "amount" else ""
        )

    @property
    def before(self) -> float | None:
        return self.moved.before.value if self.moved and self.moved.before else None

    @property
    def change(self) -> float | None:
        return None if self.before is None else self.headline.value - self.before

    @property
    def why(self) -> str:
        if self.moved is None:
            return "First close."
        if self.moved.before is not None and not self.change:
            return "Unchanged."
        is_first = self.part.section is not None and self.headline is self.part.section.headlines[0]
        return " ".join([*self._where(self.moved), *(_causes(self.moved) if is_first else ())])

    @property
    def rounding(self) -> float:
        """So that a change has the digits of the figure itself."""
        return self.headline.error or error_for_digits_of(self.headline.value, self.headline.style)

    def _where(self, moved: Movement) -> Iterator[str]:
        if moved.before is None or self.change is None:
            yield "The last close has no figure on this basis."
            return
        is_redrawn = any(cause.kind == "noise" for cause in moved.causes)
        noise = sqrt(2) * (moved.before.error or 0.0)  # of a difference, taking both runs to be as precise
        if is_redrawn and abs(self.change) < 2 * noise:
            yield "Within simulation noise."
        visible = (part for part in moved.parts.items() if abs(part[1]) >= self.rounding / 20)
        parts = sorted(visible, key=lambda part: -abs(part[1]))
        if len(parts) > PARTS_LISTED + 1:
            parts[PARTS_LISTED:] = [("the rest", sum(amount for _, amount in parts[PARTS_LISTED:]))]
        if parts:
            amounts = (f"{name} {signed(amount, self.headline.style, self.rounding)}" for name, amount in parts)
            yield f"Of which {', '.join(amounts)}."


def lines_of(store: Store, manifest: Manifest, parts: Sequence[Part]) -> list[HeadlineRow]:
    lines = []
    earlier = store.manifests_before(manifest.run_id)
    for part in parts:
        headlines = part.section.headlines if part.section else []
        labels = [each.tracked_as for each in headlines if each.tracked_as]
        moved = movements(store, earlier, Result(manifest, part.outcome), labels)
        lines += [HeadlineRow(part, each, moved.get(each.tracked_as or "")) for each in headlines]
    return lines


def trust_in(
    manifest: Manifest,
    parts: Sequence[Part],
    findings: Sequence[dict[str, Any]],
    alerts: Sequence[Attempt],
    current: Mapping[str, Result],
) -> Trust:
    gaps = list(_gaps(manifest))
    caveats = [*_caveats(manifest, parts, findings), *_left_behind(manifest, current)]
    caveats += [each.warning for each in alerts if each.warning]
    if standing := _STANDINGS.get(manifest.standing):
        caveats.insert(0, f"{standing} It sets {', '.join(manifest.overrides)}." if manifest.overrides else standing)
    if gaps:
        return Trust("error", "This close is incomplete.", gaps + caveats)
    if caveats:
        return Trust("warning", "Nothing blocks this close, but read these before signing.", caveats)
    return Trust("good", "The checks found no error and no warning, and every figure asked for is given.", [])


def _gaps(manifest: Manifest) -> Iterator[str]:
    """Each cause once, and then what merely depends on them."""
    unfinished = [outcome for outcome in manifest.outcomes if outcome.status != "done"]
    names = {outcome.name for outcome in unfinished}
    following = [each for each in unfinished if not each.is_dataset and (not each.inputs or names & each.inputs.keys())]
    following = [each for each in following if each.status not in ("failed", "misconfigured")]
    causes = [outcome for outcome in unfinished if outcome not in following] or unfinished
    for outcome in causes[:NAMES_LISTED]:
        yield f"{outcome.name} is {outcome.status.replace('partial', 'partly blocked')}. {outcome.reason}"
    if rest := [outcome.name for outcome in unfinished if outcome not in causes[:NAMES_LISTED]]:
        yield f"Also missing or incomplete: {some_of(rest, NAMES_LISTED)}."


def _caveats(manifest: Manifest, parts: Sequence[Part], findings: Sequence[dict[str, Any]]) -> Iterator[str]:
    if waived := sum(bool(row["waived_by"]) for row in findings):
        yield f"{_counted(waived, 'finding is', 'findings are')} waived: the figures use that data as it was delivered."
    if warnings := [row for row in findings if row["severity"] == "warning" and not row["waived_by"]]:
        money = {outcome.name: describe_money(outcome.currency, outcome.unit) for outcome in manifest.outcomes}
        kinds = {row["check_name"]: row for row in reversed(warnings)}
        told = [row for row in warnings if kinds[row["check_name"]] is row]
        # A doubt about a result comes before one about a file that moves no money.
        told = sorted(told, key=lambda row: (not row["impact"], row["source"].startswith("datasets.")))[:WARNINGS_TOLD]
        for row in told:
            place = (
                "" if row["source"].startswith("datasets.") or row["source"] in row["message"] else f"{row['source']}: "
            )
            yield place + row["message"] + (f" {impact_in_words(row, money[row['source']])}" if row["impact"] else "")
        if more := len(warnings) - len(told):
            yield f"{_counted(more, 'more warning is', 'more warnings are')} under Data quality."
    if refusing := [part for part in parts if part.refusals.rows]:
        count = sum(len(part.refusals.rows) for part in refusing)
        names = [part.outcome.name for part in refusing]
        yield f"{_counted(count, 'figure', 'figures')} could not be estimated, in {some_of(names, NAMES_LISTED)}."


def _left_behind(manifest: Manifest, current: Mapping[str, Result]) -> Iterator[str]:
    absent = [name for name in manifest.configured if not name.startswith("datasets.") and not manifest.outcome(name)]
    if absent:
        stale = [name for name in absent if name in current and current[name].stale]
        remark = f" The warehouse's figures are stale for {some_of(stale, NAMES_LISTED)}." if stale else ""
        yield f"Not part of this run: {some_of(absent, NAMES_LISTED)}.{remark}"


def _causes(moved: Movement) -> Iterator[str]:
    for kind, name in _CAUSES.items():
        if texts := list(dict.fromkeys(cause.text for cause in moved.causes if cause.kind == kind)):
            texts = ["a new valuation date" if text.startswith("valuation date") else text for text in texts]
            yield f"{name}: {some_of(texts, CAUSES_LISTED, '; ')}."


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
