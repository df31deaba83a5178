"""BFGS from many starts. Each vector lane descends alone, and takes the next start when it ends."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.numerics.jit import jit
from ecdcompiler.numerics.vectors import WIDTH, aligned_zeros, everywhere, load, sqrt, store, where
from ecdcompiler.synthesis.kernel import NOTES, Scratch, Tables, evaluate

_FIRST_CURVATURE = 0.1  # the inverse Hessian starts as this multiple of the identity
_LONGEST_STEP = 0.7
_UNSET = 1e30

_HERE, _TRIAL, _SLOPES, _NEW_SLOPES, _HEADING, _IMAGE, _MOVE, _MATE = range(8)
_ERROR, _STRIDE, _RATE, _DISPLACES = range(4)


class Rule(NamedTuple):
    """A descent ends once a `window` gains less than the `tolerance` as a share of its error, or so
    little that `patience` more windows would not bring it under the `bar`."""

    tolerance: float
    bar: float = math.inf
    patience: float = 1.0
    window: int = 12  # evaluations


def descend(
    tables: Tables, starts: np.ndarray, displaces: np.ndarray, rule: Rule, halt: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The angles at which these end, and their errors. Setting `halt[0]` gives up on them."""
    count, layers, _ = starts.shape
    size, block = 4 * layers, len(tables.starts) // 2
    scratch = Scratch(
        aligned_zeros((layers + 1) * block, 2),
        aligned_zeros(block, 2),
        aligned_zeros(block, 2),
        aligned_zeros(layers + 1, NOTES),
        aligned_zeros(9),
    )
    circuits, errors = starts.astype(np.float32).reshape(count, size), np.empty(count)
    memory = aligned_zeros(8, size), aligned_zeros(size * (size + 1) // 2), aligned_zeros(4)
    _descend(circuits, displaces.astype(np.float32), errors, *rule, halt, tables, scratch, *memory)
    return circuits.reshape(starts.shape).astype(float), errors


@jit
def _descend(
    circuits: np.ndarray,
    displaces: np.ndarray,
    errors: np.ndarray,
    tolerance: float,
    bar: float,
    patience: float,
    window: int,
    halt: np.ndarray,
    tables: Tables,
    scratch: Scratch,
    rows: np.ndarray,
    inverse: np.ndarray,
    state: np.ndarray,
) -> None:
    count, size = circuits.shape
    tenant, age, earlier = np.full(WIDTH, -1), np.full(WIDTH, 0), np.full(WIDTH, 0.0)
    taken = done = 0
    while done < count and not halt[0]:
        for lane in range(WIDTH):
            if tenant[lane] < 0 and taken < count:
                tenant[lane], age[lane], earlier[lane] = taken, 0, _UNSET
                for i in range(size):
                    rows[_HERE, i, lane] = circuits[taken, i]
                state[_DISPLACES, lane] = displaces[taken]
                _restart(lane, rows, inverse, state)
                taken += 1
        stride = load(state, _STRIDE)
        for i in range(size):
            moved = load(rows, _HERE * size + i) + stride * load(rows, _HEADING * size + i)
            store(rows, _TRIAL * size + i, moved)
        error = evaluate(rows[_TRIAL], load(state, _DISPLACES), rows[_NEW_SLOPES], tables, scratch)
        _apply_inverse(rows, inverse)
        _step(error, rows, state)
        for lane in range(WIDTH):
            if tenant[lane] < 0:
                continue
            age[lane] += 1
            now = state[_ERROR, lane]
            if age[lane] % window == 0:
                gain, earlier[lane] = earlier[lane] - now, now
                if not gain > max(tolerance * now, (now - bar) / patience, 1e-9):
                    for i in range(size):
                        circuits[tenant[lane], i] = rows[_HERE, i, lane]
                    errors[tenant[lane]], tenant[lane] = now, -1
                    done += 1
            if not state[_RATE, lane] <= 0:  # rounding has spoilt the inverse Hessian
                _restart(lane, rows, inverse, state)


@jit
def _restart(lane: int, rows: np.ndarray, inverse: np.ndarray, state: np.ndarray) -> None:
    at = 0
    for i in range(rows.shape[1]):
        for row in range(_SLOPES, len(rows)):
            rows[row, i, lane] = 0
        for j in range(i + 1):
            inverse[at + j, lane] = _FIRST_CURVATURE * (i == j)
        at += i + 1
    state[_ERROR, lane], state[_STRIDE, lane], state[_RATE, lane] = _UNSET, 0, 0


@jit
def _apply_inverse(rows: np.ndarray, inverse: np.ndarray) -> None:
    """One pass over the triangle makes the last update, and multiplies the new gradient."""
    size, at = rows.shape[1], 0
    moves, mates, slopes, image = _MOVE * size, _MATE * size, _NEW_SLOPES * size, _IMAGE * size
    for i in range(size):
        move, mate, slope = load(rows, moves + i), load(rows, mates + i), load(rows, slopes + i)
        total = everywhere(0)
        for j in range(i):
            entry = load(inverse, at + j) + move * load(rows, mates + j)
            entry += mate * load(rows, moves + j)
            store(inverse, at + j, entry)
            store(rows, image + j, load(rows, image + j) + entry * slope)
            total += entry * load(rows, slopes + j)
        entry = load(inverse, at + i) + 2 * move * mate
        store(inverse, at + i, entry)
        store(rows, image + i, total + entry * slope)
        at += i + 1


@jit
def _step(error: Any, rows: np.ndarray, state: np.ndarray) -> None:
    """Moves to the trial where it is lower, and backtracks elsewhere."""
    size = rows.shape[1]
    before, stride, rate = load(state, _ERROR), load(state, _STRIDE), load(state, _RATE)
    lower = error < before + 1e-4 * stride * rate
    new_rate = bent = image_slope = everywhere(0)
    for i in range(size):
        heading, slope = load(rows, _HEADING * size + i), load(rows, _NEW_SLOPES * size + i)
        image = load(rows, _IMAGE * size + i) + heading  # of the gradient's change
        new_rate += heading * slope
        bent += image * (slope - load(rows, _SLOPES * size + i))
        image_slope += image * slope
    curvature = stride * (new_rate - rate)
    learns = lower * (-1e-3 * stride * rate < curvature)
    scale = where(learns, 1 / curvature, 0)
    share = 0.5 * (1 + bent * scale) * stride
    along_move, along_mate = stride * new_rate, (share * new_rate - image_slope) * scale
    length = next_rate = everywhere(0)
    for i in range(size):
        heading, image = load(rows, _HEADING * size + i), load(rows, _IMAGE * size + i)
        move = stride * heading
        mate = where(learns, (share * heading - image - heading) * scale, 0)
        heading = where(lower, -(image + move * along_mate + mate * along_move), heading)
        slope = where(lower, load(rows, _NEW_SLOPES * size + i), load(rows, _SLOPES * size + i))
        here = where(lower, load(rows, _TRIAL * size + i), load(rows, _HERE * size + i))
        store(rows, _MOVE * size + i, move)
        store(rows, _MATE * size + i, mate)
        store(rows, _HEADING * size + i, heading)
        store(rows, _SLOPES * size + i, slope)
        store(rows, _HERE * size + i, here)
        length += heading * heading
        next_rate += heading * slope
    # The least of a parabola through both ends, within bounds.
    back = -0.5 * rate * stride / (error - before - rate * stride)
    back = where(0.1 < back, where(back < 0.5, back, 0.5), 0.1)  # noqa: SIM300
    onward = where(learns + (stride < 1e-20), 1, 3 * stride)
    stride, longest = where(lower, onward, back * stride), _LONGEST_STEP / sqrt(length + 1e-20)
    store(state, _ERROR, where(lower, error, before))
    store(state, _STRIDE, where(stride < longest, stride, longest))
    store(state, _RATE, next_rate)
