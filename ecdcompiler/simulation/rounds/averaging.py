"""Chooses the scenarios that stand for the slow noise over many rounds.

Each line's offset, and all that varies, is first played alone. An offset gets more nodes until they
change nothing. If two of these parts turn out to be strong, all are played together.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ecdcompiler.noise.modes import NoiseModes
from ecdcompiler.simulation.channel.applying import State, beyond_the_copies, by_scenario
from ecdcompiler.simulation.channel.scenarios import Scenario, added_up, apart, combined
from ecdcompiler.simulation.channel.stages import Stage
from ecdcompiler.simulation.channel.steps import in_fock

# Changes of the state, relative to it, in the Frobenius norm.
_WEAK, _JOINT = 0.05, 2e-3
_OF_ITSELF, _SETTLED = 0.1, (1e-4, 3e-3)  # for the last doubling: a share, within these bounds
_HIGHEST_ORDER, _MOST_COPIES, _MOST_BYTES = 65, 200, 1e9


class Snapshot(NamedTuple):
    state: State
    outcomes: np.ndarray
    """Of the latest readouts, by scenario. A reset leaves no other trace of them."""


class Played(Protocol):
    snapshots: list[Snapshot]
    """After 1, 2, 4, ... passes, and at the end."""

    @property
    def bytes_per_copy(self) -> float: ...


_Change = tuple[np.ndarray, np.ndarray]  # of the state, and of the outcomes
Run = TypeVar("Run", bound=Played)


def averaged(
    stages: list[Stage], modes: NoiseModes, play: Callable[[list[Scenario]], Run]
) -> tuple[Run, bool]:
    """The last run, and whether its scenarios do stand for the noise."""
    noise, orders = stages[0].problem.noise, dict.fromkeys(modes.offsets, 3)
    unsure = {line for line, size in modes.offsets.items() if size * _memory_ns(stages, line) > 1}
    earlier: list[list[_Change]] = []
    while True:
        parts = apart(noise, modes, orders)
        run = play(scenarios := added_up(noise, parts))
        pass_ns = max(stage.duration_ns for stage in stages)
        if any(beyond_the_copies(state, scenarios, pass_ns) for state, _ in run.snapshots):
            return run, False
        if not parts:
            return run, True
        changes = _changes(run.snapshots, scenarios, parts)
        sizes = [max(np.linalg.norm(of) for pair in change for of in pair) for change in changes]
        if earlier:
            moved = (_distance(*pair) for pair in zip(changes, earlier, strict=True))
            allowed = np.clip(_OF_ITSELF * np.array(sizes), *_SETTLED)
            unsure = set(itertools.compress(orders, np.array([*moved]) > allowed))
        else:
            unsure |= {line for line, size in zip(orders, sizes, strict=False) if size > _WEAK}
        if not unsure:
            break
        orders, earlier = orders | {line: 2 * orders[line] - 1 for line in unsure}, changes
        finer = added_up(noise, apart(noise, modes, orders))
        if max(orders.values()) > _HIGHEST_ORDER or not _fits(finer, run):
            return run, False
    if sum(a * b for a, b in itertools.combinations(sizes, 2)) <= _JOINT:
        return run, True
    # The order before the last was enough already.
    joint = combined(noise, modes, {line: (order + 1) // 2 for line, order in orders.items()})
    return (play(joint), True) if _fits(joint, run) else (run, False)


def _fits(scenarios: list[Scenario], run: Played) -> bool:
    copies = sum(scenario.copies for scenario in scenarios)
    return copies <= min(_MOST_COPIES, _MOST_BYTES / run.bytes_per_copy)


def _memory_ns(stages: list[Stage], line: str) -> float:
    """The longest that a phase can gather. Three nodes could take a whole turn for none."""
    forgets = line == "qubit"
    return sum(s.duration_ns * (1 if forgets and s.windows else s.passes) for s in stages)


def _changes(
    snapshots: list[Snapshot], scenarios: Sequence[Scenario], parts: list[list[Scenario]]
) -> list[list[_Change]]:
    """What each part does to each snapshot."""
    changes: list[list[_Change]] = [[] for _ in parts]
    for state, outcomes in snapshots:
        means = np.array([copies.mean(axis=0) for copies in by_scenario(state, scenarios)])
        means /= max(map(np.linalg.norm, means))
        for change, part in zip(changes, parts, strict=True):
            weights = np.array([scenario.weight * (scenario in part) for scenario in scenarios])
            weights[0] = -weights.sum()
            change.append((np.tensordot(weights, means, 1), weights @ outcomes))
    return changes


def _distance(first: list[_Change], second: list[_Change]) -> float:
    return max(
        float(np.linalg.norm(difference))
        for (state, outcomes), (other, others) in zip(first, second, strict=True)
        for difference in (state - in_fock(other, state.shape[-1]), outcomes - others)
    )
