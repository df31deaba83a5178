"""What the field and the qubit do in the course of a gate, and so which noise the gate feels."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.compiler.solver import GateSolver
from ecdcompiler.limits import MAX_GATE_NS
from ecdcompiler.noise.slow import SlowNoise

_CELLS = 3  # in a pulse
_DURATIONS = 128  # at which the variances are worked out


class Course(NamedTuple):
    """A gate's cells of time, and the mean in each of what slow noise is multiplied by.

    Seen from just after the qubit's pulse, and with x(c) = c* a + c a†, the lines' noise acts on

        a†a + field x(α) + drift σz x(β/2)        and        (along σz + across σ⊥)/2

    where α is the swing before the echo, and σ⊥ is at right angles to z and to the pulse's axis.
    """

    lengths_ns: np.ndarray
    field: np.ndarray
    drift: np.ndarray
    along: np.ndarray
    across: np.ndarray


class Variances(NamedTuple):
    """Of ∫δ dt over an ECD, under each weight of its `Course`."""

    field: Any = 0.0
    drift: Any = 0.0  # counted from the gate's start, where a†a leaves the vacuum alone
    along: Any = 0.0
    across: Any = 0.0


class Courses:
    """Those of one solver's gates, of any length."""

    def __init__(self, solver: GateSolver) -> None:
        self._solver, self._noise, self._sample_ns = solver, solver.noise, solver.signal.sample_ns
        self._shortest_ns = solver.length(0) * self._sample_ns

    def rotation(self, theta: float) -> Course:
        to_come = theta * (1 - self._solver.qubit_ramp)
        lengths, along, across = self._in_cells(np.cos(to_come), np.sin(to_come))
        return Course(lengths, 0 * lengths, 0 * lengths, along, across)

    def idle(self, duration_ns: float) -> Course:
        return Course(*np.array([[duration_ns], [0], [0], [1], [0]], float))

    def ecd(self, duration_ns: float) -> Course:
        lengths, field, along, across, waits = self._shortest_ecd
        lengths = lengths + waits * (duration_ns - self._shortest_ns) / 2
        # χ pulls the branches apart, but it also turns each of them against the swing.
        apart, turned = (np.cumsum(s) - s / 2 for s in (lengths * along * field, lengths * along))
        drift = (apart - field * turned) / (lengths * along * field).sum() - 0.5
        return Course(lengths, field, drift, along, across)

    def variances(self, duration_ns: Any) -> Variances:
        if not self._noise.slow:
            return Variances()
        durations, columns = self._variances
        return Variances(*(np.interp(duration_ns, durations, column) for column in columns))

    def more_flips(self, duration_ns: Any, peak: Any) -> Any:
        """What an ECD's photons add to the chance that the qubit flips."""
        if not self._noise.under_photons:
            return 0.0
        heights = np.append(self._solver.ramp, 1)
        more = self._noise.flip_factor(np.multiply.outer(peak, heights) ** 2) - 1
        held_ns = duration_ns - self._shortest_ns + 2 * self._solver.buffer * self._sample_ns
        more_ns = 4 * more[..., :-1].sum(axis=-1) * self._sample_ns + more[..., -1] * held_ns
        return sum(self._noise.flips) / 2 * more_ns

    def _in_cells(self, *values: np.ndarray) -> np.ndarray:
        """From values for each sample of a pulse, its cells' lengths and their means."""
        cells = np.array_split(np.transpose(values), min(_CELLS, len(values[0])))
        return np.array([[len(cell) * self._sample_ns, *cell.mean(axis=0)] for cell in cells]).T

    @functools.cached_property
    def _shortest_ecd(self) -> np.ndarray:
        (steps, ramp), echo = self._in_cells(self._solver.ramp), self.rotation(math.pi)
        buffer = self._solver.buffer * self._sample_ns
        lengths = np.array([buffer, *steps, buffer, *steps[::-1], buffer])
        field = np.array([0, *ramp, 1, *ramp[::-1], 0])
        none, wait = 0 * field, np.arange(len(field)) == len(field) // 2
        before, after = ([lengths, side * field, none - side, none, wait] for side in (1, -1))
        between = [echo.lengths_ns, echo.field, echo.along, echo.across, echo.field]
        cells = np.hstack([before, between, after])
        return cells[:, cells[0] + cells[-1] > 0]  # without buffers of no length

    @functools.cached_property
    def _variances(self) -> tuple[np.ndarray, np.ndarray]:
        longest_ns = max(MAX_GATE_NS, 2 * self._shortest_ns)
        durations, rows = np.geomspace(self._shortest_ns, longest_ns, _DURATIONS), []
        lines = self._noise.slow_by_line
        resonator, qubit = (lines.get(line, SlowNoise(line)) for line in ("resonator", "qubit"))
        for course in map(self.ecd, durations):
            edges = np.append(0, np.cumsum(course.lengths_ns))
            turns, phases = resonator.covariance(edges, edges), qubit.covariance(edges, edges)
            rows.append(
                [weight @ turns @ weight for weight in (course.field, course.drift + 0.5)]
                + [weight @ phases @ weight for weight in (course.along, course.across)]
            )
        return durations, np.maximum(rows, 0).T


courses_of = functools.lru_cache(maxsize=16)(Courses)
