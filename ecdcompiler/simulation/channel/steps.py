"""The steps that a channel is made of. Each acts on an operator, and on a batch of kets.

An operator is Hermitian, and has the shape (2, 2, fock, fock): the qubit's levels come first. Kets
have the shape (shots, 2, fock), and each draws its own jumps.
"""

import functools
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ecdcompiler.numerics.jit import jit
from ecdcompiler.physics.operators import resized

EDGE = 4
"""The Fock states that count as the truncation's edge."""


@dataclass
class Tally:
    """What is read off an operator on its way. All of it is linear in the operator."""

    edge: float = 0.0
    outcomes: list[float] = field(default_factory=list)  # the weights of g and e, by readout


@dataclass
class Shots:
    """The source of chance for a batch of kets, and the outcomes that they have had."""

    random: np.random.Generator
    records: list[np.ndarray] = field(default_factory=list)  # true for e, by readout

    def choose(self, weights: np.ndarray) -> np.ndarray:
        """A column of each row, with a chance in proportion to its weight."""
        totals = weights.cumsum(axis=1)
        return (totals < self.random.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


class ChannelStep(Protocol):
    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray: ...
    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray: ...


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

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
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

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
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


@dataclass(frozen=True, eq=False)
class QubitNoise:
    """A channel on the qubit alone."""

    kraus: np.ndarray  # (count, 2, 2)

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
        return (self._superoperator @ operator.reshape(4, -1)).reshape(operator.shape)

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
        reduced = np.einsum("san,sbn->sab", kets, kets.conj())
        effects = self.kraus.conj().transpose(0, 2, 1) @ self.kraus
        return self.kraus[shots.choose(np.einsum("kba,sab->sk", effects, reduced).real)] @ kets

    @functools.cached_property
    def _superoperator(self) -> np.ndarray:
        return np.einsum("kac,kbd->abcd", self.kraus, self.kraus.conj()).reshape(4, 4)


@dataclass(frozen=True, eq=False)
class PhotonJumps:
    """Kraus operator k takes |n> to amplitudes[k, n] |n + k direction>."""

    amplitudes: np.ndarray
    direction: int

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
        return _shifted(operator, self.amplitudes, self.direction)

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
        counts = shots.choose((kets.real**2 + kets.imag**2).sum(axis=1) @ self.amplitudes.T**2)
        kets = kets * self.amplitudes[counts, None]
        for count in np.unique(counts[counts > 0]):
            kets[counts == count] = np.roll(kets[counts == count], count * self.direction, axis=-1)
        return kets


@dataclass(frozen=True, eq=False)
class Dephasing:
    """Basis state n gets the phase r values[n], where r is drawn from the normal distribution."""

    values: np.ndarray

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
        return operator * self._survival

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
        return kets * np.exp(1j * shots.random.normal(size=(len(kets), 1, 1)) * self.values)

    @functools.cached_property
    def _survival(self) -> np.ndarray:
        return np.exp(-(np.subtract.outer(self.values, self.values) ** 2) / 2)


class EdgeProbe:
    """Changes nothing, and notes the weight at the truncation's edge."""

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
        tally.edge += float(np.einsum("aann->", operator[..., -EDGE:, -EDGE:]).real)
        return operator

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
        return kets


@dataclass(frozen=True, eq=False)
class Branching:
    """Records the qubit's level, and then takes the path that belongs to the record."""

    likelihoods: np.ndarray  # [record, level]
    paths: tuple[list[ChannelStep], list[ChannelStep]]
    kept: tuple[int, ...] = (0, 1)  # the records that survive post-selection

    def on(self, operator: np.ndarray, tally: Tally) -> np.ndarray:
        tally.outcomes += list(self.likelihoods @ np.einsum("aann->a", operator).real)
        total = np.zeros_like(operator)
        for record in self.kept:
            share = operator * np.diag(self.likelihoods[record])[..., None, None]
            total += apply_steps(self.paths[record], share, tally)
        return total

    def draw(self, kets: np.ndarray, shots: Shots) -> np.ndarray:
        levels = np.eye(2)[shots.choose((kets.real**2 + kets.imag**2).sum(axis=2))]
        records = shots.choose(levels @ self.likelihoods.T)
        shots.records.append(records == 1)
        kets = kets * levels[..., None]
        kets /= np.linalg.norm(kets, axis=(1, 2), keepdims=True)
        for record, path in enumerate(self.paths):
            kets[records == record] = draw_steps(path, kets[records == record], shots)
        return kets


def apply_steps(steps: list[ChannelStep], operator: np.ndarray, tally: Tally) -> np.ndarray:
    for step in steps:
        operator = step.on(operator, tally)
    return operator


def draw_steps(steps: list[ChannelStep], kets: np.ndarray, shots: Shots) -> np.ndarray:
    """The kets after the steps. They are not normalised."""
    for step in steps:
        kets = step.draw(kets, shots)
    return kets


def turn(fock: int, resonator_rad: float, qubit_rad: float = 0.0) -> Propagation:
    """exp(i [resonator_rad a†a + qubit_rad |e><e|])."""
    return Propagation(np.exp(1j * np.add.outer([0, qubit_rad], resonator_rad * np.arange(fock))))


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


@jit
def _shifted(operator: np.ndarray, amplitudes: np.ndarray, direction: int) -> np.ndarray:
    image, fock = np.zeros_like(operator), operator.shape[-1]
    for a in range(2):
        for b in range(2):
            for count in range(len(amplitudes)):
                source, target = (count, 0) if direction < 0 else (0, count)
                factors = amplitudes[count, source:]
                for m in range(fock - count):
                    given, row = (
                        operator[a, b, m + source, source:],
                        image[a, b, m + target, target:],
                    )
                    for n in range(fock - count):
                        weight = factors[m] * factors[n]
                        row[n] += complex(weight * given[n].real, weight * given[n].imag)
    return image
