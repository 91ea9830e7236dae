"""The sources of a model, brought to the same money and the same segments."""

from dataclasses import dataclass
from datetime import timedelta

import keelmark as km
from keelmark._wording import some_of
from keelmark.calendar import YEAR, Period, month_index
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.sources.inflation import price_date
from tasks.analyses.loss_models.sources.losses import Losses, SourceReader
from tasks.analyses.loss_models.sources.settings import SourceSettings
from tasks.machinery.job import Job
from warehouse.findings import Finding
from warehouse.money import Conversion, assumed_money, conversion
from warehouse.scope.scope import Blocked
from warehouse.settings import Money


@dataclass(frozen=True)
class Pooled:
    """One segment's losses: the first source's, then those of the others that have any."""

    sources: list[Losses]
    window: "km.frequency.Window"
    """Over which the first source's were counted."""
    prices_of: Period


class Pool:
    def __init__(self, job: Job[LossModelSettings]) -> None:
        self._job = job
        name = str(job.settings.dataset)
        self.first = SourceReader(job, name, job.settings, job.scope(name, finds_gaps=False))
        self.readers = [self.first, *(self._further(source) for source in job.settings.sources)]
        stated = {each.inflation.to for each in job.settings.named_sources.values() if each.inflation} - {None}
        if len(stated) > 1:
            raise km.UsageError("inflation: the sources are restated to different dates. Give them the same `to`.")
        self._to = next(iter(stated), None)
        self._warn_of_assumed_money()
        self._warn_of_mixed_sources()

    def losses(self, segment: str | None) -> Pooled:
        observed = self.first.record.of(segment)
        for finding in observed.warnings:
            self._job.report(finding)
        prices_of = self._prices_of(observed.window)
        pooled = [self.first.losses(segment, observed.window, prices_of, Conversion())]
        for reader in self.readers[1:]:
            own = reader.own(segment)
            if own in reader.scope.coverage.blocked:
                raise Blocked(f"Its rows in dataset {reader.scope.name} are blocked.")
            losses = None
            if own in reader.segments:  # its losses are not counted, so a gap among them does no harm
                losses = reader.losses(
                    segment, reader.record.window_of(own), prices_of, self.to_model_money(reader, segment)
                )
            if losses is None or losses.rows.empty:
                place = " in this segment" if segment else ""
                message = f"Source {reader.name} has no usable loss{place}, and adds nothing."
                self._job.report(Finding("source_is_empty", "warning", message, segment=segment))
            else:
                pooled.append(losses)
        if pooled[0].rows.empty:
            raise km.Refusal(
                f"There are too few losses: none in {self.first.name} reaches its threshold within the window."
            )
        self._refuse_repeats(pooled)
        return Pooled(pooled, observed.window, prices_of)

    def to_model_money(self, reader: SourceReader, segment: str | None) -> Conversion:
        """From a source's money to the model's."""
        ours = self.first.scope.money_of(segment)
        theirs = reader.scope.money_of(reader.own(segment))
        rate = getattr(reader.settings, "exchange_rate", None)
        if rate and len(pairs := self._currency_pairs(reader)) > 1:
            raise km.UsageError(
                f"sources: one exchange_rate cannot convert {' and '.join(sorted(pairs))}. Set currency and "
                "exchange_rates on the datasets instead."
            )
        if rate and not (ours.currency and ours.currency == theirs.currency):
            units = conversion(reader.name, Money(unit=theirs.unit), Money(unit=ours.unit), {}, str)
            return Conversion(rate * units.times, units.over)

        def remedy(currency: str) -> str:
            return f"Set exchange_rate on the source to what one {currency} is worth in {ours.currency}."

        return conversion(f"sources: {reader.name}", theirs, ours, {}, remedy)

    def _currency_pairs(self, reader: SourceReader) -> set[str]:
        pairs = (
            (reader.scope.money_of(reader.own(segment)).currency, self.first.scope.money_of(segment).currency)
            for segment in self.first.segments
        )
        return {f"{theirs} to {ours}" for theirs, ours in pairs if theirs != ours}

    def _prices_of(self, window: "km.frequency.Window") -> Period:
        """Where the frequency is carried to a later year, the prices go with it."""
        settings = self._job.settings
        if self._to:
            return price_date(self._to, self.first.scope.schema.year_end)
        if settings.projected_from or settings.trend:
            return Period.from_month(month_index(settings.projected_from or window.last_day + timedelta(1)), YEAR)
        return Period.from_month(month_index(window.last_day) + 1 - YEAR, YEAR)

    def _further(self, source: SourceSettings) -> SourceReader:
        name = source.name or source.dataset
        schema = self._job.scopes.schema(source.dataset)
        wanted = self.first.scope.segment_by
        columns = wanted if source.segment_by is None else source.segment_by
        if columns and len(columns) != len(wanted):
            raise km.UsageError(f"sources: {name} must be segmented by as many columns as the model, {len(wanted)}.")
        try:
            columns = tuple(schema.column(column, "sources") for column in columns)
        except km.UsageError as error:
            raise km.UsageError(f"{error} Set segment_by on the source; [] gives it to every segment.") from None
        scope = self._job.scopes.of(source.dataset, where=source.where, segment_by=columns, finds_gaps=False)
        return SourceReader(self._job, name, source, scope)

    def _warn_of_assumed_money(self) -> None:
        ours = self.first.scope.money
        combined = {}
        for reader in self.readers if len(self.readers) > 1 else ():
            money = reader.scope.money
            is_settled = getattr(reader.settings, "exchange_rate", None) or reader.scope.currencies
            combined[f"Dataset {reader.scope.name}"] = (
                Money(currency=ours.currency, unit=money.unit) if is_settled else money
            )
        for finding in assumed_money(combined, ours):
            self._job.report(finding)

    def _refuse_repeats(self, pooled: list[Losses]) -> None:
        datasets = {reader.name: reader.scope.name for reader in self.readers}
        for place, one in enumerate(pooled):
            for other in pooled[:place]:
                if datasets[one.name] != datasets[other.name]:
                    continue
                if shared := len(one.rows[["_file", "_row"]].merge(other.rows[["_file", "_row"]])):
                    raise km.Refusal(
                        f"{shared:,} losses are in both {other.name} and {one.name}, and would count twice. "
                        "Part them with where."
                    )

    def _warn_of_mixed_sources(self) -> None:
        scope = self.first.scope
        if "source" not in scope.schema.columns or self.first.settings.scaling or "source" in scope.segment_by:
            return
        query = f"SELECT DISTINCT source FROM {scope.rows} WHERE source IS NOT NULL ORDER BY 1"
        names = [name for (name,) in self._job.connection.execute(query).fetchall()]
        if len(names) > 1:
            message = (
                f"The losses come from several sources ({some_of(names)}), and all count towards the frequency. If "
                "some are other firms', leave them out with where and list them under sources."
            )
            self._job.report(Finding("mixed_sources", "warning", message))
