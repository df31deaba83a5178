"""Chooses the scenarios that stand for the slow noise over many rounds.

Each line's offset, and all that varies, is first played alone. An offset gets more nodes until they
change nothing. If two of these parts turn out to be strong, all are played together.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from ecdcompiler.noise.modes import NoiseModes
from ecdcompiler.simulation.channel.applying import State, beyond_the_copies, by_scenario
from ecdcompiler.simulation.channel.scenarios import Scenario, added_up, apart, combined
from ecdcompiler.simulation.channel.stages import Stage
from ecdcompiler.simulation.channel.steps import in_fock

# Changes of the state, relative to it, in the Frobenius norm.
_WEAK, _JOINT = 0.05, 2e-3
_OF_ITSELF, _SETTLED = 0.1, (1e-4, 3e-3)  # for the last doubling: a share, within these bounds
_HIGHEST_ORDER, _MOST_COPIES = 257, 200


class Played(Protocol):
    snapshots: list[State]
    """After 1, 2, 4, ... rounds, and at the end."""


Run = TypeVar("Run", bound=Played)


def averaged(
    stages: list[Stage], modes: NoiseModes, play: Callable[[list[Scenario]], Run]
) -> tuple[Run, bool]:
    """The last run, and whether its scenarios do stand for the noise."""
    noise, orders = stages[0].problem.noise, dict.fromkeys(modes.offsets, 3)
    unsure = {line for line, size in modes.offsets.items() if size * _memory_ns(stages, line) > 1}
    earlier: list[list[np.ndarray]] = []
    while True:
        parts = apart(noise, modes, orders)
        run = play(scenarios := added_up(noise, parts))
        pass_ns = max(stage.duration_ns for stage in stages)
        if any(beyond_the_copies(state, scenarios, pass_ns) for state in run.snapshots):
            return run, False
        changes = _changes(run.snapshots, scenarios, parts)
        sizes = [max(map(np.linalg.norm, change)) for change in changes]
        if earlier:
            moved = (_distance(*pair) for pair in zip(changes, earlier, strict=True))
            allowed = np.clip(_OF_ITSELF * np.array(sizes), *_SETTLED)
            unsure = set(itertools.compress(orders, np.array([*moved]) > allowed))
        else:
            unsure |= {line for line, size in zip(orders, sizes, strict=False) if size > _WEAK}
        if not unsure or max(orders.values()) >= _HIGHEST_ORDER:
            break
        orders, earlier = orders | {line: 2 * orders[line] - 1 for line in unsure}, changes
    if unsure or sum(a * b for a, b in itertools.combinations(sizes, 2)) <= _JOINT:
        return run, not unsure
    # The order before the last was enough already.
    joint = combined(noise, modes, {line: (order + 1) // 2 for line, order in orders.items()})
    if sum(scenario.copies for scenario in joint) > _MOST_COPIES:
        return run, False
    return play(joint), True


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
