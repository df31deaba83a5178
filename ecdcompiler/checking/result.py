"""What a simulation found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecdcompiler.display import Shown
from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import as_process
from ecdcompiler.physics.kets import Kets, as_states, undisplaced
from ecdcompiler.physics.operators import resized
from ecdcompiler.plotting.marks import Mark
from ecdcompiler.simulation.subspace import Subspace

if TYPE_CHECKING:
    import qutip
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Shown):
    """The final states, their distance from the ideal gates' states, and the way there.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.ECD(1)], "device1", lossless=True)
    >>> result = ecd.simulate(schedule, model="effective", qubit="g")
    >>> result.infidelity < 1e-5, result.states[0].isket
    (True, True)
    >>> round(float(abs(result.mean_field[0, -1])), 2), result.populations[0, -1].round(3).tolist()
    (0.5, [0.0, 1.0])
    """

    infidelity: float
    """One minus the average gate fidelity on the inputs."""
    leakage: float
    """The weight that ends outside g and e."""
    logical_fidelity: float | None
    """Of the GKP qubit, if the inputs are GKP states."""
    doubts: tuple[str, ...]
    """Reasons not to trust these figures. There should be none."""
    model: str
    backend: str
    dissipation: bool
    levels: int
    fock: int
    """The most Fock states that the displaced frame needed."""
    step_ns: float | None
    """The fast backend's step in the full model."""
    solve_seconds: float
    times_ns: np.ndarray
    mean_field: np.ndarray
    """⟨a⟩ in the carrier's frame, of shape (inputs, times)."""
    populations: np.ndarray
    """Of g and e, of shape (inputs, times, 2). In the full model these are the bare levels."""
    outcomes: np.ndarray
    """For each readout, the probability that it reports e, among the runs that were kept."""
    _marks: list[Mark]
    _inputs: Subspace
    _outputs: Kets
    _targets: Kets

    @property
    def states(self) -> list["qutip.Qobj"]:
        """For each input, the dressed state in the closing frames. Its norm lacks the leakage."""
        return as_states(self.kraus, self._inputs.mixture)

    @property
    def ideal_states(self) -> list["qutip.Qobj"]:
        """For each input, what the ideal gates give, in the truncation of `states`."""
        ideal = resized(undisplaced(self._targets), self.kraus.shape[-1])
        return as_states(as_process(ideal), self._inputs.mixture)

    @property
    def kraus(self) -> np.ndarray:
        """The process, of shape (rank, inputs, 2, fock): |i><j| becomes Σ_k |k,i><k,j|."""
        outputs, targets = undisplaced(self._outputs), undisplaced(self._targets)
        return resized(outputs, max(outputs.shape[-1], targets.shape[-1]))

    def plot_wigner(self, index: int = 0, figure: "Figure | None" = None) -> "Figure":
        """The resonator's Wigner function for one input: simulated, ideal, and their difference."""
        from ecdcompiler.plotting.states import plot_wigners

        states = self.states
        if not 0 <= index < len(states):
            raise InputError(f"index = {index}, but must be from 0 to {len(states) - 1}.")
        return plot_wigners(states[index].ptrace(1), self.ideal_states[index].ptrace(1), figure)

    def plot_trajectories(self, figure: "Figure | None" = None) -> "Figure":
        """⟨a⟩ and the population of e against time, and each gate's ⟨a⟩ in phase space."""
        from ecdcompiler.plotting.trajectories import plot_trajectories

        excited = self.populations[..., 1]
        return plot_trajectories(
            self.times_ns, self.mean_field, excited, self._inputs.labels, figure, self._marks
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Inputs", self._inputs.description),
            ("Solver", f"{solver_summary(self)}, {self.solve_seconds:.2f} s"),
            (f"{'Total' if self.dissipation else 'Control'} infidelity", f"{self.infidelity:.2e}"),
            ("Leakage", f"{self.leakage:.1e}"),
        ]
        if self.logical_fidelity is not None:
            rows.append(("GKP logical fidelity", f"{self.logical_fidelity:.6f}"))
        return rows + [("Not trusted", doubt) for doubt in self.doubts]


def solver_summary(result: Result) -> str:
    """The model, the backend and the truncation, in a few words."""
    size = f"{result.levels} levels × {result.fock} Fock states"
    return f"{result.model} model, {result.backend} backend, {size}"
