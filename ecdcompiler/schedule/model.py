"""A compiled program: its samples and everything needed to verify, plot and export them."""

import hashlib
import json
import os
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.display import Panel, Shown
from ecdcompiler.errors import InputError
from ecdcompiler.files.npz import write_npz
from ecdcompiler.physics.signal import Signal
from ecdcompiler.program.model import Program
from ecdcompiler.schedule.file import (
    Stamp,
    later_arrays,
    numbers_of,
    read_waveform_file,
    waveform_arrays,
)
from ecdcompiler.schedule.lines import Line, keys_of, sample_count
from ecdcompiler.schedule.listing import TIMELINE_HEADER, overview_rows, timeline_rows
from ecdcompiler.schedule.loops import folded, passes_agree
from ecdcompiler.schedule.segments import GateSpan, Loop, Segment, Window, as_stored
from ecdcompiler.schedule.tuned_inputs import Promise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Replay:
    """Marks a schedule that plays on another device than its own."""

    compiled_for: Device
    changes: tuple[str, ...]  # in words


@dataclass(eq=False, repr=False, kw_only=True)
class _Fields:
    lines: dict[str, Line]
    """By name, each with its `samples`, `carrier_hz` and closing `frame_rad`."""
    sample_rate_hz: float
    bandwidth_hz: float
    device: Device
    program: Program
    awg: AWG | None = None
    options: dict[str, Any] = field(default_factory=dict)
    segments: tuple[Segment, ...] = ()
    spans: tuple[GateSpan, ...] = ()
    """One for each gate of the unrolled program."""
    notes: tuple[str, ...] = ()
    readouts: tuple[Window, ...] = ()
    """One for each measurement and reset."""
    feedback: np.ndarray | None = None
    """Ω in Hz of the π pulse that a reset plays on the outcome e."""
    loops: tuple[Loop, ...] = ()
    """The repeated blocks that hold a readout. The samples have them written out."""
    promise: Promise | None = None
    """What it was tuned for, if it was tuned as a whole."""
    _stamp: Stamp | None = None
    _replay: Replay | None = None


def _of_line(name: str, part: str) -> Any:
    def change(schedule: _Fields, value: Any) -> None:
        schedule.lines = schedule.lines | {name: replace(schedule.lines[name], **{part: value})}

    return property(lambda schedule: getattr(schedule.lines[name], part), change)


class Schedule(_Fields, Shown):
    """Each line's samples, with its carrier and closing frame.

    It prints as a timeline, and `save` writes it to the waveform file.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.Rotation(1.5708), ecd.Wait(10)], "device1")
    >>> schedule
    <Schedule of 2 gates on device1, 36 ns>
    >>> [(segment.kind, segment.start, segment.length) for segment in schedule.segments]
    [('rotation', 2, 22)]
    """

    resonator: np.ndarray = _of_line("resonator", "samples")
    """ε in Hz."""
    qubit: np.ndarray = _of_line("qubit", "samples")
    """Ω in Hz."""
    resonator_carrier_hz: float = _of_line("resonator", "carrier_hz")
    qubit_carrier_hz: float = _of_line("qubit", "carrier_hz")
    resonator_frame_rad: float = _of_line("resonator", "frame_rad")
    qubit_frame_rad: float = _of_line("qubit", "frame_rad")

    def __init__(self, **fields: Any) -> None:
        """A line's part may be given under its key too, as in replace(schedule, qubit=...)."""
        lines = dict(fields.pop("lines", {}))
        for name in drive_lines(fields["device"]):
            if given := {p: fields.pop(key) for p, key in keys_of(name).items() if key in fields}:
                lines[name] = replace(lines[name], **given) if name in lines else Line(**given)
        super().__init__(lines=lines, **fields)

    @property
    def check(self) -> dict[str, Any] | None:
        """The result of the last check, or None if there was none or anything has changed since."""
        stamp = self._stamp
        return dict(stamp.result) if stamp and stamp == self._stamped(stamp.result) else None

    @property
    def signal(self) -> Signal:
        return Signal(self.sample_rate_hz, self.bandwidth_hz)

    @property
    def duration_ns(self) -> float:
        return sample_count(self.lines) * self.signal.sample_ns

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the waveform file, atomically."""
        write_npz(path, waveform_arrays(vars(self), bool(self.check)))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Both waveforms with their gates, and the largest ECD's paths from g and from e."""
        from ecdcompiler.schedule.picture import picture

        return picture(self, figure)

    def __repr__(self) -> str:
        gates = f"{len(self.spans)} gate{'s' * (len(self.spans) != 1)}"
        return f"<Schedule of {gates} on {self.device.name}, {self.duration_ns:g} ns>"

    def _panels(self) -> list[Panel]:
        return [Panel(overview_rows(self)), Panel(timeline_rows(self), TIMELINE_HEADER)]

    def _stamped(self, result: dict[str, Any]) -> Stamp:
        digest = hashlib.sha256(json.dumps([*numbers_of(vars(self)).values()]).encode())
        # Later passes may round otherwise on another machine, so they only have to agree.
        fields = folded(vars(self)) if passes_agree(vars(self)) else vars(self)
        if parts := (*fields["readouts"], *self.loops):
            digest.update(json.dumps([[*as_stored(part).values()] for part in parts]).encode())
        played = (line.samples for line in fields["lines"].values())
        for samples in (*played, *later_arrays(fields).values()):
            digest.update(np.ascontiguousarray(samples, "<c16").data)
        return Stamp(result, digest.hexdigest(), self.device, self.program)


GivenSchedule = Schedule | str | os.PathLike[str]


def as_schedule(given: GivenSchedule) -> Schedule:
    """A Schedule as it is, or a waveform file loaded."""
    if not isinstance(given, Schedule | str | os.PathLike):
        raise InputError(
            f"schedule is a {type(given).__name__}, but must be a Schedule or a waveform file. "
            "Compile the gates first."
        )
    return given if isinstance(given, Schedule) else load_schedule(given)


def record_check(schedule: Schedule, result: dict[str, Any]) -> None:
    """Tie a check's result to the schedule as it is now, unless it was on another device."""
    if schedule._replay is None:
        schedule._stamp = schedule._stamped(result)


def load_schedule(path: str | os.PathLike[str]) -> Schedule:
    """Load a waveform file.

    >>> import ecdcompiler as ecd
    >>> ecd.compile([ecd.ECD(0)], "device1").save("flip.npz")
    >>> ecd.load_schedule("flip.npz")
    <Schedule of 1 gate on device1, 26 ns>
    """
    return Schedule(**read_waveform_file(path))
