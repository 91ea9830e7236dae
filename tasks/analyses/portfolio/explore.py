"""Histograms, profiles and the ranking of predictors."""

from collections.abc import Iterator, Sequence
from typing import Any

from keelmark import Refusal, UsageError
from keelmark.portfolio.profiles import rank_predictors
from tasks.analyses.portfolio.attempts import PortfolioJob, attempt, columns_of, warn
from tasks.analyses.portfolio.settings import ExploreSettings
from tasks.analyses.portfolio.tables import PROFILES, RANKING, TWO_WAY
from warehouse.portfolio.exploring import Bins, BinTotals, place_bins, tally


def run(job: PortfolioJob, settings: ExploreSettings) -> None:
    columns = columns_of(job, "explore")
    target = columns.target(settings.target) if settings.target else None
    exposure = columns.one(settings.exposure, "exposure", number=True)
    variables = columns.many(settings.variables, "variables") if settings.variables else columns.others("variables")
    pairs = [columns.many(pair, "pairs") for pair in dict.fromkeys(settings.pairs)]
    singles = list(dict.fromkeys([*variables, *filter(None, [target])]))
    if not singles or any(len(pair) < 2 for pair in pairs):
        raise UsageError("explore: name some variables, and two different ones in each pair.")
    names = list(dict.fromkeys([*singles, *(name for pair in pairs for name in pair)]))
    stated = columns.bands(job.settings.bands)

    for rows in columns.by_segment():
        with attempt(job, rows.segment, "explore"):
            bins = place_bins(rows, names, bins=settings.bins, levels=settings.levels, stated=stated)
            groupings = [[bins[name]] for name in singles] + [[bins[name] for name in pair] for pair in pairs]
            tallies = tally(rows, groupings, target=target, exposure=exposure)
            count = sum(tallies[0].rows)
            measured = int(tallies[0].sums.count.sum())
            if not tallies[0].sums.w.sum() > 0:
                raise Refusal(
                    f"No row has {' and '.join(filter(None, [target, exposure]))}, or they add up to no exposure."
                )
            if measured < count:
                lacking = " or ".join(filter(None, [target, exposure]))
                message = f"{count - measured:,} of {count:,} rows have no {lacking}. They are counted, but in no mean."
                warn(job, rows.segment, "rows_without_target", message)
            for grouping, found in zip(groupings, tallies, strict=True):
                table = PROFILES if len(grouping) == 1 else TWO_WAY
                job.out.add(table, _cells(grouping, found, has_target=bool(target)), segment=rows.segment)
            if target:
                profiles = {name: found.sums for name, found in zip(variables, tallies, strict=False) if name != target}
                job.out.add(RANKING, rank_predictors(profiles), segment=rows.segment)


def _cells(grouping: Sequence[Bins], found: BinTotals, *, has_target: bool) -> Iterator[dict[str, Any]]:
    means, errors = found.sums.means()
    for at, numbers in enumerate(found.numbers):
        cell: dict[str, Any] = {"row_count": found.rows[at], "exposure": found.sums.w[at]}
        for prefix, bins, number in zip(("", "second_"), grouping, numbers, strict=False):
            cell |= {prefix + key: value for key, value in bins.describe(number).items()}
        yield cell | ({"mean": means[at], "std_error": errors[at]} if has_target else {})
