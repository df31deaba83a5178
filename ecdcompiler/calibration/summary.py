"""`calibrate`, and all that it finds out about a device."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from ecdcompiler.calibration import listing
from ecdcompiler.calibration.findings import Findings
from ecdcompiler.calibration.measurement import assumptions, extrapolations, measurement_of
from ecdcompiler.calibration.out_and_back import out_and_back
from ecdcompiler.calibration.polynomial import Polynomial, widest_polynomial
from ecdcompiler.calibration.spectral import (
    DEFAULT_MAX_PHOTONS,
    branches_of,
    fine_photon_grid,
    photon_grid,
    spectral_dispersion,
)
from ecdcompiler.calibration.tables import dispersion_of, safe_range
from ecdcompiler.device.loading import GivenDevice, as_device
from ecdcompiler.device.measured import MAX_PHOTONS
from ecdcompiler.display import html_table, text_table
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.model import Model, Real
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.progress import Progress, quiet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Request(Model):
    method: Literal["auto", "spectral", "out-and-back"]
    max_photons: int | None = Field(ge=4, le=MAX_PHOTONS)
    delay_ns: Real | None = Field(gt=0, le=20_000)


class _PolynomialRequest(Model):
    order: int = Field(ge=1, le=20)
    tolerance: Real = Field(gt=0, lt=1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Findings):
    """A device's dispersion, and how far the dispersive picture holds. It prints as a summary.

    >>> import ecdcompiler as ecd
    >>> found = ecd.calibrate("device1")
    >>> round(found.chi_hz), round(found.peak_rate_hz / 1e6, 3), round(found.peak_alpha)
    (32718, 1.449, 124)
    >>> print(found.branches.crossings[0])
    the qubit's e state crosses level 17 at α = 129.4 (gap 39.6 kHz)
    """

    def polynomial(self, order: int = 8, *, tolerance: float = 1e-3) -> Polynomial:
        """f_g and f_e in powers of n, over the range in which they err by at most tolerance × |χ|.

        >>> import ecdcompiler as ecd
        >>> cubic = ecd.calibrate("device1").polynomial(3)
        >>> cubic.coefficients_hz.shape, round(cubic.max_photons, -3)
        ((2, 4), 2000.0)
        """
        asked = _PolynomialRequest.parse({"order": order, "tolerance": tolerance}, "Options")
        tolerance_hz = asked.tolerance * abs(self.chi_hz)
        return widest_polynomial(self._curves, asked.order, tolerance_hz, self._trusted_alpha**2)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a CSV file, which a device file can name as its dispersion."""
        write_atomically(path, listing.table_text(self))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The dispersion and the rate, with any branches, return map and residuals."""
        from ecdcompiler.plotting.calibration import plot_calibration

        return plot_calibration(self, figure)

    def __str__(self) -> str:
        return text_table(listing.summary_rows(self))

    def __repr__(self) -> str:
        extent = f"{self.method}, to {self.photons[-1]:,.0f} photons"
        return f"<Calibration of {self.device.name}: {extent}>"

    def _repr_html_(self) -> str:
        return html_table(listing.summary_rows(self))


def calibrate(
    device: GivenDevice,
    *,
    method: str = "auto",
    max_photons: int | None = None,
    delay_ns: float | None = None,
    progress: Progress = quiet,
) -> Calibration:
    """Find the resonator's frequency against photon number, and the safe range of α.

    Args:
        device: A Device, a device file, or the name of a shipped device.
        method: "spectral" diagonalises the circuit, and "out-and-back" simulates that experiment
            on it. "auto" gives the compiler's own table: the measured one, or else the spectral.
        max_photons: Where the table ends. By default 50,176, or where the measurement ends.
        delay_ns: From the centre of the out-and-back's first pulse to that of its second.
            By default 300, or longer if the pulses need it.
        progress: Called with the name of a task and the fraction done.

    >>> import ecdcompiler as ecd
    >>> ecd.calibrate("device2").safe_alpha
    45.0
    """
    asked = _Request.parse(
        {"method": method, "max_photons": max_photons, "delay_ns": delay_ns}, "Options"
    )
    device = as_device(device)
    measured = device.dispersion if asked.method == "auto" else None
    if asked.delay_ns is not None and asked.method != "out-and-back":
        raise InputError("delay_ns belongs to the method out-and-back. Choose it, or leave it out.")
    if measured is None and not device.resonator.coupling_mhz:
        raise InputError(
            "The circuit's table needs resonator.coupling_mhz above zero. Give it, or use the "
            "method auto on a device with a measured [dispersion]."
        )
    progress("Calibrating", 0)
    table, returns, notes = dispersion_of(device), None, []
    end = asked.max_photons or (table.max_photons if measured else DEFAULT_MAX_PHOTONS)
    reach = max(math.ceil(end), DEFAULT_MAX_PHOTONS)
    if measured:
        table = _measured_table(table, end)
        notes = extrapolations(measured, end) + assumptions(device)
    elif asked.method == "out-and-back":
        table, returns = out_and_back(device, int(end), asked.delay_ns, table.carrier_hz, progress)
    else:
        table = spectral_dispersion(device, reach).on_carrier(table.carrier_hz).at(photon_grid(end))
    if device.dispersion and not measured:
        notes.append("This is the circuit's table. The compiler uses the measured one.")
    safe, has_circuit = safe_range(device), bool(device.resonator.coupling_mhz)
    return Calibration(
        device=device,
        method="measured" if measured else "out-and-back" if returns else "spectral",
        photons=table.photons,
        freq_g_hz=table.freq_g_hz,
        freq_e_hz=table.freq_e_hz,
        carrier_hz=table.carrier_hz,
        safe_alpha=safe.alpha,
        safe_reason=safe.reason,
        branches=branches_of(device, reach).up_to(math.sqrt(end)) if has_circuit else None,
        return_map=returns,
        measurement=measurement_of(device, table) if measured else None,
        notes=tuple(notes),
    )


def _measured_table(table: Dispersion, end: float) -> Dispersion:
    if end > table.max_photons:
        raise InputError(
            f"max_photons = {end:,} is past the end of the measured dispersion, at "
            f"{table.max_photons:,.0f} photons. Lower it, or set dispersion.max_photons in the "
            "device file to extrapolate."
        )
    return table.at(fine_photon_grid(end))
