"""A program as the runs of gates that are compiled once, each with how often it plays."""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ecdcompiler.program.gates import Displace, Gate, Measure, Reset, ResonatorPhase
from ecdcompiler.program.model import Program, Repeat


class GateBlock(NamedTuple):
    gates: list[Gate]
    passes: int
    centres: list[complex]  # where displacements have put the resonator, after each gate


def blocks_of(program: Program) -> list[GateBlock]:
    """Only an innermost repeat with a readout in it is a loop. The rest is written out."""
    blocks: list[GateBlock] = []
    centre = 0j
    for gates, passes in _runs(program.gates):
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


def _runs(steps: Iterable[Gate | Repeat]) -> Iterator[tuple[list[Gate], int]]:
    for step in steps:
        if not isinstance(step, Repeat):
            yield [step], 1
            continue
        inner = list(_runs(step.gates))
        gates = [gate for run, _ in inner for gate in run]
        if any(passes > 1 for _, passes in inner):
            yield from ((list(run), passes) for run, passes in inner * step.count)
        elif any(isinstance(gate, Measure | Reset) for gate in gates):
            yield gates, step.count
        else:
            yield gates * step.count, 1


def centres_of(gates: Sequence[Gate], centre: complex) -> list[complex]:
    centres = []
    for gate in gates:
        if isinstance(gate, Displace):
            centre += gate.alpha
        elif isinstance(gate, ResonatorPhase):
            centre *= cmath.exp(1j * gate.theta)
        centres.append(centre)
    return centres
