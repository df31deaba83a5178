"""Whether the data fixes the state: a search for other states that would have given the same data.

The fit prefers few kets and few photons. This search prefers nothing, so it finds what a cut, a
hole, a coarse grid or a missing part leaves open.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.experiments.tomography.data import Readings
from ecdcompiler.experiments.tomography.fitting import Fit, loosened
from ecdcompiler.physics.operators import resized

_STEP = 0.1  # of the fidelity
_SLACK = 0.01
_UNSEEN = 2  # standard deviations between the signals of two states


@dataclass(frozen=True)
class Leeway:
    """How far the fidelity to one ket can move."""

    span: tuple[float, float] | None
    """Fidelities that fit equally well, if they differ from the fit's by a step or more."""
    error: float
    """The change that one standard deviation allows."""


def leeway(fit: Fit, ket: np.ndarray) -> Leeway:
    fit, ket = _with_own_signal(fit), resized(ket, fit.fock)
    found = float(np.vdot(ket, fit.matrix @ ket).real) / fit.contrast
    ends, error = [], 0.0
    for step in (-_STEP, _STEP):
        end = found
        while 0 < end + step < 1:
            distance = max(_distance(fit, ket, end + step), _UNSEEN)
            error = max(error, abs(end + step - found) / distance)
            if distance > _UNSEEN:
                break
            end += step
        ends.append(end)
    return Leeway(None if ends[0] == ends[1] else (ends[0], ends[1]), error)


def _with_own_signal(fit: Fit) -> Fit:
    """The fit's signal in place of the data, so that a rival gains nothing by following noise.

    C(0) is held too. Weight too far out to show anywhere else is the background's concern.
    """
    likelihood, readings = fit.likelihood, fit.likelihood.readings
    signal = Readings(
        readings.source,
        np.append(readings.betas, 0),
        np.append(readings.imaginary, False),
        np.append(likelihood.transform(fit.matrix), fit.contrast),
    )
    weights = np.append(likelihood.weights, 4 * likelihood.stiffness)
    known = fit.contrast if likelihood.pins else None
    exact = replace(likelihood, readings=signal, weights=weights).resized(fit.fock, known)
    return replace(fit, likelihood=exact)


def _distance(fit: Fit, ket: np.ndarray, fidelity: float) -> float:
    """Standard deviations from the fit's signal to that of the nearest state of this fidelity."""
    pin = np.outer(ket, ket.conj()) - fidelity * np.eye(fit.fock), 0
    pinned = replace(fit, likelihood=replace(fit.likelihood, pins=(*fit.likelihood.pins, pin)))
    rival = loosened(pinned, enough=_UNSEEN**2 / 2, slack=_SLACK)
    return math.sqrt(2 * max(rival.likelihood.cost(rival.matrix)[0], 0))
