"""The full model on the most demanding gates of a schedule that is too long for it."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.program.gates import ECD, Rotation
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.fidelity import fidelity
from ecdcompiler.simulation.kets import Kets
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.run import Run
from ecdcompiler.simulation.settings import Settings
from ecdcompiler.simulation.subspace import subspace_of


@dataclass(frozen=True)
class SpotChecks:
    gates: list[int]
    worst: float  # the largest infidelity between the two models' states
    unseen: float  # an estimate of what the effective model misses over the whole schedule
    untrusted: list[str]

    def doubts(self, control_infidelity: float, limit: float) -> list[str]:
        if not control_infidelity <= limit < control_infidelity + self.unseen:
            return self.untrusted
        return [
            *self.untrusted,
            f"The effective model misses about {self.unseen:.1e} over all the gates, which could "
            "pass the limit. Check with the model full, or lower alpha.",
        ]

    def __str__(self) -> str:
        numbers = ", ".join(str(gate + 1) for gate in self.gates)
        return (
            f"the full model on gate{'s' * (len(self.gates) > 1)} {numbers} alone, from the "
            f"vacuum, where the two differ by at most {self.worst:.1e}"
        )


def spot_check(problem: Problem, peak_alphas: np.ndarray, progress: Progress) -> SpotChecks | None:
    """The ECDs of the largest α, the longest time and the largest β, and the strongest rotation."""
    ecds = {i: gate for i, gate in enumerate(problem.gates) if isinstance(gate, ECD)}
    spans = problem.spans
    drives = {
        index: np.abs(problem.qubit[span.start : span.stop]).max()
        for index, span in enumerate(spans)
        if isinstance(problem.gates[index], Rotation) and span.length
    }
    rankings = [
        {index: peak_alphas[index] for index in ecds},
        {index: spans[index].length for index in ecds},
        {index: abs(gate.beta) for index, gate in ecds.items()},
        drives,
    ]
    gates = sorted({max(ranking, key=ranking.__getitem__) for ranking in rankings if ranking})
    if not gates:
        return None
    vacuum, differences = subspace_of("vacuum", None), []
    doubts: list[str] = []
    for done, gate in enumerate(gates):
        progress("Checking the most demanding gates in the full model", done / len(gates))
        alone = problem.excerpt(gate, gate, problem.signal.tail)
        full, effective = (Run(alone, vacuum, Settings(m)).result() for m in ("full", "effective"))
        expected = Kets(effective._outputs.amplitudes[0], effective._outputs.centre)
        differences.append(max(1 - fidelity(vacuum, full._outputs, expected), 0))
        doubts += full.doubts
    return SpotChecks(gates, max(differences), max(differences) * max(len(ecds), 1), doubts)
