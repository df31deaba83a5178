"""The phase-space paths that a schedule's gates drive, for pictures."""

from collections.abc import Sequence

import numpy as np

from ecdcompiler.calibration.tables import dispersion_of
from ecdcompiler.device.model import Device
from ecdcompiler.physics.decoherence import rates_of
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.trajectory import Trajectories
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.schedule.segments import GateSpan, Segment

_MOST_GATES = 100


def branch_paths(
    device: Device,
    signal: Signal,
    resonator_hz: np.ndarray,
    segments: Sequence[Segment],
    spans: Sequence[GateSpan],
) -> dict[int, np.ndarray]:
    """For the first gates that drive the resonator: α from g and from e, each from the vacuum."""
    trajectories = Trajectories(dispersion_of(device), rates_of(device).loss, signal)
    echoes = {s.gate: s.start + s.length / 2 for s in segments if s.kind == "echo"}
    driven = sorted({s.gate for s in segments if s.channel == "resonator"})[:_MOST_GATES]
    return {
        gate: trajectories.paths(
            resonator_hz[spans[gate].start : spans[gate].stop] * RAD_PER_NS_PER_HZ,
            echoes[gate] - spans[gate].start if gate in echoes else None,
        )
        for gate in driven
    }
