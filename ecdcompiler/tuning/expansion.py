"""The dispersion as a polynomial in Y = N - n̄, whose coefficients are smooth in n̄ = |m|²."""

import numpy as np
from numpy.polynomial import legendre

from ecdcompiler.calibration.dressed_drive import level_energies
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

_NODES = 48  # in n̄
_ABSCISSAE, _WEIGHTS = legendre.leggauss(16)
_ROOM = 1.3  # past the largest α, for the trial steps of the descent
_MAX_DEGREE = 5
_NEGLIGIBLE_RAD = 0.02  # at the state's rim and over the whole run


class Expansion:
    """Columns: the Stark shift E_e - E_g, f̄, and g's and then e's series without those two.

    The series are fitted over the photon numbers that `fock` displaced Fock states reach, which
    serves a wide state far better than a Taylor series of the same degree.
    """

    def __init__(self, dispersion: Dispersion, alpha: float, fock: int, duration_ns: float) -> None:
        from scipy.interpolate import CubicSpline

        self._largest = (_ROOM * alpha) ** 2
        photons = np.linspace(0, _ROOM * alpha, _NODES) ** 2
        spread = fock / 3
        reach = np.sqrt(spread**2 + 2 * spread * photons)[:, None]
        offsets = spread + reach * _ABSCISSAE
        energies = level_energies(dispersion, photons)
        mean_frequency = dispersion.delta_eff_hz(photons) * RAD_PER_NS_PER_HZ
        rises = level_energies(dispersion, photons[:, None] + offsets) - energies[..., None]
        rises -= mean_frequency[:, None] * offsets
        for degree in range(1, _MAX_DEGREE + 1):
            basis = (offsets / reach)[..., None] ** np.arange(degree + 1)
            fit = np.linalg.pinv(basis * np.sqrt(_WEIGHTS)[:, None]) * np.sqrt(_WEIGHTS)
            series = np.einsum("ndx,qnx->nqd", fit, rises)
            miss = np.einsum("nxd,nqd->qnx", basis, series) - rises
            if np.abs(miss[:, photons <= alpha**2]).max() * duration_ns < _NEGLIGIBLE_RAD:
                break
        self.degree, self.fock = degree, fock
        self.norm = float(np.abs(rises[:, photons <= alpha**2]).max()) * 2.5
        """About the largest |H| in the truncation, whose edge lies well past the fit's."""
        series /= reach[..., None] ** np.arange(degree + 1)
        table = np.column_stack([energies[1] - energies[0], mean_frequency, *series.swapaxes(0, 1)])
        self._spline = CubicSpline(photons, table)

    def __call__(self, photons: np.ndarray, derivative: int = 0) -> np.ndarray:
        return self._spline(np.minimum(photons, self._largest), derivative)
