"""Which measure a wide triangle holds, by the words of its headings, its title, its sheet's name or its file's."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_BESIDE_THE_POINT = re.compile(r"(?:were|years?) incurred|incurred years?|as reported|reported (?:at|in|on|to|by)\b")
_PAID_PLUS_CASE = re.compile(r"paid(?: \w+)? ?(?:\+|plus) ?(?:outstanding|case|o/?s\b|reserve)")
_COUNTED = re.compile(r"\b(?:numbers?|no\.?|#) of (?:\w+ )?claims|\bclaims? numbers\b|\bcounts?\b")
_COUNTS = {
    "reported_count": r"reported|notified|incurred",
    "closed_count": r"closed|settled|finali[sz]ed",
    "open_count": r"\bopen\b|outstanding",
}
_AMOUNTS = {"paid": r"(?<!un)paid", "incurred": r"incurred"}
# These count only where neither "paid" nor "incurred" is said.
_OTHER_AMOUNTS = {
    "paid": r"\bpayments?\b",
    "incurred": r"\breported\b",
    "outstanding": r"\boutstanding\b|\bcase (?:reserves?|estimates?)\b|\bunpaid\b|\bo/?s\b|\boslr\b",
}
_REPORTED_MONEY = re.compile(r"reported (?:\w+ )?(?:loss|amount|cost)|(?:loss(?:es)?|amounts?) reported")


@dataclass(frozen=True)
class TitledMeasure:
    words: str
    measures: tuple[str, ...]  # the likeliest first. Several where the words are unclear

    @property
    def is_clear(self) -> bool:
        return len(self.measures) == 1


def titled_measure(texts: Iterable[str]) -> TitledMeasure | None:
    """By the first text that speaks of any measure."""
    return next((TitledMeasure(text, named) for text in texts if (named := _measures_in(text))), None)


def _measures_in(text: str) -> tuple[str, ...]:
    words = _BESIDE_THE_POINT.sub(" ", " ".join(text.lower().replace("_", " ").split()))
    words = _PAID_PLUS_CASE.sub("incurred", words)
    if _COUNTED.search(words):
        amounts = _named(_AMOUNTS, words)
        counts = _named(_COUNTS, words)
        is_one_count = len(counts) == 1 and not amounts
        return counts if is_one_count else (*amounts, *(counts or _COUNTS))
    if amounts := _named(_AMOUNTS, words):
        return amounts
    amounts = _named(_OTHER_AMOUNTS, words)
    if amounts == ("incurred",) and not _REPORTED_MONEY.search(words):
        return "incurred", "reported_count"  # "reported claims" are amounts to some, and numbers to others
    return amounts


def _named(spellings: dict[str, str], words: str) -> tuple[str, ...]:
    return tuple(measure for measure, spelling in spellings.items() if re.search(spelling, words))
