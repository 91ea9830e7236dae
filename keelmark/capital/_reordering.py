"""Moving each risk's losses between years, in place. Room is reused from risk to risk, as fresh memory is slow."""

from collections.abc import Iterable, Sequence

import numpy as np

from keelmark.capital._scenarios import Floats
from keelmark.capital._sorting import Bits, places_in_order, sort_rows

Member = Sequence[Floats]
"""The losses of risks whose years stay together."""

_STRETCH = 1024


def shuffle(members: Sequence[Member], seed: int) -> None:
    """One random order serves all, since each member takes a rotation of its own."""
    years = len(members[0][0])
    order = np.random.default_rng(seed).permutation(years)
    shuffled = np.empty(years)
    for member in members:
        for column in member:
            column[:] = np.take(column, order, out=shuffled, mode="wrap")
        order += years // len(members)


def rank_by(members: Sequence[Member], scores: Iterable[Floats], batches: int) -> None:
    """Give each member's sum the ranks of its scores, within each batch of years i with the same i % `batches`.

    The scores are overwritten. Years beyond the last whole round of batches stay where they are.
    """
    length = len(members[0][0]) // batches
    ranked = np.empty((batches, length))
    spare = np.empty(length)
    for member, own in zip(members, scores, strict=True):
        places = places_in_order(own[: ranked.size].reshape(ranked.shape), spare)
        tables = [column[: ranked.size].reshape(length, batches) for column in member]
        order = np.argsort(np.sum(tables, axis=0).T, kind="stable") if len(member) > 1 else None
        for table in tables:
            _transpose(table, ranked)
            if order is None:
                sort_rows(ranked, spare)
            else:
                ranked[:] = np.take_along_axis(ranked, order, axis=1)
            _put(ranked, places, spare)
            table[:] = ranked.T


def _transpose(table: Floats, into: Floats) -> None:
    """A stretch at a time: NumPy would fetch the whole table from memory again for each of its columns."""
    for start in range(0, len(table), _STRETCH):
        into[:, start : start + _STRETCH] = table[start : start + _STRETCH].T


def _put(rows: Floats, places: Bits, spare: Floats) -> None:
    for row, own in zip(rows, places, strict=True):
        spare[own] = row
        row[:] = spare
