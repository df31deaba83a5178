"""The phase-space paths that one of a schedule's gates drives, for pictures."""

from collections.abc import Sequence

import numpy as np

from ecdcompiler.calibration.tables import dispersion_of
from ecdcompiler.device.model import Device
from ecdcompiler.physics.decoherence import rates_of
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.trajectory import Trajectories
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import Gate
from ecdcompiler.schedule.segments import GateSpan, Segment


def largest_gate_paths(
    device: Device,
    signal: Signal,
    resonator_hz: np.ndarray,
    gates: Sequence[Gate],
    segments: Sequence[Segment],
    spans: Sequence[GateSpan],
) -> tuple[int, np.ndarray] | None:
    """The largest ECD, or else displacement, and its α from g and from e, from the vacuum."""
    driven = sorted({s.gate for s in segments if s.channel == "resonator"})
    if not driven:
        return None
    gate = max(driven, key=lambda i: (abs(getattr(gates[i], "beta", 0)), spans[i].peak_alpha))
    span = spans[gate]
    echoes = (s.start + s.length / 2 for s in segments if (s.gate, s.kind) == (gate, "echo"))
    flip = next((centre - span.start for centre in echoes), None)
    trajectories = Trajectories(dispersion_of(device), rates_of(device).loss, signal)
    return gate, trajectories.paths(resonator_hz[span.start : span.stop] * RAD_PER_NS_PER_HZ, flip)
