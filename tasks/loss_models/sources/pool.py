"""The sources of a model, brought to the same money and the same segments."""

from datetime import date

import keelmark as km
from keelmark._wording import some_of
from tasks.job import Blocked, Job
from tasks.loss_models.settings import LossModelSettings
from tasks.loss_models.sources.losses import Losses, SourceReader
from tasks.loss_models.sources.settings import SourceSettings
from warehouse.dataset import Selection
from warehouse.findings import Finding


class Pool:
    def __init__(self, job: Job[LossModelSettings]) -> None:
        self._job, name = job, str(job.settings.dataset)
        self.first = SourceReader(job, name, job.settings, job.select(name))
        self.readers = [self.first, *(self._further(source) for source in job.settings.sources)]
        years = {each.inflation.to for each in job.settings.named_sources.values() if each.inflation} - {None}
        if len(years) > 1:
            raise km.UsageError("inflation: the sources are restated to different dates. Give them the same `to`.")
        self.prices_of: int | date = next(filter(None, years), self.first.window.last_day.year)
        self._warn_of_mixed_sources()

    def losses(self, segment: str | None) -> list[Losses]:
        """The first source's, then those of the others that have any."""
        first, *others = (reader.losses(segment, self.prices_of) for reader in self.readers)
        assert first is not None
        for reader, losses in zip(self.readers[1:], others, strict=True):
            if losses is None or losses.rows.empty:
                place = " in this segment" if segment else ""
                message = f"Source {reader.name} has no usable loss{place}, and adds nothing."
                self._job.report(Finding("source_is_empty", "warning", message, segment=segment))
        pooled = [first, *(losses for losses in others if losses and len(losses.rows))]
        if first.rows.empty:
            raise km.Refusal(f"There are too few losses: none in {first.name} reaches its threshold within the window.")
        self._refuse_repeats(pooled)
        return pooled

    def _further(self, source: SourceSettings) -> SourceReader:
        name = source.name or source.dataset
        return SourceReader(self._job, name, source, self._selection(source, name), unit=self._worth(source, name))

    def _selection(self, source: SourceSettings, name: str) -> Selection:
        job, dataset, wanted = self._job, self._job.datasets[source.dataset], self.first.selection.segment_by
        columns = wanted if source.segment_by is None else source.segment_by
        if columns and len(columns) != len(wanted):
            raise km.UsageError(f"sources: {name} must be segmented by as many columns as the model, {len(wanted)}.")
        try:
            columns = tuple(dataset.column(column, "sources") for column in columns)
        except km.UsageError as error:
            raise km.UsageError(f"{error} Set segment_by on the source; [] gives it to every segment.") from None
        selection = dataset.select(job.connection, where=source.where, segment_by=columns, as_of=job.as_of)
        if not job.connection.execute(f"SELECT 1 FROM {selection.relation} LIMIT 1").fetchall():
            if selection.blocked:
                raise Blocked(f"It needs rows of dataset {dataset.name} that are blocked.")
            raise km.Refusal(f"No row of source {name} is left by its where and the run's date.")
        return selection

    def _worth(self, source: SourceSettings, name: str) -> float:
        datasets = (self._job.datasets[dataset] for dataset in (self.first.name, source.dataset))
        ours, theirs = (dataset.money for dataset in datasets)
        if ours.currency and theirs.currency and ours.currency != theirs.currency and not source.exchange_rate:
            raise km.UsageError(
                f"sources: {name} is in {theirs.currency} and {self.first.name} in {ours.currency}. Set exchange_rate "
                f"on the source to what one {theirs.currency} is worth in {ours.currency}."
            )
        assumed = {
            "unit": ours.unit_size != theirs.unit_size and "ones",
            "currency": not source.exchange_rate and (ours.currency or theirs.currency),
        }
        for what, taken in assumed.items():
            for dataset, money in ((self.first.name, ours), (source.dataset, theirs)):
                if taken and getattr(money, what) is None:
                    message = (
                        f"Dataset {dataset} declares no {what}, and was taken to be in {taken} when {name} was pooled "
                        f'with {self.first.name}. To be sure, set {what} = "{taken}" on the dataset.'
                    )
                    self._job.report(Finding(f"undeclared_{what}", "warning", message))
        return (source.exchange_rate or 1.0) * theirs.unit_size / ours.unit_size

    def _refuse_repeats(self, pooled: list[Losses]) -> None:
        datasets = {reader.name: reader.selection.dataset.name for reader in self.readers}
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
        selection = self.first.selection
        if "source" not in selection.dataset.columns or self.first.settings.scaling or "source" in selection.segment_by:
            return
        query = f"SELECT DISTINCT source FROM {selection.relation} WHERE source IS NOT NULL ORDER BY 1"
        if len(names := [name for (name,) in self._job.connection.execute(query).fetchall()]) > 1:
            message = (
                f"The losses come from several sources ({some_of(names)}), and all count towards the frequency. If "
                "some are other firms', leave them out with where and list them under sources."
            )
            self._job.report(Finding("mixed_sources", "warning", message))
