"""Exact draws from standard distributions. Each takes a stream and returns (value, stream after it)."""

import math

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, next_bits
from keelmark.kernels.jit import inline

__all__ = ["exponential", "gamma", "normal", "uniform"]

_LAYERS = 256
# Where the normal's tail begins when 256 layers of equal area close exactly at the peak.
_TAIL_START = 3.6541528853610088


def _ziggurat_widths() -> NDArray[np.float64]:
    """Widths of the layers that cover exp(-x**2 / 2), bottom first; the bottom one includes the tail."""
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    widths = [area / height, _TAIL_START]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat_widths()
_HEIGHTS = np.exp(-0.5 * _WIDTHS**2)


@inline
def uniform(stream: Stream) -> tuple[float, Stream]:
    """Uniform on (0, 1), never either end: the midpoint of one of 2**52 equal steps."""
    bits, stream = next_bits(stream)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@inline
def exponential(stream: Stream) -> tuple[float, Stream]:
    """Exponential with mean 1."""
    u, stream = uniform(stream)
    return -math.log(u), stream


@inline
def normal(stream: Stream) -> tuple[float, Stream]:
    """Standard normal, by the ziggurat method (Marsaglia and Tsang, 2000)."""
    while True:
        bits, stream = next_bits(stream)
        # Layer and position come from separate bits; the signed shift gives the sign without a branch.
        layer = bits & np.uint64(_LAYERS - 1)
        x = (float(np.int64(bits) >> 11) + 0.5) * 2.0**-52 * _WIDTHS[layer]
        above = layer + np.uint64(1)
        if abs(x) < _WIDTHS[above]:
            return x, stream
        if layer == 0:
            tail, stream = _normal_tail(stream)
            return math.copysign(tail, x), stream
        u, stream = uniform(stream)
        if _HEIGHTS[layer] + u * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-0.5 * x * x):
            return x, stream


@inline
def _normal_tail(stream: Stream) -> tuple[float, Stream]:
    while True:
        excess, stream = exponential(stream)
        allowance, stream = exponential(stream)
        excess /= _TAIL_START
        if excess * excess < 2.0 * allowance:
            return _TAIL_START + excess, stream


@inline
def gamma(stream: Stream, shape: float) -> tuple[float, Stream]:
    """Gamma with scale 1 (Marsaglia and Tsang, 2000). Shape 0 gives 0; a negative or NaN shape gives NaN."""
    if not 0.0 < shape < math.inf:
        return (shape if shape >= 0.0 else math.nan), stream
    shrink = 1.0
    if shape < 1.0:
        # Gamma(a) is Gamma(a + 1) times U**(1 / a).
        decay, stream = exponential(stream)
        shrink = math.exp(-decay / shape)
        shape += 1.0
    centre = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    while True:
        z, stream = normal(stream)
        root = 1.0 + spread * z
        if root <= 0.0:
            continue
        cube = root * root * root
        square = z * z
        u, stream = uniform(stream)
        if u < 1.0 - 0.0331 * square * square or (math.log(u) < 0.5 * square + centre * (1.0 - cube + math.log(cube))):
            return shrink * centre * cube, stream
