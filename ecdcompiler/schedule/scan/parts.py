"""What a compiled scan stores: a few waveforms, and for each point which to play, when and how."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ecdcompiler.schedule.lines import keys_of

PLAY = np.dtype([("waveform", "<i4"), ("start", "<i4"), ("phase_rad", "<f8")])
"""A waveform's number, or -1 for silence. It is played times exp(i phase_rad) from `start`."""


def span_type(lines: Iterable[str]) -> np.dtype:
    """A GateSpan, and then for a readout the turn that its outcome e brings."""
    angles = (*(keys_of(name)["frame_rad"] for name in lines), "peak_alpha", "outcome_frame_rad")
    return np.dtype([("start", "<i4"), ("length", "<i4"), *((name, "<f8") for name in angles)])


@dataclass(frozen=True, eq=False)
class Waveform:
    """What one gate plays on one channel, in Hz, from its first pulse to its last."""

    samples: np.ndarray
    pulses: tuple[tuple[str, int, int], ...]  # kind, start, length
