"""A channel's steps on density matrices, in each scenario of the slow noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.steps import (
    EDGE,
    Branching,
    ChannelStep,
    Detunings,
    Drawn,
    EdgeProbe,
    Mixing,
    Propagations,
    Waiting,
    in_fock,
)

_LEVELS = np.arange(2)
# Up to these, the fourth order is a few percent of the second.
_FAR_APART = 0.12  # the copies' spread, relative to the state, in the Frobenius norm
_LARGEST_TURN = 0.7  # the variance of the qubit's phase over a pass, in rad²


@dataclass
class Tally:
    """What is read off a state on its way. All of it is linear in the state."""

    edge: float = 0.0
    outcomes: list[float] = field(default_factory=list)  # the weights of g and e, by readout


class State(NamedTuple):
    """In every scenario. `simulation/leakage.py` says what a leaked qubit does."""

    operators: np.ndarray  # (copies of all scenarios, 2, 2, fock, fock)
    leaked: np.ndarray  # (scenarios, 2, fock): P(n) beside one that stays, and one that is due back

    def in_fock(self, fock: int) -> "State":
        more = fock - self.leaked.shape[-1]
        return State(
            in_fock(self.operators, fock), np.pad(self.leaked, [(0, 0), (0, 0), (0, more)])
        )


def state_of(operator: np.ndarray, scenarios: Sequence[Scenario]) -> State:
    operators = np.array([operator] * sum(scenario.copies for scenario in scenarios), complex)
    return State(operators, np.zeros((len(scenarios), 2, operator.shape[-1])))


def by_scenario(state: State, scenarios: Sequence[Scenario]) -> Iterator[np.ndarray]:
    """The copies of each."""
    first = 0
    for scenario in scenarios:
        yield state.operators[first : (first := first + scenario.copies)]


@dataclass(frozen=True, eq=False)
class NoisyChannel:
    scenarios: Sequence[Scenario]
    steps: list[list[ChannelStep]]  # for each

    def apply(self, state: State) -> tuple[State, Tally]:
        """The tally has one scenario's outcomes after another's."""
        operators, leaked, tallies = [], state.leaked.copy(), [Tally() for _ in self.steps]
        parts = zip(self.steps, by_scenario(state, self.scenarios), leaked, tallies, strict=True)
        for steps, copies, own_leaked, tally in parts:
            operators += _applied(steps, list(copies), own_leaked, tally)
        sizes = np.abs(self.weights)  # a scenario whose weight is negative needs its room too
        edge = sizes @ [tally.edge for tally in tallies] / sizes.sum()
        outcomes = [weight for tally in tallies for weight in tally.outcomes]
        return State(np.array(operators), leaked), Tally(float(edge), outcomes)

    def mean(self, state: State) -> np.ndarray:
        """The average over shots, in which a leaked qubit stands as e."""
        copies = [scenario.copies for scenario in self.scenarios]
        operator = np.tensordot(np.repeat(self.weights / copies, copies), state.operators, 1)
        operator[1, 1] += np.diag(self.weights @ state.leaked.sum(axis=1))
        return operator

    def leaked(self, state: State) -> float:
        return float(self.weights @ state.leaked.sum(axis=(1, 2)))

    @property
    def weights(self) -> np.ndarray:
        return np.array([scenario.weight for scenario in self.scenarios])


def _applied(
    steps: list[ChannelStep], copies: list[np.ndarray], leaked: np.ndarray, tally: Tally
) -> list[np.ndarray]:
    """`leaked` changes in place."""
    for step in steps:
        match step:
            case EdgeProbe():
                edges = [np.einsum("aann->", copy[..., -EDGE:, -EDGE:]) for copy in copies]
                tally.edge += float(np.mean(edges).real)
            case Propagations(each):
                copies = [move.on(copy) for move, copy in zip(each, copies, strict=True)]
            case Mixing(matrix):
                stack = np.array(copies)
                mixed = matrix @ stack.view(float).reshape(len(stack), -1)
                copies = list(mixed.view(complex).reshape(stack.shape))
            case Waiting(share):
                leaked += np.outer([-share, share], leaked[0])
            case Branching():
                copies = _branched(step, copies, leaked, tally)
            case _:
                assert not isinstance(step, Detunings | Drawn)
                copies = [step.on(copy) for copy in copies]
    return copies


def _branched(
    step: Branching, copies: list[np.ndarray], leaked: np.ndarray, tally: Tally
) -> list[np.ndarray]:
    assignment, aftermath = step.faults.assignment, step.faults.aftermath
    blocks = np.array([copy[_LEVELS, _LEVELS] for copy in copies])
    blocks[:, 1] += np.diag(leaked[1])
    photons = np.einsum("cann->an", blocks).real / len(copies)
    tally.outcomes += list(assignment @ photons.sum(axis=1) + assignment[:, 1] * leaked[0].sum())
    kept = assignment[list(step.kept)].sum(axis=0)
    leaked[:] = kept[1] * leaked[0] + (kept * aftermath[2]) @ photons, 0 * leaked[1]
    images = np.zeros((len(copies), *copies[0].shape), complex)
    for record in step.kept:
        shares = np.zeros_like(images)
        shares[:, _LEVELS, _LEVELS] = np.einsum(
            "ab,cbmn->camn", aftermath[:2] * assignment[record], blocks
        )
        images += _applied(step.paths[record], list(shares), leaked, tally)
    return list(images)


def beyond_the_copies(state: State, scenarios: Sequence[Scenario], pass_ns: float) -> bool:
    """Whether noise that varies is too strong for them. They are exact to second order in it."""
    groups = list(by_scenario(state, scenarios))
    spread = max(np.linalg.norm(g - g.mean(axis=0)) / math.sqrt(len(g)) for g in groups)
    turn = max(s.modes.turn_within("qubit", pass_ns) if s.modes else 0 for s in scenarios)
    return turn > _LARGEST_TURN or spread > _FAR_APART * np.linalg.norm(state.operators[0])
