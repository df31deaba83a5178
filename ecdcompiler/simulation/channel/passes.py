"""A channel applied again and again, at the cost of a few dozen applications.

Successive states soon lie in the span of the earlier ones, on which the channel is known: this
is Arnoldi's method. The channel itself is applied only when a state leaves that span.
"""

import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.simulation.channel.steps import ChannelStep, Tally, apply_steps

MAX_FOCK = 400
_GROWTH = 1.25
_MOST_VECTORS, _MOST_BYTES = 120, 400e6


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
    """The Hermitian operators that a list of steps makes of `start`, pass by pass.

    `tolerance` bounds each pass's error, relative to the operator, in the Frobenius norm.
    """

    _weights: np.ndarray
    _readings: np.ndarray

    def __init__(
        self, steps: list[ChannelStep], observables: np.ndarray, start: np.ndarray, tolerance: float
    ) -> None:
        self._steps, self._observables = steps, observables
        self._shape, self._tolerance = start.shape, tolerance
        size = max(min(_MOST_VECTORS, int(_MOST_BYTES / start.nbytes)), 2)
        self._basis = np.empty((size + 1, 2 * start.size))
        self._restart(start)

    @property
    def operator(self) -> np.ndarray:
        flat = self._weights @ self._basis[: len(self._weights)]
        return flat.view(complex).reshape(self._shape)

    def next_pass(self) -> Pass:
        """What the next pass will do, once `advance` makes it."""
        # The last weight belongs to the one vector whose image is not yet known.
        if len(self._weights) > len(self._readings):
            if abs(self._weights[-1]) <= self._tolerance * np.linalg.norm(self._weights):
                self._weights = self._weights[:-1]
            else:
                if len(self._weights) == len(self._basis):
                    self._restart(self.operator)
                self._extend()
        edge, trace, *rest = self._weights @ self._readings
        values, outcomes = np.split(rest, [2 * len(self._observables)])
        return Pass(edge, trace, outcomes.reshape(-1, 2), values.view(complex))

    def advance(self, factor: float = 1.0) -> None:
        """Make the pass whose readings were taken, and scale its result."""
        known = len(self._weights)
        self._weights = self._map[: known + 1, :known] @ self._weights * factor

    def _restart(self, operator: np.ndarray) -> None:
        flat = np.ascontiguousarray(operator).view(float).ravel()
        self._weights = np.array([np.linalg.norm(flat)])
        self._basis[0] = flat / self._weights[0]
        self._map = np.zeros((len(self._basis),) * 2)
        self._readings = np.empty((0, 0))

    def _extend(self) -> None:
        last, tally = len(self._weights) - 1, Tally()
        image = apply_steps(
            self._steps, self._basis[last].view(complex).reshape(self._shape), tally
        )
        trace, values = np.einsum("aann->", image).real, read(image, self._observables)
        readings = [tally.edge, trace, *values.view(float), *tally.outcomes]  # all linear
        self._readings = np.vstack([self._readings.reshape(last, len(readings)), readings])
        # Rounding leaves a part that is not Hermitian, which normalising would blow up.
        image = (image + image.conj().transpose(1, 0, 3, 2)) / 2
        flat, basis = np.ascontiguousarray(image).view(float).ravel(), self._basis[: last + 1]
        for _ in range(2):
            overlaps = basis @ flat
            flat -= overlaps @ basis
            self._map[: last + 1, last] += overlaps
        self._map[last + 1, last] = size = np.linalg.norm(flat)
        self._basis[last + 1] = flat / (size or 1)


def roomier(fock: float) -> int:
    """The next truncation to try."""
    if fock >= MAX_FOCK:
        raise InputError(
            f"The state outgrows the limit of {MAX_FOCK} Fock states, so the rounds do not hold "
            "it. Take fewer rounds, or a smaller state."
        )
    return min(8 * math.ceil(fock * _GROWTH / 8), MAX_FOCK)
