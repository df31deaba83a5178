"""The dispersion that the compiler and the effective model use, and how far it can be trusted."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.calibration.branches import HARMFUL_GAP_HZ, Crossing
from ecdcompiler.calibration.measurement import measured_dispersion
from ecdcompiler.calibration.ramps import pulse_leakage
from ecdcompiler.calibration.spectral import (
    DEFAULT_MAX_PHOTONS,
    LEVELS,
    branches_of,
    circuit_recipe,
    spectral_dispersion,
)
from ecdcompiler.device.model import Device
from ecdcompiler.device.pulses import GaussianPulse
from ecdcompiler.files.cache import Arrays, cached
from ecdcompiler.physics.circuit import circuit_of
from ecdcompiler.physics.dispersion import Dispersion

_MOST_LEAKAGE = 2e-3  # of one pulse. A branch meets two in a gate, whose amplitudes can add: 8e-3
_SLOWEST_SIGMA_NS = 24  # slower pulses leak less still, and take longer to simulate


@dataclass(frozen=True)
class SafeRange:
    """The largest α at which the dispersive picture holds, and what ends it there."""

    alpha: float
    reason: str


@functools.lru_cache(maxsize=64)
def dispersion_of(device: Device) -> Dispersion:
    """The device's dispersion, relative to its resonator carrier."""
    if device.dispersion is None:
        dispersion = spectral_dispersion(device)
    else:
        dispersion = measured_dispersion(device, device.dispersion)
    carrier_ghz = device.resonator.carrier_ghz
    return dispersion.on_carrier(carrier_ghz * 1e9 if carrier_ghz else dispersion.centre_hz)


@functools.lru_cache(maxsize=64)
def safe_range(device: Device) -> SafeRange:
    """How far the compiler may displace this device unless it is told otherwise."""
    limits = [_table_end(device)]
    if device.resonator.coupling_mhz:
        limits += [_limit(device, crossing) for crossing in branches_of(device).crossings]
    return min(limits, key=lambda limit: limit.alpha)


def _table_end(device: Device) -> SafeRange:
    photons, measured = dispersion_of(device).max_photons, device.dispersion
    if measured is None:
        reason = f"the table ends at {photons:,.0f} photons"
    elif measured.max_photons:
        reason = f"dispersion.max_photons ends the table at {photons:,.0f} photons"
    else:
        what = "the measurement ends at" if measured.photons else "χ, χ′ and K are trusted only to"
        reason = f"{what} {photons:,.0f} photons (dispersion.max_photons extends that)"
    return SafeRange(math.sqrt(photons), reason)


def _limit(device: Device, crossing: Crossing) -> SafeRange:
    """Stay short of a sharp crossing. Go into a broad one while the device's pulse can follow."""
    if crossing.slope_hz:
        alpha = crossing.onset_alpha if crossing.gap_hz >= HARMFUL_GAP_HZ else math.inf
    else:
        pulse = device.resonator.pulse
        pulse = pulse.replace(sigma_ns=min(pulse.sigma_ns, _SLOWEST_SIGMA_NS))
        recipe = f"followed {circuit_recipe(device)} {LEVELS} {pulse!r} {crossing!r}"
        alpha = float(cached(recipe, lambda: _followed_to(device, pulse, crossing))["alpha"])
    if math.isfinite(alpha):
        alpha = float(math.floor(alpha)) if alpha >= 10 else math.floor(10 * alpha) / 10
    return SafeRange(alpha, str(crossing))


def _followed_to(device: Device, pulse: GaussianPulse, crossing: Crossing) -> Arrays:
    """The α from which one pulse leaks too much, or at which the branch has become another."""
    circuit = circuit_of(device, LEVELS)

    def leaks(alpha: float) -> bool:
        return pulse_leakage(circuit, pulse, alpha)[crossing.level] > _MOST_LEAKAGE

    end = crossing.alpha - 2 if crossing.swaps_branches else math.sqrt(DEFAULT_MAX_PHOTONS)
    end = max(end, crossing.onset_alpha)
    low = 0.0
    for high in np.geomspace(crossing.onset_alpha / 2, end, 12):
        if leaks(high):
            for _ in range(5):
                middle = (low + high) / 2
                low, high = (low, middle) if leaks(middle) else (middle, high)
            return {"alpha": np.array(low)}
        low = high
    return {"alpha": np.array(end if crossing.swaps_branches else math.inf)}
