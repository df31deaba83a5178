"""The numbers that a calibration finds, and those that follow from them."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecdcompiler.calibration.branches import BranchAnalysis
from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.measurement import Measurement
from ecdcompiler.calibration.spectral import overlaps_of
from ecdcompiler.device.model import Device
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

RETURNED = 0.5
"""The least probability at which a state counts as having come back."""


@dataclass(frozen=True, eq=False)
class ReturnMap:
    """The outcome of the out-and-back. An axis of two is the qubit's start, g or e."""

    alpha: np.ndarray
    phase_rad: np.ndarray  # θ of the second pulse, which displaces by -α exp(iθ)
    probability: np.ndarray  # (2, alpha, phase) of the vacuum, with the qubit as it started
    best_probability: np.ndarray  # (2, alpha) at the best phase
    leakage: np.ndarray  # (2, alpha) out of g and e
    delay_ns: float  # between the pulses' centres

    @property
    def no_return_alpha(self) -> tuple[float | None, ...]:
        """For g and for e, the first α from which no phase brings back half, if there is one."""
        lost = [self.alpha[best < RETURNED] for best in self.best_probability]
        return tuple(float(alphas[0]) if len(alphas) else None for alphas in lost)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """A Calibration without its ways to be shown and saved."""

    device: Device
    method: str
    """Where the table comes from: "spectral", "out-and-back" or "measured"."""
    photons: np.ndarray
    freq_g_hz: np.ndarray
    """f_g(n) - f_d."""
    freq_e_hz: np.ndarray
    carrier_hz: float
    """f_d."""
    safe_alpha: float
    """The largest α that the compiler uses unless it is told otherwise."""
    safe_reason: str
    branches: BranchAnalysis | None = None
    """None for a device with no circuit."""
    return_map: ReturnMap | None = None
    """From the out-and-back method."""
    measurement: Measurement | None
    """A measured table's own points and their residuals."""
    notes: tuple[str, ...]
    scans: tuple[Any, ...] = ()
    """What `fit_return_map` was given, with the peaks that it found."""
    _calibrated: CalibratedDevice

    @property
    def alpha(self) -> np.ndarray:
        """√photons."""
        return np.sqrt(self.photons)

    @property
    def chi_eff_hz(self) -> np.ndarray:
        """f_e - f_g."""
        return self.freq_e_hz - self.freq_g_hz

    @property
    def delta_eff_hz(self) -> np.ndarray:
        """(f_e + f_g)/2 - f_d."""
        return (self.freq_e_hz + self.freq_g_hz) / 2

    @property
    def rate_hz(self) -> np.ndarray:
        """|χ_eff| α. An ECD gathers |β| at 2π times this rate."""
        return np.abs(self.chi_eff_hz) * self.alpha

    @property
    def chi_hz(self) -> float:
        """χ in H/h = χ a†a |e><e| - K a†²a² - χ′ a†²a² |e><e|."""
        return float(self.chi_eff_hz[0])

    @property
    def chi_prime_hz(self) -> float:
        """χ′, so that χ_eff = χ - 2χ′n at few photons."""
        return float(self.chi_hz - self._curves.chi_eff_hz(1)) / 2

    @property
    def kerr_hz(self) -> float:
        """K, so that f_g = f_g(0) - 2Kn at few photons."""
        return float(self.freq_g_hz[0] - self._curves.frequencies_hz(1)[0]) / 2

    @functools.cached_property
    def peak_alpha(self) -> float:
        """Where, within the safe range, the rate is highest."""
        alphas = np.linspace(0, self._trusted_alpha, 4001)
        return float(alphas[np.argmax(np.abs(self._curves.chi_eff_hz(alphas**2)) * alphas)])

    @property
    def peak_rate_hz(self) -> float:
        """The rate at `peak_alpha`."""
        return abs(float(self._curves.chi_eff_hz(self.peak_alpha**2))) * self.peak_alpha

    @property
    def qubit_frequency_hz(self) -> float:
        """E(e,0) - E(g,0)."""
        return self._calibrated.qubit.frequency / RAD_PER_NS_PER_HZ

    @functools.cached_property
    def overlaps(self) -> np.ndarray | None:
        """[k, n] is the squared overlap of dressed |k,n> with its bare state, given a circuit."""
        return overlaps_of(self.device) if self.device.resonator.coupling_mhz else None

    @functools.cached_property
    def _curves(self) -> Dispersion:
        return Dispersion(self.photons, self.freq_g_hz, self.freq_e_hz, self.carrier_hz)

    @property
    def _trusted_alpha(self) -> float:
        return min(max(self.safe_alpha, 1), float(self.alpha[-1]))
