"""The effective model: g and e, each with its whole f_q(n) curve, in the displaced frame.

Qubit pulses still act through the multi-level qubit, so their errors and their leakage count. What
the model leaves out is any transition that the resonator's photons drive.
"""

import itertools
import math

import numpy as np

from ecdcompiler.calibration.dressed_drive import (
    drive_shift,
    drive_strength,
    motion_phases,
    stark_shift,
)
from ecdcompiler.physics.drive import MARGIN
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import lowered, populations
from ecdcompiler.simulation.effective_kernel import advance_levels, nearest_unitary
from ecdcompiler.simulation.mean_path import mean_path
from ecdcompiler.simulation.problem import Problem

_DRIVEN_STEP_NS = 1.0
_IDLE_STEP_NS = 8.0
_SLICE_NS = 2.0  # of a qubit pulse, between which the dispersion acts
_TURN_PER_STEP = 0.5  # rad, at the edge of the truncation, where next to nothing lives
_AT_THE_ORIGIN = 0.3  # in α; the photons there change a Rabi rate by 1e-5 on a fluxonium
_SPILL = 0.5  # how far past the safe range a state's mean may lie, in α


class EffectiveModel:
    """Kets are on the dressed states, in the frames of the carriers."""

    dissipates = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.doubts: dict[str, None] = {}
        self._qubit, self._safe = problem.chip.qubit, problem.chip.safe
        self._fastest = 1e-9
        # What the pulses have made of g and e since the qubit's drive was last off, by sample,
        # and how far the frame that they are played in has turned.
        self._pulsed: dict[int, tuple[np.ndarray, float]] = {}
        self._felt = np.zeros(problem.length, complex)  # its untouched pages take no memory

    def enter(self, inputs: Kets, sample: int = 0) -> Kets:
        return inputs

    def can_read(self, kets: Kets) -> bool:
        return True

    def read(self, kets: Kets, sample: int) -> Kets:
        return kets

    def advance(self, kets: Kets, stretch: range) -> Kets:
        problem = self.problem
        if problem.is_silent(problem.qubit, stretch):
            detuning = self._qubit.frequency - problem.qubit_carrier
            kets = kets.turned(Frames(qubit=-detuning * len(stretch) * problem.signal.sample_ns))
            kets = self._disperse(kets, stretch)
        else:
            kets = self._pulse(kets, stretch)
        self._check_range(kets)
        return kets

    def _pulse(self, kets: Kets, stretch: range) -> Kets:
        """Alternate the dispersion, slice by slice, with the pulse from one middle to the next."""
        problem = self.problem
        edges = [*stretch[:: math.ceil(_SLICE_NS / problem.signal.sample_ns)], stretch.stop]
        slices = [range(*pair) for pair in itertools.pairwise(edges)]
        levels, frame = self._pulsed.get(stretch.start, (self._qubit.basis(), 0.0))
        self._pulsed = {stretch.start: (levels, frame)}
        shifted = bool(frame) or self._plays_displaced(kets.centre, stretch)
        frames = self._follow_the_shift(kets.centre, stretch, frame) if shifted else None
        drive = self._felt if shifted else problem.qubit
        now, done = stretch.start, self._on_g_and_e(levels, stretch.start)
        for part in [*slices, range(stretch.stop, stretch.stop)]:
            if (middle := (part.start + part.stop) // 2) > now:
                levels = self._qubit.advance(
                    levels, drive, range(now, middle), problem.signal, problem.qubit_carrier
                )
                # These blocks telescope, so weight that only visits higher levels comes back.
                before, done = done, self._on_g_and_e(levels, middle)
                block = np.linalg.solve(before, done).T
                if frames is not None:
                    turn = np.exp([0, 1j * frames[part.start - stretch.start]])
                    block = turn.conj()[:, None] * block * turn
                kets, now = Kets(block @ kets.amplitudes, kets.centre), middle
            if part:
                kets = self._disperse(kets, part, shifted)
        self._pulsed[stretch.stop] = levels, 0.0 if frames is None else frames[-1]
        return kets

    def _plays_displaced(self, centre: complex, stretch: range) -> bool:
        problem, part = self.problem, slice(stretch.start, stretch.stop)
        means = centre - 1j * problem.signal.sample_ns * np.cumsum(problem.resonator[part])
        return bool((np.abs(means[problem.qubit[part] != 0]) > _AT_THE_ORIGIN).any())

    def _follow_the_shift(self, centre: complex, stretch: range, frame: float) -> np.ndarray:
        """Write the drive as the qubit feels it in the frame of its mean Stark shift.

        Away from the origin that shift is too large to be sliced, and the photons change the
        drive's strength. Gives the frame's angle at the edges of the stretch's samples.
        """
        problem, signal = self.problem, self.problem.signal
        margin = signal.tail + MARGIN
        first, stop = max(stretch.start - margin, 0), min(stretch.stop + margin, problem.length)
        drive = signal.envelope(problem.resonator, 4, range(4 * first, 4 * stop + 1))
        skipped = stretch.start - first
        means = mean_path(problem, centre, drive, signal.sample_ns / 2, 2 * skipped)[0]
        photons = np.abs(means) ** 2
        shifts = stark_shift(problem.dispersion, photons)
        turns = (shifts[:-1] + shifts[1:]) * signal.sample_ns / 4
        lags = self._mixing_phases(means, range(first, stop), pulsed=True)
        frames = np.append(0, np.cumsum(turns + lags))
        frames += frame - frames[2 * skipped]
        strength = drive_strength(problem.chip, signal, photons[1::2], shifts[1::2])
        self._felt[first:stop] = problem.qubit[first:stop] * strength * np.exp(1j * frames[1::2])
        return frames[2 * skipped : 2 * (skipped + len(stretch)) + 1 : 2]

    def _mixing_phases(self, means: np.ndarray, stretch: range, pulsed: bool) -> np.ndarray:
        """What e lags by beyond the dispersion's table, between points that span the stretch."""
        problem, count = self.problem, len(means) - 1
        spacing = len(stretch) * problem.signal.sample_ns / count
        detuning = problem.idle_turn["resonator"] / problem.signal.sample_ns
        lags = motion_phases(problem.chip, means, spacing, detuning)
        if not pulsed:
            return lags
        pulse = problem.qubit[stretch.start + np.arange(count) * len(stretch) // count]
        driven = drive_shift(problem.chip, np.abs(means[:-1] * means[1:])) * np.abs(pulse) ** 2
        return lags + driven * spacing

    def _on_g_and_e(self, levels: np.ndarray, sample: int) -> np.ndarray:
        """In mid-pulse, the nearest unitary: weight that is away still feels the dispersion."""
        ending = self.problem.gates_ending_in(range(sample - 1, sample))
        if (
            ending.start < ending.stop
            or not self.problem.qubit[max(sample - 1, 0) : sample + 1].all()
        ):
            return levels[:, :2]
        return nearest_unitary(levels)

    def _disperse(self, kets: Kets, stretch: range, shifted: bool = False) -> Kets:
        problem, signal = self.problem, self.problem.signal
        duration = len(stretch) * signal.sample_ns
        silent = problem.is_silent(problem.resonator, stretch)
        while True:
            longest = min(
                _TURN_PER_STEP / self._fastest, _IDLE_STEP_NS if silent else _DRIVEN_STEP_NS
            )
            if silent:
                steps = math.ceil(duration / longest)
                drive = np.zeros(4 * steps + 1, complex)
            else:
                per_sample = 4 * math.ceil(signal.sample_ns / longest)
                points = range(stretch.start * per_sample, stretch.stop * per_sample + 1)
                drive = signal.envelope(problem.resonator, per_sample, points)
                steps = len(points) // 4
            step = duration / steps
            means, frequencies = mean_path(problem, kets.centre, drive, step / 2)
            rows = np.array(kets.amplitudes, complex, order="C").reshape(-1, 2, kets.fock)
            self._fastest = advance_levels(
                rows, problem.dispersion.curves, means, frequencies, step
            )
            if self._fastest * step <= 1.5 * _TURN_PER_STEP:
                if shifted or not silent:
                    rows[:, 1] *= np.exp(-1j * self._mixing_phases(means, stretch, shifted).sum())
                return Kets(rows.reshape(kets.amplitudes.shape), complex(means[-1]))

    def _check_range(self, kets: Kets) -> None:
        if abs(kets.centre) + math.sqrt(kets.fock) <= self._safe.alpha:
            return
        field = lowered(kets.amplitudes) + kets.centre * kets.amplitudes
        alpha = math.sqrt(populations(field).sum() / populations(kets.amplitudes).sum())
        if alpha > self._safe.alpha + _SPILL:
            self.doubts[
                f"The state passes α = {self._safe.alpha:.4g}, where the effective model stops "
                f"holding, because {self._safe.reason}. Lower alpha"
                f"{', or use the full model' * self.problem.device.has_full_model}."
            ] = None
