"""The full Hamiltonian and the jump operators as sparse matrices, for other libraries' solvers.

H(t) = diag(energies) + Σ [f(t) operator + h.c.], in the frames of physics/splitting.py.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive, Tones

_ROUNDING = 1e-11  # elements of N below this are zeros that parity demands


class Term(NamedTuple):
    """f(t) operator + h.c., where f sums envelope(t) exp(-i carrier t) over the tones."""

    operator: sparse.csr_matrix
    tones: list[tuple[Callable[[np.ndarray], np.ndarray], float]]

    @property
    def is_hermitian(self) -> bool:
        return abs(self.operator - self.operator.conj().T).max() < _ROUNDING


def energies(circuit: Circuit, fock: int) -> np.ndarray:
    return np.repeat(circuit.qubit.energies, fock)


def terms(circuit: Circuit, drive: Drive, fock: int) -> list[Term]:
    """The drive on the charge, the drive on the resonator, and the coupling."""
    charge = np.where(abs(circuit.qubit.charge) > _ROUNDING, circuit.qubit.charge, 0)
    raising = _lowering(fock).T
    return [
        Term(_product(charge, np.eye(fock)), _splines(drive, drive.charge)),
        Term(_product(np.eye(len(charge)), raising), _splines(drive, drive.ladder)),
        Term(
            _product(1j * circuit.coupling * charge, raising), [(np.ones_like, -circuit.resonator)]
        ),
    ]


def jump_operators(noise: NoiseModel, levels: int, fock: int) -> list[sparse.csr_matrix]:
    """All but the resonator's dephasing, whose operator moves with the frame."""
    ladders = {"a": _lowering(fock), "a†": _lowering(fock).T}
    on_qubit = [(jump.rate, np.pad(jump.operator, (0, levels - 2))) for jump in noise.on_the_qubit]
    jumps = [(noise.rate(name), np.eye(levels), ladders[name]) for name in ("a", "a†")]
    jumps += [(rate, matrix, np.eye(fock)) for rate, matrix in on_qubit]
    return [math.sqrt(rate) * _product(*factors) for rate, *factors in jumps if rate]


def _splines(drive: Drive, tones: Tones) -> list:
    return [
        (CubicSpline(drive.grid_ns, envelope), carrier)
        for envelope, carrier in zip(*tones, strict=True)
        if envelope.any()
    ]


def _lowering(fock: int) -> np.ndarray:
    return np.diag(np.sqrt(np.arange(1, fock)), 1)


def _product(on_qubit: np.ndarray, on_resonator: np.ndarray) -> sparse.csr_matrix:
    factors = (sparse.csr_matrix(factor, dtype=complex) for factor in (on_qubit, on_resonator))
    return sparse.kron(*factors, format="csr")
