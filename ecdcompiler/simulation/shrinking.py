"""What loss does to an ECD's branches on average, for runs that leave out the random jumps.

The frame decays with the mean field by itself. Each branch's distance from it shrinks too, and the
amplitudes make up for that, so a run without this would score a right gate as overshooting. The
distances come from the samples, and from no state: a state's own decay stays decoherence.
"""

import bisect
import cmath

import numpy as np

from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.states import displaced
from ecdcompiler.physics.trajectory import Trajectories
from ecdcompiler.program.gates import ECD
from ecdcompiler.schedule.segments import GateSpan
from ecdcompiler.simulation.mean_path import mean_path
from ecdcompiler.simulation.problem import Problem

_NEAR_THE_ORIGIN = 8
_WORTH_A_MOVE = 4e-3  # in α; less than this may wait for the end of the gate


class Shrinking:
    """Call it with the kets at the end of every stretch, in order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        ecds = zip(problem.gates, problem.spans, strict=False)
        self._spans = [span for gate, span in ecds if isinstance(gate, ECD) and gate.beta]
        self._spans = [span for span in self._spans if _echoes_alone(problem, span)]
        self._stops = [span.stop for span in self._spans]
        self._span: GateSpan | None = None

    def __call__(self, kets: Kets, sample: int) -> Kets:
        index = bisect.bisect_left(self._stops, sample)
        if index == len(self._spans) or sample <= (span := self._spans[index]).start:
            return kets
        if span is not self._span:
            self._span, self._done = span, np.zeros(3, complex)
            self._echo, self._sums = self._follow(span)
        since = sample - span.start
        *moves, phase = owed = self._sums[:, since] - self._done
        # Far out, the bare levels that the full model moves are not the dressed ones.
        waits = since in self._echo or abs(kets.centre) > _NEAR_THE_ORIGIN
        if (waits or max(map(abs, moves)) < _WORTH_A_MOVE) and sample < span.stop:
            return kets
        self._done = self._done + owed
        amplitudes, flipped = kets.amplitudes.copy(), int(since >= self._echo.stop)
        for branch, move in enumerate(moves):
            amplitudes[..., branch ^ flipped, :] = displaced(
                amplitudes[..., branch ^ flipped, :], move
            )
        amplitudes[..., flipped, :] *= cmath.exp(1j * phase.real)
        return Kets(amplitudes, kets.centre)

    def _follow(self, span: GateSpan) -> tuple[range, np.ndarray]:
        """The echo's samples, and by sample how far each branch has moved, and the first's lead."""
        problem, signal = self._problem, self._problem.signal
        pulsed = np.flatnonzero(problem.qubit[span.start : span.stop])
        echo = range(pulsed[0] + 1, pulsed[-1] + 1) if len(pulsed) else range(span.length, 0)
        moving = Trajectories(problem.dispersion, problem.noise.loss, signal)
        drive = moving.drive(problem.resonator[span.start : span.stop])
        paths = np.full((2, len(drive)), np.nan, complex)
        moving.follow(drive, (echo.start + echo.stop - 1) / 2 if echo else None, paths)
        visited, points = np.flatnonzero(~np.isnan(paths[0])), np.arange(0, len(drive), 2)
        means = mean_path(problem, 0j, drive, signal.sample_ns)[0]
        apart = np.array([np.interp(points, visited, path[visited]) for path in paths]) - means
        rates = problem.noise.loss * np.array([*(-apart / 2), (apart[0] * apart[1].conj()).imag])
        sums = (np.cumsum(rates, axis=1) - rates / 2) * signal.sample_ns
        return echo or range(span.length + 1, span.length + 1), sums[:, signal.tail :]


def _echoes_alone(problem: Problem, span: GateSpan) -> bool:
    """Only then are there two branches. Overlapped pulses have none to follow."""
    pulsed = span.start + np.flatnonzero(problem.qubit[span.start : span.stop])
    return not (len(pulsed) and problem.resonator[pulsed[0] : pulsed[-1]].any())
