"""Traces δ(t) whose weighted average stands for all shots, and their play on kets.

Each trace has its own copy of the inputs, and all copies share one evolution.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecdcompiler.physics.detuning import detuned
from ecdcompiler.physics.kets import MAX_FOCK, Kets, room_to_move
from ecdcompiler.physics.operators import resized

_FAR = 0.2  # in α; a kick that needs room of its own


@dataclass(frozen=True, eq=False)
class Traces:
    weights: np.ndarray
    times_ns: np.ndarray
    phases: dict[str, np.ndarray]  # by line, ∫δ dt up to those times: (traces, times)

    in_windows = True

    @property
    def copies(self) -> int:
        """Two traces stay alike, and share their Kraus operators more cheaply."""
        return len(self.weights) if len(self.weights) > 2 else 1

    def angles(self, line: str, edges_ns: Any) -> np.ndarray:
        """[trace, cell] is ∫δ dt between two neighbouring edges."""
        if line not in self.phases:
            return np.zeros((len(self.weights), len(edges_ns) - 1))
        times, phases = self.times_ns, self.phases[line]
        cell = np.clip(np.searchsorted(times, edges_ns) - 1, 0, len(times) - 2)
        share = (edges_ns - times[cell]) / (times[cell + 1] - times[cell])
        return np.diff(phases[:, cell] * (1 - share) + phases[:, cell + 1] * share, axis=1)

    def enter(self, kets: Kets) -> Kets:
        """The weights go into the norms, so that a rare trace counts little in any truncation."""
        sizes = np.sqrt(self.weights * len(self.weights))[:, None, None, None]
        copies = kets.amplitudes[:, None] * sizes
        return Kets(copies.reshape(len(copies), -1, *copies.shape[-2:]), kets.centre)

    def shares(self, weights: np.ndarray, kets: Kets) -> np.ndarray:
        return np.tile(weights, len(self.weights)) / len(self.weights)

    def act(self, kets: Kets, start_ns: float, stop_ns: float) -> Kets:
        edges, given = np.array([start_ns, stop_ns]), kets.amplitudes
        copies = given.reshape(len(given), len(self.weights), -1, *given.shape[-2:])
        angles = self.angles("resonator", edges)[..., None]
        if (reach := abs(kets.centre) * min(np.abs(angles).max(), 2)) > _FAR:
            copies = resized(copies, min(room_to_move(kets.fock, reach), MAX_FOCK))
        copies = detuned(copies, angles, angles * kets.centre)
        copies[..., 1, :] *= np.exp(-1j * self.angles("qubit", edges)[..., None])
        return Kets(copies.reshape(*given.shape[:-1], -1), kets.centre)

    def averaged(self, kets: Kets) -> Kets:
        """As one process, whose operator k belongs to the trace k modulo their number."""
        count, given = len(self.weights), kets.amplitudes
        folded = given.reshape(len(given) * count, -1, *given.shape[-2:])
        return Kets(folded / math.sqrt(count), kets.centre)
