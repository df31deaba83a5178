"""The full model on this package's own kernel."""

import numpy as np

from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive
from ecdcompiler.physics.splitting import Propagator


class Solver:
    """Advances kets alone. An open system is a set of kets, with the jumps between stretches."""

    def __init__(self, circuit: Circuit, step_ns: float) -> None:
        self._propagator = Propagator(circuit, step_ns)

    def kets(self, states: np.ndarray, drive: Drive) -> np.ndarray:
        """The states, of shape (count, levels, fock), at the end of the drive."""
        return self._propagator(states, drive)
