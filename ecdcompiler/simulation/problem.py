"""All that a simulation sees: samples, a device and the ideal gates. It knows no compiler."""

import cmath
import itertools
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice, calibrated_device
from ecdcompiler.device.model import Device
from ecdcompiler.noise.model import Rates
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import Gate
from ecdcompiler.schedule.consistency import check_samples
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import GateSpan, Window
from ecdcompiler.schedule.slope import delivered
from ecdcompiler.simulation.trims import amplified

Frames = tuple[float, float]
"""Of the resonator and the qubit, in rad: they take the carriers' view to the ideal gates'."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Samples and carriers are in rad/ns, and the carriers' phases are zero at the first sample."""

    chip: CalibratedDevice
    dispersion: Dispersion  # relative to the resonator's carrier
    signal: Signal
    resonator: np.ndarray
    qubit: np.ndarray
    qubit_carrier: float
    gates: list[Gate]
    spans: tuple[GateSpan, ...]
    opening: Frames = (0.0, 0.0)
    closing: Frames
    readouts: tuple[Window, ...] = ()
    feedback: np.ndarray | None = None
    tuned: bool = False
    """Its pulses overlap, so the last gate of each run between readouts has all the run's time."""

    @property
    def device(self) -> Device:
        return self.chip.device

    @property
    def resonator_carrier(self) -> float:
        return self.dispersion.carrier_hz * RAD_PER_NS_PER_HZ

    @property
    def rates(self) -> Rates:
        return self.chip.rates

    @property
    def misassignment(self) -> tuple[float, float]:
        """The probability of a wrong record, from g and from e."""
        readout = self.device.readout if self.readouts else None
        return (readout.error_g or 0.0, readout.error_e or 0.0) if readout else (0.0, 0.0)

    @property
    def idle_turn(self) -> float:
        """Of the resonator's frame, in rad per sample."""
        return float(self.dispersion.delta_eff_hz(0)) * RAD_PER_NS_PER_HZ * self.signal.sample_ns

    @property
    def is_noisy(self) -> bool:
        return bool(self.rates) or any(self.misassignment)

    @property
    def length(self) -> int:
        return len(self.resonator)

    def is_silent(self, samples: np.ndarray, stretch: range) -> bool:
        """Whether nothing of a channel reaches into the stretch, not even the filter's tails."""
        tail = self.signal.tail
        return not samples[max(stretch.start - tail, 0) : stretch.stop + tail].any()

    def excerpt(self, first: int, last: int, spare: int = 0) -> "Problem":
        """Gates `first` to `last` alone, with the phases that they have in place.

        Zeros on each side hold the filter's tails, and `spare` samples more.
        """
        padding = self.signal.tail + spare
        spans, sample_ns = self.spans[first : last + 1], self.signal.sample_ns
        start, stop = spans[0].start, spans[-1].stop
        skipped = start - padding
        carriers = np.array([self.resonator_carrier, self.qubit_carrier])
        idle = np.array([self.idle_turn, 0])
        before = frames_after(self.spans[first - 1]) if first else self.opening + idle * start
        # The clock restarts, so the samples and the frames take up the carriers' phases.
        phases = carriers * skipped * sample_ns

        def cut(samples: np.ndarray, phase: float) -> np.ndarray:
            return np.pad(samples[start:stop], padding) * cmath.exp(-1j * phase)

        def moved(span: GateSpan) -> GateSpan:
            resonator, qubit = frames_after(span) + phases
            return GateSpan(span.start - skipped, span.length, resonator, qubit, span.peak_alpha)

        return replace(
            self,
            resonator=cut(self.resonator, phases[0]),
            qubit=cut(self.qubit, phases[1]),
            gates=self.gates[first : last + 1],
            spans=tuple(map(moved, spans)),
            readouts=tuple(
                replace(window, gate=window.gate - first, start=window.start - skipped)
                for window in self.readouts
                if first <= window.gate <= last
            ),
            opening=tuple(before + phases - idle * padding),
            closing=tuple(frames_after(spans[-1]) + phases + idle * padding),
        )


def frames_after(span: GateSpan) -> Frames:
    return span.resonator_frame_rad, span.qubit_frame_rad


def problem_of(schedule: Schedule) -> Problem:
    """The schedule as it is now, whatever has been done to its samples since it was compiled."""
    check_samples(vars(schedule), "The schedule")
    chip, feedback = calibrated_device(schedule.device), schedule.feedback
    gates, drive = schedule.program.unrolled(), delivered(schedule, "resonator")
    return Problem(
        chip=chip,
        dispersion=chip.dispersion.on_carrier(schedule.resonator_carrier_hz),
        signal=schedule.signal,
        resonator=amplified(drive, chip.device.trims, gates, schedule.spans) * RAD_PER_NS_PER_HZ,
        qubit=delivered(schedule, "qubit") * RAD_PER_NS_PER_HZ,
        qubit_carrier=schedule.qubit_carrier_hz * RAD_PER_NS_PER_HZ,
        gates=gates,
        spans=_by_runs(schedule) if schedule.promise else schedule.spans,
        closing=(schedule.resonator_frame_rad, schedule.qubit_frame_rad),
        readouts=schedule.readouts,
        feedback=None if feedback is None else feedback * RAD_PER_NS_PER_HZ,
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
        spans.append(GateSpan(start, run[-1].stop - start, *frames_after(run[-1]), peak))
    return tuple(spans)
