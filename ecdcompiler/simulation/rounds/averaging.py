"""Chooses the scenarios that stand for the slow noise over many rounds.

Each line's offset, and all that varies, is first played alone. An offset gets more nodes until they
change nothing. If two of these parts turn out to be strong, all are played together.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from ecdcompiler.noise.modes import Modes
from ecdcompiler.simulation.channel.applying import State, by_scenario
from ecdcompiler.simulation.channel.scenarios import Scenario, added_up, apart, combined
from ecdcompiler.simulation.channel.stages import Stage
from ecdcompiler.simulation.channel.steps import in_fock

# Changes of the state, relative to it, in the Frobenius norm.
_WEAK, _SETTLED, _JOINT, _FAR_APART = 0.05, 3e-3, 2e-3, 0.3
_HIGHEST_ORDER, _MOST_COPIES = 257, 200
_UNSETTLED = (
    "The slow noise is too strong for its average over these rounds to converge. Take fewer "
    "rounds, or use simulate."
)


class Played(Protocol):
    snapshots: list[State]
    """After 1, 2, 4, ... rounds, and at the end."""
    doubts: dict[str, None]


Run = TypeVar("Run", bound=Played)


def averaged(stages: list[Stage], modes: Modes, play: Callable[[list[Scenario]], Run]) -> Run:
    noise, orders = stages[0].problem.noise, dict.fromkeys(modes.offsets, 3)
    unsure = {line for line, size in modes.offsets.items() if size * _memory_ns(stages, line) > 1}
    earlier: list[list[np.ndarray]] = []
    while True:
        parts = apart(noise, modes, orders)
        run = play(scenarios := added_up(noise, parts))
        changes = _changes(run.snapshots, scenarios, parts)
        sizes = [max(map(np.linalg.norm, change)) for change in changes]
        if earlier:
            moved = (_distance(*pair) for pair in zip(changes, earlier, strict=True))
            unsure = {line for line, far in zip(orders, moved, strict=False) if far > _SETTLED}
        else:
            unsure |= {line for line, size in zip(orders, sizes, strict=False) if size > _WEAK}
        if not unsure or max(orders.values()) >= _HIGHEST_ORDER:
            break
        orders, earlier = orders | {line: 2 * orders[line] - 1 for line in unsure}, changes
    if sum(a * b for a, b in itertools.combinations(sizes, 2)) > _JOINT:
        # The order before the last was enough already.
        joint = combined(noise, modes, {line: (n + 1) // 2 for line, n in orders.items()})
        if sum(scenario.copies for scenario in joint) <= _MOST_COPIES:
            run = play(scenarios := joint)
        else:
            run.doubts[_UNSETTLED] = None
    if unsure or any(_spread(state, scenarios) > _FAR_APART for state in run.snapshots):
        run.doubts[_UNSETTLED] = None
    run.doubts |= dict.fromkeys(modes.doubts)
    return run


def _memory_ns(stages: list[Stage], line: str) -> float:
    """The longest that a phase can gather. Three nodes could take a whole turn for none."""
    forgets = line == "qubit"
    return sum(s.duration_ns * (1 if forgets and s.windows else s.passes) for s in stages)


def _changes(
    snapshots: list[State], scenarios: Sequence[Scenario], parts: list[list[Scenario]]
) -> list[list[np.ndarray]]:
    """What each part does to each snapshot."""
    changes: list[list[np.ndarray]] = [[] for _ in parts]
    for state in snapshots:
        means = [copies.mean(axis=0) for copies in by_scenario(state, scenarios)]
        of, scale = dict(zip(scenarios, means, strict=True)), max(map(np.linalg.norm, means))
        for change, part in zip(changes, parts, strict=True):
            change.append(sum(s.weight * (of[s] - means[0]) for s in part) / scale)
    return changes


def _distance(first: list[np.ndarray], second: list[np.ndarray]) -> float:
    pairs = zip(first, second, strict=True)
    return max(float(np.linalg.norm(a - in_fock(b, a.shape[-1]))) for a, b in pairs)


def _spread(state: State, scenarios: Sequence[Scenario]) -> float:
    """Among the copies of a scenario. They stand for Gaussian noise only while they are alike."""
    groups = list(by_scenario(state, scenarios))
    spreads = [np.linalg.norm(g - g.mean(axis=0)) / np.sqrt(len(g)) for g in groups]
    return float(max(spreads) / max(np.linalg.norm(group[0]) for group in groups))
