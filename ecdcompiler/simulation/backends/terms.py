"""The full Hamiltonian and the jump operators as sparse matrices, for other libraries' solvers.

H(t) = diag(energies) + Σ [f(t) operator + h.c.], in the frames of physics/splitting.py.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ecdcompiler.noise.model import QUBIT_MATRICES, NoiseModel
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
    factors = {name: (np.eye(levels), ladder) for name, ladder in ladders.items()}
    factors |= {n: (np.pad(m, (0, levels - 2)), np.eye(fock)) for n, m in QUBIT_MATRICES.items()}
    fixed = (jump for jump in noise.jumps if jump.operator != "a†a")
    return [math.sqrt(jump.rate) * _product(*factors[jump.operator]) for jump in fixed]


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
