"""A reconstructed state, for people and for scripts."""

import io
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.display import Shown
from ecdcompiler.experiments.tomography.fitting import Fit
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.destinations import check_suffix

if TYPE_CHECKING:
    import qutip
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reconstruction(Shown):
    """The resonator's state behind measured values of C(β)."""

    passed: bool
    """Whether the data fixes the state, or at least, from the real part alone, the fidelity."""
    fidelity: float | None
    """<target|ρ|target>, or None without a target."""
    fidelity_error: float | None
    """One standard deviation, or as much as covers `fidelity_range`."""
    fidelity_range: tuple[float, float] | None
    """Fidelities that fit the data equally well. None unless the data leaves the fidelity open."""
    determined: bool
    """Whether the data fixes the state. If not, `doubts` says why."""
    purity: float
    mean_photons: float
    contrast: float
    contrast_error: float
    offsets: tuple[float, float]
    """What the readout adds to re and to im."""
    noise: float
    """The standard deviation of a value near zero."""
    misfit: float
    """What the fit leaves beyond noise, as a share of the signal."""
    fock: int
    confirmed_fock: int | None
    """The larger space in which the fit was no better."""
    doubts: tuple[str, ...]
    notes: tuple[str, ...]
    _fit: Fit
    _target: np.ndarray | None

    @property
    def matrix(self) -> np.ndarray:
        """ρ in the Fock basis."""
        matrix = self._fit.matrix / self._fit.contrast
        return (matrix + matrix.conj().T) / 2

    @property
    def state(self) -> "qutip.Qobj":
        """ρ for QuTiP."""
        import qutip

        return qutip.Qobj(self.matrix)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ρ as a complex .npy array."""
        check_suffix(path, [".npy"], required=True)
        content = io.BytesIO()
        np.save(content, self.matrix)
        write_atomically(path, content.getvalue())

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The data, the fit and their difference, the Wigner function and the photon numbers."""
        from ecdcompiler.plotting.states import plot_reconstruction

        readings = self._fit.likelihood.readings
        fitted = readings.values - self._fit.likelihood.residuals(self._fit.matrix)
        parts = {
            name: (readings.betas[part], readings.values[part], fitted[part])
            for name, part in (("Re C", ~readings.imaginary), ("Im C", readings.imaginary))
            if part.any()
        }
        return plot_reconstruction(parts, self.state, self._target, figure)

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        if self.fidelity_range:
            low, high = self.fidelity_range
            rows.append(("Fidelity", f"NOT FIXED: {low:.2f} to {high:.2f} fit equally well"))
        elif self.fidelity is not None:
            rows.append(("Fidelity", f"{self.fidelity:.4f} ± {self.fidelity_error:.4f}"))
        readings, confirmed = self._fit.likelihood.readings, self.confirmed_fock
        offsets = self.offsets[: 1 if readings.real_only else 2]
        return [
            *rows,
            ("State", f"purity {self.purity:.3f}, mean photon number {self.mean_photons:.2f}"),
            (
                "Fock states",
                f"{self.fock}, "
                + (f"confirmed with {confirmed}" if confirmed else "not confirmed"),
            ),
            ("Contrast", f"{self.contrast:.3f} ± {self.contrast_error:.3f}"),
            ("Readout offset", " and ".join(f"{offset:+.3f}" for offset in offsets)),
            ("Noise", f"{self.noise:.3f} on each of {len(readings.values):,} values"),
            *(("Warning", doubt) for doubt in self.doubts),
            *(("Note", note) for note in self.notes),
        ]
