"""Plays a problem through a model, stretch by stretch, in a truncation that follows the state.

Only one stretch of drive exists at a time, so memory does not grow with the schedule.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.noise.model import Rates
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.kets import MAX_FOCK, Kets
from ecdcompiler.physics.operators import populations, resized
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.dissipation import dissipate
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.readout import play_window
from ecdcompiler.simulation.shrinking import Shrinking
from ecdcompiler.simulation.trims import qubit_phases

_DRIVEN_NS, _IDLE_NS, _LONGEST_NS = 8, 16, 256
_EDGE = 4  # Fock states that count as the truncation's edge, and by which it moves
_QUIET_EDGE = 1e-9  # the weight there at which the truncation grows
_LOUD_EDGE = 1e-6  # and at which a fixed one is too small to be trusted


class Hamiltonian(Protocol):
    """A Hamiltonian and its solver. Amplitudes have the shape (rank, inputs, levels, fock)."""

    problem: Problem
    doubts: dict[str, None]
    """Reasons not to trust the result, each once."""
    dissipates: bool

    def enter(self, inputs: Kets, sample: int = 0) -> Kets: ...
    def advance(self, kets: Kets, stretch: range) -> Kets: ...
    def can_read(self, kets: Kets) -> bool: ...
    def read(self, kets: Kets, sample: int) -> Kets: ...


Watcher = Callable[[Kets, int], None]
"""Sees the model's kets at the first sample, and at the end of every stretch."""


@dataclass(frozen=True)
class Evolution:
    kets: Kets  # as the model holds them, at the end
    largest_fock: int
    dropped: float  # the weight given up to keep the rank low
    excited: tuple[float, ...]  # for each readout, the probability that it reported e


def evolve(
    model: Hamiltonian,
    inputs: np.ndarray,
    *,
    dissipation: bool = False,
    fock: int | None = None,
    watchers: Sequence[Watcher] = (),
    weights: np.ndarray | None = None,
) -> Evolution:
    """Advance the inputs over all the samples. A given `fock` fixes the truncation.

    The inputs' `weights` count in the outcomes' probabilities. By default they are equal.
    """
    problem = model.problem
    kets = model.enter(Kets(inputs[None]).turned(-problem.opening[0], -problem.opening[1]))
    if fock and _weight_from(kets, fock) > 0.5:
        raise InputError(
            f"fock = {fock} cannot hold the inputs, which fill {inputs.shape[-1]} Fock states. "
            "Raise fock, or leave it out."
        )
    if fock:
        _judge_edge(model, kets, fock)
    weights = np.ones(len(inputs)) if weights is None else weights
    player = _Player(dissipation, fock, weights)
    with one_blas_thread():
        kets = player.play(model, kets, range(problem.length), watchers)
    return Evolution(kets, player.largest, player.dropped, tuple(player.excited))


class _Player:
    """Keeps the tallies of one evolution, across the models that play its parts."""

    def __init__(self, dissipation: bool, fock: int | None, weights: np.ndarray) -> None:
        self._dissipation, self._fock, self._weights = dissipation, fock, weights
        self.largest, self.dropped = 0, 0.0
        self.excited: list[float] = []

    def play(
        self, model: Hamiltonian, kets: Kets, part: range, watchers: Sequence[Watcher] = ()
    ) -> Kets:
        problem, kets = model.problem, self._with_room(kets)
        windows = {window.start: window for window in problem.readouts}
        rates = problem.rates
        if model.dissipates:  # a peer's fixed operators cannot follow the frame
            rates = Rates(cavity_dephasing=rates.cavity_dephasing)
        shrinks = not self._dissipation and problem.rates.loss and not problem.tuned
        shrink = Shrinking(problem) if shrinks else None
        phases = qubit_phases(problem.device.trims, problem.gates, problem.spans)
        ends = [part[:0]], stretches(problem, part), [range(part.stop, part.stop)]
        for stretch, following in itertools.pairwise(itertools.chain(*ends)):
            if stretch and stretch.start in windows:
                kets = self._read_out(model, kets, windows[stretch.start])
            elif stretch:
                kets = _advance(model, kets, stretch, self._fock)
                kets = shrink(kets, stretch.stop) if shrink else kets
                kets = kets.turned(0, phases[stretch.stop]) if stretch.stop in phases else kets
            self.largest = max(self.largest, kets.fock)
            # Each boundary stands for half of the stretch on either side.
            samples = sum(len(s) for s in (stretch, following) if s.start not in windows) / 2
            if self._dissipation and rates and samples:
                duration_ns = samples * problem.signal.sample_ns
                amplitudes, lost = dissipate(kets.amplitudes, rates, duration_ns, kets.centre)
                kets, self.dropped = Kets(amplitudes, kets.centre), self.dropped + lost
            for watch in watchers:
                watch(kets, stretch.stop)
        return kets

    def _read_out(self, model: Hamiltonian, kets: Kets, window: Window) -> Kets:
        """With no drive on the resonator, the effective model serves every backend."""

        def play(problem: Problem, given: Kets, part: range) -> Kets:
            effective = EffectiveModel(problem)
            effective.doubts = model.doubts
            return self.play(effective, given, part)

        dressed = model.read(kets, window.start)
        dressed, excited = play_window(
            model.problem, window, dressed, self._weights, self._dissipation, play
        )
        self.excited.append(excited)
        return self._with_room(model.enter(dressed, window.stop))

    def _with_room(self, kets: Kets) -> Kets:
        return _in_fock(kets, self._fock or _EDGE * (math.ceil(kets.fock / _EDGE) + 2))


def stretches(problem: Problem, part: range | None = None) -> Iterator[range]:
    """Runs of samples that end wherever a gate does, and are longer where nothing is played.

    A readout's window is one run.
    """
    part = range(problem.length) if part is None else part
    sample_ns, start = problem.signal.sample_ns, part.start
    driven = math.ceil(_DRIVEN_NS / sample_ns)
    windows = {window.start for window in problem.readouts}
    for stop in sorted({*(span.stop for span in problem.spans), *windows, part.stop}):
        idle_ns = min(max((stop - start) * sample_ns / 48, _IDLE_NS), _LONGEST_NS)
        while start < stop:
            stretch = range(start, min(start + math.ceil(idle_ns / sample_ns), stop))
            if start in windows:
                stretch = range(start, stop)
            elif not all(problem.is_silent(s, stretch) for s in (problem.resonator, problem.qubit)):
                stretch = stretch[:driven]
            yield stretch
            start = stretch.stop


def _advance(model: Hamiltonian, kets: Kets, stretch: range, fixed_fock: int | None) -> Kets:
    """One stretch, repeated in a larger truncation if the state reaches the edge."""
    while True:
        advanced = model.advance(kets, stretch)
        if fixed_fock or kets.fock >= MAX_FOCK:
            _judge_edge(model, advanced, kets.fock)
            return advanced
        if _weight_from(advanced, kets.fock - _EDGE) <= _QUIET_EDGE:
            break
        kets = _in_fock(kets, min(kets.fock + _EDGE * (1 + kets.fock // 48), MAX_FOCK))
    spare = _EDGE * (1 + kets.fock // 96)
    if kets.fock > 3 * spare and _weight_from(advanced, kets.fock - 3 * spare) < _QUIET_EDGE / 10:
        return _in_fock(advanced, kets.fock - spare)
    return advanced


def _judge_edge(model: Hamiltonian, kets: Kets, fock: int) -> None:
    if not _weight_from(kets, max(fock - 2, 0)) <= _LOUD_EDGE:
        remedy = "Simulate a shorter block" if fock >= MAX_FOCK else "Raise fock, or leave it out"
        model.doubts[f"The state reaches the edge of its {fock} Fock states. {remedy}."] = None


def _weight_from(kets: Kets, photons: int) -> float:
    """The weight of g and e at this photon number and above, for a typical input.

    What has leaked to higher levels drifts off the mean trajectory, but is counted as lost wherever
    it is. Taking it away also discounts its own small admixture of g and e.
    """
    if photons >= kets.fock:
        return 0.0
    by_level = populations(kets.amplitudes[..., photons:]).sum(axis=1)
    return float(by_level[:2].sum() - by_level[2:].sum()) / kets.amplitudes.shape[1]


def _in_fock(kets: Kets, fock: int) -> Kets:
    return Kets(resized(kets.amplitudes, fock), kets.centre)
