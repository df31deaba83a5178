"""What a reader of the figures should know about the data behind them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ecdcompiler.checking.orientation import reorientation
from ecdcompiler.experiments.tomography.diagnosis import mended_by, phase_repairs
from ecdcompiler.experiments.tomography.fitting import Fit
from ecdcompiler.experiments.tomography.scale import Rescaling
from ecdcompiler.physics.operators import resized

_LEAST_PARITY = 0.05
_SMALL_MISFIT = 0.01
_OUTLIER = 6  # standard deviations
_BETTER_SCALED = 0.1


def too_few_points(fit: Fit) -> str:
    """What to measure, when other states fit as well."""
    readings = fit.likelihood.readings
    points = np.column_stack([readings.betas.real, readings.betas.imag])
    narrow, wide = np.linalg.eigvalsh(points.T @ points)
    opening = "The data cannot fix the state: quite different ones would give the same."
    if narrow <= 1e-4 * wide:
        return f"{opening} The points lie on one line, which shows one quadrature. Measure a grid."
    radius = math.sqrt(np.searchsorted(np.cumsum(fit.populations), 0.95) + 1)
    distinct = np.unique(points, axis=0)
    step = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])
    return (
        f"{opening} The points reach |β| = {np.abs(readings.betas).max():.3g} in steps of "
        f"{step:.2g}. A state of the size found needs about {radius + 1.5:.1f} in all directions, "
        f"in steps under {1.3 / (radius + 0.5):.2g} with no large gaps, or else more shots."
    )


def unseen_coherence(fit: Fit) -> str | None:
    """The real part is enough only for a state of one parity."""
    readings, odd = fit.likelihood.readings, fit.populations[1::2].sum()
    if not readings.real_only or min(odd, 1 - odd) < _LEAST_PARITY:
        return None
    return (
        f"The real part alone cannot fix the whole state. It is {1 - odd:.0%} even and {odd:.0%} "
        "odd in its photon number, and any coherence between the two was set to zero. That does "
        "not change the fidelity to a target of one parity. Otherwise, measure im too."
    )


def doubts_on(fit: Fit, confirmed: int | None, wrong: Rescaling | None) -> Iterator[str]:
    """Reasons not to trust the figures. `wrong` is a factor on β that the data asks for."""
    likelihood = fit.likelihood
    if fit.misfit > _SMALL_MISFIT:
        cause = wrong or mended_by(phase_repairs(likelihood.readings), fit.misfit / 2)
        yield (
            f"The best state misses {fit.misfit:.0%} of the signal, beyond the noise, and the "
            "error bar is widened by as much. "
            + str(cause or "Check the drive's gain, and post-select if the qubit may be entangled.")
        )
    elif wrong:
        yield str(wrong)
    elif not likelihood.noiseless:
        distances = np.abs(likelihood.residuals(fit.matrix)) * np.sqrt(likelihood.weights)
        if (worst := distances.max()) > _OUTLIER:
            given = " Check the given contrast, too." if likelihood.pins else ""
            yield (
                f"{likelihood.readings.describe(distances.argmax())}, which is {worst:.0f} "
                f"standard deviations from the fit. If it is a glitch, empty that cell.{given}"
            )
    if not confirmed:
        yield f"The state may reach beyond {fit.fock} Fock states, which is the limit."


def notes_on(fit: Fit, ket: np.ndarray | None, scaled: Rescaling | None) -> Iterator[str]:
    readings = fit.likelihood.readings
    yield from readings.notes
    if readings.copies > 1 and not fit.likelihood.noiseless:
        yield "One half of the grid mirrors the other exactly, so each value was counted once."
    if not fit.likelihood.pins and not readings.at_zero.any():
        yield "There is no value at β = 0, so the contrast is extrapolated. Measure that point."
    if ket is None:
        return
    weights, kets = np.linalg.eigh(fit.matrix / fit.contrast)
    if found := reorientation((kets * np.sqrt(weights.clip(0))).T[:, None], ket[None]):
        other = "which mixer sideband is in use" if found.mirrored else "the resonator's frame"
        column = "im" if found.is_half_a_turn else "beta_im"
        yield f"{found} Check the sign of {column}, and {other}."
    if scaled and scaled.rivals(fit):
        stated, better = (_fidelity(one, ket) for one in (fit, scaled.fit))
        if better > stated + _BETTER_SCALED:
            yield (
                f"With every β multiplied by {scaled.factor:.2f}, the data fits as well and the "
                f"fidelity is {better:.2f}. It cannot tell a wrong gain from a noisier state, so "
                "calibrate the gain."
            )


def _fidelity(fit: Fit, ket: np.ndarray) -> float:
    ket = resized(ket, fit.fock)
    return float(np.vdot(ket, fit.matrix @ ket).real) / fit.contrast
