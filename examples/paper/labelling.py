"""Device 1 at few photons: its constants (Sec. III) and its state labels (Fig. 6)."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from settings import DEVICE

import ecdcompiler as ecd


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    found = ecd.calibrate(DEVICE)
    misses = 1 - found.overlaps  # [fluxonium level, photons]
    draw(figure, misses)
    g, e = misses[:2]
    return {
        "qubit_frequency": f"{found.qubit_frequency_hz / 1e6:.2f} MHz",
        "chi": f"{found.chi_hz / 1e3:.2f} kHz",
        "chi_prime": f"{found.chi_prime_hz:.2f} Hz",
        "kerr": f"{found.kerr_hz:.2f} Hz",
        "labels": f"{1 - max(g[0], e[0]):.5%} with no photon. With one, {1 - g[1]:.4%} in g and "
        f"{1 - e[1]:.4%} in e",
    }


def draw(figure: Figure, misses: np.ndarray) -> None:
    figure.set_size_inches(5, 3.4)
    axes = figure.subplots()
    image = axes.imshow(misses, origin="lower", aspect="auto", norm=LogNorm())
    axes.set(xlabel="photons", ylabel="fluxonium level")
    axes.locator_params(integer=True)
    figure.colorbar(image, label="1 − overlap with the bare state")
