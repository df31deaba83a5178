"""The calibrated device: made once, and handed to every later stage."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ecdcompiler.calibration.qubit_pulses import QubitPulses
from ecdcompiler.calibration.tables import SafeRange, dispersion_of, safe_range
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.noise.kinds import noise_of
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.circuit import circuit_recipe
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.qubit import DrivenQubit, driven_qubit
from ecdcompiler.physics.signal import Signal


@dataclass(frozen=True, eq=False)
class CalibratedDevice:
    """A device with its dispersion, relative to its resonator carrier, and its safe range."""

    device: Device
    dispersion: Dispersion
    safe: SafeRange
    _pulses: dict[Signal, QubitPulses] = field(default_factory=dict, init=False)

    @functools.cached_property
    def qubit(self) -> DrivenQubit:
        return driven_qubit(self.device)

    @functools.cached_property
    def noise(self) -> NoiseModel:
        return noise_of(self.device, float(self.dispersion.chi_eff_hz(0)))

    @functools.cached_property
    def lossless(self) -> "CalibratedDevice":
        return self.for_device(self.device.lossless())

    def qubit_pulses(self, signal: Signal) -> QubitPulses:
        """The tuned pulses that all compilations on this grid share."""
        if signal not in self._pulses:
            self._pulses[signal] = QubitPulses(self.qubit, self.device.qubit.pulse, signal)
        return self._pulses[signal]

    def for_device(self, device: Device) -> "CalibratedDevice":
        """The same tables for a device that differs only in what they do not depend on."""
        if _recipe(device) != _recipe(self.device):
            raise InputError(
                "This changes the circuit, the carrier or the resonator's pulse, so the "
                "calibration no longer holds. Give the device in place of its calibration."
            )
        return replace(self, device=device)

    def tables(self) -> dict[str, Any]:
        """As JSON values, which `with_tables` reads back exactly."""
        columns = {key: getattr(self.dispersion, key).tolist() for key in _COLUMNS}
        return columns | {"carrier_hz": self.dispersion.carrier_hz, "safe": vars(self.safe)}


def with_tables(device: Device, tables: dict[str, Any]) -> CalibratedDevice:
    photons, freq_g, freq_e = np.array([tables[key] for key in _COLUMNS], float)
    dispersion = Dispersion(photons, freq_g, freq_e, float(tables["carrier_hz"]))
    return CalibratedDevice(device, dispersion, SafeRange(**tables["safe"]))


@functools.lru_cache(maxsize=64)
def calibrated_device(device: Device) -> CalibratedDevice:
    """From the device alone. Public functions call this once, and pass the result down."""
    dispersion = dispersion_of(device)
    return CalibratedDevice(device, dispersion, safe_range(device, dispersion))


def _recipe(device: Device) -> tuple[object, ...]:
    resonator = device.resonator
    return circuit_recipe(device), device.dispersion, resonator.carrier_ghz, resonator.pulse


_COLUMNS = ("photons", "freq_g_hz", "freq_e_hz")
