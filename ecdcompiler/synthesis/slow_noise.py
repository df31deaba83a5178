"""What slow noise does to a circuit, to second order and with its correlations from gate to gate.

In each gate the noise acts through a few operators, each with a weight in time. What each of them
does to the state is carried to the end through the ideal gates.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecdcompiler.checking.target_error import Match
from ecdcompiler.compiler.course import Course
from ecdcompiler.noise.model import Jump
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import lowered, raised, resized, rotation_matrix
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.program.gates import ECD, Gate, Rotation
from ecdcompiler.synthesis.costs import Costs
from ecdcompiler.synthesis.echo_axes import echo_axes

_LARGEST = {"resonator": 1.5, "qubit": 0.5}  # in α, and in rad
_Z = np.diag([-1.0, 1.0])


class TimedGate(NamedTuple):
    gate: Gate
    duration_ns: float
    peak: float  # of an ECD's α


class _Coupling(NamedTuple):
    line: str
    gate: int
    weight: np.ndarray  # in each cell of that gate
    operator: Callable[[np.ndarray, complex], np.ndarray]  # on kets about a centre
    alone: bool = False  # its sign is unknown, so on average it interferes with no other


def slow_change(played: Sequence[TimedGate], kets: TargetKets, costs: Costs, solved: bool) -> float:
    """The change in the fidelity. Only `solved` gates show the axes of their echoes."""
    gates, lines = [step.gate for step in played], costs.noise.slow_by_line
    axes = echo_axes(gates, costs.chip, costs.awg) if solved and "qubit" in lines else {}
    courses = [_course(step, costs) for step in played]
    couplings = [
        coupling
        for index, (step, course) in enumerate(zip(played, courses, strict=True))
        for coupling in _couplings(index, step, course, axes.get(index), costs.noise.chi_hz)
        if coupling.line in lines and step.duration_ns
    ]
    if not couplings:
        return 0.0
    ordered = _ordered_covariance(couplings, courses, costs)
    carried = _carried(gates, Kets(kets.starts), couplings, ordered)
    state, second, responses = carried.amplitudes[0], carried.amplitudes[1], carried.amplitudes[2:]
    variances, modes = np.linalg.eigh(ordered + ordered.T)
    responses = np.tensordot(modes * np.sqrt(variances.clip(0)), responses, (0, 0))

    def fidelity(amplitudes: np.ndarray) -> float:
        return Match(kets, Kets(amplitudes, carried.centre)).fidelity

    change = fidelity(responses) + (fidelity(state + second) - fidelity(state - second)) / 2
    # A Gaussian mode that costs λ at first leaves 1/√(1 + 2λ).
    rows = responses.reshape(len(responses), -1)
    errors = np.linalg.eigvalsh((rows.conj() @ rows.T).real / len(state)).clip(1e-30)
    return change * -math.expm1(-np.log1p(2 * errors).sum() / 2) / float(errors.sum())


def is_beyond_second_order(played: Sequence[TimedGate], costs: Costs) -> bool:
    """Whether an ECD gathers so much phase, or displacement, that its echo cannot undo it."""
    for line, slow in costs.noise.slow_by_line.items():
        phases = np.sqrt(slow.phase_variance([step.duration_ns for step in played]))
        levers = [step.peak if line == "resonator" else 1 for step in played]
        if (phases * levers > _LARGEST[line]).any():
            return True
    return False


def _course(step: TimedGate, costs: Costs) -> Course:
    if isinstance(step.gate, ECD):
        return costs.courses.ecd(step.duration_ns)
    if isinstance(step.gate, Rotation):
        return costs.courses.rotation(math.remainder(step.gate.theta, math.tau))
    return costs.courses.idle(step.duration_ns)


def _couplings(
    index: int, step: TimedGate, course: Course, axis: float | None, chi_hz: float
) -> Iterator[_Coupling]:
    def on_the_qubit(weight: np.ndarray, matrix: np.ndarray, alone: bool = False) -> _Coupling:
        return _Coupling("qubit", index, weight / 2, lambda kets, _: matrix @ kets, alone)

    def along(weight: np.ndarray, field: complex, matrix: np.ndarray) -> _Coupling:
        def operator(kets: np.ndarray, centre: complex) -> np.ndarray:
            moved = field * raised(kets) + field.conjugate() * lowered(kets)
            return matrix @ (moved + 2 * (field.conjugate() * centre).real * kets)

        return _Coupling("resonator", index, weight, operator)

    yield _Coupling("resonator", index, np.ones_like(course.field), Jump("a†a", 1).on)
    yield on_the_qubit(course.along, _Z)
    match step.gate:
        case Rotation(phi=phi):
            yield on_the_qubit(course.across, _tipped(phi))
        case ECD(beta=beta):
            swing = cmath.rect(math.copysign(1, chi_hz), cmath.phase(-1j * beta))
            yield along(course.field * step.peak, swing, np.eye(2))
            yield along(course.drift, beta / 2, _Z)
            if axis is not None:
                yield on_the_qubit(course.across, _tipped(-axis))  # as the flip leaves it
            for phi in (0, math.pi / 2) if axis is None else ():
                yield on_the_qubit(course.across / math.sqrt(2), _tipped(phi), alone=True)


def _tipped(phi: float) -> np.ndarray:
    """σz, a quarter turn about this axis later."""
    turn = rotation_matrix(math.pi / 2, phi)
    return turn @ _Z @ turn.conj().T


def _ordered_covariance(
    couplings: list[_Coupling], courses: list[Course], costs: Costs
) -> np.ndarray:
    """[p, q] is that of the couplings' ∫ weight δ dt, over the times at which p's is the later."""
    edges = np.cumsum([0, *(length for course in courses for length in course.lengths_ns)])
    firsts = np.cumsum([0, *(len(course.lengths_ns) for course in courses)])
    ordered = np.zeros((len(couplings),) * 2)
    for line, slow in costs.noise.slow_by_line.items():
        weights, cells = np.zeros((len(couplings), firsts[-1])), slow.covariance(edges, edges)
        for row, coupling in zip(weights, couplings, strict=True):
            if coupling.line == line:
                row[firsts[coupling.gate] : firsts[coupling.gate + 1]] = coupling.weight
        ordered += weights @ (np.tril(cells) - np.diag(np.diag(cells)) / 2) @ weights.T
    joined = np.array([not coupling.alone for coupling in couplings])
    return ordered * (np.outer(joined, joined) | np.eye(len(joined), dtype=bool))


def _carried(
    gates: Sequence[Gate], starts: Kets, couplings: list[_Coupling], ordered: np.ndarray
) -> Kets:
    """The final state, its mean change of second order, and each coupling's of the first."""
    kets = Kets(np.array([starts.amplitudes, 0 * starts.amplitudes]), starts.centre)
    for index, gate in enumerate(gates):
        kets = apply_gates([ECD(gate.beta / 2) if isinstance(gate, ECD) else gate], kets)
        own = {row: c.operator for row, c in enumerate(couplings) if c.gate == index}
        rows, centre = resized(kets.amplitudes, kets.fock + 2), kets.centre
        images = [operator(rows[0], centre) for operator in own.values()]
        # An operator's mean only turns the global phase.
        means = [np.vdot(rows[0], image).real / len(image) for image in images]
        changes = [image - mean * rows[0] for image, mean in zip(images, means, strict=True)]
        rows = np.array([*rows, *(-1j * change for change in changes)])
        for (row, operator), mean in zip(own.items(), means, strict=True):
            earlier = np.tensordot(ordered[row, : len(rows) - 2], rows[2:], 1)
            rows[1] -= 1j * (operator(earlier, centre) - mean * earlier)
        kets = Kets(rows, centre)
        if isinstance(gate, ECD):  # its second half, without another flip
            kets = apply_gates([ECD(-gate.beta / 2)], kets)
            kets = Kets(kets.amplitudes[..., ::-1, :], kets.centre)
    return kets
