"""The part of the state that is spread too thinly to show as kets, and the error bar.

Its weight decides the contrast, and with it the fidelity. It is taken as a mixture of a few shapes:
one more jump of the kets that were found, and thermal states of several sizes. The result is the
posterior mean over all such mixtures, with the kets free to make way (Laplace's approximation).
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator, cg

from ecdcompiler.experiments.tomography.fitting import Fit, refined

_THERMAL_SIZES = (0.5, 1, 2, 4, 1e6)  # against the state's photon number
# Dirichlet's prior on the shapes: a photon lost, one gained, a turn, and the thermal states.
_SHARES = (0.5, 0.2, 0.3, 0.4, 0.4, 0.15, 0.05, 0.02)
_MIXTURES = 2000
_TOTALS = 400
_PURE_SCALE, _MIXED_SCALE = 1e-4, 0.15
_LARGE_REMAINDER = 0.2
_STRAIGHT = 0.06  # beyond this shift of a column, its square would show in the data
_ROUNDS, _STILL = 8, 0.01
_DRAWS = 3


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit with its background, and what is needed for the error of anything linear in it."""

    fit: Fit
    changes: np.ndarray
    """How X changes with the weight of each shape, once the kets have made way."""
    covariance: np.ndarray
    """Of those weights."""

    @functools.cached_property
    def contrast_error(self) -> float:
        return math.sqrt(self.variance(np.eye(self.fit.fock)))

    def variance(self, operator: np.ndarray) -> float:
        """Of Tr[X operator], to first order in the noise."""
        pull = 2 * operator @ self.fit.columns
        slopes = _overlaps(self.changes, operator)
        return np.vdot(pull, _response(self.fit, pull)).real + slopes @ self.covariance @ slopes

    def fidelity(self, ket: np.ndarray) -> tuple[float, float]:
        """<ket|ρ|ket> and its standard error. The ket may be a part of a longer one."""
        fit, projector = self.fit, np.outer(ket, ket.conj())
        value = float(np.vdot(projector, fit.matrix).real) / fit.contrast
        operator = (projector - value * np.eye(fit.fock)) / fit.contrast
        # The background's weight on one ket is no better known than its own size.
        unshaped = np.vdot(projector, fit.background).real / fit.contrast
        # Near a fidelity of 1 the first order vanishes, and the second is what is left.
        second = np.vdot(operator, _wander(fit)).real
        return value, math.sqrt(self.variance(operator) + unshaped**2 + second**2)


def with_background(fit: Fit) -> Estimate:
    """Newton's steps, from a fit that has at least one ket, until the kets stay where they are."""
    for _ in range(_ROUNDS):
        # The last direction takes the present background away.
        shapes = np.array([*_shapes(fit), -fit.background])
        curvatures = [fit.likelihood.curvature(shape) for shape in shapes]
        changes = shapes - [_change(fit, _response(fit, 2 * c @ fit.columns)) for c in curvatures]
        stiffness = np.array([_overlaps(changes, curvature) for curvature in curvatures])
        slopes = _overlaps(shapes, fit.likelihood.cost(fit.matrix)[1]) + stiffness[:, -1]
        weights, covariance = _posterior(fit, slopes[:-1], stiffness[:-1, :-1])
        before, fit = fit, refined(replace(fit, background=np.tensordot(weights, shapes[:-1], 1)))
        if not fit.rank:
            fit = before
        if np.linalg.norm(fit.matrix - fit.background - before.matrix + before.background) < _STILL:
            break
    return Estimate(fit, changes[:-1], covariance)


def _shapes(fit: Fit) -> list[np.ndarray]:
    """Density matrices, with no weight on the kets already found."""
    columns, photons = fit.columns, np.arange(fit.fock)
    lowering = np.diag(np.sqrt(photons[1:]), 1)
    jumped = [jump @ columns for jump in (lowering, lowering.T, np.diag(photons))]
    size = photons @ fit.populations + 0.5
    thermal = [np.diag((1 + 1 / (size * ratio)) ** (-photons / 2)) for ratio in _THERMAL_SIZES]
    roots = [_outside(fit, root) for root in (*jumped, *thermal)]
    return [root @ root.conj().T / max(np.vdot(root, root).real, 1e-12) for root in roots]


def _posterior(
    fit: Fit, slopes: np.ndarray, stiffness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate and covariance of weights w ≥ 0, for χ²/2 = slopes·w + w·stiffness·w/2.

    Every order of magnitude of their sum is as likely as any other, above a scale that grows with
    the kets found beside the first: a state that is seen to be mixed seldom ends there.
    """
    mixtures = np.random.default_rng(0).dirichlet(_SHARES, _MIXTURES)
    # Precise data leaves a peak too narrow for any draw to hit, so the best mixture joins them.
    values, vectors = np.linalg.eigh(stiffness)
    roots = np.sqrt(np.maximum(values, 1))
    best = nnls((vectors * roots).T, -(slopes @ vectors) / roots)[0] + 1e-12
    mixtures = np.vstack([mixtures, best / best.sum()])
    totals = np.linspace(1 / _TOTALS, 1, _TOTALS) ** 3
    scale = _PURE_SCALE + _MIXED_SCALE * fit.strengths[1:].sum()
    bends = np.sum(mixtures @ stiffness * mixtures, axis=1)
    costs = np.outer(mixtures @ slopes, totals) + np.outer(bends, totals**2 / 2)
    costs += np.log((totals + scale) / np.gradient(totals)) + totals / _LARGE_REMAINDER
    chances = np.exp(costs.min() - costs)
    chances /= chances.sum()
    mean = chances @ totals @ mixtures
    # The mean would never let a pure state be pure, so the sum is scaled to its median.
    median = np.interp(0.5, np.cumsum(chances.sum(axis=0)), totals)
    weights = mean * median / mean.sum()
    spread = (mixtures.T * (chances @ totals**2)) @ mixtures - np.outer(mean, mean)
    return weights, spread + np.outer(mean - weights, mean - weights)


def _wander(fit: Fit) -> np.ndarray:
    """The mean of δT δT†, for the error δT by which noise turns the kets out of their span."""
    generator = np.random.default_rng(0)
    pulls = [2 * fit.likelihood.drawn_gradient(generator) @ fit.columns for _ in range(_DRAWS)]
    errors = _outside(fit, np.hstack([_response(fit, pull) for pull in pulls]))
    return errors @ errors.conj().T / _DRAWS


def _outside(fit: Fit, vectors: np.ndarray) -> np.ndarray:
    """The part of each column that lies outside the span of the kets."""
    return vectors - fit.columns / fit.strengths @ (fit.columns.conj().T @ vectors)


def _response(fit: Fit, pull: np.ndarray) -> np.ndarray:
    """How far the columns give way to a force on them."""
    steps, penalty = fit.steps, 1 / fit.prior + _STRAIGHT**-2

    def restoring(point: np.ndarray) -> np.ndarray:
        shift = point.view(complex).reshape(steps.shape) * steps
        force = fit.likelihood.curvature(_change(fit, shift)) @ fit.columns + penalty * shift
        return (2 * force * steps).ravel().view(float)

    hessian = LinearOperator((2 * steps.size,) * 2, restoring, dtype=float)
    solution = cg(hessian, (pull * steps).ravel().view(float), rtol=3e-3, maxiter=300)[0]
    return solution.view(complex).reshape(steps.shape) * steps


def _change(fit: Fit, shift: np.ndarray) -> np.ndarray:
    half = shift @ fit.columns.conj().T
    return half + half.conj().T


def _overlaps(matrices: np.ndarray, operator: np.ndarray) -> np.ndarray:
    return np.tensordot(matrices.conj(), operator).real
