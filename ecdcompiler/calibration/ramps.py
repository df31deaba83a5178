"""The path of the resonator under a displacement pulse, and under the out-and-back's two."""

import math

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.device.pulses import GaussianPulse
from ecdcompiler.errors import InputError
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ, RAD_PER_NS_PER_KHZ

SPACING_NS = 0.25
MAX_DELAY_NS = 100_000


def rise(pulse: GaussianPulse) -> np.ndarray:
    """The share of its displacement that the pulse has made, every SPACING_NS from 0 to 1."""
    area = np.cumsum([0, *pulse.samples(1e9 / SPACING_NS)])
    return area / area[-1]


def there_and_back(pulse: GaussianPulse, delay_ns: float) -> np.ndarray:
    """The same under a pulse and its opposite, whose centres lie `delay_ns` apart."""
    out = rise(pulse)
    check_delay(delay_ns, (len(out) - 1) * SPACING_NS)
    times = np.arange(len(out) + math.ceil(delay_ns / SPACING_NS)) * SPACING_NS
    pulse_times = times[: len(out)]
    return np.interp(times, pulse_times, out) - np.interp(times - delay_ns, pulse_times, out)


def check_delay(delay_ns: float, pulse_ns: float) -> None:
    """Refuse pulses that would overlap."""
    if delay_ns < pulse_ns:
        raise InputError(
            f"delay_ns = {delay_ns:g} ns is under the {pulse_ns:g} ns of one resonator pulse. "
            "Raise it: it runs from the centre of one pulse to that of the other."
        )


def surviving_share(device: Device, time_ns: float | np.ndarray) -> np.ndarray:
    """What loss leaves of a displacement."""
    return np.exp(-(device.resonator.kappa_khz or 0) * RAD_PER_NS_PER_KHZ * time_ns / 2)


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
