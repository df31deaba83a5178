"""Points of a scan that do the same, up to a turn of the resonator's phase space."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.program.scan.model import own_numbers
from ecdcompiler.schedule.lines import keys_of
from ecdcompiler.schedule.scan.model import CompiledScan

_DIGITS = 8


@dataclass(frozen=True)
class Family:
    """Each member plays the first one's own gates, with the resonator's drive times exp(i turn)."""

    points: np.ndarray
    turns_rad: np.ndarray
    drive: int
    """Families with the same number play one resonator drive, up to a turn."""
    drive_turn_rad: float
    """The first member's turn against that drive."""


def families(scan: CompiledScan) -> list[Family]:
    """By what is stored, so a point whose phase, frames or gates were changed stands alone."""
    resonator, qubit = scan.plays[..., 0], scan.plays[..., 1]
    driven = resonator["waveform"] >= 0
    opening = driven & (driven.cumsum(axis=1) == 1)
    turns = (resonator["phase_rad"] * opening).sum(axis=1)
    back = np.exp(-1j * turns)[:, None]

    drives = _labels(
        resonator["waveform"],
        resonator["start"],
        np.exp(1j * resonator["phase_rad"]) * back * driven,
    )
    own = scan.spans
    labels = _labels(
        drives,
        qubit["waveform"],
        qubit["start"],
        own["start"],
        own["length"],
        *(np.exp(1j * rad) for rad in (qubit["phase_rad"], scan.frames_rad)),
        *(np.exp(1j * own[keys_of(name)["frame_rad"]]) for name in scan.shared.lines),
        *(column * back[:, 0] if moves else column for column, moves in own_numbers(scan.scan)),
    )
    order = np.argsort(labels, kind="stable")
    return [
        Family(points, turns[points] - turns[points[0]], int(drives[points[0]]), turns[points[0]])
        for points in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    ]


def _labels(*columns: np.ndarray) -> np.ndarray:
    """One number for each point, which is the same where all its columns are."""
    rows = np.column_stack([column.reshape(len(column), -1) for column in columns]).astype(complex)
    # The offset keeps round numbers away from the places where rounding could go either way.
    rounded = np.floor(np.ascontiguousarray(rows).view(float) * 10**_DIGITS + 0.37)
    return np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
