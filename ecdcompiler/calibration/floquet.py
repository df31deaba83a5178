"""The qubit's Floquet modes in the field of a displaced resonator.

At many photons the dressed states |k,n> are these modes at α = √n, and all twenty branches come
from one small eigenproblem.
"""

import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import MARGIN, charge_drive
from ecdcompiler.physics.splitting import Propagator
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

_LONGEST_STEP_NS = 0.015
_LARGEST_KICK_RAD = 2.0


class Modes(NamedTuple):
    turns: np.ndarray  # (levels,) exp(-i quasi-energy × period)
    states: np.ndarray  # (levels, levels), one mode to a column


def accurate_step_ns(circuit: Circuit, alpha: float) -> float:
    """A time step that resolves both the qubit's levels and the resonator's pull on them."""
    pull = 2 * circuit.coupling * alpha * np.linalg.norm(circuit.qubit.charge, 2)
    return _LARGEST_KICK_RAD / max(float(pull), _LARGEST_KICK_RAD / _LONGEST_STEP_NS)


def floquet_modes(circuit: Circuit, alpha: float) -> Modes:
    """The modes at this α, in no particular order."""
    field = np.full(2 * MARGIN + 2, -1j * circuit.coupling * alpha)
    period = charge_drive(0.0, 2 * math.pi / circuit.resonator, field, circuit.resonator)
    qubit_alone = Circuit(circuit.qubit, circuit.resonator, 0.0)
    propagate = Propagator(qubit_alone, accurate_step_ns(circuit, alpha))
    evolution = propagate(np.eye(circuit.qubit.levels)[:, :, None], period)[:, :, 0].T
    return Modes(*np.linalg.eig(evolution))


def follow_modes(circuit: Circuit, alphas: np.ndarray) -> Modes:
    """The modes at α ascending from zero, stacked, each in the column of the level it grew from."""
    from scipy.optimize import linear_sum_assignment

    turns, states = [], [np.eye(circuit.qubit.levels)]
    for alpha in alphas:
        modes = floquet_modes(circuit, alpha)
        likeness = np.abs(states[-1].conj().T @ modes.states) ** 2
        order = linear_sum_assignment(likeness, maximize=True)[1]
        turns.append(modes.turns[order])
        states.append(modes.states[:, order])
    return Modes(np.array(turns), np.array(states[1:]))


def detuning_hz(circuit: Circuit, turns: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How far two modes are from a resonance of any number of photons."""
    return np.angle(turns / others) / (2 * math.pi) * circuit.resonator / RAD_PER_NS_PER_HZ
