"""`calibrate`, and all that it finds out about a device."""

import json
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

from pydantic import Field

from ecdcompiler.calibration import listing
from ecdcompiler.calibration.calibrated import CalibratedDevice, calibrated_device, with_tables
from ecdcompiler.calibration.findings import Findings
from ecdcompiler.calibration.measurement import assumptions, extrapolations, measurement_of
from ecdcompiler.calibration.polynomial import Polynomial, widest_polynomial
from ecdcompiler.calibration.simulated_return import out_and_back
from ecdcompiler.calibration.spectral import (
    DEFAULT_MAX_PHOTONS,
    branches_of,
    fine_photon_grid,
    photon_grid,
    spectral_dispersion,
)
from ecdcompiler.calibration.tables import SafeRange
from ecdcompiler.device.loading import GivenDevice, as_device
from ecdcompiler.device.measured import MAX_PHOTONS
from ecdcompiler.device.model import Device
from ecdcompiler.display import Rows, Shown
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.destinations import check_holds_no_results, check_suffix
from ecdcompiler.files.model import Model, Real
from ecdcompiler.files.npz import read_metadata, write_npz
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.progress import Progress, quiet, takes_progress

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
class Calibration(Findings, Shown):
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
        """Write a calibration file if the name ends in .npz, and otherwise the table as CSV."""
        check_calibration_output(path)
        if not _is_a_calibration_file(path):
            return write_atomically(path, listing.table_text(self))
        stored = {"device": self.device.to_dict(), "method": self.method, "notes": self.notes}
        shown = CalibratedDevice(
            self.device, self._curves, SafeRange(self.safe_alpha, self.safe_reason)
        )
        stored |= {"tables": self._calibrated.tables(), "shown": shown.tables()}
        return write_npz(path, {"format_version": 1, "calibration": json.dumps(stored)})

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The dispersion and the rate, with any branches, return map and residuals."""
        from ecdcompiler.plotting.calibration import plot_calibration

        return plot_calibration(self, figure)

    def __repr__(self) -> str:
        extent = f"{self.method}, to {self.photons[-1]:,.0f} photons"
        return f"<Calibration of {self.device.name}: {extent}>"

    def _rows(self) -> Rows:
        return listing.summary_rows(self)


@takes_progress
def calibrate(
    device: "GivenCalibration",
    *,
    method: str = "auto",
    max_photons: int | None = None,
    delay_ns: float | None = None,
    progress: Progress = quiet,
) -> Calibration:
    """Find the resonator's frequency against photon number, and the safe range of α.

    Args:
        device: A Device, a device file, or the name of a shipped device. A Calibration or its file
            comes back as it was saved, unless an option asks for another table of its device.
        method: "spectral" diagonalises the circuit, and "out-and-back" simulates that experiment
            on it. "auto" gives the compiler's own table: the measured one, or else the spectral.
        max_photons: Where the table ends. By default 50,176, or where the measurement ends.
        delay_ns: From the centre of the out-and-back's first pulse to that of its second.
            By default 300, or longer if the pulses need it.
        progress: True for a bar, or a function of a task's name and the fraction done.

    >>> import ecdcompiler as ecd
    >>> ecd.calibrate("device2").safe_alpha
    45.0
    """
    asked = _Request.parse(
        {"method": method, "max_photons": max_photons, "delay_ns": delay_ns}, "Options"
    )
    if isinstance(stored := _loaded(device), Calibration):
        if (asked.method, asked.max_photons, asked.delay_ns) == ("auto", None, None):
            return stored
        stored = stored.device
    device = as_device(stored)
    measured = device.dispersion if asked.method == "auto" else None
    if asked.delay_ns is not None and asked.method != "out-and-back":
        raise InputError("delay_ns belongs to the method out-and-back. Choose it, or leave it out.")
    if measured is None and not device.resonator.coupling_mhz:
        raise InputError(
            "The circuit's table needs resonator.coupling_mhz above zero. Give it, or use the "
            "method auto on a device with a measured [dispersion]."
        )
    progress("Calibrating", 0)
    calibrated = calibrated_device(device)
    table, returns, notes = calibrated.dispersion, None, []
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
    elif returns or asked.max_photons:
        reason = f"the calibration's table ends at {table.max_photons:,.0f} photons"
        safe = min(calibrated.safe, SafeRange(math.sqrt(table.max_photons), reason))
        calibrated = CalibratedDevice(device, table, safe)
    has_circuit = bool(device.resonator.coupling_mhz)
    return _calibration(
        calibrated,
        table,
        calibrated_device(device).safe,
        method="measured" if measured else "out-and-back" if returns else "spectral",
        branches=branches_of(device, reach).up_to(math.sqrt(end)) if has_circuit else None,
        return_map=returns,
        notes=tuple(notes),
    )


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Load a calibration file. It holds the device and the tables, but no branches or scans.

    >>> import ecdcompiler as ecd
    >>> ecd.calibrate("device1").save("cooldown.npz")
    >>> ecd.compile([ecd.ECD(1)], ecd.load_calibration("cooldown.npz")).duration_ns
    264.0
    """
    stored = read_metadata(path, "calibration", "`ecdcompiler calibrate -o FILE.npz`")
    try:
        device = Device.parse(stored["device"], path)
        calibrated, shown = (with_tables(device, stored[key]) for key in ("tables", "shown"))
        found = {"method": stored["method"], "notes": tuple(stored["notes"])}
    except (LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged at {error}. Calibrate the device again.") from None
    return _calibration(calibrated, shown.dispersion, shown.safe, **found)


GivenCalibration = GivenDevice | Calibration
"""A device as `as_device` takes it, a Calibration, or a calibration file."""


def as_calibrated(given: GivenCalibration) -> CalibratedDevice:
    if stored := stored_calibration(given):
        return stored
    chip = calibrated_device(device := as_device(cast(GivenDevice, given)))
    # Equal devices share one calibration, but each has its own notes on how it was read.
    return chip if chip.device.notes == device.notes else chip.for_device(device)


def stored_calibration(given: GivenCalibration) -> CalibratedDevice | None:
    """The tables that come with `given`, if it is more than a device."""
    given = _loaded(given)
    return given._calibrated if isinstance(given, Calibration) else None


def _loaded(given: GivenCalibration) -> GivenCalibration:
    """A calibration file as a Calibration, and any other device as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    if os.fspath(given).lower().endswith(".csv"):
        raise InputError(
            f"{given} is a table, which holds no device. Give the device file, or a calibration "
            "that was saved as .npz. A device file can name a table in its section [dispersion]."
        )
    return load_calibration(given) if _is_a_calibration_file(given) else given


def check_calibration_output(path: str | os.PathLike[str]) -> None:
    """A calibration's table may replace an earlier one, but not a measurement."""
    check_suffix(path, [".csv", ".npz"], required=False)
    if not _is_a_calibration_file(path):
        check_holds_no_results(path, lambda old: old.header[-1:] == ("rate_hz",))


def _is_a_calibration_file(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(".npz")


def _calibration(
    calibrated: CalibratedDevice, table: Dispersion, safe: SafeRange, **found: Any
) -> Calibration:
    device, measured = calibrated.device, found["method"] == "measured"
    return Calibration(
        device=device,
        **{key: getattr(table, key) for key in ("photons", "freq_g_hz", "freq_e_hz", "carrier_hz")},
        safe_alpha=safe.alpha,
        safe_reason=safe.reason,
        measurement=measurement_of(device, table) if measured else None,
        _calibrated=calibrated,
        **found,
    )


def _measured_table(table: Dispersion, end: float) -> Dispersion:
    if end > table.max_photons:
        raise InputError(
            f"max_photons = {end:,} is past the end of the measured dispersion, at "
            f"{table.max_photons:,.0f} photons. Lower it, or set dispersion.max_photons in the "
            "device file to extrapolate."
        )
    return table.at(fine_photon_grid(end))
