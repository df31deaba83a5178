"""What the jumps do in a given time, exactly, and in each form that a simulation takes.

Each channel acts `on` a Hermitian operator of the shape (2, 2, fock, fock), whose first axes are
the qubit's, and `before` an observable of that shape. It can `draw` a jump for each ket of a batch,
and `split` Kraus amplitudes of the shape (rank, inputs, levels, fock) by the jumps that they make.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh_tridiagonal, expm
from scipy.special import gammaln

from ecdcompiler.noise.model import QUBIT_MATRICES, Jump, NoiseModel
from ecdcompiler.numerics.jit import jit
from ecdcompiler.physics.operators import compressed, populations

_DROPPED_SHARE = 1e-3  # of the weight that jumps, so the total infidelity errs by about this share
_RAREST_JUMP = 1e-7  # its chance at the truncation's edge
_SLIGHTEST_FIELD = 0.01  # in |m|², and as a share of the strongest direction's


@dataclass(frozen=True, eq=False)
class QubitJumps:
    superoperator: np.ndarray  # (4, 4)
    no_jump: np.ndarray  # (2, 2)

    def on(self, operator: np.ndarray) -> np.ndarray:
        return (self.superoperator @ operator.reshape(4, -1)).reshape(operator.shape)

    def before(self, observable: np.ndarray) -> np.ndarray:
        adjoint = self.superoperator.conj().T.astype(observable.dtype)
        return (adjoint @ observable.reshape(4, -1)).reshape(observable.shape)

    def draw(self, kets: np.ndarray, random: Generator) -> np.ndarray:
        reduced, kraus = np.einsum("san,sbn->sab", kets, kets.conj()), self._kraus
        effects = kraus.conj().transpose(0, 2, 1) @ kraus
        return kraus[choose(random, np.einsum("kba,sab->sk", effects, reduced).real)] @ kets

    def split(self, kraus: np.ndarray) -> list[np.ndarray]:
        parts = [kraus.copy(), *(np.zeros_like(kraus) for _ in self._jumped)]
        for part, matrix in zip(parts, [self.no_jump, *self._jumped], strict=True):
            part[:, :, :2] = matrix @ kraus[:, :, :2]
        return parts

    @functools.cached_property
    def _kraus(self) -> np.ndarray:
        return _kraus_of(self.superoperator)

    @functools.cached_property
    def _jumped(self) -> np.ndarray:
        kraus = _kraus_of(self.superoperator - np.kron(self.no_jump, self.no_jump.conj()))
        return kraus[np.linalg.norm(kraus, axis=(1, 2)) > 1e-7]


@dataclass(frozen=True, eq=False)
class PhotonJumps:
    """Kraus operator k takes |n> to amplitudes[k, n] |n + k direction>."""

    amplitudes: np.ndarray
    direction: int

    def on(self, operator: np.ndarray) -> np.ndarray:
        return _shifted(operator, self.amplitudes, self.direction, False)

    def before(self, observable: np.ndarray) -> np.ndarray:
        amplitudes = self.amplitudes.astype(observable.real.dtype)
        return _shifted(observable, amplitudes, self.direction, True)

    def draw(self, kets: np.ndarray, random: Generator) -> np.ndarray:
        counts = choose(random, (kets.real**2 + kets.imag**2).sum(axis=1) @ self.amplitudes.T**2)
        kets = kets * self.amplitudes[counts, None]
        for count in np.unique(counts[counts > 0]):
            kets[counts == count] = np.roll(kets[counts == count], count * self.direction, axis=-1)
        return kets

    def split(self, kraus: np.ndarray) -> list[np.ndarray]:
        onward = np.cumsum((self.amplitudes[:0:-1] ** 2) @ populations(kraus).sum(axis=0))
        counts = np.count_nonzero(onward > _DROPPED_SHARE * onward.max(initial=0) / 2)
        jumped = (
            np.roll(kraus * self.amplitudes[count], count * self.direction, axis=-1)
            for count in range(1, counts + 1)
        )
        return [kraus * self.amplitudes[0], *jumped]


@dataclass(frozen=True, eq=False)
class Dephasing:
    """Basis state n gets the phase r values[n], where r is drawn from the normal distribution."""

    values: np.ndarray
    basis: np.ndarray | None = None  # as columns; by default the Fock states

    def on(self, operator: np.ndarray) -> np.ndarray:
        survival = self._survival.astype(operator.real.dtype, copy=False)
        if self.basis is None:
            return operator * survival
        basis = self.basis.astype(operator.dtype, copy=False)
        return basis @ (basis.conj().T @ operator @ basis * survival) @ basis.conj().T

    before = on

    def draw(self, kets: np.ndarray, random: Generator) -> np.ndarray:
        phases = np.exp(1j * random.normal(size=(len(kets), 1, 1)) * self.values)
        return self._in_fock_states(self._in_the_basis(kets) * phases)

    def split(self, kraus: np.ndarray) -> list[np.ndarray]:
        parts = [self._in_the_basis(kraus) * np.exp(-(self.values**2) / 2)]
        left = jumping = _weight(kraus) - _weight(parts[0])
        while left > _DROPPED_SHARE * jumping / 2 + 1e-14 and len(parts) < len(self.values):
            parts.append(parts[-1] * self.values / math.sqrt(len(parts)))
            left -= _weight(parts[-1])
        return list(map(self._in_fock_states, parts))

    def _in_the_basis(self, kets: np.ndarray) -> np.ndarray:
        return kets if self.basis is None else kets @ self.basis.conj()

    def _in_fock_states(self, kets: np.ndarray) -> np.ndarray:
        return kets if self.basis is None else kets @ self.basis.T

    @functools.cached_property
    def _survival(self) -> np.ndarray:
        return np.exp(-(np.subtract.outer(self.values, self.values) ** 2) / 2)


NoiseChannel = QubitJumps | PhotonJumps | Dephasing


def qubit_jumps(
    jumps: tuple[Jump, ...], duration_ns: float, onward: np.ndarray | None = None
) -> list[QubitJumps]:
    """`onward` holds the qubit's unitaries from evenly spread times to now, if it was driven."""
    if not jumps:
        return []
    onward = np.eye(2)[None] if onward is None else onward
    exposed = [
        math.sqrt(j.rate * duration_ns / len(onward)) * QUBIT_MATRICES[j.operator] for j in jumps
    ]
    carried = np.einsum("tab,kbc,tdc->tkad", onward, exposed, onward.conj()).reshape(-1, 2, 2)
    decay = np.einsum("kba,kbc->ac", carried.conj(), carried) / 2
    generator = np.einsum("kac,kbd->abcd", carried, carried.conj()).reshape(4, 4)
    generator -= np.kron(decay, np.eye(2)) + np.kron(np.eye(2), decay.T)
    return [QubitJumps(expm(generator), expm(-decay))]


idle_qubit_jumps = functools.lru_cache(maxsize=512)(qubit_jumps)


def qubit_detuning(angles: np.ndarray, onward: np.ndarray) -> np.ndarray:
    """For each row of angles, ∫δ dt about each of those times, the unitary that they add now."""
    turns = np.tile(np.eye(2, dtype=complex), (len(angles), 1, 1))
    for changes, in_e in zip(np.expm1(-1j * angles).T, onward[..., 1], strict=True):
        row = in_e[0].conj() * turns[:, 0] + in_e[1].conj() * turns[:, 1]
        turns += in_e[:, None] * (changes[:, None] * row)[:, None]
    return turns


def photon_jumps(noise: NoiseModel, duration_ns: float, fock: int) -> list[PhotonJumps]:
    return _warm_bath(noise.loss * duration_ns, noise.rate("a†") * duration_ns, fock)


@functools.lru_cache(maxsize=512)
def _warm_bath(exposure: float, heating: float, fock: int) -> list[PhotonJumps]:
    """Contact with it is a pure loss, followed by an amplifier."""
    warmth = -math.expm1(-exposure) / exposure if exposure else 1.0
    log_gain = math.log1p(heating * warmth)
    both = (exposure + log_gain, -1), (log_gain, 1)
    return [_binomial_jumps(size, direction, fock) for size, direction in both if size > 0]


def dephasing_along(
    noise: NoiseModel, duration_ns: float, fock: int, means: np.ndarray
) -> tuple[list[Dephasing], list[Dephasing]]:
    """Dephasing along a path of the mean field m: what m adds, and what acts on a†a alone.

    About m the jump is a†a + m a† + m* a. Its average over the `means` is one jump for each
    direction that m takes, and a rest. Each dephases in its own eigenbasis.
    """
    if not (variance := noise.rate("a†a") * duration_ns):
        return [], []
    plane, displaced, rest = np.array([means.real, means.imag]), [], 1.0
    strengths, directions = np.linalg.eigh(plane @ plane.T / len(means))
    for strength, direction in zip(strengths, directions.T, strict=True):
        if strength >= _SLIGHTEST_FIELD * max(1, _SLIGHTEST_FIELD * strengths[-1]):
            size = math.sqrt(strength)
            share = np.mean(direction @ plane) / size
            displaced.append(_dephasing(variance, share, size * direction @ [1, 1j], fock))
            rest -= share**2
    return displaced, [Dephasing(np.arange(fock) * math.sqrt(variance * max(rest, 0)))]


def on_the_resonator(
    noise: NoiseModel, duration_ns: float, fock: int, centre: complex
) -> list[NoiseChannel]:
    """In a frame that is displaced by `centre`, and that decays by itself."""
    variance = noise.rate("a†a") * duration_ns  # of turns about the true origin
    dephasing = [_dephasing(variance, 1.0, centre, fock)] if variance else []
    return [*photon_jumps(noise, duration_ns, fock), *dephasing]


def dissipate(
    kraus: np.ndarray, noise: NoiseModel, duration_ns: float, centre: complex = 0j, copies: int = 1
) -> tuple[np.ndarray, float]:
    """Kraus amplitudes after the jumps, and the weight that was dropped to keep them few.

    |i><j| has become the sum over k of |k,i><k,j|. Weak decoherence keeps that rank low, so the
    closed-system solver carries the open system too, with no sampling noise. `copies` of
    the inputs never interfere.
    """
    before, channels = _weight(kraus), on_the_resonator(noise, duration_ns, kraus.shape[-1], centre)
    for jump in noise.on_the_qubit:  # one by one, which keeps each compression small
        channels += idle_qubit_jumps((jump,), duration_ns)
    for channel in channels:
        parts = channel.split(kraus)
        kraus = compressed(
            np.concatenate(parts), _DROPPED_SHARE * sum(map(_weight, parts[1:])), copies
        )
    return kraus, (before - _weight(kraus)) / kraus.shape[1]


def reported(noise: NoiseModel, excited: np.ndarray, wait_ns: float) -> np.ndarray:
    """The probability of the record e, taken this long after the qubit's P(e) was `excited`."""
    effect = np.diag(noise.readout.assignment[1])
    for channel in idle_qubit_jumps(noise.on_the_qubit, wait_ns):
        effect = channel.before(effect + 0j).real
    return effect[0, 0] * (1 - excited) + effect[1, 1] * excited


def choose(random: Generator, weights: np.ndarray) -> np.ndarray:
    """A column of each row, with a chance in proportion to its weight."""
    totals = weights.cumsum(axis=1)
    return (totals < random.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def _binomial_jumps(exposure: float, direction: int, fock: int) -> PhotonJumps:
    """Each photon survives a loss with exp(-exposure). An amplifier gains exp(exposure)."""
    photons, likeliest = np.arange(fock), fock * math.expm1(min(exposure, 1))
    counts = photons[: math.ceil(likeliest + 8 * math.sqrt(likeliest)) + 8, None]
    most = photons + counts * (direction > 0)
    ways = gammaln(most + 1) - gammaln(counts + 1) - gammaln(most - counts + 1)
    logs = ways + counts * math.log(-math.expm1(-exposure)) - exposure * (most - counts)
    chances = np.exp(logs) * (most < fock)
    kept = max(np.flatnonzero(chances.max(axis=1) > _RAREST_JUMP)[-1] + 1, 2)
    return PhotonJumps(np.sqrt(chances[:kept] / chances[:kept].sum(axis=0)), direction)


def _dephasing(variance: float, share: float, field: complex, fock: int) -> Dephasing:
    """By the jump share a†a + field a† + field* a."""
    photons = np.arange(fock, dtype=float)
    values, basis = eigh_tridiagonal(share * photons, abs(field) * np.sqrt(photons[1:]))
    phases = np.exp(1j * np.angle(field) * photons)[:, None]
    return Dephasing(values * math.sqrt(variance), phases * basis)


def _kraus_of(superoperator: np.ndarray) -> np.ndarray:
    choi = superoperator.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    weights, vectors = np.linalg.eigh(choi)
    return (vectors * np.sqrt(np.maximum(weights, 0))).T.reshape(4, 2, 2)


def _weight(kraus: np.ndarray) -> float:
    return float(np.vdot(kraus, kraus).real)


@jit
def _shifted(
    operator: np.ndarray, amplitudes: np.ndarray, direction: int, adjoint: bool
) -> np.ndarray:
    image, fock = np.zeros_like(operator), operator.shape[-1]
    for a in range(2):
        for b in range(2):
            for count in range(len(amplitudes)):
                source, target = (count, 0) if direction < 0 else (0, count)
                factors = amplitudes[count, source:]
                if adjoint:
                    source, target = target, source
                for m in range(fock - count):
                    given = operator[a, b, m + source, source:]
                    row = image[a, b, m + target, target:]
                    for n in range(fock - count):
                        weight = factors[m] * factors[n]
                        row[n] += complex(weight * given[n].real, weight * given[n].imag)
    return image
