"""Gathers the points of a scan, and keeps once the waveforms that differ only by a phase."""

import cmath
import itertools

import numpy as np

from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_SAMPLES
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.schedule.hardware import quantise
from ecdcompiler.schedule.scan.parts import PLAY, Waveform, span_type
from ecdcompiler.schedule.segments import Segment

MAX_OWN_GATES = 2_000_000
"""Of all points together, beyond the gates that they share."""

_RESOLUTION = 1e-9  # rad/ns, far below any DAC's step


def check_own_gates(points: int, gates: int) -> None:
    if points * gates > MAX_OWN_GATES:
        raise InputError(
            f"{points:,} points of {gates:,} gates that they cannot share are over the limit of "
            f"{MAX_OWN_GATES:,} gates. Split the scan, or scan a later gate."
        )


def check_distinct_samples(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"The scan's distinct waveforms take at least {samples:,} samples, over the limit of "
            f"{MAX_SAMPLES:,}. Each |β| needs its own, so take fewer values, or split the scan."
        )


class PointStore:
    """For the gates from `first` to before `stop`."""

    def __init__(self, device: Device, points: int, first: int, stop: int) -> None:
        check_own_gates(points, stop - first)
        self.waveforms: list[Waveform] = []
        self._lines = list(drive_lines(device))
        self.plays = np.zeros((points, stop - first, len(self._lines)), PLAY)
        self.plays["waveform"] = -1
        self.spans = np.zeros((points, stop - first), span_type(self._lines))
        self._device, self._first, self._samples = device, first, 0
        self._numbers: dict[tuple[object, ...], int] = {}

    def add(self, point: int, timeline: Timeline, skipped: int) -> None:
        """Take in a point's own gates, whose pulses come after the first `skipped`."""
        gates = self.spans.shape[1]
        outcomes = {
            window.gate: window.frames["resonator"] for window in timeline.readouts[-gates:]
        }
        for own, span in enumerate(timeline.spans[len(timeline.spans) - gates :]):
            frames = (span.frames[name] for name in self._lines)
            outcome = outcomes.get(self._first + own, 0)
            self.spans[point, own] = span.start, span.length, *frames, span.peak_alpha, outcome
        pulses = zip(timeline.segments[skipped:], timeline.pulses[skipped:], strict=True)
        for (gate, channel), group in itertools.groupby(
            pulses, lambda p: (p[0].gate, p[0].channel)
        ):
            play = self._play(timeline, *zip(*group, strict=True))
            self.plays[point, gate - self._first, self._lines.index(channel)] = play

    def _play(
        self, timeline: Timeline, segments: tuple[Segment, ...], pulses: tuple[np.ndarray, ...]
    ) -> tuple[int, int, float]:
        start, channel, phase = segments[0].start, segments[0].channel, cmath.phase(pulses[0].sum())
        upright = np.concatenate(pulses) * cmath.exp(-1j * phase)
        steps = np.rint(upright.view(float) / _RESOLUTION).astype(np.int64)
        if not steps.any():
            return -1, 0, 0.0
        layout = tuple(
            (segment.kind, segment.start - start, segment.length) for segment in segments
        )
        number = self._numbers.setdefault((channel, layout, steps.tobytes()), len(self.waveforms))
        if number == len(self.waveforms):
            samples = np.zeros(segments[-1].stop - start, complex)
            places = np.concatenate([np.arange(at, at + length) for _, at, length in layout])
            samples[places] = upright / RAD_PER_NS_PER_HZ
            if timeline.awg:
                samples = quantise(samples, timeline.awg, self._device, channel)
            self.waveforms.append(Waveform(samples, layout))
            self._samples += len(samples)
            check_distinct_samples(self._samples)
        return number, start, phase
