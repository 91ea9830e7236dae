"""Evaluating many cubics from a table, four at a time.

A compiler will not vectorise this loop well, because each cubic lies at an address of its own. Loading the
coefficients in pairs and interleaving them is about twice as fast as scalar code or gathers. It is written as
portable LLVM with no fused or reordered arithmetic, so every processor gives the same bits.

Each value is asked for by a *word*, a float whose sign, low six exponent bits and six leading mantissa bits name
a cell of the table. The rest of its mantissa is the position in that cell, from 0 to 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from keelmark.kernels.jit import inline

LANES = 4
OCTAVES = 64
CELLS_PER_OCTAVE = 64
CELLS_PER_SIDE = OCTAVES * CELLS_PER_OCTAVE

_POSITION_BITS = 46
_INTEGER = ir.IntType(64)
_LANE = ir.IntType(32)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(_INTEGER, LANES)

Floats = NDArray[np.float64]
Overload = tuple[Any, Callable[..., Any]]


@inline
def locate(word: float) -> tuple[np.uint64, float]:
    """Where the coefficients of the word's cell start, and its position in the cell."""
    bits = np.float64(word).view(np.uint64)
    return _cell_start(bits), float(np.int64(bits & np.uint64(2**_POSITION_BITS - 1))) * 2.0**-_POSITION_BITS


@inline
def _cell_start(bits: np.uint64) -> np.uint64:
    cell = (bits >> np.uint64(_POSITION_BITS)) & np.uint64(CELLS_PER_SIDE - 1)
    return cell * np.uint64(8) + (bits >> np.uint64(63)) * np.uint64(4)


def _store_word(context: Any, array: Any, index: Any, value: Any) -> Overload:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.gep(data, [arguments[1]])
        _, _, features = context.codegen().magic_tuple()
        if "+avx512dq" in features:
            builder.store(arguments[2], place)
        else:
            builder.store_atomic(arguments[2], place, "unordered", 8)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.float64), generate


def _evaluate_cubics(
    context: Any, table: Any, first: Any, words: Any, count: Any, values: Any, offset: Any
) -> Overload:
    return types.float64(table, types.intp, words, types.intp, values, types.intp), _generate_loop


def _generate_loop(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, words, values = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[::2], arguments[::2], strict=True)
    )
    first, count, offset = arguments[1::2]
    table = builder.gep(table, [first])
    values = builder.gep(values, [offset])
    zeros = _VECTOR([0.0] * LANES)
    sums = cgutils.alloca_once_value(builder, zeros)

    def four_from(place: Any) -> Any:
        return _four_cubics(context, builder, table, builder.gep(words, [place]))

    def keep(place: Any, four: Any) -> None:
        builder.store(four, builder.bitcast(builder.gep(values, [place]), _VECTOR.as_pointer()), align=8)
        builder.store(builder.fadd(builder.load(sums), four), sums)

    whole = builder.and_(count, _INTEGER(-LANES))
    with cgutils.for_range_slice(builder, _INTEGER(0), whole, _INTEGER(LANES)) as (place, _):
        keep(place, four_from(place))
    left = builder.insert_element(_INTEGERS(None), builder.sub(count, whole), _LANE(0))
    is_wanted = builder.icmp_signed("<", _INTEGERS(list(range(LANES))), _pick(builder, left, left, (0,) * LANES))
    keep(whole, builder.select(is_wanted, four_from(whole), zeros))
    a, b, c, d = (builder.extract_element(builder.load(sums), _LANE(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


def _four_cubics(context: Any, builder: Any, table: Any, words: Any) -> Any:
    def load(data: Any, index: Any, kind: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(data, [index]), kind.as_pointer()), align=8)

    def cell_of(bits: Any) -> Any:
        start = context.compile_internal(builder, _cell_start.py_func, types.uint64(types.uint64), [bits])  # type: ignore[attr-defined]
        return builder.gep(table, [start])

    cells = [cell_of(load(words, _INTEGER(lane), _INTEGER)) for lane in range(LANES)]
    coefficients = []
    for power in (0, 2):
        a, b, c, d = (load(cell, _INTEGER(power), _PAIR) for cell in cells)
        halves = _pick(builder, a, c, (0, 1, 2, 3)), _pick(builder, b, d, (0, 1, 2, 3))
        coefficients += [_pick(builder, *halves, lanes) for lanes in ((0, 4, 2, 6), (1, 5, 3, 7))]
    # Under the exponent of 64, the position's bits read as 64 plus the position.
    base = _VECTOR([float(CELLS_PER_OCTAVE)] * LANES)
    low_bits = builder.and_(load(words, _INTEGER(0), _INTEGERS), _INTEGERS([2**_POSITION_BITS - 1] * LANES))
    position = builder.fsub(builder.bitcast(builder.or_(low_bits, builder.bitcast(base, _INTEGERS)), _VECTOR), base)
    value = coefficients.pop()
    for coefficient in reversed(coefficients):
        value = builder.fadd(builder.fmul(value, position), coefficient)
    return value


def _pick(builder: Any, one: Any, other: Any, lanes: tuple[int, ...]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_LANE, LANES)(list(lanes)))


store_word: Callable[[Floats, int, float], None] = intrinsic(_store_word)
"""array[index] = value, in a way that keeps its loop scalar unless the processor has AVX-512. Others have no vector
form of a 64-bit product or conversion, and the compiler's imitation of them takes four times as long."""

evaluate_cubics: Callable[[Floats, int, Floats, int, Floats, int], float] = intrinsic(_evaluate_cubics)
"""(table, first, words, count, values, offset): write the value of each of the first `count` words, by the cells
that begin at table[first], to `values` from `offset`. Returns their sum. It reads and writes up to LANES further
places, and all arrays are contiguous."""
