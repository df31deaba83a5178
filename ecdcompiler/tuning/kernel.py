"""The tuner's inner loops: a leapfrog through the effective model, and its exact adjoint.

About the mean field m, with Y = a†a + m a† + m* a, level q has

    H = Σ c[q,d] Y^d + w a†a

Two copies of the state take turns: one is kicked by H on the other, and then the qubit's drive
rotates both exactly. That costs one product with H per step, and so does its adjoint. Each lane of
a vector register carries one miscalibration of the same schedule.

A ket is held as rows of (fock + 2) slots, g's and then e's, with a zero at either end of a row.
"""

import numpy as np

from ecdcompiler.numerics.jit import inlined, jit
from ecdcompiler.numerics.vectors import load, spread, store, times_i

# The slots of one step's terms. H comes multiplied by the length of its kick, and the rotation
# that follows is [[STAY, -FLIP*], [FLIP, STAY]].
MEAN_RE, MEAN_IM, TURN, STAY, FLIP_RE, FLIP_IM, SERIES = range(7)


@jit
def forward(terms: np.ndarray, states: np.ndarray, fock: int, sources: np.ndarray) -> np.ndarray:
    """Fill in states[1:] from states[0]. Gives the final state, the mean of both copies.

    `sources` is empty, or holds what each step adds to its kick.
    """
    row, size = fock + 2, states.shape[1]
    count = (terms.shape[1] - SERIES) // 2
    roots = _roots(fock)
    partial = np.zeros((count * row, *states.shape[2:]))
    other = states[0].copy()
    for step in range(len(terms)):
        now, term = states[step], terms[step]
        turn = load(term, TURN)
        for start in range(0, size, row):
            _horner(partial, now, start, term, roots, 0)
            for n in range(1, row - 1):
                kick = load(partial, n) + turn * (n - 1.0) * load(now, start + n)
                store(other, start + n, load(other, start + n) - times_i(kick))
        for slot in range(size if len(sources) else 0):
            store(other, slot, load(other, slot) + load(sources, step * size + slot))
        if step + 1 < len(terms):
            _rotate(states[step + 1], other, term, row, 1.0)
            _rotate(other, now, term, row, 1.0)
    for slot in range(size):
        store(other, slot, (load(other, slot) + load(states[-1], slot)) * 0.5)
    return other


@jit
def backward(
    terms: np.ndarray,
    states: np.ndarray,
    fock: int,
    final: np.ndarray,  # the cost's gradient by the final state
    running: np.ndarray,  # and by lane 0 of every `stride`th state, as complex slots
    stride: int,
    everywhere: np.ndarray,  # empty, or by all of `states`. It becomes that by the sources
) -> np.ndarray:
    """The gradient by the terms, which is the sum of the two halves of each slot."""
    row, size = fock + 2, states.shape[1]
    count = (terms.shape[1] - SERIES) // 2
    roots, slopes = _roots(fock), np.zeros_like(terms)
    partial = np.zeros((count * row, *states.shape[2:]))
    powers = np.zeros_like(partial)
    pull, other_pull, spare = final.copy(), final.copy(), np.zeros_like(final)
    for slot in range(size):
        store(pull, slot, load(final, slot) * 0.5)
        store(other_pull, slot, load(pull, slot))
    for step in range(len(terms) - 1, -1, -1):
        now, term, slope = states[step], terms[step], slopes[step]
        if step + 1 < len(terms):
            if term[FLIP_RE, 0, 0] or term[FLIP_IM, 0, 0]:
                _rotate(spare, states[step + 1], term, row, -1.0)
                _add_rotation_slopes(slope, pull, spare, row)
                _add_rotation_slopes(slope, other_pull, now, row)
                _rotate(pull, pull, term, row, -1.0)
                _rotate(other_pull, other_pull, term, row, -1.0)
            pull, other_pull = other_pull, pull
        mean_re, mean_im, turn = load(term, MEAN_RE), load(term, MEAN_IM), load(term, TURN)
        by_re = by_im = by_turn = spread(0, 0)
        for start in range(0, size, row):
            _horner(partial, now, start, term, roots, 1)
            for n in range(1, row - 1):
                value = times_i(load(other_pull, start + n))
                store(powers, n, value)
                value = value * (n - 1.0)
                by_turn = by_turn + value * load(now, start + n)
                store(pull, start + n, load(pull, start + n) + turn * value)
            for power in range(count):
                at, slot = power * row, SERIES + start // row % 2 * count + power
                weight, by_weight = load(term, slot), load(slope, slot)
                for n in range(1, row - 1):
                    value = load(powers, at + n)
                    by_weight = by_weight + value * load(now, start + n)
                    store(pull, start + n, load(pull, start + n) + weight * value)
                store(slope, slot, by_weight)
                for n in range(1, row - 1 if power + 1 < count else 0):
                    along, across = _quadratures(powers, at, n, roots)
                    image = (n - 1.0) * load(powers, at + n)
                    store(powers, at + row + n, image + mean_re * along + mean_im * across)
                    value = load(partial, at + row + n)
                    by_re, by_im = by_re + along * value, by_im + across * value
        store(slope, MEAN_RE, by_re)
        store(slope, MEAN_IM, by_im)
        store(slope, TURN, by_turn)
        for slot in range(size if len(everywhere) else 0):
            store(pull, slot, load(pull, slot) + load(everywhere, step * size + slot))
            store(everywhere, step * size + slot, load(other_pull, slot))
        if step % stride == 0:
            for slot in range(size):
                pull[slot, 0, 0] += running[step // stride, slot].real
                pull[slot, 1, 0] += running[step // stride, slot].imag
    return slopes


@inlined
def _roots(fock: int) -> np.ndarray:
    roots = np.zeros(fock + 2)
    for n in range(fock):
        roots[n + 1] = np.sqrt(n)
    return roots


@inlined
def _quadratures(kets, start, n, roots):  # type: ignore[no-untyped-def]
    """Slot n of (a† + a) and of i (a† - a), applied to the row at `start`."""
    up = roots[n] * load(kets, start + n - 1)
    down = roots[n + 1] * load(kets, start + n + 1)
    return up + down, times_i(up - down)


@jit
def _horner(
    partial: np.ndarray, kets: np.ndarray, start: int, term: np.ndarray, roots: np.ndarray, low: int
) -> None:
    """Row d of `partial` becomes Σ c[q,d+j] Y^j on the row at `start`, for each d from `low` up."""
    row, count = len(roots), (len(term) - SERIES) // 2
    series = SERIES + start // row % 2 * count
    mean_re, mean_im = load(term, MEAN_RE), load(term, MEAN_IM)
    weight = load(term, series + count - 1)
    for n in range(1, row - 1):
        store(partial, (count - 1) * row + n, weight * load(kets, start + n))
    for power in range(count - 2, low - 1, -1):
        weight, above = load(term, series + power), (power + 1) * row
        for n in range(1, row - 1):
            along, across = _quadratures(partial, above, n, roots)
            image = weight * load(kets, start + n) + (n - 1.0) * load(partial, above + n)
            store(partial, power * row + n, image + mean_re * along + mean_im * across)


@jit
def _rotate(result: np.ndarray, kets: np.ndarray, term: np.ndarray, row: int, sign: float) -> None:
    stay = load(term, STAY)
    flip_re, flip_im = load(term, FLIP_RE) * sign, load(term, FLIP_IM) * sign
    for start in range(0, len(kets), 2 * row):
        for slot in range(start, start + row):
            g, e = load(kets, slot), load(kets, slot + row)
            store(result, slot, stay * g - flip_re * e + flip_im * times_i(e))
            store(result, slot + row, stay * e + flip_re * g + flip_im * times_i(g))


@jit
def _add_rotation_slopes(slope: np.ndarray, pull: np.ndarray, kets: np.ndarray, row: int) -> None:
    stay, flip_re, flip_im = load(slope, STAY), load(slope, FLIP_RE), load(slope, FLIP_IM)
    for start in range(0, len(kets), 2 * row):
        for slot in range(start, start + row):
            g, e = load(kets, slot), load(kets, slot + row)
            on_g, on_e = load(pull, slot), load(pull, slot + row)
            stay = stay + on_g * g + on_e * e
            flip_re = flip_re + on_e * g - on_g * e
            flip_im = flip_im + on_e * times_i(g) + on_g * times_i(e)
    store(slope, STAY, stay)
    store(slope, FLIP_RE, flip_re)
    store(slope, FLIP_IM, flip_im)
