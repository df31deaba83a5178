"""Small-big-small rounds of ideal gates, from their definitions, with no code of the package."""

import itertools
import math

import numpy as np
import qutip
from scipy.stats import binom

FOCK, LENGTH = 120, math.sqrt(2 * math.pi)


def displacement(alpha):
    return qutip.displace(FOCK, alpha).full()


def round_kraus(delta):
    """On the resonator, for the outcomes g and e, with the closing quarter turn."""
    up, down = np.array([[0, 0], [1, 0]]), np.array([[0, 1], [0, 0]])

    def ecd(beta):
        return np.kron(up, displacement(beta / 2)) + np.kron(down, displacement(-beta / 2))

    def half_pi(sign, phi):
        axis = np.exp(1j * phi) * up + np.exp(-1j * phi) * down
        return np.kron((np.eye(2) - 1j * sign * axis) / math.sqrt(2), np.eye(FOCK))

    small, y = ecd(0.5j * delta**2 * LENGTH), math.pi / 2
    gates = [
        half_pi(1, y),
        small,
        half_pi(-1, 0),
        ecd(LENGTH),
        half_pi(1, 0),
        small,
        half_pi(-1, y),
    ]
    from_g = np.linalg.multi_dot(gates[::-1])[:, :FOCK].reshape(2, FOCK, FOCK)
    return 1j ** np.arange(FOCK)[:, None] * from_g


def rounds(ket, delta, kappa_t=0.0):
    """The state and P(g) after each round, with a loss channel before it."""
    kraus, state = round_kraus(delta), np.outer(ket, ket.conj())
    # The amplitude for n photons to lose k. To lose over 12 in one round is too rare to count.
    losses = [binom.pmf(k, np.arange(k, FOCK), -math.expm1(-kappa_t)) ** 0.5 for k in range(13)]
    while True:
        damped = np.zeros((FOCK, FOCK), complex)
        for k, amplitudes in enumerate(losses):
            damped[: FOCK - k, : FOCK - k] += np.outer(amplitudes, amplitudes) * state[k:, k:]
        g, e = (operator @ damped @ operator.conj().T for operator in kraus)
        state = g + e
        yield state, np.trace(g).real


def from_the_vacuum(delta, after):
    """<a†a>, <D(l)> and that round's P(g), after each of these rounds."""
    history = itertools.islice(rounds(np.eye(FOCK)[0], delta), max(after))
    return {
        k: (state.diagonal().real @ np.arange(FOCK), _mean(LENGTH, state), probability_g)
        for k, (state, probability_g) in enumerate(history, 1)
        if k in after
    }


def lifetimes(delta, kappa_t, early=80, late=120):
    """Each Pauli's lifetime in rounds, and the steady P(g).

    Both readings are whole turns of the frame from the start, and after the code has settled.
    """
    found = {}
    for name, direction in {"x": 1, "y": 1 + 1j, "z": 1j}.items():
        gamma = direction * LENGTH / 2
        # Squeezed so that <D(γ)> is large, which the rounds turn into a logical polarisation.
        ket = qutip.squeeze(FOCK, -0.7 * (direction / abs(direction)) ** 2).full()[:, 0]
        history = itertools.islice(rounds(ket, delta, kappa_t), early - 1, late, late - early)
        (first, _), (last, probability_g) = history
        found[name] = (late - early) / math.log(_mean(gamma, first) / _mean(gamma, last))
    return found, probability_g


def _mean(alpha, state):
    return np.trace(displacement(alpha) @ state).real
