"""The time-dependent part of the displaced-frame Hamiltonian, as tones on a fine grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecdcompiler.numerics.jit import inlined, jit

MARGIN = 2
"""Grid points that an envelope holds before its start and after its end, for interpolation."""


class Tones(NamedTuple):
    """The sum over tones of envelope(t) exp(-i carrier t)."""

    envelopes: np.ndarray  # (tones, points) rad/ns
    carriers: np.ndarray  # (tones,) rad/ns


@dataclass(frozen=True, eq=False)
class Drive:
    """H(t) = 2 Re[charge(t)] N + ladder(t) a† + ladder(t)* a, over a stretch of time.

    The carriers of `ladder` are relative to the bare resonator, in whose frame a is held.
    """

    start_ns: float
    spacing_ns: float
    charge: Tones
    ladder: Tones

    @property
    def points(self) -> int:
        return self.charge.envelopes.shape[1]

    @property
    def duration_ns(self) -> float:
        return (self.points - 2 * MARGIN - 1) * self.spacing_ns

    @property
    def grid_ns(self) -> np.ndarray:
        return self.start_ns + (np.arange(self.points) - MARGIN) * self.spacing_ns

    def at_stages(self, tones: Tones, steps: int, nodes: np.ndarray) -> np.ndarray:
        """The tones' sum at the fractions `nodes` of each of `steps` equal steps."""
        step_ns = self.duration_ns / steps
        return _evaluate(tones, self.start_ns, self.spacing_ns, step_ns, steps, nodes)


def charge_drive(start_ns: float, spacing_ns: float, envelope: np.ndarray, carrier: float) -> Drive:
    """A drive of one tone on the qubit's charge alone."""
    silence = Tones(np.zeros((0, len(envelope)), complex), np.zeros(0))
    return Drive(start_ns, spacing_ns, Tones(envelope[None], np.array([carrier])), silence)


@jit
def _evaluate(
    tones: Tones, start: float, spacing: float, step: float, steps: int, nodes: np.ndarray
) -> np.ndarray:
    values = np.zeros((steps, len(nodes)), np.complex128)
    for tone in range(len(tones.carriers)):
        envelope, carrier = tones.envelopes[tone], tones.carriers[tone]
        if not envelope.any():
            continue
        advance = np.exp(-1j * carrier * step)
        for stage in range(len(nodes)):
            turn = np.exp(-1j * carrier * (start + nodes[stage] * step))
            for index in range(steps):
                position = MARGIN + (index + nodes[stage]) * step / spacing
                values[index, stage] += turn * _cubic(envelope, position)
                turn *= advance
    return values


@inlined
def _cubic(values: np.ndarray, position: float) -> complex:
    """Lagrange interpolation through the four nearest points."""
    index = min(max(int(position), 1), len(values) - 3)
    x = position - index
    outer = x * (x - 1) / 6 * ((x + 1) * values[index + 2] - (x - 2) * values[index - 1])
    return outer + (x + 1) * (x - 2) / 2 * ((x - 1) * values[index] - x * values[index + 1])
