"""Slow noise in a channel: whole histories, each with its own offsets, to be averaged at the end.

Where the noise also varies within a shot, a scenario holds one copy of the state more than there
are modes. Each copy feels its own values of them, and the copies mix as the modes relax. That gives
the noise its correlation at every lag, with the same steps in every round.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecdcompiler.noise.channels import qubit_detuning
from ecdcompiler.noise.model import DEPHASING, Jump, NoiseModel
from ecdcompiler.noise.modes import NoiseModes
from ecdcompiler.numerics.cubature import hermite, product
from ecdcompiler.physics.frames import Frames
from ecdcompiler.simulation.channel.steps import ChannelStep, Detunings, Mixing


@dataclass(frozen=True, eq=False)
class Cell:
    """The time that one place for noise stands for, at evenly spread points."""

    duration_ns: float
    means: np.ndarray
    onward: np.ndarray | None = None  # the qubit's unitaries from there to the place, if driven

    def kicks(self, detunings: Mapping[str, np.ndarray], count: int) -> Detunings:
        """From each line's δ, for so many copies and at each point."""
        shape, step_ns = (count, len(self.means)), self.duration_ns / len(self.means)
        resonator, qubit = (
            np.broadcast_to(detunings.get(n, 0) * step_ns, shape) for n in DEPHASING
        )
        if self.onward is None or not qubit.any():
            turns = qubit_detuning(qubit.sum(axis=1, keepdims=True), np.eye(2)[None])
        else:
            turns = qubit_detuning(qubit, self.onward)
        return Detunings(resonator.sum(axis=1), resonator @ self.means, turns)


@dataclass(frozen=True, eq=False)
class Scenario:
    noise: NoiseModel  # whose slow part is not read
    weight: float = 1.0
    offsets: Frames = field(default_factory=Frames)  # δ on each line
    modes: NoiseModes | None = None  # if it varies

    @property
    def copies(self) -> int:
        return 1 + len(self.modes.drift) if self.modes else 1

    def jumps_in(self, *cells: Cell) -> NoiseModel:
        """What of the modes the cells' ends leave open is white, as seen from outside them."""
        noise = self.noise.at(np.concatenate([cell.means for cell in cells]))
        if not self.modes:
            return noise
        rates = {
            line: white + self._left_over(line, cells) for line, white in self.modes.white.items()
        }
        extra = (Jump(DEPHASING[line], rate) for line, rate in rates.items() if rate)
        return replace(noise, jumps=(*noise.jumps, *extra))

    def before(self, cell: Cell) -> list[ChannelStep]:
        """The steps of slow noise that stand before a cell's jumps."""
        if not self.offsets and self.copies == 1:
            return []
        detunings = {n: self.offsets[n] + d for n, d in self._felt(cell, 0).items()}
        return [cell.kicks(detunings, self.copies)]

    def after(self, cell: Cell) -> list[ChannelStep]:
        if not self.modes or self.copies == 1:
            return []
        relaxed = self._values @ self.modes.relaxation(np.array(cell.duration_ns)) @ self._values.T
        return [Mixing((1 + relaxed) / self.copies), cell.kicks(self._felt(cell, 1), self.copies)]

    def _felt(self, cell: Cell, end: int) -> dict[str, np.ndarray]:
        felt = dict.fromkeys(DEPHASING, np.zeros(1))
        for line in self.modes.coupling if self.modes and self.copies > 1 else ():
            assert self.modes
            felt[line] = (
                self._values @ self.modes.bridge(line, cell.duration_ns, len(cell.means))[end].T
            )
        return felt

    def _left_over(self, line: str, cells: Sequence[Cell]) -> float:
        assert self.modes
        variance = exposure = 0.0
        for cell in cells if self.copies > 1 else ():
            step_ns = cell.duration_ns / len(cell.means)
            weights = np.hypot(1, np.abs(cell.means) * (line == "resonator"))
            bridge = self.modes.bridge(line, cell.duration_ns, len(weights))
            variance += bridge.left_over(weights * step_ns)
            exposure += weights @ weights * step_ns
        return variance and variance / exposure

    @functools.cached_property
    def _values(self) -> np.ndarray:
        """Of the modes in each copy: orthogonal columns, of mean zero and variance one."""
        angles = np.outer(np.arange(self.copies) + 0.5, np.arange(1, self.copies))
        return math.sqrt(2) * np.cos(math.pi * angles / self.copies)


def along_one_line(noise: NoiseModel, line: str, size: float, order: int) -> list[Scenario]:
    """Gauss-Hermite's rule of an odd order, less the quiet scenario in its middle."""
    nodes, weights = hermite(order)
    return [
        Scenario(noise, weight, Frames({line: size * node}))
        for (node,), weight in zip(nodes.tolist(), weights.tolist(), strict=True)
        if abs(node) > 1e-9
    ]


def apart(noise: NoiseModel, modes: NoiseModes, orders: Mapping[str, int]) -> list[list[Scenario]]:
    """For each line's offset, and then for all that varies, the scenarios where it acts alone."""
    parts = [along_one_line(noise, n, size, orders[n]) for n, size in modes.offsets.items()]
    return parts + [[Scenario(noise, modes=modes)]] * bool(modes.coupling)


def added_up(noise: NoiseModel, parts: list[list[Scenario]]) -> list[Scenario]:
    """The quiet scenario first, and what each part changes: right while at most one is strong."""
    others = [scenario for part in parts for scenario in part]
    return [Scenario(noise, 1 - sum(scenario.weight for scenario in others)), *others]


def combined(noise: NoiseModel, modes: NoiseModes, orders: Mapping[str, int]) -> list[Scenario]:
    """Every offset of one line with every offset of the other, and with all that varies."""
    points, weights = product(*(hermite(orders[line]) for line in modes.offsets))
    varying = modes if modes.coupling else None
    return [
        Scenario(noise, weight, Frames(zip(modes.offsets, offsets, strict=True)), varying)
        for offsets, weight in zip(points * [*modes.offsets.values()], weights, strict=True)
    ]
