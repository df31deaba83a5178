"""The dispersion from the circuit's dressed spectrum."""

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.files.cache import Arrays, cached
from ecdcompiler.physics.circuit import Circuit, circuit_of
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.dressed import follow_branch
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

LEVELS = 20
DEFAULT_MAX_PHOTONS = 50_176


def circuit_recipe(device: Device) -> str:
    """All that the undriven Hamiltonian depends on, as a cache key."""
    beside_the_circuit = {"t1_us", "t2_us", "thermal_population", "max_drive_mhz", "pulse"}
    qubit = device.qubit.model_dump(exclude=beside_the_circuit)
    return f"{qubit} {device.resonator.frequency_ghz!r} {device.resonator.coupling_mhz!r}"


def spectral_dispersion(device: Device, max_photons: int = DEFAULT_MAX_PHOTONS) -> Dispersion:
    """f_g(n) and f_e(n) at every whole α, relative to the bare resonator."""
    photons = np.unique([*np.arange(np.sqrt(max_photons), dtype=int) ** 2, max_photons])
    table = cached(
        f"spectral {circuit_recipe(device)} {LEVELS} {max_photons}",
        lambda: _shifts(circuit_of(device, LEVELS), photons),
    )
    return Dispersion(photons, *table["shifts_hz"], device.resonator.frequency_ghz * 1e9)


def _shifts(circuit: Circuit, photons: np.ndarray) -> Arrays:
    pairs = np.stack([photons, photons + 1], axis=1).ravel()
    energies = np.array(
        [[state.energy for state in follow_branch(circuit, level, pairs)] for level in (0, 1)]
    )
    return {"shifts_hz": (energies[:, 1::2] - energies[:, ::2]) / RAD_PER_NS_PER_HZ}
