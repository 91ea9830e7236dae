"""Phrases that messages throughout Keelmark share."""

import difflib
from collections.abc import Iterable


def some_of(names: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """The first names, and how many others there are.

    >>> some_of(range(2001, 2008), 3)
    '2001, 2002, 2003 and 4 more'
    """
    every = list(map(str, names))
    return separator.join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the choice nearest to `word`, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[close[0]]}"?'
    if not by_lower_case:
        return "There is none to choose from."
    shown = list(by_lower_case.values())
    return f"Choose from: {', '.join(shown[:40])}{' ...' if len(shown) > 40 else ''}."
