"""Vector registers of complex numbers as a numba type.

The kernel's loops are too short for the compiler to vectorise well unaided. LLVM lowers this type
to whatever the processor has, so the same code runs on AVX-512, AVX2 and NEON.

A value is LANES real parts followed by LANES imaginary parts. +, - and * act on each part alone,
so a value whose two halves are equal multiplies as a real number.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument

_FEATURES = vars(config)["CPU_FEATURES"]
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()

LANES = 8 if "+avx512f" in _FEATURES else 4

_VECTOR = ir.VectorType(ir.DoubleType(), 2 * LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _pick(builder: Any, first: Any, second: Any, places: Iterable[int]) -> Any:
    """The doubles at these places of `first` followed by `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, 2 * LANES)(list(places)))


@intrinsic
def load(typing: Any, array: Any, slot: Any) -> Any:
    """array[slot], for a contiguous array of shape (slots, 2, LANES). Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _lanes(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), emit


@intrinsic
def spread(typing: Any, real: Any, imaginary: Any) -> Any:
    """One complex number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.insert_element(_VECTOR(ir.Undefined), x, _INDEX(0)) for x in arguments]
        return _pick(builder, parts[0], parts[1], [0] * LANES + [2 * LANES] * LANES)

    return _lanes(types.float64, types.float64), emit


@intrinsic
def times_i(typing: Any, value: Any) -> Any:
    """Free, as the halves are separate registers and the sign joins the next multiplication."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pick(builder, builder.fneg(arguments[0]), arguments[0], range(LANES, 3 * LANES))

    return _lanes(_lanes), emit


def _roll(by: int) -> Any:
    places = [half + (lane - by) % LANES for half in (0, LANES) for lane in range(LANES)]

    @intrinsic
    def roll(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _pick(builder, arguments[0], arguments[0], places)

        return _lanes(_lanes), emit

    return roll


from_lane_before, from_lane_after = _roll(1), _roll(-1)


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _lanes(_lanes, _lanes), emit

    def implement(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if left == right == _lanes else None

    overload(symbol)(implement)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
