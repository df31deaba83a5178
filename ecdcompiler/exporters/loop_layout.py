"""A schedule, or the points of a scan, laid out as a sequencer's nodes and steps."""

import cmath
import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.errors import InputError
from ecdcompiler.exporters.drive_lines import RECOMPILE, OutputLine, lines_of
from ecdcompiler.exporters.memory_fit import Cutting, Store
from ecdcompiler.exporters.outline import (
    LoopNode,
    Node,
    ReadoutNode,
    Stretch,
    as_a_point,
    ends_with,
    leaves,
    length_of,
    outline,
    readouts_of,
)
from ecdcompiler.exporters.sequencer_steps import Run, Sequencer, Step, Track
from ecdcompiler.schedule.hardware import edge_guard, edge_length, playable_length
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.scan.model import CompiledScan

Files = dict[str, str | bytes]
Points = CompiledScan | list[Schedule]
"""A scan, or a single schedule."""

_SAME_TURN_RAD = 1e-3
_REST_LIFETIMES = 7
_LOSSLESS_REST_US = 1000


@dataclass(frozen=True, eq=False)
class Part:
    """What one channel plays."""

    line: OutputLine
    lead_in: int  # samples to wait, once, before the first node
    track: Track
    pulses: dict[tuple[int, int | None], int]  # the π pulse's shape, by a branch's length and place

    @property
    def name(self) -> str:
        return self.line.name

    @property
    def steps(self) -> Run:
        """Of a plain block, whose last step is the closing frame."""
        return self.track.stretches[0].head

    def excited(self, readout: ReadoutNode) -> Step:
        """The branch for the outcome e. That for g is a wait of the same length."""
        turn = readout.turn if self.name == "resonator" else 0.0
        return Step(readout.branch, self.pulses.get((readout.branch, readout.pulse_at)), turn=turn)


@dataclass(frozen=True, eq=False)
class Block:
    awg: AWG
    sequencer: Sequencer
    parts: tuple[Part, ...]
    nodes: Sequence[Node]
    repeats: int
    checked: bool
    points: int | None  # of a scan
    rest_us: int  # between shots, unless the lab says otherwise

    @property
    def is_plain(self) -> bool:
        """Whether it is one stretch, with no readout."""
        return not readouts_of(self.nodes)

    @property
    def period(self) -> int:
        return length_of(self.nodes) // self.repeats

    @property
    def rate_hz(self) -> float:
        return self.awg.sample_rate_ghz * 1e9

    @property
    def banner(self) -> str:
        """A generated program's first comment. It holds no text of the user's."""
        state = "passed their check" if self.checked else "are UNCHECKED"
        return f"Written by ecdcompiler. These samples {state}: see manifest.json."

    @property
    def tag(self) -> str:
        """A prefix for names, so that several exports can share one experiment."""
        digest = hashlib.sha256()
        for part in self.parts:
            digest.update(repr([part.line.oscillator_hz, *map(len, part.track.shapes)]).encode())
            for shape in part.track.shapes:
                digest.update(shape.tobytes())
        return f"ecd_{digest.hexdigest()[:8]}"


class LoopLayout:
    """Holds every point's samples, and gives the block for any range of points."""

    def __init__(
        self,
        points: Points,
        awg: AWG,
        target: str,
        sequencer: Sequencer,
        repeats: int,
        *,
        checked: bool,
    ) -> None:
        self._stores = [Store(name, awg, sequencer) for name in points[0].lines]
        self.peaks = np.zeros(len(self._stores))
        is_scan = isinstance(points, CompiledScan)
        for schedule in alike(points):
            lines = lines_of(schedule, target)
            lead_ins, shifts, length = _timing(schedule, lines, awg, sequencer, is_scan)
            nodes = outline(schedule, length, last=repeats == 1)
            nodes = as_a_point(schedule, nodes) if is_scan else nodes
            for store, line, shift in zip(self._stores, lines, shifts, strict=True):
                store.add_point(_cuttings(schedule, line, shift, nodes, awg))
            self.peaks = np.maximum(self.peaks, [line.peak for line in lines])
        self.nodes, self._lines, self._lead_ins = nodes, lines, lead_ins
        if repeats > 1 or not readouts_of(nodes):
            nodes = [LoopNode(repeats, nodes)]
        count = 1 if is_scan else None
        self._block = Block(awg, sequencer, (), nodes, repeats, checked, count, _rest_us(schedule))

    def block(self, points: range) -> Block:
        """Raises TooLarge if these points do not fit the instrument."""
        parts, block = [], self._block
        for store, line, lead_in in zip(self._stores, self._lines, self._lead_ins, strict=True):
            pulses = _branch_pulses(line, readouts_of(block.nodes))
            track = store.pack(points, list(pulses.values()))
            numbers = range(len(track.shapes) - len(pulses), len(track.shapes))
            parts.append(Part(line, lead_in, track, dict(zip(pulses, numbers, strict=True))))
        return replace(block, parts=tuple(parts), points=block.points and len(points))


def alike(points: Points) -> Iterator[Schedule]:
    """The points in turn, which must all have the same readouts."""
    first = points[0].readouts
    for number, point in enumerate(points):
        for ours, theirs in zip(point.readouts, first, strict=True):
            turned = max(map(abs, (ours.frames - theirs.frames).values())) > _SAME_TURN_RAD
            if ours.start != theirs.start or (turned and not ends_with(point, ours)):
                raise InputError(
                    f"At point {number}, the readout of gate {ours.gate + 1} has another "
                    f"{'time' if ours.start != theirs.start else 'frame'} than at point 0, but an "
                    "instrument's loop has one for all. Export each point alone, as scan[i]."
                )
        yield point


def _timing(
    schedule: Schedule, lines: list[OutputLine], awg: AWG, sequencer: Sequencer, is_scan: bool
) -> tuple[list[int], list[int], int]:
    """Each channel's lead-in and the shift of its samples, and the length of both."""
    length, grid = sample_count(schedule.lines), awg.granularity_samples
    settling = math.ceil(sequencer.settling_ns * awg.sample_rate_ghz - 1e-6)
    settling = settling and edge_length(awg, settling)
    if schedule.readouts or is_scan:
        # Instruments align their channels at a measurement, so delays go into the samples.
        length = length if schedule.readouts else edge_length(awg, length + edge_guard(awg))
        return [settling] * len(lines), [line.delay for line in lines], length
    # Delays become a lead-in as far as the grid allows, so that a loop keeps its period.
    lead_ins = [settling + line.delay - line.delay % grid for line in lines]
    if any(0 < lead_in < awg.min_samples for lead_in in lead_ins):
        lead_ins = [lead_in + playable_length(awg, 0) for lead_in in lead_ins]
    shifts = [line.delay % grid for line in lines]
    ends = [len(np.trim_zeros(line.samples, "b")) + line.delay % grid for line in lines]
    return lead_ins, shifts, playable_length(awg, max(length, *ends))


def _cuttings(
    schedule: Schedule, line: OutputLine, shift: int, nodes: list[Node], awg: AWG
) -> list[Cutting]:
    cuttings = []
    samples = np.concatenate([np.zeros(shift), line.samples, np.zeros(length_of(nodes))])
    for node, _ in leaves(nodes):
        if node.length and node.length != playable_length(awg, node.length):
            raise InputError(f"A readout or a loop is off the grid of this AWG. {RECOMPILE}.")
        if isinstance(node, Stretch):
            piece, offset = samples[node.start : node.stop], shift - node.start
            if before := node.frames_before[line.name]:
                piece = piece * cmath.exp(-1j * line.iq_sign * before)
            pulses = tuple(
                (start + offset, stop + offset)
                for start, stop in line.pulses
                if start + offset >= 0 and stop + offset <= node.length
            )
            turn = None if node.frames is None else line.iq_sign * node.frames[line.name]
            cuttings.append(Cutting(piece, pulses, turn))
    if any(samples[window.start : window.stop].any() for window in schedule.readouts):
        raise InputError(f"A {line.name} pulse reaches into a readout's window. {RECOMPILE}.")
    return cuttings


def _branch_pulses(
    line: OutputLine, readouts: list[ReadoutNode]
) -> dict[tuple[int, int | None], np.ndarray]:
    """The π pulse, in each place that it takes in a branch."""
    pulses: dict[tuple[int, int | None], np.ndarray] = {}
    for readout in readouts:
        if line.feedback is not None and readout.pulse_at is not None:
            after = readout.branch - readout.pulse_at - len(line.feedback)
            if after < 0:
                raise InputError(f"The qubit's delay takes a π pulse past its reset. {RECOMPILE}.")
            pulses[readout.branch, readout.pulse_at] = np.pad(
                line.feedback, (readout.pulse_at, after)
            )
    return pulses


def _rest_us(schedule: Schedule) -> int:
    """Long enough for both the resonator and the qubit to relax."""
    loss_khz, qubit = schedule.device.resonator.loss_khz, schedule.device.qubit
    if not loss_khz:
        return _LOSSLESS_REST_US
    return math.ceil(_REST_LIFETIMES * max(1e3 / (math.tau * loss_khz), qubit.t1_us or 0))
