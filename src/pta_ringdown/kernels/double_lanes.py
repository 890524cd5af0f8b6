"""Eight double-precision numbers as one value in Numba code.

They are lanes as in `lanes`, whose arithmetic, `fma` and `store` serve them too.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from pta_ringdown.kernels.lanes import LanesType, folded, integer_vector, makers

DOUBLES = 8
fill_doubles, load_doubles, _ = makers(LanesType(DOUBLES, types.float64))


@intrinsic
def swap_pairs(typing: Any, value: Any) -> Any:
    """Return the lanes with each even one and the next exchanged."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = integer_vector([lane ^ 1 for lane in range(value.count)])
        return builder.shuffle_vector(values[0], values[0], order)

    return value(value), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """Return the sum of the lanes, in a fixed order."""
    return folded(value, lambda builder, left, right: builder.fadd(left, right))
