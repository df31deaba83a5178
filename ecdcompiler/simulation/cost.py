"""How long each kind of run would take.

The figures come from the problem's size, not from a clock, so that a check covers the same on every
machine. They are seconds on a two-core desktop, to within a factor of about two.
"""

import numpy as np

from ecdcompiler.simulation.dressing import MAX_DRESSED_FOCK
from ecdcompiler.simulation.ideal import apply_gates
from ecdcompiler.simulation.kets import Kets, room_to_move
from ecdcompiler.simulation.mean_path import peak_alphas
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.resolution import Resolution
from ecdcompiler.simulation.subspace import Subspace

_SECONDS_PER_KERNEL_TERM = 1e-9
_SECONDS_PER_OPEN_TERM = 2e-8
_SPARE_FOCK = 8


class Cost:
    """Sizes the state by the ideal gates."""

    def __init__(self, problem: Problem, inputs: Subspace) -> None:
        sizes: list[int] = []
        final = apply_gates(problem.gates, Kets(inputs.kets), sizes)
        self._fock = np.array(sizes) + _SPARE_FOCK
        self._ns = np.array([span.length for span in problem.spans]) * problem.signal.sample_ns
        self._inputs = len(inputs.kets)
        self.peak_alphas = peak_alphas(problem)[:, 1]
        self.ends_within_reach = room_to_move(final.fock, abs(final.centre)) <= MAX_DRESSED_FOCK

    def closed_full(self, resolution: Resolution) -> float:
        terms = self._ns @ self._fock / resolution.step_ns * self._inputs * resolution.levels**2
        return float(terms * _SECONDS_PER_KERNEL_TERM)

    def open_full(self, resolution: Resolution, jumps: float) -> float:
        return self.closed_full(resolution) * self._rank(jumps)

    def open_effective(self, jumps: float) -> float:
        rank = self._rank(jumps)
        terms = self._ns @ self._fock * self._inputs * rank * (1 + rank / 50)
        return float(terms * _SECONDS_PER_OPEN_TERM)

    def _rank(self, jumps: float) -> float:
        """About how many Kraus operators it takes, when jumps do this much harm."""
        return min(
            6 + 150 * jumps + 4 * np.count_nonzero(self._ns), 2 * self._inputs * self._fock.max()
        )
