"""Vector registers as numba types, for loops that are too short to be vectorised unaided.

LLVM lowers them to whatever the processor has, so the same code runs on AVX-512, AVX2 and NEON.
Arithmetic acts lane by lane, and takes plain real numbers too. There are three kinds:

- WIDTH reals in single precision, and pairs of those, which are complex. Lanes never mix, so one
  lane's result depends neither on its neighbours nor on how a batch is split.
- LANES complex numbers in double precision, packed as all real parts and then all imaginary ones.
  Each part is a lane of its own, so a value whose two halves are equal multiplies as a real number.
"""

import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument

_FEATURES = vars(config)["CPU_FEATURES"]
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()
LANES = 8 if "+avx512f" in _FEATURES else 4
WIDTH = 2 * LANES
_SINGLES, _DOUBLES = (ir.VectorType(kind, WIDTH) for kind in (ir.FloatType(), ir.DoubleType()))
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)
_FLAGS = ["contract"]


class _VectorType(types.Type):
    pass


_reals, _complexes, _packed = map(_VectorType, ("Reals", "Complexes", "Packed"))
_LAYOUTS = {_reals: _SINGLES, _complexes: ir.ArrayType(_SINGLES, 2), _packed: _DOUBLES}


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _LAYOUTS[kind])


def aligned_zeros(*shape: int) -> np.ndarray:
    """An array of vectors, none of which straddles a cache line."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][:size].reshape(*shape, WIDTH)


def _parts(context: Any, builder: Any, kind: Any, value: Any, is_double: bool) -> list[Any]:
    """The real part, and the imaginary part if it is apart. A number fills every lane."""
    if kind == _complexes:
        return [builder.extract_value(value, part) for part in range(2)]
    if kind in _LAYOUTS:
        return [value]
    vector, element = (_DOUBLES, types.float64) if is_double else (_SINGLES, types.float32)
    number = context.cast(builder, value, kind, element)
    first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, _PLACES(None))]


def _emitter(rule: Callable[..., list[Any]]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, is_double = (
            zip(signature.args, arguments, strict=True),
            signature.return_type == _packed,
        )
        parts = rule(builder, *(_parts(context, builder, *pair, is_double) for pair in given))
        return cgutils.pack_array(builder, parts) if parts[1:] else parts[0]

    return emit


def _pick(builder: Any, first: list[Any], second: list[Any], places: Iterable[int]) -> list[Any]:
    """The lanes at these places of `first` followed by `second`."""
    return [builder.shuffle_vector(*first, *second, _PLACES(list(places)))]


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
    return [builder.uitofp(builder.fcmp_ordered("<", *left, *right), _SINGLES)]


def _widest(*kinds: Any) -> Any:
    return next((kind for kind in (_packed, _complexes, _reals) if kind in kinds), None)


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
        kind = ir.FunctionType(_SINGLES, [_SINGLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return [builder.call(function, value)]

    return _unary(_reals, rule)


def _roll(by: int) -> Any:
    places = [half + (lane - by) % LANES for half in (0, LANES) for lane in range(LANES)]
    return _unary(_packed, lambda builder, value: _pick(builder, value, value, places))


def _squared(builder: Any, value: list[Any]) -> list[Any]:
    return _add(builder, *(_multiply(builder, [part], [part]) for part in value))


everywhere = _unary(_reals, lambda builder, value: value)
real = _unary(_reals, lambda builder, value: value[:1])
imag = _unary(_reals, lambda builder, value: value[1:])
conj = _unary(_complexes, lambda builder, value: value[:1] + _negate(builder, value[1:]))
abs2 = _unary(_reals, _squared)
sqrt, floor = _llvm("sqrt"), _llvm("floor")
from_lane_before, from_lane_after = _roll(1), _roll(-1)


@intrinsic
def times_i(typing: Any, value: Any) -> Any:
    """Free, as the parts are separate registers and the sign joins the next multiplication."""

    def rule(builder: Any, parts: list[Any]) -> list[Any]:
        if value == _packed:
            return _pick(builder, _negate(builder, parts), parts, range(LANES, 3 * LANES))
        return _negate(builder, parts[1:]) + parts[:1]

    return value(value), _emitter(rule)


@intrinsic
def spread(typing: Any, real: Any, imaginary: Any) -> Any:
    """One complex number in every lane, packed."""
    places = [0] * LANES + [WIDTH] * LANES
    return _packed(real, imaginary), _emitter(lambda builder, x, y: _pick(builder, x, y, places))


@intrinsic
def pair(typing: Any, real: Any, imaginary: Any) -> Any:
    """The complex vector with these parts."""
    return _complexes(real, imaginary), _emitter(lambda builder, first, second: first + second)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """As numpy's. A NaN in the branch that is not chosen does no harm."""

    def rule(builder: Any, condition: list[Any], chosen: list[Any], other: list[Any]) -> list[Any]:
        holds = builder.fcmp_ordered("!=", *condition, _SINGLES(None))
        return [builder.select(holds, *chosen, *other)]

    return _reals(condition, chosen, other), _emitter(rule)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _LAYOUTS[kind].as_pointer()), [arguments[1]])


def _loader(of_singles: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, signature.return_type)
        return builder.load(address, align=4, typ=_LAYOUTS[signature.return_type])

    def load(typing: Any, array: Any, slot: Any) -> Any:
        return (_packed if array.dtype == types.float64 else of_singles)(array, types.intp), emit

    return intrinsic(load)


load, load_pair = _loader(_reals), _loader(_complexes)
"""The vector at this count from the start of a contiguous array. Bounds are not checked."""


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    """The reverse of either load."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, value)
        builder.store(arguments[2], address, align=4)

    return types.void(array, types.intp, value), emit
