"""What a displaced resonator does to the qubit, beyond the dispersion's table.

The photons mix the qubit's levels. That changes <e|N|g>, by 7% at α = 30 on Device 1, and it makes
the Stark shift depend on how fast the field turns. A plain ECD feels neither: its qubit pulse
plays at the origin, and its echo undoes the rest.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.numerics.jit import jit
from ecdcompiler.physics.circuit import Circuit, chi_per_coupling, circuit_of
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

_LEVELS, _SIDEBANDS = 12, 3
_PULL_STEP = 0.004  # of g α over the resonator's frequency, between which values are interpolated
_NEXT_TO_NONE = 0.05  # of a step
_RESOLVED = 0.3  # rad/ns; a pulse passes a nearer resonance too fast to be shifted by it


def level_energies(dispersion: Dispersion, photons: np.ndarray) -> np.ndarray:
    """E(q,n) - E(q,0) in rad/ns, with q along the first axis.

    The sum of f_q over whole photons is its integral from -1/2.
    """
    energies = dispersion.integrals(np.append(photons, 0.0) - 0.5)
    return (energies[:, :-1] - energies[:, -1:]).reshape(2, *np.shape(photons))


def stark_shift(dispersion: Dispersion, photons: np.ndarray) -> np.ndarray:
    """How far this many photons raise the qubit's frequency, in rad/ns."""
    from_g, from_e = level_energies(dispersion, photons)
    return from_e - from_g


def drive_strength(
    chip: CalibratedDevice, signal: Signal, photons: np.ndarray, offset: np.ndarray
) -> np.ndarray:
    """The Rabi rate of samples that turn at `offset` rad/ns, over that of steady ones at α = 0."""
    held = np.sinc(offset * signal.sample_ns / (2 * np.pi))
    return held * np.exp(-((offset * signal.sigma_ns) ** 2) / 2) * _mixing(chip, photons).element


def motion_phases(
    chip: CalibratedDevice, means: np.ndarray, spacing_ns: float, detuning: float
) -> np.ndarray:
    """What e's phase lags by from each point of a path to the next, besides the Stark shift.

    Most is a geometric phase, in proportion to the area that the path sweeps about the origin. The
    rest is the lag of the mixed levels behind a field that changes within nanoseconds. The path
    is seen from a carrier that lies `detuning` rad/ns below the resonator. That turn is no motion.
    """
    per_photon = _weakly_coupled(chip)[1] / _PULL_STEP**2
    squares, table = _mixing_table(
        chip, math.ceil(np.abs(means).max() * per_photon**0.5 + 1e-9) + 1
    )
    return _motion_lags(means, spacing_ns, detuning, per_photon, squares, table)


def drive_shift(chip: CalibratedDevice, photons: np.ndarray) -> np.ndarray:
    """The drive's own shift of the qubit over |Ω|², less that of the same Rabi rate at α = 0."""
    mixing, bare = _mixing(chip, photons), _mixing(chip, np.zeros(1))
    return mixing.driven - mixing.element**2 * bare.driven


class _Mixing(NamedTuple):
    """What the Floquet states of g and e give. All but the first are for e less g."""

    element: np.ndarray  # |<e|N|g>| over the bare one
    driven: np.ndarray  # the shift by the qubit's drive, over |Ω|²
    swept: np.ndarray  # the Stark shift's slope by the field's frequency, per photon
    outward: np.ndarray  # the shift by the field's motion, over its speed squared
    sideways: np.ndarray


@jit
def _motion_lags(
    means: np.ndarray,
    spacing_ns: float,
    detuning: float,
    per_photon: float,
    squares: np.ndarray,
    table: _Mixing,
) -> np.ndarray:
    lags, turn = np.empty(len(means) - 1), np.exp(1j * detuning * spacing_ns)
    for point in range(len(lags)):
        before, after = means[point], means[point + 1] * turn
        middle, size = (before + after) / 2, abs(before + after) / 2
        move = (after - before) * (middle.conjugate() / size if size else 1)
        place = size**2 * per_photon
        node = min(int(math.sqrt(place)), len(squares) - 2)
        share = max(place - squares[node], 0) / (squares[node + 1] - squares[node])
        lags[point] = 0
        for at, weight in ((node, 1 - share), (node + 1, share)):
            lag = table.outward[at] * move.real**2 + table.sideways[at] * move.imag**2
            lags[point] += weight * (lag / spacing_ns - table.swept[at] * size * move.imag)
    return lags


def _mixing(chip: CalibratedDevice, photons: np.ndarray) -> _Mixing:
    places = photons * _weakly_coupled(chip)[1] / _PULL_STEP**2
    squares, table = _mixing_table(chip, math.ceil(math.sqrt(places.max(initial=0))) + 1)
    return _Mixing(*(np.interp(places, squares, column) for column in table))


@functools.lru_cache(maxsize=1024)
def _mixing_table(chip: CalibratedDevice, count: int) -> tuple[np.ndarray, _Mixing]:
    circuit, per_photon, sign = _weakly_coupled(chip)
    nodes = np.maximum(np.arange(count), _NEXT_TO_NONE)
    table = np.transpose([_floquet(circuit, node * _PULL_STEP) for node in nodes])
    table[2:] *= sign * per_photon
    return nodes**2, _Mixing(*np.ascontiguousarray(table))


@functools.lru_cache(maxsize=64)
def _weakly_coupled(chip: CalibratedDevice) -> tuple[Circuit, float, float]:
    """The circuit, (g/ω)², and the sign of χ over the circuit's. A measured χ stands in for g."""
    circuit = circuit_of(chip.device, _LEVELS)
    if chip.device.has_full_model:
        return circuit, (circuit.coupling / circuit.resonator) ** 2, 1.0
    chi = float(chip.dispersion.chi_eff_hz(0)) * RAD_PER_NS_PER_HZ
    squared = chi / chi_per_coupling(circuit) / circuit.resonator**2
    return circuit, abs(squared), math.copysign(1, squared)


@functools.lru_cache(maxsize=4096)
def _floquet(circuit: Circuit, pull: float) -> tuple[float, ...]:
    """The mixing at g α = pull ω, by perturbation of the Floquet states, and with pull for α."""
    charge, sidebands = circuit.qubit.charge, np.arange(-_SIDEBANDS, _SIDEBANDS + 1)
    hops = np.kron(np.eye(len(sidebands), k=1) + np.eye(len(sidebands), k=-1), charge)
    bare = np.add.outer(sidebands * circuit.resonator, circuit.qubit.energies).ravel()
    energies, states = np.linalg.eigh(np.diag(bare) + pull * circuit.resonator * hops)
    g, e = own = np.abs(states[_SIDEBANDS * _LEVELS :][:2]).argmax(axis=1)
    gaps, frequency = energies[own] - energies[:, None], energies[e] - energies[g]

    def elements(operator: np.ndarray) -> np.ndarray:
        return states.conj().T @ operator @ states[:, own]

    def shift(couplings: np.ndarray, inverse_gaps: np.ndarray) -> float:
        return float((np.abs(couplings) ** 2 * inverse_gaps).sum(axis=0) @ [-1, 1])

    def inverse(gaps: np.ndarray) -> np.ndarray:
        return gaps**3 / (gaps**4 + _RESOLVED**4)

    driving = elements(np.kron(np.eye(len(sidebands)), charge))
    # The drive's counter-rotating half also makes a faster field a stronger one, by 1/2ω.
    turning = elements(np.diag(np.repeat(sidebands, _LEVELS)) + pull / 2 * hops)
    return (
        abs(driving[e, 0] / charge[1, 0]),
        shift(driving, inverse(gaps + frequency) + inverse(gaps - frequency)),
        (turning[e, 1] - turning[g, 0]).real / pull**2,
        shift(elements(circuit.resonator * hops), inverse(gaps) ** 3),
        shift(turning / pull, inverse(gaps)),
    )
