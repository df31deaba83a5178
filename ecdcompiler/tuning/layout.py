"""What the tuner moves: a path of the mean field, and the qubit's pulses along it.

The path is a sum of smooth steps, each the integral of the device's resonator pulse, and the drive
is whatever makes the resonator follow it. The qubit's pulses are stated in a frame that turns with
the mean Stark shift. Hundreds of radians of phase thus never reach the descent.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.program.gates import ECD, Displace, ResonatorPhase, Rotation, VirtualZ
from ecdcompiler.schedule.segments import Segment
from ecdcompiler.simulation.mean_path import path_over
from ecdcompiler.simulation.problem import Problem


@dataclass(frozen=True, eq=False)
class Layout:
    """A gradient has the same shape, with ∂/∂Re + i ∂/∂Im for each complex entry."""

    times: np.ndarray  # ns: the centres of the steps, then of the qubit's pulses, then the end
    levels: np.ndarray  # the mean field after each step
    turns: np.ndarray  # θ e^{iφ} of each qubit pulse
    detunings: np.ndarray  # of each from the Stark-shifted qubit, in rad/ns
    frames: np.ndarray  # the closing ones, of the resonator and the qubit

    @property
    def step_times(self) -> np.ndarray:
        return self.times[: len(self.levels)]

    @property
    def pulse_times(self) -> np.ndarray:
        return self.times[len(self.levels) : -1]

    @property
    def duration_ns(self) -> float:
        return float(self.times[-1])

    @property
    def jumps(self) -> np.ndarray:
        return np.diff(self.levels, prepend=0)


class Coordinates:
    """Layouts near `origin`, as vectors in which a unit step matters about equally everywhere.

    Times move as gaps, each of which carries all later pulses along. Once `pinned`, the qubit's
    pulses and the end stay where they are.
    """

    def __init__(self, origin: Layout, alpha: float, unit_ns: float, pinned: bool) -> None:
        self.origin = origin
        rank = np.argsort(np.argsort(origin.times, kind="stable"))
        carried = rank[:, None] >= np.arange(len(rank))
        self._moves = unit_ns * (np.eye(len(rank), len(origin.levels)) if pinned else carried)
        # The last level is a displacement of the result, so it counts in full.
        self._level_units = np.append(np.full(len(origin.levels) - 1, max(alpha / 2, 1.0)), 1.0)
        self._detuning_unit = 2 / unit_ns
        pulses = len(origin.turns)
        sizes = [self._moves.shape[1], 2 * len(origin.levels), 2 * pulses, pulses, 2]
        *self._cuts, self.size = np.cumsum(sizes).tolist()

    def layout(self, vector: np.ndarray) -> Layout:
        times, levels, turns, detunings, frames = np.split(vector, self._cuts)
        origin = self.origin
        return Layout(
            origin.times + self._moves @ times,
            origin.levels + self._level_units * levels.view(complex),
            origin.turns + turns.view(complex),
            origin.detunings + self._detuning_unit * detunings,
            origin.frames + frames,
        )

    def pinning(self, inverse: np.ndarray, pinned: "Coordinates") -> np.ndarray:
        """An inverse Hessian in these free coordinates, carried over to pinned ones."""
        moves = np.linalg.solve(self._moves, pinned._moves)
        embedding = np.eye(self.size, pinned.size, pinned.size - self.size)
        embedding[: len(moves), : moves.shape[1]] = moves
        return np.linalg.inv(embedding.T @ np.linalg.solve(inverse, embedding))

    def gradient(self, slopes: Layout) -> np.ndarray:
        parts = (
            slopes.times @ self._moves,
            (self._level_units * slopes.levels).view(float),
            slopes.turns.view(float),
            self._detuning_unit * slopes.detunings,
            slopes.frames,
        )
        return np.concatenate(parts)


def plain_layout(plain: Problem, segments: Sequence[Segment]) -> Layout:
    """The layout nearest to a plain schedule, as seen from the resonator's own frequency."""
    signal, detuning = plain.signal, plain.idle_turn["resonator"]
    steps = np.array([s.start + s.length / 2 for s in segments if s.kind == "displace"])
    pulses = {s.gate: s.start + s.length / 2 for s in segments if s.channel == "qubit"}
    resting = np.append((steps[:-1] + steps[1:]) / 2, plain.length).astype(int)
    levels = path_over(plain, range(plain.length))[resting] * np.exp(1j * detuning * resting)

    turns, frame, centre = [], 0.0, 0j
    for index, gate in enumerate(plain.gates):
        match gate:
            case Rotation() if index in pulses:
                theta = math.remainder(gate.theta, math.tau)
                turns.append(theta * cmath.exp(1j * (gate.phi - frame)))
            case ECD():
                turns.append(math.pi)
                frame = 2 * (gate.beta * centre.conjugate()).imag - frame
            case VirtualZ():
                frame += gate.theta
            case Displace():
                centre += gate.alpha
            case ResonatorPhase():
                centre *= cmath.exp(1j * gate.theta)
    times = np.array([*steps, *pulses.values(), plain.spans[-1].stop]) - plain.spans[0].start
    frames = np.array([plain.closing["resonator"] - detuning * plain.length, frame])
    return Layout(
        times * signal.sample_ns, levels, np.array(turns, complex), np.zeros(len(turns)), frames
    )


def on_samples(layout: Layout, sample_ns: float, pulse: int, step_ns: float) -> Layout:
    """With each qubit pulse, `pulse` samples long, and the end on the nearest samples that fit."""
    starts = np.round(layout.pulse_times / sample_ns - pulse / 2).clip(0)
    queue = pulse * np.arange(len(starts))
    starts = np.maximum.accumulate(starts - queue) + queue
    last_step = (layout.step_times.max() + step_ns / 2) / sample_ns
    end = max(starts[-1] + pulse, round(last_step), round(layout.duration_ns / sample_ns))
    moved = np.append(starts + pulse / 2, end) * sample_ns
    return replace(layout, times=np.concatenate([layout.step_times, moved]))
