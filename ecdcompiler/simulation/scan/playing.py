"""Plays every point of a scan with the device's decoherence, up to the readout that ends it."""

import cmath
import functools
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ecdcompiler.device.model import Device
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
from ecdcompiler.simulation.mean_path import mean_path
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.scan.backwards import Backwards, expectations

_VACUUM = np.array([[[1], [0]]], complex)
_DROPPED_WEIGHT = 2e-5
_MARGIN = 1.0  # in α, around the state
_THREADS = 4  # more would only wait for the interpreter
_LARGEST_FOCK = 400  # past this, one point's kets cost less than an observable


class Playing:
    """P(e) at every point, and the share of its shots that post-selection keeps."""

    def __init__(self, scan: CompiledScan, device: Device, progress: Progress) -> None:
        self._scan, self._device, self._progress = scan, device, progress
        self.excited, self.kept = np.zeros(len(scan)), np.ones(len(scan))
        self.doubts: dict[str, None] = {}
        shared = scan.shared
        between = [window for window in shared.readouts if window.gate >= scan.shared_gates]
        # A last readout that keeps every shot is the one that ends the point.
        self._gates = len(shared.spans)
        if between and between[-1].gate == self._gates - 1 and not between[-1].keep:
            self._gates -= 1
            between.pop()
        alone = range(len(scan)) if between else self._by_observables()
        for done, point in enumerate(alone):
            progress("Playing the points", done / len(alone))
            problem = problem_of(self._schedule(point))
            kets, self.kept[point] = self._played(problem, self._end(problem), quiet)
            levels = populations(kets.amplitudes).sum(axis=1)
            self.excited[point] = levels[1] / levels.sum()

    def _by_observables(self) -> list[int]:
        """Gives the points that are too large for it."""
        scan, left = self._scan, []
        first = scan.shared_gates
        start = scan.shared.spans[first - 1].stop if first else 0
        kets = Kets(_VACUUM[None])
        if first:
            kets, self.kept[:] = self._played(problem_of(self._schedule(0)), start, self._progress)
        if (abs(kets.centre) + _MARGIN) ** 2 > _LARGEST_FOCK:
            return list(range(len(scan)))
        rows = trimmed(kets.about(0), _DROPPED_WEIGHT)[:, 0]
        state = np.einsum("kqn,kpm->qpnm", rows, rows.conj(), optimize=True)
        state /= np.vdot(rows, rows).real

        ordered = sorted(families(scan), key=lambda family: family.drive)
        drives = [list(alike) for _, alike in itertools.groupby(ordered, lambda f: f.drive)]
        observe = functools.partial(self._observe, state=state, start=start)
        with (
            one_blas_thread(),
            ThreadPoolExecutor(min(thread_count(), _THREADS)) as pool,
        ):
            for done, too_large in enumerate(pool.map(observe, drives), 1):
                self._progress("Playing the points", done / len(drives))
                left += too_large
        return left

    def _observe(self, alike: list[Family], state: np.ndarray, start: int) -> list[int]:
        """For families of one resonator drive. Gives the points that are too large."""
        known: dict[int, Backwards] = {}
        for family in alike:
            schedule = self._schedule(int(family.points[0]))
            problem = problem_of(schedule)
            drive = problem.resonator * cmath.exp(-1j * family.drive_turn_rad)
            drive[:start] = 0
            problem, stop = problem.driven_by(resonator=drive), self._end(problem)
            if stop not in known:
                if (fock := _room(problem, range(start, stop), state.shape[-1])) > _LARGEST_FOCK:
                    return [point for family in alike for point in family.points.tolist()]
                # The filter lets a little of the first pulse out early.
                early = 1j * problem.signal.undelivered(drive, start)
                known[stop] = Backwards(range(start, stop), early, fock)
            segments = [segment for segment in schedule.segments if segment.start >= start]
            turns = family.drive_turn_rad + family.turns_rad
            observable = known[stop].observable(problem, segments)
            self.excited[family.points] = expectations(observable, state, turns)
        return []

    def _schedule(self, point: int) -> Schedule:
        return replace(self._scan[point], device=self._device)

    def _end(self, problem: Problem) -> int:
        """Where the readout that ends a point starts."""
        return problem.readouts[-1].start if self._gates < len(problem.spans) else problem.length

    def _played(self, problem: Problem, stop: int, progress: Progress) -> tuple[Kets, float]:
        """The state at the sample `stop`, and the probability that it is kept."""
        part = problem.until(stop)

        def watch(_: Kets, sample: int) -> None:
            progress("Playing the shared gates", sample / max(stop, 1))

        model = EffectiveModel(part)
        evolution = evolve(model, _VACUUM, dissipation=True, watchers=[watch])
        self.doubts |= model.doubts
        outcomes = zip(part.readouts, evolution.excited, strict=True)
        kept = math.prod(
            p if window.keep == "e" else 1 - p for window, p in outcomes if window.keep
        )
        late = -1j * problem.signal.undelivered(part.resonator, stop)
        return Kets(evolution.kets.amplitudes, evolution.kets.centre + late), kept


def _room(problem: Problem, part: range, fock: int) -> int:
    """The Fock states, about the mean path, that hold all that a state in `fock` can become."""
    sample_ns, table = problem.signal.sample_ns, problem.dispersion
    drive = problem.signal.envelope(problem.resonator, 2, range(2 * part.start, 2 * part.stop + 1))
    means, frequencies = mean_path(problem, 0j, drive, sample_ns)
    # χ carries each branch off at a speed that grows with the displacement, and Kerr shears it.
    sizes, chi = np.abs(means), abs(float(table.chi_eff_hz(0))) * RAD_PER_NS_PER_HZ
    carried = chi / 2 * sizes.sum() * sample_ns
    shear = np.abs(frequencies - frequencies[0]).sum() * sample_ns
    return math.ceil((math.sqrt(fock) * (1 + 2 * shear) + carried + _MARGIN) ** 2)
