"""The steps that a channel is made of. Each acts on an operator, and on a batch of kets.

An operator is Hermitian, and has the shape (2, 2, fock, fock): the qubit's levels come first. Kets
have the shape (shots, 2, fock), and each draws its own jumps.
"""

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecdcompiler.noise.channels import NoiseChannel
from ecdcompiler.noise.model import ReadoutFaults
from ecdcompiler.numerics.jit import jit
from ecdcompiler.physics.detuning import detuned
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import resized

EDGE = 4
"""The Fock states that count as the truncation's edge."""


@dataclass(frozen=True, eq=False)
class Propagation:
    """Evolution without jumps, in the cheapest form that holds it.

    The shape is (2, fock) for phases alone, (2, fock, fock) for a matrix beside each level of the
    qubit, and (2, fock, 2, fock) if the qubit is driven.
    """

    matrix: np.ndarray

    def then(self, later: "Propagation") -> "Propagation":
        if self.matrix.ndim == later.matrix.ndim == 2:
            return Propagation(later.matrix * self.matrix)
        if max(self.matrix.ndim, later.matrix.ndim) == 3:
            return Propagation(later._beside() @ self._beside())
        fock = self.matrix.shape[-1]
        return Propagation((later._joint() @ self._joint()).reshape(2, fock, 2, fock))

    def detuned(self, angle: float, field: complex, qubit: np.ndarray) -> "Propagation":
        """Followed by a kick of slow noise on the resonator, and this unitary on the qubit.

        A unitary that mixes the levels makes it a driven one.
        """
        mixes = self.matrix.ndim == 4 or qubit[0, 1]
        if self.matrix.ndim == 2 and not (field or mixes):
            return Propagation(detuned(self.matrix, angle, 0) * qubit.diagonal()[:, None])
        fock = self.matrix.shape[-1]
        matrix = self._joint().reshape(2, fock, 2, fock) if mixes else self._beside()
        matrix = np.moveaxis(detuned(np.moveaxis(matrix, 1, -1), angle, field), -1, 1)
        return Propagation(np.tensordot(qubit, matrix, 1))

    def on(self, operator: np.ndarray) -> np.ndarray:
        matrix, image = self.matrix, np.empty_like(operator)
        if matrix.ndim == 2:
            return _scaled(operator, matrix)
        if matrix.ndim == 3:
            for a, b in (0, 0), (0, 1), (1, 1):
                np.matmul(matrix[a] @ operator[a, b], self._adjoint[b], out=image[a, b])
        else:
            fock = operator.shape[-1]
            whole = operator.transpose(0, 2, 1, 3).reshape(2 * fock, -1)
            half = (self._joint() @ whole).reshape(2, fock, -1)
            for a, b in (0, 0), (0, 1), (1, 1):
                np.matmul(half[a], self._adjoint[b], out=image[a, b])
        image[1, 0] = image[0, 1].conj().T
        return image

    def before(self, observable: np.ndarray) -> np.ndarray:
        """U† O U."""
        inverse = self.matrix.transpose(
            {2: (0, 1), 3: (0, 2, 1), 4: (2, 3, 0, 1)}[self.matrix.ndim]
        )
        return Propagation(inverse.conj().astype(observable.dtype, order="C")).on(observable)

    def draw(self, kets: np.ndarray, random: Generator) -> np.ndarray:
        if self.matrix.ndim == 2:
            return kets * self.matrix
        if self.matrix.ndim == 3:
            return np.stack([kets[:, level] @ self.matrix[level].T for level in (0, 1)], axis=1)
        return (kets.reshape(len(kets), self.matrix[0, 0].size) @ self._joint().T).reshape(
            kets.shape
        )

    @functools.cached_property
    def _adjoint(self) -> np.ndarray:
        return self.matrix.reshape(2, self.matrix.shape[1], -1).conj().transpose(0, 2, 1)

    def _beside(self) -> np.ndarray:
        return self.matrix if self.matrix.ndim == 3 else np.array([*map(np.diag, self.matrix)])

    def _joint(self) -> np.ndarray:
        fock = self.matrix.shape[-1]
        if self.matrix.ndim == 4:
            return self.matrix.reshape(2 * fock, -1)
        return np.einsum("ab,amn->ambn", np.eye(2), self._beside()).reshape(2 * fock, -1)


class EdgeProbe:
    """Changes nothing, and notes the weight at the truncation's edge."""


class Detunings(NamedTuple):
    """Slow noise, for each copy of the state, as `Propagation.detuned` takes it."""

    angles: np.ndarray
    fields: np.ndarray
    turns: np.ndarray


class Propagations(NamedTuple):
    """One for each copy."""

    each: list[Propagation]


class Mixing(NamedTuple):
    """Copy j becomes the sum of the copies with the weights of row j."""

    matrix: np.ndarray


class Waiting(NamedTuple):
    """This share of a leaked qubit's weight is back in e by the next record."""

    share: float


@dataclass(frozen=True, eq=False)
class Branching:
    """Records the qubit's level, and then takes the path that belongs to the record."""

    faults: ReadoutFaults
    paths: "tuple[list[ChannelStep], ...]"
    kept: tuple[int, ...] = (0, 1)  # the records that survive post-selection


class Drawn(NamedTuple):
    """Slow noise on a batch of kets, given which shots they are."""

    act: Callable[[np.ndarray, np.ndarray], np.ndarray]


ChannelStep = (
    Propagation
    | Propagations
    | Detunings
    | Mixing
    | NoiseChannel
    | EdgeProbe
    | Waiting
    | Branching
    | Drawn
)


def merged(steps: Iterable[ChannelStep], fock: int) -> list[ChannelStep]:
    """Propagations and kicks with nothing between them become one step."""
    done: list[ChannelStep] = []
    moves: list[Propagation] = []  # for each copy, or one for all
    for step in (*steps, None):
        if isinstance(step, Propagation):
            moves = [move.then(step) for move in moves] or [step]
        elif isinstance(step, Detunings):
            earlier = itertools.cycle(moves or [turn(fock, Frames())])
            moves = [next(earlier).detuned(*kick) for kick in zip(*step, strict=True)]
        else:
            done += [Propagations(moves)] if moves[1:] else moves
            done, moves = done + ([] if step is None else [step]), []
    return done


def turn(fock: int, frames: Frames) -> Propagation:
    return Propagation(Kets(np.ones((2, fock))).turned(frames).amplitudes)


def in_fock(operator: np.ndarray, fock: int) -> np.ndarray:
    """The operator in a larger or smaller truncation."""
    return np.ascontiguousarray(
        resized(resized(operator, fock).swapaxes(-1, -2), fock).swapaxes(-1, -2)
    )


@jit
def _scaled(operator: np.ndarray, phases: np.ndarray) -> np.ndarray:
    image, fock = np.empty_like(operator), operator.shape[-1]
    for a in range(2):
        for b in range(2):
            for m in range(fock):
                for n in range(fock):
                    image[a, b, m, n] = operator[a, b, m, n] * phases[a, m] * np.conj(phases[b, n])
    return image
