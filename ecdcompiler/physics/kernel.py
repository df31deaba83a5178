"""The inner loop of the splitting method, in explicit vector instructions.

States are held in the eigenbasis of the charge N. There the drive and the coupling act on each
eigenvalue alone, as a phase and a tiny displacement (a kick), and the qubit's own Hamiltonian is
one small dense matrix (a drift). All states lie end to end in one row per qubit level, with real
and imaginary parts apart, and the vector lanes run along that row.
"""

from typing import Any

import numpy as np

from ecdcompiler.physics.jit import inlined, jit
from ecdcompiler.physics.lanes import LANES, load, spread, store

ROWS_AT_ONCE = 4
"""The number of qubit levels must be a multiple of this."""


@jit
def advance(
    states: np.ndarray,  # (count, levels, fock), changed in place
    drifts: np.ndarray,  # (stages + 2, levels, levels): entry, between kicks, between steps, exit
    charges: np.ndarray,  # (levels,) eigenvalues of N
    angles: np.ndarray,  # (steps, stages): a kick's phase is -angle × charge
    pushes: np.ndarray,  # (steps, stages): its displacement is push × charge + shift
    shifts: np.ndarray,  # (steps, stages)
) -> None:
    """Alternate drifts and kicks over all the steps."""
    count, levels, fock = states.shape
    length = -(-count * fock // LANES) * LANES
    # One vector of zeros between rows lets a† and a read past either end.
    stride = length + LANES
    imaginary = levels * stride
    here, there = _aligned(2 * imaginary + LANES), _aligned(2 * imaginary + LANES)
    scratch = _aligned(2 * stride + LANES)
    roots = _aligned(length + LANES)
    for state in range(count):
        for photons in range(fock):
            roots[state * fock + photons] = np.sqrt(photons)
            for level in range(levels):
                index = LANES + level * stride + state * fock + photons
                there[index] = states[state, level, photons].real
                there[index + imaginary] = states[state, level, photons].imag

    spectrum, cosines, sines = np.zeros((3, levels + LANES))
    for level in range(levels):
        spectrum[level] = charges[level]
    steps, stages = angles.shape
    for tick in range(steps * stages + 1):
        step, stage = divmod(tick, stages)
        drift = stage if stage or not step else stages + (step == steps)
        _drift(drifts, drift, there, here, stride)
        if step == steps:
            break
        for level in range(0, levels, LANES):
            cosine, sine = _cos_sin(load(spectrum, level) * spread(-angles[step, stage]))
            store(cosines, level, cosine)
            store(sines, level, sine)
        for level in range(levels):
            shift = pushes[step, stage] * charges[level] + shifts[step, stage]
            phase = complex(cosines[level], sines[level])
            row = LANES + level * stride
            _kick(here, there, scratch, roots, row, imaginary, stride, shift, phase)

    for state in range(count):
        for level in range(levels):
            for photons in range(fock):
                index = LANES + level * stride + state * fock + photons
                states[state, level, photons] = complex(here[index], here[index + imaginary])


@jit
def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no whole vector straddles two."""
    buffer = np.zeros(size + 8)
    skip = -(np.intp(buffer.ctypes.data) // 8) % 8
    return buffer[skip : skip + size]


@inlined
def _drift(
    drifts: np.ndarray, which: int, source: np.ndarray, target: np.ndarray, stride: int
) -> None:
    """target = drifts[which] @ source, with four rows of sums held in registers."""
    levels = drifts.shape[1]
    imaginary = levels * stride
    for lane in range(LANES, stride, LANES):
        for row in range(0, levels, ROWS_AT_ONCE):
            re0 = im0 = re1 = im1 = re2 = im2 = re3 = im3 = spread(0.0)
            for column in range(levels):
                x = load(source, lane + column * stride)
                y = load(source, lane + column * stride + imaginary)
                re0, im0 = _add_product(re0, im0, drifts[which, row, column], x, y)
                re1, im1 = _add_product(re1, im1, drifts[which, row + 1, column], x, y)
                re2, im2 = _add_product(re2, im2, drifts[which, row + 2, column], x, y)
                re3, im3 = _add_product(re3, im3, drifts[which, row + 3, column], x, y)
            index = lane + row * stride
            _store_pair(target, index, imaginary, re0, im0)
            _store_pair(target, index + stride, imaginary, re1, im1)
            _store_pair(target, index + 2 * stride, imaginary, re2, im2)
            _store_pair(target, index + 3 * stride, imaginary, re3, im3)


@inlined
def _kick(
    source: np.ndarray,
    target: np.ndarray,
    scratch: np.ndarray,
    roots: np.ndarray,
    row: int,
    imaginary: int,
    stride: int,
    shift: complex,
    phase: complex,
) -> None:
    """target = phase (1 + G + G²/2) source on one row, with G = shift a† - shift* a.

    The shift is near 1e-4, so the third order is far below the splitting's own error.
    """
    zero = spread(0.0)
    for lane in range(0, stride - LANES, LANES):
        x, y = load(source, row + lane), load(source, row + lane + imaginary)
        x, y = _add_generator(x, y, shift * 0.5, source, row + lane, imaginary, roots, lane)
        _store_pair(scratch, LANES + lane, stride, x, y)
    for lane in range(0, stride - LANES, LANES):
        x, y = load(source, row + lane), load(source, row + lane + imaginary)
        x, y = _add_generator(x, y, shift, scratch, LANES + lane, stride, roots, lane)
        x, y = _add_product(zero, zero, phase, x, y)
        _store_pair(target, row + lane, imaginary, x, y)


@jit
def _add_generator(
    x: Any,
    y: Any,
    shift: complex,
    state: np.ndarray,
    index: int,
    imaginary: int,
    roots: np.ndarray,
    lane: int,
) -> tuple[Any, Any]:
    """x + iy + (shift a† - shift* a) state."""
    below, above = load(roots, lane), load(roots, lane + 1)
    raised_x = below * load(state, index - 1)
    raised_y = below * load(state, index - 1 + imaginary)
    lowered_x = above * load(state, index + 1)
    lowered_y = above * load(state, index + 1 + imaginary)
    real, imag = spread(shift.real), spread(shift.imag)
    return (
        x + real * (raised_x - lowered_x) - imag * (raised_y + lowered_y),
        y + real * (raised_y - lowered_y) + imag * (raised_x + lowered_x),
    )


@jit
def _add_product(re: Any, im: Any, factor: complex, x: Any, y: Any) -> tuple[Any, Any]:
    real, imag = spread(factor.real), spread(factor.imag)
    return re + real * x - imag * y, im + real * y + imag * x


@jit
def _store_pair(array: np.ndarray, index: int, imaginary: int, x: Any, y: Any) -> None:
    store(array, index, x)
    store(array, index + imaginary, y)


@jit
def _cos_sin(angle: Any) -> tuple[Any, Any]:
    """Taylor series of an eighth of the angle, doubled thrice: good to 1e-13 up to 2 rad."""
    one = spread(1.0)
    eighth = angle * spread(0.125)
    square = eighth * eighth
    cosine = sine = one
    for order in range(10, 0, -2):
        cosine = one - square * spread(1 / (order * (order - 1))) * cosine
        sine = one - square * spread(1 / (order * (order + 1))) * sine
    sine = sine * eighth
    for _ in range(3):
        cosine, sine = cosine * cosine - sine * sine, spread(2.0) * sine * cosine
    return cosine, sine
