"""eˣ in all eight lanes at once. The C library's takes one number at a time."""

from math import factorial
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

_SHIFTER = 1.5 * 2**52 + 1023
"""Adding it rounds to a whole number, and leaves that number's exponent in the low bits."""

_LOG2_E = 1.4426950408889634
_LN2_PARTS = 0.6931471803691238, 1.9082149292705877e-10
_DEGREE = 13


@intrinsic
def exp(_: Any, lanes: Any) -> Any:
    """Return eˣ = 2ⁿ·eʳ to within a few roundings, for x from −700 to 700."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (rest,) = args
        reals, wholes = rest.type, ir.VectorType(ir.IntType(64), rest.type.count)

        def fused(left: Any, right: Any, added: Any) -> Any:
            product = builder.fmul(left, right, flags=("contract",))
            return builder.fadd(product, added, flags=("contract",))

        shifted = fused(rest, reals(_LOG2_E), reals(_SHIFTER))
        n = builder.fsub(shifted, reals(_SHIFTER))
        for part in _LN2_PARTS:
            rest = fused(n, reals(-part), rest)
        series = reals(1 / factorial(_DEGREE))
        for power in reversed(range(_DEGREE)):
            series = fused(series, rest, reals(1 / factorial(power)))
        scale = builder.shl(builder.bitcast(shifted, wholes), wholes(52))
        return builder.fmul(series, builder.bitcast(scale, reals))

    return lanes(lanes), build
