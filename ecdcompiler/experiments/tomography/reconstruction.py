"""From measured values of the characteristic function to a state and its fidelity."""

import math
import numbers

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.experiments.tomography.background import Estimate, with_background
from ecdcompiler.experiments.tomography.contrast import doubt_on_contrast
from ecdcompiler.experiments.tomography.data import GivenData, read_readings
from ecdcompiler.experiments.tomography.diagnosis import check_fit, check_range, mended_by_scale
from ecdcompiler.experiments.tomography.fitting import grown
from ecdcompiler.experiments.tomography.identifiability import leeway
from ecdcompiler.experiments.tomography.remarks import (
    doubts_on,
    notes_on,
    too_few_points,
    unseen_coherence,
)
from ecdcompiler.experiments.tomography.result import Reconstruction
from ecdcompiler.experiments.tomography.scale import Rescaling, rescaling
from ecdcompiler.experiments.tomography.sizing import sized_fit
from ecdcompiler.files.text import quoted
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_ket
from ecdcompiler.program.target import GivenTarget
from ecdcompiler.progress import Progress, quiet, takes_progress


@takes_progress
def reconstruct(
    data: GivenData,
    target: GivenTarget | None = None,
    *,
    contrast: float | None = None,
    progress: Progress | None = None,
) -> Reconstruction:
    """The density matrix behind measured values of C(β) = Tr[ρ D(β)].

    Args:
        data: A table, an .npz file or a mapping, with the columns beta_re, beta_im, re, and
            optionally im and shots. A missing value is empty or NaN.
        target: A named state, a .npy file, Fock amplitudes or a QuTiP ket. It gives the fidelity,
            and has no say in the fit.
        contrast: The height of C(0) above the readout's offset, if it is known. By default it is
            fitted, and is then the largest part of the fidelity's error. One that the data
            contradicts is refused.

    >>> import numpy as np
    >>> import ecdcompiler as ecd
    >>> x, y = np.meshgrid(*2 * [np.linspace(-3, 3, 21)])
    >>> one_photon = 0.9 * (1 - x**2 - y**2) * np.exp(-(x**2 + y**2) / 2)
    >>> found = ecd.reconstruct({"beta_re": x, "beta_im": y, "re": one_photon}, "fock:1")
    >>> f"{found.fidelity:.2f}, {found.contrast:.2f}"
    '1.00, 0.90'
    """
    if contrast is not None and not (isinstance(contrast, numbers.Real) and 0 < contrast <= 1):
        raise InputError(
            f"contrast = {quoted(contrast)} must be above 0 and at most 1. Leave it out to fit it."
        )
    ket = None if target is None else target_ket(target)
    readings, progress = read_readings(data), progress or quiet
    check_range(readings)
    with one_blas_thread():
        fit, confirmed = sized_fit(readings, None, progress)
        if not fit.rank:
            check_fit(fit, 0)
        estimate = with_background(fit)
        fit = estimate.fit
        check_fit(fit, estimate.contrast_error)
        scaled = rescaling(readings, fit.fock)
        doubts: list[str | None] = []
        if contrast:
            doubts.append(doubt_on_contrast(contrast, fit, estimate.contrast_error, scaled))
            if contrast > fit.contrast:  # what is missing may need more Fock states
                held, confirmed = sized_fit(readings, contrast, progress)
            else:
                held = grown(fit.resized(fit.fock, contrast))
            estimate = with_background(held)
        wrong = scaled if scaled and mended_by_scale(fit, scaled) else None
        doubts += doubts_on(estimate.fit, confirmed, wrong)
        progress("Looking for other states that fit", 0.9)
        return _judged(estimate, confirmed, ket, doubts, None if wrong else scaled)


def _judged(
    estimate: Estimate,
    confirmed: int | None,
    ket: np.ndarray | None,
    doubts: list[str | None],
    scaled: Rescaling | None,
) -> Reconstruction:
    fit = estimate.fit
    roomy = fit.resized(confirmed or fit.fock, fit.contrast if fit.likelihood.pins else None)
    state_is_open = bool(leeway(roomy, fit.columns[:, 0] / math.sqrt(fit.strengths[0])).span)
    fidelity = error = span = None
    if ket is not None:
        free, ket = leeway(roomy, ket), resized(ket, fit.fock)
        fidelity, error = estimate.fidelity(ket)
        # The fit's own error counts on there being few kets, which a mixed state has not.
        error = max(error, free.error * (1 - fit.purity / 2))
        span = free.span
        error = max([math.hypot(error, fit.misfit), *(abs(end - fidelity) for end in span or ())])
    coherence = unseen_coherence(fit)
    sparse = too_few_points(fit) if state_is_open or (span and not coherence) else None
    return Reconstruction(
        passed=not (state_is_open or span or (coherence and ket is None)),
        fidelity=fidelity,
        fidelity_error=error,
        fidelity_range=span,
        determined=not (sparse or coherence),
        purity=fit.purity,
        mean_photons=float(np.arange(fit.fock) @ fit.populations),
        contrast=fit.contrast,
        contrast_error=estimate.contrast_error,
        offsets=fit.offsets,
        noise=fit.likelihood.noise,
        misfit=fit.misfit,
        fock=fit.fock,
        confirmed_fock=confirmed,
        doubts=tuple(filter(None, (sparse, coherence, *doubts))),
        notes=tuple(notes_on(fit, None if sparse or span else ket, scaled)),
        _fit=fit,
        _target=ket,
    )
