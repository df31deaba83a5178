"""Plays a problem's events on kets, stretch by stretch, in a truncation that follows the state.

Only one stretch of drive exists at a time, so memory does not grow with the schedule.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.noise.channels import dissipate
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.ideal import check_possible
from ecdcompiler.physics.kets import MAX_FOCK, Kets, stacked
from ecdcompiler.physics.operators import compressed, populations, resized
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.events import Event, Play, Record, Turn, events_of
from ecdcompiler.simulation.leakage import Leaked, recorded, weight_of
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.shrinking import Shrinking

_DRIVEN_NS, _IDLE_NS, _LONGEST_NS = 8, 16, 256
_PULSED_NS = 4  # between the kicks of slow noise, while the qubit turns
_EDGE = 4  # Fock states that count as the truncation's edge, and by which it moves
_QUIET_EDGE = 1e-9  # the weight there at which the truncation grows
_LOUD_EDGE = 1e-6  # and at which a fixed one is too small to be trusted
_DROPPED_AT_A_READOUT = 1e-9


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


class Slow(Protocol):
    """What acts between the stretches in place of slow noise. It may add to the inputs' axis."""

    @property
    def in_windows(self) -> bool: ...
    @property
    def copies(self) -> int:
        """The parts of that axis that never interfere."""

    def enter(self, kets: Kets) -> Kets: ...
    def shares(self, weights: np.ndarray, kets: Kets) -> np.ndarray: ...
    def act(self, kets: Kets, start_ns: float, stop_ns: float) -> Kets: ...
    def averaged(self, kets: Kets) -> Kets: ...


Watcher = Callable[[Kets, int], None]
"""Sees the model's kets at the first sample, and at the end of every stretch."""


@dataclass(frozen=True)
class Evolution:
    kets: Kets  # as the model holds them, at the end
    largest_fock: int
    dropped: float  # the weight given up to keep the rank low
    excited: tuple[float, ...]  # for each readout, the probability that it reported e
    leaked: float  # the weight that the readouts have left outside g and e


def evolve(
    model: Hamiltonian,
    inputs: np.ndarray | Kets,
    *,
    start: int = 0,
    dissipation: bool = False,
    fock: int | None = None,
    watchers: Sequence[Watcher] = (),
    weights: np.ndarray | None = None,
    slow: Slow | None = None,
) -> Evolution:
    """Advance the inputs over the samples. A given `fock` fixes the truncation.

    They are kets in the opening frames, or a process as the carriers see it at the sample `start`.
    The inputs' `weights` count in the outcomes' probabilities. By default they are equal.
    Of the noise, `dissipation` brings all but the slow part.
    """
    problem = model.problem
    given = inputs if isinstance(inputs, Kets) else Kets(inputs[None]).turned(-problem.opening)
    kets = model.enter(given, start)
    if fock and _weight_from(kets, fock) > 0.5:
        raise InputError(
            f"fock = {fock} cannot hold the inputs, which fill {given.fock} Fock states. "
            "Raise fock, or leave it out."
        )
    if fock:
        _judge_edge(model, kets, fock)
    weights = np.ones(given.amplitudes.shape[1]) if weights is None else weights
    player = _Player(problem.noise if dissipation else NoiseModel(), fock, weights, slow)
    shrinking = Shrinking(problem) if problem.noise.loss and not dissipation else None
    with one_blas_thread():
        events = events_of(problem, range(start, problem.length))
        kets = player.play(model, slow.enter(kets) if slow else kets, events, watchers, shrinking)
    leaked = player.leaked.weight(player.shares(kets))
    kets = slow.averaged(kets) if slow else kets
    return Evolution(kets, player.largest, player.dropped, tuple(player.excited), leaked)


class _Player:
    """Keeps the tallies of one evolution, across the models that play its parts."""

    def __init__(
        self, noise: NoiseModel, fock: int | None, weights: np.ndarray, slow: Slow | None
    ) -> None:
        self._noise, self._fock, self._weights, self._slow = noise, fock, weights, slow
        self.largest, self.dropped, self.leaked = 0, 0.0, Leaked(noise.readout)
        self.excited: list[float] = []
        self._copies = slow.copies if slow else 1

    def shares(self, kets: Kets) -> np.ndarray:
        """Of each input in a probability."""
        weights = self._weights / self._weights.sum()
        return self._slow.shares(weights, kets) if self._slow else weights

    def play(
        self,
        model: Hamiltonian,
        kets: Kets,
        events: Iterable[Event],
        watchers: Sequence[Watcher] = (),
        shrinking: Shrinking | None = None,
        in_a_window: bool = False,
    ) -> Kets:
        noise, sample_ns = self._noise, model.problem.signal.sample_ns
        slow = self._slow if self._slow and (self._slow.in_windows or not in_a_window) else None
        if model.dissipates:  # a peer's fixed operators cannot follow the frame
            noise = NoiseModel(tuple(jump for jump in noise.jumps if jump.operator == "a†a"))
        kets, now, behind = self._with_room(kets), 0, 0

        def at_an_edge(kets: Kets, sample: int, ahead: int) -> Kets:
            """The jumps there stand for half of the stretch on either side."""
            self.largest = max(self.largest, kets.fock)
            if noise.jumps and (duration_ns := (behind + ahead) / 2 * sample_ns):
                here = noise.at(kets.centre)
                amplitudes, lost = dissipate(
                    kets.amplitudes, here, duration_ns, kets.centre, self._copies
                )
                kets, self.dropped = Kets(amplitudes, kets.centre), self.dropped + lost
            for watch in watchers:
                watch(slow.averaged(kets) if slow else kets, sample)
            return kets

        for event, following in itertools.pairwise(itertools.chain(events, [None])):
            match event:
                case Play(problem, samples, clock):
                    model = model if problem is model.problem else _effective(problem, model)
                    now = following.window.start if isinstance(following, Record) else samples.stop
                    kicked_ns = (clock + samples.start) * sample_ns
                    for stretch in stretches(problem, range(samples.start, now)):
                        kets, behind = at_an_edge(kets, stretch.start, len(stretch)), len(stretch)
                        for part in kicked_parts(problem, stretch) if slow else [stretch]:
                            if slow:
                                middle_ns = (clock + (part.start + part.stop) / 2) * sample_ns
                                kets, kicked_ns = slow.act(kets, kicked_ns, middle_ns), middle_ns
                            kets = _advance(model, kets, part, self._fock)
                        kets = shrinking(kets, stretch.stop) if shrinking else kets
                    kets = slow.act(kets, kicked_ns, (clock + now) * sample_ns) if slow else kets
                case Turn(frames):
                    kets = kets.turned(frames)
                case Record():
                    kets, behind = self._read_out(model, at_an_edge(kets, now, 0), event), 0
        return at_an_edge(kets, now, 0)

    def _read_out(self, model: Hamiltonian, kets: Kets, record: Record) -> Kets:
        """Plays the whole window, and forgets the record. Post-selection keeps the kets' weight.

        With no drive on the resonator, the effective model serves every backend.
        """
        problem, window, faults = model.problem, record.window, self._noise.readout

        def played(kets: Kets, events: list[Event]) -> Kets:
            return self.play(_effective(problem, model), kets, events, in_a_window=True)

        waiting = Play(problem, range(window.start, record.sample))
        kets, inputs = played(model.read(kets, window.start), [waiting]), self.shares(kets)
        kets = self.leaked.with_the_returned(kets, record.sample * problem.signal.sample_ns, inputs)
        records = [recorded(kets.amplitudes, faults, outcome) for outcome in range(2)]
        shares = np.array([weight_of(amplitudes, inputs) for amplitudes in records])
        shares += self.leaked.weight(inputs) * faults.assignment[:, 1]
        shares /= max(shares.sum(), 1e-300)
        self.excited.append(float(shares[1]))
        kept = ["ge".index(window.keep)] if window.keep else [0, 1]
        if window.keep:
            check_possible(shares[kept[0]], window.gate, window.keep)
        scale, outcomes, leaking = 1 / shares[kept].sum(), [], []
        for outcome in kept:
            amplitudes = records[outcome] * math.sqrt(scale)
            leaking.append(Kets(amplitudes[:, :, 2:], kets.centre))
            if len(staying := compressed(amplitudes[:, :, :2], 0, self._copies)):
                outcomes.append(played(Kets(staying, kets.centre), record.paths[outcome]))
        self.leaked.go_on(scale * faults.assignment[kept, 1].sum(), leaking)
        merged = Kets(
            compressed(stacked(outcomes), _DROPPED_AT_A_READOUT, self._copies), outcomes[0].centre
        )
        return self._with_room(model.enter(merged, window.stop))

    def _with_room(self, kets: Kets) -> Kets:
        return _in_fock(kets, self._fock or _EDGE * (math.ceil(kets.fock / _EDGE) + 2))


def _effective(problem: Problem, beside: Hamiltonian) -> Hamiltonian:
    model = EffectiveModel(problem)
    model.doubts = beside.doubts
    return model


def kicked_parts(problem: Problem, stretch: range) -> list[range]:
    if problem.is_silent(problem.qubit, stretch):
        return [stretch]
    step = 1 if problem.qubit_wobbles else math.ceil(_PULSED_NS / problem.signal.sample_ns)
    return [stretch[first : first + step] for first in range(0, len(stretch), step)]


def stretches(problem: Problem, samples: range) -> Iterator[range]:
    """Runs of samples that end wherever a gate does, and are longer where nothing is played."""
    sample_ns, start = problem.signal.sample_ns, samples.start
    driven = math.ceil(_DRIVEN_NS / sample_ns)
    for stop in (*problem.gate_ends[problem.gates_ending_in(samples)], samples.stop):
        idle_ns = min(max((stop - start) * sample_ns / 48, _IDLE_NS), _LONGEST_NS)
        while start < stop:
            stretch = range(start, min(start + math.ceil(idle_ns / sample_ns), stop))
            if not all(problem.is_silent(drive, stretch) for drive in problem.drives.values()):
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
