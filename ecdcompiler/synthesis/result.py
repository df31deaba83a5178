"""What a search found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from ecdcompiler.display import Panel, Shown
from ecdcompiler.program.model import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Stop = Literal["time budget", "interrupt"]

_DEPTH_HEADER = ("ECDs", "predicted error", "ideal fidelity", "duration", "")
STOP_NOTES = {
    "time budget": "The time budget cut the search short, so another run may find another circuit.",
    "interrupt": "The search was interrupted. This is the best circuit so far.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Synthesis(Shown):
    """The best circuit that a search found, and the best at each depth.

    >>> import ecdcompiler as ecd
    >>> found = ecd.synthesize("fock:1", "device1", lossless=True)
    >>> found.reached, found.layers
    (True, 4)
    """

    program: Program
    """It records its target, so that `verify` measures the error against it."""
    layers: int
    """The number of ECDs."""
    predicted_infidelity: float
    """Against the target, with the device's decoherence and perfect pulses."""
    ideal_fidelity: float
    """With ideal gates, and the qubit in g."""
    duration_ns: float
    fidelity: float | None
    """The fidelity that was asked for."""
    reached: bool
    stopped_by: Stop | None
    """Why the search ended early, if it did."""
    initial_infidelity: float | None
    """The predicted error of the list that the search started from."""
    depths: list[dict[str, float]]
    """For each depth: layers, predicted_infidelity, ideal_fidelity and duration_ns."""
    seed: int
    descents: int
    search_seconds: float
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        figures = {name: value for name, value in vars(self).items() if name != "program"}
        return {"target": str(self.program.target), **figures}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The error against the depth."""
        from ecdcompiler.plotting.synthesis import plot_depths

        return plot_depths(self.depths, self.layers, str(self.program.target), figure)

    def _panels(self) -> list[Panel]:
        return [Panel(self._rows()), Panel(self._depth_rows(), _DEPTH_HEADER)]

    def _rows(self) -> list[tuple[str, str]]:
        error = f"{self.predicted_infidelity:.3%}"
        if self.initial_infidelity is not None:
            error += f", where the given list has {self.initial_infidelity:.3%}"
        return [
            ("Target", str(self.program.target)),
            ("Circuit", f"{self.layers} ECD{'s' * (self.layers != 1)} in {self.duration_ns:g} ns"),
            ("Predicted error", error),
            ("Ideal fidelity", f"{self.ideal_fidelity:.5f}"),
            (
                "Search",
                f"{self.descents:,} starts in {self.search_seconds:.1f} s, seed {self.seed}",
            ),
            *(("Note", note) for note in self.notes),
        ]

    def _depth_rows(self) -> list[tuple[str, ...]]:
        return [
            (
                f"{row['layers']}",
                f"{row['predicted_infidelity']:.3%}",
                f"{row['ideal_fidelity']:.5f}",
                f"{row['duration_ns']:g} ns",
                "chosen" * (row["layers"] == self.layers),
            )
            for row in self.depths
        ]
