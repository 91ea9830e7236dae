"""The terms of the claim logit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark._wording import some_of
from keelmark.delinquency._frames import Floats, numbers
from keelmark.errors import Refusal

FEWEST_LOANS = 5  # that claim, and that cure, for a term of their own
MOST_TERMS = 150
BLANK = "(blank)"


@dataclass(frozen=True)
class Term:
    """A number, centred and scaled; or a flag for one level of a column, where "" is a missing number."""

    column: str
    level: str | None = None
    centre: float = 0.0
    scale: float = 1.0

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column} = {self.level or BLANK}"

    def values(self, loans: pd.DataFrame) -> Floats:
        if self.level is None:
            return np.nan_to_num((numbers(loans, self.column) - self.centre) / self.scale)
        column = loans[self.column]
        return np.asarray(column.astype(str) == self.level if self.level else column.isna(), dtype=np.float64)


def matrix(terms: Sequence[Term], loans: pd.DataFrame) -> Floats:
    return np.column_stack([term.values(loans) for term in terms])


def is_estimable(loans: pd.DataFrame) -> bool:
    """A level whose loans nearly all end alike would send its coefficient to infinity."""
    return all(loans["loan_id"][loans["claim"] == fate].nunique() >= FEWEST_LOANS for fate in (0, 1))


def choose_terms(loans: pd.DataFrame, columns: Sequence[str]) -> tuple[list[Term], list[str]]:
    """An intercept for each status, then each column's terms; and notes on what was pooled or filled in."""
    terms = [Term("status", str(status)) for status in loans["status"].unique()]
    notes = []
    for name in columns:
        column = loans[name]
        if pd.api.types.is_numeric_dtype(column):
            if column.nunique() < 2:
                raise Refusal(f"{name} does not vary among the loans fitted. Take it out of the model.")
            terms.append(Term(name, None, float(column.mean()), float(column.std())))
            if column.isna().any():
                notes.append(f"{name} is empty in {column.isna().sum():,} loan-months, and its mean stands in.")
                if is_estimable(loans[column.isna()]):
                    terms.append(Term(name, ""))
            continue
        if column.nunique() > MOST_TERMS:
            raise Refusal(f"{name} has {column.nunique():,} values, and a model takes {MOST_TERMS}. Group them.")
        by_level = loans[["loan_id", "claim"]].groupby(column.astype(str).fillna(""))
        levels = {str(level): rows for level, rows in by_level}
        base = max(levels, key=lambda level: len(levels[level]))
        thin = [level for level, rows in levels.items() if level != base and not is_estimable(rows)]
        terms += [Term(name, level) for level in levels if level not in (base, *thin)]
        notes.append(_on_pooling(name, base, thin))
    return terms, notes


def _on_pooling(column: str, base: str, thin: Sequence[str]) -> str:
    against = f"{column} is measured against {base or BLANK}."
    if not thin:
        return f"{against} Any new value counts as that."
    pooled = some_of((level or BLANK for level in thin), 10)
    return f"{against} Too thin to stand alone are {pooled}, which count as that, like any new value."


def require_full_rank(terms: Sequence[Term], design: Floats) -> None:
    products = design.T @ design
    for size in range(2, len(terms) + 1):
        if np.linalg.matrix_rank(products[:size, :size], rtol=1e-10, hermitian=True) < size:
            raise Refusal(f"{terms[size - 1].name} follows from the terms before it. Take it out of the model.")
