"""The inner loop of the splitting method, in explicit vector instructions.

In the eigenbasis of the charge N, the drive and the coupling act on each eigenvalue alone, as a
phase and a tiny displacement (a kick). The qubit's own Hamiltonian is a small matrix (a drift).
Drifts act on the sums and the differences of pairs of eigenvectors. Where the qubit has a parity,
these are its even and odd states, which a drift keeps apart, and that halves the work.

Each qubit level has a row, in which all the states lie end to end. A row fills the first lane of
all its slots, then the second, and so on, so a and a† only ever read neighbouring slots.
"""

import math
from typing import Any

import numpy as np

from ecdcompiler.numerics.jit import inlined, jit
from ecdcompiler.numerics.vectors import (
    LANES,
    from_lane_after,
    from_lane_before,
    load,
    spread,
    store,
    times_i,
)

ROWS_AT_ONCE = 4
"""The number of rows must be a multiple of this."""

_SERIES_REACH = 1.0  # rad, up to which these terms give the cosine and sine to rounding
_SERIES = np.array([(-1) ** (power // 2) / math.factorial(power) for power in range(18)])

# A displacement's series stops at a term of this size on the top Fock state. What is dropped
# changes sign with the carrier, and is far smaller on the states that hold any weight.
_DROPPED_TERM = 6e-7
_LARGEST_SQUARE = np.array(
    [0, 1e-14, *[(_DROPPED_TERM * math.factorial(k + 1)) ** (2 / (k + 1)) for k in range(2, 30)]]
)


def packed(drifts: np.ndarray, keeps_parity: bool) -> np.ndarray:
    """Drifts of shape (stages, rows, rows), in the order in which `advance` reads them."""
    stages, rows, _ = drifts.shape
    half = rows // 2
    width = half if keeps_parity else rows
    blocks = np.array([drifts[:, :half, :width], drifts[:, half:, -width:]])
    blocks = blocks.reshape(2, stages, half // 2, 2, width).transpose(1, 2, 4, 0, 3)
    # Taking sums and differences twice doubles a state.
    return np.ascontiguousarray(blocks / 2).reshape(stages, half // 2, width, ROWS_AT_ONCE)


@jit
def advance(
    states: np.ndarray,  # (count, rows, fock), the sums and then the differences; changed in place
    drifts: np.ndarray,  # from `packed`: the one before each kick
    charges: np.ndarray,  # (rows,) eigenvalues of N; k is paired with k + rows/2
    angles: np.ndarray,  # (steps, stages): a kick's phase is -angle × charge
    pushes: np.ndarray,  # (steps, stages): its displacement is push × charge + shift
    shifts: np.ndarray,  # (steps, stages)
) -> None:
    """Alternate drifts and kicks over all the steps."""
    count, rows, fock = states.shape
    slots, groups = -(-count * fock // LANES), -(-rows // LANES)
    paired, apart = _zeros(rows * slots), _zeros((rows + 1) * slots)  # the last row is scratch
    roots, spectrum, phases = _zeros(slots + 1), _zeros(groups), _zeros(groups)
    for column in range(count * fock):
        state, photons = divmod(column, fock)
        lane, slot = divmod(column, slots)
        roots[slot, 0, lane] = roots[slot, 1, lane] = math.sqrt(photons)
        for row in range(rows):
            paired[row * slots + slot, 0, lane] = states[state, row, photons].real
            paired[row * slots + slot, 1, lane] = states[state, row, photons].imag
    store(roots, slots, from_lane_after(load(roots, 0)))
    largest = 0.0
    for row in range(rows):
        group, lane = divmod(row, LANES)
        spectrum[group, 0, lane] = spectrum[group, 1, lane] = charges[row]
        largest = max(largest, abs(charges[row]))

    for step in range(angles.shape[0]):
        for stage in range(angles.shape[1]):
            _exponentiate(spectrum, -angles[step, stage], largest, phases)
            _drift(drifts, stage, paired, apart, slots)
            push, shift = pushes[step, stage], shifts[step, stage]
            for row in range(rows):
                charge = charges[row]
                moved = complex(push.real * charge, push.imag * charge) + shift
                _displace(apart, row * slots, moved, roots, fock)
            _turn_and_pair(apart, phases, paired, rows // 2, slots)

    for column in range(count * fock):
        state, photons = divmod(column, fock)
        lane, slot = divmod(column, slots)
        for row in range(rows):
            at = row * slots + slot
            states[state, row, photons] = complex(paired[at, 0, lane], paired[at, 1, lane])


@jit
def _zeros(slots: int) -> np.ndarray:
    """Slots that start on a cache line, so that no register straddles two."""
    buffer = np.zeros(2 * LANES * slots + 8)
    skip = -(np.intp(buffer.ctypes.data) // 8) % 8
    return buffer[skip : skip + 2 * LANES * slots].reshape(slots, 2, LANES)


@inlined
def _exponentiate(spectrum: np.ndarray, angle: float, largest: float, phases: np.ndarray) -> None:
    """phases = exp(i angle spectrum)."""
    for group in range(len(spectrum)):
        if abs(angle) * largest > _SERIES_REACH:
            for lane in range(LANES):
                phases[group, 0, lane] = math.cos(angle * spectrum[group, 0, lane])
                phases[group, 1, lane] = math.sin(angle * spectrum[group, 0, lane])
            continue
        x = load(spectrum, group) * spread(angle, angle)
        series = spread(0.0, 0.0)
        for power in range(len(_SERIES) - 2, -1, -2):
            series = series * (x * x) + spread(_SERIES[power], _SERIES[power + 1])
        store(phases, group, series * (spread(1.0, 0.0) + spread(0.0, 1.0) * x))


@inlined
def _drift(
    drifts: np.ndarray, stage: int, paired: np.ndarray, apart: np.ndarray, slots: int
) -> None:
    """Drift the sums and differences, two of each at a time, and take their pairs apart."""
    _, blocks, width, _ = drifts.shape
    half = 2 * blocks * slots
    odd_start = 2 * half - width * slots
    for slot in range(slots):
        for block in range(blocks):
            even0 = even1 = odd0 = odd1 = spread(0.0, 0.0)
            for column in range(width):
                even = load(paired, slot + column * slots)
                odd = load(paired, slot + column * slots + odd_start)
                even0 = _add_product(even0, drifts[stage, block, column, 0], even)
                even1 = _add_product(even1, drifts[stage, block, column, 1], even)
                odd0 = _add_product(odd0, drifts[stage, block, column, 2], odd)
                odd1 = _add_product(odd1, drifts[stage, block, column, 3], odd)
            at = slot + 2 * block * slots
            store(apart, at, even0 + odd0)
            store(apart, at + half, even0 - odd0)
            store(apart, at + slots, even1 + odd1)
            store(apart, at + slots + half, even1 - odd1)


@inlined
def _displace(apart: np.ndarray, start: int, shift: complex, roots: np.ndarray, fock: int) -> None:
    """Apply exp(shift a† - shift* a) to one row, by Horner's rule on its series."""
    slots = len(roots) - 1
    square = 4 * (fock - 1) * (shift.real**2 + shift.imag**2)
    order = 0
    while order < len(_LARGEST_SQUARE) and square > _LARGEST_SQUARE[order]:
        order += 1
    for term in range(order, 0, -1):
        real, imag = shift.real / term, shift.imag / term
        source = start if term == order else len(apart) - slots
        target = start if term == 1 else len(apart) - slots
        here = load(apart, source)
        before = from_lane_before(load(apart, source + slots - 1))
        beyond = from_lane_after(here)
        for slot in range(slots):
            after = load(apart, source + slot + 1) if slot + 1 < slots else beyond
            raised, lowered = load(roots, slot) * before, load(roots, slot + 1) * after
            total = load(apart, start + slot) + spread(real, real) * (raised - lowered)
            store(apart, target + slot, total + spread(imag, imag) * times_i(raised + lowered))
            before, here = here, after


@inlined
def _turn_and_pair(
    apart: np.ndarray, phases: np.ndarray, paired: np.ndarray, half: int, slots: int
) -> None:
    """Give each row its phase, and form the sums and differences."""
    zero = spread(0.0, 0.0)
    for row in range(half):
        first_phase, second_phase = _element(phases, row), _element(phases, row + half)
        for at in range(row * slots, (row + 1) * slots):
            first = _add_product(zero, first_phase, load(apart, at))
            second = _add_product(zero, second_phase, load(apart, at + half * slots))
            store(paired, at, first + second)
            store(paired, at + half * slots, first - second)


@inlined
def _element(array: np.ndarray, index: int) -> complex:
    group, lane = np.uintp(index // LANES), np.uintp(index % LANES)  # unsigned indices are faster
    return complex(array[group, 0, lane], array[group, 1, lane])


@jit
def _add_product(total: Any, factor: complex, value: Any) -> Any:
    real, imag = spread(factor.real, factor.real), spread(factor.imag, factor.imag)
    return total + real * value + imag * times_i(value)
