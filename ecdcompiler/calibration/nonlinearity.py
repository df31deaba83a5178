"""What a device's circuit says about its measured χ: the K and χ′ that go with it, and its g."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.physics.circuit import Circuit, chi_per_coupling, circuit_of
from ecdcompiler.physics.dressed import follow_branch
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ, RAD_PER_NS_PER_MHZ

_LEVELS, _MOST_STEPS = 20, 12
_CLOSE = 1e-4  # of χ
_WORTH_A_NOTE, _CONTRADICTION = 1.5, 3.5  # ratios of two χ; a g of twice the size gives 4
_COUPLING = "resonator.coupling_mhz"


class Shifts(NamedTuple):
    """In H/h = χ a†a |e><e| - K a†²a² - χ′ a†²a² |e><e|."""

    chi_hz: float
    kerr_hz: float
    chi_prime_hz: float


@functools.lru_cache(maxsize=64)
def shifts_for(device: Device, chi_hz: float) -> tuple[Shifts, float] | None:
    """The circuit's shifts at the coupling that gives this χ, if any does, and that in MHz."""
    circuit = circuit_of(device, _LEVELS)
    squared = chi_hz * RAD_PER_NS_PER_HZ / chi_per_coupling(circuit)
    for _ in range(_MOST_STEPS):
        if not 0 < squared < (circuit.resonator / 4) ** 2:
            break
        shifts = _shifts(replace(circuit, coupling=math.sqrt(squared)))
        if abs(shifts.chi_hz - chi_hz) < _CLOSE * abs(chi_hz):
            return shifts, math.sqrt(squared) / RAD_PER_NS_PER_MHZ
        squared *= chi_hz / (shifts.chi_hz or math.inf)
    return None


@functools.lru_cache(maxsize=64)
def coupling_notes(device: Device, chi_hz: float) -> list[str]:
    """A stated coupling sets the safe range, so one that contradicts the measured χ is refused."""
    if not (stated := device.resonator.coupling_mhz):
        return []
    implied_hz = _shifts(circuit_of(device, _LEVELS)).chi_hz
    smaller, larger = sorted([abs(chi_hz), abs(implied_hz)])
    if larger <= _WORTH_A_NOTE * smaller:
        return []
    found = (
        f"{_COUPLING} = {stated:g} MHz gives this circuit χ = {implied_hz / 1e3:+.4g} kHz, against "
        f"the measured {chi_hz / 1e3:+.4g} kHz"
    )
    if larger <= _CONTRADICTION * smaller or _COUPLING in (device.unusual or ()):
        return [f"{found}, so the safe range that it sets is in doubt."]
    fitting = shifts_for(device, math.copysign(chi_hz, implied_hz))
    remedy = f"Set it to about {fitting[1]:.3g} MHz, leave it out" if fitting else "Leave it out"
    raise InputError(
        f"{found}. They contradict each other by over the limit of {_CONTRADICTION:g} times. "
        f"{remedy}, or check the qubit's and the resonator's frequencies. If both are right, "
        f'confirm it with unusual = ["{_COUPLING}"].'
    )


def _shifts(circuit: Circuit) -> Shifts:
    energies = [[state.energy for state in follow_branch(circuit, q, range(3))] for q in (0, 1)]
    frequencies = np.diff(energies) / RAD_PER_NS_PER_HZ
    from_g, from_e = -np.diff(frequencies)[:, 0] / 2
    return Shifts(frequencies[1, 0] - frequencies[0, 0], from_g, from_e - from_g)
