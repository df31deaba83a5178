"""Small operators on kets whose last two axes are the qubit's level and the photon number."""

from typing import Any

import numpy as np


def rotation_matrix(theta: Any, phi: Any) -> np.ndarray:
    """R(θ,φ) = exp[-i θ/2 (e^{iφ} |e><g| + e^{-iφ} |g><e|)]."""
    stay, flip = np.cos(theta / 2), -1j * np.sin(theta / 2)
    return np.array([[stay, flip * np.exp(-1j * phi)], [flip * np.exp(1j * phi), stay]])


def lowered(kets: np.ndarray) -> np.ndarray:
    """a applied to the kets."""
    image = np.zeros_like(kets)
    image[..., :-1] = kets[..., 1:] * np.sqrt(np.arange(1, kets.shape[-1]))
    return image


def raised(kets: np.ndarray) -> np.ndarray:
    """a† applied to the kets, within their truncation."""
    image = np.zeros_like(kets)
    image[..., 1:] = kets[..., :-1] * np.sqrt(np.arange(1, kets.shape[-1]))
    return image


def mean_field(kets: np.ndarray) -> complex:
    """<a> of their mixture."""
    return complex(np.vdot(kets, lowered(kets)) / np.vdot(kets, kets))


def turned(kets: np.ndarray, resonator_rad: float, qubit_rad: float) -> np.ndarray:
    """exp(i [resonator_rad a†a + qubit_rad |e><e|]) applied to the kets."""
    image = kets * np.exp(1j * resonator_rad * np.arange(kets.shape[-1]))
    image[..., 1, :] *= np.exp(1j * qubit_rad)
    return image


def resized(kets: np.ndarray, fock: int) -> np.ndarray:
    """The kets in a larger or smaller number of Fock states."""
    image = np.zeros((*kets.shape[:-1], fock), complex)
    image[..., : kets.shape[-1]] = kets[..., :fock]
    return image


def populations(kets: np.ndarray) -> np.ndarray:
    """The weight of each level and photon number, summed over the kets."""
    weights = kets.real**2 + kets.imag**2
    return weights.reshape(-1, *kets.shape[-2:]).sum(axis=0)


def trimmed(kets: np.ndarray, weight: float = 1e-14) -> np.ndarray:
    """The kets without the highest Fock states, which together hold less than `weight`."""
    from_the_top = np.cumsum(populations(kets).sum(axis=0)[::-1])
    return kets[..., : max(1, np.count_nonzero(from_the_top >= weight))]


def compressed(kraus: np.ndarray, allowance: float, parts: int = 1) -> np.ndarray:
    """The same process in the fewest operators, less a weight of at most `allowance`.

    The inputs may fall into equal `parts` whose coherence with each other is of no interest.
    """
    rows = kraus.reshape(len(kraus), parts, -1).swapaxes(0, 1)
    weights, vectors = np.linalg.eigh(rows @ rows.conj().swapaxes(1, 2))
    kept = np.cumsum(np.maximum(weights, 0).sum(axis=0)) > max(allowance, 1e-15 * len(kraus))
    fewer = vectors[:, :, kept].conj().swapaxes(1, 2) @ rows
    return fewer.swapaxes(0, 1).reshape(-1, *kraus.shape[1:])
