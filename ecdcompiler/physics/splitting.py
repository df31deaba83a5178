"""Propagation under the full driven Hamiltonian, with no rotating-wave approximation.

    H(t) = H_qubit + i g N (a† e^{iωt} - a e^{-iωt}) + drive(t)

The resonator is held in the frame of its bare frequency ω, and the qubit in the lab frame.
"""

import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.drive import Drive
from ecdcompiler.physics.kernel import advance
from ecdcompiler.physics.lanes import LANES

# The (10,6,4) splitting of Blanes, Casas, Farrés, Laskar, Makazaga and Murua. It is made for a
# large solvable part plus a small one, which is what the qubit's levels and their drive are.
_DRIFT_HALF = [0.03809449742241220, 0.14529871611691375, 0.20762769572554125, 0.43590970365152616]
_KICK_HALF = [0.09585888083707521, 0.20444615314299878, 0.21707034797899110, -0.01737538195906509]
_DRIFTS = np.array([*_DRIFT_HALF, 1 - 2 * sum(_DRIFT_HALF), *_DRIFT_HALF[::-1]])
_KICKS = np.array([*_KICK_HALF, *_KICK_HALF[::-1]])
_NODES = np.cumsum(_DRIFTS)[:-1]

_AMPLITUDES_IN_CACHE = 1024  # per batch of states, so that its two buffers fit in the L1 cache
_WORK_FOR_A_THREAD = 2e6  # multiplications that repay handing a batch over


class Propagator:
    """Advances states of a circuit through stretches of drive, in steps of at most `step_ns`."""

    def __init__(self, circuit: Circuit, step_ns: float) -> None:
        self.circuit = circuit
        self.step_ns = step_ns
        self._charges, self._charge_basis = np.linalg.eigh(circuit.qubit.charge)
        self._drifts = functools.lru_cache(maxsize=16)(self._build_drifts)

    def __call__(self, states: np.ndarray, drive: Drive) -> np.ndarray:
        """The states, of shape (count, levels, fock), at the end of the drive."""
        steps = math.ceil(drive.duration_ns / self.step_ns - 1e-9)
        step_ns = drive.duration_ns / steps
        weights = _KICKS * step_ns
        resonator, coupling = self.circuit.resonator, self.circuit.coupling
        step_turns = np.exp(1j * resonator * (drive.start_ns + step_ns * np.arange(steps)))
        stage_turns = np.exp(1j * resonator * step_ns * _NODES)
        run = functools.partial(
            _advance_batches,
            drifts=self._drifts(step_ns),
            charges=self._charges,
            angles=2 * weights * drive.at_stages(drive.charge, steps, _NODES).real,
            pushes=step_turns[:, None] * (coupling * weights * stage_turns),
            shifts=-1j * weights * drive.at_stages(drive.ladder, steps, _NODES),
        )
        states = np.array(states, complex, order="C")
        _, levels, fock = states.shape
        work = states.size * levels * steps * len(_KICKS)
        shares = min(thread_count(), len(states), len(states) * fock // LANES)
        mine, *others = np.array_split(states, max(1, min(shares, int(work / _WORK_FOR_A_THREAD))))
        pending = [_pool(os.getpid()).submit(run, share) for share in others]
        run(mine)
        for job in pending:
            job.result()
        return states

    def _build_drifts(self, step_ns: float) -> np.ndarray:
        """The kernel's matrices. The first and last also enter and leave the charge basis."""
        fractions = np.array([*_DRIFTS[:-1], _DRIFTS[-1] + _DRIFTS[0], _DRIFTS[-1]])
        phases = np.exp(-1j * step_ns * np.outer(fractions, self.circuit.qubit.energies))
        drifts = phases[:, :, None] * np.eye(self.circuit.qubit.levels)
        drifts[1:] = drifts[1:] @ self._charge_basis
        drifts[:-1] = self._charge_basis.conj().T @ drifts[:-1]
        return drifts


def thread_count() -> int:
    """ECDCOMPILER_THREADS if it is set, and otherwise every core that this process may use."""
    chosen = os.environ.get("ECDCOMPILER_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One per process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix="ecdcompiler")


def _advance_batches(states: np.ndarray, **stages: np.ndarray) -> None:
    batch = max(1, _AMPLITUDES_IN_CACHE // states[0].size)
    for first in range(0, len(states), batch):
        advance(states[first : first + batch], **stages)
