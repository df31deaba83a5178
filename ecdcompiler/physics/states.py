"""Resonator states by name, and their displacement. A ket is an array of Fock amplitudes."""

import cmath
import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ecdcompiler.errors import InputError
from ecdcompiler.files.numbers import parse_number

MAX_FOCK = 1500
"""No named state needs more Fock states than this."""

_DROPPED_WEIGHT = 1e-12
_COMPUTED_FOCK = 2 * MAX_FOCK  # what lies beyond is far below the dropped weight
_MAX_COHERENT = 35
_MAX_SQUEEZING_DB = 20
_DELTA_RANGE = (0.1, 1.0)
_LEAST_CAT = 0.01  # the odd cat has no α = 0
_MAX_BINOMIAL_ORDER = 30

_LOGICAL_STATES = {
    "+z": (1, 0),
    "-z": (0, 1),
    "+x": (1, 1),
    "-x": (1, -1),
    "+y": (1, 1j),
    "-y": (1, -1j),
}
_EXAMPLES = (
    "vacuum, fock:3, fock:0,1, coherent:1+2j, squeezed:11dB, cat:2, cat:2:odd, binomial, "
    "binomial:+z, gkp:0.3 or gkp:0.3:+z"
)


def named_states(text: str) -> np.ndarray:
    """Orthonormal kets, of shape (count, fock), that span the subspace which `text` names."""
    kind, fields = _split(text)
    builder, field_counts = _BUILDERS.get(kind, (None, ()))
    if builder is None or len(fields) not in field_counts:
        raise InputError(f"state = {text!r} is not a known state. Write it like {_EXAMPLES}.")
    try:
        kets = builder(*fields)
    except InputError as error:
        raise InputError(f"state = {text!r}: {error}") from None
    beyond = np.cumsum(np.abs(kets[:, ::-1]) ** 2, axis=1).max(axis=0)
    kets = kets[:, : np.count_nonzero(beyond > _DROPPED_WEIGHT)]
    return orthonormalised(kets.astype(complex))


def gkp_delta(text: str) -> float | None:
    """Δ if `text` names GKP states, and otherwise None."""
    kind, fields = _split(text)
    if kind != "gkp":
        return None
    named_states(text)  # refuses a malformed name
    return _real(fields[0], "Δ", *_DELTA_RANGE)


def displaced(kets: np.ndarray, alpha: complex) -> np.ndarray:
    """D(α) along the last axis. It is unitary at any size, so the caller must leave room."""
    kets = np.asarray(kets, complex)
    if not alpha:
        return kets.copy()
    fock = kets.shape[-1]
    positions, basis = _quadrature_basis(fock)
    # D(α) is exp(-i |α| (a + a†)), turned in phase space.
    turn = np.exp(1j * cmath.phase(1j * alpha) * np.arange(fock))
    waves = _times_real(kets.reshape(-1, fock) * turn.conj(), basis)
    waves *= np.exp(-1j * abs(alpha) * positions)
    return (_times_real(waves, basis.T) * turn).reshape(kets.shape)


def echoed(kets: np.ndarray, beta: complex, move: Callable = displaced) -> np.ndarray:
    """ECD(β) on kets whose last two axes are the qubit's level and the photon number."""
    return np.stack([move(kets[..., 1, :], -beta / 2), move(kets[..., 0, :], beta / 2)], axis=-2)


def orthonormalised(kets: np.ndarray) -> np.ndarray:
    """The orthonormal kets nearest to these (Löwdin), which favours none of them."""
    left, _, right = np.linalg.svd(kets, full_matrices=False)
    return left @ right


def wavefunctions(positions: np.ndarray, fock: int) -> np.ndarray:
    """<q|n>, of shape (fock, positions), with q = (a + a†)/√2."""
    values = np.empty((fock, len(positions)))
    # The Gaussian underflows where high Fock states still reach, so its logarithm is kept apart.
    logarithm = -(positions**2) / 2 - math.log(math.pi) / 4
    previous, current = np.zeros_like(logarithm), np.ones_like(logarithm)
    for n in range(fock):
        values[n] = current * np.exp(logarithm)
        following = (math.sqrt(2) * positions * current - math.sqrt(n) * previous) / (n + 1) ** 0.5
        size = np.hypot(current, following)
        previous, current = current / size, following / size
        logarithm += np.log(size)
    return values


@functools.lru_cache(maxsize=16)
def _quadrature_basis(fock: int) -> tuple[np.ndarray, np.ndarray]:
    return eigh_tridiagonal(np.zeros(fock), np.sqrt(np.arange(1, fock)))


def _times_real(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """rows @ matrix, without numpy's complex copy of the matrix."""
    product = np.concatenate([rows.real, rows.imag]) @ matrix
    return product[: len(rows)] + 1j * product[len(rows) :]


def _split(text: str) -> tuple[str, list[str]]:
    kind, *fields = (field.strip() for field in text.lower().replace("−", "-").split(":"))
    return kind, fields


def _real(field: str, name: str, low: float, high: float, unit: str = "") -> float:
    value = parse_number(field)
    if value is None or value.imag or not low <= value.real <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}, not {field!r}.")
    return value.real


def _logical(words: np.ndarray, logical: str | None) -> np.ndarray:
    """One state of a code, or all its words."""
    if logical in (None, "code"):
        return words
    if logical not in _LOGICAL_STATES:
        raise InputError(f"the logical state must be one of {', '.join(_LOGICAL_STATES)}.")
    if len(words) != 2:
        raise InputError("a logical state needs two code words, as in fock:0,1:+x.")
    weights = np.array([_LOGICAL_STATES[logical]])
    return weights @ words / np.linalg.norm(weights)


def _fock(numbers: str = "0", logical: str | None = None) -> np.ndarray:
    photons = [_real(field, "a photon number", 0, MAX_FOCK - 1) for field in numbers.split(",")]
    if len(set(photons)) < len(photons) or not all(count.is_integer() for count in photons):
        raise InputError("the photon numbers must be whole and all different, as in fock:0,1.")
    return _logical(np.equal.outer(photons, np.arange(MAX_FOCK)).astype(float), logical)


def _coherent(amplitude: str) -> np.ndarray:
    alpha = parse_number(amplitude)
    if alpha is None or not math.hypot(alpha.real, alpha.imag) <= _MAX_COHERENT:
        raise InputError(f"α must be a number such as 1+2j, with |α| at most {_MAX_COHERENT}.")
    ratios = alpha / np.sqrt(np.arange(1, _COMPUTED_FOCK))
    return np.cumprod([math.exp(-(abs(alpha) ** 2) / 2), *ratios])[None]


def _squeezed(decibels: str, angle: str = "0") -> np.ndarray:
    """The vacuum with the variance of q cos(angle) + p sin(angle) lowered by `decibels`."""
    if not decibels.endswith("db"):
        raise InputError("the squeezing needs its unit, as in squeezed:11dB.")
    r = _real(decibels[:-2], "the squeezing", 0, _MAX_SQUEEZING_DB, " dB") * math.log(10) / 20
    turn = cmath.exp(2j * _real(angle, "the angle", -2 * math.pi, 2 * math.pi, " rad"))
    even = np.arange(2, _COMPUTED_FOCK, 2)
    ratios = -turn * math.tanh(r) * np.sqrt((even - 1) / even)
    ket = np.zeros((1, _COMPUTED_FOCK), complex)
    ket[0, ::2] = np.cumprod([math.cosh(r) ** -0.5, *ratios])
    return ket


def _cat(legs: int, amplitude: str, logical: str = "+z") -> np.ndarray:
    """The words keep the photon numbers of |α> that are 0, and legs/2, modulo `legs`."""
    coherent = _coherent(amplitude)
    if abs(coherent[0, 1] / coherent[0, 0]) < _LEAST_CAT:
        raise InputError(f"a cat needs |α| of at least {_LEAST_CAT}.")
    words = coherent * np.equal.outer([0, legs // 2], np.arange(_COMPUTED_FOCK) % legs)
    words /= np.linalg.norm(words, axis=1, keepdims=True)
    if legs == 2:
        logical = {"even": "+z", "odd": "-z"}.get(logical, logical)
    return _logical(words, logical)


def _binomial(orders: str = "1,1", logical: str | None = None) -> np.ndarray:
    """Σ √C(N+1, p) |p (S+1)>, over the even p and over the odd p."""
    if logical is None and orders in (*_LOGICAL_STATES, "code"):
        orders, logical = "1,1", orders
    numbers = [_real(field, "an order", 0, _MAX_BINOMIAL_ORDER) for field in orders.split(",")]
    if len(numbers) != 2 or not all(number.is_integer() for number in numbers):
        raise InputError("the orders must be two whole numbers N,S, as in binomial:2,2.")
    order, spacing = map(int, numbers)
    words = np.zeros((2, MAX_FOCK))
    for p in range(order + 2):
        words[p % 2, p * (spacing + 1)] = math.sqrt(math.comb(order + 1, p) / 2**order)
    return _logical(words, logical)


def _gkp(delta: str, logical: str | None = None) -> np.ndarray:
    return _logical(gkp_words(_real(delta, "Δ", *_DELTA_RANGE)), logical)


@functools.lru_cache(maxsize=16)
def gkp_words(delta: float, dimension: int = 2) -> np.ndarray:
    """exp(-Δ² n) on combs in q, made orthonormal. Word j has teeth at (j + k d) √(2π/d)."""
    fock = math.ceil(-math.log(_DROPPED_WEIGHT) / delta**2)  # twice what will be kept
    spacing = math.sqrt(2 * math.pi / dimension)
    reach = math.ceil((math.sqrt(2 * fock) + 6) / spacing)
    teeth = np.arange(-reach, reach + 1)
    waves = wavefunctions(teeth * spacing, fock)
    combs = np.equal.outer(np.arange(dimension), teeth % dimension) @ waves.T
    return orthonormalised(combs * np.exp(-(delta**2) * np.arange(fock)))


_BUILDERS: dict[str, tuple[Callable[..., np.ndarray], tuple[int, ...]]] = {
    "vacuum": (_fock, (0,)),
    "fock": (_fock, (1, 2)),
    "coherent": (_coherent, (1,)),
    "squeezed": (_squeezed, (1, 2)),
    "cat": (functools.partial(_cat, 2), (1, 2)),
    "cat4": (functools.partial(_cat, 4), (1, 2)),
    "binomial": (_binomial, (0, 1, 2)),
    "gkp": (_gkp, (1, 2)),
}
