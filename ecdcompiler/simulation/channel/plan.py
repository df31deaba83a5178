"""Cuts samples into propagators of the effective model, with places for decoherence between them.

The chance of a jump is an integral over its time, which is taken by Gauss's rule wherever the qubit
is not driven. Only the samples decide the cuts, so pulses may overlap in any way.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.noise.channels import (
    Dephasing,
    dephasing_along,
    idle_qubit_jumps,
    photon_jumps,
    qubit_jumps,
)
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.states import displaced
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.simulation.channel.scenarios import Cell, Scenario
from ecdcompiler.simulation.channel.steps import ChannelStep, EdgeProbe, Propagation, merged
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.mean_path import path_over
from ecdcompiler.simulation.onward import onward_turns, split
from ecdcompiler.simulation.problem import Problem

Place = Callable[[Scenario], Sequence[ChannelStep]]
Plan = list[ChannelStep | Place]
"""Steps, and places whose steps depend on the noise. Other noise needs no new simulation."""

# Places for each unit of what makes one time of a jump differ from another.
_PER_SEPARATION = 0.45  # the branches' separation, times the truncation's radius
_PER_TURN = 0.08  # χ t, times the Fock states
_PER_JUMP = 20.0
_LONGEST_RULE = 8
_POINT_NS, _MOST_POINTS = 2.0, 1024  # of a cell
_NEAR_THE_ORIGIN, _NO_FIELD = 0.5, 1e-3
_MOST_BYTES = 1e9


class Discretiser:
    """Follows the mean field through the samples, from the origin, and writes down a plan."""

    def __init__(self, problem: Problem, fock: int) -> None:
        self._problem, self._fock = problem, fock
        self._model, self._qubit_model = EffectiveModel(problem), EffectiveModel(problem)
        self._centre, self._bytes = 0j, 0
        self._plan: Plan = []
        self.furthest = 0.0
        """The largest |m| that the Fock states have had to hold."""
        self.doubts = self._qubit_model.doubts

    def plan(self, stretch: range) -> Plan:
        """It takes and leaves the state about the origin, in the carriers' frames."""
        self._plan = []
        if not stretch:
            return []
        for part, driven in self._parts(stretch):
            places = self._places_needed(part, self._means(part))
            for panel in split(part, math.ceil(places / (0.5 if driven else _LONGEST_RULE))):
                (self._driven if driven else self._free)(panel)
        self._return_to_the_origin()
        return self._plan

    def borrowed(self, stretch: range) -> tuple[Plan, Propagation]:
        """A neighbour's time, for the filter's tails: no jumps, and the step that gives it back."""
        moves: Plan = [entry for entry in self.plan(stretch) if isinstance(entry, Propagation)]
        return moves, Propagation(self._idle(-len(stretch)))

    def _parts(self, stretch: range) -> Iterator[tuple[range, bool]]:
        """Runs in which the qubit is driven, the filter's tails included, and those between."""
        tail = self._problem.signal.tail
        first = max(stretch.start - tail, 0)
        playing = self._problem.qubit[first : stretch.stop + tail] != 0
        reached = np.convolve(playing, np.ones(2 * tail + 1))[tail + stretch.start - first :] > 0
        start = 0
        for driven, run in itertools.groupby(reached[: len(stretch)]):
            stop = start + sum(1 for _ in run)
            yield stretch[start:stop], bool(driven)
            start = stop

    def _means(self, part: range) -> np.ndarray:
        """m in the middle of each sample."""
        return path_over(self._problem, part, self._centre, 2)[1::2]

    def _places_needed(self, part: range, means: np.ndarray) -> float:
        problem = self._problem
        noise, sample_ns = problem.noise.at(means), problem.signal.sample_ns
        turns = np.abs(problem.dispersion.chi_eff_hz(np.abs(means) ** 2))
        turns *= RAD_PER_NS_PER_HZ * sample_ns
        jumping = sum(noise.flips) + noise.rate("|e><e|") / 2 + noise.rate("a") + noise.rate("a†")
        return float(
            _PER_SEPARATION * math.sqrt(self._fock) * (turns @ np.abs(means))
            + _PER_TURN * self._fock * turns.sum()
            + _PER_JUMP * jumping * len(part) * sample_ns
        )

    def _free(self, panel: range) -> None:
        means, fock = self._means(panel), self._fock
        duration_ns = len(panel) * self._problem.signal.sample_ns
        nodes, weights = np.polynomial.legendre.leggauss(int(self._places_needed(panel, means)) + 1)

        edges = np.append(0, weights.cumsum()) / 2
        cells = [_cell(means, duration_ns, *shares) for shares in itertools.pairwise(edges)]

        def jumps(cell: Cell, scenario: Scenario) -> list[ChannelStep]:
            noise = scenario.jumps_in(cell)
            return [
                *scenario.before(cell),
                *idle_qubit_jumps(noise.on_the_qubit, cell.duration_ns),
                *photon_jumps(noise, cell.duration_ns, fock),
                *scenario.after(cell),
            ]

        def dephasing(kind: int) -> Place:
            return lambda s: dephasing_along(s.jumps_in(*cells), duration_ns, fock, means)[kind]

        times = (nodes + 1) / 2 * len(panel)
        places: list[tuple[float, Place]] = [
            (time, functools.partial(jumps, cell)) for time, cell in zip(times, cells, strict=True)
        ]
        places.append((times[len(times) // 2], dephasing(1)))
        # The field dephases along itself, which commutes with what it does to the branches.
        middle = np.average(np.arange(len(panel)) + 0.5, weights=np.abs(means) ** 2 + 1e-9)
        places.append((middle, dephasing(0)))
        now = 0
        for time, place in sorted(places, key=lambda pair: pair[0]):
            self._drift(panel[now : round(time)])
            self._plan.append(place)
            now = round(time)
        self._drift(panel[now:])

    def _drift(self, part: range) -> None:
        problem, fock = self._problem, self._fock
        if not part:
            return
        if abs(self._centre) < _NEAR_THE_ORIGIN and problem.is_silent(problem.resonator, part):
            if self._centre:
                self._return_to_the_origin()
            self._add(self._idle(len(part)))
            return
        # The levels do not mix, so one ket carries a Fock state beside both.
        images = self._advance(np.stack([np.eye(fock, dtype=complex)] * 2, axis=1), part)
        left, _, right = np.linalg.svd(images.transpose(1, 2, 0))
        self._add(left @ right)

    def _idle(self, samples: int) -> np.ndarray:
        """The phases that silence gives, about the origin."""
        problem = self._problem
        rungs = problem.dispersion.frequencies_hz(np.arange(self._fock - 1)) * RAD_PER_NS_PER_HZ
        energies = np.pad(rungs.cumsum(axis=1), ((0, 0), (1, 0)))
        energies[1] += problem.chip.qubit.frequency - problem.qubit_carrier
        return np.exp(-1j * energies * samples * problem.signal.sample_ns)

    def _driven(self, panel: range) -> None:
        """One propagator. The qubit's jumps are carried to its end by the qubit's own motion."""
        means, fock, sample_ns = self._means(panel), self._fock, self._problem.signal.sample_ns
        duration_ns = len(panel) * sample_ns
        onward = onward_turns(self._qubit_model, panel, self._centre)
        images = self._advance(np.eye(2 * fock, dtype=complex).reshape(-1, 2, fock), panel)
        self._add(images.reshape(2, fock, 2, fock).transpose(2, 3, 0, 1))
        cell = _cell(means, duration_ns, 0, 1, onward)

        def jumps(scenario: Scenario) -> list[ChannelStep]:
            noise = scenario.jumps_in(cell)
            return [
                *scenario.before(cell),
                *qubit_jumps(noise.on_the_qubit, duration_ns, onward),
                *photon_jumps(noise, duration_ns, fock),
                *itertools.chain(*dephasing_along(noise, duration_ns, fock, means)),
                *scenario.after(cell),
            ]

        self._plan += [jumps, EdgeProbe()]

    def _advance(self, kets: np.ndarray, part: range) -> np.ndarray:
        advanced = self._model.advance(Kets(kets[None], self._centre), part)
        self._centre = advanced.centre
        return advanced.amplitudes[0]

    def _return_to_the_origin(self) -> None:
        self.furthest = max(self.furthest, abs(self._centre))
        if self._centre:
            self._add(np.array([displaced(np.eye(self._fock), self._centre).T] * 2))
        self._centre = 0j

    def _add(self, matrix: np.ndarray) -> None:
        self._bytes += 3 * matrix.nbytes  # with its adjoint, and merged with its neighbours
        if self._bytes > _MOST_BYTES:
            raise InputError(
                f"The round's propagators in {self._fock} Fock states are over the limit of "
                f"{_MOST_BYTES / 1e9:g} GB. Repeat a shorter block, or use simulate."
            )
        self._plan.append(Propagation(np.ascontiguousarray(matrix)))


def _cell(
    means: np.ndarray, whole_ns: float, start: float, stop: float, onward: np.ndarray | None = None
) -> Cell:
    """Between two shares of a panel, which has these means in the middles of its samples."""
    duration_ns = (stop - start) * whole_ns
    count = min(math.ceil(duration_ns / _POINT_NS), _MOST_POINTS) if onward is None else len(onward)
    points = start + (np.arange(count) + 0.5) * (stop - start) / count
    inside = np.interp(points * len(means) - 0.5, np.arange(len(means)), means)
    # What is left of the field at the origin would make every kick a matrix.
    return Cell(duration_ns, inside * (np.abs(inside).max() > _NO_FIELD), onward)


def steps_of(plan: Plan, scenario: Scenario, fock: int) -> list[ChannelStep]:
    steps = (_in_fock_states(entry(scenario)) if callable(entry) else [entry] for entry in plan)
    return merged(itertools.chain(*steps), fock)


def _in_fock_states(steps: Sequence[ChannelStep]) -> Iterator[ChannelStep]:
    """A change of basis as a step of its own, which then merges with its neighbour."""
    for step in steps:
        if isinstance(step, Dephasing) and step.basis is not None:
            there, back = (
                Propagation(np.array([m] * 2)) for m in (step.basis.conj().T, step.basis)
            )
            yield from (there, Dephasing(step.values), back)
        else:
            yield step
