"""The cost of a layout in the effective model, with its exact gradient."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.noise.first_order import spoiling
from ecdcompiler.noise.model import DEPHASING, Jump, NoiseModel
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import lowered, raised, resized, turned
from ecdcompiler.physics.states import displaced
from ecdcompiler.tuning.bounds import Bounds
from ecdcompiler.tuning.controls import Controls
from ecdcompiler.tuning.correlations import Correlation
from ecdcompiler.tuning.ensemble import MISCALIBRATIONS, Ensemble
from ecdcompiler.tuning.expansion import Expansion
from ecdcompiler.tuning.layout import Layout
from ecdcompiler.tuning.responses import Responses

_EDGE = 4  # Fock states, in which any weight is charged for so that the truncation is not exploited
_STRIDE = 7  # steps between the points of the decoherence's integral; odd, to see both copies


@dataclass(frozen=True, eq=False)
class Weights:
    """What the cost adds to the decoherence."""

    miss: float  # times -log of the fidelity to the aims
    per_ns: float
    edge: float  # per ns, times the weight at the truncation's edge
    bounds: float
    sensitivity: float  # of the penalty for passing either of the next two
    drifts: np.ndarray  # how far each miscalibration may move the result, as an infidelity
    rises: np.ndarray  # and how much it may add to the error
    decoherence_changes: np.ndarray  # the part of that which hardly changes within one descent


@dataclass(frozen=True, eq=False)
class Score:
    cost: float
    miss: float  # the infidelity to the aims, with no decoherence
    decoherence: float  # -log of the fidelity that noise leaves
    drifts: np.ndarray  # how far each miscalibration moves the result
    outputs: Kets
    gradient: Layout | None


class Objective:
    """Takes `inputs` to `aims`. Their norms hold their weights, and one phase is common to all."""

    def __init__(
        self,
        inputs: np.ndarray,
        aims: Kets,
        expansion: Expansion,
        noise: NoiseModel,
        bounds: Bounds,
        weights: Weights,
        steps: int,
        slow: Sequence[Correlation] = (),
    ) -> None:
        white = (Jump(DEPHASING[one.line], one.white) for one in slow if one.white)
        noise = replace(noise, jumps=(*noise.jumps, *white))
        self._aims, self._noise, self._bounds, self._weights = aims, noise, bounds, weights
        self._steps, self._fock = steps + -steps % _STRIDE, expansion.fock
        self._ensemble = Ensemble(inputs, expansion, self._steps)
        self._responses = Responses(slow, self._steps) if slow else None
        self._shares = np.full(self._steps // _STRIDE + 1, float(_STRIDE))
        self._shares[[0, -1]] /= 2

    def __call__(self, layout: Layout, gradient: bool = True) -> Score:
        weights = self._weights
        controls = self._controls(layout)
        finals, stark = self._ensemble.play(controls)
        means, spans = controls.means[::_STRIDE], self._shares * controls.step_ns
        along = self._ensemble.along(0, _STRIDE)
        rate, by_along, by_means = spoiling(self._noise, along, means)
        rate += weights.edge * (np.abs(along[..., -_EDGE:]) ** 2).sum(axis=(1, 2, 3))
        by_along[..., -_EDGE:] += 2 * weights.edge * along[..., -_EDGE:]
        decoherence = jumps = float(rate @ spans)
        if responses := self._responses:
            played = self._ensemble.along(0, 1), self._ensemble.calibrated_terms
            decoherence += responses.cost(*played, controls)
        penalty, by_stark = self._bounds.penalty(controls, stark, weights.bounds)
        norms = np.sqrt((np.abs(finals) ** 2).sum(axis=(1, 2, 3), keepdims=True))
        kets = finals / norms  # the leapfrog keeps the norm only to second order
        miss, missing, outputs, by_missing = self._misses(kets, controls)
        drifts, drifting, by_drifting = self._drifts(kets)
        cost = decoherence + missing + weights.per_ns * layout.duration_ns
        figures = cost + penalty + drifting, -np.expm1(-miss), decoherence, drifts, outputs
        if not gradient:
            return Score(*figures, None)

        by_kets = by_missing + by_drifting
        outward = (kets.conj() * by_kets).real.sum(axis=(1, 2, 3), keepdims=True)
        by_finals = (by_kets - outward * kets) / norms
        by_along, by_terms = by_along * spans[:, None, None, None], None
        if responses:
            by_every_step, by_terms = responses.slopes(controls)
            by_every_step[::_STRIDE] += by_along
            by_along = by_every_step
        self._ensemble.slopes(controls, by_finals, by_stark, by_along, by_terms)
        controls.by_step += jumps / controls.step_ns
        controls.by_means[::_STRIDE] += by_means * spans
        controls.by_layout.times[-1] += weights.per_ns
        return Score(*figures, controls.gradient())

    def decoherence_changes(self, layout: Layout) -> np.ndarray:
        """What each miscalibration adds to the cost of the jumps."""
        controls = self._controls(layout)
        self._ensemble.play(controls)
        means, setups = controls.means[::_STRIDE], range(1 + len(MISCALIBRATIONS))
        alongs = (self._ensemble.along(one, _STRIDE) for one in setups)
        rates = [spoiling(self._noise, along, means)[0] for along in alongs]
        first, *others = np.array(rates) @ self._shares * controls.step_ns
        return np.array(others) - first

    def _controls(self, layout: Layout) -> Controls:
        return Controls(layout, self._bounds.resonator, self._bounds.qubit, self._steps)

    def _misses(
        self, kets: np.ndarray, controls: Controls
    ) -> tuple[float, float, Kets, np.ndarray]:
        """From normalised kets: -log of the fidelity, the cost, the outputs and the gradient."""
        frames, slopes, weights = controls.layout.frames, controls.by_layout, self._weights
        fock, frame = max(self._fock, self._aims.fock) + 8, cmath.exp(1j * frames[0])
        outputs, centre = resized(turned(kets, *frames), fock), controls.means[-1] * frame
        aims = displaced(resized(self._aims.amplitudes, fock), self._aims.centre - centre)
        overlaps = outputs.reshape(len(outputs), -1) @ aims.conj().ravel()
        misses = -2 * np.log(np.abs(overlaps))
        rises = misses[1:] - misses[0] + weights.decoherence_changes
        penalty, by_rises = _past(rises, weights.rises, weights.sensitivity)
        by_misses = np.append(weights.miss - by_rises.sum(), by_rises)

        pulls = np.multiply.outer(-2 * by_misses / overlaps.conj(), aims)
        by_centre = np.vdot(raised(outputs), pulls) - np.vdot(pulls, lowered(outputs))
        controls.by_means[-1] += by_centre / frame
        by_turn = (pulls * outputs.conj()).imag.sum(axis=(0, 1))
        slopes.frames[0] += by_turn.sum(axis=0) @ np.arange(fock)
        slopes.frames[0] += (by_centre * centre.conjugate()).imag
        slopes.frames[1] += by_turn[1].sum()
        cost = weights.miss * misses[0] + penalty
        return misses[0], cost, Kets(outputs[0], centre), turned(pulls[..., : self._fock], *-frames)

    def _drifts(self, kets: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Each set-up's infidelity to the first, their penalty, and its gradient."""
        rows, weights = kets.reshape(len(kets), -1), self._weights
        overlaps = rows[1:] @ rows[0].conj()
        drifts = 1 - np.abs(overlaps) ** 2
        penalty, by_drifts = _past(drifts, weights.drifts, weights.sensitivity)
        by_overlaps = -2 * by_drifts * overlaps
        pulls = np.vstack([by_overlaps.conj() @ rows[1:], np.outer(by_overlaps, rows[0])])
        return drifts, penalty, pulls.reshape(kets.shape)


def _past(errors: np.ndarray, allowed: np.ndarray, weight: float) -> tuple[float, np.ndarray]:
    """A penalty and its slopes. Far out it is linear, so that a bold first step meets no wall."""
    ratios = np.sqrt(np.maximum(errors / allowed, 1))
    return weight * float(((ratios - 1) ** 2).sum()), weight * (1 - 1 / ratios) / allowed
