"""Which runs of gates to tune, and on which states."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecdcompiler.checking.pieces import after_gates, merged
from ecdcompiler.compiler.blocks import blocks_of
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.program.gates import ECD, Gate, Measure, Reset, Wait
from ecdcompiler.program.model import Program
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.subspace import Subspace

_MOST_ECDS = 24  # in one run; a longer one is tuned in parts
_MOST_KETS = 4
_TAIL, _SPARE_FOCK = 2e-5, 6  # the weight that the ideal states have in the spare Fock states


@dataclass(frozen=True, eq=False)
class Task:
    """A run of gates, which is to take `inputs` to `aims`. Their norms hold their weights."""

    gates: tuple[Gate, ...]
    places: list[int]  # of its first gate, in the unrolled program
    inputs: np.ndarray
    aims: Kets
    fock: int
    is_target: bool


def tasks_of(
    program: Program, inputs: Subspace, finals: np.ndarray | None, progress: Progress
) -> list[Task]:
    """Equal runs share a task. Given the resonator's `finals`, the last gates aim at those."""
    weighted = inputs.kets * np.sqrt(inputs.weights)[:, None, None]
    state, first = Kets(weighted[:, None]), 0
    places: dict[tuple[Gate, ...], list[int]] = defaultdict(list)
    brought: dict[tuple[Gate, ...], Kets] = {}
    gates, last = program.unrolled(), []
    for block in blocks_of(program):
        runs = list(_runs(block.gates))
        for done, (start, run) in itertools.product(range(block.passes), runs):
            progress("Following the ideal gates", (first + done * len(block.gates)) / len(gates))
            if not any(isinstance(gate, ECD) and gate.beta for gate in run):
                pass
            elif finals is not None and first + start + len(run) == len(gates):
                before = apply_gates(gates[: first + start], Kets(weighted))
                last = [_task(run, [first + start], before.about(0), finals)]
            else:
                places[run] += [first + start] * (not done)
                brought[run] = merged([brought[run], state] if run in brought else [state])
            state = after_gates(run, state)
        first += block.passes * len(block.gates)
    return last + [_task(run, places[run], _few(brought[run]), None) for run in brought]


def _runs(gates: Sequence[Gate]) -> Iterator[tuple[int, tuple[Gate, ...]]]:
    """All the gates, cut around whatever has a time of its own. Each run comes with its start."""
    start = 0
    for _, group in itertools.groupby(gates, lambda gate: isinstance(gate, Wait | Measure | Reset)):
        run = tuple(group)
        ecds = [index for index, gate in enumerate(run) if isinstance(gate, ECD)]
        parts = np.array_split(ecds, max(-(-len(ecds) // _MOST_ECDS), 1))
        for low, high in itertools.pairwise([0, *(part[-1] + 1 for part in parts[:-1]), len(run)]):
            yield start + int(low), run[low:high]
        start += len(run)


def _few(state: Kets) -> np.ndarray:
    """A mixed state as a few kets. The faint ones are added to these, so that they still count."""
    kets = state.about(0)[:, 0]
    kets = kets[np.argsort(-np.linalg.norm(kets, axis=(1, 2)))] / np.linalg.norm(kets)
    return np.array([kets[row::_MOST_KETS].sum(axis=0) for row in range(len(kets))[:_MOST_KETS]])


def _task(
    gates: tuple[Gate, ...], places: list[int], inputs: np.ndarray, finals: np.ndarray | None
) -> Task:
    along = list(
        itertools.accumulate(gates, lambda k, g: apply_gates([g], k), initial=Kets(inputs))
    )
    fock = max(trimmed(kets.amplitudes, _TAIL).shape[-1] for kets in along)
    aims = along[-1]
    if finals is not None:
        # The qubit is to end as the ideal gates leave it beside the target.
        ideal = resized(aims.about(0), finals.shape[-1])
        spinor = np.einsum("iqn,in->q", ideal, finals.conj()) + np.array([1e-6, 0])
        wanted = spinor[:, None] * finals[:, None]
        aims = Kets(Kets(wanted / np.linalg.norm(wanted)).about(aims.centre), aims.centre)
    return Task(gates, places, inputs, aims, fock + _SPARE_FOCK, finals is not None)
