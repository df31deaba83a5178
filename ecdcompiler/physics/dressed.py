"""Labelled eigenstates |q,n> of the coupled circuit, at any photon number.

A dressed state spans only the Fock states near n, so each is found on its own, by inverse
iteration in a window of them, from the same branch at a lower photon number.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ecdcompiler.physics.circuit import Circuit

REACH = 14
"""Fock states kept on each side of n."""

_RESIDUAL = 1e-8  # rad/ns; a state errs by this over the gap to its neighbour


@dataclass(frozen=True, eq=False)
class DressedState:
    """|q,n>, with a real and positive overlap with its bare state."""

    photons: int
    energy: float  # E(q,n) - n ω_bare, rad/ns
    amplitudes: np.ndarray  # (2 REACH + 1, levels); row j is Fock state photons - REACH + j


def follow_branch(circuit: Circuit, level: int, photons: Iterable[int]) -> Iterator[DressedState]:
    """The states that grow out of bare `level`, at photon numbers that ascend from near zero.

    Each state is the one most like the last, so a crossing much narrower than the step in photon
    number is passed straight through, as a fast pulse passes it.
    """
    amplitudes = np.zeros((2 * REACH + 1, circuit.qubit.levels), complex)
    amplitudes[REACH, level] = 1
    for count in photons:
        energy, amplitudes = _nearest_eigenstate(circuit, count, amplitudes)
        amplitudes = amplitudes * np.exp(-1j * np.angle(amplitudes[REACH, level]))
        yield DressedState(count, energy, amplitudes)


def photon_cost(circuit: Circuit, state: DressedState) -> float:
    """E(q,n+1) - E(q,n) - ω_bare, in rad/ns."""
    return _nearest_eigenstate(circuit, state.photons + 1, state.amplitudes)[0] - state.energy


def _nearest_eigenstate(
    circuit: Circuit, photons: int, guess: np.ndarray
) -> tuple[float, np.ndarray]:
    """Rayleigh quotient iteration on the block-tridiagonal Hamiltonian of the window."""
    from scipy.linalg import solve_banded  # slow to import, and a cached table needs none of it

    offsets = np.arange(-REACH, REACH + 1)
    diagonal = circuit.resonator * offsets[:, None] + circuit.qubit.energies
    # A zero here cuts off the rows that would stand for negative photon numbers.
    ladder = np.sqrt(np.maximum(photons + offsets[1:], 0))
    raising = 1j * circuit.coupling * circuit.qubit.charge
    bands = _bands(ladder, raising)
    width = len(bands) // 2
    state = guess
    for _ in range(30):
        image = diagonal * state
        image[1:] += ladder[:, None] * (state[:-1] @ raising.T)
        image[:-1] += ladder[:, None] * (state[1:] @ raising.conj())
        energy = np.vdot(state, image).real
        if np.linalg.norm(image - energy * state) < _RESIDUAL:
            break
        bands[width] = diagonal.ravel() - energy - 1e-12  # never exactly singular
        state = solve_banded((width, width), bands, state.ravel(), check_finite=False)
        state = state.reshape(guess.shape) / np.linalg.norm(state)
    return float(energy), state


def _bands(ladder: np.ndarray, raising: np.ndarray) -> np.ndarray:
    """The coupling, in LAPACK's band storage."""
    levels = len(raising)
    width = 2 * levels - 1
    bands = np.zeros((2 * width + 1, len(ladder) + 1, levels), complex)
    row, column = np.indices(raising.shape)
    bands[width + levels + row - column, :-1, column] = raising[..., None] * ladder
    bands[width - levels + row - column, 1:, column] = raising.conj().T[..., None] * ladder
    return bands.reshape(len(bands), -1)
