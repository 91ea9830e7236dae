"""The sizes beyond which data is taken for a mistake, and refused before it exhausts the machine.

docs/limits.md states them.
"""

from datetime import date

from keelmark.errors import UsageError

LAST_YEAR = 2999  # 9999-12-31 stands for "never", and no date can follow it
MOST_SEGMENTS = 100_000
MOST_ORIGINS = 600  # 50 years of months
OLDEST_AGE = 12 * 200  # months
MOST_CELLS = 50_000_000  # in all the triangles that one analysis builds from transactions

TOO_LATE = f"is after the year {LAST_YEAR}, the limit"


def require_within_calendar(day: date | None, name: str) -> None:
    if day and day.year > LAST_YEAR:
        raise UsageError(f"{name} {day} {TOO_LATE}. Give the real date.")
    if day == date.min:
        raise UsageError(f"{name} {day} stands for no date. Give the real one.")


def too_many_segments(columns: str, count: int) -> str:
    return (
        f"{columns} makes {count:,} segments, and the limit is {MOST_SEGMENTS:,}. "
        "Segment by a column with fewer values, such as the line of business."
    )
