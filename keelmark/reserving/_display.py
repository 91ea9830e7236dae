"""How results show themselves in a notebook and at the prompt."""

import re
from abc import ABC, abstractmethod
from html import escape

import numpy as np
import pandas as pd


class Displayed(ABC):
    """A frozen result that shows as its table, under its name and above its notes."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @abstractmethod
    def to_frame(self) -> pd.DataFrame: ...

    def __repr__(self) -> str:
        table = self._formatted()
        return "\n".join([self._title(), table.to_string(index=bool(table.index.name)), *self._remarks()])

    def _repr_html_(self) -> str:
        table = self._formatted()
        html = table.to_html(index=bool(table.index.name), border=0, max_rows=200)
        remarks = "".join(f"<p>{escape(remark)}</p>" for remark in self._remarks())
        return f"<div><p><b>{escape(self._title())}</b></p>{html}{remarks}</div>"

    def _title(self) -> str:
        return re.sub(r"(?<=.)(?=[A-Z])", " ", type(self).__name__).capitalize()

    def _remarks(self) -> tuple[str, ...]:
        return tuple(getattr(self, "notes", ()))

    def _formatted(self) -> pd.DataFrame:
        frame = self.to_frame()
        if "origin" in frame:
            frame["origin"] = frame["origin"].fillna("Total")
        if frame.index.name is None:
            frame = frame.dropna(axis="columns", how="all")
        return frame.apply(_as_text)


def _as_text(column: "pd.Series[float]") -> "pd.Series[str]":
    pattern = "{}"
    if column.dtype.kind == "f":
        largest = column[np.isfinite(column)].abs().max()
        pattern = "{:,.0f}" if largest >= 1000 else "{:,.2f}" if largest >= 100 else "{:,.3f}"
    return column.map(lambda value: "" if pd.isna(value) else pattern.format(value))


def with_total(origins: tuple[str, ...], **amounts: np.ndarray) -> pd.DataFrame:
    """A row per origin, then their sum with origin None."""
    columns = {name: np.append(values, values.sum()) for name, values in amounts.items()}
    return pd.DataFrame({"origin": pd.Series([*origins, None], dtype=object), **columns})
