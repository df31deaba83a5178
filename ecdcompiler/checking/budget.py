"""The error budget, in total and for each gate, gathered along one run with no dissipators."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.checking.fidelity import fidelity, mistargeted_share
from ecdcompiler.errors import InputError
from ecdcompiler.noise.model import Jump, NoiseModel
from ecdcompiler.noise.notes import floor_is_unknown
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.simulation.evolution import Hamiltonian
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.slow.response import Response, response_of
from ecdcompiler.simulation.subspace import Subspace

SIMULATED = ("mistargeting", "distortion", "leakage")
_TRIAL = Jump("a†a", 1.0, "a white floor")


def causes_of(problem: Problem) -> tuple[str, ...]:
    return (*SIMULATED, *problem.noise.causes)


def gate_causes(problem: Problem) -> tuple[str, ...]:
    return (*SIMULATED, *replace(problem.noise, slow=()).causes)


@dataclass(frozen=True)
class Budget:
    """Infidelities by cause. A gate's coherent errors are None where its state cannot be read."""

    total: dict[str, float]
    per_gate: list[dict[str, float | None]]
    """Without slow noise, whose effects in different gates add up or cancel."""
    per_white_rate: float
    """What the jump a†a would cost, over its rate."""
    response: Response | None = None  # if there is slow noise
    slow: float = 0.0  # its first-order cost

    @property
    def jumps(self) -> float:
        """The first-order sum of all that is estimated."""
        rows = (row.items() for row in self.per_gate)
        return self.slow + sum(e or 0 for row in rows for key, e in row if key not in SIMULATED)


class Accountant:
    """A watcher that books each stretch's errors to its gate."""

    def __init__(self, model: Hamiltonian, inputs: Subspace) -> None:
        self._model, self._inputs = model, inputs
        self._causes, self._noise = gate_causes(model.problem), model.problem.noise
        self._trial = (_TRIAL,) * floor_is_unknown(model.problem.device)
        estimated = (*self._causes[len(SIMULATED) :], _TRIAL.cause)
        self._columns = {cause: column for column, cause in enumerate(estimated)}
        self._rows = np.zeros((len(model.problem.spans), len(self._causes) + 1))
        self._gate, self._sample = 0, math.inf  # until the first sample is seen
        self._rates = np.zeros(len(self._columns))
        self._before: Kets | None = Kets(inputs.kets)
        self._windows = {window.start for window in model.problem.readouts}
        self._excited = 0.0

    def __call__(self, kets: Kets, sample: int) -> None:
        problem = self._model.problem
        rates = np.sum([self._jump_rates(states, kets.centre) for states in kets.amplitudes], 0)
        duration_ns = max(sample - self._sample, 0) * problem.signal.sample_ns
        errors = (rates + self._rates) / 2 * duration_ns
        if duration_ns and self._sample in self._windows:
            errors = self._in_a_window(errors, duration_ns)
        self._rows[min(self._gate, len(self._rows) - 1), len(SIMULATED) :] += errors
        if sample in self._windows:
            self._excited = self._inputs.norm(kets.amplitudes[..., 1:2, :])
        self._rates, self._sample = rates, sample
        first = self._gate
        while self._gate < len(self._rows) and problem.spans[self._gate].stop <= sample:
            self._gate += 1
        if self._gate > first:
            self._close_gates(range(first, self._gate), kets, sample)

    def budget(self, outputs: Kets, targets: Kets) -> Budget:
        """Coherent errors of different gates interfere, so their totals come from the whole run."""
        coherent = self._coherent_errors(outputs, targets)
        *jumps, trial = self._rows[:, len(SIMULATED) :].sum(axis=0).tolist()
        response = response_of(self._model.problem, self._inputs) if self._noise.slow else None
        slow = {part.cause: response.cost(part) for part in self._noise.slow} if response else {}
        estimated = dict(zip(self._columns, jumps, strict=False)) | slow
        # First-order rates overcount once a second jump is likely, or the state is lost already.
        whole = sum(estimated.values())
        saturation = -math.expm1(-whole) / max(whole, 1e-300) * (1 - sum(coherent))
        total = dict(zip(SIMULATED, map(float, coherent), strict=True))
        total |= {cause: float(cost * saturation) for cause, cost in estimated.items()}
        rows = np.where(np.isnan(self._rows), None, self._rows)[:, :-1].tolist()  # type: ignore[call-overload]
        per_gate = [dict(zip(self._causes, row, strict=True)) for row in rows]
        return Budget(total, per_gate, trial, response, sum(slow.values()))

    def _close_gates(self, gates: range, kets: Kets, sample: int) -> None:
        """Compare the state with the ideal gates acting on the state as it was before them."""
        problem, after = self._model.problem, None
        if self._model.can_read(kets) and not problem.tuned:
            # The filter smears a pulse's end across the boundary, which is no error of either gate.
            late = -1j * problem.signal.undelivered(problem.resonator, sample)
            after = self._model.read(
                Kets(closed(problem, kets.amplitudes), kets.centre + late), sample
            )
            after = after.turned(problem.spans[gates[-1]].frames)
        row = self._rows[max(gates, key=lambda gate: problem.spans[gate].length)]
        row[: len(SIMULATED)] = math.nan
        if after is not None and self._before is not None:
            with contextlib.suppress(InputError):  # a state too large for the ideal gate
                done = problem.gates[gates.start : gates.stop]
                targets = apply_gates(done, self._before, weights=self._inputs.weights)
                row[: len(SIMULATED)] = self._coherent_errors(after, targets)
        self._before = after

    def _coherent_errors(self, outputs: Kets, targets: Kets) -> tuple[float, float, float]:
        inputs = self._inputs
        kept, meant = inputs.norm(outputs.amplitudes), inputs.norm(targets.amplitudes)
        perfect = fidelity(inputs, targets, targets)
        if not min(kept, meant, perfect) > 1e-12:
            return 0.0, 0.0, 1.0
        error = max(kept / meant - fidelity(inputs, outputs, targets) / perfect, 0)
        share = min(mistargeted_share(inputs, outputs, targets), 1)
        return error * share, error * (1 - share), max(1 - kept / meant, 0)

    def _in_a_window(self, errors: np.ndarray, duration_ns: float) -> np.ndarray:
        """The qubit has no coherence to lose, but a flip or a wrong record spoils a frame."""
        noise, levels = self._noise, np.array([1 - self._excited, self._excited])
        errors[[self._columns[jump.cause] for jump in noise.on_the_qubit]] = 0
        for jump in noise.on_the_qubit:
            errors[self._columns[jump.cause]] += levels @ NoiseModel((jump,)).flips * duration_ns
        for cause, chances in noise.readout.causes.items():
            errors[self._columns[cause]] = levels @ chances
        return errors

    def _jump_rates(self, states: np.ndarray, centre: complex) -> np.ndarray:
        """The infidelity per ns, to first order: jumps, less those that do no harm."""
        inputs, rates = self._inputs, np.zeros(len(self._columns))
        norm = max(inputs.norm(states), 1e-300)
        for jump in (*self._noise.at(centre).jumps, *self._trial):
            jumped = jump.on(states, centre)
            harmless = inputs.fidelity(inputs.overlaps(states, jumped)) / norm
            rates[self._columns[jump.cause]] += jump.rate * max(inputs.norm(jumped) - harmless, 0)
        return rates


def closed(problem: Problem, kraus: np.ndarray) -> np.ndarray:
    """The amplitudes of a run with no dissipators, which are plain kets unless it has readouts."""
    return kraus if problem.readouts else kraus[0]
