"""Propagation under the full driven Hamiltonian, with no rotating-wave approximation.

    H(t) = H_qubit + i g N (a† e^{iωt} - a e^{-iωt}) + drive(t)

The resonator is held in the frame of its bare frequency ω, and the qubit in the lab frame.
"""

import functools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ecdcompiler.numerics.threads import thread_count
from ecdcompiler.numerics.vectors import LANES
from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive
from ecdcompiler.physics.kernel import ROWS_AT_ONCE, advance, packed

# A symmetric splitting of order four, whose free weights benchmarks/fit_splitting.py chose so that
# a driven fluxonium's Stark shifts come out right. Those errors are the ones that add up.
_DRIFT_HALF = [0.07226551077663064, 0.23423235313600116, 0.22201737549306072]
_KICK_HALF = [0.17617523021111162, 0.2439555822246774, 0.3686594076262654]
_DRIFTS = np.array([*_DRIFT_HALF, *2 * [0.5 - sum(_DRIFT_HALF)], *_DRIFT_HALF[::-1]])
_KICKS = np.array([*_KICK_HALF, 1 - 2 * sum(_KICK_HALF), *_KICK_HALF[::-1]])
_NODES = np.cumsum(_DRIFTS)[:-1]

_ROUNDING = 1e-11  # elements of N below this are zeros that parity demands
_AMPLITUDES_IN_CACHE = 1024  # per batch of states, so that its two buffers fit in the L1 cache
_WORK_FOR_A_THREAD = 1.5e5  # amplitudes × kicks that repay handing a share over


class Propagator:
    """Advances states of a circuit through stretches of drive, in steps of at most `step_ns`."""

    def __init__(self, circuit: Circuit, step_ns: float) -> None:
        self.circuit = circuit
        self.step_ns = step_ns
        self._charges, self._basis, self._keeps_parity = _paired_basis(circuit.qubit.charge)
        self._drifts = functools.lru_cache(maxsize=16)(self._build_drifts)

    def __call__(self, states: np.ndarray, drive: Drive) -> np.ndarray:
        """The states, of shape (count, levels, fock), at the end of the drive."""
        steps = math.ceil(drive.duration_ns / self.step_ns - 1e-9)
        step_ns = drive.duration_ns / steps
        weights = _KICKS * step_ns
        resonator, coupling = self.circuit.resonator, self.circuit.coupling
        step_turns = np.exp(1j * resonator * (drive.start_ns + step_ns * np.arange(steps)))
        stage_turns = np.exp(1j * resonator * step_ns * _NODES)
        enter, drifts, leave = self._drifts(step_ns)
        run = functools.partial(
            _advance_batches,
            drifts=drifts,
            charges=self._charges,
            angles=2 * weights * drive.at_stages(drive.charge, steps, _NODES).real,
            pushes=step_turns[:, None] * (coupling * weights * stage_turns),
            shifts=-1j * weights * drive.at_stages(drive.ladder, steps, _NODES),
        )
        states = np.ascontiguousarray(enter @ states)
        _share_out(run, states, states.size * steps * len(_KICKS))
        return leave @ states

    kets = __call__  # as every backend names it

    def _build_drifts(self, step_ns: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kernel's matrices, between those that enter and leave its basis.

        A step's last drift is joined to the next step's first, so entering undoes one.
        """
        fractions = np.array([_DRIFTS[-1] + _DRIFTS[0], *_DRIFTS[1:]])
        phases = np.exp(-1j * step_ns * np.outer(fractions, self.circuit.qubit.energies))
        drifted = phases[:, :, None] * self._basis
        drifts = packed(self._basis.conj().T @ drifted[:-1], self._keeps_parity)
        return drifted[-1].conj().T, drifts, drifted[-1]


def _paired_basis(charge: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """N's eigenvalues, the kernel's basis as columns, and whether that is even and then odd."""
    levels = len(charge)
    charge = np.pad(charge, (0, -levels % ROWS_AT_ONCE))
    half = len(charge) // 2
    if max(abs(charge[::2, ::2]).max(), abs(charge[1::2, 1::2]).max()) > _ROUNDING:
        charges, vectors = np.linalg.eigh(charge)
        first, second = vectors[:levels, :half], vectors[:levels, half:]
        return charges, np.hstack([first + second, first - second]) / math.sqrt(2), False
    even, charges, odd = np.linalg.svd(charge[::2, 1::2])
    basis = np.zeros(charge.shape, complex)
    basis[::2, :half], basis[1::2, half:] = even, odd.conj().T
    return np.concatenate([charges, -charges]), basis[:levels], True


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One per process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix="ecdcompiler")


def _share_out(run: Callable[[np.ndarray], None], states: np.ndarray, work: int) -> None:
    """Run on all the states, in as many threads as the work repays."""
    count, _, fock = states.shape
    shares = min(count, count * fock // LANES, int(work / _WORK_FOR_A_THREAD))
    mine, *others = np.array_split(states, min(shares, thread_count())) if shares > 1 else [states]
    pending = [_pool(os.getpid()).submit(run, share) for share in others]
    run(mine)
    for job in pending:
        job.result()


def _advance_batches(states: np.ndarray, **stages: np.ndarray) -> None:
    batch = max(1, _AMPLITUDES_IN_CACHE // states[0].size)
    for first in range(0, len(states), batch):
        advance(states[first : first + batch], **stages)
