"""Each kind of decoherence, over a stretch of time, as an exact step of a channel."""

import math

import numpy as np
from scipy.linalg import eigh_tridiagonal, expm
from scipy.special import comb

from ecdcompiler.noise.model import Rates
from ecdcompiler.simulation.channel.steps import (
    ChannelStep,
    Dephasing,
    PhotonJumps,
    Propagation,
    QubitNoise,
)

_RAREST_JUMP = 1e-7  # its chance at the truncation's edge
_SLIGHTEST_FIELD = 0.01  # in |m|², and as a share of the strongest direction's


def qubit_noise(
    rates: Rates, duration_ns: float, onward: np.ndarray | None = None
) -> list[ChannelStep]:
    """`onward` holds the qubit's unitaries from evenly spread times to now, if it was driven."""
    if not (rates.down or rates.up or rates.dephasing):
        return []
    strengths = np.sqrt([rates.down, rates.up, 2 * rates.dephasing])[:, None, None]
    jumps = strengths * np.array([[[0, 1], [0, 0]], [[0, 0], [1, 0]], [[0, 0], [0, 1]]])
    onward = np.eye(2)[None] if onward is None else onward
    jumps = np.einsum("tab,kbc,tdc->tkad", onward, jumps, onward.conj()).reshape(-1, 2, 2)
    decay = np.einsum("kba,kbc->ac", jumps.conj(), jumps) / 2
    generator = np.einsum("kac,kbd->abcd", jumps, jumps.conj()).reshape(4, 4)
    generator -= np.kron(decay, np.eye(2)) + np.kron(np.eye(2), decay.T)
    channel = expm(generator * duration_ns / len(onward)).reshape(2, 2, 2, 2)
    weights, vectors = np.linalg.eigh(channel.transpose(0, 2, 1, 3).reshape(4, 4))
    return [QubitNoise((vectors * np.sqrt(np.maximum(weights, 0))).T.reshape(4, 2, 2))]


def photon_jumps(rates: Rates, duration_ns: float, fock: int) -> list[ChannelStep]:
    """Contact with a warm bath is a pure loss, followed by an amplifier."""
    exposure, photons = rates.loss * duration_ns, np.arange(fock)
    warmth = -math.expm1(-exposure) / exposure if exposure else 1.0
    gain = 1 + rates.heating * duration_ns * warmth
    kept, counts = math.exp(-exposure) / gain, photons[:, None]
    steps: list[ChannelStep] = []
    if kept < 1:
        chances = comb(photons, counts) * (1 - kept) ** counts * kept ** (photons - counts).clip(0)
        steps.append(_likely_jumps(chances, -1))
    if gain > 1:
        chances = comb(photons + counts, counts) * (1 - 1 / gain) ** counts / gain**photons
        steps.append(_likely_jumps(chances * (photons + counts < fock), 1))
    return steps


def _likely_jumps(chances: np.ndarray, direction: int) -> PhotonJumps:
    chances = chances[: np.flatnonzero(chances.max(axis=1) > _RAREST_JUMP)[-1] + 1]
    return PhotonJumps(np.sqrt(chances / chances.sum(axis=0)), direction)


def cavity_dephasing(
    rates: Rates, means: np.ndarray, duration_ns: float, fock: int
) -> tuple[list[ChannelStep], list[ChannelStep]]:
    """The steps that the field m adds, and those that act on a†a alone.

    About m the jump is a†a + m a† + m* a. Its average over the `means` is one jump for each
    direction that m takes, and a rest. Each dephases in its own eigenbasis.
    """
    if not (variance := 2 * rates.cavity_dephasing * duration_ns):
        return [], []
    photons, plane = np.arange(fock), np.array([means.real, means.imag])
    strengths, directions = np.linalg.eigh(plane @ plane.T / len(means))
    displaced: list[ChannelStep] = []
    rest = 1.0
    for strength, direction in zip(strengths, directions.T, strict=True):
        if strength < _SLIGHTEST_FIELD * max(1, _SLIGHTEST_FIELD * strengths[-1]):
            continue
        share = np.mean(direction @ plane) / math.sqrt(strength)
        values, basis = eigh_tridiagonal(share * photons, np.sqrt(strength * photons[1:]))
        basis = np.exp(1j * np.angle(direction @ [1, 1j]) * photons)[:, None] * basis
        there, back = (Propagation(np.array([matrix] * 2)) for matrix in (basis.conj().T, basis))
        displaced += [there, Dephasing(values * math.sqrt(variance)), back]
        rest -= share**2
    return displaced, [Dephasing(photons * math.sqrt(variance * max(rest, 0)))]
