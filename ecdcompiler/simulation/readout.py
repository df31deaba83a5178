"""A measurement or a reset, played on a process whose records are then forgotten.

The record is the qubit's level at the middle of the measurement, wrong with the device's errors of
assignment. χ and decoherence act throughout. Nothing drives the qubit before that middle, so it
makes no difference when in that time it loses its coherence.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecdcompiler.physics.ideal import check_possible
from ecdcompiler.physics.kets import Kets, stacked
from ecdcompiler.physics.operators import compressed
from ecdcompiler.schedule.segments import Window
from ecdcompiler.simulation.problem import Problem

_DROPPED_WEIGHT = 1e-9

Play = Callable[[Problem, Kets, range], Kets]


def play_window(
    problem: Problem, window: Window, kets: Kets, weights: np.ndarray, noisy: bool, play: Play
) -> tuple[Kets, float]:
    """The dressed kets at the window's end, and the probability that it reported e.

    A post-selected process is scaled back to the weight that it had.
    """
    # The window has a clock of its own, so that the long arrays are never copied for a π pulse.
    first = max(window.start - problem.signal.tail, 0)
    near, start = slice(first, window.stop + problem.signal.tail), window.start - first
    phase = problem.qubit_carrier * first * problem.signal.sample_ns
    drive = problem.qubit[near] * cmath.exp(-1j * phase)
    alone = replace(problem, resonator=problem.resonator[near], qubit=drive, spans=(), readouts=())
    middle, stop = start + window.measure_length // 2, start + window.length
    kets = play(alone, kets.turned(0, -phase), range(start, middle))

    wrong = problem.misassignment if noisy else (0.0, 0.0)
    records = [
        _recorded(kets.amplitudes, p) for p in ([1 - wrong[0], wrong[1]], [wrong[0], 1 - wrong[1]])
    ]
    shares = np.array([np.einsum("kiqn,i->", np.abs(r) ** 2, weights) for r in records])
    shares /= max(shares.sum(), 1e-300)
    outcomes = []
    for outcome, amplitudes in enumerate(records):
        if window.keep == "ge"[outcome]:
            check_possible(shares[outcome], window.gate, window.keep)
            amplitudes = amplitudes / math.sqrt(shares[outcome])
        elif window.keep or shares[outcome] < 1e-14:
            continue
        branch = alone
        if outcome and window.pulse_offset is not None:
            assert problem.feedback is not None
            pulsed, at = drive.copy(), start + window.pulse_offset
            pulsed[at : at + len(problem.feedback)] += problem.feedback
            branch = replace(alone, qubit=pulsed)
        ended = play(branch, Kets(compressed(amplitudes, 0), kets.centre), range(middle, stop))
        outcomes.append(ended.turned(outcome * window.resonator_frame_rad, phase))
    merged = compressed(stacked(outcomes), _DROPPED_WEIGHT)
    return Kets(merged, outcomes[0].centre), float(shares[1])


def _recorded(kraus: np.ndarray, from_level: list[float]) -> np.ndarray:
    """The operators for one record, which each level gives with these probabilities."""
    masks = np.diag(np.sqrt(from_level))[np.flatnonzero(from_level)]
    return np.concatenate([kraus * mask[:, None] for mask in masks])
