"""Counter-based random bits: a pure function of (seed, path, draw).

The generator is SplitMix64 (Steele, Lea and Flood, 2014), which scrambles an arithmetic sequence and so can
be entered anywhere. The seed picks a starting point on its cycle of 2**64, and each path owns the next
`DRAWS_PER_PATH` positions. The paths of one seed therefore never overlap, up to three billion of them. Two
seeds that each use p paths of d draws share a position with probability about 4 p d / 2**64.

A stream is one integer, passed in and handed back so that it stays in a register:

    stream = open_stream(seed, path)
    bits, stream = next_bits(stream)
"""

import numpy as np

from keelmark.kernels.jit import inline

__all__ = ["DRAWS_PER_PATH", "Stream", "bits_at", "next_bits", "open_stream", "skip"]

Stream = np.uint64

# Odd and irregular: with a power of two, the same draw of every path would share its counter's low bits.
DRAWS_PER_PATH = 0x1_6A09_E667

_STEP = np.uint64(0x9E3779B97F4A7C15)


@inline
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def skip(stream: Stream, draws: int) -> Stream:
    """The stream as it will be after `draws` calls of `next_bits`."""
    return np.uint64(stream) + np.uint64(draws) * _STEP


@inline
def open_stream(seed: int, path: int) -> Stream:
    """The stream of one simulated path, before its first draw."""
    return skip(_scramble(np.uint64(seed) + _STEP), path * DRAWS_PER_PATH)


@inline
def bits_at(stream: Stream, draw: int) -> np.uint64:
    """The 64 bits that lie `draw` places ahead in `stream`, counting from 0."""
    return _scramble(skip(stream, draw + 1))


@inline
def next_bits(stream: Stream) -> tuple[np.uint64, Stream]:
    """The next 64 bits, and the stream after them."""
    stream = skip(stream, 1)
    return _scramble(stream), stream
