"""The gates of a schedule, as its pictures mark them."""

import re
from collections.abc import Sequence
from typing import Any

from ecdcompiler.plotting.marks import Mark
from ecdcompiler.program.gates import Gate

_KINDS: dict[str, Any] = {"ecd": "resonator", "displace": "resonator", "wait": "wait"}


def marks_of(played: Any, gates: Sequence[Gate], tuned: bool) -> list[Mark]:
    """Of a schedule or a problem. Gates that were tuned together share one mark, and one time."""
    windows, marks, first = {window.gate: window for window in played.readouts}, [], 1
    spans, sample_ns = played.spans, played.signal.sample_ns
    for number, (gate, span) in enumerate(zip(gates, spans, strict=True), 1):
        times = span.start * sample_ns, span.stop * sample_ns
        if window := windows.get(number - 1):
            measure_ns = window.measure_length * sample_ns
            marks.append(Mark(str(number), str(gate), "readout", *times, measure_ns))
        elif tuned and not span.length:
            continue
        elif first < number:
            marks.append(Mark(f"{first}–{number}", "Tuned together", "resonator", *times))
        else:
            name = re.sub(r"\d+\.\d{3,}", lambda x: f"{round(float(x[0]), 2):g}", str(gate))
            marks.append(Mark(str(number), name, _KINDS.get(gate.gate, "qubit"), *times))
        first = number + 1
    return marks
