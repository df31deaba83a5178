"""A schedule as stretches of samples, readout windows and loops: what an instrument runs."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ecdcompiler.errors import InputError
from ecdcompiler.exporters.drive_lines import RECOMPILE
from ecdcompiler.physics.frames import Frames
from ecdcompiler.schedule.hardware import (
    earliest_branch,
    edge_length,
    latency_note,
    shortest_branch,
)
from ecdcompiler.schedule.lines import closing_frames
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import Window

_DEFAULT_MEASURE_NS = 2000


@dataclass(frozen=True)
class Stretch:
    """Samples that both channels play without a break. It may be empty, and only turn them."""

    number: int  # of its steps in each channel's track
    start: int
    stop: int
    frames_before: Frames
    """The turns that loops have made by then. The schedule's samples hold them already."""
    frames: Frames | None = None
    """The turns that follow it."""

    @property
    def length(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class ReadoutNode:
    """The lab's measurement. The channels wait, and then play the branch for its outcome."""

    label: str
    measure: int  # in samples
    wait: int
    branch: int = 0  # zero if nothing depends on the outcome
    turn: float = 0.0  # of the resonator's oscillator, on the outcome e
    pulse_at: int | None = None  # where in the branch the qubit's π pulse starts
    keep: str | None = None

    @property
    def length(self) -> int:
        return self.wait + self.branch


@dataclass(frozen=True)
class LoopNode:
    count: int
    body: "Sequence[Node]"

    @property
    def length(self) -> int:
        return self.count * length_of(self.body)


Node = Stretch | ReadoutNode | LoopNode


def length_of(nodes: Sequence[Node]) -> int:
    return sum(node.length for node in nodes)


def leaves(nodes: Sequence[Node], times: int = 1) -> Iterator[tuple[Stretch | ReadoutNode, int]]:
    """Each stretch and readout once, with how often it plays."""
    for node in nodes:
        if isinstance(node, LoopNode):
            yield from leaves(node.body, times * node.count)
        else:
            yield node, times


def readouts_of(nodes: Sequence[Node]) -> list[ReadoutNode]:
    return [node for node, _ in leaves(nodes) if isinstance(node, ReadoutNode)]


def in_time(nodes: Sequence[Node], start: int = 0) -> Iterator[tuple[int, ReadoutNode]]:
    """Every readout that is played, with its first sample."""
    for node in nodes:
        if isinstance(node, ReadoutNode):
            yield start, node
        elif isinstance(node, LoopNode) and (first := list(in_time(node.body, start))):
            period = length_of(node.body)
            yield from ((at + j * period, r) for j in range(node.count) for at, r in first)
        start += node.length


def outline(schedule: Schedule, length: int, *, last: bool) -> list[Node]:
    """The nodes of a schedule that is padded to `length`. `last` says that nothing follows it."""
    writer = _Writer(schedule, last)
    nodes: list[Node] = []
    now = 0
    for loop in schedule.loops:
        nodes += writer.between(now, loop.start)
        body = writer.between(loop.start, loop.start + loop.length, loop.frames)
        nodes.append(LoopNode(loop.count, body))
        writer.turned = _rounded(writer.turned + loop.frames * loop.count)
        now = loop.stop
    closing = _rounded(closing_frames(schedule.lines) - writer.turned)
    return nodes + writer.between(now, length, closing)


def as_a_point(schedule: Schedule, nodes: list[Node]) -> list[Node]:
    """A scan's point ends with a measurement: its own, or else one that is named "signal"."""
    *before, closing = nodes
    assert isinstance(closing, Stretch)
    if schedule.readouts and ends_with(schedule, schedule.readouts[-1]):
        return [*before, replace(closing, frames=None)]
    times = schedule.device.readout
    samples = (times.measure_ns if times else _DEFAULT_MEASURE_NS) / schedule.signal.sample_ns
    measure = math.ceil(samples - 1e-6)
    label = _Labels(readout.label for readout in readouts_of(nodes)).made_from("signal")
    return [*nodes, ReadoutNode(label, measure, edge_length(schedule.awg, measure))]


class _Writer:
    def __init__(self, schedule: Schedule, last: bool) -> None:
        self.turned = Frames()
        self._schedule, self._last = schedule, last
        self._stretches = 0
        self._labels = _Labels(window.name for window in schedule.readouts if window.name)

    def between(self, start: int, stop: int, frames: Frames | None = None) -> list[Node]:
        nodes: list[Node] = []
        windows = self._schedule.readouts
        first, end = (
            bisect.bisect_left(windows, at, key=lambda w: w.start) for at in (start, stop)
        )
        for window in windows[first:end]:
            nodes += [*self._stretch(start, window.start, None), self._readout(window)]
            start = window.stop
        return nodes + self._stretch(start, stop, frames)

    def _stretch(self, start: int, stop: int, frames: Frames | None) -> list[Node]:
        if start == stop and frames is None:
            return []
        self._stretches += 1
        return [Stretch(self._stretches - 1, start, stop, self.turned, frames)]

    def _readout(self, window: Window) -> ReadoutNode:
        schedule, awg, offset = self._schedule, self._schedule.awg, window.pulse_offset
        kind = "measure" if offset is None else "reset"
        label = self._labels.given(window.name) if window.name else self._labels.made_from(kind)
        plain = ReadoutNode(label, window.measure_length, window.length, keep=window.keep)
        if offset is None and (window.keep or (self._last and ends_with(schedule, window))):
            return plain
        branch = shortest_branch(awg, 0)
        if offset is not None:
            offset += round(awg.qubit.delay_ns * awg.sample_rate_ghz) if awg else 0
            branch = max(branch, edge_length(awg, window.length - offset))
        wait = window.length - branch
        if awg and wait < earliest_branch(awg, window.measure_length):
            raise InputError(
                f"The {kind} at {window.start * schedule.signal.sample_ns:g} ns has no time to act "
                f"on its outcome, with {latency_note(awg)}. Put any repeats in the program, not in "
                f"the export. {RECOMPILE}."
            )
        turn = window.frames["resonator"] * (awg.resonator.iq_sign if awg else 1)
        pulse_at = None if offset is None else offset - wait
        return replace(plain, wait=wait, branch=branch, turn=turn, pulse_at=pulse_at)


def ends_with(schedule: Schedule, window: Window) -> bool:
    return window.gate == len(schedule.spans) - 1


class _Labels:
    """A given name goes to the first readout that has it, and no other label is made like it."""

    def __init__(self, given: Iterable[str]) -> None:
        self._taken = set(given)
        self._unclaimed = set(self._taken)
        self._numbers: dict[str, Iterator[int]] = {}

    def given(self, name: str) -> str:
        if name not in self._unclaimed:
            return self.made_from(name)
        self._unclaimed.remove(name)
        return name

    def made_from(self, stem: str) -> str:
        numbers, label = self._numbers.setdefault(stem, itertools.count(2)), stem
        while label in self._taken:
            label = f"{stem}_{next(numbers)}"
        self._taken.add(label)
        return label


def _rounded(frames: Frames) -> Frames:
    return Frames({name: round(angle, 11) for name, angle in frames.wrapped().items()})
