"""A schedule with loops, as the few pieces that stand for all of it.

Every later pass of a loop is the same samples in turned frames, so one of them is simulated, on the
mean of the states that the ideal gates bring to them all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.physics.ideal import apply_gates, as_process
from ecdcompiler.physics.kets import Kets, stacked
from ecdcompiler.physics.operators import compressed, trimmed
from ecdcompiler.program.gates import Gate
from ecdcompiler.progress import Progress
from ecdcompiler.schedule.segments import Loop
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.subspace import Subspace

_DROPPED_ON_THE_WAY = 1e-7  # of the weight, in each pass
_DROPPED_FROM_THE_INPUTS = 1e-3


@dataclass(frozen=True)
class Piece:
    problem: Problem
    inputs: Subspace
    gates: range  # all that it stands for
    label: str


def pieces_of(
    problem: Problem, loops: Sequence[Loop], inputs: Subspace, progress: Progress
) -> list[Piece]:
    """What lies before each loop with its first pass, the loop's other passes, and the rest."""
    count = len(problem.gates)
    if not loops:
        return [Piece(problem, inputs, range(count), "the whole schedule")]
    pieces, first = [], 0
    state = Kets((inputs.kets * np.sqrt(inputs.weights)[:, None, None])[:, None])
    for loop in [*loops, None]:
        second = loop.gate + loop.gates if loop else count
        if first < second:
            brought = _as_inputs([state]) if first else inputs
            label = f"gates {first + 1:,} to {second:,}"
            pieces.append(
                Piece(part_of(problem, first, second), brought, range(first, second), label)
            )
        if loop:
            state = after_gates(problem.gates[first:second], state)
            first = loop.gate + loop.count * loop.gates
            brought_states: list[Kets] = []
            for done in range(loop.count - 1):
                progress("Following the ideal gates through a loop", done / loop.count)
                brought_states = [merged([*brought_states, state])]
                state = after_gates(problem.gates[loop.gate : second], state)
            label = f"the other {loop.count - 1:,} passes of {loop.gates} gates"
            last_pass = part_of(problem, first - loop.gates, first)
            pieces.append(Piece(last_pass, _as_inputs(brought_states), range(second, first), label))
    return pieces


def alone_in_e(problem: Problem) -> Iterator[tuple[int, Problem]]:
    """Each distinct readout that follows the outcome e, however rare the ideal gates make it."""
    seen = set()
    for window in problem.readouts:
        kind = window.length, window.pulse_offset, window.frames
        if not window.keep and kind not in seen:
            seen.add(kind)
            yield window.gate, problem.excerpt(window.gate, window.gate)


def part_of(problem: Problem, first: int, stop: int) -> Problem:
    """Some gates alone. The last ones answer for the schedule's closing frames."""
    part = problem.excerpt(first, stop - 1)
    if stop < len(problem.gates):
        return part
    last = problem.spans[-1]
    miss = problem.closing - problem.idle_turn * (problem.length - last.stop) - last.frames
    return replace(part, closing=part.closing + miss)


def after_gates(gates: Sequence[Gate], state: Kets) -> Kets:
    return merged([apply_gates(gates, state)])


def merged(states: Sequence[Kets]) -> Kets:
    """The sum of mixed states, each of which has a ket for each Kraus operator of one input."""
    kraus = stacked([Kets(as_process(state.amplitudes), state.centre) for state in states])
    kept = trimmed(compressed(kraus, _DROPPED_ON_THE_WAY), _DROPPED_ON_THE_WAY)
    return Kets(kept, states[0].centre)


def _as_inputs(states: Sequence[Kets]) -> Subspace:
    kraus = merged(states).about(0)
    kraus = compressed(kraus / np.linalg.norm(kraus), _DROPPED_FROM_THE_INPUTS)[::-1, 0]
    weights = np.linalg.norm(kraus, axis=(1, 2)) ** 2
    labels = tuple(f"from part {index}" for index in range(len(kraus)))
    kets = kraus / np.sqrt(weights)[:, None, None]
    return Subspace(kets, labels, "the state that the ideal gates bring", weights / weights.sum())
