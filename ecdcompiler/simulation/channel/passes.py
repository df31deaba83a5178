"""Passes of a channel over a state, and what is read off each."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.simulation.channel.powers import Powers, Readings
from ecdcompiler.simulation.channel.steps import ChannelStep, Tally, apply_steps

MAX_FOCK = 400
_GROWTH = 1.25


class Pass(NamedTuple):
    """What a pass did to a state of trace one. Nothing is normalised."""

    edge: float
    trace: float
    outcomes: np.ndarray  # (readouts, 2)
    values: np.ndarray  # of the observables, afterwards


def read(operator: np.ndarray, observables: np.ndarray) -> np.ndarray:
    """The traces with operators on the resonator, which have the shape (count, fock, fock)."""
    return observables.reshape(len(observables), -1) @ (operator[0, 0] + operator[1, 1]).T.ravel()


class Passes:
    """Passes of one list of steps over a Hermitian operator."""

    def __init__(
        self, steps: list[ChannelStep], observables: np.ndarray, start: np.ndarray, tolerance: float
    ) -> None:
        self._count = 2 * len(observables)
        self._powers = Powers(functools.partial(_one_pass, steps, observables), start, tolerance)
        self.advance = self._powers.advance

    @property
    def operator(self) -> np.ndarray:
        return self._powers.operator

    def next_pass(self) -> Pass:
        """What the next pass will do, once `advance` makes it."""
        edge, trace, *rest = self._powers.readings()
        values, outcomes = np.array(rest[: self._count]), np.array(rest[self._count :])
        return Pass(edge, trace, outcomes.reshape(-1, 2), values.view(complex))


def _one_pass(
    steps: list[ChannelStep], observables: np.ndarray, operator: np.ndarray
) -> tuple[np.ndarray, Readings]:
    tally = Tally()
    image = apply_steps(steps, operator, tally)
    trace, values = np.einsum("aann->", image).real, read(image, observables)
    return image, np.array([tally.edge, trace, *values.view(float), *tally.outcomes])


def roomier(fock: float) -> int:
    """The next truncation to try."""
    if fock >= MAX_FOCK:
        raise InputError(
            f"The state outgrows the limit of {MAX_FOCK} Fock states, so the rounds do not hold "
            "it. Take fewer rounds, or a smaller state."
        )
    return min(8 * math.ceil(fock * _GROWTH / 8), MAX_FOCK)
