"""What `simulate_rounds` gives."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecdcompiler.display import Panel, Shown

if TYPE_CHECKING:
    import qutip

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rounds(Shown):
    """A repeated block's history. Entry k of a round's figure is after k rounds, from k = 0.

    States and probabilities are conditional on the post-selection so far, and are averaged over
    all other outcomes.

    >>> import ecdcompiler as ecd
    >>> flips = ecd.compile([ecd.Rotation("pi"), ecd.Measure()], "sivak", lossless=True)
    >>> ecd.simulate_rounds(flips, rounds=3).probabilities[:, 0].round(3)
    array([0., 1., 0.])
    """

    times_ns: np.ndarray
    photons: np.ndarray
    kept: np.ndarray
    """The share of shots that post-selection has kept."""
    leaked: np.ndarray
    """The probability that a readout has left the qubit outside g and e. States hold it as e."""
    expectations: dict[str, np.ndarray]
    readouts: tuple[str | None, ...]
    """The name of every readout that was played, in order."""
    probabilities: np.ndarray
    """For each of those, the probabilities of recording g and e."""
    success_probability: float
    """The share of shots that are kept to the schedule's end."""
    records: np.ndarray
    """A row for each shot and a column for each readout: true for e."""
    accepted: np.ndarray
    """Whether each shot passes post-selection. A record means nothing after it has failed."""
    fock: int
    sampled: int
    """Zero, unless strong slow noise made every figure a mean over in effect so many shots."""
    doubts: tuple[str, ...]
    _final: np.ndarray
    _states: dict[int, np.ndarray]

    @functools.cached_property
    def state(self) -> "qutip.Qobj":
        """At the schedule's end, with the qubit first, in the ideal gates' frames."""
        return _as_qobj(self._final)

    @functools.cached_property
    def states(self) -> dict[int, "qutip.Qobj"]:
        """The same after each round that was asked for."""
        return {number: _as_qobj(operator) for number, operator in self._states.items()}

    def __repr__(self) -> str:
        return f"<Rounds: {len(self.photons) - 1:,}, to {self.times_ns[-1] / 1e3:g} µs>"

    def _panels(self) -> list[Panel]:
        count = len(self.photons) - 1
        columns = {"time (µs)": self.times_ns / 1e3, "photons": self.photons, **self.expectations}
        if len(self.probabilities) == count:
            columns["P(g)"] = np.array([np.nan, *self.probabilities[:, 0]])
        if self.leaked.any():
            columns["leaked"] = self.leaked
        if self.kept[-1] < 1 - 1e-9:
            columns["kept"] = self.kept
        shown = np.unique(np.geomspace(1, count, _ROWS_SHOWN).round().astype(int))
        rows = [[str(k), *(f"{column[k]:.4g}" for column in columns.values())] for k in shown]
        sampling = (
            f"The slow noise is strong, so these are means over {self.sampled:,} shots. A "
            f"probability errs by up to {0.5 / math.sqrt(self.sampled or 1):.1g}."
        )
        remarks = (*self.doubts, *[sampling] * bool(self.sampled))
        return [Panel(rows, ["round", *columns], remarks=remarks)]


def _as_qobj(operator: np.ndarray) -> "qutip.Qobj":
    import qutip

    fock = operator.shape[-1]
    return qutip.Qobj(operator.transpose(0, 2, 1, 3).reshape(2 * fock, -1), dims=[[2, fock]] * 2)
