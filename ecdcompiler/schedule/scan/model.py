"""A compiled scan: schedules of one length, which share their first gates and their waveforms."""

import cmath
import dataclasses
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.display import Shown
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.physics.frames import Frames
from ecdcompiler.program.scan.model import Scan
from ecdcompiler.schedule.lines import with_samples
from ecdcompiler.schedule.listing import overview_rows
from ecdcompiler.schedule.model import Schedule, record_check
from ecdcompiler.schedule.scan.file import digest_of, read_scan_file, write_scan_file
from ecdcompiler.schedule.scan.parts import Waveform
from ecdcompiler.schedule.scan.table import Table, check_table_output, table_of, table_text
from ecdcompiler.schedule.scan.table import index_columns as index_columns
from ecdcompiler.schedule.segments import GateSpan, Segment


@dataclass(eq=False, repr=False, kw_only=True)
class CompiledScan(Shown):
    """Every point of a scan. `scan[i]` is one of them as an ordinary Schedule.

    >>> import ecdcompiler as ecd
    >>> gates = [{"gate": "ecd", "beta": "beta"}]
    >>> scan = ecd.compile_scan(ecd.Scan(gates, {"beta": [0.5, 1, "1j", -1]}), "device1")
    >>> scan, scan.point(2), scan[2]
    (<CompiledScan of 4 points on device1, 264 ns each>, {'beta': 1j}, <Schedule of 1 gate ...>)
    """

    scan: Scan
    shared: Schedule
    """Point 0, from which every other takes its first gates, its length and its carriers."""
    waveforms: tuple[Waveform, ...]
    plays: np.ndarray
    """Of the shape (points, gates, lines), for the gates after the shared ones."""
    spans: np.ndarray
    """Of the shape (points, gates), for the same gates."""
    frames_rad: np.ndarray
    """Each point's closing frames, line by line."""

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The index: each parameter's value at every point."""
        return self.scan.values

    @property
    def device(self) -> Device:
        return self.shared.device

    @property
    def awg(self) -> AWG | None:
        return self.shared.awg

    @property
    def notes(self) -> tuple[str, ...]:
        return self.shared.notes

    @property
    def duration_ns(self) -> float:
        """Of each point."""
        return self.shared.duration_ns

    @property
    def shared_gates(self) -> int:
        """How many gates, from the first, play the same samples at every point."""
        return len(self.shared.spans) - self.spans.shape[1]

    @property
    def check(self) -> dict[str, Any] | None:
        """The result of the last check, or None if there was none or anything has changed since."""
        result = self.shared.check
        return result if result and result.pop("scan", None) == digest_of(vars(self)) else None

    def __len__(self) -> int:
        return len(self.scan)

    def __iter__(self) -> Iterator[Schedule]:
        return map(self.__getitem__, range(len(self)))

    def point(self, index: int) -> dict[str, Any]:
        """The parameters' values at one point."""
        return self.scan.point(index)

    def __getitem__(self, index: int) -> Schedule:
        program, shared, first = self.scan.program(index), self.shared, self.shared_gates
        samples = {name: line.samples.copy() for name, line in shared.lines.items()}
        segments = [segment for segment in shared.segments if segment.gate < first]
        for channel in samples.values():
            channel[shared.spans[first - 1].stop if first else 0 :] = 0
        for gate, plays in enumerate(self.plays[index].tolist(), first):
            for name, (number, start, phase) in zip(samples, plays, strict=True):
                if number >= 0:
                    waveform = self.waveforms[number]
                    stop = start + len(waveform.samples)
                    samples[name][start:stop] = waveform.samples * cmath.exp(1j * phase)
                    segments += [
                        Segment(name, kind, gate, start + offset, length)
                        for kind, offset, length in waveform.pulses
                    ]
        rows = self.spans[index].tolist()
        spans = shared.spans[:first] + tuple(
            GateSpan(start, length, Frames(zip(samples, frames, strict=True)), peak_alpha)
            for start, length, *frames, peak_alpha, _ in rows
        )
        readouts = tuple(
            window
            if window.gate < first
            else dataclasses.replace(
                window,
                start=spans[window.gate].stop - window.length,
                frames=Frames(resonator=rows[window.gate - first][-1]),
            )
            for window in shared.readouts
        )
        closing = Frames(zip(samples, self.frames_rad[index].tolist(), strict=True))
        return dataclasses.replace(
            shared,
            lines=with_samples(shared.lines, lambda name, _: samples[name], closing),
            program=program,
            segments=tuple(sorted(segments, key=lambda segment: segment.start)),
            spans=spans,
            readouts=readouts,
            _stamp=None,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scan's file, atomically."""
        write_scan_file(path, vars(self))

    def table(self, p_e: ArrayLike | None = None, shots: ArrayLike | None = None) -> Table:
        """The index beside the P(e) that each point gave, as `reconstruct` and the fits take it."""
        return table_of(self.scan, p_e, shots)

    def save_table(
        self,
        path: str | os.PathLike[str],
        p_e: ArrayLike | None = None,
        shots: ArrayLike | None = None,
    ) -> None:
        """Write that table as CSV. Without `p_e` it is the table to fill in.

        That one never replaces a table that holds results.
        """
        if p_e is None:
            check_table_output(path, self.scan)
        write_atomically(path, table_text(self.table(p_e, shots)))

    def __repr__(self) -> str:
        points = f"{len(self):,} point{'s' * (len(self) > 1)}"
        return f"<CompiledScan of {points} on {self.device.name}, {self.duration_ns:g} ns each>"

    def _rows(self) -> list[tuple[str, str]]:
        counts = [f"{name} ({len(np.unique(values)):,})" for name, values in self.values.items()]
        played = self.plays["waveform"]
        resonator, qubit = (len(set(played[..., channel].flat) - {-1}) for channel in (0, 1))
        gates = f"{self.shared_gates:,} shared and {self.spans.shape[1]:,} of each point's own"
        peak = max(self.spans["peak_alpha"].max(), *(span.peak_alpha for span in self.shared.spans))
        overview = overview_rows(self.shared)
        return [
            ("Scan", f"{len(self):,} point{'s' * (len(self) > 1)} in {', '.join(counts)}"),
            ("Gates", f"{gates}, peak α {peak:.1f}"),
            (
                "Waveforms",
                f"{resonator:,} for the resonator and {qubit:,} for the qubit, in the own gates",
            ),
            *(row for row in overview if row[0] in ("Device", "Length", "Note")),
        ]


GivenCompiledScan = CompiledScan | str | os.PathLike[str]


def as_compiled_scan(given: GivenCompiledScan) -> CompiledScan:
    """A CompiledScan as it is, or its file loaded."""
    if not isinstance(given, CompiledScan | str | os.PathLike):
        raise InputError(
            f"scan is a {type(given).__name__}, but must be a CompiledScan or its file. Give it to "
            "compile_scan first."
        )
    return given if isinstance(given, CompiledScan) else load_scan(given)


def record_scan_check(scan: CompiledScan, result: dict[str, Any]) -> None:
    """Tie a check's result to the scan as it is now."""
    record_check(scan.shared, result | {"scan": digest_of(vars(scan))})


def load_scan(path: str | os.PathLike[str]) -> CompiledScan:
    """Load the file of a compiled scan.

    >>> import ecdcompiler as ecd
    >>> rabi = ecd.Scan(lambda theta: [ecd.Rotation(theta)], {"theta": [0, 1, 2]})
    >>> ecd.compile_scan(rabi, "device1").save("rabi.npz")
    >>> ecd.load_scan("rabi.npz")
    <CompiledScan of 3 points on device1, 26 ns each>
    """
    return CompiledScan(**read_scan_file(path))
