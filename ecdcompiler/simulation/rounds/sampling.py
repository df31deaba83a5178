"""Records of single shots: quantum trajectories through a channel's steps.

Each shot draws its own jumps, and its own history of the slow noise.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ecdcompiler.noise.channels import choose
from ecdcompiler.noise.modes import Modes
from ecdcompiler.physics.states import detuned
from ecdcompiler.simulation.channel.scenarios import Cell, Scenario
from ecdcompiler.simulation.channel.steps import (
    Branching,
    ChannelStep,
    Drawn,
    EdgeProbe,
    Kicks,
    Mixing,
    Propagations,
    Waiting,
)


class Shots:
    """A batch of them, which `begin` starts afresh. Each readout adds to `records`, true for e."""

    def __init__(self, modes: Modes, random: Generator) -> None:
        self._modes, self._random = modes, random

    def begin(self, count: int) -> None:
        normal, modes = self._random.normal, self._modes
        self._offsets = {
            line: size * normal(size=(count, 1)) for line, size in modes.offsets.items()
        }
        self._values = normal(size=(count, len(modes.drift)))
        self._photons = np.full(count, -1)  # beside a leaked qubit, whose ket then means nothing
        self._due = np.zeros(count, bool)
        self.records: list[np.ndarray] = []

    def play(
        self, steps: list[ChannelStep], kets: np.ndarray, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """The kets after the steps, not normalised. `rows` says which shots they are."""
        rows = np.arange(len(kets)) if rows is None else rows
        for step in steps:
            match step:
                case Branching():
                    kets = self._branch(step, kets)
                case Drawn(act):
                    kets = act(kets, rows)
                case Waiting(share):
                    self._due |= (self._photons >= 0) & (self._random.random(len(kets)) < share)
                case EdgeProbe():
                    pass
                case _:
                    assert not isinstance(step, Kicks | Mixing | Propagations)
                    kets = step.draw(kets, self._random)
        return kets

    def kicked(self, cell: Cell, kets: np.ndarray, rows: np.ndarray) -> np.ndarray:
        modes, start = self._modes, self._values[rows]
        detunings = {line: offsets[rows] for line, offsets in self._offsets.items()}
        if len(modes.drift):
            relaxation = modes.relaxation(np.array(cell.duration_ns))
            sizes, axes = np.linalg.eigh(np.eye(len(relaxation)) - relaxation @ relaxation.T)
            fresh = self._random.normal(size=start.shape) * np.sqrt(sizes.clip(0))
            self._values[rows] = end = start @ relaxation.T + fresh @ axes.T
            for line in modes.coupling:
                bridge = modes.bridge(line, cell.duration_ns, len(cell.means))
                felt = start @ bridge.from_start.T + end @ bridge.from_end.T
                detunings[line] = detunings.get(line, 0) + felt
        angles, fields, turns = cell.kicks(detunings, len(rows))
        return turns @ detuned(kets, angles[:, None, None], fields[:, None, None])

    def _branch(self, step: Branching, kets: np.ndarray) -> np.ndarray:
        random, faults, leaked = self._random, step.faults, self._photons >= 0
        kets[leaked] = 0
        kets[leaked, 1, self._photons[leaked]] = 1
        self._photons[self._due], self._due[:] = -1, False
        levels = np.eye(2)[choose(random, (kets.real**2 + kets.imag**2).sum(axis=2))]
        self.records.append(in_e := choose(random, levels @ faults.assignment.T) == 1)
        resonator = (kets * levels[..., None]).sum(axis=1)
        resonator /= np.linalg.norm(resonator, axis=1, keepdims=True)
        if any(faults.flip + faults.leak):
            later = choose(random, levels @ faults.aftermath.T)
            leaking, levels = (later == 2) & (self._photons < 0), np.eye(2)[np.minimum(later, 1)]
            self._photons[leaking] = choose(random, np.abs(resonator[leaking]) ** 2)
        kets = levels[..., None] * resonator[:, None]
        for taken, path in zip((~in_e, in_e), step.paths, strict=True):
            kets[taken] = self.play(path, kets[taken], np.flatnonzero(taken))
        return kets


@dataclass(frozen=True, eq=False, kw_only=True)
class ShotByShot(Scenario):
    """In place of copies, the shots' own noise."""

    shots: Shots

    def before(self, cell: Cell) -> list[ChannelStep]:
        return [Drawn(functools.partial(self.shots.kicked, cell))] if self.noise.slow else []

    def after(self, cell: Cell) -> list[ChannelStep]:
        return []
