"""How far the qubit's T1 is known. An α that the user did not name stays within that."""

import math

from ecdcompiler.noise.model import UNDER_PHOTONS, NoiseModel


def measured_alpha(noise: NoiseModel) -> float:
    """At the last photon number of the T1 curve. It is infinite if there is no curve."""
    return math.sqrt(noise.under_photons[0][-1]) if noise.under_photons else math.inf


def capped_note(noise: NoiseModel) -> str:
    alpha = measured_alpha(noise)
    return (
        f"α is capped at {alpha:.4g}, because {UNDER_PHOTONS} ends at {alpha**2:,g} photons. To go "
        "further, measure further, or name an alpha."
    )
