"""The labels along a triangle's axes, as people write them."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from keelmark.calendar import GRAINS, HALF_YEAR, QUARTER, YEAR, month_index
from warehouse.reading.dates import readings

DASHES = ("-", "--", "---", "\u2013", "\u2014", "nil", "Nil", "NIL")
PLAUSIBLE_YEARS = range(1850, 2201)
PRIOR = re.compile(r"\b(prior|earlier|before|older|pre|previous years|vorjahre)(?![a-z])|^[<\u2264]", re.I)

_NUMBER_WORDS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen twenty"
)
_COUNTS = {word: count for count, word in enumerate(_NUMBER_WORDS.split(), 1)}
_UNIT = r"(?:years?|yrs?|y|quarters?|qtrs?|q|h|m[a-z]*)"
_UNIT_MONTHS = {"y": YEAR, "h": HALF_YEAR, "q": QUARTER}
_AGE = re.compile(
    r"(?:(?:cum[a-z]*[ _.]*)?(?:paid|incurred|reported|outstanding)[ _.]*)?"
    rf"(?:(?:dev[a-z]*?|age|lag|after|x|d)[ _.]*)?(?:period ?|(?P<before>{_UNIT})[ _.]*)?"
    rf"(?P<count>\d{{1,3}})(?:\.0+)?(?:st|nd|rd|th)? ?(?P<after>{_UNIT})?"
)
_LATER = re.compile(r"(?P<count>\w+) years? (?:later|after|on)")
_FIRST_YEAR = re.compile(
    r"(?:.*: ?)?(?:(?:as )?at |in )?(?:the )?(?:end of (?:the )?(?:\w+ )?year|(?:\w+ )?year[- ]end)(?: of \w+)?"
    r"|(?:initial|original) estimate"
)
_AND_OVER = re.compile(r" ?(?:& ?)?\+|^>= ?| (?:and|&|or) (?:over|later|more|above)$")
_REMARK = re.compile(r" ?(?:\(.*\)|\[.*\]|[*\u2020\u00b9\u00b2\u00b3]+|\b(?:un)?audited|\brestated|\bactual):?$")
_NOT_ACTUAL = re.compile(r"\best|proj|forecast|budget|plan|expect|\bult|ytd|\bq\d|\bh\d|month|\d ?m\b", re.I)
_PERIOD_PREFIX = re.compile(
    r"^(?:\d\d?\.? +(?=\d{4}$)|x(?=\d{4})|(?:as (?:at|of)|at|ye|yoa|uw|"
    r"(?:accident|underwriting|policy|calendar|treaty|loss|report|origin)? ?year) ?(?=\d))"
)
_SHORT_YEAR = re.compile(r"(?:[acfpu]y|uwy) ?'?(\d\d)")
_SPLIT_YEAR = re.compile(r"(?:[acfpu]y|uwy)? ?(\d{4}) ?[-/\u2013] ?(\d{1,2}|\d{4})", re.I)
_NUMBERED_PART = re.compile(r"(\d{4})[-/.]?0([1-4])|(\d{4})[-/.]([1-4])")
_COUNTED_BACK = re.compile(r"(?:year )?[nt](?: ?[-\u2013] ?(\d\d?))?", re.I)
_COUNTED_ON = re.compile(r"(?:year )?[nt](?: ?\+ ?(\d\d?))?", re.I)
_NUMBERED_ORIGIN = re.compile(r"(?:(?:ay|uy|year|origin) ?)?(\d{1,3})(?:\.0)?", re.I)


@dataclass(frozen=True)
class Age:
    count: int
    unit_months: int = 1  # 1 too where the label names no unit

    def written(self, age_unit: str | None) -> str:
        """In months, unless a setting says what the ages count."""
        return str(self.count if age_unit else self.count * self.unit_months)


@dataclass(frozen=True)
class Relabelling:
    """Labels, each as the reader of dates and numbers understands it."""

    labels: dict[str, str] = field(default_factory=dict)
    words: tuple[str, ...] = ()


def age_of(label: str) -> Age | None:
    """Of "12", "72+", "Q5", "Dev year 3" or "Two years later"."""
    text = _AND_OVER.sub("", _without_remark(label)).strip("-\u2013\u2014 :")
    if _FIRST_YEAR.fullmatch(text):
        return Age(1, YEAR)
    if later := _LATER.fullmatch(text):
        count = int(later["count"]) if later["count"].isdecimal() else _COUNTS.get(later["count"])
        return Age(count + 1, YEAR) if count else None
    match = _AGE.fullmatch(text)
    if not match or re.fullmatch(r"-\d+", label.strip()):
        return None
    unit = match["before"] or match["after"] or "m"
    return Age(int(match["count"]), _UNIT_MONTHS.get(unit[0], 1))


def ages_of(labels: Iterable[str]) -> dict[str, Age]:
    """Spans such as 0-12, 12-24 are ages only from 0: without it they head link ratios."""
    given = list(labels)
    spans = {label: span for label in given if (span := re.fullmatch(r"(\d{1,3}) ?(?:-|to) ?(\d{1,3})", label))}
    if any(span[1] == "0" for span in spans.values()):
        return {label: Age(int(span[2])) for label, span in spans.items()}
    counted_on = {label: on[1] for label in given if (on := _COUNTED_ON.fullmatch(label))}
    if any(counted_on.values()):  # N, N+1, N+2
        return {label: Age(int(count or 0)) for label, count in counted_on.items()}
    return {label: age for label in given if (age := age_of(label))}


def period_text(label: str) -> str | None:
    """The period in a label such as "2025 (unaudited)", "2. 2016" or "AY19"."""
    if readings(label):
        return label
    text = _PERIOD_PREFIX.sub("", _without_remark(label))
    if short := _SHORT_YEAR.fullmatch(text):
        return str(next(iter(readings(f"jan {short[1]}").values())).start.year)
    return text if readings(text) or _split_year(text) or _NUMBERED_PART.fullmatch(text) else None


def periods_of(labels: Iterable[str], year_end: int | None = None) -> Relabelling:
    """Those that name periods. Whether 2009-10 is a month, or 2021-02 a half-year, shows only among the others."""
    texts = {label: text for label in labels if (text := period_text(label))}
    distinct = set(texts.values())
    together = _split_years(distinct, year_end) or _numbered_parts(distinct) or Relabelling()
    named = {label: together.labels.get(text, text) for label, text in texts.items()}
    return Relabelling({label: text for label, text in named.items() if readings(text)}, together.words)


def numbered_origins(labels: Iterable[str]) -> Relabelling:
    """1, 2, 3 or 0, 1, 2 or N-2, N-1, N; all as 1, 2, 3."""
    given = list(labels)
    numbers = {label: -int(back[1] or 0) for label in given if (back := _COUNTED_BACK.fullmatch(label))}
    if len(numbers) < 2:
        numbers = {label: int(plain[1]) for label in given if (plain := _NUMBERED_ORIGIN.fullmatch(label))}
    shift = max(1 - min(numbers.values(), default=1), 0)
    return Relabelling({label: str(number + shift) for label, number in numbers.items()})


def period_runs(labels: Iterable[str]) -> list[list[int]]:
    """The last months of plausible periods: with days read first, and with months read first."""
    found = [readings(label) for label in labels]
    return [
        [month_index((each.get(order) or next(iter(each.values()))).end) for each in found]
        for order in ("day_first", "month_first")
    ]


def is_plausible_period(text: str) -> bool:
    return any(period.start.year in PLAUSIBLE_YEARS for period in readings(text).values())


def evenly_spaced(values: Iterable[int]) -> bool:
    """One step apart in some order, but for the odd gap or a last part-step."""
    steps = [after - before for before, after in pairwise(sorted(values))]
    if not steps or min(steps) <= 0:
        return False
    usual = max(set(steps), key=lambda step: (steps.count(step), -step))
    return usual in GRAINS and steps.count(usual) * 2 >= len(steps)


def _without_remark(label: str) -> str:
    """A remark that says the figures are no actuals, or are for part of a period, is not to be ignored."""
    text = " ".join(label.lower().split())
    remark = _REMARK.search(text)
    return text[: remark.start()] if remark and not _NOT_ACTUAL.search(remark[0]) else text


def _split_year(text: str) -> int | None:
    """The first year of 2017/18."""
    match = _SPLIT_YEAR.fullmatch(text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def _split_years(texts: Collection[str], year_end: int | None) -> Relabelling | None:
    years = {text: year for text in texts if (year := _split_year(text))}
    if not years or len(years) < len(texts) or (len(years) == 1 and readings(min(years))):
        return None
    first = min(years)
    if year_end in (None, 12):
        words = f"Years such as {first} go by their first year, {years[first]}, as no year_end says when they end."
        return Relabelling({text: str(year) for text, year in years.items()}, (words,))
    words = f"A year such as {first} ends in month {year_end} of {years[first] + 1}."
    return Relabelling({text: str(year + 1) for text, year in years.items()}, (words,))


def _numbered_parts(texts: Collection[str]) -> Relabelling | None:
    """2021-02 followed by 2022-01, with no later month in any year."""
    matches = {text: match for text in texts if (match := _NUMBERED_PART.fullmatch(text))}
    if len(matches) < max(len(texts), 3):
        return None
    parts = {text: (int(match[1] or match[3]), int(match[2] or match[4])) for text, match in matches.items()}
    in_a_year = max(part for _, part in parts.values())
    places = sorted({year * in_a_year + part for year, part in parts.values()})
    years = {year for year, _ in parts.values()}
    if in_a_year not in (2, 4) or len(years) < 2 or places[-1] - places[0] >= len(places):
        return None
    letter, name = ("H", "half-years") if in_a_year == 2 else ("Q", "quarters")
    words = f"Periods such as {min(parts)} are numbered {name}, since no year has more than {in_a_year}."
    return Relabelling({text: f"{year}{letter}{part}" for text, (year, part) in parts.items()}, (words,))
