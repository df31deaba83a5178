"""The input states of a simulation, and the fidelity that is averaged over them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.states import MAX_FOCK, gkp_delta, named_states, orthonormalised
from ecdcompiler.schedule.tuned_inputs import Promise

_QUBIT_STATES = {"g": (1, 0), "e": (0, 1), "+": (1, 1), "-": (1, -1), "+i": (1, 1j), "-i": (1, -1j)}
_MAX_INPUTS = 64
_NEGLIGIBLE_WEIGHT = 1e-7
_TOLERANCE = 1e-6
_LOST_WEIGHT = 1e-4
_LEAST_WEIGHT = 0.9
"""A simulated state lacks what has leaked. It is normalised if it holds this much."""


@dataclass(frozen=True, eq=False)
class Subspace:
    """Orthonormal inputs. With a named resonator state, the qubit's index runs slowest."""

    kets: np.ndarray  # (inputs, 2, fock)
    labels: tuple[str, ...]
    description: str
    mixture: np.ndarray | None = None  # the kets' weights, if they stand for one mixed state
    code_words: np.ndarray | None = None  # (words, fock), if the resonator holds GKP states
    promised: np.ndarray | None = None  # (inputs, 2, fock), if not what the ideal gates give
    delta: float | None = None  # of the GKP states

    @property
    def weights(self) -> np.ndarray:
        count = len(self.kets)
        return np.full(count, 1 / count) if self.mixture is None else self.mixture

    def overlaps(self, targets: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """[k, i, j] = <target i|output j> of Kraus operator k."""
        count = len(self.kets)
        columns = outputs.reshape(-1, count, targets[0].size).transpose(0, 2, 1)
        return targets.reshape(count, -1).conj() @ columns

    def fidelity(self, overlaps: np.ndarray) -> float:
        """Pedersen's average gate fidelity, or for a mixed state its entanglement fidelity."""
        traces = float(np.sum(np.abs(np.diagonal(overlaps, 0, 1, 2) @ self.weights) ** 2))
        if self.mixture is not None:
            return traces
        count = len(self.kets)
        return (count * traces + float(np.sum(np.abs(overlaps) ** 2)) / count) / (count + 1)

    def norm(self, outputs: np.ndarray) -> float:
        """The mean over the inputs of the weight that the outputs hold."""
        weights = outputs.real**2 + outputs.imag**2
        return float(
            weights.sum(axis=(-1, -2)).reshape(-1, len(self.kets)).sum(axis=0) @ self.weights
        )


def subspace_of(state: Any, qubit: str | None) -> Subspace:
    """The inputs that `state` and `qubit` name. See `simulate` for what they may be."""
    if qubit is not None and str(qubit).lower() not in _QUBIT_STATES:
        raise InputError(
            f"qubit = {qubit!r} is not known. Use one of {', '.join(_QUBIT_STATES)}, or leave it "
            "out to average over all qubit states."
        )
    names = ["g", "e"] if qubit is None else [qubit.lower()]
    code_words = mixture = delta = None
    if isinstance(state, str):
        kets, name = named_states(state), state
        code_words = None if (delta := gkp_delta(state)) is None else kets
    else:
        (kets, mixture), name = _from_qutip(state), "the given state"
    if kets.ndim == 3:
        if qubit is not None:
            raise InputError(
                f"qubit = {qubit!r} clashes with a state that includes the qubit. Leave it out."
            )
        labels, description = [f"from input {index}" for index in range(len(kets))], name
    else:
        suffixes = [f", {index}" for index in range(len(kets))] if len(kets) > 1 else [""]
        labels = [f"from {level}{suffix}" for level in names for suffix in suffixes]
        description = f"{name}, {'any qubit state' if qubit is None else f'qubit in {names[0]}'}"
        spinors = np.array([_QUBIT_STATES[level] for level in names], complex)
        spinors /= np.linalg.norm(spinors, axis=1, keepdims=True)
        kets = np.einsum("aq,bn->abqn", spinors, kets).reshape(len(labels), 2, -1)
        mixture = None if mixture is None else np.tile(mixture, len(names)) / len(names)
    if len(kets) > _MAX_INPUTS and mixture is None:
        raise InputError(
            f"state spans {len(kets)} inputs, over the limit of {_MAX_INPUTS}. Give fewer kets, "
            "or name one qubit state."
        )
    return Subspace(trimmed(kets), tuple(labels), description, mixture, code_words, delta=delta)


def from_g(state: Any, qubit: str | None) -> Subspace:
    """The same, with the qubit in g unless either argument says where it is."""
    parts = state if isinstance(state, list | tuple) else [state]
    names_the_qubit = any(len(part.dims[0]) > 1 for part in parts if hasattr(part, "dims"))
    return subspace_of(state, qubit or (None if names_the_qubit else "g"))


def inputs_for(promise: Promise | None, state: Any, qubit: str | None) -> tuple[Subspace, bool]:
    """The inputs, by default a tuned schedule's own, and whether it was tuned for others."""
    if promise and is_default(state, qubit):
        labels = tuple(f"from input {index}" for index in range(len(promise.inputs)))
        return Subspace(
            promise.inputs, labels, promise.description, promise.weights, None, promise.outputs
        ), False
    return promised_for(promise, subspace_of(state, qubit))


def is_default(state: Any, qubit: str | None) -> bool:
    return isinstance(state, str) and state == "vacuum" and qubit is None


def promised_for(promise: Promise | None, inputs: Subspace) -> tuple[Subspace, bool]:
    """The inputs with their promised outputs, and whether the schedule was tuned for others."""
    if promise is None:
        return inputs, False
    own = resized(promise.inputs, inputs.kets.shape[-1])
    parts = np.einsum("aqn,bqn->ab", inputs.kets, own.conj())
    if np.abs((np.abs(parts) ** 2).sum(axis=1) - 1).max() > _LOST_WEIGHT:
        return inputs, True
    promised = None if promise.outputs is None else np.tensordot(parts, promise.outputs, 1)
    return replace(inputs, promised=promised), False


def _from_qutip(state: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Kets of shape (count, fock) or (count, 2, fock), and their weights if they are a mixture."""
    import qutip

    given = list(state) if isinstance(state, list | tuple) else [state]
    if not given or not all(isinstance(part, qutip.Qobj) for part in given):
        raise InputError(
            f"state is a {type(state).__name__}, but must be a name such as 'fock:1', a QuTiP ket "
            "or density matrix, or a list of QuTiP kets."
        )
    shapes = [tuple(part.dims[0]) for part in given]
    if {shape[:-1] for shape in shapes} not in ({()}, {(2,)}) or max(shapes)[-1] > MAX_FOCK:
        raise InputError(
            f"state has the dimensions {[list(shape) for shape in shapes]}, but must have [N] or "
            f"[2, N], with the qubit first and N at most {MAX_FOCK}."
        )
    if len(given) == 1 and given[0].isoper:
        return _unmixed(given[0].full(), shapes[0])
    if not all(part.isket for part in given):
        raise InputError(
            "state must be one density matrix, or kets alone. Turn any bra into a ket."
        )
    fock = max(shapes)[-1]
    kets = np.array(
        [resized(k.full().reshape(s), fock) for k, s in zip(given, shapes, strict=True)]
    )
    rows = kets.reshape(len(kets), -1)
    gram = rows.conj() @ rows.T
    leaked = 1 - np.clip(gram.diagonal().real, _LEAST_WEIGHT, 1)
    # Two simulated kets overlap by no more than their leaked parts do.
    miss = (np.abs(gram - np.eye(len(rows))) - np.sqrt(np.outer(leaked, leaked))).max()
    if not miss <= _TOLERANCE:
        raise InputError(
            f"state misses being orthonormal by {miss:.2g}, over the limit of {_TOLERANCE:g}. Call "
            ".unit() on each ket, and make the kets of a list orthogonal."
        )
    return orthonormalised(rows).reshape(kets.shape), None


def _unmixed(matrix: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray | None]:
    weights, vectors = np.linalg.eigh(np.nan_to_num(matrix))
    miss = max(np.abs(matrix - matrix.conj().T).max(), weights.sum() - 1, -weights.min())
    if not (miss <= _TOLERANCE and weights.sum() > _LEAST_WEIGHT):
        raise InputError(
            f"state misses being a density matrix by {max(miss, 1 - weights.sum()):.2g}, over the "
            f"limit of {_TOLERANCE:g}. Make it Hermitian and positive, with trace 1."
        )
    kept = (weights > 1e-10) & (np.cumsum(weights) > _NEGLIGIBLE_WEIGHT)
    mixture = weights[kept] / weights[kept].sum()
    return vectors.T[kept].reshape(-1, *shape), mixture if len(mixture) > 1 else None
