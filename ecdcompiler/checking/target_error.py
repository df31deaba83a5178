"""How far a result is from its target, and why."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.checking.budget import SIMULATED, Budget
from ecdcompiler.checking.result import Result
from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import as_process
from ecdcompiler.physics.kets import Kets, aligned, undisplaced
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.simulation.subspace import Subspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Match:
    """What became of a target's starts, held against its finals.

    The outputs are kets of shape (count, 2, fock), or Kraus amplitudes with a rank before that.
    """

    def __init__(self, target: TargetKets, outputs: Kets) -> None:
        self._count = count = len(target.finals)
        in_g = outputs.amplitudes[..., 0, :]
        self.probability_g = float(np.vdot(in_g, in_g).real) / count
        self._overlaps = np.zeros((1, count, 2, count), complex)  # rank, start, level, final
        if (pair := aligned(Kets(target.finals[:, None]), outputs)) is not None:
            finals, amplitudes = pair[0][:, 0], pair[1]
            self._overlaps = (amplitudes @ finals.conj().T).reshape(-1, count, 2, count)

    @property
    def fidelity(self) -> float:
        """With the qubit traced out: <target|ρ|target>, or for a map Pedersen's average."""
        return self._average(self._overlaps)

    @property
    def fidelity_in_g(self) -> float:
        """The same for the runs that end in g, times their probability."""
        return self._average(self._overlaps[:, :, :1])

    @property
    def strict_fidelity(self) -> float:
        """The qubit must end in g, and a map counts by |Tr M|²/d². It is the least of the three."""
        traces = np.trace(self._overlaps[:, :, 0], axis1=1, axis2=2)
        return min(float(np.sum(np.abs(traces) ** 2)) / self._count**2, 1.0)

    def _average(self, overlaps: np.ndarray) -> float:
        traces = np.trace(overlaps, axis1=1, axis2=3)
        total = np.sum(np.abs(traces) ** 2) + np.sum(np.abs(overlaps) ** 2)
        return float(total) / (self._count * (self._count + 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class TargetError:
    """The error of a schedule's samples against a target. Nothing in it is fitted."""

    description: str
    infidelity: float
    """With the qubit traced out. It is the sum of the budget."""
    budget: dict[str, float]
    """Circuit, control, and each kind of decoherence."""
    complete: bool
    """False if the device has decoherence that was not simulated."""
    postselected_fidelity: float | None
    """Of the runs that leave the qubit in g. None if hardly any do."""
    probability_g: float
    _target: TargetKets
    _outputs: Kets

    def to_dict(self) -> dict[str, Any]:
        """The figures that `--json` adds."""
        return {
            "target": self.description,
            "target_budget": self.budget,
            "postselected_fidelity": self.postselected_fidelity if self.complete else None,
            "probability_g": self.probability_g if self.complete else None,
        }

    def plot(self, index: int = 0, figure: "Figure | None" = None) -> "Figure":
        """The Wigner function, the characteristic function and the photons, beside the target's."""
        from ecdcompiler.plotting.states import plot_against_target

        finals = self._target.finals
        if not 0 <= index < len(finals):
            raise InputError(f"index = {index}, but must be from 0 to {len(finals) - 1}.")
        parts = as_process(undisplaced(self._outputs))[:, index]
        fock = max(parts.shape[-1], finals.shape[-1])
        parts = resized(parts, fock).reshape(-1, fock)
        return plot_against_target(parts.T @ parts.conj(), resized(finals[index], fock), figure)


def starts_of(target: TargetKets) -> Subspace:
    labels = tuple(f"from start {index}" for index in range(len(target.starts)))
    return Subspace(target.starts, labels, f"the starts of {target.target}")


def target_error(
    target: TargetKets,
    control: Result,
    budget: Budget,
    total: Result | None,
    noisy: bool,
    closed_effective: Callable[[], Result],
) -> TargetError:
    """From runs on the target's starts.

    Where the total is the effective model's, what the full model adds to control is added to it.
    """

    def figures(outputs: Kets) -> np.ndarray:
        match = Match(target, outputs)
        return np.array([match.fidelity, match.fidelity_in_g, match.probability_g])

    ideal, closed = figures(control._targets), figures(control._outputs)
    final = figures(total._outputs) if total else closed
    if total and total.model != control.model:
        final += (closed - figures(closed_effective()._outputs)) * math.exp(-budget.jumps)
    fidelity, in_g, probability = np.clip(final, 0, 1).tolist()
    parts = {"circuit": 1 - ideal[0], "control": ideal[0] - closed[0]}
    if total:
        # Together they are simulated. Each one's share is that of its first-order estimate.
        kinds = {k: share for k, share in budget.total.items() if k not in SIMULATED and share}
        parts |= {k: (closed[0] - fidelity) * s / sum(kinds.values()) for k, s in kinds.items()}
    return TargetError(
        description=str(target.target),
        infidelity=1 - fidelity,
        budget={cause: float(part) for cause, part in parts.items()},
        complete=total is not None or not noisy,
        postselected_fidelity=min(in_g / probability, 1) if probability > 1e-6 else None,
        probability_g=probability,
        _target=target,
        _outputs=(total or control)._outputs,
    )
