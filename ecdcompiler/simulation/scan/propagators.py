"""The effective model's propagator over a stretch of samples, as a matrix.

In a short time it couples only nearby Fock states. A comb of them can then be advanced as one ket,
and a few combs give every column.
"""

import math

import numpy as np

from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.simulation.effective import EffectiveModel

_LONGEST_SWING = 2.0  # in Fock states, over which one piece of a stretch spreads a state
_LARGEST_SPILL = 5e-5  # the amplitude halfway between two teeth


def propagator(
    model: EffectiveModel, stretch: range, centre: complex, fock: int
) -> tuple[np.ndarray, complex]:
    """[q, n, m] if the qubit's drive is off, and else [q, n, p, m]; and the next centre."""
    problem, sample_ns = model.problem, model.problem.signal.sample_ns
    moves = np.cumsum(problem.resonator[stretch.start : stretch.stop]) * sample_ns
    chi = abs(float(problem.dispersion.chi_eff_hz(0))) * RAD_PER_NS_PER_HZ
    swing = chi * np.abs(centre - 1j * moves).mean() * math.sqrt(fock) * len(stretch) * sample_ns
    if not problem.is_silent(problem.qubit, stretch):
        return _combed(model, stretch, centre, fock, swing, np.eye(2))
    pieces = min(math.ceil(swing / _LONGEST_SWING + 1e-9), len(stretch))
    edges = np.linspace(stretch.start, stretch.stop, pieces + 1).round().astype(int)
    whole = None
    for piece in map(range, edges, edges[1:]):
        step, centre = _combed(model, piece, centre, fock, swing / pieces, np.ones((1, 2)))
        whole = step[:, :, 0] if whole is None else step[:, :, 0] @ whole
    return np.ascontiguousarray(whole), centre


def _combed(
    model: EffectiveModel,
    stretch: range,
    centre: complex,
    fock: int,
    swing: float,
    spinors: np.ndarray,
) -> tuple[np.ndarray, complex]:
    """[q, n, spinor, m]. The teeth move apart until nothing is left between them."""
    photons, reach = np.arange(fock), math.ceil(1.5 + swing + 3 * math.sqrt(swing))
    distances = np.abs(np.subtract.outer(photons, photons))[:, None]
    while True:
        spacing = min(2 * reach + 1, fock)
        combs = photons % spacing == np.arange(spacing)[:, None]
        given = spinors[:, None, :, None] * combs[:, None].astype(complex)
        kets = model.advance(Kets(given, centre), stretch)
        images = kets.amplitudes.astype(np.complex64).transpose(2, 3, 0, 1)
        matrix = images[..., photons % spacing]
        if spacing == fock:
            return matrix, kets.centre
        if np.abs(matrix[np.broadcast_to(distances == reach, matrix.shape)]).max() < _LARGEST_SPILL:
            return matrix * (distances <= reach), kets.centre
        reach += 1 + reach // 4
