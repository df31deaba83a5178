"""How far a simulated process is from its ideal gates, and in which way."""

from collections.abc import Sequence

import numpy as np

from ecdcompiler.physics.gkp import logical_operator
from ecdcompiler.physics.ideal import apply_gates, as_process, inverse
from ecdcompiler.physics.kets import MAX_FOCK, Kets, aligned
from ecdcompiler.physics.operators import lowered, raised, rotation_matrix
from ecdcompiler.program.gates import Gate, Measure, Reset
from ecdcompiler.simulation.subspace import Subspace


def fidelity(inputs: Subspace, outputs: Kets, targets: Kets) -> float:
    """The fidelity on the subspace. Nothing is fitted but the global phase, which drops out.

    Readouts make the targets a process too. It is then the entanglement fidelity, by Uhlmann.
    """
    if (pair := aligned(outputs, targets)) is None:
        return 0.0
    if targets.amplitudes.ndim == 4:
        return float(np.linalg.svd(_between(inputs, *pair), compute_uv=False).sum() ** 2)
    return inputs.fidelity(inputs.overlaps(pair[1], pair[0]))


def _between(inputs: Subspace, outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """[j, k] is the overlap of the ideal Kraus operator j with the actual one k."""
    weighed = (targets * inputs.weights[:, None, None]).reshape(len(targets), -1)
    return weighed.conj() @ outputs.reshape(-1, weighed.shape[1]).T


def mistargeted_share(inputs: Subspace, outputs: Kets, targets: Kets) -> float:
    """The share of a coherent error that other amplitudes, axes or frames would remove.

    The error is projected on what small changes of these do to the targets: a displacement of
    either branch, a turn of the resonator, and any rotation of the qubit. The rest is distortion.
    """
    if (pair := aligned(outputs, targets)) is None:
        return 1.0
    if targets.amplitudes.ndim == 4:  # line the ideal Kraus operators up with the actual ones
        left, _, right = np.linalg.svd(_between(inputs, *pair), full_matrices=False)
        pair = as_process(pair[0]), np.tensordot((left @ right).T, pair[1], 1)
    scale = np.sqrt(inputs.weights)[:, None, None]
    actual, ideal = (np.pad(kets, [(0, 0)] * (kets.ndim - 1) + [(0, 1)]) * scale for kets in pair)
    up, down = raised(ideal), lowered(ideal)
    generators = [
        *(branch @ move for branch in _BRANCHES for move in (up - down, 1j * (up + down))),
        *(rotation_matrix(np.pi, axis) @ ideal for axis in (0, np.pi / 2)),
        *(1j * branch @ ideal for branch in _BRANCHES),
        1j * raised(down),
    ]
    error = actual.ravel() - ideal.ravel() * np.vdot(ideal, actual) / np.vdot(ideal, ideal)
    error = (error * np.exp(-1j * np.angle(np.vdot(ideal, actual)))).view(float)
    directions = np.array(generators).reshape(len(generators), -1).view(float).T
    explained = directions @ np.linalg.lstsq(directions, error, rcond=1e-6)[0]
    return float(explained @ explained / max(error @ error, 1e-300))


_BRANCHES = np.diag([1, 0]), np.diag([0, 1])


def logical_fidelity(
    inputs: Subspace, outputs: Kets, gates: Sequence[Gate], decomposition: str
) -> float | None:
    """How well the GKP qubit survives the process followed by the inverse of its ideal gates.

    The control qubit is traced out. For the code space this is the average gate fidelity, and for
    one code state the overlap with the logical state that it decodes to.
    """
    if (words := inputs.code_words) is None or any(isinstance(g, Measure | Reset) for g in gates):
        return None
    undone = apply_gates(map(inverse, reversed(gates)), outputs)
    if undone.fock_about(0) > MAX_FOCK:
        return 0.0
    amplitudes, count = undone.about(0), len(words)
    # [i] holds all that became of code word i, whatever the control qubit and the environment did.
    images = np.moveaxis(amplitudes.reshape(-1, count, *amplitudes.shape[-2:]), 1, 0)
    images = images.reshape(count, -1, amplitudes.shape[-1]) / np.sqrt(len(inputs.kets) // count)

    def decoded(i: int, j: int) -> np.ndarray:
        return logical_operator(images[i].T @ images[j].conj(), decomposition, inputs.delta)

    if count == 1:
        given = logical_operator(words.T @ words.conj(), decomposition, inputs.delta)
        meant = np.linalg.eigh(given)[1][:, -1]
        return float((meant.conj() @ decoded(0, 0) @ meant).real)
    kept = sum(np.trace(decoded(i, i)) for i in range(2))
    return float((kept + sum(decoded(i, j)[i, j] for i in range(2) for j in range(2))).real / 6)
