"""From a measured return map to a dispersion table."""

import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.calibration.findings import ReturnMap
from ecdcompiler.calibration.summary import Calibration, GivenCalibration, as_calibrated, calibrate
from ecdcompiler.device.columns import NANOSECONDS, RADIANS, Columns
from ecdcompiler.device.measured import FEWEST_ROWS, MeasuredDispersion
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.out_and_back.journey import MAX_DELAY_NS, Journey
from ecdcompiler.experiments.out_and_back.peaks import FEWEST_PHASES, Peak, PhaseSweep, find_peak
from ecdcompiler.files.model import Model, Real
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ


class _Request(Model):
    delay_ns: Real = Field(gt=0, le=MAX_DELAY_NS)


class _Points(NamedTuple):
    level: np.ndarray
    alpha: np.ndarray
    phase_rad: np.ndarray
    signal: np.ndarray


def fit_return_map(
    data: str | os.PathLike[str] | Mapping[str, Any] | ReturnMap,
    device: GivenCalibration,
    *,
    delay_ns: float | None = None,
) -> Calibration:
    """Fit an out-and-back measurement. The result's `device` holds the table, ready to compile for.

    Args:
        data: A CSV or .npz file, or a mapping of arrays, with a row for each point: `qubit` (g or
            e), `alpha`, `phase_rad` and `probability`, which may be any signal that rises with it.
            Or a simulated `Calibration.return_map`.
        device: The device, or its Calibration, as the waveforms were compiled for it.
        delay_ns: Between the centres of the two pulses, unless the data has such a column.

    >>> import ecdcompiler as ecd
    >>> simulated = ecd.calibrate("device1", method="out-and-back", max_photons=100).return_map
    >>> round(ecd.fit_return_map(simulated, "device1").chi_hz, -2)
    32700.0
    """
    chip = as_calibrated(device)
    device, table = chip.device, chip.dispersion
    columns = Columns(_flat(data) if isinstance(data, ReturnMap) else data)
    points, notes = _points(columns)
    delay_ns = _delay(columns, delay_ns)
    _check_carrier(columns, table.carrier_hz)
    # The numerical out-and-back has no loss.
    journey = Journey(device.lossless() if isinstance(data, ReturnMap) else device, delay_ns)
    alphas = np.unique(points.alpha)
    scans = tuple(_scan(points, level, alpha) for level in (0, 1) for alpha in alphas)
    peaks = np.reshape([scan.peak for scan in scans], (2, -1, 2))
    found = np.isfinite(peaks).all(axis=(0, 2))
    if found.sum() < FEWEST_ROWS:
        raise InputError(
            f"{columns.source} shows a return from both g and e at {found.sum()} of {len(alphas)} "
            f"values of α, but a table needs {FEWEST_ROWS}. Each scan needs {FEWEST_PHASES} phases "
            "or more, under 1/α rad apart, and a signal that peaks inside it."
        )
    measured = _with_table(device, table, journey, alphas[found], peaks[:, found], columns.source)
    fitted = calibrate(measured)
    left_out = ", ".join(f"{alpha:g}" for alpha in alphas[~found])
    if left_out:
        notes.append(f"Left out, for want of a clear return from both g and e: α = {left_out}.")
    return dataclasses.replace(fitted, notes=(*fitted.notes, *notes), scans=scans)


def _scan(points: _Points, level: int, alpha: float) -> PhaseSweep:
    rows = (points.level == level) & (points.alpha == alpha)
    phases, signal = points.phase_rad[rows], points.signal[rows]
    peak = find_peak(phases, signal, alpha) or Peak(math.nan, math.nan)
    return PhaseSweep(level, alpha, phases, signal, peak)


def _with_table(
    device: Device,
    table: Dispersion,
    journey: Journey,
    alphas: np.ndarray,
    peaks: np.ndarray,
    source: str,
) -> Device:
    """The device with the frequencies that these return phases mean."""
    phases, errors = np.unwrap(peaks[..., 0]), peaks[..., 1]
    # A phase gives the frequency only up to 1/delay. Take the one nearest to what was expected.
    expected = journey.return_phases(table, alphas[:1])
    phases += math.tau * np.round((expected - phases[:, :1]) / math.tau)
    chi_as_expected = (phases[1, 0] - phases[0, 0]) * (expected[1, 0] - expected[0, 0]) > 0
    hz_per_rad = 1 / (RAD_PER_NS_PER_HZ * journey.delay_ns)
    means, photons = -phases * hz_per_rad, journey.mean_photons(alphas)

    def measured(freq_hz: np.ndarray) -> Device:
        section = {
            "photons": photons,
            "freq_g_hz": freq_hz[0],
            "freq_e_hz": freq_hz[1],
            "error_g_hz": errors[0] * hz_per_rad,
            "error_e_hz": errors[1] * hz_per_rad,
            "carrier_ghz": table.carrier_hz / 1e9,
            "chi_convention": "e-g" if chi_as_expected else None,
        }
        return device.replace(dispersion=MeasuredDispersion.parse(section, source))

    # Where f bends, its mean over the journey is not its value at the mean photon number.
    draft = calibrated_device(measured(means)).dispersion.on_carrier(table.carrier_hz)
    bend = draft.frequencies_hz(photons) - journey.mean_frequencies_hz(draft, alphas)
    return measured(means + bend)


def _flat(returns: ReturnMap) -> dict[str, np.ndarray]:
    axes = np.meshgrid([0, 1], returns.alpha, returns.phase_rad, [returns.delay_ns], indexing="ij")
    names = ("qubit", "alpha", "phase_rad", "delay_ns", "probability")
    return dict(zip(names, map(np.ravel, (*axes, returns.probability)), strict=True))


def _points(columns: Columns) -> tuple[_Points, list[str]]:
    qubit = columns.require("qubit", "qubit|(qubit|initial)?state")
    phase = columns.require("phase_rad", "(return)?phase|theta", RADIANS)
    signal = columns.require("probability", "(return)?prob(ability)?|p0?|signal|counts")
    notes = columns.leave_out_gaps([qubit, columns.photon_column(), phase, signal])
    points = _Points(
        columns.qubit_levels(qubit),
        np.sqrt(columns.photons()),
        columns.in_units(phase, RADIANS, None),
        columns.values(signal),
    )
    if len(set(map(len, points))) > 1:
        raise InputError(f"{columns.source}: the columns must be equally long, one row to a point.")
    return _Points(*np.unique(points, axis=1)), notes


def _check_carrier(columns: Columns, carrier_hz: float) -> None:
    played_hz = columns.noted("carrier_hz")
    if played_hz and abs(played_hz - carrier_hz) > 1:
        raise InputError(
            f"{columns.source} was measured with a carrier of {played_hz / 1e9:.9f} GHz, but this "
            f"device's is {carrier_hz / 1e9:.9f} GHz. Give the device that the waveforms were "
            "compiled for, or set its resonator.carrier_ghz."
        )


def _delay(columns: Columns, stated: float | None) -> float:
    delays = set() if stated is None else {_Request.parse({"delay_ns": stated}, "Options").delay_ns}
    if (index := columns.find("delay", NANOSECONDS)) is not None:
        delays |= set(columns.in_units(index, NANOSECONDS, None).round(6).tolist())
    if len(delays) != 1:
        found = " and ".join(f"{delay:g} ns" for delay in sorted(delays)[:3]) or "none"
        raise InputError(
            "A fit needs one delay_ns, the time between the centres of the two pulses, as an "
            f"option or as a column of the data. It was given {found}."
        )
    return _Request.parse({"delay_ns": delays.pop()}, columns.source).delay_ns
