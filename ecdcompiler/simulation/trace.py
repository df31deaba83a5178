"""⟨a⟩ and the qubit's populations along a simulation."""

import numpy as np

from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import lowered
from ecdcompiler.simulation.problem import Problem

_MOST_POINTS = 5000


class Trace:
    """A watcher that keeps a few thousand points at most, however long the schedule is."""

    def __init__(self, problem: Problem) -> None:
        self.times_ns: list[float] = []
        self.fields: list[np.ndarray] = []
        self.populations: list[np.ndarray] = []
        self._problem = problem
        self._next_sample = 0

    def __call__(self, kets: Kets, sample: int) -> None:
        if sample < min(self._next_sample, self._problem.length):
            return
        self._next_sample = sample + self._problem.length // _MOST_POINTS
        amplitudes = kets.amplitudes
        levels = (amplitudes.real**2 + amplitudes.imag**2).sum(axis=(0, 3))
        field = (amplitudes.conj() * lowered(amplitudes)).sum(axis=(0, 2, 3)) / levels.sum(axis=1)
        self.times_ns.append(sample * self._problem.signal.sample_ns)
        self.fields.append(kets.centre + field)
        self.populations.append(levels[:, :2])
