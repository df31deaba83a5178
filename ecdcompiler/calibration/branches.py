"""Branch analysis: where g and e meet other levels of the qubit as the resonator fills."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from ecdcompiler.calibration.floquet import Modes, detuning_hz, floquet_modes, follow_modes
from ecdcompiler.files.cache import Arrays
from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.dressed import REACH, follow_branch
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

HARMFUL_GAP_HZ = 100e3
"""A gate that rests on a crossing this wide for 300 ns leaks 1%; one that passes it, about 1e-4."""

_MIXED_RAD = math.asin(math.sqrt(0.015))  # a branch starts to mix once 1.5% of it is another
_NEAR_HZ = 100e6  # a pulse of some ns is too slow to notice a level further off than this
_FORBIDDEN_HZ = 1e3  # a smaller gap is taken for a crossing that symmetry leaves exact
_STATE_RADIUS = 2.0  # in α: how far a state reaches beyond its centre


@dataclass(frozen=True)
class Crossing:
    """An avoided crossing of the branch g (`level` 0) or e (1) with the branch `partner`."""

    level: int
    partner: int
    alpha: float  # where the two come closest
    gap_hz: float
    onset_alpha: float  # where a state starts to feel it
    slope_hz: float  # of the detuning against α; zero if the crossing is too broad to have one

    @property
    def swaps_branches(self) -> bool:
        """Whether the branch turns into its partner here, and does not just lie near it."""
        return not self.slope_hz and self.alpha > self.onset_alpha

    @property
    def limit_alpha(self) -> float:
        """The α that no gate should pass, however slow its pulses. Infinite if there is none."""
        if self.swaps_branches:
            return max(self.alpha - _STATE_RADIUS, self.onset_alpha)
        return self.onset_alpha if self.slope_hz and self.gap_hz >= HARMFUL_GAP_HZ else math.inf

    def __str__(self) -> str:
        gap = (
            f"{self.gap_hz / 1e6:.3g} MHz" if self.gap_hz > 1e6 else f"{self.gap_hz / 1e3:.3g} kHz"
        )
        meeting = f"the qubit's {'ge'[self.level]} state"
        if self.slope_hz:
            return f"{meeting} crosses level {self.partner} at α = {self.alpha:.1f} (gap {gap})"
        return (
            f"{meeting} mixes with level {self.partner} from α = {self.onset_alpha:.0f} "
            f"(gap {gap} at α = {self.alpha:.3g})"
        )


@dataclass(frozen=True, eq=False)
class BranchAnalysis:
    """Each branch's mean qubit level against α, and the crossings of g and e in order of onset."""

    alpha: np.ndarray
    mean_level: np.ndarray  # (levels, len(alpha))
    crossings: tuple[Crossing, ...]

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "BranchAnalysis":
        crossings = (
            Crossing(int(q), int(k), *rest) for q, k, *rest in arrays["crossings"].tolist()
        )
        return cls(arrays["alpha"], arrays["mean_level"], tuple(crossings))

    def up_to(self, alpha: float) -> "BranchAnalysis":
        """The part as far as this α."""
        kept = self.alpha < alpha + 1
        crossings = tuple(crossing for crossing in self.crossings if crossing.onset_alpha < alpha)
        return BranchAnalysis(self.alpha[kept], self.mean_level[:, kept], crossings)


def analyse_branches(circuit: Circuit, max_alpha: float) -> Arrays:
    """Branches at every whole α, as arrays for the cache."""
    alphas = np.arange(math.ceil(max_alpha) + 1.0)
    modes = follow_modes(circuit, alphas)
    crossings = [*_crossings(circuit, modes, 0), *_crossings(circuit, modes, 1)]
    crossings.sort(key=lambda crossing: crossing.onset_alpha)
    return {
        "alpha": alphas,
        "mean_level": (np.arange(circuit.qubit.levels) @ np.abs(modes.states) ** 2).T,
        "crossings": np.array([astuple(crossing) for crossing in crossings]).reshape(-1, 6),
    }


def label_overlaps(circuit: Circuit, photons: int) -> np.ndarray:
    """|<bare k,n|dressed k,n>|² for each level k and each n under `photons`."""
    return np.array(
        [
            [abs(s.amplitudes[REACH, k]) ** 2 for s in follow_branch(circuit, k, range(photons))]
            for k in range(circuit.qubit.levels)
        ]
    )


def _crossings(circuit: Circuit, modes: Modes, level: int) -> Iterator[Crossing]:
    """One branch's crossings, as far as the first that turns it into another branch."""
    detunings = detuning_hz(circuit, modes.turns[:, [level]], modes.turns)
    furthest = np.maximum(np.abs(detunings[:-1]), np.abs(detunings[1:]))
    furthest[:, level] = math.inf
    # A detuning also changes sign where it wraps round, half a photon's energy away.
    unwrapped = furthest < circuit.resonator / RAD_PER_NS_PER_HZ / 4
    passed = unwrapped & (detunings[:-1] * detunings[1:] < 0)
    # The angle by which the branch turns towards each other one, from one α to the next.
    overlaps = np.einsum("aik,ai->ak", modes.states[:-1].conj(), modes.states[1:, :, level])
    steps = np.arcsin(np.minimum(np.abs(overlaps), 1))
    mixed = np.zeros(circuit.qubit.levels)
    for index, step in enumerate(steps):
        for partner in np.flatnonzero(passed[index]):
            crossing = _narrow_crossing(circuit, modes, level, int(partner), index)
            # With no dip between the two, the sign changed only because two partners swapped.
            ends = np.abs(detunings[index : index + 2, partner])
            if _FORBIDDEN_HZ < crossing.gap_hz < 1.01 * ends.min():
                yield crossing
        # What a narrow crossing mixes in just before it, it takes out again just after.
        settled = ~passed[max(index - 1, 0) : index + 2].any(axis=0)
        mixed = np.where(furthest[index] < _NEAR_HZ, mixed + step * settled, 0)
        if mixed.max() > _MIXED_RAD:
            partner = mixed.argmax()
            onset = index + 1 - (mixed[partner] - _MIXED_RAD) / step[partner]
            distances = np.abs(detunings[:, partner])
            closest = _downhill(distances, index)
            crossing = Crossing(level, int(partner), closest, distances[closest], onset, 0.0)
            yield crossing
            if crossing.swaps_branches:
                return
            mixed[partner] = -math.inf


def _downhill(values: np.ndarray, index: int) -> int:
    """The bottom of the valley that holds this index."""
    while True:
        first = max(index - 1, 0)
        lowest = first + int(values[first : index + 2].argmin())
        if lowest == index:
            return index
        index = lowest


def _narrow_crossing(
    circuit: Circuit, modes: Modes, level: int, partner: int, index: int
) -> Crossing:
    """Close in on a crossing between α = index and index + 1, where distance² is a parabola."""
    pair = modes.states[index][:, [level, partner]]

    def distance(alpha: float) -> float:
        here = floquet_modes(circuit, alpha)
        weights = (np.abs(pair.conj().T @ here.states) ** 2).sum(axis=0)
        return abs(float(detuning_hz(circuit, *here.turns[weights.argsort()[-2:]])))

    centre, span, slope = index + 0.5, 0.5, 0.0
    for _ in range(5):
        left, middle, right = (distance(centre + side * span) ** 2 for side in (-1, 0, 1))
        bend = left - 2 * middle + right
        if bend <= 0 or middle < _FORBIDDEN_HZ**2:
            break
        slope = math.sqrt(bend / 2) / span
        centre = min(max(centre + span * (left - right) / (2 * bend), index), index + 1)
        span /= 6
    gap, slope = distance(centre), slope or distance(index) + distance(index + 1)
    reach = gap / slope / math.tan(2 * _MIXED_RAD) + _STATE_RADIUS
    return Crossing(level, partner, centre, gap, max(centre - reach, centre / 2), slope)
