"""The ideal small-big-small round of the square GKP code, and the basis that it defines.

The sBs basis follows the idea of Hopfmueller et al., "Bosonic Pauli+": it splits the resonator into
error spaces, each a copy of the logical qubit, which ideal rounds walk back to the code space.
"""

import functools
import math

import numpy as np

from ecdcompiler.physics.operators import resized, rotation_matrix
from ecdcompiler.physics.states import echoed, gkp_words, orthonormalised

_QUARTER = math.pi / 2
ROTATIONS = ((_QUARTER, _QUARTER), (-_QUARTER, 0.0), (_QUARTER, 0.0), (-_QUARTER, _QUARTER))
"""θ and φ of the rotations before, between and after the round's three ECDs."""
ECHO_AXIS = _QUARTER
"""Photons detune every qubit pulse. About this axis the echoes' errors offset the rotations',
which would otherwise turn the logical state of a qudit."""

_HIGHEST_RANK = 10


def amplitudes(delta: float, dimension: int = 2) -> tuple[float, float]:
    """|β| of the small ECDs, and of the big one."""
    lattice = math.sqrt(math.pi * dimension)
    if dimension == 2:
        return lattice * delta**2 / 2, lattice
    return lattice * math.sinh(delta**2) / 2, lattice * math.cosh(delta**2)


def ideal_round(delta: float, fock: int) -> np.ndarray:
    """The qubit code's Kraus operators for the outcomes g and e, without the turn that follows."""
    small, big = amplitudes(delta)
    images = np.zeros((fock, 2, fock), complex)
    images[:, 0] = np.eye(fock)
    for angles, beta in zip(ROTATIONS, (1j * small, big, 1j * small, None), strict=True):
        images = rotation_matrix(*angles) @ images
        images = echoed(images, beta) if beta else images
    return images.transpose(1, 2, 0)


@functools.lru_cache(maxsize=2)
def sbs_basis(delta: float) -> np.ndarray:
    """Orthonormal kets of shape (error spaces, 2, fock), by rank. The first pair is the code.

    A space's rank is the number of outcomes e that it gives on its way back.
    """
    fock = math.ceil((12 + 2 * _HIGHEST_RANK) / delta**2) + 8 * _HIGHEST_RANK
    along_q = ideal_round(delta, fock)
    quarter_turn = 1j ** np.arange(fock)
    along_p = quarter_turn[:, None] * along_q * quarter_turn.conj()
    # Averaging over the two orders keeps the basis symmetric between q and p.
    orders = along_p[0] @ along_q[0], along_q[0] @ along_p[0]
    quiet = np.linalg.eigh(sum(both.conj().T @ both for both in orders))[1]
    # The truncation's edge has quiet states of its own, which the code words do not reach.
    words = resized(gkp_words(delta), fock)
    code = quiet[:, np.argsort(-np.linalg.norm(words.conj() @ quiet, axis=0))[:2]]
    rank = orthonormalised(words @ code.conj() @ code.T)[None]
    basis = rank
    for _ in range(_HIGHEST_RANK):
        # Rows times a conjugate are the adjoint's images. The two rounds do X and Z: undo them.
        more_q = _XZ @ rank @ (along_p[0] @ along_q[1]).conj()
        more_p = _XZ @ rank[-1:] @ (along_q[0] @ along_p[1]).conj()
        rows, lower = np.concatenate([more_q, more_p]).reshape(-1, fock), basis.reshape(-1, fock)
        for _ in range(2):
            rows -= rows @ lower.conj().T @ lower
            rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        rank = orthonormalised(rows).reshape(-1, 2, fock)
        basis = np.concatenate([basis, rank])
    return basis


_XZ = np.array([[0, -1], [1, 0]])
