"""Phrases that messages throughout Keelmark share."""

from collections.abc import Iterable


def some_of(names: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """The first names, and how many others there are.

    >>> some_of(range(2001, 2008), 3)
    '2001, 2002, 2003 and 4 more'
    """
    every = list(map(str, names))
    return separator.join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")
