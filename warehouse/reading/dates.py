"""Reading one date or period, however it is spelt."""

import re
from datetime import date, datetime, timedelta

from keelmark.calendar import DAY, HALF_YEAR, MONTH, QUARTER, YEAR, Period

CENTURY_PIVOT = 50  # 49 is 2049 and 50 is 1950
EXCEL_EPOCH = date(1899, 12, 30)
LAST_SERIAL = 73_050  # the end of 2099

_ENGLISH = "january february march april may june july august september october november december"
MONTH_NUMBERS = {name[:n]: i for i, name in enumerate(_ENGLISH.split(), 1) for n in (3, 9)} | {"sept": 9}

_Y4 = r"(?P<year>[1-9]\d{3})"
_Y = r"'?(?P<year>[1-9]\d{3}|\d\d)"
_N = r"(?P<name>[a-z]{3,9})\.?"
_M = r"(?P<month>\d\d?)"
_D = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_S = r"[-/., ]{0,2}"
_PART = r"(?P<letter>[qh])(?P<part>[1-4])"
SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_Y4}[-/.]{_M}[-/.]{_D}",
        rf"{_Y4}(?P<month>\d\d)(?P<day>\d\d)?(?:\.0+)?",
        rf"(?:[acfpu]y|uwy)? ?{_Y4}(?:\.0)?",
        rf"{_Y4}(?:[-/]|[- ]?m){_M}",
        rf"{_Y4}\.(?P<month>\d\d)",
        rf"{_M}[-/.]{_Y4}",
        rf"{_Y4}{_S}{_PART}",
        rf"{_PART}{_S}{_Y}",
        rf"(?P<part>[1-4])(?P<letter>[qh]){_S}{_Y}",
        rf"{_N}{_S}{_Y}",
        rf"{_Y4}{_S}{_N}(?:{_S}{_D})?",
        rf"{_D}{_S}{_N}{_S}{_Y}",
        rf"{_N}{_S}{_D}[-/., ]{{1,2}}{_Y}",
    )
]
THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?([1-9]\d{3}|\d\d)", re.ASCII)
FIVE_DIGITS = re.compile(r"([1-9]\d{4})(?:[.,]\d+)?", re.ASCII)


def readings(text: str) -> dict[str | None, Period]:
    """What `text` means under each convention it fits. The key None: under every convention."""
    text = " ".join(text.lower().split())
    if match := THREE_NUMBERS.fullmatch(text):
        first, _, second, third = match.groups()
        candidates = {"day_first": _day(third, second, first), "month_first": _day(third, first, second)}
        if len(first) == len(third) == 2:
            candidates["year_first"] = _day(first, second, third)
    elif match := FIVE_DIGITS.fullmatch(text):
        serial = int(match[1])
        candidates = {"excel_serial": Period(EXCEL_EPOCH + timedelta(serial)) if serial <= LAST_SERIAL else None}
        if re.fullmatch(r"(19|20)\d\d[1-4]", text):
            candidates["year_quarter"] = Period(date(serial // 10, serial % 10 * 3 - 2, 1), QUARTER)
    else:
        found = (_period(match.groupdict()) for spelling in SPELLINGS if (match := spelling.fullmatch(text)))
        return {None: period} if (period := next(filter(None, found), None)) else {}
    return {name: period for name, period in candidates.items() if period}


def read_by_pattern(text: str, pattern: str) -> Period | None:
    try:
        start = datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        return None
    return Period(start, DAY if re.search("%[dj]", pattern) else MONTH if re.search("%[mbB]", pattern) else YEAR)


def _period(parts: dict[str, str | None]) -> Period | None:
    year = str(parts["year"])
    month = parts.get("month")
    months = MONTH
    if name := parts.get("name"):
        month = str(MONTH_NUMBERS.get(name, 0))
    elif part := parts.get("part"):
        months = QUARTER if parts["letter"] == "q" else HALF_YEAR
        month = str((int(part) - 1) * months + 1)
    elif month is None:
        month = "1"
        months = YEAR
    if day := parts.get("day"):
        return _day(year, month, day)
    first = _day(year, month, "1")
    return Period(first.start, months) if first else None


def _day(year: str, month: str, day: str) -> Period | None:
    century = 0 if len(year) > 2 else 2000 if int(year) < CENTURY_PIVOT else 1900
    try:
        return Period(date(century + int(year), int(month), int(day)))
    except ValueError:
        return None
