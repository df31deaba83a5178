"""The same layout on eight set-ups at once: the calibrated one, and seven that are slightly off.

At α = 100, 1% of gain adds a radian to the Stark phase of half a gate. That is far from linear, and
a descent that saw one sign of the error would cancel it there alone.
"""

import numpy as np

from ecdcompiler.numerics.vectors import LANES
from ecdcompiler.physics.operators import resized
from ecdcompiler.tuning import kernel
from ecdcompiler.tuning.controls import Controls
from ecdcompiler.tuning.expansion import Expansion

ERROR = 0.01
MISCALIBRATIONS = (
    *(("resonator_gain", size) for size in (1, -1, 0.5)),
    *((name, size) for name in ("chi", "qubit_gain") for size in (1, -1)),
)
"""What is off in each set-up after the first, and by how many times ERROR."""

_SETUPS = 1 + len(MISCALIBRATIONS)
_GAINS = 1 + ERROR * np.array([0, 1, -1])  # at which rotations and the expansion are worked out
_PHOTON_GAINS = _GAINS**2
_TABLES = 11  # the first feature after m and the rotations


class Ensemble:
    """Kets have the shape (inputs, 2, fock). `slopes` goes back through the last `play`."""

    def __init__(self, inputs: np.ndarray, expansion: Expansion, steps: int) -> None:
        self._expansion, self._fock = expansion, expansion.fock
        self._mixing = _mixing(expansion.degree)
        first = self._in_lanes(np.array([resized(inputs, self._fock)] * _SETUPS))
        self._states = np.zeros((len(first), steps + 1, *first.shape[1:]))
        self._states[:, 0] = first
        self._kicks = np.full((steps + 1, 1), 2.0)
        self._kicks[[0, -1]] = 1

    def play(self, controls: Controls) -> tuple[np.ndarray, np.ndarray]:
        """Each set-up's final kets, and the Stark shift at the edges of the steps."""
        means, fock = controls.means, self._fock
        self._photons = np.abs(means[:, None]) ** 2 * _PHOTON_GAINS
        self._tables = self._expansion(self._photons).reshape(len(means), -1)
        rotations, self._by_turns = _rotations(np.append(controls.turns, 0))
        kicks = self._tables * self._kicks * controls.step_ns
        features = np.column_stack([means.real, means.imag, rotations, kicks])
        self._terms = (features @ self._mixing).reshape(*self._states.shape[:2], -1, 2, LANES)
        groups = zip(self._terms, self._states, strict=True)
        lanes = np.array([kernel.forward(terms, kets, fock, kets[:0]) for terms, kets in groups])
        finals = (lanes[:, :, 0] + 1j * lanes[:, :, 1]).swapaxes(1, 2)
        return finals.reshape(_SETUPS, -1, 2, fock + 2)[..., 1:-1], self._tables[:, 0]

    @property
    def calibrated_terms(self) -> np.ndarray:
        """The kernel's terms for the first set-up, in the last `play`."""
        return self._terms[0, ..., :1]

    def along(self, setup: int, stride: int) -> np.ndarray:
        """One set-up's kets at every `stride`th step of the last `play`."""
        slots = self._states[setup // LANES, ::stride, :, :, setup % LANES].copy()
        return slots.view(complex).reshape(len(slots), -1, 2, self._fock + 2)[..., 1:-1]

    def slopes(
        self,
        controls: Controls,
        by_finals: np.ndarray,
        by_stark: np.ndarray,
        by_along: np.ndarray,
        by_calibrated_terms: np.ndarray | None,
    ) -> None:
        """Add to `controls` the cost's slopes, from those by `play`'s results, by the first
        set-up's kets `along` the way at any stride, and by its terms."""
        stride = len(controls.turns) // (len(by_along) - 1)
        running = np.zeros((len(self._states), *by_along.shape[:-1], self._fock + 2), complex)
        running[0, ..., 1:-1] = by_along
        running = running.reshape(*running.shape[:2], -1)
        by_features = np.zeros((len(self._tables), self._mixing.shape[1]))
        for group, pull in enumerate(self._in_lanes(by_finals)):
            played = self._terms[group], self._states[group], self._fock
            by_terms = kernel.backward(*played, pull, running[group], stride, self._states[0, :0])
            if by_calibrated_terms is not None and not group:
                by_terms[..., 0] += by_calibrated_terms
            by_features += by_terms.reshape(len(by_terms), -1) @ self._mixing[group].T
        by_tables = by_features[:, _TABLES:] * self._kicks
        controls.by_step += np.vdot(by_tables, self._tables)
        by_tables *= controls.step_ns
        by_tables[:, 0] += by_stark
        by_photons = self._expansion(self._photons, 1) * by_tables.reshape(*self._photons.shape, -1)
        controls.by_means += by_features[:, 0] + 1j * by_features[:, 1]
        controls.by_means += 2 * controls.means * (by_photons.sum(axis=2) @ _PHOTON_GAINS)
        controls.by_turns += (self._by_turns * by_features[:, 2:_TABLES]).sum(axis=1)[:-1]

    def _in_lanes(self, kets: np.ndarray) -> np.ndarray:
        """From kets for each set-up, the kernel's slots for each group of LANES of them."""
        padded = np.zeros((*kets.shape[:-1], self._fock + 2), complex)
        padded[..., 1:-1] = kets
        by_lane = padded.reshape(_SETUPS // LANES, LANES, -1).swapaxes(1, 2)
        return np.ascontiguousarray(np.stack([by_lane.real, by_lane.imag], axis=2))


def _rotations(turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """STAY, FLIP_RE and FLIP_IM, each at all of _GAINS, and their gradients."""
    angles = np.maximum(np.abs(turns), 1e-100)[:, None]
    axes, gains = turns[:, None] / angles, _GAINS / 2
    stay, sine = np.cos(angles * gains), np.sin(angles * gains)
    along, across = axes * gains * stay, 1j * axes * sine / angles
    values = np.hstack([stay, sine * axes.imag, -sine * axes.real])
    by_re, by_im = along * axes.imag + across * axes.real, across * axes.imag - along * axes.real
    return values, np.hstack([-axes * gains * sine, by_re, by_im])


def _mixing(degree: int) -> np.ndarray:
    """For each group of lanes, the matrix from m, the rotations and the tables to its terms."""
    count = degree + 1
    features = np.eye(_TABLES + len(_PHOTON_GAINS) * (2 + 2 * count))
    rotations = features[2:_TABLES].reshape(3, 3, -1)
    right, high, low = np.split(features[_TABLES:], 3)
    sides, lanes = np.array([[-0.5], [0.5]]), []
    for name, size in [("", 0), *MISCALIBRATIONS]:
        gain, chi = size * (name == "resonator_gain"), ERROR * size * (name == "chi")
        table = right + gain * (high - low) / 2 + gain**2 * ((high + low) / 2 - right)
        series = table[2:].reshape(2, count, -1)
        series += chi * sides[..., None] * (series[1] - series[0])
        # The qubit's frame and the drive both follow the calibrated path.
        series[:, 0] += sides * ((1 + chi) * table[0] - right[0])
        series[:, 1] += table[1] - right[1]
        rotation = rotations[:, int(size) if name == "qubit_gain" else 0]
        lanes.append(
            [*(1 + ERROR * gain) * features[:2], right[1], *rotation, *series[0], *series[1]]
        )
    groups = np.reshape(lanes, (-1, LANES, 1, *np.shape(lanes)[1:])).transpose(0, 4, 3, 2, 1)
    return np.repeat(groups, 2, axis=3).reshape(len(groups), len(features), -1)
