"""Carries the question "is the qubit in e?" back through a point's own gates.

What comes out is an observable on the state that the shared gates prepare. It serves every point
that differs only by a turn of the resonator's drive, so a grid costs one pass for each |β|, and
decoherence adds no rank. The samples act through the effective model.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecdcompiler.noise.channels import (
    NoiseChannel,
    idle_qubit_jumps,
    on_the_resonator,
    qubit_detuning,
    qubit_jumps,
)
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.operators import rotation_matrix
from ecdcompiler.schedule.segments import Segment
from ecdcompiler.simulation.channel.steps import Propagation, turn
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.events import Play, Turn, events_of
from ecdcompiler.simulation.mean_path import path_over
from ecdcompiler.simulation.onward import onward_turns
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.scan.propagators import propagator
from ecdcompiler.simulation.slow.traces import Traces

_SHORT_NS = 40  # a stretch that takes its jumps at its two ends
_LONGEST_PANEL_NS = 1000
_LOSS_PER_PANEL = 0.04


class _Node(NamedTuple):
    """A stretch of samples, and the time that the jumps at its end stand for."""

    stretch: range
    weight_ns: float
    idle_ns: float  # the part of it in which the qubit is not pulsed
    pulsed: bool


class Backwards:
    """For points that play one resonator drive, in these samples."""

    def __init__(self, samples: range, centre: complex, fock: int) -> None:
        self._samples, self._centre, self._fock = samples, centre, fock
        self._known: dict[tuple[range, bytes], tuple[np.ndarray, complex]] = {}

    def observables(
        self, problem: Problem, segments: Sequence[Segment], traces: Traces | None = None
    ) -> Iterator[np.ndarray]:
        """|e><e| at the end, as an operator of the shape (2, 2, fock, fock) at the start.

        There is one for each trace of the slow noise.
        """
        steps = self._steps(problem, segments, traces)
        for trace in range(len(traces.weights) if traces else 1):
            observable = np.zeros((2, 2, self._fock, self._fock), np.complex64)
            observable[1, 1] = np.eye(self._fock)
            for step in reversed(steps):
                observable = (step(trace) if callable(step) else step).before(observable)
            yield observable

    def _steps(
        self, problem: Problem, segments: Sequence[Segment], traces: Traces | None
    ) -> list[Propagation | NoiseChannel | Callable[[int], Propagation]]:
        model, noise, sample_ns = EffectiveModel(problem), problem.noise, problem.signal.sample_ns
        centre, fock, qubit_model = self._centre, self._fock, EffectiveModel(problem)
        still, on_the_qubit = turn(fock, Frames()), noise.on_the_qubit
        steps: list[Propagation | NoiseChannel | Callable[[int], Propagation]] = []
        for event in events_of(problem, self._samples):
            if isinstance(event, Turn):
                steps.append(turn(fock, event.frames))
                continue
            assert isinstance(event, Play), "a point with a readout of its own plays on kets"
            now_ns, first = event.samples.start * sample_ns, event.samples.start
            path = path_over(problem, event.samples, centre) if noise.under_photons else None
            for stretch, weight_ns, idle_ns, pulsed in _nodes(problem, segments, event.samples):
                move, start = still, centre
                if stretch:
                    matrix, centre = self._propagator(model, stretch, centre)
                    move = Propagation(matrix)
                if traces:
                    angles = traces.angles("resonator", np.array([now_ns, now_ns + weight_ns]))
                    turns = _turns(traces, qubit_model, stretch, start)
                    steps.append(functools.partial(_detuned, move, angles[:, 0], centre, turns))
                elif stretch:
                    steps.append(move)
                if path is not None:
                    cell = np.linspace(now_ns, now_ns + weight_ns, 32) / sample_ns - first
                    on_the_qubit = noise.at(np.interp(cell, range(len(path)), path)).on_the_qubit
                now_ns += weight_ns
                if pulsed and on_the_qubit:
                    onward = _onward(problem, stretch)
                    steps += qubit_jumps(on_the_qubit, len(stretch) * sample_ns, onward)
                steps += on_the_resonator(noise, weight_ns, fock, centre)
                steps += idle_qubit_jumps(on_the_qubit, idle_ns)
        return steps

    def _propagator(
        self, model: EffectiveModel, stretch: range, centre: complex
    ) -> tuple[np.ndarray, complex]:
        """Points that share the resonator's drive differ only where the qubit's does."""
        problem = model.problem
        tail = problem.signal.tail
        heard = problem.qubit[max(stretch.start - tail, 0) : stretch.stop + tail]
        key = stretch, np.round(heard, 12).tobytes()
        if key not in self._known:
            self._known[key] = propagator(model, stretch, centre, self._fock)
        return self._known[key]


def _nodes(problem: Problem, segments: Sequence[Segment], inside: range) -> list[_Node]:
    """Between two pulses the branches part at a steady rate, so Simpson's rule is all but exact."""
    signal, cuts = problem.signal, {inside.start, inside.stop}
    if not problem.is_silent(problem.qubit, inside[:0]):  # a shared pulse has just ended
        cuts |= {cut for cut in inside[signal.tail :][:1] if not problem.qubit[cut]}
    for channel, margin in (("qubit", signal.tail), ("resonator", 0)):
        pulses = [segment for segment in segments if segment.channel == channel]
        for cut in sorted(end for s in pulses for end in (s.start - margin, s.stop + margin)):
            if cut in inside and not problem.qubit[max(cut - 1, 0) : cut + 1].all():
                cuts |= {cut} if min(abs(cut - c) for c in cuts) > signal.tail else set()
    nodes = [_Node(inside[:0], 0.0, 0.0, False)]
    for start, stop in itertools.pairwise(sorted(cuts)):
        length_ns, pulsed = (stop - start) * signal.sample_ns, bool(problem.qubit[start:stop].any())
        per_ns = max(1 / _LONGEST_PANEL_NS, problem.noise.loss / _LOSS_PER_PANEL)
        panels = min(math.ceil(length_ns * per_ns), (stop - start) // 2)
        plain = length_ns <= _SHORT_NS or not (problem.noise.jumps and panels)
        shares = np.array([1, 1] if plain else [1, *[4, 2] * (panels - 1), 4, 1])
        first, *others = shares * length_ns / shares.sum()
        stretch, weight_ns, idle_ns, was_pulsed = nodes.pop()
        nodes.append(_Node(stretch, weight_ns + first, idle_ns + first * (not pulsed), was_pulsed))
        edges = np.linspace(start, stop, len(shares)).round().astype(int).tolist()
        for stretch, share in zip(map(range, edges, edges[1:]), others, strict=True):
            nodes.append(_Node(stretch, share, share * (not pulsed), pulsed))
    return nodes


def _onward(problem: Problem, stretch: range) -> np.ndarray:
    """From each sample, the last one first, the rest of a pulse that keeps to one axis.

    That is quick, and enough for jumps.
    """
    rabi = 2 * problem.chip.qubit.spectrum.charge[1, 0].real * problem.signal.sample_ns
    turns = rabi * problem.qubit[stretch.start : stretch.stop][::-1]
    left = np.cumsum(turns) - turns / 2
    return rotation_matrix(np.abs(left), np.angle(left)).transpose(2, 0, 1)


def _turns(traces: Traces, model: EffectiveModel, stretch: range, centre: complex) -> np.ndarray:
    """For each trace, what it does to the qubit in a stretch."""
    problem, onward = model.problem, np.eye(2)[None]
    if stretch and "qubit" in traces.phases and not problem.is_silent(problem.qubit, stretch):
        onward = onward_turns(model, stretch, centre)
    edges_ns = np.linspace(stretch.start, stretch.stop, len(onward) + 1) * problem.signal.sample_ns
    return qubit_detuning(traces.angles("qubit", edges_ns), onward)


def _detuned(
    move: Propagation, angles: np.ndarray, centre: complex, turns: np.ndarray, trace: int
) -> Propagation:
    return move.detuned(angles[trace], angles[trace] * centre, turns[trace])


def expectations(observable: np.ndarray, state: np.ndarray, turns_rad: np.ndarray) -> np.ndarray:
    """Tr[O ρ] for the same gates with the resonator's drive times exp(i turn), for each turn."""
    fock = state.shape[-1]
    products = (observable[..., :fock, :fock] * state.conj()).sum(axis=(0, 1))
    phases = np.exp(1j * np.outer(turns_rad, np.arange(fock)))
    return (phases @ products * phases.conj()).sum(axis=1).real
