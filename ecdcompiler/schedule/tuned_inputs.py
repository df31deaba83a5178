"""What a schedule that was tuned as a whole is meant to do."""

from dataclasses import dataclass

import numpy as np

from ecdcompiler.errors import InputError

ARRAYS = ("inputs", "outputs", "weights")

_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Promise:
    """Such a schedule holds only for its `inputs`, and its gates have no times of their own."""

    description: str
    """The inputs in words."""
    inputs: np.ndarray
    """Orthonormal kets, of shape (count, 2, fock)."""
    outputs: np.ndarray | None = None
    """What each becomes with no decoherence, in the closing frames. By default the gates say."""
    weights: np.ndarray | None = None
    """Of the inputs, if they stand for one mixed state."""

    def __post_init__(self) -> None:
        count = len(np.atleast_1d(self.inputs))
        for name in ("inputs", "outputs"):
            kets = getattr(self, name)
            if kets is None and name == "outputs":
                continue
            sound = np.ndim(kets) == 3 and kets.shape[:2] == (count, 2) and kets.dtype.kind in "fc"
            rows = kets.reshape(count, -1) if sound and kets.size else np.zeros((count, 1))
            if not count or not np.abs(rows.conj() @ rows.T - np.eye(count)).max() <= _TOLERANCE:
                raise InputError(
                    f"The promised {name}, of shape {np.shape(kets)}, must be orthonormal kets of "
                    "shape (count, 2, fock). Compile the program again."
                )
        weights = self.weights
        if weights is not None and not (
            weights.shape == (count,) and weights.min() >= 0 and abs(weights.sum() - 1) < _TOLERANCE
        ):
            raise InputError("The promised weights must add up to 1. Compile the program again.")

    def arrays(self) -> dict[str, np.ndarray]:
        """Under the waveform file's keys."""
        given = {name: getattr(self, name) for name in ARRAYS}
        return {f"promised_{name}": array for name, array in given.items() if array is not None}
