"""Measured values of the characteristic function, from a lab's table."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ecdcompiler.device.columns import Columns
from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_BETA

GivenData = str | os.PathLike[str] | Mapping[str, Any]

MIN_READINGS = 10
MAX_READINGS = 100_000

_SAME_BETA = 1e-3
_RE, _IM = "re(al)?(part)?", "im(ag(inary)?)?(part)?"
_FUNCTION = "(c|cf|chi|char(func)?)(beta)?"


@dataclass(frozen=True, eq=False)
class Readings:
    """One entry for each real or imaginary part that was measured."""

    source: str
    betas: np.ndarray
    imaginary: np.ndarray
    values: np.ndarray
    shots: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    @functools.cached_property
    def real_only(self) -> bool:
        return not self.imaginary.any()

    @functools.cached_property
    def effort(self) -> np.ndarray:
        """Each reading's shots, against the usual number."""
        return (
            np.ones(len(self.values)) if self.shots is None else self.shots / np.median(self.shots)
        )

    @functools.cached_property
    def copies(self) -> int:
        """2 if half of the grid was filled in from the other, so that its noise is there twice."""
        return 1 + _is_mirrored(self.betas[~self.imaginary], self.values[~self.imaginary])

    @functools.cached_property
    def neighbours(self) -> np.ndarray:
        """For each reading, the index of the nearest other one of the same part."""
        points = np.column_stack([self.betas.real, self.betas.imag, 1e6 * self.imaginary])
        first, second = KDTree(points).query(points, 2)[1].T
        return np.where(second == np.arange(len(points)), first, second)

    @property
    def at_zero(self) -> np.ndarray:
        """Which readings are of Re C(0), which is the contrast."""
        return (np.abs(self.betas) <= _SAME_BETA) & ~self.imaginary

    def describe(self, index: int | np.intp) -> str:
        part = "im" if self.imaginary[index] else "re"
        return f"{part} is {self.values[index]:.4g} at β = {self.betas[index]:.3g}"

    def shot_noise_share(self, noise: float) -> float:
        """1 for counted shots, whose noise falls as sqrt(1 - value²), and 0 for an even noise."""
        if self.shots is not None:
            return 1.0
        # N shots give values that lie 2/N apart, with a variance of 1/N.
        gaps = np.diff(np.unique(self.values))
        return float(len(gaps) > 0 and 0.7 < np.percentile(gaps, 25) / (2 * noise**2) < 1.4)


def read_readings(data: GivenData) -> Readings:
    """From the columns beta_re, beta_im, re, and optionally im and shots."""
    columns = Columns(data)
    places = [
        columns.require("beta_re", f"beta({_RE}|x)|{_RE}beta"),
        columns.require("beta_im", f"beta({_IM}|y)|{_IM}beta"),
        columns.require("re", f"{_RE}({_FUNCTION})?|{_FUNCTION}{_RE}"),
        columns.find(f"{_IM}({_FUNCTION})?|{_FUNCTION}{_IM}"),
        columns.find("(n|num|numberof|kept)?shots"),
    ]
    notes = columns.leave_out_gaps(places[:2])
    found = [None if place is None else columns.values(place, gaps=True) for place in places]
    lengths = sorted({len(column) for column in found if column is not None})
    if len(lengths) > 1:
        raise InputError(
            f"{columns.source} has columns of {lengths[0]} and of {lengths[-1]} values. Give "
            "beta_re, beta_im, re and im for every point."
        )
    x, y, re, im, shots = (np.full(lengths[0], np.nan) if c is None else c for c in found)
    _check_points(np.hypot(x, y), re, columns.source)
    # Computed data may well be real. Beside a noisy real part, zeros only fill the column.
    if np.nanmax(np.abs(im), initial=-1) == 0 and not _is_mirrored(x + 1j * y, re):
        im = np.full(len(re), np.nan)
        notes.append("The column im holds only zeros, and was taken as not measured.")
    parts = [re] if np.isnan(im).all() else [re, im]
    values = np.concatenate(parts)
    betas, shots = np.tile(x + 1j * y, len(parts)), np.tile(shots, len(parts))
    imaginary = np.arange(len(values)) >= len(re)
    kept = np.flatnonzero(~np.isnan(values) & (shots != 0))
    if len(kept) < len(values):
        notes.append(f"{len(values) - len(kept):,} of {len(values):,} values are missing.")
    _check_count(len(kept), columns.source)
    # A fixed order, so that the order of the rows cannot change the result's last digits.
    kept = kept[np.lexsort([c[kept] for c in (values, betas.imag, betas.real, imaginary)])]
    counted = _checked_shots(shots[kept], columns.source)
    return Readings(
        columns.source, betas[kept], imaginary[kept], values[kept], counted, tuple(notes)
    )


def opposites(betas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the points whose −β is among them too, and those of their opposites."""
    points = np.column_stack([betas.real, betas.imag])
    distances, nearest = KDTree(points).query(-points)
    paired = np.flatnonzero(distances < _SAME_BETA)
    return paired, nearest[paired]


def _is_mirrored(betas: np.ndarray, re: np.ndarray) -> bool:
    paired, opposite = opposites(betas)
    return bool(np.sum(np.abs(re[paired] - re[opposite]) < 1e-5) > 0.9 * len(betas))


def _check_points(sizes: np.ndarray, re: np.ndarray, source: str) -> None:
    if sizes.max(initial=0) > MAX_BETA:
        raise InputError(
            f"{source} reaches |β| = {sizes.max():.4g}, over the limit of {MAX_BETA}. Give the "
            "ECD's β, and not an amplitude in DAC steps or millivolts."
        )
    if np.isnan(re).all():
        raise InputError(
            f"{source} holds no value of re. The imaginary part alone shows no population, so "
            "measure the real part."
        )


def _check_count(count: int, source: str) -> None:
    if count < MIN_READINGS:
        raise InputError(
            f"{source} holds {count} values of re and im, but a fit needs at least {MIN_READINGS}. "
            "Measure a grid of β."
        )
    if count > MAX_READINGS:
        raise InputError(
            f"{source} holds {count:,} values of re and im, over the limit of {MAX_READINGS:,}. "
            "Average the rows that share a β, or thin the grid."
        )


def _checked_shots(shots: np.ndarray, source: str) -> np.ndarray | None:
    if np.isnan(shots).all():
        return None
    if not (shots > 0).all():  # a mean over a row's two parts need not be whole
        found = shots[~(shots > 0)][0]
        raise InputError(
            f"{source}: shots is {'empty' if np.isnan(found) else f'{found:g}'} in a row with a "
            "value, but must be a count. Fill it in, or remove the column."
        )
    return shots
