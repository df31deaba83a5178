"""The dispersion as a short polynomial in the photon number."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.display import text_table
from ecdcompiler.physics.dispersion import Dispersion

_POINTS = 64


@dataclass(frozen=True, eq=False)
class Polynomial:
    """f_q(n) = Σ_k coefficients_hz[q, k] n^k against the carrier, up to `max_photons`.

    The two lowest orders are exact: f_g = f_g(0) - 2Kn + ... and χ_eff = χ - 2χ′n + ...
    """

    coefficients_hz: np.ndarray  # (2, order + 1) for g and e
    max_photons: float
    error_hz: float  # the largest distance from the table in that range

    def __str__(self) -> str:
        rows = [(k, f"{g:+.9e}", f"{e:+.9e}") for k, (g, e) in enumerate(self.coefficients_hz.T)]
        return (
            f"{text_table(rows, ('Power of n', 'f_g (Hz)', 'f_e (Hz)'))}\n"
            f"Within {self.error_hz:.2g} Hz of the table up to {self.max_photons:,.0f} photons."
        )


def widest_polynomial(
    dispersion: Dispersion, order: int, tolerance_hz: float, max_photons: float
) -> Polynomial:
    """The polynomial that keeps within the tolerance over the longest range from zero."""
    for photons in max_photons * 0.98 ** np.arange(1000):
        polynomial = _fit(dispersion, order, float(photons))
        if polynomial.error_hz <= tolerance_hz or photons < 1:
            break
    return polynomial


def _fit(dispersion: Dispersion, order: int, max_photons: float) -> Polynomial:
    # Chebyshev's points bring least squares close to the smallest worst error.
    shares = (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2
    line = np.diff(dispersion.frequencies_hz([0, 1]), prepend=0)
    photons = shares * max_photons
    rest = dispersion.frequencies_hz(photons).T - photons[:, None] ** np.arange(2) @ line.T
    powers = np.arange(2, order + 1)
    basis = shares[:, None] ** powers
    higher = np.linalg.pinv(basis) @ rest
    error_hz = float(np.abs(rest - basis @ higher).max())
    return Polynomial(np.hstack([line, higher.T / max_photons**powers]), max_photons, error_hz)
