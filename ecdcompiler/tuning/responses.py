"""What slow noise costs a layout to first order, with its exact gradient.

Noise δ adds δ v to the state's change, where v = (O - <O>) ψ. The cost is the variance of the sum:

    Λ = 2 Re ∫ dt ∫ dt' C(t - t') <v(t)| U(t, t') |v(t')>,    t' < t

Each exponential in C is a product p(t) q(t'). So its inner integral is one more ket, which the
kernel plays in a lane of its own, with the calibrated Hamiltonian and the source q v.
"""

from collections.abc import Sequence

import numpy as np

from ecdcompiler.noise.first_order import deviation, deviation_slopes
from ecdcompiler.noise.model import DEPHASING
from ecdcompiler.numerics.vectors import LANES
from ecdcompiler.tuning import kernel
from ecdcompiler.tuning.controls import Controls
from ecdcompiler.tuning.correlations import Correlation


class Responses:
    """Of the calibrated set-up, at every step. `slopes` goes back through the last `cost`."""

    def __init__(self, correlations: Sequence[Correlation], steps: int) -> None:
        self._operators = [DEPHASING[one.line] for one in correlations]
        terms = [
            (line, size, rate)
            for line, one in enumerate(correlations)
            for size, rate in zip(one.sizes, one.rates, strict=True)
        ]
        terms += [(0, 0j, 0j)] * (-len(terms) % LANES)
        lines, sizes, rates = np.reshape(np.transpose(terms), (3, -1, 1, 1, LANES))
        # Of a conjugate pair, one lane takes the real part of q and the other its imaginary part.
        parts, sizes = np.where(rates.imag < 0, 1j, 1), np.where(rates.imag, 2, 1) * sizes
        on_line = lines == np.arange(len(correlations))[:, None]
        kicks = np.full((steps + 1, 1, 1), 2.0)
        kicks[[0, -1]] = 1
        self._factors = np.array([sizes * parts.conj(), parts]) * on_line * kicks
        # Times count from the middle, which keeps the exponentials within range.
        self._exponents = np.array([rates, -rates]) * (
            np.arange(steps + 1)[:, None, None] - steps / 2
        )

    def cost(self, kets: np.ndarray, terms: np.ndarray, controls: Controls) -> float:
        """`terms` are the kernel's for one lane."""
        self._kets, self._terms, fock = kets, np.repeat(terms, LANES, axis=-1), kets.shape[-1]
        slots = np.zeros((*kets.shape[:-1], fock + 2, len(self._operators)), complex)
        for line, operator in enumerate(self._operators):
            slots[..., 1:-1, line] = deviation(operator, kets, controls.means)
        slots = slots.reshape(len(kets), -1, 1, len(self._operators))
        self._sources = np.concatenate([slots.real, slots.imag], axis=2)
        self._sources = self._sources.reshape(len(kets), -1, len(self._operators))
        waves = self._factors * np.exp(self._exponents * controls.step_ns)
        self._p, self._q = np.ascontiguousarray(waves.real * controls.step_ns)
        self._p_by_step, self._q_by_step = (waves * (1 + self._exponents * controls.step_ns)).real
        self._states = np.zeros((len(self._q), *slots.shape[:2], 2, LANES))
        self._read = np.zeros_like(self._sources)
        for states, p, q in zip(self._states, self._p, self._q, strict=True):
            kernel.forward(self._terms, states, fock, (self._sources @ q).reshape(states.shape))
            self._read += states.reshape(len(kets), -1, LANES) @ p.swapaxes(1, 2)
        return float(np.vdot(self._sources, self._read))

    def slopes(self, controls: Controls) -> tuple[np.ndarray, np.ndarray]:
        """By the kets and by the terms. The other slopes go to `controls`."""
        kets, sources, by_sources = self._kets, self._sources, self._read.copy()
        by_terms, fock = np.zeros_like(self._terms), kets.shape[-1]
        for group, states in enumerate(self._states):
            pulls = sources @ self._p[group]
            unread = np.zeros_like(states[0]), np.zeros((1, states.shape[1]), complex), len(kets)
            by_terms += kernel.backward(
                self._terms, states, fock, *unread, pulls.reshape(states.shape)
            )
            by_sources += pulls @ self._q[group].swapaxes(1, 2)
            by_p, by_q = (sources.swapaxes(1, 2) @ x.reshape(pulls.shape) for x in (states, pulls))
            controls.by_step += np.vdot(by_p, self._p_by_step[group])
            controls.by_step += np.vdot(by_q, self._q_by_step[group])
        slots = by_sources.reshape(*kets.shape[:-1], fock + 2, 2, -1)[:, :, :, 1:-1]
        by_kets = np.zeros_like(kets)
        for line, operator in enumerate(self._operators):
            pull = slots[..., 0, line] + 1j * slots[..., 1, line]
            by_these, by_means = deviation_slopes(operator, kets, controls.means, pull)
            by_kets += by_these
            controls.by_means += by_means
        return by_kets, by_terms.sum(axis=-1)
