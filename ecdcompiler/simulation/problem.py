"""All that a simulation sees: samples, a device and the ideal gates. It knows no compiler."""

import bisect
import cmath
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice, calibrated_device
from ecdcompiler.device.model import Device
from ecdcompiler.noise.model import NoiseModel, ReadoutFaults
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import ECD, Gate
from ecdcompiler.schedule.consistency import check_samples
from ecdcompiler.schedule.hardware import feedback_frames
from ecdcompiler.schedule.lines import closing_frames
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import GateSpan, Window
from ecdcompiler.schedule.slope import delivered, levelled, uncorrected_slope

_LOW_CARRIER = 1.5e9 * RAD_PER_NS_PER_HZ


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Drives and carriers are in rad/ns, and the carriers' phases are zero at the first sample.

    Its frames take the carriers' view of a state to the ideal gates'.
    """

    chip: CalibratedDevice
    dispersion: Dispersion  # relative to the resonator's carrier
    signal: Signal
    drives: dict[str, np.ndarray]  # by line, as they reach the chip
    qubit_carrier: float
    gates: list[Gate]
    spans: tuple[GateSpan, ...]
    opening: Frames = field(default_factory=Frames)
    closing: Frames
    readouts: tuple[Window, ...] = ()
    feedback: np.ndarray | None = None
    feedback_frames: dict[int, float] = field(default_factory=dict)  # by a window's start
    tuned: bool = False
    """The last gate of each run has all the run's time. The check reads this, but no model does."""

    @property
    def device(self) -> Device:
        return self.chip.device

    @property
    def resonator(self) -> np.ndarray:
        return self.drives["resonator"]

    @property
    def qubit(self) -> np.ndarray:
        return self.drives["qubit"]

    @property
    def length(self) -> int:
        return len(self.qubit)

    @property
    def qubit_wobbles(self) -> bool:
        """Whether a pulse's counter-rotating part moves it, so coarse steps would alias that."""
        return self.qubit_carrier < _LOW_CARRIER

    @functools.cached_property
    def carriers(self) -> Frames:
        """Their phases after one ns."""
        resonator = self.dispersion.carrier_hz * RAD_PER_NS_PER_HZ
        return Frames(resonator=resonator, qubit=self.qubit_carrier)

    @functools.cached_property
    def idle_turn(self) -> Frames:
        """Of the frames, in one sample."""
        detuning = float(self.dispersion.delta_eff_hz(0)) * RAD_PER_NS_PER_HZ
        return Frames(resonator=detuning * self.signal.sample_ns)

    @functools.cached_property
    def noise(self) -> NoiseModel:
        return (
            self.chip.noise if self.readouts else replace(self.chip.noise, readout=ReadoutFaults())
        )

    @functools.cached_property
    def gate_ends(self) -> list[int]:
        return [span.stop for span in self.spans]

    def gates_ending_in(self, samples: range) -> slice:
        """After the first sample begins, and by the time that the last one ends."""
        return slice(*(bisect.bisect(self.gate_ends, at) for at in (samples.start, samples.stop)))

    def windows_in(self, samples: range) -> tuple[Window, ...]:
        edges = samples.start, samples.stop
        first, stop = (bisect.bisect_left(self.readouts, at, key=lambda w: w.start) for at in edges)
        return self.readouts[first:stop]

    def is_silent(self, samples: np.ndarray, stretch: range) -> bool:
        """Whether nothing of a line reaches into the stretch, not even the filter's tails."""
        tail = self.signal.tail
        return not samples[max(stretch.start - tail, 0) : stretch.stop + tail].any()

    def driven_by(self, **drives: np.ndarray) -> "Problem":
        return replace(self, drives=self.drives | drives)

    def with_drives(self, change: Callable[[np.ndarray], np.ndarray]) -> "Problem":
        return replace(self, drives={line: change(drive) for line, drive in self.drives.items()})

    def until(self, stop: int) -> "Problem":
        """What plays before this sample."""
        gates, windows = slice(self.gates_ending_in(range(stop)).stop), self.windows_in(range(stop))
        early = self.with_drives(lambda drive: drive[:stop])
        return replace(early, gates=self.gates[gates], spans=self.spans[gates], readouts=windows)

    def excerpt(self, first: int, last: int, spare: int = 0) -> "Problem":
        """Gates `first` to `last` alone, with the phases that they have in place.

        Zeros on each side hold the filter's tails, and `spare` samples more.
        """
        padding, spans, idle = (
            self.signal.tail + spare,
            self.spans[first : last + 1],
            self.idle_turn,
        )
        start, stop = spans[0].start, spans[-1].stop
        skipped = start - padding
        before = self.spans[first - 1].frames if first else self.opening + idle * start
        # The clock restarts, so the samples and the frames take up the carriers' phases.
        phases = self.carriers * skipped * self.signal.sample_ns
        return replace(
            self,
            drives={
                line: np.pad(drive[start:stop], padding) * cmath.exp(-1j * phases[line])
                for line, drive in self.drives.items()
            },
            gates=self.gates[first : last + 1],
            spans=tuple(
                GateSpan(span.start - skipped, span.length, span.frames + phases, span.peak_alpha)
                for span in spans
            ),
            readouts=tuple(
                replace(window, gate=window.gate - first, start=window.start - skipped)
                for window in self.windows_in(range(start, stop))
            ),
            feedback_frames={
                window.start - skipped: self.feedback_frames[window.start] + phases["qubit"]
                for window in self.windows_in(range(start, stop))
            },
            opening=before + phases - idle * padding,
            closing=spans[-1].frames + phases + idle * padding,
        )


def problem_of(schedule: Schedule) -> Problem:
    """The schedule as it is now, whatever has been done to its samples since it was compiled."""
    check_samples(vars(schedule), "The schedule")
    chip, feedback = calibrated_device(schedule.device), schedule.feedback
    gates = schedule.program.unrolled()
    drives = {line: delivered(schedule, line) * RAD_PER_NS_PER_HZ for line in schedule.lines}
    if feedback is not None and (slope := uncorrected_slope(schedule, "qubit")):
        feedback = levelled(feedback, [(0, len(feedback))], -slope, schedule.sample_rate_hz)
    # Trims are faults of the set-up, so only samples that make up for them score as right.
    if trims := chip.device.trims:
        drives["resonator"] *= trims.resonator_gain
        for gate, span in zip(gates, schedule.spans, strict=True):
            if isinstance(gate, ECD):
                drives["resonator"][span.start : span.stop] *= trims.ecd_beta_gain
    return Problem(
        chip=chip,
        dispersion=chip.dispersion.on_carrier(schedule.resonator_carrier_hz),
        signal=schedule.signal,
        drives=drives,
        qubit_carrier=schedule.qubit_carrier_hz * RAD_PER_NS_PER_HZ,
        gates=gates,
        spans=_by_runs(schedule) if schedule.promise else schedule.spans,
        closing=closing_frames(schedule.lines),
        readouts=schedule.readouts,
        feedback=None if feedback is None else feedback * RAD_PER_NS_PER_HZ,
        feedback_frames=feedback_frames(schedule.readouts, schedule.loops),
        tuned=schedule.promise is not None,
    )


def _by_runs(schedule: Schedule) -> tuple[GateSpan, ...]:
    edges = {0, len(schedule.spans)}
    edges |= {window.gate + after for window in schedule.readouts for after in (0, 1)}
    for loop in schedule.loops:
        edges |= set(range(loop.gate, loop.gate + loop.count * loop.gates + 1, loop.gates))
    spans = []
    for first, stop in itertools.pairwise(sorted(edges)):
        run = schedule.spans[first:stop]
        start, peak = run[0].start, max(span.peak_alpha for span in run)
        spans += [GateSpan(start, 0)] * (len(run) - 1)
        spans.append(GateSpan(start, run[-1].stop - start, run[-1].frames, peak))
    return tuple(spans)
