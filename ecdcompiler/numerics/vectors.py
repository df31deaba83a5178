"""Vector registers of single-precision numbers as numba types, with one circuit in each lane.

Lanes never mix, so a circuit's result does not depend on its neighbours, nor on how a batch is
split. Arithmetic takes real vectors, complex vectors and plain real numbers in any combination.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ecdcompiler.numerics.lanes import LANES, intrinsic

WIDTH = 2 * LANES

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FLAGS = ["contract"]


class _VectorType(types.Type):
    pass


_reals, _complexes = _VectorType("Reals"), _VectorType("Complexes")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _reals else _PAIR)


def aligned_zeros(*shape: int) -> np.ndarray:
    """An array of vectors, none of which straddles a cache line."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][:size].reshape(*shape, WIDTH)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The real part, and the imaginary part if there is one."""
    if kind == _complexes:
        return [builder.extract_value(value, part) for part in range(2)]
    if kind == _reals:
        return [value]
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))]


def _emitter(rule: Callable[..., list[Any]]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(signature.args, arguments, strict=True)
        parts = rule(builder, *(_parts(context, builder, *argument) for argument in given))
        return cgutils.pack_array(builder, parts) if parts[1:] else parts[0]

    return emit


def _add(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    sums = [builder.fadd(*pair, flags=_FLAGS) for pair in zip(left, right, strict=False)]
    return sums + (left[len(sums) :] or right[len(sums) :])


def _negate(builder: Any, value: list[Any]) -> list[Any]:
    return [builder.fneg(part, flags=_FLAGS) for part in value]


def _subtract(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    return _add(builder, left, _negate(builder, right))


def _multiply(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    terms = [builder.fmul(*pair, flags=_FLAGS) for pair in itertools.product(left, right)]
    if len(terms) < 4:
        return terms
    return _add(builder, terms[:2], [builder.fneg(terms[3], flags=_FLAGS), terms[2]])


def _divide(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _less(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    """One where it holds, and zero where not, so that a product is an `and`."""
    return [builder.uitofp(builder.fcmp_ordered("<", *left, *right), _VECTOR)]


def _widest(*kinds: Any) -> Any:
    return _complexes if _complexes in kinds else _reals if _reals in kinds else None


for _symbol, _rule in {
    operator.add: _add,
    operator.iadd: _add,
    operator.sub: _subtract,
    operator.mul: _multiply,
    operator.imul: _multiply,
    operator.truediv: _divide,
    operator.lt: _less,
}.items():
    type_callable(_symbol)(lambda context: lambda left, right: _widest(left, right))
    for _kinds in (_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType):
        lower_builtin(_symbol, *_kinds)(_emitter(_rule))
type_callable(operator.neg)(lambda context: lambda value: _widest(value))
lower_builtin(operator.neg, _VectorType)(_emitter(_negate))


def _unary(result: Any, rule: Callable[..., list[Any]]) -> Any:
    return intrinsic(lambda typing, value: (result(value), _emitter(rule)))


def _llvm(name: str) -> Any:
    def rule(builder: Any, value: list[Any]) -> list[Any]:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return [builder.call(function, value)]

    return _unary(_reals, rule)


def _squared(builder: Any, value: list[Any]) -> list[Any]:
    return _add(builder, *(_multiply(builder, [part], [part]) for part in value))


everywhere = _unary(_reals, lambda builder, value: value)
real = _unary(_reals, lambda builder, value: value[:1])
imag = _unary(_reals, lambda builder, value: value[1:])
conj = _unary(_complexes, lambda builder, value: value[:1] + _negate(builder, value[1:]))
times_i = _unary(_complexes, lambda builder, value: _negate(builder, value[1:]) + value[:1])
abs2 = _unary(_reals, _squared)
sqrt, floor = _llvm("sqrt"), _llvm("floor")


@intrinsic
def pair(typing: Any, real: Any, imaginary: Any) -> Any:
    """The complex vector with these parts."""
    return _complexes(real, imaginary), _emitter(lambda builder, first, second: first + second)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """As numpy's. A NaN in the branch that is not chosen does no harm."""

    def rule(builder: Any, condition: list[Any], chosen: list[Any], other: list[Any]) -> list[Any]:
        holds = builder.fcmp_ordered("!=", *condition, _VECTOR(None))
        return [builder.select(holds, *chosen, *other)]

    return _reals(condition, chosen, other), _emitter(rule)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    element = context.get_value_type(kind)
    return builder.gep(builder.bitcast(data, element.as_pointer()), [arguments[1]])


def _loader(kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, kind)
        return builder.load(address, align=4, typ=context.get_value_type(kind))

    return intrinsic(lambda typing, array, slot: (kind(array, types.intp), emit))


load, load_pair = _loader(_reals), _loader(_complexes)
"""The vector at this count from the start of a contiguous array. Bounds are not checked."""


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    """The reverse of either load."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, value)
        builder.store(arguments[2], address, align=4)

    return types.void(array, types.intp, value), emit
