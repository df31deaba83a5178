"""From a layout to samples: the drive for its path, and qubit pulses that follow the shift."""

import cmath
import math

import numpy as np

from ecdcompiler.calibration.dressed_drive import (
    drive_shift,
    drive_strength,
    motion_phases,
    stark_shift,
)
from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.device.trims import Trims
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.simulation.mean_path import path_over
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.tuning.layout import Layout
from ecdcompiler.tuning.trains import Shape

_ALMOST_PI = math.pi - 1e-6  # a pulse of exactly π would be the echo, whose axis is not free
_UNDER_THE_PEAK = 0.9995  # room for the DAC's rounding


def extremes(problem: Problem) -> np.ndarray:
    """The largest |m|, |ε| and |dε/dt| of the resonator's samples."""
    path = path_over(problem, range(problem.length))
    slew = np.abs(np.diff(problem.resonator)).max() / problem.signal.sample_ns
    return np.array([np.abs(path).max(), np.abs(problem.resonator).max(), slew])


class TunedRun:
    """A layout whose qubit pulses lie on samples, in place of the gates of `plain`."""

    def __init__(self, layout: Layout, plain: Problem, qubit_peak: float) -> None:
        self._layout, self._plain, self._peak = layout, plain, _UNDER_THE_PEAK * qubit_peak
        self._gain = (plain.device.trims or Trims()).resonator_gain
        signal, self._idle_turn = plain.signal, plain.idle_turn["resonator"]
        self._length = round(layout.duration_ns / signal.sample_ns)
        self._resonator = self._drive()
        played = plain.with_drives(lambda _: np.pad(self._resonator, signal.tail))
        self.extremes = extremes(played)
        means = path_over(played, range(signal.tail + self._length), 0j, 4)[4 * signal.tail :]
        self._photons = np.abs(means) ** 2
        self._shifts = stark_shift(plain.dispersion, self._photons)
        # Simpson's rule, to every half sample.
        shifts = self._shifts
        turns = (shifts[:-1:2] + 4 * shifts[1::2] + shifts[2::2]) * signal.sample_ns / 12
        detuning = self._idle_turn / signal.sample_ns
        lags = motion_phases(plain.chip, means, signal.sample_ns / 4, detuning)
        turns += lags.reshape(-1, 2).sum(axis=1)
        self._stark_frames = np.append(0, np.cumsum(turns))

    def __call__(self, timeline: Timeline) -> None:
        """Place it. The last gate has all of its time and pulses."""
        start, alpha = timeline.now, float(self.extremes[0])
        for _ in self._plain.gates[1:]:
            timeline.close_gate(start, 0.0)
        turned = self._resonator * cmath.exp(-1j * timeline.frames["resonator"]) / self._gain
        timeline.play("resonator", "tuned", 0, turned)
        layout = self._layout
        for pulse in zip(layout.pulse_times, layout.turns, layout.detunings, strict=True):
            self._play_on_qubit(timeline, *pulse)
        timeline.frames["qubit"] += self._stark_frames[-1] + layout.frames[1]
        timeline.advance(self._length, layout.frames[0] + self._idle_turn * self._length)
        timeline.close_gate(start, alpha)

    def _drive(self) -> np.ndarray:
        """ε = i m' - f̄ m + i κ m/2, which also holds the path against loss and Kerr."""
        layout, plain, step = self._layout, self._plain, self._plain.signal.sample_ns
        shares = Shape(plain.device.resonator.pulse).shares(layout.step_times, step, self._length)
        moves = shares.summed(layout.jumps[:, None] * shares.area, self._length)
        means = np.cumsum(moves) - moves / 2
        pulled = plain.dispersion.delta_eff_hz(np.abs(means) ** 2) * RAD_PER_NS_PER_HZ
        pulled -= self._idle_turn / step
        drive = 1j * moves / step + (0.5j * plain.noise.loss - pulled) * means
        return drive * np.exp(-1j * self._idle_turn * (np.arange(self._length) + 0.5))

    def _play_on_qubit(
        self, timeline: Timeline, centre_ns: float, turn: complex, detuning: float
    ) -> None:
        plain, signal = self._plain, self._plain.signal
        pulses = plain.chip.qubit_pulses(signal)
        start = round(centre_ns / signal.sample_ns - pulses.length / 2)
        at_centre = self._stark_frames[2 * start + pulses.length]
        axis = cmath.phase(turn) - timeline.frames["qubit"] - at_centre
        theta = min(max(abs(turn), 1e-9), _ALMOST_PI)
        samples, frame = pulses.rotation(theta, axis, timeline.ns(start))

        middles = 2 * (start + np.arange(pulses.length)) + 1  # in half samples
        chirp = self._stark_frames[middles] - at_centre
        chirp += detuning * (middles * signal.sample_ns / 2 - centre_ns)
        photons, offsets = self._photons[2 * middles], self._shifts[2 * middles] + detuning
        samples = (
            samples * np.exp(-1j * chirp) / drive_strength(plain.chip, signal, photons, offsets)
        )
        # The tuned gain of a π pulse varies with its axis, by a few parts in a thousand.
        samples *= self._peak / np.maximum(np.abs(samples), self._peak)
        shifted = drive_shift(plain.chip, photons) * np.abs(samples) ** 2 * signal.sample_ns
        samples *= np.exp(-1j * (np.cumsum(shifted) - shifted / 2))
        timeline.play("qubit", "rotation", start, samples)
        timeline.frames["qubit"] += frame + shifted.sum()
