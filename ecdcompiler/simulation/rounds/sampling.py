"""Single shots: quantum trajectories through a channel's steps.

Each shot draws its own jumps, and its own history of the slow noise. They give records, and stand
in for the density matrix where that noise is too strong for its scenarios.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from ecdcompiler.noise.channels import choose
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.noise.modes import NoiseModes
from ecdcompiler.physics.detuning import detuned
from ecdcompiler.simulation.channel.passes import Pass, read
from ecdcompiler.simulation.channel.scenarios import Cell, Scenario
from ecdcompiler.simulation.channel.steps import (
    EDGE,
    Branching,
    ChannelStep,
    Detunings,
    Drawn,
    EdgeProbe,
    Mixing,
    Propagations,
    Waiting,
)
from ecdcompiler.simulation.subspace import Subspace


class Shots:
    """A batch of them. Each readout adds to `records`, true for e.

    With `weighted`, a shot takes only outcomes that are kept, and its weight pays for that.
    """

    def __init__(self, modes: NoiseModes, random: Generator, weighted: bool = False) -> None:
        self._modes, self._random, self._weighted = modes, random, weighted

    def begin(self, inputs: Subspace, count: int) -> np.ndarray:
        """Starts afresh, and gives the kets."""
        modes, random = self._modes, self._random
        # One value in each quantile, so that few shots already cover the offsets evenly.
        quantiles = np.tile(np.arange(count), (len(modes.offsets) + len(modes.drift), 1))
        normal = ndtri(
            (random.permuted(quantiles, axis=1) + random.random(quantiles.shape)) / count
        )
        sizes = zip(modes.offsets.items(), normal, strict=False)
        self._offsets = {line: size * values[:, None] for (line, size), values in sizes}
        self._values = normal[len(modes.offsets) :].T.copy()
        self._photons = np.full(count, -1)  # beside a leaked qubit, whose ket then means nothing
        self._due, self.weights = np.zeros(count, bool), np.full(count, 1 / count)
        self.records: list[np.ndarray] = []
        self._chances: list[np.ndarray] = []
        return inputs.kets[choose(random, np.tile(inputs.weights, (count, 1)))]

    def scenario(self, noise: NoiseModel) -> Scenario:
        """Whose steps these shots play."""
        return _ShotByShot(noise, modes=self._modes, shots=self)

    def summed_up(self, kets: np.ndarray, observables: np.ndarray) -> tuple[np.ndarray, Pass]:
        """The density matrix, and what happened since the last call. It normalises the weights."""
        kets, trace = self._with_the_leaked(kets), self.weights.sum()
        kets /= np.linalg.norm(kets, axis=(1, 2), keepdims=True)
        rows, fock = kets.reshape(len(kets), -1), kets.shape[-1]
        operator = ((rows.T * self.weights) @ rows.conj()).reshape(2, fock, 2, fock).swapaxes(1, 2)
        edge = np.einsum("aann->", operator[..., -EDGE:, -EDGE:]).real
        leaked, outcomes = (
            self.weights[self._photons >= 0].sum(),
            np.reshape(self._chances, (-1, 2)),
        )
        self.weights, self.records, self._chances = self.weights / (trace or 1), [], []
        return operator / (trace or 1), Pass(
            edge, trace, leaked, outcomes, read(operator, observables)
        )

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
                    assert not isinstance(step, Detunings | Mixing | Propagations)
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
        return turns @ detuned(kets, angles[:, None], fields[:, None])

    def _with_the_leaked(self, kets: np.ndarray) -> np.ndarray:
        leaked = self._photons >= 0
        kets[leaked] = 0
        kets[leaked, 1, self._photons[leaked]] = 1
        return kets

    def _branch(self, step: Branching, kets: np.ndarray) -> np.ndarray:
        random, faults, kets = self._random, step.faults, self._with_the_leaked(kets)
        self._photons[self._due], self._due[:] = -1, False
        populations = (kets.real**2 + kets.imag**2).sum(axis=2)
        chances = faults.assignment * (populations / populations.sum(axis=1)[:, None])[:, None]
        self._chances.append(self.weights @ chances.sum(axis=2))
        if self._weighted:
            kept = chances * np.isin([0, 1], step.kept)[:, None]
            self.weights = self.weights * kept.sum(axis=(1, 2))
            chances = np.where(self.weights[:, None, None] > 0, kept, chances)
        record, level = np.divmod(choose(random, chances.reshape(-1, 4)), 2)
        self.records.append(in_e := record == 1)
        levels = np.eye(2)[level]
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
class _ShotByShot(Scenario):
    """In place of copies, the shots' own noise."""

    shots: Shots

    def before(self, cell: Cell) -> list[ChannelStep]:
        return [Drawn(functools.partial(self.shots.kicked, cell))] if self.noise.slow else []

    def after(self, cell: Cell) -> list[ChannelStep]:
        return []
