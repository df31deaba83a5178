"""One simulation of a schedule, from its inputs to a Result."""

import time
from typing import Any

import numpy as np

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.checking.budget import Accountant, Budget, closed
from ecdcompiler.checking.fidelity import fidelity, logical_fidelity
from ecdcompiler.checking.result import Result
from ecdcompiler.checking.settings import Settings
from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.marks import marks_of
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import Hamiltonian, Watcher, evolve
from ecdcompiler.simulation.full import FullModel
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.resolution import choose_resolution
from ecdcompiler.simulation.slow.response import response_of
from ecdcompiler.simulation.slow.traces import Traces
from ecdcompiler.simulation.subspace import Subspace, inputs_for
from ecdcompiler.simulation.trace import Trace

_TOLERANCE = 3e-4  # of the slow noise's average, in a probability, where jumps make traces costly


@takes_progress
def simulate(
    schedule: GivenSchedule,
    *,
    model: str = "auto",
    backend: str = "fast",
    state: Any = "vacuum",
    qubit: str | None = None,
    dissipation: bool = False,
    levels: int | None = None,
    fock: int | None = None,
    decomposition: str = "stabiliser",
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> Result:
    """Play a schedule's samples, once, on the states of your choice.

    Args:
        schedule: A Schedule or a waveform file.
        model: "full" or "effective". "auto" is the full model, if the device has one.
        backend: "fast", "qutip" or "qiskit-dynamics", for the full model.
        state: The resonator's input: "vacuum", "fock:3", "fock:0,1", "coherent:1+2j",
            "squeezed:11dB", "gkp:0.3" or "gkp:0.3:+z". Or a QuTiP ket, density matrix or list of
            kets, either of the resonator alone or with the qubit first.
        qubit: "g", "e", "+", "-", "+i" or "-i". By default the inputs span both g and e.
            With neither `state` nor `qubit`, a tuned schedule gets the inputs it was tuned for.
        dissipation: Add all of the device's noise, which makes the infidelity the total one.
        levels: Fix the number of qubit levels, a multiple of 4. By default it is found.
        fock: Fix the number of Fock states in the displaced frame. By default it follows the state.
        decomposition: The subsystem decomposition behind a GKP logical fidelity: "stabiliser"
            or "sbs".
        device: Another device to play the same samples, carriers and frames on.
        progress: True for a bar, or a function of a task's name and the fraction done.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.ECD(2.5066)], "device1", gate_time_ns=614)
    >>> result = ecd.simulate(schedule, model="effective", dissipation=True)
    >>> print(f"{result.infidelity:.1e}")
    8.6e-03
    """
    choices = {"model": model, "backend": backend, "levels": levels, "fock": fock}
    settings = Settings.parse(choices | {"decomposition": decomposition}, "Options")
    schedule = on_device(as_schedule(schedule), device)
    problem, (inputs, _) = problem_of(schedule), inputs_for(schedule.promise, state, qubit)
    if settings.model == "auto":
        full = problem.device.has_full_model or settings.wants_full_model
        settings = settings.replace(model="full" if full else "effective")
    return Simulation(
        problem, inputs, settings, dissipation=dissipation, progress=progress
    ).result()


class Simulation:
    """A problem, set up in the model that the settings name."""

    def __init__(
        self,
        problem: Problem,
        inputs: Subspace,
        settings: Settings,
        *,
        dissipation: bool = False,
        traces: Traces | None = None,
        progress: Progress = quiet,
    ) -> None:
        self._started = time.perf_counter()
        self._problem, self._inputs, self._settings = problem, inputs, settings
        if dissipation and problem.noise.slow and not traces:
            tolerance = _TOLERANCE * bool(problem.noise.jumps)
            traces = response_of(problem, inputs).traces(problem.noise, tolerance)
        self._dissipation, self._traces = dissipation, traces
        self._targets = (
            apply_gates(problem.gates, Kets(inputs.kets), weights=inputs.weights)
            if inputs.promised is None
            else Kets(inputs.promised)
        )
        self._levels, self._step_ns, self._model = self._set_up(progress)
        task = f"{'Simulating loss' if dissipation else 'Checking'} in the {settings.model} model"
        self._watchers: list[Watcher] = [lambda _, sample: progress(task, sample / problem.length)]

    def result(self) -> Result:
        problem, inputs, settings, model = self._problem, self._inputs, self._settings, self._model
        trace = Trace(problem)
        evolution = evolve(
            model,
            inputs.kets,
            dissipation=self._dissipation,
            fock=settings.fock,
            watchers=[trace, *self._watchers],
            weights=inputs.weights,
            slow=self._traces,
        )
        outputs = model.read(evolution.kets, problem.length).turned(problem.closing)
        return Result(
            infidelity=max(1 - fidelity(inputs, outputs, self._targets), 0.0),
            leakage=max(1 - inputs.norm(outputs.amplitudes) - evolution.dropped, 0.0),
            logical_fidelity=logical_fidelity(
                inputs, outputs, problem.gates, settings.decomposition
            ),
            doubts=tuple(model.doubts),
            model=settings.model,
            backend=settings.backend,
            dissipation=self._dissipation,
            levels=self._levels,
            fock=evolution.largest_fock,
            step_ns=self._step_ns if settings.backend == "fast" else None,
            times_ns=np.array(trace.times_ns),
            mean_field=np.stack(trace.fields, axis=1),
            populations=np.stack(trace.populations, axis=1),
            solve_seconds=time.perf_counter() - self._started,
            outcomes=np.array(evolution.excited),
            _marks=marks_of(problem, problem.gates, problem.tuned),
            _inputs=inputs,
            _outputs=outputs,
            _targets=self._targets,
        )

    def result_and_budget(self, *watchers: Watcher) -> tuple[Result, Budget]:
        accountant = Accountant(self._model, self._inputs)
        self._watchers += [*watchers, accountant]
        result = self.result()
        outputs = Kets(closed(self._problem, result._outputs.amplitudes), result._outputs.centre)
        return result, accountant.budget(outputs, self._targets)

    def _set_up(self, progress: Progress) -> tuple[int, float | None, Hamiltonian]:
        problem, settings = self._problem, self._settings
        if settings.model == "effective":
            return 2, None, EffectiveModel(problem)
        if not problem.device.has_full_model:
            raise InputError(
                f"The device {problem.device.name!r} has a measured dispersion, which no circuit "
                "describes, so it has no full model. Choose model effective and the fast backend."
            )
        progress("Choosing the truncation and the step", 0)
        chosen = choose_resolution(problem, settings.levels)
        model = FullModel(
            problem, chosen.levels, chosen.step_ns, settings.backend, self._dissipation
        )
        if chosen.doubt:
            model.doubts[chosen.doubt] = None
        return chosen.levels, chosen.step_ns, model
