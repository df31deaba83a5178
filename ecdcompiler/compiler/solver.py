"""The resonator's samples for one gate, solved on the trajectories that they drive.

The equations are symmetric under a rotation of phase space, so every gate is solved for a real,
positive β or α, and that solution serves any phase.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.amplitudes import ClosedForm, Kicks
from ecdcompiler.device.trims import Trims
from ecdcompiler.numerics.roots import find_root
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.trajectory import Branches, Trajectories

_RELATIVE_MISS = 1e-7
_WORTH_A_TRY = 0.97  # of β: the first guess may fall this short where the solver still succeeds


@dataclass(frozen=True, eq=False)
class Solution:
    """One gate's samples in rad/ns, the pulses among them, and what they do."""

    samples: np.ndarray
    pulses: tuple[tuple[str, int, int], ...]  # kind, start, length
    branches: Branches
    silence: int = 0  # samples after them, since the halves around an echo must be equal

    def followed_by_silence(self, length: int) -> "Solution":
        """The same gate, made up to `length` samples."""
        return replace(self, silence=length - len(self.samples))

    @property
    def peak_drive(self) -> float:
        return float(np.abs(self.samples).max())


class GateSolver:
    """An ECD is Gaussian, wait, Gaussian, on each side of the echo. Lengths are in samples.

    The device's buffer lies between the pulses and at both ends, where the echo undoes its χ too.
    Solutions hold the samples to write, which the set-up's gain turns into the drive.
    """

    def __init__(self, chip: CalibratedDevice, signal: Signal, method: str, repump: bool) -> None:
        self.signal, self.method, device = signal, method, chip.device
        self.noise, self.trims = chip.noise, device.trims or Trims()
        self.trajectories = Trajectories(chip.dispersion, self.noise.loss, signal)
        self._repump = repump and self.noise.loss > 0
        profile = device.resonator.pulse.samples(signal.rate_hz)
        # ε = A δ(t) moves α by -iA.
        self._unit_kick = 1j * profile / (profile.sum() * signal.sample_ns)
        self.drive_per_alpha = float(np.abs(self._unit_kick).max()) / self.trims.ecd_gain
        self.buffer = math.ceil((device.buffer_ns or 0) / signal.sample_ns - 1e-6)
        self.pulse = len(profile)
        self.ramp = _ramp(profile)
        self.qubit_ramp = _ramp(device.qubit.pulse.samples(signal.rate_hz))
        self.echo = len(self.qubit_ramp) + 2 * self.buffer
        self._at_the_origin = self.echo + 2 * self.buffer + 4 * float((1 - self.ramp**2).sum())
        self.closed_form = ClosedForm(
            method,
            self.trajectories.dispersion,
            kappa=self.noise.loss,
            repump=self._repump,
            ramp=self.ramp,
            pulse_ns=self.pulse * signal.sample_ns,
            gap_ns=(self.pulse + self.echo) * signal.sample_ns,
        )
        self.ecd = functools.lru_cache(maxsize=2048)(self._solve_ecd)

    def length(self, wait: int) -> int:
        return 4 * (self.pulse + self.buffer) + self.echo + 2 * wait

    def half_ns(self, wait: Any) -> Any:
        return (self.pulse + self.buffer + wait) * self.signal.sample_ns

    def away_ns(self, duration_ns: Any) -> Any:
        """∫|α|² dt over an ECD of this length, for a peak of one."""
        return duration_ns - self._at_the_origin * self.signal.sample_ns

    def displacement(self, size: float) -> Solution:
        """One Gaussian that moves the branches' mean by `size`."""
        unit_drive = self.trajectories.drive(self._unit_kick)
        kick = complex(size)
        for _ in range(3):
            kick *= 2 * size / sum(self.trajectories.follow(kick * unit_drive, None).ends)
        branches = self.trajectories.follow(kick * unit_drive, None)
        samples = kick * self._unit_kick / self.trims.resonator_gain
        return Solution(samples, (("displace", 0, self.pulse),), branches)

    def flip(self, length: int) -> Solution:
        """ECD(0): an echo in the middle of a silent gate."""
        silence = np.zeros(length, complex)
        branches = self.trajectories.follow(self.trajectories.drive(silence), length / 2)
        return Solution(silence, (), branches)

    def _solve_ecd(self, beta: float, wait: int) -> Solution | None:
        """ECD(β) with this wait, at the lowest α that gives it. None if no α does."""
        alpha = self._first_guess(beta, wait)
        if alpha is None:
            return None
        kicks = self.closed_form.kicks(alpha, self.half_ns(wait))
        shapes, pulses = self._shapes(wait, kicks)
        drives = np.array([self.trajectories.drive(shape) for shape in shapes])
        shapes /= self.trims.ecd_gain

        def follow(amplitudes: np.ndarray) -> Branches:
            return self.trajectories.follow(np.dot(amplitudes, drives), self.length(wait) / 2)

        def attempt(unknowns: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, Branches]]:
            # Six conditions leave two of the eight numbers free, so the third kick keeps its ratio
            # to the first. Both halves then reach the same α.
            scale, second, fourth = unknowns.view(complex).tolist()
            amplitudes = kicks.amplitudes * (1 + scale) + (0, alpha * second, 0, alpha * fourth)
            branches = follow(amplitudes)
            from_g, from_e = branches.ends
            misses = np.array([from_g - from_e - beta, from_g + from_e, branches.mean_at_flip])
            return misses.view(float) / beta, (amplitudes, branches)

        amplitudes = kicks.amplitudes
        if self.method == "refined":
            solved = find_root(attempt, np.zeros(6), _RELATIVE_MISS)
            return solved and Solution(np.dot(solved[0], shapes), pulses, solved[1])
        if self.method == "improved":
            # Fluctuations turn at f + n f', not at the f that the closed form knows.
            amplitudes = amplitudes * np.exp(1j * (kicks.turn_rad - follow(amplitudes).turn_rad))
        return Solution(np.dot(amplitudes, shapes), pulses, follow(amplitudes))

    def _first_guess(self, beta: float, wait: int) -> float | None:
        alphas, reach = self.closed_form.alphas, self.closed_form.reach(self.half_ns(wait))
        if reach.max() >= beta:
            above = int(np.argmax(reach >= beta))
            bracket = slice(above - 1, above + 1)
            return float(np.interp(beta, reach[bracket], alphas[bracket]))
        if self.method == "refined" and reach.max() >= _WORTH_A_TRY * beta:
            return float(alphas[np.argmax(reach >= _WORTH_A_TRY * reach.max())])
        return None

    def _shapes(
        self, wait: int, kicks: Kicks
    ) -> tuple[np.ndarray, tuple[tuple[str, int, int], ...]]:
        """The samples of each kick at size one. An outward kick carries its repump with it."""
        shapes = np.zeros((4, self.length(wait)), complex)
        pulses, wait = [], wait + self.buffer
        halves = [self.buffer, self.buffer + 2 * self.pulse + wait + self.echo]
        for index, start in enumerate(np.add.outer(halves, [0, self.pulse + wait]).flat):
            stop = int(start) + self.pulse
            shapes[index, start:stop] = self._unit_kick
            pulses.append(("displace", int(start), self.pulse))
            if self._repump and wait and index % 2 == 0:
                shapes[index, stop : stop + wait] = self._holding_drive(wait, kicks.detuning)
                pulses.append(("repump", stop, wait))
        return shapes, tuple(pulses)

    def _holding_drive(self, wait: int, detuning: float) -> np.ndarray:
        """ε = iκα/2, for the α that a kick of one leaves."""
        since_kick = (np.arange(wait) + (self.pulse + 1) / 2) * self.signal.sample_ns
        kappa = self.noise.loss
        return 0.5j * kappa * np.exp(-1j * detuning * since_kick - kappa / 2 * since_kick[0])


def _ramp(profile: np.ndarray) -> np.ndarray:
    """The share of a pulse's area that has played by the middle of each sample."""
    return (np.cumsum(profile) - profile / 2) / profile.sum()


@functools.lru_cache(maxsize=16)
def gate_solver(chip: CalibratedDevice, signal: Signal, method: str, repump: bool) -> GateSolver:
    """The solver, with its remembered gates, that all such compilations share."""
    return GateSolver(chip, signal, method, repump)
