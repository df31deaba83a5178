"""The predicted error of a circuit and its exact gradient, for a circuit in each vector lane.

The resonator's wavefunction lives on a grid of one quadrature, where half of a conditional
displacement is a phase. One Fourier transform leads to the next quadrature, where the other half is
a phase too, and so is the first half of the next gate. So a layer is one transform and one station:

    exp(i b x σz) exp(-i θ σy) exp(i (a x + φ) σz),    x = q, p, -q, -p, q, ...

Layer j holds φ, θ and b of station j, and a of station j + 1. The last layer is the closing
rotation and displacement. The error is -log F + Λ, where Λ counts the harmful jumps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.numerics.fourier import transform
from ecdcompiler.numerics.jit import jit
from ecdcompiler.numerics.vectors import (
    WIDTH,
    abs2,
    conj,
    everywhere,
    floor,
    imag,
    load,
    load_pair,
    pair,
    real,
    sqrt,
    store,
    where,
)

BETA_STEP = 0.05
"""Between the knots of the table of costs."""

# A station's row of notes. The first five are complex, and count as two slots each.
_SUM, _SUM_STEP, _DIFFERENCE, _DIFFERENCE_STEP, _TILT = range(5)
_MEAN, _SQUARE, _SPIN, _SPIN_MEAN, _OTHER, _BY_PHOTONS, _BY_SPLIT = range(10, 17)
_BY_MEAN, _BY_SQUARE, _BY_SPIN, _BY_SPIN_MEAN = range(17, 21)
NOTES = 22


class Tables(NamedTuple):
    """What all circuits of one depth share. Complex numbers are pairs of floats."""

    points: np.ndarray  # (size, 2): x, and how much of the weight there counts as lost
    starts: np.ndarray  # (columns, 2, size, 2), in the order that a transform leaves
    finals: np.ndarray  # (columns, size, 2), at the last station
    costs: np.ndarray  # (knots, 4, 3): for 1, V before, mean V and 1 - <σz>², a quadratic in |β|
    closing: np.ndarray  # (2, 2): the rotation's and the displacement's cost, for 1 and for V
    start_variance: float  # of p
    radices: np.ndarray
    roots: np.ndarray
    order: np.ndarray


class Scratch(NamedTuple):
    states: np.ndarray  # (stations, columns, 2, size) complex vectors, as they leave each station
    work: np.ndarray  # (columns, 2, size)
    adjoint: np.ndarray
    notes: np.ndarray  # (stations, NOTES) real vectors
    lanes: np.ndarray  # (9,) real vectors, for what each lane must look up alone


@jit
def evaluate(
    angles: np.ndarray, displaces: Any, gradient: np.ndarray, tables: Tables, scratch: Scratch
) -> Any:
    """The error, with its gradient. `displaces` is one where the closing displacement is played."""
    layers, block = len(angles) // 4, len(scratch.work)
    work, states, adjoint, notes = scratch.work, scratch.states, scratch.adjoint, scratch.notes
    for slot in range(block):
        store(work, slot, pair(tables.starts[2 * slot], tables.starts[2 * slot + 1]))
    _set_phases(angles, tables.points, notes)
    error = everywhere(0)
    for station in range(layers + 1):
        if station:
            transform(states, (station - 1) * block, work, tables.radices, tables.roots)
        error += _pass_station(station, work, states, notes, tables.points, tables.order)
    error += _miss(states, layers * block, tables.finals, work, tables.order, scratch.lanes)
    error += _jumps(angles, displaces, gradient, tables, notes, scratch.lanes)
    for station in range(layers, -1, -1):
        _retrace_station(
            station, work, states, adjoint, notes, tables.points, tables.order, gradient
        )
        if station:
            transform(adjoint, 0, work, tables.radices, tables.roots)
    for slot in range(4 * layers - 2, 4 * layers):
        store(gradient, slot, load(gradient, slot) * displaces)
    return error


@jit
def _phase(angle: Any) -> Any:
    """exp(i angle), as the square of a Taylor series within ±π/2."""
    half = (angle - 2 * math.pi * floor(angle * (0.5 / math.pi) + 0.5)) * 0.5
    cosine = sine = everywhere(1)
    for n in range(12, 0, -2):
        cosine = 1 - cosine * (half * half * (1 / (n * (n - 1))))
        sine = 1 - sine * (half * half * (1 / (n * (n + 1))))
    root = pair(cosine, sine * half)
    return root * root * (2 - abs2(root))


@jit
def _set_phases(angles: np.ndarray, points: np.ndarray, notes: np.ndarray) -> None:
    """Along the grid, the entries of a station's matrix are two geometric progressions."""
    layers, first, step = len(angles) // 4, points[0, 0], points[1, 0] - points[0, 0]
    for station in range(layers + 1):
        a = phi = theta = b = everywhere(0)
        if station:
            a = load(angles, 4 * station - 1)
        if station < layers:
            phi, theta = load(angles, 4 * station), load(angles, 4 * station + 1)
            b = load(angles, 4 * station + 2)
        row = station * (NOTES // 2)
        store(notes, row + _SUM, _phase((b + a) * first + phi))
        store(notes, row + _SUM_STEP, _phase((b + a) * step))
        store(notes, row + _DIFFERENCE, _phase((b - a) * first - phi))
        store(notes, row + _DIFFERENCE_STEP, _phase((b - a) * step))
        store(notes, row + _TILT, _phase(theta))


@jit
def _progressions(notes: np.ndarray, station: int, size: int) -> tuple[Any, Any, Any, Any]:
    """The matrix [[stay, flip], [-flip*, stay*]] at the first point, and each entry's step."""
    row = station * (NOTES // 2)
    tilt = load_pair(notes, row + _TILT) * (1 / math.sqrt(size))  # the transform is not scaled
    stay = load_pair(notes, row + _SUM) * real(tilt)
    flip = load_pair(notes, row + _DIFFERENCE) * -imag(tilt)
    return stay, flip, load_pair(notes, row + _SUM_STEP), load_pair(notes, row + _DIFFERENCE_STEP)


@jit
def _pass_station(
    station: int,
    work: np.ndarray,
    states: np.ndarray,
    notes: np.ndarray,
    points: np.ndarray,
    order: np.ndarray,
) -> Any:
    """Applies it, notes the moments of x and σz, and returns the weight at the grid's edge."""
    size, block = len(order), len(work)
    mean = square = spin = spin_mean = edge = everywhere(0)
    for column in range(0, block, 2 * size):
        stay, flip, stay_step, flip_step = _progressions(notes, station, size)
        out = station * block + column
        for i in range(size):
            g, e = load_pair(work, column + order[i]), load_pair(work, column + size + order[i])
            store(states, out + i, stay * g + flip * e)
            store(states, out + size + i, conj(stay) * e - conj(flip) * g)
            stay, flip = stay * stay_step, flip * flip_step
        for i in range(size):
            in_g, in_e = abs2(load_pair(states, out + i)), abs2(load_pair(states, out + size + i))
            x = everywhere(points[i, 0])
            mean += (in_g + in_e) * x
            square += (in_g + in_e) * (x * x)
            edge += (in_g + in_e) * points[i, 1]
            spin += in_g - in_e
            spin_mean += (in_g - in_e) * x
    store(notes, station * NOTES + _MEAN, mean)
    store(notes, station * NOTES + _SQUARE, square)
    store(notes, station * NOTES + _SPIN, spin)
    store(notes, station * NOTES + _SPIN_MEAN, spin_mean)
    return edge


@jit
def _miss(
    states: np.ndarray,
    last: int,
    finals: np.ndarray,
    work: np.ndarray,
    order: np.ndarray,
    lanes: np.ndarray,
) -> Any:
    """-log F, with its derivative left in `work`. It is found from the part of the state that is
    off the target, which single precision resolves far better than F itself."""
    size, columns = len(order), len(finals)
    overlap, off = pair(0, 0), everywhere(0)
    for column in range(columns):
        for i in range(size):
            meant = pair(finals[column, i, 0], finals[column, i, 1])
            overlap += conj(meant) * load_pair(states, last + 2 * size * column + i)
    for column in range(columns):
        at = 2 * size * column
        for i in range(size):
            meant = pair(finals[column, i, 0], finals[column, i, 1])
            g = load_pair(states, last + at + i) - overlap * meant
            e = load_pair(states, last + at + size + i)
            off += abs2(g) + abs2(e)
            store(work, at + order[i], 2 * conj(g))
            store(work, at + size + order[i], 2 * conj(e))
    ratio = off / (abs2(overlap) + 1e-12)
    pull = overlap * (2 * ratio)
    for column in range(columns):
        for i in range(size):
            meant, at = (
                pair(finals[column, i, 0], finals[column, i, 1]),
                2 * size * column + order[i],
            )
            store(work, at, load_pair(work, at) - conj(meant * pull))
    store(lanes, 0, ratio)
    for lane in range(WIDTH):
        lanes[0, lane] = math.log1p(lanes[0, lane])
    return load(lanes, 0)


@jit
def _look_up(beta: Any, costs: np.ndarray, lanes: np.ndarray) -> None:
    """Leaves the four costs in `lanes`, and then their slopes."""
    store(lanes, 8, where(beta < 1e3, beta, 1e3) * (1 / BETA_STEP))
    for lane in range(WIDTH):
        knot = min(int(lanes[8, lane]), len(costs) - 1)
        past = lanes[8, lane] - np.float32(knot)
        for kind in range(4):
            rise, bend = costs[knot, kind, 1], costs[knot, kind, 2] * past
            lanes[kind, lane] = costs[knot, kind, 0] + (rise + bend) * past
            lanes[4 + kind, lane] = rise + bend + bend


@jit
def _jumps(
    angles: np.ndarray,
    displaces: Any,
    gradient: np.ndarray,
    tables: Tables,
    notes: np.ndarray,
    lanes: np.ndarray,
) -> Any:
    """Λ. Notes its derivatives by each station's moments, and starts the gradient with the rest.

    V = <a†a> - |<a>|² is half the variances of two quadratures, less the vacuum's. A station sees
    one. The other is the last station's, moved on by the gate between them.
    """
    last, closing = len(angles) // 4 - 1, tables.closing
    store(notes, _OTHER, everywhere(tables.start_variance))
    for layer in range(last):
        row, a = layer * NOTES, load(angles, 4 * layer + 3)
        mean, spin = load(notes, row + _MEAN), load(notes, row + _SPIN)
        covariance = load(notes, row + _SPIN_MEAN) - spin * mean
        moved = a * (a * (1 - spin * spin) - 2 * covariance)
        store(notes, row + NOTES + _OTHER, load(notes, row + _SQUARE) - mean * mean + moved)
    for slot in range(last * NOTES + _BY_MEAN, last * NOTES + NOTES - 1):
        store(notes, slot, everywhere(0))
        store(notes, slot + NOTES, everywhere(0))
    for slot in range(len(angles)):
        store(gradient, slot, everywhere(0))

    after = _spread(notes, last)
    by_after = closing[0, 1] + closing[1, 1] * displaces
    total = closing[0, 0] + closing[1, 0] * displaces + by_after * after
    for layer in range(last - 1, -1, -1):
        row, b, a = layer * NOTES, load(angles, 4 * layer + 2), load(angles, 4 * layer + 3)
        mean, spin = load(notes, row + _MEAN), load(notes, row + _SPIN)
        covariance = load(notes, row + _SPIN_MEAN) - spin * mean
        split, length = 1 - spin * spin, a * a + b * b
        before, beta = _spread(notes, layer), sqrt(2 * length + 1e-12)
        during = 0.5 * (before + after) - length * split * (1 / 12)
        _look_up(beta, tables.costs, lanes)
        by_before, by_during, by_split = load(lanes, 1), load(lanes, 2), load(lanes, 3)
        total += load(lanes, 0) + by_before * before + by_during * during + by_split * split
        slope = load(lanes, 4) + load(lanes, 5) * before + load(lanes, 6) * during
        slope = (slope + load(lanes, 7) * split) * (2 / BETA_STEP) / beta
        slope = slope - by_during * split * (1 / 6)

        by_variance = 0.5 * (by_after + 0.5 * by_during)  # of either quadrature, after this layer
        _note_variance(notes, row + NOTES, by_variance)
        by_covariance = -2 * a * by_variance
        by_split = by_split - by_during * length * (1 / 12) + by_variance * a * a
        store(notes, row + _BY_SQUARE, by_variance)
        store(notes, row + _BY_MEAN, -2 * mean * by_variance - spin * by_covariance)
        store(notes, row + _BY_SPIN, -2 * spin * by_split - mean * by_covariance)
        store(notes, row + _BY_SPIN_MEAN, by_covariance)
        store(gradient, 4 * layer + 2, slope * b)
        store(gradient, 4 * layer + 3, slope * a + 2 * by_variance * (a * split - covariance))
        after, by_after = before, by_before + 0.5 * by_during
    return total


@jit
def _spread(notes: np.ndarray, station: int) -> Any:
    row = station * NOTES
    mean = load(notes, row + _MEAN)
    return 0.5 * (load(notes, row + _SQUARE) - mean * mean + load(notes, row + _OTHER) - 1)


@jit
def _note_variance(notes: np.ndarray, row: int, weight: Any) -> None:
    by_mean = load(notes, row + _BY_MEAN) - 2 * load(notes, row + _MEAN) * weight
    store(notes, row + _BY_MEAN, by_mean)
    store(notes, row + _BY_SQUARE, load(notes, row + _BY_SQUARE) + weight)


@jit
def _retrace_station(
    station: int,
    work: np.ndarray,
    states: np.ndarray,
    adjoint: np.ndarray,
    notes: np.ndarray,
    points: np.ndarray,
    order: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Takes μ back through a station, where the error changes by Re Σ μ δψ, and reads off its
    angles' derivatives. The transform is its own transpose, so μ needs no inverse one."""
    size, block, row = len(order), len(work), station * NOTES
    by_mean, by_square = 2 * load(notes, row + _BY_MEAN), 2 * load(notes, row + _BY_SQUARE)
    by_spin, by_spin_mean = 2 * load(notes, row + _BY_SPIN), 2 * load(notes, row + _BY_SPIN_MEAN)
    along_z = along_z_x = along_x_x = everywhere(0)
    across = pair(0, 0)
    for column in range(0, block, 2 * size):
        stay, flip, stay_step, flip_step = _progressions(notes, station, size)
        turn = load_pair(notes, row // 2 + _SUM) * load_pair(notes, row // 2 + _DIFFERENCE)
        turn_step, out = stay_step * flip_step, station * block + column
        for i in range(size):
            x, at = everywhere(points[i, 0]), column + order[i]
            both = (by_square * x + by_mean) * x + 2 * everywhere(points[i, 1])
            apart = by_spin_mean * x + by_spin
            g, e = load_pair(states, out + i), load_pair(states, out + size + i)
            mu_g = load_pair(work, at) + (both + apart) * conj(g)
            mu_e = load_pair(work, at + size) + (both - apart) * conj(e)
            store(adjoint, column + i, mu_g)
            store(adjoint, column + size + i, mu_e)
            z, mixed = imag(mu_e * e - mu_g * g), turn * (conj(mu_e * g) - mu_g * e)
            along_z += z
            along_z_x += z * x
            across += mixed
            along_x_x += imag(mixed) * x
            turn *= turn_step
        for i in range(column, column + size * (station > 0)):
            mu_g, mu_e = load_pair(adjoint, i), load_pair(adjoint, i + size)
            store(adjoint, i, stay * mu_g - conj(flip) * mu_e)
            store(adjoint, i + size, flip * mu_g + conj(stay) * mu_e)
            stay, flip = stay * stay_step, flip * flip_step
    tilt = load_pair(notes, row // 2 + _TILT)
    tilt, slot = tilt * tilt, 4 * station
    if station:
        by_a = real(tilt) * along_z_x + imag(tilt) * along_x_x
        store(gradient, slot - 1, load(gradient, slot - 1) + by_a)
    if slot < len(gradient):
        store(gradient, slot, real(tilt) * along_z + imag(tilt) * imag(across))
        store(gradient, slot + 1, real(across))
        store(gradient, slot + 2, load(gradient, slot + 2) + along_z_x)
