"""The signal that a scan will give."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field

from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.display import Shown
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.model import Model
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.scan.model import CompiledScan, GivenCompiledScan, as_compiled_scan
from ecdcompiler.schedule.scan.table import Table, check_table_output, index_columns, predicted_text
from ecdcompiler.simulation.scan.playing import Playing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Sampling(Model):
    shots: int = Field(ge=1, le=10**12)
    seed: int = Field(default=0, ge=0)


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Shown):
    """What each point of a scan reports, in the index's order."""

    scan: CompiledScan
    p_e: np.ndarray
    """The probability of reading e, among the shots that post-selection keeps."""
    kept: np.ndarray
    """The probability that a shot is kept."""
    doubts: tuple[str, ...]
    """Reasons not to trust these figures. There should be none."""
    shots: np.ndarray | None = None
    """The shots that were kept, once `with_shots` has drawn them."""

    def with_shots(self, shots: int, seed: int = 0) -> Self:
        """One run of the experiment, in which each point is played this often."""
        noise = _Sampling.parse({"shots": shots, "seed": seed}, "Options")
        random = np.random.default_rng(noise.seed)
        kept = random.binomial(noise.shots, self.kept)
        excited = random.binomial(kept, np.nan_to_num(self.p_e))
        return replace(self, p_e=excited / np.where(kept, kept, np.nan), shots=kept)

    def table(self) -> Table:
        """The scan's table, filled in."""
        return self.scan.table(self.p_e, self.shots)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that table as CSV. It replaces an empty or a predicted one, but no measurement."""
        check_table_output(path, self.scan.scan)
        write_atomically(path, predicted_text(self.table()))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The characteristic function of a tomography, and else P(e) against the parameters."""
        if self.scan.scan.experiment == "tomography":
            from ecdcompiler.plotting.states import plot_characteristic

            table = self.table()
            parts = {f"{part.title()} C(β)": table[part] for part in ("re", "im") if part in table}
            return plot_characteristic(table["beta_re"] + 1j * table["beta_im"], parts, figure)
        from ecdcompiler.plotting.scan import plot_signal

        return plot_signal(index_columns(self.scan), self.p_e, figure)

    def _rows(self) -> list[tuple[str, str]]:
        known = self.p_e[~np.isnan(self.p_e)]
        noise = "no shot noise" if self.shots is None else f"{self.shots.mean():,.0f} shots a point"
        rows = [("Predicted", f"{len(self.scan):,} points, {noise}")]
        if len(known):
            rows.append(("P(e)", f"from {known.min():.4f} to {known.max():.4f}"))
        if self.kept.min() < 1:
            rows.append(("Post-selection", f"keeps {self.kept.mean():.1%} of the shots"))
        return rows + [("Not trusted", doubt) for doubt in self.doubts]


@takes_progress
def predict(
    scan: GivenCompiledScan, *, device: GivenCalibration | None = None, progress: Progress = quiet
) -> Prediction:
    """Play a scan's samples from |g,0>, with the device's decoherence and errors of readout.

    Args:
        scan: A CompiledScan or its file.
        device: Another set-up to play the same samples on, such as one whose gain is off.
        progress: True for a bar, or a function of a task's name and the fraction done.

    The result has `p_e`, `kept`, `doubts`, `table`, `save` and `plot`. `with_shots` adds noise.

    >>> import ecdcompiler as ecd
    >>> rabi = ecd.Scan(lambda theta: [ecd.Rotation(theta)], {"theta": [0, "pi/2", "pi"]})
    >>> prediction = ecd.predict(ecd.compile_scan(rabi, "device1"))
    >>> prediction.p_e.round(3).tolist(), prediction.with_shots(100).shots.tolist()
    ([0.0, 0.5, 1.0], [100, 100, 100])
    """
    scan = as_compiled_scan(scan)
    played = Playing(scan, as_calibrated(scan.device if device is None else device), progress)
    return Prediction(scan, played.p_e, played.kept.clip(0, 1), tuple(played.doubts))
