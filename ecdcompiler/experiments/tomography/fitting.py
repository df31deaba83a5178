"""The kets that stand out of the noise.

A fit of every element under positivity keeps the positive half of the noise in each empty
direction, and that weight is taken from the state: several per cent for a GKP state. Here
X = T T† starts with no column, and gains one only where noise could not have made it.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import OptimizeResult, minimize

from ecdcompiler.experiments.tomography.likelihood import Likelihood

_EVEN_SHARE, _EVEN_WEIGHT = 0.3, 0.01  # of a column, expected at any photon number alike
_MARGIN = 4  # in χ²/2, above what the best ket in pure noise gains
_SETTLED = 0.05  # in χ²/2
_MAX_ITERATIONS = 400
_SPARE_COLUMNS, _SPARE_SIZE = 4, 0.15


@dataclass(frozen=True, eq=False)
class Fit:
    """X = T T† + background, where T's columns are orthogonal and the strongest comes first."""

    likelihood: Likelihood
    columns: np.ndarray
    background: np.ndarray

    @property
    def fock(self) -> int:
        return self.columns.shape[0]

    @property
    def rank(self) -> int:
        return self.columns.shape[1]

    @property
    def matrix(self) -> np.ndarray:
        return self.columns @ self.columns.conj().T + self.background

    @property
    def contrast(self) -> float:
        return float(self.matrix.trace().real)

    @property
    def populations(self) -> np.ndarray:
        return self.matrix.diagonal().real / self.contrast

    @property
    def purity(self) -> float:
        return float(np.sum(np.abs(self.matrix) ** 2)) / self.contrast**2

    @property
    def offsets(self) -> tuple[float, float]:
        likelihood = self.likelihood
        re, im = likelihood.offsets(likelihood.readings.values - likelihood.transform(self.matrix))
        return float(re), float(im)

    @functools.cached_property
    def misfit(self) -> float:
        return self.likelihood.misfit(self.matrix)

    @property
    def strengths(self) -> np.ndarray:
        return np.sum(np.abs(self.columns) ** 2, axis=0)

    @property
    def prior(self) -> np.ndarray:
        """The variance of each element of T."""
        return self.spread(self.strengths)

    @property
    def steps(self) -> np.ndarray:
        """About the uncertainty of each element of T, which is the solvers' unit for it."""
        return (2 * self.likelihood.stiffness * self.strengths + 2 / self.prior) ** -0.5

    @property
    def parameters(self) -> float:
        """How many real numbers the data fixes, and not the prior."""
        fixed = 1 - 2 * self.steps**2 / self.prior
        return float(fixed.sum()) * (1 if self.likelihood.readings.real_only else 2)

    def spread(self, strengths: np.ndarray) -> np.ndarray:
        """Where columns of these strengths are expected: mostly at the photon numbers found."""
        even = np.minimum(_EVEN_SHARE * strengths, _EVEN_WEIGHT) if self.rank else strengths
        found = gaussian_filter1d(np.sum(np.abs(self.columns) ** 2, axis=1), 1.5)
        return np.outer(found / (found.sum() or 1), strengths - even) + even / self.fock

    def resized(self, fock: int, contrast: float | None) -> "Fit":
        more, likelihood = (0, fock - self.fock), self.likelihood.resized(fock, contrast)
        return Fit(likelihood, np.pad(self.columns, (more, (0, 0))), np.pad(self.background, more))


def grown(fit: Fit, most: float = math.inf) -> Fit:
    """The best fit in this Fock space, with as many kets as the data shows."""
    fit = refined(fit)
    while fit.rank < min(fit.fock, most) and (column := _next_column(fit)) is not None:
        rank = fit.rank
        fit = refined(replace(fit, columns=np.column_stack([fit.columns, column])))
        if fit.rank <= rank:
            break
    return fit


def refined(fit: Fit) -> Fit:
    """The most probable columns, less those that fade away, and the noise around them."""
    for _ in range(2):
        if fit.rank:
            fit = replace(fit, columns=_descended(fit, 1 / fit.prior))
            fit = replace(fit, columns=_principal(fit))
        fit = replace(fit, likelihood=fit.likelihood.reweighted(fit.matrix, fit.parameters))
    return fit


def loosened(fit: Fit, enough: float = -math.inf, slack: float = 0) -> Fit:
    """With spare columns and no prior, so that no local minimum holds it."""
    spare = np.random.default_rng(0).normal(size=(fit.fock, 2 * _SPARE_COLUMNS)).view(complex)
    spare *= _SPARE_SIZE / np.linalg.norm(spare, axis=0)
    fit = replace(fit, columns=np.hstack([fit.columns, spare]))
    return replace(fit, columns=_descended(fit, 0, enough, slack))


def _descended(
    fit: Fit, penalty: np.ndarray | float, enough: float = -math.inf, slack: float = 0
) -> np.ndarray:
    """The T that minimises χ²/2 + Σ penalty |T|², or the first that brings it under `enough`.

    The search also ends when five steps gain less than the share `slack`.
    """
    steps, recent = fit.steps, [math.inf] * 5

    def unpacked(point: np.ndarray) -> np.ndarray:
        return point.view(complex).reshape(steps.shape) * steps

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        columns = unpacked(point)
        value, gradient = fit.likelihood.cost(columns @ columns.conj().T + fit.background)
        pull = penalty * columns
        slope = 2 * (gradient @ columns + pull) * steps
        return value + np.vdot(columns, pull).real, slope.ravel().view(float)

    def stop(intermediate_result: OptimizeResult) -> None:
        recent.append(intermediate_result.fun)
        if recent[-1] < enough or recent[-6] - recent[-1] < max(_SETTLED, slack * recent[-1]):
            raise StopIteration

    start = (fit.columns / steps).ravel().view(float)
    options = {"maxiter": _MAX_ITERATIONS, "ftol": 0, "gtol": 1e-4}
    found = minimize(cost, start, jac=True, method="L-BFGS-B", callback=stop, options=options)
    return unpacked(found.x)


def _principal(fit: Fit) -> np.ndarray:
    """Orthogonal columns for the same T T†, without those too weak to be measured."""
    kets, sizes = [], []
    for levels in _sectors(fit):
        vectors, values, _ = np.linalg.svd(fit.columns * levels[:, None], full_matrices=False)
        kets.append(vectors * values * levels[:, None])
        sizes.append(values**2)
    strengths = np.concatenate(sizes)
    order = np.argsort(-strengths)[: np.sum(strengths**2 * fit.likelihood.stiffness > 4)]
    return np.ascontiguousarray(np.hstack(kets)[:, order])


def _sectors(fit: Fit) -> np.ndarray:
    """The real part cannot see coherence between even and odd photon numbers, so none is made."""
    count = 2 if fit.likelihood.readings.real_only else 1
    return np.equal.outer(np.arange(count), np.arange(fit.fock) % count)


def _next_column(fit: Fit) -> np.ndarray | None:
    """The ket that the residuals ask for most, if noise alone would not."""
    wanted = -fit.likelihood.cost(fit.matrix)[1]
    penalty = _EVEN_WEIGHT / fit.spread(np.array([_EVEN_WEIGHT]))[:, 0]
    best, most = None, float(_MARGIN)
    for levels in _sectors(fit):
        block, ket = wanted[np.ix_(levels, levels)], np.zeros(fit.fock, complex)
        ket[levels] = np.linalg.eigh(block)[1][:, -1]
        # The ket's best strength and its best shape depend on each other.
        for _ in range(3):
            strength = max(np.vdot(ket, wanted @ ket).real, 0) / fit.likelihood.stiffness
            ket[levels] = np.linalg.eigh(strength * block - np.diag(penalty[levels]))[1][:, -1]
        projector = np.outer(ket, ket.conj())
        slope = np.vdot(projector, wanted).real
        curvature = np.vdot(projector, fit.likelihood.curvature(projector)).real
        strength = max(slope, 0) / (curvature + 1)
        # In pure noise the best ket gains up to twice its penalty: the edge of Wigner's semicircle.
        gain = slope * strength / 2 - 2 * penalty @ np.abs(ket) ** 2
        if gain > most:
            best, most = ket * math.sqrt(strength), gain
    return best
