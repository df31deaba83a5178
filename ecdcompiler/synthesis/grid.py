"""A target and a device's costs, laid out on the kernel's grid."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.numerics.fourier import SIZES, plan
from ecdcompiler.physics.operators import trimmed
from ecdcompiler.physics.states import wavefunctions
from ecdcompiler.synthesis.kernel import BETA_STEP, Tables

MOST_PHOTONS = 300
"""What the largest grid holds."""

_SEARCHED = SIZES[:-2]  # each has one of twice its size to confirm it
_EDGE = 1.0  # the width in q over which weight comes to count as lost
_WALL = 1.0  # the cost of a |β| that is larger than the table's last by one


@dataclass(frozen=True, eq=False)
class Landscape:
    """All that a circuit's predicted error depends on."""

    starts: np.ndarray  # (count, 2, fock)
    finals: np.ndarray  # (count, fock)
    costs: np.ndarray  # (knots, 4), at |β| = 0, BETA_STEP, ...
    closing: np.ndarray  # (2, 2)
    radius: float  # the states' typical |α|

    @functools.cached_property
    def spline(self) -> np.ndarray:
        """Quadratic pieces with no kinks, at which a descent would stall, and then a wall."""
        slopes = np.gradient(self.costs, axis=0)
        slopes[0] = 0
        values = self.costs[0] + np.cumsum(slopes, axis=0) - slopes / 2
        bends = np.diff(slopes, axis=0, append=slopes[-1:]) / 2
        bends[-1, 0] = _WALL * BETA_STEP**2
        return np.stack([values, slopes, bends], axis=-1).astype(np.float32)

    def weighted(self, weight: float) -> "Landscape":
        return replace(self, costs=weight * self.costs, closing=weight * self.closing)

    def first_grid(self) -> "Grid":
        """The smallest that holds the states. The search enlarges it if it must."""
        photons = max(trimmed(kets, 0.01).shape[-1] for kets in (self.starts, self.finals[None]))
        needed = (math.sqrt(2 * photons) + 1.5) ** 2 * 2 / math.pi
        return Grid(self, next((size for size in _SEARCHED if size >= needed), _SEARCHED[-1]))


def positions(size: int) -> np.ndarray:
    """The grid that a Fourier transform maps onto itself."""
    return (np.arange(size) - size // 2) * math.sqrt(2 * math.pi / size)


class Grid:
    """The kernel's tables for one landscape and one number of points."""

    def __init__(self, landscape: Landscape, size: int) -> None:
        self.size, self.columns, self._landscape = size, len(landscape.starts), landscape
        self.is_largest, x = size == _SEARCHED[-1], positions(size)
        fock = max(landscape.starts.shape[-1], landscape.finals.shape[-1])
        self._basis = wavefunctions(x, fock) * (-1.0) ** np.arange(size)  # centres the transform
        momenta = (np.abs(self._waves(landscape.starts, 1)) ** 2).sum(axis=(0, 1))
        radices, roots, order = plan(size)
        entering = self._waves(landscape.starts, 0)[..., np.argsort(order)] * math.sqrt(size)
        lost = np.clip(1 - (np.abs(x).max() - np.abs(x)) / _EDGE, 0, 1)
        self._with_finals = functools.partial(
            Tables,
            points=np.stack([x, lost], axis=1).astype(np.float32),
            starts=_pairs(entering).ravel(),
            costs=landscape.spline,
            closing=landscape.closing.astype(np.float32),
            start_variance=float(momenta @ x**2 - (momenta @ x) ** 2),
            radices=radices,
            roots=roots,
            order=order,
        )

    @functools.cached_property
    def larger(self) -> "Grid":
        return Grid(self._landscape, SIZES[SIZES.index(self.size) + 1])

    @functools.cached_property
    def finer(self) -> "Grid":
        return Grid(self._landscape, 2 * self.size)

    def tables(self, depth: int) -> Tables:
        return self._with_finals(finals=_pairs(self._waves(self._landscape.finals, depth + 1)))

    def _waves(self, kets: np.ndarray, transforms: int) -> np.ndarray:
        """Each transform is a quarter turn of phase space."""
        turn = (-1j) ** (transforms * np.arange(kets.shape[-1]) % 4)
        values = (kets * turn) @ self._basis[: kets.shape[-1]]
        values /= np.linalg.norm(values)
        return np.where(np.abs(values) < 1e-9, 0, values)  # spares the processor denormals


def _pairs(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-1), np.float32)
