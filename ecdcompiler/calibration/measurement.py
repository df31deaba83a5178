"""The dispersion of a device whose file gives a measurement."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.calibration.nonlinearity import Shifts, coupling_notes, shifts_for
from ecdcompiler.calibration.smoothing import smooth_curve
from ecdcompiler.calibration.spectral import (
    DEFAULT_MAX_PHOTONS,
    fine_photon_grid,
    spectral_dispersion,
)
from ecdcompiler.device.conventions import chi_readings
from ecdcompiler.device.measured import MeasuredDispersion
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.physics.circuit import chi_per_coupling, circuit_of
from ecdcompiler.physics.dispersion import Dispersion

_KERR_MODEL_PHOTONS = 2500  # how far χ, χ′ and K are trusted unless the file says
_ABSOLUTE_HZ = 500e6  # a table above this holds frequencies, and not detunings
_LARGEST_DETUNING_HZ = 100e6


@dataclass(frozen=True, eq=False)
class Measurement:
    """A table's own points against the device's carrier, and how far each is from the curves."""

    photons: np.ndarray
    freq_hz: np.ndarray  # (2, points) for g and e
    residual_hz: np.ndarray  # (2, points) measured minus smoothed


@functools.lru_cache(maxsize=64)
def measured_dispersion(device: Device, measured: MeasuredDispersion) -> Dispersion:
    """Smooth curves from zero photons to the end of what the file vouches for."""
    dispersion = (_from_table if measured.chi_khz is None else _from_coefficients)(device, measured)
    chi_hz = float(dispersion.freq_e_hz[0] - dispersion.freq_g_hz[0])
    if measured.chi_convention is None:
        _check_sign(device, measured, chi_hz)
    coupling_notes(device, chi_hz)
    return dispersion


def measurement_of(device: Device, dispersion: Dispersion) -> Measurement | None:
    """The device's measured points beside the curves that were drawn through them."""
    if device.dispersion is None or device.dispersion.photons is None:
        return None
    photons, freq_hz, carrier_hz = _points(device, device.dispersion)
    used = photons <= dispersion.max_photons
    photons, freq_hz = photons[used], freq_hz[:, used] + (carrier_hz - dispersion.carrier_hz)
    return Measurement(photons, freq_hz, freq_hz - dispersion.frequencies_hz(photons))


def extrapolations(measured: MeasuredDispersion, max_photons: float) -> list[str]:
    """Where the curves go beyond what was measured."""
    if measured.photons is None:
        return [f"χ, χ′ and K are taken to hold up to {max_photons:,.0f} photons."]
    first, last = measured.photons[0], measured.photons[-1]
    notes = [f"The curves are extended from {first:.4g} photons down to zero."] if first else []
    if max_photons > last:
        notes.append(f"The curves are extrapolated from {last:,.0f} to {max_photons:,.0f} photons.")
    return notes


def assumptions(device: Device) -> list[str]:
    """How the device's file was read, and what a measured one leaves open."""
    if device.dispersion is None:
        return list(device.notes)
    chi_hz = float(measured_dispersion(device, device.dispersion).chi_eff_hz(0))
    estimated = _coefficients(device, device.dispersion)[1]
    return [*device.notes, *coupling_notes(device, chi_hz), *estimated, *_left_open(device)]


def _left_open(device: Device) -> list[str]:
    if not device.resonator.coupling_mhz:
        return ["With no resonator.coupling_mhz, the qubit's resonances at large α are unknown."]
    if device.has_bare_frequencies and device.dispersion and device.dispersion.chi_khz is not None:
        pull_khz = spectral_dispersion(device).freq_g_hz[0] / 1e3
        return [f"resonator.frequency_ghz is read as bare: g pulls it by {pull_khz:+.4g} kHz."]
    return []


def _coefficients(device: Device, measured: MeasuredDispersion) -> tuple[Shifts, list[str]]:
    """χ, K and χ′, and a note on those that the file leaves out."""
    if measured.chi_khz is None:
        return Shifts(0, 0, 0), []
    chi_hz = measured.chi_khz * 1e3 * (-1 if measured.chi_convention == "g-e" else 1)
    stated = Shifts(chi_hz, measured.kerr_hz or 0.0, measured.chi_prime_hz or 0.0)
    if not (missing := [key for key in Shifts._fields[1:] if getattr(measured, key) is None]):
        return stated, []
    if (found := shifts_for(device, chi_hz)) is None:
        keys = " and ".join(f"dispersion.{key}" for key in missing)
        return stated, [f"No coupling gives this circuit that χ, so zero is taken for {keys}."]
    estimates = {key: float(f"{getattr(found[0], key):.4g}") for key in missing}
    listed = " and ".join(f"dispersion.{key} = {value:g}" for key, value in estimates.items())
    note = f"From χ and the circuit, {listed} is estimated. Give what you measure, or 0 for none."
    return stated._replace(**estimates), [note.replace(" is ", " are ") if missing[1:] else note]


def _from_coefficients(device: Device, measured: MeasuredDispersion) -> Dispersion:
    chi_hz, kerr_hz, chi_prime_hz = _coefficients(device, measured)[0]
    # A correction that is half of χ is no longer a correction.
    halved = abs(chi_hz / (4 * chi_prime_hz)) if chi_prime_hz else math.inf
    photons = np.linspace(0, measured.max_photons or min(_KERR_MODEL_PHOTONS, max(halved, 1)), 4)
    freq_g = -2 * kerr_hz * photons
    if device.has_bare_frequencies:
        freq_g += spectral_dispersion(device).freq_g_hz[0]
    freq_e = freq_g + chi_hz - 2 * chi_prime_hz * photons
    return Dispersion(photons, freq_g, freq_e, device.resonator.frequency_ghz * 1e9)


def _from_table(device: Device, measured: MeasuredDispersion) -> Dispersion:
    photons, freq_hz, carrier_hz = _points(device, measured)
    last = photons[-1]
    end = measured.max_photons or last
    grid = fine_photon_grid(end)
    curves = np.zeros((2, len(grid)))
    if measured.corrects_circuit:
        circuit = _circuit_table(device, max(end, last)).on_carrier(carrier_hz)
        curves, freq_hz = circuit.frequencies_hz(grid), freq_hz - circuit.frequencies_hz(photons)
    beyond = np.maximum(grid - last, 0)
    if measured.corrects_circuit:  # a correction levels off, and leaves the shape to the circuit
        beyond = -np.expm1(-10 * beyond / last) * last / 10
    for level, errors in enumerate((measured.error_g_hz, measured.error_e_hz)):
        curve = smooth_curve(
            photons, freq_hz[level], np.array(errors) if errors else None, measured.residual_hz
        )
        slope = np.diff(curve(last * np.array([0.999, 1])))[0] / (0.001 * last)
        curves[level] += curve(np.minimum(grid, last)) + slope * beyond
    return Dispersion(grid, curves[0], curves[1], carrier_hz)


def _circuit_table(device: Device, max_photons: float) -> Dispersion:
    if not device.resonator.coupling_mhz:
        raise InputError(
            "dispersion.corrects_circuit needs a circuit to correct. Give resonator.coupling_mhz, "
            "or leave corrects_circuit out."
        )
    return spectral_dispersion(device, max(math.ceil(max_photons), DEFAULT_MAX_PHOTONS))


def _points(device: Device, measured: MeasuredDispersion) -> tuple[np.ndarray, np.ndarray, float]:
    """Photon numbers, f_g and f_e, and the carrier that those are relative to."""
    freq_hz = np.array([measured.freq_g_hz, measured.freq_e_hz])
    resonator_hz = device.resonator.frequency_ghz * 1e9
    if stated_ghz := measured.carrier_ghz or device.resonator.carrier_ghz:
        carrier_hz = stated_ghz * 1e9
    elif device.has_bare_frequencies:
        carrier_hz = spectral_dispersion(device).centre_hz
    else:
        carrier_hz = resonator_hz
    if freq_hz.min() > _ABSOLUTE_HZ:
        freq_hz -= carrier_hz
    furthest_hz = np.abs(freq_hz + (carrier_hz - resonator_hz)).max()
    if furthest_hz > _LARGEST_DETUNING_HZ:
        raise InputError(
            f"The dispersion table puts the resonator {furthest_hz / 1e6:,.0f} MHz from "
            f"resonator.frequency_ghz, over the limit of {_LARGEST_DETUNING_HZ / 1e6:g} MHz. Check "
            "the table's unit, and dispersion.carrier_ghz."
        )
    return np.array(measured.photons), freq_hz, carrier_hz


def _check_sign(device: Device, measured: MeasuredDispersion, chi_hz: float) -> None:
    """Second-order perturbation theory gives the sign of χ whatever the coupling."""
    if chi_hz * chi_per_coupling(circuit_of(device, 12)) >= 0:
        return
    remedy = (
        chi_readings(chi_hz / 1e3)
        if measured.photons is None
        else "Check that g and e are not swapped, and that a higher frequency counts as positive, "
        "which a mixer's other sideband reverses. If the sign is right as it is, add "
        'chi_convention = "e-g"'
    )
    raise InputError(
        f"The measured χ = f_e - f_g is {chi_hz / 1e3:+.4g} kHz, but this {device.qubit.kind} "
        f"gives a resonator at {device.resonator.frequency_ghz:g} GHz the opposite sign. {remedy} "
        "to [dispersion]."
    )
