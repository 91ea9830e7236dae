"""Evaluating many cubics from a table, four at a time.

A compiler will not vectorise this loop well, because each cubic lies at an address of its own. Loading each
one's four coefficients whole and transposing them is about twice as fast as scalar code or gathers. It is
written as portable LLVM with no fused or reordered arithmetic, so every processor gives the same bits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

Floats = NDArray[np.float64]


def _signature(
    context: Any, table: Any, starts: Any, positions: Any, values: Any, offset: Any, groups: Any
) -> tuple[Any, Callable[..., Any]]:
    return types.float64(table, starts, positions, values, types.intp, types.intp), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, starts, positions, values = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
    )
    offset, groups = arguments[4:]

    def vector_at(data: Any, index: Any) -> Any:
        return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())

    sums = cgutils.alloca_once_value(builder, _VECTOR([0.0] * LANES))
    with cgutils.for_range(builder, groups) as loop:
        first = builder.mul(loop.index, groups.type(LANES))
        cells = [builder.load(builder.gep(starts, [builder.add(first, first.type(lane))])) for lane in range(LANES)]
        *lower, value = _transposed(builder, [builder.load(vector_at(table, cell), align=8) for cell in cells])
        x = builder.load(vector_at(positions, first), align=8)
        for coefficient in reversed(lower):
            value = builder.fadd(builder.fmul(value, x), coefficient)
        builder.store(value, vector_at(values, builder.add(offset, first)), align=8)
        builder.store(builder.fadd(builder.load(sums), value), sums)
    a, b, c, d = (builder.extract_element(builder.load(sums), ir.IntType(32)(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    def pick(pair: list[Any], lanes: tuple[int, ...]) -> Any:
        return builder.shuffle_vector(*pair, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))

    evens, odds = ([pick(rows[:2], lanes), pick(rows[2:], lanes)] for lanes in ((0, 4, 2, 6), (1, 5, 3, 7)))
    return [pick(pair, lanes) for lanes in ((0, 1, 4, 5), (2, 3, 6, 7)) for pair in (evens, odds)]


evaluate_cubics: Callable[[Floats, NDArray[np.uint64], Floats, Floats, int, int], float] = intrinsic(_signature)
"""(table, starts, positions, values, offset, groups): for each i below LANES * groups, write the cubic that begins
at table[starts[i]], taken at positions[i], to values[offset + i]. Returns their sum. All arrays are contiguous."""
