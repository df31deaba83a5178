"""Fitting a channel into a sequencer, with the least change that will do."""

import contextlib
import functools
import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecdcompiler.device.awg import AWG, memory_of
from ecdcompiler.errors import InputError
from ecdcompiler.exporters.drive_lines import Pulses
from ecdcompiler.exporters.sequencer_steps import (
    Run,
    Runs,
    Sequencer,
    Step,
    Track,
    factored,
    played,
)
from ecdcompiler.exporters.shared_shapes import SharedShapes
from ecdcompiler.schedule.hardware import playable_length, top_code

SHORTEN = "Compile fewer gates, or ask for fewer repeats."
_LOOP = "Compile fewer gates, or compile one round and loop it with `export --repeats`."
_SAME_WITHIN = 2**-30
"""Of full scale: far below any DAC's step, and far above what a turn does to the last digits."""


class TooLarge(InputError):
    """Fewer points of a scan might fit."""


class Cutting(NamedTuple):
    """One stretch of one channel, and how far its oscillator advances afterwards."""

    samples: np.ndarray
    pulses: Pulses
    turn: float | None = None


class Store:
    """One channel's samples for every point, in each of the ways that a sequencer can hold them."""

    def __init__(self, name: str, awg: AWG, sequencer: Sequencer) -> None:
        self._name, self._awg, self._sequencer = name, awg, sequencer
        self._pieces = _Pieces()
        self._points: list[list[Run]] = []
        self._known: dict[Step, Step] = {}
        self._pulses, self._shared = functools.cache(self._joined), functools.cache(self._sharing)

    def add_point(self, cuttings: Sequence[Cutting]) -> None:
        self._points.append([self._run(cutting) for cutting in cuttings])

    def pack(self, points: range, kept: Sequence[np.ndarray] = ()) -> Track:
        """Whole stretches if they fit; else pulses between waits; else each shape stored once.

        The shapes in `kept` follow the others as they are.
        """
        # A batch can do with fewer points, where a single schedule may need a faster pace.
        paces = self._sequencer.merge_ns[: None if len(points) == 1 else 1]
        ways = [(way, least_ns) for least_ns in paces for way in (self._pulses, self._shared)]
        whole = [] if self._sequencer.always_waits else [(self._pulses, math.inf)]
        for way, least_ns in whole + ways[:-1]:
            with contextlib.suppress(TooLarge):
                return self._fitted(way(least_ns), points, kept)
        return self._fitted(self._shared(paces[-1]), points, kept)

    def _fitted(self, track: Track, points: range, kept: Sequence[np.ndarray]) -> Track:
        awg, sequencer, track = self._awg, self._sequencer, track.only(points)
        track = replace(track, shapes=[*track.shapes, *kept])
        subject = f"The {self._name} channel"
        require(track.plays, sequencer.max_plays, "pulses", subject, awg)
        subject += ", with idle time as waits and repeated shapes stored once,"
        memory = memory_of(awg, self._name) or np.inf
        require(sequencer.memory_for(track), memory, "samples of memory", subject, awg)
        require(len(track.shapes), sequencer.max_shapes, "shapes", subject, awg)
        return track

    def _run(self, cutting: Cutting) -> Run:
        samples, awg, steps = cutting.samples, self._awg, []
        if len(samples):
            shortest = playable_length(awg, min(self._sequencer.shortest_step, len(samples)))
            edges = [0, *_cuts(cutting, awg.granularity_samples, shortest), len(samples)]
            steps = [self._pieces.step(samples[a:b]) for a, b in itertools.pairwise(edges)]
        if cutting.turn is not None:
            steps.append(Step(0, turn=cutting.turn))
        return tuple(self._known.setdefault(step, step) for step in steps)

    def _joined(self, least_ns: float) -> Track:
        """With the steps that are shorter than this joined to their neighbours."""
        if not least_ns:
            stretches = [factored(runs) for runs in zip(*self._points, strict=True)]
            return Track("pulses", self._pieces.shapes, stretches)
        pieces, least = _Pieces(), least_ns * self._awg.sample_rate_ghz

        @functools.cache
        def one_step(group: Run) -> Step:
            return pieces.step(played(group, self._pieces.shapes))

        def joined(run: Run) -> Run:
            steps = map(one_step, _groups([step for step in run if step.length], least))
            return (*steps, *(step for step in run if not step.length))

        stretches = [runs.map(joined) for runs in self._pulses(0.0).stretches]
        return Track("whole" if least == math.inf else "pulses", pieces.shapes, stretches)

    def _sharing(self, least_ns: float) -> Track:
        pulses, points = self._pulses(least_ns), range(len(self._points))
        written = (step for runs in pulses.stretches for step in runs.written())
        dac_step = 1 / top_code(self._awg.dac_bits)
        share = SharedShapes(pulses.shapes, written, dac_step, self._sequencer)
        shared = [[share(runs.of_point(point)) for point in points] for runs in pulses.stretches]
        stretches: list[Runs[Step]] = [factored([run for run, _ in runs]) for runs in shared]
        error = max(strayed for runs in shared for _, strayed in runs)
        return Track("shared shapes", share.shapes, stretches, error)


def _groups(steps: Sequence[Step], least: float) -> Iterator[Run]:
    """A long wait stays alone. What lies between two is cut only where both parts are as long."""
    for _, between in itertools.groupby(steps, lambda s: s.shape is None and s.length >= least):
        run = tuple(between)
        first, length, left = 0, 0, sum(step.length for step in run)
        for stop, step in enumerate(run, 1):
            length, left = length + step.length, left - step.length
            if not left or min(length, left) >= least:
                yield run[first:stop]
                first, length = stop, 0


class _Pieces:
    """Pieces of a channel, each stored once however often and at whatever phase it is played."""

    def __init__(self) -> None:
        self.shapes: list[np.ndarray] = []
        self._exact: dict[bytes, Step] = {}
        self._turned: dict[bytes, tuple[int, complex]] = {}

    def step(self, piece: np.ndarray) -> Step:
        key = _digest(piece)
        if key not in self._exact:
            self._exact[key] = self._new_step(piece) if piece.any() else Step(len(piece))
        return self._exact[key]

    def _new_step(self, piece: np.ndarray) -> Step:
        lead = complex(piece[np.flatnonzero(piece)[0]])
        phase = lead / abs(lead)
        key = _digest(np.round(piece / phase / _SAME_WITHIN) + 0j)
        number, stored_phase = self._turned.setdefault(key, (len(self.shapes), phase))
        if number < len(self.shapes):
            return Step(len(piece), number, phase / stored_phase)
        self.shapes.append(piece.copy())
        return Step(len(piece), number)


def _digest(samples: np.ndarray) -> bytes:
    return hashlib.blake2b(samples.tobytes(), digest_size=16).digest()


def require(
    needed: int, limit: float, what: str, subject: str, awg: AWG, remedy: str = _LOOP
) -> None:
    """Refuse, with the figures, what the instrument cannot hold."""
    if needed > limit:
        raise TooLarge(
            f"{subject} needs {needed:,} {what}, but {awg.instrument} holds {limit:,.0f}. {remedy}"
        )


def _cuts(line: Cutting, grid: int, shortest: int) -> list[int]:
    """Places on the grid, outside every pulse, that leave no piece or wait too short."""
    total = len(line.samples)
    inside = np.zeros(total + 1, bool)
    edges = set()
    for start, stop in _pulses(line):
        start = min(start - start % grid, total - shortest)
        stop = max(stop + -stop % grid, start + shortest)
        inside[start + 1 : stop] = True
        edges |= {start, stop}
    cuts = [0]
    for edge in sorted(edges):
        if cuts[-1] + shortest <= edge <= total - shortest and not inside[edge]:
            cuts.append(edge)
    return cuts[1:]


def _pulses(line: Cutting) -> list[tuple[int, int]]:
    """The schedule's own pulses, and any other run of samples that are not zero."""
    stray = line.samples != 0
    for start, stop in line.pulses:
        stray[start:stop] = False
    edges = np.flatnonzero(np.diff(stray, prepend=False, append=False)).tolist()
    return [*line.pulses, *zip(edges[::2], edges[1::2], strict=True)]
