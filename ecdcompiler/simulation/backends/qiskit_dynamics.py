"""The full model on qiskit-dynamics, which is an optional extra."""

import math
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive
from ecdcompiler.simulation.backends.terms import energies, jump_operators, terms

# The dimensions from which sparse matrices repay their overhead.
_SPARSE_KETS = 300
_SPARSE_OPERATORS = 100


class Solver:
    """Advances states through stretches of drive. `tolerance` bounds the error of each step."""

    def __init__(self, circuit: Circuit, tolerance: float = 1e-9) -> None:
        try:
            import qiskit_dynamics
        except ImportError as error:
            raise InputError(
                f"The qiskit-dynamics backend needs its extra ({error}). In your clone of "
                'ecdcompiler, run: pip install ".[qiskit-dynamics]". That holds qiskit at 1.3 or '
                "older, so use an environment of its own, or else the qutip backend."
            ) from None
        self._library = qiskit_dynamics
        self.circuit = circuit
        self.tolerance = tolerance

    def kets(self, states: np.ndarray, drive: Drive) -> np.ndarray:
        """The states, of shape (count, levels, fock), at the end of the drive."""
        columns = states.reshape(len(states), -1).T
        (final,) = self._solve([columns], drive, states.shape[2], None)
        return final.T.reshape(states.shape)

    def operators(self, operators: np.ndarray, drive: Drive, noise: NoiseModel) -> np.ndarray:
        """The operators, of shape (count, levels·fock, levels·fock), under the master equation."""
        levels = self.circuit.qubit.levels
        fock = operators.shape[1] // levels
        jumps = [jump.toarray() for jump in jump_operators(noise, levels, fock)]
        # Without a dissipator, the solver would take an operator for a row of kets.
        return np.array(self._solve(list(operators), drive, fock, jumps or [0 * operators[0]]))

    def _solve(self, states: list, drive: Drive, fock: int, jumps: list | None) -> list:
        operators, signals = zip(*self._driven(drive, fock), strict=True)
        static = energies(self.circuit, fock)
        sparse = len(static) >= (_SPARSE_OPERATORS if jumps else _SPARSE_KETS)
        solver = self._library.Solver(
            static_hamiltonian=np.diag(static),
            hamiltonian_operators=list(operators),
            static_dissipators=jumps,
            rotating_frame=static,
            array_library="scipy_sparse" if sparse else "numpy",
        )
        frame = solver.model.rotating_frame
        enter, leave = frame.state_into_frame, frame.state_out_of_frame
        if jumps:
            enter, leave = frame.operator_into_frame, frame.operator_out_of_frame
        start, end = drive.start_ns, drive.start_ns + drive.duration_ns
        finals = []
        for state in states:
            result = solver.solve(
                t_span=[start, end],
                y0=enter(start, state.astype(complex)),
                signals=(list(signals), None) if jumps else list(signals),
                t_eval=[end],
                method="DOP853",
                atol=self.tolerance,
                rtol=self.tolerance,
            )
            finals.append(leave(end, result.y[-1]))
        return finals

    def _driven(self, drive: Drive, fock: int) -> list[tuple[np.ndarray, Any]]:
        """Hermitian operators with real signals, as the library demands."""
        driven = []
        for term in terms(self.circuit, drive, fock):
            if not term.tones:
                continue
            # f A + h.c. = Re(f) (A + A†) + Re(-i f) (iA + h.c.)
            for turn in [0.0] if term.is_hermitian else [0.0, math.pi / 2]:
                turned = np.exp(1j * turn) * term.operator.toarray()
                tones = [
                    self._library.Signal(envelope, -carrier / math.tau, -turn)
                    for envelope, carrier in term.tones
                ]
                driven.append((turned + turned.conj().T, sum(tones[1:], tones[0])))
        return driven
