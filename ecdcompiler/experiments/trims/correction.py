"""What a calibration scan found, as a corrected device or AWG profile."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.device.trims import Trims
from ecdcompiler.display import Shown
from ecdcompiler.experiments.trims.programs import series
from ecdcompiler.files.saving import write_document
from ecdcompiler.schedule.scan.model import CompiledScan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correction(Shown):
    """Fitted trims, with their standard errors."""

    scan: CompiledScan
    values: dict[str, float]
    errors: dict[str, float]
    contrast: float
    """Of the data against the prediction."""
    noise: float
    """The scatter of 1 - 2 P(e) about the fit."""
    notes: tuple[str, ...]
    _measured: np.ndarray
    _fitted: np.ndarray

    @property
    def device(self) -> Device:
        """The scan's device with the new trims, unless they went into the AWG profile."""
        device = self.scan.device
        return (
            device
            if self._is_for_the_awg
            else device.replace(trims=self._old.replace(**self.values))
        )

    @property
    def awg(self) -> AWG | None:
        """The scan's AWG profile, with the resonator line's calibration corrected for the gain."""
        if (awg := self.scan.awg) is None or not self._is_for_the_awg:
            return awg
        line, gain = awg.resonator, self.values["resonator_gain"] / self._old.resonator_gain
        if line.full_scale_mhz is not None:
            return awg.replace(resonator={"full_scale_mhz": line.full_scale_mhz * gain})
        assert line.amplitude is not None
        return awg.replace(resonator={"unit_displacement_amplitude": line.amplitude / gain})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write whichever of the two was corrected, as TOML or JSON."""
        corrected = self.awg if self._is_for_the_awg else self.device
        assert corrected is not None
        write_document(path, corrected.to_dict())

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The data and the fit."""
        from ecdcompiler.plotting.scan import plot_fit

        values = {name: column[::2] for name, column in self.scan.values.items()}
        signals = [np.ascontiguousarray(s).view(complex) for s in (self._measured, self._fitted)]
        panels = {
            label: (places[chosen], signals[0][chosen], signals[1][chosen])
            for label, (chosen, places) in series(str(self.scan.scan.experiment), values).items()
        }
        return plot_fit(panels, figure)

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        figures = {name: getattr(self, name) for name in ("values", "errors", "contrast", "noise")}
        corrected = "awg" if self._is_for_the_awg else "device"
        return figures | {"corrects": corrected, "notes": self._notes()}

    @property
    def _old(self) -> Trims:
        return self.scan.device.trims or Trims()

    @property
    def _is_for_the_awg(self) -> bool:
        return self.scan.awg is not None and "resonator_gain" in self.values

    def _notes(self) -> list[str]:
        lossless = self.scan.shared.options.get("lossless") and not self._is_for_the_awg
        dropped = "The scan was compiled as lossless, so the corrected device has no decoherence."
        return [*self.notes, *[dropped] * bool(lossless)]

    def _rows(self) -> list[tuple[str, str]]:
        where = "the AWG profile's resonator line" if self._is_for_the_awg else "the device's trims"
        return [
            *(
                (name, f"{value:.5f} ± {self.errors[name]:.5f}, from {getattr(self._old, name):g}")
                for name, value in self.values.items()
            ),
            ("Fit", f"{self.contrast:.1%} of the predicted contrast, scatter {self.noise:.3f}"),
            ("Corrects", where),
            *(("Note", note) for note in self._notes()),
        ]
