"""The dispersion that the compiler and the effective model use, and how far it can be trusted."""

import functools
import math
from dataclasses import dataclass

from ecdcompiler.calibration.spectral import spectral_dispersion
from ecdcompiler.device.model import Device
from ecdcompiler.physics.dispersion import Dispersion


@dataclass(frozen=True)
class SafeRange:
    """The largest α at which the dispersive picture holds, and what ends it there."""

    alpha: float
    reason: str


@functools.lru_cache(maxsize=64)
def dispersion_of(device: Device) -> Dispersion:
    """The device's dispersion, relative to its resonator carrier."""
    dispersion = spectral_dispersion(device)
    if device.resonator.carrier_ghz is not None:
        return dispersion.on_carrier(device.resonator.carrier_ghz * 1e9)
    centre_hz = (dispersion.freq_g_hz[0] + dispersion.freq_e_hz[0]) / 2
    return dispersion.on_carrier(dispersion.carrier_hz + float(centre_hz))


@functools.lru_cache(maxsize=64)
def safe_range(device: Device) -> SafeRange:
    """How far the compiler may displace this device unless it is told otherwise."""
    return SafeRange(math.sqrt(dispersion_of(device).max_photons), "the table ends there")
