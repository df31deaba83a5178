"""Results as QuTiP objects."""

from typing import TYPE_CHECKING

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.simulation.kets import MAX_FOCK, Kets

if TYPE_CHECKING:
    import qutip


def undisplaced(kets: Kets) -> np.ndarray:
    """Plain Fock amplitudes."""
    if kets.centre and kets.fock_about(0) > MAX_FOCK:
        raise InputError(
            f"The final state lies at |α| = {abs(kets.centre):.4g}, past the {MAX_FOCK} Fock "
            "states that can be written out. End the program nearer to the origin."
        )
    return kets.about(0)


def as_states(amplitudes: np.ndarray, mixture: np.ndarray | None) -> list["qutip.Qobj"]:
    """From Kraus amplitudes, a state for each input or for their mixture: a ket if that will do."""
    import qutip

    rank, count, _, fock = amplitudes.shape
    by_input = amplitudes.reshape(rank, count, 2 * fock).transpose(1, 2, 0)
    if mixture is not None:
        by_input = np.concatenate(by_input * np.sqrt(mixture)[:, None, None], axis=1)[None]
    if by_input.shape[2] == 1:
        return [qutip.Qobj(column, dims=[[2, fock], [1, 1]]) for column in by_input]
    return [qutip.Qobj(part @ part.conj().T, dims=[[2, fock], [2, fock]]) for part in by_input]
