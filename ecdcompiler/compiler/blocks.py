"""A program as the runs of gates that are compiled once, each with how often it plays."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

from ecdcompiler.program.gates import Displace, Gate, ResonatorPhase
from ecdcompiler.program.model import Program, passages


class GateBlock(NamedTuple):
    gates: list[Gate]
    passes: int
    centres: list[complex]  # where displacements have put the resonator, after each gate


def blocks_of(program: Program) -> list[GateBlock]:
    """A round that plays more than once, and alike each time, is a loop."""
    blocks: list[GateBlock] = []
    centre = 0j
    for gates, passes, _ in passages(program.gates):
        centres = centres_of(gates, centre)
        if passes > 1 and _passes_differ(gates, centre, centres[-1]):
            gates, passes = gates * passes, 1
            centres = centres_of(gates, centre)
        if passes == 1 and blocks and blocks[-1].passes == 1:
            blocks[-1].gates.extend(gates)
            blocks[-1].centres.extend(centres)
        else:
            blocks.append(GateBlock(gates, passes, centres))
        if passes > 1 and centre:  # later passes turn it as far as the first
            centre *= cmath.exp(1j * passes * cmath.phase(centres[-1] / centre))
        else:
            centre = centres[-1]
    return blocks


def _passes_differ(gates: Sequence[Gate], before: complex, after: complex) -> bool:
    """Only the centre's distance sets a gate's plan, so passes that just turn it are alike."""
    return abs(after - before) > 1e-9 and any(isinstance(gate, Displace) for gate in gates)


def centres_of(gates: Sequence[Gate], centre: complex) -> list[complex]:
    centres = []
    for gate in gates:
        if isinstance(gate, Displace):
            centre += gate.alpha
        elif isinstance(gate, ResonatorPhase):
            centre *= cmath.exp(1j * gate.theta)
        centres.append(centre)
    return centres
