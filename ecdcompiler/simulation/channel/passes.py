"""A channel applied again and again, at the cost of a few dozen applications.

Successive states soon lie in the span of the earlier ones, on which the channel is known: this
is Arnoldi's method. The channel itself is applied only when a state leaves that span.
"""

import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.simulation.channel.applying import NoisyChannel, State

MAX_FOCK = 400
_GROWTH = 1.25
_MOST_VECTORS, _MOST_BYTES = 120, 400e6


class Pass(NamedTuple):
    """What a pass did to a state of trace one. Nothing is normalised."""

    edge: float
    trace: float
    leaked: float
    outcomes: np.ndarray  # (readouts, 2)
    values: np.ndarray  # of the observables, afterwards
    by_scenario: np.ndarray | None = None  # the outcomes, a row for each


def read(operator: np.ndarray, observables: np.ndarray) -> np.ndarray:
    """The traces with operators on the resonator, which have the shape (count, fock, fock)."""
    return observables.reshape(len(observables), -1) @ (operator[0, 0] + operator[1, 1]).T.ravel()


class Passes:
    """The states that a channel makes of `start`, pass by pass.

    `tolerance` bounds each pass's error, relative to the state, in the Frobenius norm.
    """

    _weights: np.ndarray
    _readings: np.ndarray

    def __init__(
        self, channel: NoisyChannel, observables: np.ndarray, start: State, tolerance: float
    ) -> None:
        self._channel, self._observables = channel, observables
        self._shapes, self._tolerance = [part.shape for part in start], tolerance
        size = max(min(_MOST_VECTORS, int(_MOST_BYTES / start.operators.nbytes)), 2)
        self._basis = np.empty((size + 1, len(_flat(start))))
        self._restart(start)

    @property
    def state(self) -> State:
        return self._unpacked(self._weights @ self._basis[: len(self._weights)])

    def next_pass(self) -> Pass:
        """What the next pass will do, once `advance` makes it."""
        # The last weight belongs to the one vector whose image is not yet known.
        if len(self._weights) > len(self._readings):
            if abs(self._weights[-1]) <= self._tolerance * np.linalg.norm(self._weights):
                self._weights = self._weights[:-1]
            else:
                if len(self._weights) == len(self._basis):
                    self._restart(self.state)
                self._extend()
        edge, trace, leaked, *rest = self._weights @ self._readings
        values, outcomes = np.split(rest, [2 * len(self._observables)])
        weights = self._channel.weights
        each = outcomes.reshape(len(weights), -1)
        return Pass(
            edge, trace, leaked, (weights @ each).reshape(-1, 2), values.view(complex), each
        )

    def advance(self, factor: float = 1.0) -> None:
        """Make the pass whose readings were taken, and scale its result."""
        known = len(self._weights)
        self._weights = self._map[: known + 1, :known] @ self._weights * factor

    def _unpacked(self, flat: np.ndarray) -> State:
        operators, leaked = np.split(flat, [2 * math.prod(self._shapes[0])])
        return State(
            operators.view(complex).reshape(self._shapes[0]), leaked.reshape(self._shapes[1])
        )

    def _restart(self, state: State) -> None:
        flat = _flat(state)
        self._weights = np.array([np.linalg.norm(flat)])
        self._basis[0] = flat / self._weights[0]
        self._map = np.zeros((len(self._basis),) * 2)
        self._readings = np.empty((0, 0))

    def _extend(self) -> None:
        last, channel = len(self._weights) - 1, self._channel
        image, tally = channel.apply(self._unpacked(self._basis[last]))
        mean = channel.mean(image)
        trace, values = np.einsum("aann->", mean).real, read(mean, self._observables)
        readings = [tally.edge, trace, channel.leaked(image), *values.view(float), *tally.outcomes]
        self._readings = np.vstack([self._readings.reshape(last, len(readings)), readings])
        # Rounding leaves a part that is not Hermitian, which normalising would blow up.
        hermitian = (image.operators + image.operators.conj().transpose(0, 2, 1, 4, 3)) / 2
        flat, basis = _flat(State(hermitian, image.leaked)), self._basis[: last + 1]
        for _ in range(2):
            overlaps = basis @ flat
            flat -= overlaps @ basis
            self._map[: last + 1, last] += overlaps
        self._map[last + 1, last] = size = np.linalg.norm(flat)
        self._basis[last + 1] = flat / (size or 1)


def _flat(state: State) -> np.ndarray:
    return np.append(np.ascontiguousarray(state.operators).view(float), state.leaked)


def roomier(fock: float) -> int:
    """The next truncation to try."""
    if fock >= MAX_FOCK:
        raise InputError(
            f"The state outgrows the limit of {MAX_FOCK} Fock states, so the rounds do not hold "
            "it. Take fewer rounds, or a smaller state."
        )
    return min(8 * math.ceil(fock * _GROWTH / 8), MAX_FOCK)
