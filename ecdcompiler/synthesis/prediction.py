"""A circuit's error, gate by gate in as many Fock states as it fills. This shares nothing with the
kernel's grid, so a circuit that leans on that grid is found out here."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecdcompiler.checking.target_error import Match
from ecdcompiler.noise.channels import dissipate
from ecdcompiler.noise.first_order import spoiling
from ecdcompiler.noise.model import Jump, NoiseModel
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.program.gates import ECD, Displace, Gate, Rotation
from ecdcompiler.synthesis.costs import Costs, Pace
from ecdcompiler.synthesis.posing import spread_of
from ecdcompiler.synthesis.slow_noise import TimedGate, slow_change

# Jumps act at two Gauss points in each half of an ECD. These are the shares of β between them.
_NODE = (1 - 1 / math.sqrt(3)) / 4
_STEPS = (_NODE, 0.5 - 2 * _NODE, 2 * _NODE, 0.5 - 2 * _NODE, _NODE)
_ECHO_STEP = 2
_WHITE = NoiseModel((Jump("a†a", 1.0),))


@dataclass(frozen=True)
class Candidate:
    gates: tuple[Gate, ...]
    ideal_fidelity: float  # with the qubit in g
    predicted_infidelity: float
    duration_ns: float
    played: tuple[TimedGate, ...]

    @property
    def layers(self) -> int:
        return sum(isinstance(gate, ECD) for gate in self.gates)


def predict(gates: Sequence[Gate], kets: TargetKets, costs: Costs, solved: bool) -> Candidate:
    """Fits each gate to the device, and plays the ideal gates with its noise between them."""
    ideal, noisy, noise = Kets(kets.starts), Kets(kets.starts[None]), costs.noise
    fitted: list[Gate] = []
    played: list[TimedGate] = []
    total_ns = 0.0
    for gate in gates:
        before, ideal = ideal, apply_gates([gate], ideal)
        parts, time_ns, peak = [gate], costs.rotation_ns * isinstance(gate, Rotation), 0.0
        if isinstance(gate, ECD):
            spreads = spread_of(before.amplitudes), spread_of(ideal.amplitudes)
            pace = costs.pace(abs(gate.beta), *spreads, solved, abs(before.centre))
            parts = [ECD(gate.beta, alpha=pace.alpha) if solved else gate]
            time_ns, peak = pace.duration_ns, pace.peak
        elif isinstance(gate, Displace):
            kicks = costs.kicks(gate.alpha)
            parts, time_ns = [Displace(gate.alpha / kicks)] * kicks, kicks * costs.displacement_ns
        if noise.jumps and isinstance(gate, ECD):
            noisy = _through_ecd(noisy, gate.beta, pace, costs)
        elif noise.jumps:
            halfway = apply_gates([gate], _jumped(noisy, time_ns / 2, noise.at(noisy.centre)))
            noisy = _jumped(halfway, time_ns / 2, noise.at(halfway.centre))
        fitted += parts
        played += [TimedGate(part, time_ns / len(parts), peak) for part in parts]
        total_ns += time_ns
    match = Match(kets, ideal)
    fidelity = (Match(kets, noisy) if noise.jumps else match).fidelity
    if noise.slow:
        spared = min(fidelity / max(match.fidelity, 1e-12), 1)  # by the jumps
        fidelity += spared * slow_change(played, kets, costs, solved)
    error = min(max(1 - fidelity, 0.0), 1.0)
    return Candidate(tuple(fitted), match.strict_fidelity, error, round(total_ns), tuple(played))


def per_white_rate(candidate: Candidate, kets: TargetKets, costs: Costs) -> float:
    """What the jump a†a would cost the circuit to first order, over its rate."""
    state, total = Kets(kets.starts / math.sqrt(len(kets.starts))), 0.0
    for gate, time_ns, peak in candidate.played:
        midway, sides = state, np.zeros(2, complex)
        if isinstance(gate, ECD):
            midway = apply_gates([ECD(gate.beta / 2)], state)
            sides += _swing(gate.beta, time_ns, peak, costs) * np.array([1, -1])
        both = resized(np.array([midway.amplitudes] * 2), midway.fock + 1)
        total += time_ns * spoiling(_WHITE, both, midway.centre + sides)[0].mean()
        state = apply_gates([gate], state)
    return float(total)


def _swing(beta: complex, time_ns: float, peak: float, costs: Costs) -> complex:
    """The root of the mean square of an ECD's α."""
    return cmath.rect(peak * (costs.away_ns(time_ns) / time_ns) ** 0.5, cmath.phase(1j * beta))


def _through_ecd(kets: Kets, beta: complex, pace: Pace, costs: Costs) -> Kets:
    time_ns, noise = pace.duration_ns, costs.noise
    if noise.under_photons:
        course = costs.courses.ecd(time_ns)
        field = np.repeat(course.field, np.ceil(course.lengths_ns).astype(int))
        noise = noise.at(kets.centre + field * cmath.rect(pace.peak, cmath.phase(1j * beta)))
    swing = _swing(beta, time_ns, pace.peak, costs)
    beta *= math.exp(noise.loss * time_ns / 4)  # the pulses make up for the branches' decay
    for index, share in enumerate(_STEPS):
        side = -1 if index > _ECHO_STEP else 1
        if index:
            kets = _jumped(kets, time_ns / 4, noise, side * swing)
        kets = apply_gates([ECD(side * share * beta)], kets)
        if index != _ECHO_STEP:
            kets = Kets(kets.amplitudes[..., ::-1, :], kets.centre)
    return kets


def _jumped(kets: Kets, time_ns: float, noise: NoiseModel, swing: complex = 0j) -> Kets:
    if not time_ns:
        return kets
    kept = trimmed(kets.amplitudes, 1e-8)
    roomy = resized(kept, kept.shape[-1] + 2)
    kraus, _ = dissipate(roomy, noise, time_ns, kets.centre + swing)
    return Kets(kraus, kets.centre * math.exp(-noise.loss * time_ns / 2))
