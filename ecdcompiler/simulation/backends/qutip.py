"""The full model on QuTiP's Schrödinger and master equation solvers."""

import math

import numpy as np
import qutip
from scipy import sparse

from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive
from ecdcompiler.simulation.backends.terms import Term, energies, jump_operators, terms

# QuTiP reads a table much faster than it calls Python, so the carriers are tabulated too.
_TABLE_ORDER = 5
_RADIANS_PER_POINT = 0.2


class Solver:
    """Advances states through stretches of drive. `tolerance` bounds the error of each step."""

    def __init__(self, circuit: Circuit, tolerance: float = 1e-10) -> None:
        self.circuit = circuit
        self.options = {
            "method": "vern9",
            "atol": tolerance,
            "rtol": tolerance,
            "nsteps": 10**9,
            "normalize_output": False,
        }

    def kets(self, states: np.ndarray, drive: Drive) -> np.ndarray:
        """The states, of shape (count, levels, fock), at the end of the drive."""
        hamiltonian = self._hamiltonian(drive, states.shape[2]).to(qutip.data.Dia)
        solver = qutip.SESolver(hamiltonian, options=self.options)
        columns = states.reshape(len(states), -1).T
        return _solve(solver, columns, drive).T.reshape(states.shape)

    def operators(self, operators: np.ndarray, drive: Drive, noise: NoiseModel) -> np.ndarray:
        """The operators, of shape (count, levels·fock, levels·fock), under the master equation."""
        levels = self.circuit.qubit.levels
        fock = operators.shape[1] // levels
        jumps = [qutip.Qobj(jump) for jump in jump_operators(noise, levels, fock)]
        solver = qutip.MESolver(self._hamiltonian(drive, fock), jumps, options=self.options)
        return np.array([_solve(solver, operator, drive) for operator in operators])

    def _hamiltonian(self, drive: Drive, fock: int) -> qutip.QobjEvo:
        parts = [qutip.Qobj(sparse.diags(energies(self.circuit, fock), format="csr"))]
        for term in terms(self.circuit, drive, fock):
            if not term.tones:
                continue
            operator = qutip.Qobj(term.operator)
            times, values = _table(term, drive)
            pairs = [(operator, values), (operator.dag(), values.conj())]
            for matrix, table in [(operator, 2 * values.real)] if term.is_hermitian else pairs:
                parts.append([matrix, qutip.coefficient(table, tlist=times, order=_TABLE_ORDER)])
        return qutip.QobjEvo(parts)


def _table(term: Term, drive: Drive) -> tuple[np.ndarray, np.ndarray]:
    """f(t) over the whole grid, because the integrator steps past the end and interpolates."""
    fastest = max(abs(carrier) for _, carrier in term.tones)
    per_point = max(2, math.ceil(fastest * drive.spacing_ns / _RADIANS_PER_POINT))
    times = np.linspace(drive.grid_ns[0], drive.grid_ns[-1], (drive.points - 1) * per_point + 1)
    tones = [envelope(times) * np.exp(-1j * carrier * times) for envelope, carrier in term.tones]
    return times - drive.start_ns, np.sum(tones, axis=0)


def _solve(solver: qutip.SESolver | qutip.MESolver, state: np.ndarray, drive: Drive) -> np.ndarray:
    return solver.run(qutip.Qobj(state), [0, drive.duration_ns]).final_state.full()
