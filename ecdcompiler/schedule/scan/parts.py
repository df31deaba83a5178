"""What a compiled scan stores: a few waveforms, and for each point which to play, when and how."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.schedule.segments import ChannelName

CHANNELS: tuple[ChannelName, ChannelName] = ("resonator", "qubit")

PLAY = np.dtype([("waveform", "<i4"), ("start", "<i4"), ("phase_rad", "<f8")])
"""A waveform's number, or -1 for silence. It is played times exp(i phase_rad) from `start`."""

SPAN = np.dtype(
    [
        ("start", "<i4"),
        ("length", "<i4"),
        ("resonator_frame_rad", "<f8"),
        ("qubit_frame_rad", "<f8"),
        ("peak_alpha", "<f8"),
        ("outcome_frame_rad", "<f8"),
    ]
)
"""A GateSpan, and then for a readout the turn that its outcome e brings."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """What one gate plays on one channel, in Hz, from its first pulse to its last."""

    samples: np.ndarray
    pulses: tuple[tuple[str, int, int], ...]  # kind, start, length
