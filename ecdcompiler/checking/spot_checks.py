"""The full model on the most demanding parts of a schedule that is too long for it."""

from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.checking.budget import closed
from ecdcompiler.checking.cost import Cost
from ecdcompiler.checking.fidelity import fidelity
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.physics.kets import Kets
from ecdcompiler.program.gates import ECD, Measure, Rotation
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.resolution import coarsest
from ecdcompiler.simulation.subspace import subspace_of

_PASSAGE_SECONDS = 4
_PASSAGE_NS = 40_000


@dataclass(frozen=True)
class SpotChecks:
    parts: list[range]  # of gates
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
        numbers = ", ".join(
            f"{part.start + 1}{f' to {part.stop}' * (len(part) > 1)}" for part in self.parts
        )
        return (
            f"the full model on gates {numbers}, each from the vacuum. There the two differ by at "
            f"most {self.worst:.1e}, which suggests {self.unseen:.1e} over the whole"
        )


def spot_check(problem: Problem, peak_alphas: np.ndarray, progress: Progress) -> SpotChecks | None:
    """Single gates, and a passage of many, over which leaked amplitudes may add up."""
    is_ecd = np.array([_displaces(problem, index) for index in range(len(problem.gates))])
    singles = _most_demanding(problem, peak_alphas)
    if not singles:
        return None
    parts = [range(gate, gate + 1) for gate in singles]
    passage = _passage(problem, int(np.argmax(peak_alphas * is_ecd)))
    parts += [passage] * (len(passage) > 1)
    vacuum, differences = subspace_of("vacuum", None), []
    doubts: list[str] = []
    for done, part in enumerate(parts):
        progress("Checking the most demanding gates in the full model", done / len(parts))
        alone = _keeping_all(problem.excerpt(part[0], part[-1]))
        full, effective = (
            Simulation(alone, vacuum, Settings(m)).result() for m in ("full", "effective")
        )
        expected = Kets(closed(alone, effective._outputs.amplitudes), effective._outputs.centre)
        differences.append(max(1 - fidelity(vacuum, full._outputs, expected), 0))
        doubts += full.doubts
    single, count = max(differences[: len(singles)]), max(int(is_ecd.sum()), 1)
    unseen = single * count
    if len(passage) > 1:
        seen = max(int(is_ecd[passage].sum()), 1)
        # Errors that outgrow their sum are in step, and go on growing with the square of the count.
        in_step = differences[-1] > 2 * single * seen
        unseen = max(unseen, differences[-1] * (count / seen) ** (1 + in_step))
    return SpotChecks(parts, max(differences), min(unseen, 1), doubts)


def _displaces(problem: Problem, index: int) -> bool:
    """An ECD, or a run of gates that were tuned together."""
    if not problem.tuned:
        return isinstance(problem.gates[index], ECD)
    return bool(problem.resonator[problem.spans[index].start : problem.spans[index].stop].any())


def _most_demanding(problem: Problem, peak_alphas: np.ndarray) -> list[int]:
    """The ECDs of the largest α, the longest time and the largest β, and the strongest rotation."""
    ecds = {i: gate for i, gate in enumerate(problem.gates) if _displaces(problem, i)}
    spans = problem.spans
    drives = {
        index: np.abs(problem.qubit[span.start : span.stop]).max()
        for index, span in enumerate(spans)
        if isinstance(problem.gates[index], Rotation) and span.length
    }
    rankings = [
        {index: peak_alphas[index] for index in ecds},
        {index: spans[index].length for index in ecds},
        {index: abs(getattr(gate, "beta", 0)) for index, gate in ecds.items()},
        drives,
    ]
    return sorted({max(ranking, key=ranking.__getitem__) for ranking in rankings if ranking})


def _keeping_all(problem: Problem) -> Problem:
    """From the vacuum, the outcome that a program keeps may never occur."""
    gates = [g.replace(keep=None) if isinstance(g, Measure) else g for g in problem.gates]
    return replace(
        problem, gates=gates, readouts=tuple(replace(w, keep=None) for w in problem.readouts)
    )


def _passage(problem: Problem, centre: int) -> range:
    """As many gates around this one as the full model plays in a few seconds."""
    starts, stops = np.array([(span.start, span.stop) for span in problem.spans]).T
    distances = np.maximum(stops - stops[centre], starts[centre] - starts)
    reach = _PASSAGE_NS / problem.signal.sample_ns
    while len(near := np.flatnonzero(distances <= reach)) > 1 and reach >= 1:
        passage = range(near[0], near[-1] + 1)
        cost = Cost(
            _keeping_all(problem.excerpt(passage[0], passage[-1])), subspace_of("vacuum", None)
        )
        whole = len(cost.problem.spans) == len(passage) and cost.ends_within_reach
        if whole and cost.closed_full(coarsest(problem)) <= _PASSAGE_SECONDS:
            return passage
        reach /= 2
    return range(centre, centre + 1)
