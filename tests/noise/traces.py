"""Gaussian traces of a frequency's noise, drawn from the device file's definitions alone.

A trace is held as its phase φ(t) = 2π ∫ δ dt at given times, and is `modes` times a vector of
independent normal numbers. Nothing here comes from ecdcompiler.
"""

import math

import numpy as np
from scipy.special import ndtri

HIGHEST_HZ = 25e6  # of 1/f noise; going on to 100 MHz adds 0.3% to a circuit's cost


def modes(noise, times_ns):
    """Of shape (modes, times), for a [noise] section as a dict."""
    times = 1e-9 * np.asarray(times_ns, float)
    parts = [np.zeros((0, len(times)))]
    if "static_khz" in noise:
        parts.append(math.tau * 1e3 * noise["static_khz"] * times[None])
    if "white_us" in noise:
        # The coherence exp(-<φ²>/2) is exp(-t / white_us).
        steps = np.sqrt(2 * np.diff(times, prepend=0) / (1e-6 * noise["white_us"]))
        parts.append(np.triu(np.broadcast_to(steps[:, None], (len(times),) * 2)))
    if "pink_khz" in noise:
        ends = np.array([noise.get("lowest_hz", 1), HIGHEST_HZ])
        parts.append(_tones(ends, (1e3 * noise["pink_khz"]) ** 2 / ends, times))
    if "spectrum" in noise:
        table = noise["spectrum"]
        parts.append(_tones(table["frequency_hz"], table["psd_hz2_per_hz"], times))
    return np.vstack(parts)


def _tones(frequencies, densities, times):
    """A sine and a cosine for each narrow band of a spectrum that is straight on log axes."""
    edges, widest = [frequencies[0]], 0.5 / times[-1]
    while edges[-1] < frequencies[-1]:
        # The bands widen smoothly, which keeps the midpoint rule accurate.
        edges.append(edges[-1] + 1 / math.hypot(10 / edges[-1], 1 / widest))
    edges = np.minimum(edges, frequencies[-1])
    widths = np.diff(edges)
    fine = edges[:-1, None] + widths[:, None] * (np.arange(16) + 0.5) / 16
    density = np.exp(np.interp(np.log(fine), np.log(frequencies), np.log(densities)))
    centres = fine.mean(axis=1)[:, None]
    sizes = np.sqrt(density.mean(axis=1) * widths)[:, None] / centres
    half = math.pi * centres * times
    sine = np.sin(half)
    return np.vstack([2 * sizes * sine * np.cos(half), 2 * sizes * sine**2])


def fewest(modes):
    """The same distribution from no more modes than times, the strongest first."""
    _, sizes, shapes = np.linalg.svd(modes, full_matrices=False)
    return sizes[:, None] * shapes


def balanced(count, dimension, rng):
    """Normal vectors in opposite pairs, whose covariance is exactly one.

    They average any cubic exactly, and so leave only the higher orders of the noise to chance.
    """
    half = np.linalg.qr(rng.standard_normal((count // 2, dimension)))[0] * math.sqrt(count // 2)
    return np.vstack([half, -half])


def stratified(count, direction, rng):
    """Normal vectors whose part along `direction` has one value in each of `count` quantiles."""
    vectors = rng.standard_normal((count, len(direction)), np.float32)
    unit = (direction / np.linalg.norm(direction)).astype(np.float32)
    along = ndtri((np.arange(count) + rng.random(count)) / count).astype(np.float32)
    return vectors + np.outer(along - vectors @ unit, unit)
