"""Sorting by radix, which a copula does twice for each risk.

On ten million years and an AMD EPYC it takes 0.14 s to np.sort's 0.69 s, and 0.16 s to np.argsort's 1.6 s. With
NumPy's AVX-512 turned off, np.sort is as quick, and np.argsort takes 0.74 s.
"""

import numpy as np
from numpy.typing import NDArray

from keelmark.capital._scenarios import Floats
from keelmark.kernels.jit import inline, kernel

Bits = NDArray[np.int64]

_DIGIT = 12
_BUCKETS = 2**_DIGIT
_BELOW_LEADING = 64 - 3 * _DIGIT
_LONGEST_INSERTION = 128
_PLACES_AT_ONCE = 2**16


def sort_rows(table: Floats, spare: Floats) -> None:
    """In place. The table is contiguous and has no NaN, and `spare` is as long as a row."""
    if table.shape[1] < _BUCKETS:
        table.sort()
        return
    for row in table:
        _sort(row.view(np.int64), spare.view(np.int64))


def places_in_order(table: Floats, spare: Floats) -> Bits:
    """`argsort` of each row, where the last digits do not matter: they carry each place through the sort.

    The result overwrites the table.
    """
    length = table.shape[1]
    places = table.view(np.int64)
    low_bits = 2 ** length.bit_length() - 1
    places &= ~low_bits
    for start in range(0, length, _PLACES_AT_ONCE):
        stop = min(start + _PLACES_AT_ONCE, length)
        places[:, start:stop] |= np.arange(start, stop)
    sort_rows(table, spare)
    places &= low_bits
    return places


@kernel
def _sort(floats: Bits, spare: Bits) -> None:
    """The three leading digits settle nearly all of the order. Each run that shares them is then finished alone."""
    _by_three_digits(floats, spare, _BELOW_LEADING)
    start = 0
    for stop in range(1, floats.size + 1):
        if stop < floats.size and floats[stop] >> _BELOW_LEADING == floats[start] >> _BELOW_LEADING:
            continue
        if stop - start > _LONGEST_INSERTION:
            _by_three_digits(floats[start:stop], spare, 0)
        else:
            for place in range(start + 1, stop):
                while place > start and _key(floats[place - 1]) > _key(floats[place]):
                    floats[place - 1], floats[place] = floats[place], floats[place - 1]
                    place -= 1
        start = stop


@kernel
def _by_three_digits(floats: Bits, spare: Bits, lowest_bit: int) -> None:
    places = np.zeros((3, _BUCKETS + 1), np.uint64)
    for bits in floats:
        for digit in range(3):
            places[digit, _bucket(bits, lowest_bit + digit * _DIGIT) + np.uint64(1)] += np.uint64(1)
    source = floats
    target = spare[: floats.size]
    for digit in range(3):
        for bucket in range(_BUCKETS):
            places[digit, bucket + 1] += places[digit, bucket]
        for bits in source:
            own = _bucket(bits, lowest_bit + digit * _DIGIT)
            target[places[digit, own]] = bits
            places[digit, own] += np.uint64(1)
        source, target = target, source
    for place in range(floats.size):
        floats[place] = spare[place]


@inline
def _bucket(bits: np.int64, lowest_bit: int) -> np.uint64:
    return (_key(bits) >> np.uint64(lowest_bit)) & np.uint64(_BUCKETS - 1)


@inline
def _key(bits: np.int64) -> np.uint64:
    """It rises with the float: a positive one has its sign flipped, and a negative one every bit."""
    return np.uint64(bits) ^ (np.uint64(bits >> 63) | np.uint64(2**63))
