"""How well a matrix X = contrast × ρ explains the readings, given their noise."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.experiments.tomography.data import Readings
from ecdcompiler.experiments.tomography.transform import Transform

_LEAST_NOISE = 1.5e-3  # exact data is fitted as if it had this much
_LEAST_VARIANCE = 0.03  # of a reading of ±1, against one of 0
# One readout serves both parts, so their offsets are nearly the same.
_OFFSET_PRECISION = np.linalg.inv(0.03**2 + 0.01**2 * np.eye(2))
# What noise alone does not reach, in its variance over the square root of the readings' count.
_SHARED_LIMIT, _CENTRAL_LIMIT = 5, 12
_PIN_STIFFNESS = 8  # against that of the readings


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Gaussian noise on each reading, about Tr[X D(β)] plus an offset for each of re and im."""

    readings: Readings
    transform: Transform
    noise: float
    """The standard deviation of a reading near zero."""
    weights: np.ndarray
    pins: tuple[tuple[np.ndarray, float], ...] = ()
    """Operators A, each with the value that Tr[X A] is known to have."""

    @classmethod
    def before_any_fit(cls, readings: Readings) -> "Likelihood":
        noise = max(float(np.std(readings.values)), _LEAST_NOISE)
        transform = Transform(readings.betas, readings.imaginary, 1)
        return cls(readings, transform, noise, np.full(len(readings.values), noise**-2))

    @functools.cached_property
    def stiffness(self) -> float:
        """About 1/variance for an element of X that the points cover."""
        readings = self.readings
        vacuum = np.exp(-(np.abs(readings.betas) ** 2)) * ~readings.imaginary
        return float(readings.effort @ vacuum) / (readings.copies * self.noise**2) + 1

    @property
    def noiseless(self) -> bool:
        return self.noise <= _LEAST_NOISE

    def resized(self, fock: int, contrast: float | None) -> "Likelihood":
        transform = Transform(self.readings.betas, self.readings.imaginary, fock)
        pins = ((np.eye(fock), contrast),) if contrast else ()
        return replace(self, transform=transform, pins=pins)

    def offsets(self, residuals: np.ndarray) -> np.ndarray:
        """What an unequal readout of g and e adds to the real and to the imaginary readings."""
        sums = np.bincount(self.readings.imaginary, self.weights * residuals, 2)
        return self._offset_covariance @ sums

    def residuals(self, matrix: np.ndarray) -> np.ndarray:
        """The readings less their fit."""
        return self._centred(self.readings.values - self.transform(matrix))

    def cost(self, matrix: np.ndarray) -> tuple[float, np.ndarray]:
        """χ²/2, and its gradient with respect to the matrix."""
        return self._quadratic(matrix, 1)

    def curvature(self, change: np.ndarray) -> np.ndarray:
        """How the gradient changes with the matrix."""
        return self._quadratic(change, 0)[1]

    def variances(self, expected: np.ndarray | float) -> np.ndarray:
        """Of readings with these means, in units of the noise squared."""
        shot_like = self.readings.shot_noise_share(self.noise)
        return np.maximum(1 - shot_like * expected**2, _LEAST_VARIANCE) / self.readings.effort

    def reweighted(self, matrix: np.ndarray, parameters: float) -> "Likelihood":
        """With the noise that is left around this fit."""
        readings, residuals = self.readings, self.residuals(matrix)
        count = len(residuals)
        freedom = max(count - readings.copies * parameters, count / 4)
        variances = self.variances(readings.values - residuals)
        noise = max(float(np.sqrt(residuals**2 @ (1 / variances) / freedom)), _LEAST_NOISE)
        return replace(self, noise=noise, weights=1 / (readings.copies * noise**2 * variances))

    def misfit(self, matrix: np.ndarray) -> float:
        """What this fit leaves beyond noise, as a share of the signal's size. 0 if none is seen.

        Noise differs from each point to the next, and is no smaller far out, where no signal is.
        """
        scale, radii = np.sqrt(self.readings.effort), np.abs(self.readings.betas)
        residuals = self.residuals(matrix) * scale
        power = np.mean(residuals**2)
        shared = np.mean(residuals * residuals[self.readings.neighbours])
        central = power - np.mean(residuals[radii >= np.percentile(radii, 75)] ** 2)
        seen = [
            excess
            for excess, limit in ((shared, _SHARED_LIMIT), (central, _CENTRAL_LIMIT))
            if excess > limit * math.sqrt(self.readings.copies / len(radii)) * (power - excess)
        ]
        signal = np.mean((self.transform(matrix) * scale) ** 2)
        return math.sqrt(max(seen) / (max(seen) + signal)) if seen else 0.0

    def drawn_gradient(self, generator: np.random.Generator) -> np.ndarray:
        """The gradient at the true matrix, for one draw of the noise."""
        noise = generator.normal(size=len(self.weights)) / np.sqrt(self.weights)
        return self.transform.adjoint(self.weights * self._centred(noise))

    @functools.cached_property
    def _offset_covariance(self) -> np.ndarray:
        measured = np.diag(np.bincount(self.readings.imaginary, self.weights, 2))
        return np.linalg.inv(measured + _OFFSET_PRECISION)

    def _centred(self, residuals: np.ndarray) -> np.ndarray:
        return residuals - self.offsets(residuals)[self.readings.imaginary.view(np.uint8)]

    def _quadratic(self, matrix: np.ndarray, measured: int) -> tuple[float, np.ndarray]:
        excess = self.transform(matrix) - measured * self.readings.values
        pulls = self.weights * self._centred(excess)
        cost, gradient = pulls @ excess / 2, self.transform.adjoint(pulls)
        for operator, value in self.pins:
            miss = np.vdot(operator, matrix).real - measured * value
            pull = _PIN_STIFFNESS * self.stiffness * miss
            cost, gradient = cost + pull * miss / 2, gradient + pull * operator
        return float(cost), gradient
