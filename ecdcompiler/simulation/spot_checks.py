"""The full model on the most demanding gates of a schedule that is too long for it."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.program.gates import ECD, Rotation
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.run import Run
from ecdcompiler.simulation.settings import Settings
from ecdcompiler.simulation.subspace import subspace_of


@dataclass(frozen=True)
class SpotChecks:
    gates: list[int]
    worst: float  # the largest infidelity among them
    unseen: float  # an estimate of what the effective model misses over the whole schedule
    untrusted: list[str]

    def doubts(self, control_infidelity: float, limit: float) -> list[str]:
        if control_infidelity > limit or max(self.worst, control_infidelity + self.unseen) <= limit:
            return self.untrusted
        return [
            *self.untrusted,
            f"The full model finds {self.worst:.1e} on one gate, and about {self.unseen:.1e} over "
            "all of them that the effective model misses. Check with the model full.",
        ]

    def __str__(self) -> str:
        numbers = ", ".join(str(gate + 1) for gate in self.gates)
        return (
            f"the full model on gate{'s' * (len(self.gates) > 1)} {numbers} alone, each from the "
            f"vacuum (at worst {self.worst:.1e})"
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
    vacuum, pairs = subspace_of("vacuum", None), []
    for done, gate in enumerate(gates):
        progress("Checking the most demanding gates in the full model", done / len(gates))
        alone = problem.excerpt(gate, gate, problem.signal.tail)
        pairs.append(
            [Run(alone, vacuum, Settings(model=m)).result() for m in ("full", "effective")]
        )
    excess = max(full.infidelity - effective.infidelity for full, effective in pairs)
    return SpotChecks(
        gates,
        worst=max(full.infidelity for full, _ in pairs),
        unseen=max(excess, 0) * len(ecds),
        untrusted=[doubt for full, _ in pairs for doubt in full.doubts],
    )
