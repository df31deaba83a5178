"""Lays pulses end to end, and keeps the frames that later pulses are turned back by.

The frames take the state, as the carriers see it, to the one that the ideal gates so far give.
"""

import bisect
import contextlib
import copy
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_SAMPLES
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import Gate, Wait
from ecdcompiler.schedule.hardware import next_edge
from ecdcompiler.schedule.loops import repeated_samples
from ecdcompiler.schedule.segments import GateSpan, Loop, Segment, Window


class Timeline:
    """A schedule as it grows. Times are in samples, and pulses in rad/ns."""

    def __init__(
        self, lines: Iterable[str], signal: Signal, idle_detuning: float, awg: AWG | None = None
    ) -> None:
        self.signal, self.awg = signal, awg
        self.now = self.gate = 0  # the gate's index is in the unrolled program
        self.edge = 0  # where a readout or a pass of a loop last began or ended
        self.frames = dict.fromkeys(lines, 0.0)
        self.segments: list[Segment] = []
        self.spans: list[GateSpan] = []
        self.readouts: list[Window] = []
        self.loops: list[Loop] = []
        self._idle_turn = idle_detuning * signal.sample_ns
        self.pulses: list[np.ndarray] = []  # one for each segment

    def fork(self) -> "Timeline":
        """A copy that grows apart from this one."""
        fork = copy.copy(self)
        vars(fork).update(
            {n: v.copy() for n, v in vars(self).items() if isinstance(v, list | dict)}
        )
        return fork

    def ns(self, offset: int = 0) -> float:
        """The time, `offset` samples from now."""
        return (self.now + offset) * self.signal.sample_ns

    def play(self, channel: str, kind: str, offset: int, samples: np.ndarray) -> None:
        """Add a pulse of the present gate, `offset` samples from now."""
        self.segments.append(Segment(channel, kind, self.gate, self.now + offset, len(samples)))
        self.pulses.append(samples)

    def advance(self, length: int, turn_rad: float | None = None) -> None:
        """Let time pass, in which the resonator turns by `turn_rad`, or else as it does at rest."""
        check_length(self.now + length, self.signal)
        self.now += length
        turn_rad = self._idle_turn * length if turn_rad is None else turn_rad
        self.frames["resonator"] = math.remainder(self.frames["resonator"] + turn_rad, math.tau)

    def keep_clear(self, buffer: int) -> None:
        """Wait until the last pulse, readout or edge of a loop lies this many samples back."""
        if buffer and (self.segments or self.edge):
            busy = max([self.edge, *(segment.stop for segment in self.segments[-1:])])
            self.advance(max(busy + buffer - self.now, 0))

    def close_gate(self, start: int, peak_alpha: float) -> None:
        self.frames["qubit"] = math.remainder(self.frames["qubit"], math.tau)
        self.spans.append(GateSpan(start, self.now - start, Frames(self.frames), peak_alpha))
        self.gate += 1

    def next_edge(self) -> int:
        """The first place at which the AWG can start a readout or a pass."""
        return next_edge(self.awg, self.edge, self.now)

    def advance_to_edge(self) -> None:
        """The last gate takes in the idle samples, so that every sample of a loop is a gate's."""
        idle = self.next_edge() - self.now
        self.advance(idle)
        self.edge = self.now
        if idle and self.spans:  # so it is no readout, and no loop, which both end on an edge
            last = self.spans[-1]
            self.spans[-1] = replace(last, length=last.length + idle, frames=Frames(self.frames))

    @contextlib.contextmanager
    def looping(self, count: int, qubit_carrier: float | None) -> Iterator[None]:
        """What is placed meanwhile plays `count` times, but only its first pass is kept.

        A pass that ends with the qubit on one level may leave it in any frame. Given the carrier,
        in rad/ns, the frame is the one that makes the qubit's drive the same in every pass.
        """
        self.advance_to_edge()
        gate, start, frames = self.gate, self.now, Frames(self.frames)
        yield
        self.advance_to_edge()
        gates, length = self.gate - gate, self.now - start
        if qubit_carrier is not None:
            self.frames["qubit"] = frames["qubit"] - qubit_carrier * length * self.signal.sample_ns
            self.spans[-1] = replace(self.spans[-1], frames=Frames(self.frames).wrapped())
        turns = (Frames(self.frames) - frames).wrapped()
        self.loops.append(Loop(gate, gates, count, start, length, turns))
        self.advance((count - 1) * length, 0)
        self.frames = dict((Frames(self.frames) + turns * (count - 1)).wrapped())
        self.gate, self.edge = gate + count * gates, self.now

    def samples_hz(self, channel: str) -> np.ndarray:
        """Without the later passes of loops."""
        samples = np.zeros(self.now - repeated_samples(self.loops), complex)
        stops = [loop.stop for loop in self.loops]
        skipped = [0, *itertools.accumulate(repeated_samples([loop]) for loop in self.loops)]
        for segment, pulse in zip(self.segments, self.pulses, strict=True):
            if segment.channel == channel:
                start = segment.start - skipped[bisect.bisect(stops, segment.start)]
                samples[start : start + segment.length] = pulse
        samples /= RAD_PER_NS_PER_HZ
        return samples


def waiting(gates: Sequence[Gate], signal: Signal) -> int:
    """The samples that the waits take."""
    return round(sum(g.duration_ns for g in gates if isinstance(g, Wait)) / signal.sample_ns)


def check_length(samples: int, signal: Signal) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"The schedule takes at least {samples:,} samples, over the limit of {MAX_SAMPLES:,}, "
            f"or {MAX_SAMPLES * signal.sample_ns / 1e6:g} ms. Compile a shorter block, and loop it "
            "on the instrument."
        )
