"""Qubit pulses, tuned against the multi-level qubit.

Higher levels and the counter-rotating term shift the qubit while it is driven, so a pulse of the
right area misses by about 1%. The best gain, phase and detuning also depend on the carrier's phase
at the pulse's start. Each pulse is therefore tuned as if it started at t = 0, for the axis that it
has there.
"""

import cmath
import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.device.pulses import DragPulse, FlatTopPulse
from ecdcompiler.errors import InputError
from ecdcompiler.numerics.roots import find_root
from ecdcompiler.physics.operators import rotation_matrix
from ecdcompiler.physics.qubit import DrivenQubit
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_MHZ

_AXES = 256  # around the equator; a pulse tuned for the nearest of these errs by under 1e-8
_NEAR_PI = 0.3  # rad; nearer than this, only a detuning can steer a pulse to the right latitude
_ECHO_MISS = 1e-7
_ROTATION_MISS = 5e-5


@dataclass(frozen=True, eq=False)
class QubitPulse:
    """Samples in rad/ns that, followed by Z(`frame_rad`), perform a rotation."""

    samples: np.ndarray
    frame_rad: float
    gain: float  # relative to the area rule
    detuning: float  # rad/ns


class QubitPulses:
    """Tunes a device's pulses on one sample grid, and remembers them."""

    def __init__(self, qubit: DrivenQubit, pulse: DragPulse | FlatTopPulse, signal: Signal) -> None:
        self._qubit, self._signal = qubit, signal
        profile = pulse.samples(signal.rate_hz)
        self.carrier = self._qubit.frequency
        self.length = len(profile)
        self._times = (np.arange(self.length) - (self.length - 1) / 2) * signal.sample_ns
        self._shares = profile / profile.sum()
        self._width_ns = float(profile @ profile) * signal.sample_ns
        spectrum = self._qubit.spectrum
        shape = profile.astype(complex)
        if isinstance(pulse, DragPulse):
            shape -= 1j * pulse.slope(signal.rate_hz) / (spectrum.energies[2] - 2 * self.carrier)
        self._per_radian = shape / (
            2 * spectrum.charge[1, 0].real * profile.sum() * signal.sample_ns
        )
        self._tuned = functools.lru_cache(maxsize=8192)(self._tune_rotation)

    def echo(self, start_ns: float) -> tuple[np.ndarray, float]:
        """The samples of a π pulse that starts at this time, and the φ of the R(π,φ) they perform.

        The pulse is the same in the lab whenever it starts, so one tuning serves every echo.
        """
        phase = self.carrier * start_ns
        return self._echo.samples * cmath.exp(1j * phase), phase - self._echo.frame_rad / 2

    def rotation(self, theta: float, phi: float, start_ns: float) -> tuple[np.ndarray, float]:
        """Samples, and the angle of the Z that must follow them, for R(θ,φ) with 0 < θ ≤ π."""
        if math.pi - theta < 1e-9:
            samples, axis = self.echo(start_ns)
            return samples, 2 * (phi - axis)
        nearest = round((phi - self.carrier * start_ns) / math.tau * _AXES) % _AXES
        pulse = self._tuned(round(theta, 12), nearest * math.tau / _AXES)
        return pulse.samples * cmath.exp(1j * (phi - nearest * math.tau / _AXES)), pulse.frame_rad

    @functools.cached_property
    def _echo(self) -> QubitPulse:
        return self._tune(math.pi, 0.0, 1.0, 0.0, _ECHO_MISS)

    def _tune_rotation(self, theta: float, axis: float) -> QubitPulse:
        power = (theta / math.pi) ** 2
        gain, detuning = 1 + (self._echo.gain - 1) * power, self._echo.detuning * power
        return self._tune(theta, axis, gain, detuning, _ROTATION_MISS)

    def _tune(
        self, theta: float, axis: float, gain: float, detuning: float, miss: float
    ) -> QubitPulse:
        """Solve for the gain and one more knob, so that only a Z is left between pulse and gate."""
        by_detuning = math.pi - theta < _NEAR_PI
        phase = axis - detuning * self._width_ns / 2
        # The knob is a phase that is either constant or grows along the pulse.
        knob_shape = -self._times / self._width_ns if by_detuning else np.ones(self.length)
        inverse = rotation_matrix(-theta, axis)

        def attempt(unknowns: np.ndarray) -> tuple[np.ndarray, QubitPulse]:
            phases = phase - detuning * self._times + unknowns[1] * knob_shape
            samples = unknowns[0] * theta * self._per_radian * np.exp(1j * phases)
            left_over = self._unitary(samples) @ inverse
            tilt = left_over[0, 1] / left_over[0, 0] * cmath.exp(1j * axis)
            frame = cmath.phase(left_over[0, 0] / left_over[1, 1])
            tuned_detuning = detuning + by_detuning * unknowns[1] / self._width_ns
            pulse = QubitPulse(samples, frame, unknowns[0], tuned_detuning)
            return np.array([tilt.imag, tilt.real]), pulse

        still_to_turn = theta * (1 - np.cumsum(self._shares) + self._shares / 2)
        two_level_slopes = [1, knob_shape * self._shares @ np.cos(still_to_turn)]
        pulse = find_root(
            attempt, np.array([gain, 0]), miss, -theta / 2 * np.diag(two_level_slopes)
        )
        if pulse is None:
            peak_mhz = theta * np.abs(self._per_radian).max() / RAD_PER_NS_PER_MHZ
            raise InputError(
                f"qubit.pulse, {self.length * self._signal.sample_ns:g} ns long, cannot be tuned "
                f"to θ = {theta:.4g} rad: its drive of {peak_mhz:.4g} MHz is too strong for this "
                f"{self.carrier / RAD_PER_NS_PER_MHZ:.4g} MHz qubit. Lengthen the pulse in the "
                "device file's [qubit.pulse] section."
            )
        return pulse

    def _unitary(self, samples: np.ndarray) -> np.ndarray:
        """What the samples do to g and e, in the carrier's frame."""
        stretch = range(-self._signal.tail, self.length + self._signal.tail)
        qubit = self._qubit
        return qubit.advance(qubit.basis(), samples, stretch, self._signal, self.carrier)[:, :2].T
