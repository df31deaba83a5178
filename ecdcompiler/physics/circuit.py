"""The bare qubit's levels and charge operator, from its circuit."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.device.qubits import Fluxonium, Qubit, Transmon
from ecdcompiler.errors import InputError
from ecdcompiler.physics.units import RAD_PER_NS_PER_GHZ, RAD_PER_NS_PER_MHZ

MAX_LEVELS = 40
_OSCILLATOR_STATES = 200
_CHARGE_CUTOFF = 60


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A qubit's lowest levels, with <e|N|g> real and positive."""

    energies: np.ndarray  # (levels,) rad/ns, from the ground state
    charge: np.ndarray  # (levels, levels)

    @property
    def levels(self) -> int:
        return len(self.energies)

    def lowest(self, levels: int) -> "Spectrum":
        return Spectrum(self.energies[:levels], self.charge[:levels, :levels])


@dataclass(frozen=True, eq=False)
class Circuit:
    """H = ω a†a + H_qubit + i g N (a† - a)."""

    qubit: Spectrum
    resonator: float  # ω, rad/ns
    coupling: float  # g, rad/ns


def circuit_of(device: Device, levels: int) -> Circuit:
    """The device's undriven Hamiltonian. With no coupling given, the two parts stand apart."""
    return Circuit(
        spectrum_of(device.qubit).lowest(levels),
        device.resonator.frequency_ghz * RAD_PER_NS_PER_GHZ,
        (device.resonator.coupling_mhz or 0.0) * RAD_PER_NS_PER_MHZ,
    )


def chi_per_coupling(circuit: Circuit) -> float:
    """χ / g² in second order, in ns/rad."""
    gaps = circuit.qubit.energies[:2, None] - circuit.qubit.energies
    shifts = 2 * gaps * np.abs(circuit.qubit.charge[:2]) ** 2 / (gaps**2 - circuit.resonator**2)
    return float((shifts[1] - shifts[0]).sum())


def circuit_recipe(device: Device) -> str:
    """All that the undriven Hamiltonian depends on, as a cache key."""
    beside_the_circuit = {"t1_us", "t2_us", "thermal_population", "max_drive_mhz", "pulse"}
    beside_the_circuit |= {"t2_ramsey_us", "noise", "t1_under_photons"}
    qubit = device.qubit.model_dump(exclude=beside_the_circuit)
    return f"{qubit} {device.resonator.frequency_ghz!r} {device.resonator.coupling_mhz!r}"


@functools.lru_cache(maxsize=64)
def spectrum_of(qubit: Qubit) -> Spectrum:
    """The qubit's lowest MAX_LEVELS levels."""
    if isinstance(qubit, Fluxonium):
        hamiltonian, charge = _fluxonium(qubit)
    else:
        hamiltonian, charge = _transmon(*_transmon_energies(qubit), qubit.offset_charge)
    energies, states = np.linalg.eigh(hamiltonian)
    states = states[:, :MAX_LEVELS].astype(complex)
    states[:, 1] *= np.exp(1j * np.angle(states[:, 1].conj() @ charge @ states[:, 0]))
    return Spectrum(
        (energies[:MAX_LEVELS] - energies[0]) * RAD_PER_NS_PER_GHZ,
        states.conj().T @ charge @ states,
    )


def _fluxonium(qubit: Fluxonium) -> tuple[np.ndarray, np.ndarray]:
    """H in GHz and N, in the eigenbasis of the circuit without its junction."""
    phase_spread = (2 * qubit.ec_ghz / qubit.el_ghz) ** 0.25
    # A wide, deep potential needs more states to hold the same levels.
    size = round(_OSCILLATOR_STATES * max(1, phase_spread**2 * _well_depth(qubit) / 5))
    lower = np.diag(np.sqrt(np.arange(1, size)), 1)
    phases, basis = np.linalg.eigh(phase_spread * (lower + lower.T))
    junction = (basis * np.cos(phases - 2 * np.pi * qubit.flux)) @ basis.T
    plasma_ghz = math.sqrt(8 * qubit.ec_ghz * qubit.el_ghz)
    hamiltonian = np.diag(plasma_ghz * np.arange(size)) - qubit.ej_ghz * junction
    return hamiltonian, 1j * (lower.T - lower) / (2 * phase_spread)


def _well_depth(qubit: Fluxonium) -> float:
    return min(math.sqrt(max(qubit.ej_ghz / qubit.ec_ghz, 1)), 6)


def _transmon(ej_ghz: float, ec_ghz: float, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """H in GHz and N, in the charge basis. N counts from the offset, which only shifts a."""
    charges = np.arange(-_CHARGE_CUTOFF, _CHARGE_CUTOFF + 1) - (offset - round(offset))
    hop = np.eye(len(charges), k=1)
    return np.diag(4 * ec_ghz * charges**2) - ej_ghz / 2 * (hop + hop.T), np.diag(charges)


def _transmon_energies(qubit: Transmon) -> tuple[float, float]:
    """E_J and E_C in GHz: as given, or those that reproduce the measured spectrum."""
    if qubit.ej_ghz is not None and qubit.ec_ghz is not None:
        return qubit.ej_ghz, qubit.ec_ghz
    assert qubit.frequency_ghz is not None and qubit.anharmonicity_mhz is not None
    frequency, anharmonicity = qubit.frequency_ghz, qubit.anharmonicity_mhz / 1e3
    ec = -anharmonicity
    ej = (frequency + ec) ** 2 / (8 * ec)
    for _ in range(60):
        g, e, f = np.linalg.eigvalsh(_transmon(ej, ec, qubit.offset_charge)[0])[:3]
        too_high, too_anharmonic = (e - g) / frequency, (f - 2 * e + g) / anharmonicity
        if max(abs(too_high - 1), abs(too_anharmonic - 1)) < 1e-10:
            return ej, ec
        if too_anharmonic <= 0:
            break
        ec /= too_anharmonic**0.8
        ej *= too_anharmonic**0.8 / too_high**2
    raise InputError(
        f"No transmon has qubit.frequency_ghz = {frequency:g} GHz and qubit.anharmonicity_mhz = "
        f"{qubit.anharmonicity_mhz:g} MHz: its size must be under about a tenth of the frequency. "
        "Check both, or give ej_ghz and ec_ghz."
    )
