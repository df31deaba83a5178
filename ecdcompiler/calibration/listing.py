"""A calibration in words, and as a CSV file."""

import math
from typing import Any

import numpy as np

from ecdcompiler.calibration.findings import Findings
from ecdcompiler.calibration.polynomial import Polynomial
from ecdcompiler.files.tables import csv_text

_COLUMNS = ("photons", "alpha", "freq_g_hz", "freq_e_hz", "chi_eff_hz", "delta_eff_hz", "rate_hz")
_NUMBERS = (
    *("qubit_frequency_hz", "carrier_hz", "chi_hz", "chi_prime_hz", "kerr_hz"),
    *("peak_rate_hz", "peak_alpha", "safe_alpha", "safe_reason", "notes"),
)
_OF_A_CROSSING = ("level", "partner", "alpha", "onset_alpha", "gap_hz")
_CROSSINGS_LISTED = 5


def summary_rows(found: Findings) -> list[tuple[str, str]]:
    """Pairs of a label and a value."""
    end = min(found.safe_alpha, found.alpha[-1])
    rising = ", and still rising" if math.isclose(found.peak_alpha, end, rel_tol=1e-3) else ""
    rows = [
        ("Device", found.device.name),
        ("Table", f"{found.method}, to {found.photons[-1]:,.0f} photons"),
        ("Qubit", f"{found.qubit_frequency_hz / 1e6:.4f} MHz"),
        ("Resonator carrier", f"{found.carrier_hz / 1e9:.9f} GHz"),
        ("χ = f_e - f_g", f"{found.chi_hz / 1e3:+.4f} kHz"),
        ("χ′", f"{round(found.chi_prime_hz, 6) + 0.0:+.4g} Hz"),
        ("K", f"{round(found.kerr_hz, 6) + 0.0:+.4g} Hz"),
        (
            "Peak χ_eff α",
            f"{found.peak_rate_hz / 1e6:.4g} MHz at α = {found.peak_alpha:.3g}{rising}",
        ),
        ("Safe range", f"α up to {found.safe_alpha:.4g}, because {found.safe_reason}"),
    ]
    if found.branches:
        crossings = [str(crossing) for crossing in found.branches.crossings]
        if len(crossings) > _CROSSINGS_LISTED:
            crossings[_CROSSINGS_LISTED:] = [f"and {len(crossings) - _CROSSINGS_LISTED} more"]
        rows += _under("Crossings", crossings or ["none"])
    if found.overlaps is not None:
        least, photons = found.overlaps[:2].min(), found.overlaps.shape[1]
        rows.append(("Labels", f"g and e are at least {least:.2%} bare below {photons} photons"))
    if found.return_map:
        returns = found.return_map
        lines = [
            f"from {state}: {f'no return at α = {lost:g}' if lost else 'returns at every α'}, "
            f"leakage up to {leakage.max():.1e}"
            for state, lost, leakage in zip(
                "ge", returns.no_return_alpha, returns.leakage, strict=True
            )
        ]
        rows += _under("Out and back", lines)
    if found.measurement and len(found.measurement.photons):
        rms_g, rms_e = np.sqrt(np.mean(found.measurement.residual_hz**2, axis=1))
        points = len(found.measurement.photons)
        rows.append(("Residuals", f"{rms_g:.0f} Hz rms in g, {rms_e:.0f} Hz in e, {points} points"))
    return rows + [("Note", note) for note in found.notes]


def summary_fields(found: Findings, polynomial: Polynomial | None) -> dict[str, Any]:
    """The same for a script to read."""
    crossings = [
        {name: getattr(crossing, name) for name in _OF_A_CROSSING}
        for crossing in (found.branches.crossings if found.branches else ())
    ]
    return {
        "device": found.device.name,
        "method": found.method,
        "max_photons": float(found.photons[-1]),
        **{name: getattr(found, name) for name in _NUMBERS},
        "crossings": crossings if found.branches else None,
        "no_return_alpha": found.return_map.no_return_alpha if found.return_map else None,
        "polynomial": polynomial
        and vars(polynomial) | {"coefficients_hz": polynomial.coefficients_hz.tolist()},
    }


def table_text(found: Findings) -> str:
    """The table as CSV, whose comments say what its frequencies are relative to."""
    comments = [
        f"The {found.method} dispersion of {found.device.name}",
        "Frequencies are relative to the carrier and chi_eff = freq_e - freq_g",
        *found.notes,
        f"carrier_hz = {found.carrier_hz:.4f}",
    ]
    columns = np.round([getattr(found, name) for name in _COLUMNS], 6) + 0.0
    return csv_text(_COLUMNS, columns.T, comments)


def _under(label: str, lines: list[str]) -> list[tuple[str, str]]:
    return [("" if index else label, line) for index, line in enumerate(lines)]
