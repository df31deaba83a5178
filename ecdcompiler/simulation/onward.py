"""What the rest of a pulse does to the qubit, by which noise in mid-pulse is carried to its end."""

import itertools
import math

import numpy as np

from ecdcompiler.physics.kets import Kets
from ecdcompiler.simulation.effective import EffectiveModel

_SLICE_NS = 2.0


def onward_turns(model: EffectiveModel, stretch: range, centre: complex) -> np.ndarray:
    """The qubit's unitaries from evenly spread times to the end, beside the mean field."""
    problem = model.problem
    finely = problem.qubit_wobbles and "qubit" in problem.noise.slow_by_line
    pairs = math.ceil(len(stretch) * problem.signal.sample_ns / _SLICE_NS / 2)
    kets, unitaries = Kets(np.eye(2)[None, ..., None] * np.eye(4)[0] + 0j, centre), []
    for part in split(stretch, len(stretch) if finely else 2 * pairs):
        kets = model.advance(kets, part)
        left, _, right = np.linalg.svd(kets.amplitudes[0, ..., 0].T)
        unitaries.append(left @ right)
    # By the trapezoid rule, or else at the middles of pairs of parts.
    so_far = np.repeat([np.eye(2), *unitaries], 2, axis=0)[1:-1] if finely else unitaries[::2]
    return unitaries[-1] @ np.conj(so_far).transpose(0, 2, 1)


def split(part: range, count: int) -> list[range]:
    edges = np.linspace(0, len(part), min(max(count, 1), len(part)) + 1).round().astype(int)
    return [part[start:stop] for start, stop in itertools.pairwise(edges)]
