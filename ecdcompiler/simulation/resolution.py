"""How many qubit levels, and how short a step, the full model needs for given samples.

The most demanding stretch is played at each resolution in turn, until it agrees with a much finer
one. The neighbouring resolution would not do: two can both lack the level that matters.
"""

import functools
import hashlib
import math
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.device.qubits import Transmon
from ecdcompiler.files.cache import Arrays, cached
from ecdcompiler.physics.circuit import circuit_recipe
from ecdcompiler.physics.operators import populations, resized
from ecdcompiler.simulation.evolution import evolve
from ecdcompiler.simulation.full import FullModel
from ecdcompiler.simulation.mean_path import peak_alphas
from ecdcompiler.simulation.problem import Problem

_REFINEMENTS = {8: 1.0, 12: 1.0, 16: 1.2, 20: 1.4, 24: 1.6, 32: 2.0, 40: 2.5}  # by level count
_LEAST_REFERENCE = 24
_TURN_PER_STEP = 1.05  # rad, of the faster carrier
_LONGEST_PROBE_NS = 1000
_NEAR_THE_ORIGIN = 5
_STATE_DISTANCE = 6e-4
_LEAKAGE_SHARE, _LEAKAGE_FLOOR = 0.1, 5e-7


@dataclass(frozen=True)
class Resolution:
    levels: int
    step_ns: float
    doubt: str | None = None


def coarsest(problem: Problem) -> Resolution:
    """Where the search starts."""
    return _resolution(problem, 8 if isinstance(problem.device.qubit, Transmon) else 12)


def choose_resolution(problem: Problem, levels: int | None = None) -> Resolution:
    """The coarsest that is converged, or the given number of levels with any doubt about it."""
    probe = _probe(problem)
    digest = hashlib.sha256(b"".join(map(np.ndarray.tobytes, probe.drives.values()))).hexdigest()
    carriers = tuple(probe.carriers.values())
    recipe = f"{circuit_recipe(probe.device)} {probe.noise.loss} {probe.signal} {carriers} {digest}"
    chosen = cached(f"resolution {recipe} {levels}", lambda: _search(probe, levels))
    resolution = _resolution(problem, int(chosen["levels"]))
    if chosen["converged"]:
        return resolution
    remedy = "Raise levels, or leave it out" if levels else "The qubit may be ionising: lower alpha"
    return replace(
        resolution,
        doubt=f"The result is not converged at {resolution.levels} qubit levels. {remedy}.",
    )


def _resolution(problem: Problem, levels: int) -> Resolution:
    refinement = float(np.interp(levels, list(_REFINEMENTS), list(_REFINEMENTS.values())))
    fastest = max(problem.carriers.values())
    return Resolution(levels, _TURN_PER_STEP / fastest / refinement)


def _probe(problem: Problem) -> Problem:
    """The gate that goes furthest out, from where the resonator was last near the origin."""
    starts, peaks = peak_alphas(problem).T
    pulsed = [problem.qubit[span.start : span.stop].any() for span in problem.spans]
    first = last = int(np.argmax(np.round(peaks) + 0.5 * np.array(pulsed)))
    while first and starts[first] > _NEAR_THE_ORIGIN:
        first -= 1
    probe = problem.excerpt(first, last)
    kept = math.ceil(_LONGEST_PROBE_NS / problem.signal.sample_ns)
    return replace(probe.until(kept), spans=(), readouts=())


def _search(probe: Problem, fixed_levels: int | None) -> Arrays:
    @functools.cache
    def play(levels: int) -> np.ndarray:
        model = FullModel(probe, levels, _resolution(probe, levels).step_ns)
        return evolve(model, np.eye(2, dtype=complex)[..., None]).kets.amplitudes

    counts = list(_REFINEMENTS)
    candidates = (
        [fixed_levels] if fixed_levels else counts[counts.index(coarsest(probe).levels) : -1]
    )
    for levels in candidates:
        finer = (count for count in counts if count >= max(levels + 8, _LEAST_REFERENCE))
        reference = next(finer, counts[-1] if levels < counts[-1] else counts[-2])
        if _agree(play(levels), play(reference)):
            return {"levels": np.array(levels), "converged": np.array(True)}
    return {"levels": np.array(fixed_levels or counts[-1]), "converged": np.array(False)}


def _agree(coarse: np.ndarray, fine: np.ndarray) -> bool:
    """Leaked amplitudes are compared by weight alone, since no result depends on their phases."""
    leaked, reference = (populations(kets[..., 2:, :]).sum() / 2 for kets in (coarse, fine))
    coarse, fine = (resized(kets[..., :2, :], fine.shape[-1]) for kets in (coarse, fine))
    common_phase = np.exp(1j * np.angle(np.vdot(coarse, fine)))
    distance = np.linalg.norm(coarse * common_phase - fine) / math.sqrt(2)
    return bool(
        distance <= max(_STATE_DISTANCE, _LEAKAGE_SHARE * math.sqrt(reference))
        and abs(leaked - reference) <= _LEAKAGE_SHARE * reference + _LEAKAGE_FLOOR
    )
