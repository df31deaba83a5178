"""How far a result is from its target, and why."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.checking.budget import SIMULATED, Budget
from ecdcompiler.checking.orientation import reorientation
from ecdcompiler.checking.result import Result
from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import as_process
from ecdcompiler.physics.kets import MAX_FOCK, Kets, aligned, undisplaced
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.simulation.subspace import Subspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ONE_LEVEL, _TIE = 0.9, 1e-6
_ALIKE = 0.5  # under this fidelity, a turn that helps is chance


class Match:
    """What became of a target's starts, held against its finals.

    The outputs are kets of shape (count, 2, fock), or Kraus amplitudes with a rank before that.
    """

    def __init__(self, target: TargetKets, outputs: Kets) -> None:
        self._count = count = len(target.finals)
        by_level = np.moveaxis(outputs.amplitudes, -2, 0)
        self.probabilities = [float(np.vdot(part, part).real) / count for part in by_level]
        self._overlaps = np.zeros((1, count, 2, count), complex)  # rank, start, level, final
        if (pair := aligned(Kets(target.finals[:, None]), outputs)) is not None:
            finals, amplitudes = pair[0][:, 0], pair[1]
            self._overlaps = (amplitudes @ finals.conj().T).reshape(-1, count, 2, count)

    @property
    def fidelity(self) -> float:
        """With the qubit traced out: <target|ρ|target>, or for a map Pedersen's average."""
        return self._average(self._overlaps)

    def fidelity_in(self, level: int) -> float:
        """The same for the runs that end in this level, times their probability."""
        return self._average(self._overlaps[:, :, level : level + 1])

    @property
    def final_level(self) -> int:
        """Where the qubit ends. If in both levels, the one that holds more of the target."""
        if max(self.probabilities) > _ONE_LEVEL:
            return int(np.argmax(self.probabilities))
        return int(self.fidelity_in(1) > self.fidelity_in(0) + _TIE)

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
    """Of the runs that leave the qubit in `postselected_level`. None if hardly any do."""
    postselected_level: str
    """g or e: the level in which the ideal gates leave the qubit."""
    postselected_probability: float
    probability_g: float
    _target: TargetKets
    _outputs: Kets

    def to_dict(self) -> dict[str, Any]:
        """The figures that `--json` adds."""
        simulated = ("postselected_fidelity", "postselected_probability", "probability_g")
        return {
            "target": self.description,
            "target_budget": self.budget,
            "postselected_level": self.postselected_level,
            **{name: getattr(self, name) if self.complete else None for name in simulated},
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


def orientation_note(target: TargetKets, ideal: Kets) -> str | None:
    """If the ideal gates make the target's mirror image, or the target turned."""
    if ideal.fock_about(0) > MAX_FOCK:
        return None
    by_level = np.moveaxis(as_process(undisplaced(ideal)), 2, 1)
    found = reorientation(by_level.reshape(-1, *by_level.shape[2:]), target.finals)
    if found is None or found.fidelity < _ALIKE:
        return None
    remedies = [
        "check the sign of i in the target, as in +y and -y"
        * (found.mirrored or found.or_mirrored),
        f"end the gates with a resonator_phase of {-found.angle_rad:.2f} rad"
        * (not found.mirrored),
    ]
    return f"{found} That is with ideal gates, so {', or '.join(filter(None, remedies))}."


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
    level = Match(target, control._targets).final_level

    def figures(outputs: Kets) -> np.ndarray:
        match = Match(target, outputs)
        return np.array([match.fidelity, match.fidelity_in(level), *match.probabilities])

    ideal, closed = figures(control._targets), figures(control._outputs)
    final = figures(total._outputs) if total else closed
    if total and total.model != control.model:
        final += (closed - figures(closed_effective()._outputs)) * math.exp(-budget.jumps)
    fidelity, kept, *probabilities = np.clip(final, 0, 1).tolist()
    probability = probabilities[level]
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
        postselected_fidelity=min(kept / probability, 1) if probability > 1e-6 else None,
        postselected_level="ge"[level],
        postselected_probability=probability,
        probability_g=probabilities[0],
        _target=target,
        _outputs=(total or control)._outputs,
    )
