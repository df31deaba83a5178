"""A scan's points in the effective model, each on the state that the shared gates bring to it."""

from dataclasses import replace

import numpy as np

from ecdcompiler.checking.fidelity import fidelity
from ecdcompiler.checking.pieces import after_gates
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets, room_to_move
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.states import displaced
from ecdcompiler.schedule.scan.families import Family, families
from ecdcompiler.schedule.scan.model import CompiledScan
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import evolve
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.scan.junction import junction_of, own_part, with_its_tail
from ecdcompiler.simulation.subspace import Subspace, subspace_of

_DROPPED_WEIGHT = 1e-8
_BATCH = 64  # points of a tomography that are played at once
_AMPLITUDES_OF_A_RUN = 1000  # that cost as much as its steps do


class Points:
    """The shared gates are played once, from |g,0>."""

    def __init__(self, scan: CompiledScan) -> None:
        self._scan, self._junction, self._one = scan, junction_of(scan), subspace_of("vacuum", "g")
        self._is_tomography = scan.scan.experiment == "tomography"
        self.doubts: dict[str, None] = {}
        shared = problem_of(scan.shared).until(self._junction)
        self._frames = shared.spans[-1].frames if shared.spans else Frames()
        self._meant = Kets(self._one.kets[None])
        for gate in shared.gates:
            self._meant = after_gates([gate], self._meant)
        self._reaching = self._meant.turned(-self._frames)
        if self._junction and not scan.shared.loops:  # `verify` takes a loop's passes one by one
            self._reaching = with_its_tail(self._played(shared, self._one.kets, 0), shared)

    def runs(self) -> tuple[list[Family], float]:
        """The points that each run judges, and its mean cost in runs on the vacuum."""
        found = families(self._scan)
        if self._is_tomography:
            amplitudes = self._reaching.amplitudes.size / 2 * len(self._scan) / len(found)
            return found, 1 + amplitudes / _AMPLITUDES_OF_A_RUN
        if self._scan.shared_gates:  # only the vacuum looks the same however a drive is turned
            found = [replace(f, points=one) for f in found for one in f.points[:, None]]
        return found, 1 + self._reaching.amplitudes.size / 2 / _AMPLITUDES_OF_A_RUN

    def infidelities(self, run: Family) -> np.ndarray:
        index = int(run.points[0])
        point, early = own_part(problem_of(self._scan[index]), self._junction)
        if self._is_tomography:
            probes, batches = probe_inputs(self._scan, index), -(-len(run.points) // _BATCH)
            turns = np.array_split(run.turns_rad, batches)
            return np.concatenate([self._of_probes(point, early, probes, each) for each in turns])
        start = Kets(self._reaching.amplitudes, self._reaching.centre + early)
        outputs = self._played(point, start, self._junction).turned(point.closing)
        targets = apply_gates(point.gates[self._scan.shared_gates :], self._meant)
        return np.full(len(run.points), max(1 - fidelity(self._one, outputs, targets), 0))

    def _of_probes(
        self, point: Problem, early: complex, probes: Subspace, turns_rad: np.ndarray
    ) -> np.ndarray:
        """That of the qubit's level, which is all that is read, or else that of the probe's gates.

        Turning a point's drive is turning the state back, so the points are inputs of one run.
        """
        kraus = trimmed(self._reaching.turned(self._frames).about(0), _DROPPED_WEIGHT)
        fock, count = max(kraus.shape[-1], probes.kets.shape[-1]), len(turns_rad)
        states = resized(kraus, fock) * np.exp(-1j * np.outer(turns_rad, range(fock)))[:, None]
        beside = np.multiply.outer(np.eye(len(kraus))[0], resized(probes.kets, fock))
        given = Kets(np.concatenate([states, beside], axis=1))
        start = Kets(given.turned(-self._frames).amplitudes, early)
        outputs = self._played(point, start, self._junction).turned(point.closing)
        targets = apply_gates(point.gates[self._scan.shared_gates :], given)
        played, meant = ((np.abs(k.amplitudes) ** 2).sum(axis=(0, 3)) for k in (outputs, targets))
        readings = 1 - (np.sqrt(played * meant).sum(axis=1) / meant.sum(axis=1)) ** 2
        on_probes = (Kets(k.amplitudes[:, count:], k.centre) for k in (outputs, targets))
        return np.maximum(readings[:count], max(1 - fidelity(probes, *on_probes), 0))

    def _played(self, problem: Problem, inputs: np.ndarray | Kets, start: int) -> Kets:
        model = EffectiveModel(problem)
        kets = evolve(model, inputs, start=start).kets
        self.doubts |= model.doubts
        return kets


def probe_inputs(scan: CompiledScan, point: int) -> Subspace:
    """A probe that reads D(β) is one that brings |g,-β/2> and |e,β/2> together."""
    beta = scan.point(point)["beta"]
    vacuum = np.eye(1, room_to_move(1, abs(beta) / 2))[0]
    apart = np.array([displaced(vacuum, -beta / 2), displaced(vacuum, beta / 2)])
    return replace(subspace_of("vacuum", None), kets=trimmed(np.eye(2)[..., None] * apart))
