"""Tunes one run of gates from its plain schedule, in rounds of finer steps and firmer bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ecdcompiler.numerics.bfgs import descend
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import mean_field
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.tuning.allowances import allowances
from ecdcompiler.tuning.bounds import Bounds
from ecdcompiler.tuning.correlations import correlations
from ecdcompiler.tuning.ensemble import MISCALIBRATIONS
from ecdcompiler.tuning.expansion import Expansion
from ecdcompiler.tuning.layout import Coordinates, on_samples, plain_layout
from ecdcompiler.tuning.objective import Objective, Weights
from ecdcompiler.tuning.rendering import TunedRun, extremes
from ecdcompiler.tuning.runs import Task
from ecdcompiler.tuning.trains import Shape

# Each round's share of the work, its steps per pulse, and the weight of its bounds.
_FREE_ROUNDS = (0.45, 8, 3.0), (0.25, 12, 20.0)
_PINNED_ROUND = 0.15, 16, 60.0
_RETRIES = 5  # of the last round, with firmer bounds, drawn in by what the samples passed them by
_MARGINS = np.array([0.998, 0.993, 0.95])  # of α, the drive and its slope
_STALL, _SLIGHT = 3e-4, 5e-3  # the gain, as a share of the cost plus this, that ends a round
_DETUNING = 0.007  # of a qubit pulse, as a share of the distance to the nearest other transition
_FIRST_INVERSE = 0.3
_LARGEST_TURN = 0.35  # of |H| in one step, in rad; the leapfrog is stable up to 1
_GATES_FIRST = 10.0  # the weight of a departure from the gates, over that of decoherence
_HASTE = 1e-3  # the cost of the plain schedule's length, so that shorter wins a tie
_LONGEST = 2  # times the plain schedule's length
_STEP_OVERHEAD = 60  # in Fock amplitudes per step, for all that is not the kernel


class Tuner:
    """`plain` is the task's gates, compiled alone, and `whole` the extremes of their program.

    `overlap` is the largest Stark shift at a qubit pulse's full height, as a share of the pulse's
    own steepest slope over its height.
    """

    def __init__(self, task: Task, plain: Schedule, overlap: float, whole: Any = np.inf) -> None:
        self._task, self._plain = task, problem_of(plain)
        problem, device = self._plain, plain.device
        self.layout = plain_layout(problem, plain.segments)
        self._limits = np.minimum(extremes(problem), whole)
        # Earlier gates may have left the resonator displaced, which takes from α.
        offset = abs(mean_field(task.inputs))
        room = min(max(problem.chip.safe.alpha, self._limits[0]), np.ravel(whole)[0]) - offset
        self._limits[0] = np.clip(room, self._limits[0] / 10, self._limits[0])
        self._qubit_peak = float(np.abs(plain.qubit).max()) * RAD_PER_NS_PER_HZ
        centred = problem.dispersion.on_carrier(problem.dispersion.centre_hz)
        self._expansion = Expansion(centred, self._limits[0], task.fock, self.layout.duration_ns)
        signal = problem.signal
        blur = math.hypot(signal.sigma_ns, signal.sample_ns / math.sqrt(6))
        resonator, qubit = Shape(device.resonator.pulse, blur), Shape(device.qubit.pulse, blur)
        pulses = problem.chip.qubit_pulses(signal)
        qubit.duration_ns = pulses.length * signal.sample_ns
        chirp = qubit.steepness * overlap
        # The nearest other transition is to the third level, or the counter-rotating one.
        _, first, second = problem.chip.qubit.spectrum.energies[:3]
        detuning = _DETUNING * min(abs(second - 2 * first), 2 * first)
        self._bounds = Bounds(self._limits * _MARGINS, chirp, detuning, resonator, qubit)
        self._allowances = (np.ones(len(MISCALIBRATIONS)),) * 2
        self._plain_ns = self.layout.duration_ns
        self._slow = list(correlations(problem.noise, _LONGEST * self._plain_ns))

    def work_per_gradient(self, steps_per_pulse: int = 8) -> float:
        """In Fock amplitudes that the kernel multiplies. It stands for time, and is repeatable."""
        per_step = len(self._task.inputs) * self._task.fock * (self._expansion.degree + 1)
        per_step *= 1 + sum(len(one.rates) for one in self._slow) // 8  # lanes, as in the ensemble
        return self._steps(steps_per_pulse) * (per_step + _STEP_OVERHEAD)

    def tune(self, work: float, progress: Callable[[float], None]) -> tuple[TunedRun, Kets] | None:
        """The run and its predicted outputs, or None if it cannot be brought within the limits."""
        self._progress, self._done = progress, 0.0
        changes = self.objective(8).decoherence_changes(self.layout)
        self._allowances = allowances(self._plain, self._task, changes)
        signal, bounds = self._plain.signal, self._bounds
        units = self._limits[0], bounds.resonator.duration_ns
        free = Coordinates(self.layout, *units, pinned=False)
        inverse = _FIRST_INVERSE * np.eye(free.size)
        for share, steps, firmness in _FREE_ROUNDS:
            self._descend(free, inverse, share, work, steps, firmness)
        pulse = round(bounds.qubit.duration_ns / signal.sample_ns)
        self.layout = on_samples(self.layout, signal.sample_ns, pulse, bounds.resonator.duration_ns)
        pinned = Coordinates(self.layout, *units, pinned=True)
        inverse = free.pinning(inverse, pinned)
        share, steps, firmness = _PINNED_ROUND
        for retry in range(_RETRIES + 1):
            self._descend(pinned, inverse, share / (1 + retry), work, steps, firmness * 3**retry)
            run = TunedRun(self.layout, self._plain, self._qubit_peak)
            excess = run.extremes / self._limits
            if excess.max() <= 1:
                return run, self.objective(2 * steps)(self.layout, gradient=False).outputs
            drawn_in = self._bounds.path / np.where(excess > 1, excess * 1.003, 1)
            self._bounds = replace(self._bounds, path=drawn_in)
        return None

    def objective(self, steps_per_pulse: int, firmness: float = 0.0) -> Objective:
        """Its penalties are weighed in proportion to the present cost without them."""
        task = self._task
        miss = 1.0 if task.is_target else _GATES_FIRST
        per_ns, edge = _HASTE / self._plain_ns, 3 * miss / self._plain_ns
        scale, changes = 0.0, np.zeros(len(MISCALIBRATIONS))
        if firmness:
            bare = self.objective(steps_per_pulse)
            scale = bare(self.layout, gradient=False).cost
            changes = bare.decoherence_changes(self.layout)
        weights = Weights(miss, per_ns, edge, firmness * scale, scale, *self._allowances, changes)
        models = self._expansion, self._plain.noise, self._bounds
        steps = self._steps(steps_per_pulse)
        return Objective(task.inputs, task.aims, *models, weights, steps, self._slow)

    def _steps(self, per_pulse: int) -> int:
        pulse_ns = min(self._bounds.resonator.duration_ns, self._bounds.qubit.duration_ns)
        step_ns = min(pulse_ns, 8 * _LARGEST_TURN / self._expansion.norm) / per_pulse
        return math.ceil(self.layout.duration_ns / step_ns)

    def _descend(
        self,
        coordinates: Coordinates,
        inverse: np.ndarray,
        share: float,
        work: float,
        steps_per_pulse: int,
        firmness: float,
    ) -> None:
        objective = self.objective(steps_per_pulse, firmness)
        stall = _STALL * (objective(self.layout, gradient=False).cost + _SLIGHT)
        unit_ns = self._bounds.resonator.duration_ns
        coordinates.origin = self.layout
        budget = math.ceil(share * work / self.work_per_gradient(steps_per_pulse))
        finished = self._done + share

        def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
            self._done = min(self._done + share / budget, finished)  # a line search may overrun
            self._progress(min(self._done, 1))
            layout = coordinates.layout(vector)
            if not unit_ns / 2 < layout.duration_ns < _LONGEST * self._plain_ns:
                return math.inf, vector
            score = objective(layout)
            assert score.gradient is not None
            return score.cost, coordinates.gradient(score.gradient)

        self.layout = coordinates.layout(descend(cost, inverse, budget, stall))
        self._done = finished
