"""The least-squares fit, streamed from the warehouse."""

from functools import partial

from keelmark import DataError, Refusal
from keelmark.portfolio import fit_linear
from keelmark.portfolio.bins import BLANK
from tasks.analyses.portfolio.attempts import PortfolioJob, attempt, columns_of, warn
from tasks.analyses.portfolio.settings import LinearSettings
from tasks.analyses.portfolio.tables import LINEAR_COEFFICIENTS, LINEAR_FITS
from warehouse.database import identifier, literal
from warehouse.portfolio.rows import Rows

MOST_TERMS = 500


def run(job: PortfolioJob, settings: LinearSettings) -> None:
    columns = columns_of(job, "linear")
    target = columns.target(settings.target)
    weight = columns.one(settings.weight, "weight", number=True)
    variables = columns.many(settings.variables, "variables") if settings.variables else columns.others("variables")
    for rows in columns.by_segment():
        with attempt(job, rows.segment, "linear"):
            if weight and (place := rows.first_place(f"{identifier(weight)} < 0")):
                raise DataError(f"{place}: {weight} is negative. Correct such rows, or filter them out.")
            batches = partial(rows.batches, [*variables, target, *filter(None, [weight])])
            fit = fit_linear(batches, target, variables, weight=weight, levels=_levels(rows, variables))
            figures = {name: getattr(fit, name) for name in ("rows_left_out", "r_squared", "residual_std")}
            job.out.add(LINEAR_FITS, [figures], segment=rows.segment, target=target, row_count=fit.rows)
            coefficients = fit.coefficients.assign(position=fit.coefficients.index + 1)
            job.out.add_frame(LINEAR_COEFFICIENTS, coefficients, segment=rows.segment)
            if fit.rows_left_out:
                message = f"the linear fit leaves out {fit.rows_left_out:,} rows for a blank number or a zero weight."
                warn(job, rows.segment, "rows_left_out", message)


def _levels(rows: Rows, variables: list[str]) -> dict[str, list[str]]:
    levels = {}
    for name in variables:
        if name not in rows.numbers:
            found = [
                str(level)
                for level in rows.commonest(f"coalesce({identifier(name)}, {literal(BLANK)})", MOST_TERMS + 1)
            ]
            levels[name] = [found[0], *sorted(found[1:])]
    if sum(map(len, levels.values())) > MOST_TERMS:
        widest = max(levels, key=lambda name: len(levels[name]))
        raise Refusal(f"The text variables have over {MOST_TERMS} levels. Leave out {widest}, or group its values.")
    return levels
