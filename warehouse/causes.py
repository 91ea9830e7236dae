"""Telling each cause once. The view `findings` keeps a finding for each row, so that each can be traced and waived."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[str, Any]
ROWS_NAMED = 3


def by_cause(findings: Iterable[Row]) -> list[dict[str, Any]]:
    """The first finding of each cause, in order, with a count of the others at the end of its message."""
    groups: dict[object, list[Row]] = {}
    last_of_check: dict[object, object] = {}
    for place, row in enumerate(findings):
        check = (row["source"], row["check_name"], row["severity"])
        cause: object = place
        if row.get("more_rows"):
            cause = last_of_check.get(check, place)
        elif row["row_number"] and row["impact"] is None:  # a priced finding is a cause of its own
            cause = last_of_check[check] = (*check, row["column_name"])
        groups.setdefault(cause, []).append(row)
    return [_counted(rows) for rows in groups.values()]


def _counted(rows: list[Row]) -> dict[str, Any]:
    first, *others = rows
    count = sum(row.get("more_rows") or 1 for row in others)
    if not count:
        return dict(first)
    numbers = {row["row_number"] for row in others if row["file"] == first["file"]} - {None, first["row_number"]}
    examples = f", as in row {', '.join(map(str, sorted(numbers)[:ROWS_NAMED]))}" if numbers else ""
    more = f" There {'is 1 more' if count == 1 else f'are {count:,} more'} like it{examples}."
    return {**first, "message": first["message"] + more}
