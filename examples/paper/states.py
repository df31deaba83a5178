"""Simulations that can be trusted, and what the paper reads off their final states."""

from typing import Any

import numpy as np
import qutip

import ecdcompiler as ecd


def play(schedule: ecd.Schedule, **options: Any) -> ecd.Result:
    """`ecd.simulate`, but a doubt about its convergence stops the run."""
    result = ecd.simulate(schedule, **options)
    if result.doubts:
        raise RuntimeError(" ".join(result.doubts))
    return result


def resonator_of(state: qutip.Qobj) -> qutip.Qobj:
    """The resonator's density matrix, given that the qubit has not leaked."""
    return state.ptrace(1).unit()


def centre_of(state: qutip.Qobj) -> complex:
    """⟨a⟩."""
    resonator = resonator_of(state)
    return complex(qutip.expect(qutip.destroy(resonator.shape[0]), resonator))


def return_overlap(result: ecd.Result) -> float:
    """The overlap with the vacuum once ⟨a⟩ is displaced away, averaged over the inputs."""
    overlaps = []
    for state in result.states:
        coherent = qutip.coherent(state.dims[0][1], centre_of(state), method="analytic")
        overlaps.append(qutip.expect(resonator_of(state), coherent))
    return float(np.mean(overlaps))
