"""A compiled program: its samples and everything needed to verify, plot and export them."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.physics.signal import Signal
from ecdcompiler.program.model import Program
from ecdcompiler.schedule.segments import GateSpan, Segment


@dataclass(eq=False, repr=False, kw_only=True)
class Schedule:
    resonator: np.ndarray  # ε in Hz
    qubit: np.ndarray  # Ω in Hz
    sample_rate_hz: float
    bandwidth_hz: float
    resonator_carrier_hz: float
    qubit_carrier_hz: float
    resonator_frame_rad: float
    qubit_frame_rad: float
    device: Device
    program: Program
    awg: AWG | None = None
    options: dict[str, Any] = field(default_factory=dict)
    segments: tuple[Segment, ...] = ()
    spans: tuple[GateSpan, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def check(self) -> dict[str, Any] | None:
        """The last check of these very samples, or None."""
        return None

    @property
    def signal(self) -> Signal:
        return Signal(self.sample_rate_hz, self.bandwidth_hz)

    @property
    def duration_ns(self) -> float:
        return len(self.resonator) * self.signal.sample_ns
