"""Carries the question "is the qubit in e?" back through a point's own gates.

What comes out is an observable on the state that the shared gates prepare. It serves every point
that differs only by a turn of the resonator's drive, so a grid costs one pass for each |β|, and
decoherence adds no rank. The samples act through the effective model.
"""

import cmath
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ecdcompiler.schedule.segments import Segment
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.scan.adjoint_jumps import before_jumps
from ecdcompiler.simulation.scan.propagators import propagator
from ecdcompiler.simulation.trims import qubit_phases

_SHORT_NS = 40  # a stretch that takes its jumps at its two ends
_LONGEST_PANEL_NS = 1000
_LOSS_PER_PANEL = 0.04


class Backwards:
    """For points that play one resonator drive, from the sample `start` to `stop`."""

    def __init__(self, start: int, stop: int, centre: complex, fock: int) -> None:
        self._start, self._stop, self._centre, self._fock = start, stop, centre, fock
        self._known: dict[tuple[range, bytes], tuple[np.ndarray, complex]] = {}

    def observable(self, problem: Problem, segments: Sequence[Segment]) -> np.ndarray:
        """|e><e| at the end, as an operator of the shape (2, 2, fock, fock) at the start."""
        phases = qubit_phases(problem.device.trims, problem.gates, problem.spans)
        edges, weights_ns = self._nodes(problem, segments, [at for at in phases if phases[at]])
        model, centres, propagators = EffectiveModel(problem), [self._centre], []
        for stretch in itertools.starmap(range, itertools.pairwise(edges)):
            matrix, centre = self._propagator(model, stretch, centres[-1])
            if stretch.stop in phases:
                matrix = np.stack([matrix[0], matrix[1] * cmath.exp(1j * phases[stretch.stop])])
            propagators.append(matrix)
            centres.append(centre)
        observable = np.zeros((2, 2, self._fock, self._fock), np.complex64)
        observable[1, 1] = np.eye(self._fock)
        noisy = bool(problem.rates)
        for weight_ns, centre in zip(weights_ns[::-1], centres[::-1], strict=True):
            if noisy:
                observable = before_jumps(observable, problem.rates, weight_ns, centre)
            if propagators:
                observable = _conjugated(observable, propagators.pop())
        return observable

    def _nodes(
        self, problem: Problem, segments: Sequence[Segment], fixed: list[int]
    ) -> tuple[list[int], list[float]]:
        """The samples at which the jumps act, and the time that each stands for.

        Between two pulses the branches part at a steady rate, so Simpson's rule is all but exact.
        """
        signal, inside = problem.signal, range(self._start, self._stop)
        cuts = {self._start, self._stop, *(cut for cut in fixed if cut in inside)}
        if not problem.is_silent(problem.qubit, inside[:0]):  # a shared pulse has just ended
            cuts |= {cut for cut in inside[signal.tail :][:1] if not problem.qubit[cut]}
        for channel, margin in (("qubit", signal.tail), ("resonator", 0)):
            pulses = [segment for segment in segments if segment.channel == channel]
            for cut in sorted(end for s in pulses for end in (s.start - margin, s.stop + margin)):
                if cut in inside and not problem.qubit[max(cut - 1, 0) : cut + 1].all():
                    cuts |= {cut} if min(abs(cut - c) for c in cuts) > signal.tail else set()
        edges, weights = [self._start], [0.0]
        for start, stop in itertools.pairwise(sorted(cuts)):
            length_ns = (stop - start) * signal.sample_ns
            per_ns = max(1 / _LONGEST_PANEL_NS, problem.rates.loss / _LOSS_PER_PANEL)
            panels = min(math.ceil(length_ns * per_ns), (stop - start) // 2)
            plain = length_ns <= _SHORT_NS or not (problem.rates and panels)
            shares = np.array([1, 1] if plain else [1, *[4, 2] * (panels - 1), 4, 1])
            first, *others = shares * length_ns / shares.sum()
            weights[-1:] = [weights[-1] + first, *others]
            edges += np.linspace(start, stop, len(shares))[1:].round().astype(int).tolist()
        return edges, weights

    def _propagator(
        self, model: EffectiveModel, stretch: range, centre: complex
    ) -> tuple[np.ndarray, complex]:
        """Points that share the resonator's drive differ only where the qubit's does."""
        problem = model.problem
        tail = problem.signal.tail
        heard = problem.qubit[max(stretch.start - tail, 0) : stretch.stop + tail]
        key = stretch, np.round(heard, 12).tobytes()
        if key not in self._known:
            self._known[key] = propagator(model, stretch, centre, self._fock)
        return self._known[key]


def _conjugated(observable: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """U† O U."""
    if matrix.ndim == 3:
        return matrix.conj().transpose(0, 2, 1)[:, None] @ observable @ matrix
    size = 2 * observable.shape[-1]
    unitary = matrix.reshape(size, size)
    image = unitary.conj().T @ observable.transpose(0, 2, 1, 3).reshape(size, size) @ unitary
    return np.ascontiguousarray(image.reshape(matrix.shape).transpose(0, 2, 1, 3))


def expectations(observable: np.ndarray, state: np.ndarray, turns_rad: np.ndarray) -> np.ndarray:
    """Tr[O ρ] for the same gates with the resonator's drive times exp(i turn), for each turn."""
    fock = state.shape[-1]
    products = (observable[..., :fock, :fock] * state.conj()).sum(axis=(0, 1))
    phases = np.exp(1j * np.outer(turns_rad, np.arange(fock)))
    return (phases @ products * phases.conj()).sum(axis=1).real
