"""How a schedule's result answers a small change of either frequency, at each time.

To first order δ(t) adds -i ∫ δ(t) O(t) dt |ψ> to the state. One run with no noise carries these
vectors to the end. From them come the cost of any spectrum, and the few traces that matter.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.noise.model import DEPHASING, Jump, NoiseModel
from ecdcompiler.noise.slow import SlowNoise
from ecdcompiler.numerics.cubature import rule_for
from ecdcompiler.physics.kets import Kets
from ecdcompiler.program.gates import ECD
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import evolve, kicked_parts, stretches
from ecdcompiler.simulation.problem import Problem
from ecdcompiler.simulation.slow.traces import Traces
from ecdcompiler.simulation.subspace import Subspace

_MOST_CELLS = 3000
_FAINT = 1e-3  # the carried vectors' norm, so that the state alone sizes the truncation
_MEAN = 1e-2  # the same for the factor on O|ψ> in an open cell
_NEW = 1e-3  # the share of a vector that must lie outside the others for it to be carried too
_UNSEEN = 1e-9  # the strength that keeps an offset which does no harm here among the traces
_THREE_NODES = 0.02  # as a strength
_SHARED = 0.02  # of the cost: how much of it may lie in modes that move together


@dataclass(frozen=True, eq=False)
class Response:
    """With u[p] = ∫δ dt over cell p, the infidelity is |Σ over lines of u @ by_line[line]|²."""

    edges_ns: np.ndarray
    by_line: dict[str, np.ndarray]  # real, of the shape (cells, directions)
    sweep: float = 0.0  # ∫|∫m dt| dt, in ns²
    echo_ns: float = 0.0  # the longest ECD

    def cost(self, noise: SlowNoise) -> float:
        """The infidelity, to first order."""
        rows = self.by_line[noise.line]
        return max(float(np.vdot(rows, noise.covariance(self.edges_ns, self.edges_ns) @ rows)), 0)

    def after(self, time_ns: float) -> "Response":
        first = min(int(np.searchsorted(self.edges_ns, time_ns)), len(self.edges_ns) - 1)
        return Response(self.edges_ns[first:], {n: r[first:] for n, r in self.by_line.items()})

    def traces(self, noise: NoiseModel, tolerance: float) -> Traces:
        """The noise in modes that do their harm independently, averaged by one rule.

        The fidelity is right to first order even where weak modes move together. Anything else
        can then err by about `tolerance`.
        """
        edges, lines = self.edges_ns, noise.slow_by_line
        costs = {line: self.cost(slow) for line, slow in lines.items()}
        tolerance += _SHARED * sum(costs.values())
        rows, images = {}, {}
        for index, (line, slow) in enumerate(lines.items()):
            covariance = slow.covariance(edges, edges)
            strength = self._beyond_first_order(line, covariance.sum(), costs[line], tolerance)
            offset = np.eye(len(lines))[index] * math.sqrt(strength / covariance.sum())
            rows[line] = np.hstack([self.by_line[line], np.tile(offset, (len(covariance), 1))])
            images[line] = covariance @ rows[line]
        strengths, modes = np.linalg.eigh(sum(rows[line].T @ images[line] for line in lines))
        kept = np.flatnonzero(strengths > max(_UNSEEN / 10, 1e-13 * strengths[-1]))[::-1]
        points, weights = rule_for(strengths[kept], tolerance)
        drawn = points @ (modes[:, kept] / np.sqrt(strengths[kept])).T
        phases = {line: np.cumsum(drawn @ images[line].T, axis=1) for line in lines}
        return Traces(weights, edges, {n: np.pad(p, ((0, 0), (1, 0))) for n, p in phases.items()})

    def _beyond_first_order(
        self, line: str, phase_variance: float, cost: float, tolerance: float
    ) -> float:
        """A strength for the line's mean over the shot, which gives it nodes of its own if need be.

        An echo can leave so little of the first order that the second leads: a displacement of
        δ² times the sweep, or errors of pulses that add up in other phases.
        """
        variance = phase_variance / (self.edges_ns[-1] - self.edges_ns[0]) ** 2
        displacement = variance * self.sweep * (line == "resonator")
        if 2 * displacement**2 + cost * min(phase_variance, 1) <= tolerance / 2:
            return _UNSEEN
        return max(_THREE_NODES, 3 * displacement, variance * self.echo_ns**2 / 10)


def response_of(
    problem: Problem, inputs: Subspace, lines: Collection[str] | None = None
) -> Response:
    """Given `lines`, in time. By default only as finely as the problem's own noise needs."""
    own = problem.noise.slow_by_line
    in_time = lines is not None or any(slow.bands for slow in own.values())
    count = sum(
        len(kicked_parts(problem, s)) for s in stretches(problem, range(problem.length * in_time))
    )
    carried = _Carried(inputs, list(lines or own), math.ceil(count / _MOST_CELLS) or math.inf)
    model = EffectiveModel(problem)
    final = evolve(model, inputs.kets, weights=inputs.weights, slow=carried).kets
    gates = zip(problem.gates, problem.spans, strict=False)
    echo = max((span.length for gate, span in gates if isinstance(gate, ECD)), default=0)
    return replace(carried.response(final), echo_ns=echo * problem.signal.sample_ns)


def side_by_side(responses: Sequence[Response]) -> Response:
    """One that feels whatever any of them feels, on all their cells. Its cost is their sum."""
    edges = np.unique(np.concatenate([response.edges_ns for response in responses]))
    middles = (edges[1:] + edges[:-1]) / 2

    def on_them(response: Response, line: str) -> np.ndarray:
        padded = np.pad(response.by_line[line], ((1, 1), (0, 0)))
        return padded[np.searchsorted(response.edges_ns, middles)]

    lines = responses[0].by_line
    by_line = {line: np.hstack([on_them(one, line) for one in responses]) for line in lines}
    sweep, echo_ns = np.max([(one.sweep, one.echo_ns) for one in responses], axis=0)
    return Response(edges, by_line, sweep, echo_ns)


class _Carried:
    """The inputs' axis holds the state, the open cell's sum for each line, and a basis of the rest.

    Nothing but a†a matters in a readout's window, and it commutes with all that happens there. So a
    window joins the cell that follows it.
    """

    in_windows, copies = False, 1

    def __init__(self, inputs: Subspace, lines: list[str], kicks_in_a_cell: float) -> None:
        self._inputs, self._lines, self._kicks_in_a_cell = inputs, lines, kicks_in_a_cell
        self._edges_ns: list[float] = []
        self._coefficients: list[np.ndarray] = []  # for each cell and line, in the basis
        self._kicks, self._now_ns, self._area, self._sweep = 0, 0.0, 0j, 0.0

    def enter(self, kets: Kets) -> Kets:
        sums = [np.zeros_like(kets.amplitudes)] * len(self._lines)
        return Kets(np.concatenate([kets.amplitudes, *sums], axis=1), kets.centre)

    def shares(self, weights: np.ndarray, kets: Kets) -> np.ndarray:
        return np.pad(weights, (0, kets.amplitudes.shape[1] - len(weights)))

    def act(self, kets: Kets, start_ns: float, stop_ns: float) -> Kets:
        if not self._edges_ns:
            self._edges_ns, self._now_ns = [start_ns], start_ns
        if stop_ns <= self._now_ns:
            return kets
        blocks, duration_ns = self._blocks(kets), stop_ns - self._now_ns
        # The sums are kept as means, which keeps them faint however long the cell grows.
        share = duration_ns / (stop_ns - self._edges_ns[-1])
        for index, line in enumerate(self._lines, 1):
            image = Jump(DEPHASING[line], 1).on(blocks[0], kets.centre)
            blocks[index] += share * (-1j * _MEAN * image - blocks[index])
        self._kicks, self._now_ns = self._kicks + 1, stop_ns
        self._area += kets.centre * duration_ns
        self._sweep += abs(self._area) * duration_ns
        if self._kicks >= self._kicks_in_a_cell:
            blocks = self._close_cell(blocks)
        return Kets(np.concatenate(list(blocks), axis=1), kets.centre)

    def averaged(self, kets: Kets) -> Kets:
        return kets

    def response(self, final: Kets) -> Response:
        blocks = self._blocks(final)
        blocks = self._close_cell(blocks) if self._kicks else blocks
        basis = blocks[1 + len(self._lines) :]
        harm = _harm(self._inputs, blocks[0], np.concatenate([basis, 1j * basis]))
        strengths, directions = np.linalg.eigh(harm @ harm.T)
        table = np.zeros((len(self._coefficients), len(basis)), complex)
        for row, coefficients in zip(table, self._coefficients, strict=True):
            row[: len(coefficients)] = coefficients / _MEAN
        rows = np.hstack([table.real, table.imag]) @ (directions * np.sqrt(strengths.clip(0)))
        by_line = {line: rows[i :: len(self._lines)] for i, line in enumerate(self._lines)}
        return Response(np.array(self._edges_ns), by_line, self._sweep)

    def _blocks(self, kets: Kets) -> np.ndarray:
        rank, _, *shape = kets.amplitudes.shape
        split = kets.amplitudes.reshape(rank, -1, len(self._inputs.kets), *shape)
        return split.swapaxes(0, 1).copy()

    def _close_cell(self, blocks: np.ndarray) -> np.ndarray:
        first = 1 + len(self._lines)
        for index in range(1, first):
            basis, left = blocks[first:].reshape(-1, blocks[0].size), blocks[index].ravel().copy()
            size, coefficients = np.linalg.norm(left), np.zeros(len(basis), complex)
            for _ in range(2):  # the truncation keeps the basis only nearly orthogonal
                overlaps = (basis @ left.conj()).conj() / _FAINT**2
                left -= overlaps @ basis
                coefficients += overlaps
            if (outside := np.linalg.norm(left)) > _NEW * size:
                added = (left * _FAINT / outside).reshape(1, *blocks.shape[1:])
                blocks = np.concatenate([blocks, added])
                coefficients = np.append(coefficients, outside / _FAINT)
            self._coefficients.append(coefficients)
        blocks[1:first], self._kicks = 0, 0
        self._edges_ns.append(self._now_ns)
        return blocks


def _harm(inputs: Subspace, state: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """For each small change of a process, a real row whose square is the infidelity.

    It is Bures's distance, which for kets is the part of the change that is off the state.
    """
    rank, count = state.shape[:2]
    if rank == 1 and inputs.mixture is None and count > 1:
        # The average gate fidelity forgives a share of what stays among the outputs.
        outputs, flat = state.reshape(count, -1), changes.reshape(len(changes), count, -1)
        among = flat @ outputs.conj().T @ outputs
        changes = (flat - among * (1 - math.sqrt(count / (count + 1)))).reshape(changes.shape)
    scale = np.sqrt(inputs.weights / inputs.norm(state))[:, None, None]
    rows = (state * scale).reshape(rank, -1)
    moves = (changes * scale).reshape(len(changes), *rows.shape)
    moves -= np.multiply.outer(np.tensordot(moves, rows.conj(), 2).real, rows)  # post-selection
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    held = sizes > 1e-4
    left, sizes, right = left[:, held], sizes[held], right[held]
    inside = moves @ right.conj().T
    halves = sizes[:, None] * (left.conj().T @ inside)
    within = (halves + halves.conj().swapaxes(1, 2)) / np.sqrt(2 * np.add.outer(sizes**2, sizes**2))
    parts = (
        part.reshape(len(moves), math.prod(part.shape[1:]))
        for part in (moves - inside @ right, within)
    )
    return np.hstack(list(parts)).view(float)
