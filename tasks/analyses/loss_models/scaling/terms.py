"""Columns as the terms of a regression: a size's logarithm, a number as it is, and an indicator for each text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._wording import nearest
from tasks.analyses.loss_models.scaling.source import ScaledSource
from warehouse.dataset_schema import BLANK_SEGMENT

FEWEST_OF_A_KIND = 5  # a rarer value of a control joins the commonest


@dataclass(frozen=True)
class Terms:
    sizes: tuple[str, ...]
    numbers: tuple[str, ...]
    levels: Mapping[str, list[str]]
    """The values that each text takes among the losses, the commonest first. The others are measured from that one."""

    @classmethod
    def among(cls, losses: pd.DataFrame, sizes: tuple[str, ...], others: tuple[str, ...], fewest: int = 1) -> Self:
        numbers = tuple(name for name in others if losses[name].dtype.kind in "iuf")
        levels = {}
        for name in others:
            if name not in numbers:
                counts = (
                    losses[name].astype(str).value_counts().sort_index().sort_values(ascending=False, kind="stable")
                )
                levels[name] = [str(level) for level in counts.index[counts >= fewest]]
        return cls(sizes, numbers, levels)

    def of(self, rows: pd.DataFrame) -> dict[str, Any]:
        terms: dict[str, Any] = {f"ln {name}": np.log(rows[name].to_numpy(float)) for name in self.sizes}
        terms |= {name: rows[name].to_numpy(float) for name in self.numbers}
        for name, levels in self.levels.items():
            terms |= {f"{name} = {level}": (rows[name].astype(str) == level).to_numpy(float) for level in levels[1:]}
        return terms

    def cover(self, rows: pd.DataFrame) -> pd.Series:
        """Whether each row can be described. A kind of firm that never had a loss says nothing of the others."""
        covered = rows[[*self.sizes, *self.numbers]].notna().all(axis=1)
        for name, levels in self.levels.items():
            covered &= rows[name].astype(str).isin(levels)
        return covered

    def of_target(self, target: Mapping[str, Any]) -> dict[str, float]:
        for name in self.numbers:
            if isinstance(target[name], str):
                raise km.UsageError(f'scaling: the target\'s {name} must be a number, not "{target[name]}".')
        for name, levels in self.levels.items():
            value = str(target[name])
            if value not in levels:
                raise km.Refusal(f'No loss comes from a firm whose {name} is "{value}". {nearest(value, levels)}')
        return {term: float(values[0]) for term, values in self.of(pd.DataFrame([target])).items()}


def controls_of(source: ScaledSource, rows: pd.DataFrame) -> pd.DataFrame:
    columns = {name: rows[source.dataset.column(name, "controls")] for name in source.settings.controls}
    filled = {
        name: values if values.dtype.kind in "iuf" else values.astype(object).fillna(BLANK_SEGMENT)
        for name, values in columns.items()
    }
    return pd.DataFrame(filled, index=rows.index)


def target_rows(terms: Terms, losses: pd.DataFrame, target: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for name in (*terms.sizes, *terms.numbers):
        extremes = {"smallest": float(losses[name].min()), "largest": float(losses[name].max())}
        rows.append({"column_name": name, "value": float(target[name]), **extremes})
    return rows + [{"column_name": name, "label": str(target[name])} for name in terms.levels]
