"""The best few circuits of each depth, and the starts that they breed."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ecdcompiler.synthesis import mutations
from ecdcompiler.synthesis.batches import Found
from ecdcompiler.synthesis.circuits import Circuits
from ecdcompiler.synthesis.descent import Rule

DISTINCT = 2e-3
"""Errors that differ by a smaller share belong to one circuit."""
TOLERANCE = 1e-3

_KEPT = 12
_PATIENCE = 8.0


class Elite(dict[int, Found]):
    """By depth, with the best first."""

    def keep(self, found: Found) -> None:
        depth = found.circuits.depth
        both = [self[depth], found] if depth in self else [found]
        errors = np.concatenate([part.errors for part in both])
        order = np.argsort(errors, kind="stable")
        kept = [order[0]]
        for index in order:
            if len(kept) < _KEPT and errors[index] > errors[kept[-1]] * (1 + DISTINCT):
                kept.append(index)
        self[depth] = Found(Circuits.joined([part.circuits for part in both])[kept], errors[kept])

    def least(self, depth: int) -> float:
        return float(self[depth].errors[0]) if depth in self else math.inf

    def bred(self, rng: Generator, depth: int, count: float, radius: float) -> Circuits:
        """Equal shares of random circuits, and of each move that has parents."""
        recipes: list[tuple[int, Callable[[Circuits], Circuits]]] = [
            (depth - 1, lambda parents: mutations.grown(rng, parents)),
            (depth + 1, lambda parents: mutations.shrunk(rng, parents)),
            (depth, lambda parents: mutations.shaken(rng, parents)),
            (depth, lambda parents: mutations.grown(rng, mutations.shrunk(rng, parents))),
        ]
        recipes = [(source, move) for source, move in recipes if source in self]
        each = math.ceil(count / (len(recipes) + 1))
        batches = [mutations.at_random(rng, each, depth, radius)]
        for source, move in recipes:
            parents = self[source].circuits
            batches.append(move(parents[(len(parents) * rng.random(each) ** 2).astype(int)]))
        return Circuits.joined(batches)

    def rule(self, depth: int) -> Rule:
        """A descent is given up once it will hardly get into the better half of those kept."""
        peers = self.get(depth) or self.get(depth - 1)
        bar = float(peers.errors[: _KEPT // 2][-1]) if peers else math.inf
        return Rule(TOLERANCE, bar, _PATIENCE)
