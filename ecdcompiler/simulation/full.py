"""The full model: the lab-frame Hamiltonian of the circuit, with no rotating-wave approximation.

The frame is displaced by α(t) = m e^{-iω_d t} + c e^{iω_d t}: the mean trajectory, and the
counter-rotating response c = -ε*/W, with W = ω_r + ω_d - iκ/2. The qubit then sees the classical
drive 2 g Im α, and the resonator only what α fails to follow. The change of frame is exact.
"""

import numpy as np

from ecdcompiler.physics.circuit import circuit_of
from ecdcompiler.physics.drive import MARGIN, Drive, Tones
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import turned
from ecdcompiler.simulation.backends import solver_for
from ecdcompiler.simulation.dissipation import evolve_operators
from ecdcompiler.simulation.dressing import MAX_DRESSED_FOCK, dress, undress
from ecdcompiler.simulation.mean_path import mean_path
from ecdcompiler.simulation.problem import Problem


class FullModel:
    """Between stretches, kets are on bare levels, with a and e in the frames of their carriers."""

    def __init__(
        self,
        problem: Problem,
        levels: int,
        step_ns: float,
        backend: str = "fast",
        dissipation: bool = False,
    ) -> None:
        self.problem = problem
        self.circuit = circuit_of(problem.device, levels)
        self.doubts: dict[str, None] = {}
        # The peers have master equation solvers of their own.
        self.dissipates = dissipation and backend != "fast" and bool(problem.rates)
        self._solver = solver_for(backend, self.circuit, step_ns)

    def enter(self, inputs: Kets, sample: int = 0) -> Kets:
        """Dressed states, written on bare levels."""
        phases, levels = self._carrier_phases(sample), self.circuit.qubit.levels
        in_the_lab = inputs.turned(*-phases).about(0)
        return Kets(dress(self.problem.device, levels, in_the_lab)).turned(*phases)

    def can_read(self, kets: Kets) -> bool:
        return kets.fock_about(0) <= MAX_DRESSED_FOCK

    def read(self, kets: Kets, sample: int) -> Kets:
        """The part on the dressed states of g and e."""
        if not self.can_read(kets):
            self.doubts[
                f"The state ends at |α| = {abs(kets.centre):.3g}, too far out to be projected on "
                "dressed states. Use the effective model."
            ] = None
            return Kets(kets.amplitudes[..., :2, :], kets.centre)
        phases = self._carrier_phases(sample)
        in_the_lab = kets.turned(*-phases).about(0)
        return Kets(undress(self.problem.device, in_the_lab)).turned(*phases)

    def _carrier_phases(self, sample: int) -> np.ndarray:
        time_ns = sample * self.problem.signal.sample_ns
        return np.array([self.problem.resonator_carrier, self.problem.qubit_carrier]) * time_ns

    def advance(self, kets: Kets, stretch: range) -> Kets:
        drive, centre = self.drive(kets.centre, stretch)
        # The solvers hold the resonator in its bare frequency's frame, and the qubit in the lab's.
        rates = np.array(
            [self.problem.resonator_carrier - self.circuit.resonator, self.problem.qubit_carrier]
        )
        amplitudes = turned(kets.amplitudes, *(-rates * drive.start_ns))
        if self.dissipates:
            amplitudes = evolve_operators(
                amplitudes, lambda given: self._solver.operators(given, drive, self.problem.rates)
            )
        else:
            rows = amplitudes.reshape(-1, *amplitudes.shape[-2:])
            amplitudes = self._solver.kets(rows, drive).reshape(amplitudes.shape)
        stop_ns = stretch.stop * self.problem.signal.sample_ns
        return Kets(turned(amplitudes, *(rates * stop_ns)), centre)

    def drive(self, start: complex, stretch: range) -> tuple[Drive, complex]:
        """The Hamiltonian's moving part over a stretch, and where the mean ends from `start`."""
        problem, signal = self.problem, self.problem.signal
        per_sample = signal.oversampling
        spacing = signal.sample_ns / per_sample
        points = range(stretch.start * per_sample - MARGIN, stretch.stop * per_sample + MARGIN + 1)
        twice_as_fine = range(2 * points.start, 2 * points.stop - 1)
        epsilon = signal.envelope(problem.resonator, 2 * per_sample, twice_as_fine)
        slope = signal.envelope(problem.resonator, per_sample, points, slope=True)
        mean, mean_frequency = mean_path(problem, start, epsilon, spacing, MARGIN)

        bare, carrier = self.circuit.resonator, problem.resonator_carrier
        sum_frequency = bare + carrier - 0.5j * problem.rates.loss
        counter_rotating = -epsilon[::2].conj() / sum_frequency
        on_charge = [
            -1j * self.circuit.coupling * (mean - counter_rotating.conj()),
            signal.envelope(problem.qubit, per_sample, points),
        ]
        on_ladder = [(bare - carrier - mean_frequency) * mean, 1j * slope.conj() / sum_frequency]
        drive = Drive(
            stretch.start * signal.sample_ns,
            spacing,
            charge=Tones(np.array(on_charge), np.array([carrier, problem.qubit_carrier])),
            ladder=Tones(np.array(on_ladder), np.array([carrier - bare, -carrier - bare])),
        )
        return drive, complex(mean[-1 - MARGIN])
