"""A circuit's error, gate by gate in as many Fock states as it fills. This shares nothing with the
kernel's grid, so a circuit that leans on that grid is found out here."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ecdcompiler.checking.target_error import Match
from ecdcompiler.noise.channels import dissipate
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.program.gates import ECD, Displace, Gate, Rotation
from ecdcompiler.synthesis.costs import Costs, Pace
from ecdcompiler.synthesis.posing import spread_of

# Jumps act at two Gauss points in each half of an ECD. These are the shares of β between them.
_NODE = (1 - 1 / math.sqrt(3)) / 4
_STEPS = (_NODE, 0.5 - 2 * _NODE, 2 * _NODE, 0.5 - 2 * _NODE, _NODE)
_ECHO_STEP = 2


@dataclass(frozen=True)
class Candidate:
    gates: tuple[Gate, ...]
    ideal_fidelity: float  # with the qubit in g
    predicted_infidelity: float
    duration_ns: float

    @property
    def layers(self) -> int:
        return sum(isinstance(gate, ECD) for gate in self.gates)


def predict(gates: Sequence[Gate], kets: TargetKets, costs: Costs, solved: bool) -> Candidate:
    """Fits each gate to the device, and plays the ideal gates with its jumps between them."""
    ideal, noisy = Kets(kets.starts), Kets(kets.starts[None])
    fitted: list[Gate] = []
    total_ns = 0.0
    for gate in gates:
        before, ideal = ideal, apply_gates([gate], ideal)
        parts, time_ns = [gate], costs.rotation_ns * isinstance(gate, Rotation)
        if isinstance(gate, ECD):
            spreads = spread_of(before.amplitudes), spread_of(ideal.amplitudes)
            pace = costs.pace(abs(gate.beta), *spreads, solved)
            parts = [ECD(gate.beta, alpha=pace.alpha) if solved else gate]
            time_ns = pace.duration_ns
        elif isinstance(gate, Displace):
            kicks = costs.kicks(gate.alpha)
            parts, time_ns = [Displace(gate.alpha / kicks)] * kicks, kicks * costs.displacement_ns
        if costs.noisy and isinstance(gate, ECD):
            noisy = _through_ecd(noisy, gate.beta, pace, costs)
        elif costs.noisy:
            halfway = apply_gates([gate], _jumped(noisy, time_ns / 2, costs))
            noisy = _jumped(halfway, time_ns / 2, costs)
        fitted += parts
        total_ns += time_ns
    error = max(1 - Match(kets, noisy if costs.noisy else ideal).fidelity, 0.0)
    return Candidate(tuple(fitted), Match(kets, ideal).strict_fidelity, error, round(total_ns))


def _through_ecd(kets: Kets, beta: complex, pace: Pace, costs: Costs) -> Kets:
    time_ns = pace.duration_ns
    swing = cmath.rect(
        pace.peak * (costs.away_ns(time_ns) / time_ns) ** 0.5, cmath.phase(1j * beta)
    )
    beta *= math.exp(costs.noise.loss * time_ns / 4)  # the pulses make up for the branches' decay
    for index, share in enumerate(_STEPS):
        side = -1 if index > _ECHO_STEP else 1
        if index:
            kets = _jumped(kets, time_ns / 4, costs, side * swing)
        kets = apply_gates([ECD(side * share * beta)], kets)
        if index != _ECHO_STEP:
            kets = Kets(kets.amplitudes[..., ::-1, :], kets.centre)
    return kets


def _jumped(kets: Kets, time_ns: float, costs: Costs, swing: complex = 0j) -> Kets:
    if not time_ns:
        return kets
    kept = trimmed(kets.amplitudes, 1e-8)
    roomy = resized(kept, kept.shape[-1] + 2)
    kraus, _ = dissipate(roomy, costs.noise, time_ns, kets.centre + swing)
    return Kets(kraus, kets.centre * math.exp(-costs.noise.loss * time_ns / 2))
