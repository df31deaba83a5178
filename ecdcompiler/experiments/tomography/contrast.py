"""A contrast that the user states, held against the one that the data shows."""

from ecdcompiler.errors import InputError
from ecdcompiler.experiments.tomography.fitting import Fit
from ecdcompiler.experiments.tomography.scale import Rescaling

_SUSPECT, _CERTAIN = 3, 4  # standard deviations
_WORTH_A_WORD, _WRONG, _FAR_OFF = 0.01, 0.03, 0.2  # of the contrast
_VERY_MIXED = 0.5  # a purity


def doubt_on_contrast(
    stated: float, free: Fit, error: float, scaled: Rescaling | None
) -> str | None:
    """From the fit with a free contrast. Refuses one that the data clearly contradicts.

    A fit that is held to such a one would bend the state, or hide weight at ever more photons.
    """
    gap = abs(stated - free.contrast)
    if gap <= max(_SUSPECT * error, _WORTH_A_WORD * free.contrast):
        return None
    found = f"{free.contrast:.3f} ± {error:.3f}"
    deviations = gap / error
    # Weight that lies far out shows only at β = 0, and a very mixed state has much of it.
    if stated > free.contrast or free.purity < _VERY_MIXED:
        side = 1 if stated > free.contrast else -1
        deviations = min(deviations, side * _shortfall_at_zero(stated, free))
    if deviations > _SUSPECT:
        doubt = (
            f"The data shows another contrast than the {stated:g} that was given: {found}. Leave "
            "it out to fit it, or measure it again."
        )
    elif stated < free.contrast:
        return None
    else:
        doubt = (
            f"The given contrast of {stated:g} puts {gap / stated:.0%} of the state at many "
            f"photons, since the fit alone finds {found}. More shots at β = 0 can confirm that."
        )
    if scaled and abs(stated - scaled.fit.contrast) < gap / 2 and scaled.rivals(free):
        doubt += f" Or else {scaled}"
    # Another fault, which a misfit shows, may have moved the free contrast.
    if deviations > _CERTAIN and gap > (_FAR_OFF if free.misfit else _WRONG) * free.contrast:
        raise InputError(doubt)
    return doubt


def _shortfall_at_zero(stated: float, fit: Fit) -> float:
    """By how many standard deviations the values at β = 0 lie under the stated contrast."""
    likelihood, expected = fit.likelihood, stated + fit.offsets[0]
    at_zero = likelihood.readings.at_zero
    weights = 1 / (likelihood.noise**2 * likelihood.variances(expected)[at_zero])
    shortfalls = expected - likelihood.readings.values[at_zero]
    return float(weights @ shortfalls / weights.sum() ** 0.5) if len(weights) else 0.0
