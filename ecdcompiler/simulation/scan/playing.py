"""Plays every point of a scan with the device's decoherence, up to the readout that ends it."""

import functools
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.noise.channels import reported
from ecdcompiler.numerics.threads import one_blas_thread, thread_count
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import populations, trimmed
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.progress import Progress, quiet
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.scan.families import Family, families
from ecdcompiler.schedule.scan.model import CompiledScan
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import evolve
from ecdcompiler.simulation.mean_path import path_over
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.scan.backwards import Backwards, expectations
from ecdcompiler.simulation.scan.junction import junction_of, own_part, with_its_tail
from ecdcompiler.simulation.slow.response import response_of, side_by_side
from ecdcompiler.simulation.slow.traces import Traces
from ecdcompiler.simulation.subspace import subspace_of

_FROM_G = subspace_of("vacuum", "g")
_DROPPED_WEIGHT = 2e-5
_MARGIN = 1.0  # in α, around the state
_THREADS = 4  # more would only wait for the interpreter
_LARGEST_FOCK = 400  # past this, one point's kets cost less than an observable
_TOLERANCE = 3e-4  # of the average over slow noise, in P(e)
_PROBES = 4
_UNPROBED = 2e-3  # the most that noise which varies may cost a point's own gates, for shared traces


class Playing:
    """The chance of the record e at every point, and the share of shots that are kept."""

    def __init__(self, scan: CompiledScan, chip: CalibratedDevice, progress: Progress) -> None:
        self._scan, self._chip, self._progress = scan, chip, progress
        self._excited, self.kept = np.zeros(len(scan)), np.ones(len(scan))
        self._leaked = np.zeros(len(scan))
        self.doubts: dict[str, None] = {}
        shared, readout = scan.shared, chip.device.readout
        between = [window for window in shared.readouts if window.gate >= scan.shared_gates]
        # A last readout that keeps every shot is the one that ends the point.
        last = between[-1] if between else None
        self._ends_with_a_readout = last and last.gate == len(shared.spans) - 1 and not last.keep
        self._tail = 0
        if self._ends_with_a_readout:
            self._tail = min(shared.signal.tail, between.pop().measure_length // 2)
        alone = range(len(scan)) if between else self._by_observables()
        for done, point in enumerate(alone):
            progress("Playing the points", done / len(alone))
            problem = self._problem(scan[point])
            noise = problem.noise
            traces = response_of(problem, _FROM_G).traces(noise, _TOLERANCE) if noise.slow else None
            kets, self.kept[point], self._leaked[point] = self._played(problem, traces, quiet)
            levels = populations(kets.amplitudes).sum(axis=1)
            self._excited[point] = levels[1] / levels.sum()
        # The record is the qubit's level in the middle of the measurement.
        wait_ns = readout.measure_ns / 2 - self._tail * shared.signal.sample_ns if readout else 0
        p_e = reported(chip.noise, self._excited.clip(0, 1), max(wait_ns, 0))
        self.p_e = (p_e + self._leaked * (chip.noise.readout.assignment[1, 1] - p_e)).clip(0, 1)

    def _by_observables(self) -> list[int]:
        """Gives the points that it cannot serve."""
        scan, start, left = self._scan, junction_of(self._scan), []
        ordered, traces = sorted(families(scan), key=lambda family: family.drive), None
        if self._chip.noise.slow and not (traces := self._shared_traces(ordered, start)):
            return list(range(len(scan)))
        kets = Kets(_FROM_G.kets[None])
        if start:
            shared = self._problem(scan[0]).until(start)
            kets, self.kept[:], self._leaked[:] = self._played(shared, traces, self._progress)
        elif traces:
            kets = traces.averaged(traces.enter(kets))
        if (abs(kets.centre) + _MARGIN) ** 2 > _LARGEST_FOCK:
            return list(range(len(scan)))
        rows = trimmed(kets.about(0), _DROPPED_WEIGHT)
        rows = rows.reshape(-1, len(traces.weights) if traces else 1, *rows.shape[-2:])
        states = np.einsum("ktqn,ktpm->tqpnm", rows, rows.conj(), optimize=True)
        states /= np.vdot(rows, rows).real

        drives = [list(alike) for _, alike in itertools.groupby(ordered, lambda f: f.drive)]
        observe = functools.partial(self._observe, states=states, start=start, traces=traces)
        with one_blas_thread(), ThreadPoolExecutor(min(thread_count(), _THREADS)) as pool:
            for done, too_large in enumerate(pool.map(observe, drives), 1):
                self._progress("Playing the points", done / len(drives))
                left += too_large
        return left

    def _shared_traces(self, ordered: list[Family], start: int) -> Traces | None:
        """Those that a few points feel most, unless the points in between may feel others."""
        noise, scan = self._chip.noise, self._scan
        points = [int(family.points[0]) for family in ordered]
        points.sort(key=lambda point: _own_length(scan[point]))
        chosen = np.unique(np.linspace(len(points) - 1, 0, _PROBES).round().astype(int))
        probes = [response_of(self._problem(scan[points[index]]), _FROM_G) for index in chosen]
        start_ns = start * scan.shared.signal.sample_ns
        varying = [replace(slow, variance=0) for slow in noise.slow_by_line.values()]
        if max(sum(map(probe.after(start_ns).cost, varying)) for probe in probes) > _UNPROBED:
            return None
        return side_by_side(probes).traces(noise, _TOLERANCE * len(probes))

    def _observe(
        self, alike: list[Family], states: np.ndarray, start: int, traces: Traces | None
    ) -> list[int]:
        """For families of one resonator drive. Gives the points that are too large."""
        known: dict[int, Backwards] = {}
        for family in alike:
            schedule = self._scan[int(family.points[0])]
            problem, early = own_part(self._problem(schedule), start, family.drive_turn_rad)
            stop = problem.length
            if stop not in known:
                if (fock := _room(problem, range(start, stop), states.shape[-1])) > _LARGEST_FOCK:
                    return [point for family in alike for point in family.points.tolist()]
                known[stop] = Backwards(range(start, stop), early, fock)
            segments = [segment for segment in schedule.segments if segment.start >= start]
            turns = family.drive_turn_rad + family.turns_rad
            pairs = zip(known[stop].observables(problem, segments, traces), states, strict=True)
            self._excited[family.points] = sum(expectations(*pair, turns) for pair in pairs)
        return []

    def _problem(self, schedule: Schedule) -> Problem:
        """Up to the readout that ends a point, and the tail of the last pulse within it."""
        problem = problem_of(replace(schedule, device=self._chip.device))
        if not self._ends_with_a_readout:
            return problem
        *others, last = problem.readouts
        return replace(problem, readouts=tuple(others)).until(last.start + self._tail)

    def _played(
        self, part: Problem, traces: Traces | None, progress: Progress
    ) -> tuple[Kets, float, float]:
        """The state at its end, the probability that it is kept, and that the qubit has leaked."""
        stop = part.length

        def watch(_: Kets, sample: int) -> None:
            progress("Playing the shared gates", sample / max(stop, 1))

        model = EffectiveModel(part)
        evolution = evolve(model, _FROM_G.kets, dissipation=True, watchers=[watch], slow=traces)
        self.doubts |= model.doubts
        outcomes = zip(part.readouts, evolution.excited, strict=True)
        kept = math.prod(
            p if window.keep == "e" else 1 - p for window, p in outcomes if window.keep
        )
        return with_its_tail(evolution.kets, part), kept, evolution.leaked


def _own_length(point: Schedule) -> tuple[int, float]:
    """Without the silence that pads it, and then how far out it goes."""
    return point.spans[-1].stop - point.spans[0].start, sum(s.peak_alpha for s in point.spans)


def _room(problem: Problem, part: range, fock: int) -> int:
    """The Fock states, about the mean path, that hold all that a state in `fock` can become."""
    sizes, table = np.abs(path_over(problem, part)), problem.dispersion
    rad_per_hz = RAD_PER_NS_PER_HZ * problem.signal.sample_ns
    # χ carries each branch off at a speed that grows with the displacement, and Kerr shears it.
    speed = abs(float(table.chi_eff_hz(0))) / 2 * rad_per_hz
    edges = np.flatnonzero(np.diff(problem.resonator[part.start : part.stop] != 0)) + 1
    # While nothing drives it a branch goes round the origin, and so no further than across.
    carried = sum(min(speed * run.sum(), 2 * run.max()) for run in np.split(sizes, edges))
    shear = np.abs(table.delta_eff_hz(sizes**2) - table.delta_eff_hz(0)).sum() * rad_per_hz
    return math.ceil((math.sqrt(fock) * (1 + 2 * shear) + carried + _MARGIN) ** 2)
