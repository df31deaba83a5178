"""The full model: the lab-frame Hamiltonian of the circuit, with no rotating-wave approximation.

The frame is displaced by α(t) = m e^{-iω_d t} + c e^{iω_d t}: the mean trajectory, and the
counter-rotating response c = -ε*/W, with W = ω_r + ω_d - iκ/2. The qubit then sees the classical
drive 2 g Im α, and the resonator only what α fails to follow. The change of frame is exact.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ecdcompiler.physics.circuit import circuit_of
from ecdcompiler.physics.drive import MARGIN, Drive, Tones
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.kets import Kets
from ecdcompiler.simulation.backends import solver_for
from ecdcompiler.simulation.dressing import MAX_DRESSED_FOCK, dress, undress
from ecdcompiler.simulation.mean_path import mean_path
from ecdcompiler.simulation.problem import Problem

_PEER_ROUNDING = 1e-9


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
        self.dissipates = dissipation and backend != "fast" and bool(problem.noise.jumps)
        self._solver = solver_for(backend, self.circuit, step_ns)

    def enter(self, inputs: Kets, sample: int = 0) -> Kets:
        """Dressed states, written on bare levels."""
        phases, levels = self._carrier_phases(sample), self.circuit.qubit.levels
        in_the_lab = inputs.turned(-phases).about(0)
        return Kets(dress(self.problem.device, levels, in_the_lab)).turned(phases)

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
        in_the_lab = kets.turned(-phases).about(0)
        return Kets(undress(self.problem.device, in_the_lab)).turned(phases)

    def _carrier_phases(self, sample: int) -> Frames:
        return self.problem.carriers * (sample * self.problem.signal.sample_ns)

    def advance(self, kets: Kets, stretch: range) -> Kets:
        drive, centre = self.drive(kets.centre, stretch)
        # The solvers hold the resonator in its bare frequency's frame, and the qubit in the lab's.
        rates = self.problem.carriers - Frames(resonator=self.circuit.resonator)
        amplitudes = Kets(kets.amplitudes).turned(rates * -drive.start_ns).amplitudes
        if self.dissipates:
            noise = self.problem.noise.at(np.array([kets.centre, centre]))
            amplitudes = _evolve_operators(
                amplitudes, lambda given: self._solver.operators(given, drive, noise)
            )
        else:
            rows = amplitudes.reshape(-1, *amplitudes.shape[-2:])
            amplitudes = self._solver.kets(rows, drive).reshape(amplitudes.shape)
        stop_ns = stretch.stop * self.problem.signal.sample_ns
        return Kets(Kets(amplitudes).turned(rates * stop_ns).amplitudes, centre)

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

        bare, carrier = self.circuit.resonator, problem.carriers["resonator"]
        sum_frequency = bare + carrier - 0.5j * problem.noise.loss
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


def _evolve_operators(kraus: np.ndarray, evolve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The operators after a master equation solver has advanced every |i><j|."""
    rank, count, *shape = kraus.shape
    rows = kraus.reshape(rank, count, -1)
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    evolved = evolve(np.array([rows[:, i].T @ rows[:, j].conj() for i, j in pairs]))
    choi = np.empty((count, rows.shape[2]) * 2, complex)
    for (i, j), operator in zip(pairs, evolved, strict=True):
        choi[j, :, i], choi[i, :, j] = operator.conj().T, operator
    weights, vectors = np.linalg.eigh(choi.reshape(rows[0].size, -1))
    kept = weights > _PEER_ROUNDING
    return (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, count, *shape)
