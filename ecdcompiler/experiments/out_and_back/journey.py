"""What the resonator goes through between the out-and-back's two pulses."""

import math

import numpy as np

from ecdcompiler.calibration.ramps import SPACING_NS, rise, there_and_back
from ecdcompiler.device.model import Device
from ecdcompiler.noise.kinds import noise_of
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

MAX_DELAY_NS = 100_000


def surviving_share(device: Device, time_ns: float | np.ndarray) -> np.ndarray:
    """What loss leaves of a displacement."""
    return np.exp(-noise_of(device, 0).loss * time_ns / 2)


class Journey:
    """The photon numbers that an out-and-back goes through, as its pulses rise and photons leak."""

    def __init__(self, device: Device, delay_ns: float) -> None:
        self.delay_ns = delay_ns
        pulse = device.resonator.pulse
        path = there_and_back(pulse, delay_ns)
        since_first_pulse = (np.arange(len(path)) - (len(rise(pulse)) - 1) / 2) * SPACING_NS
        self._shares = (path * surviving_share(device, since_first_pulse)) ** 2
        # Each moment turns the part of the displacement that is then present, and counts for that.
        self._weights = path / path.sum()

    def mean_photons(self, alphas: np.ndarray) -> np.ndarray:
        return alphas**2 * (self._shares @ self._weights)

    def mean_frequencies_hz(self, table: Dispersion, alphas: np.ndarray) -> np.ndarray:
        """f_g and f_e as the experiment measures them."""
        means = [table.frequencies_hz(alpha**2 * self._shares) @ self._weights for alpha in alphas]
        return np.transpose(means)

    def return_phases(self, table: Dispersion, alphas: np.ndarray) -> np.ndarray:
        """For g and e, the phases of the second pulse that this table expects to undo the first."""
        within = np.minimum(alphas, math.sqrt(table.max_photons))
        return -self.mean_frequencies_hz(table, within) * RAD_PER_NS_PER_HZ * self.delay_ns
