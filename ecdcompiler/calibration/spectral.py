"""The dispersion and the branches from the circuit's dressed spectrum, cached on disk."""

import math

import numpy as np

from ecdcompiler.calibration.branches import (
    HARMFUL_GAP_HZ,
    BranchAnalysis,
    analyse_branches,
    label_overlaps,
)
from ecdcompiler.device.model import Device
from ecdcompiler.files.cache import Arrays, cached
from ecdcompiler.physics.circuit import Circuit, circuit_of, circuit_recipe
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.dressed import follow_branch, photon_cost
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

LEVELS = 20
DEFAULT_MAX_PHOTONS = 50_176

_LABELLED_PHOTONS = 20
_NEGLIGIBLE_PULL_HZ = 0.5
_WIDEST_BRIDGE = 5  # in α, to each side of a crossing


def branches_of(device: Device, max_photons: int = DEFAULT_MAX_PHOTONS) -> BranchAnalysis:
    """The circuit's branch analysis."""
    arrays = cached(
        f"branches {circuit_recipe(device)} {LEVELS} {max_photons}",
        lambda: analyse_branches(circuit_of(device, LEVELS), math.sqrt(max_photons)),
    )
    return BranchAnalysis.from_arrays(arrays)


def overlaps_of(device: Device) -> np.ndarray:
    """How like its bare state each dressed state is, by level and photon number."""
    return cached(
        f"overlaps {circuit_recipe(device)} {LEVELS} {_LABELLED_PHOTONS}",
        lambda: {"overlaps": label_overlaps(circuit_of(device, LEVELS), _LABELLED_PHOTONS)},
    )["overlaps"]


def spectral_dispersion(device: Device, max_photons: int = DEFAULT_MAX_PHOTONS) -> Dispersion:
    """f_g(n) and f_e(n) at every whole α, relative to the bare resonator."""
    photons = photon_grid(max_photons)
    table = cached(
        f"spectral {circuit_recipe(device)} {LEVELS} {max_photons}",
        lambda: _shifts(circuit_of(device, LEVELS), photons),
    )
    clear = _clear_of_narrow_crossings(np.sqrt(photons), branches_of(device, max_photons))
    freq_g, freq_e = table["shifts_hz"][:, clear]
    return Dispersion(photons[clear], freq_g, freq_e, device.resonator.frequency_ghz * 1e9)


def photon_grid(max_photons: float, alpha_step: float = 1) -> np.ndarray:
    """Photon numbers at even steps of α from zero, and then the last."""
    alphas = np.arange(0, max(math.sqrt(max_photons) - alpha_step / 4, alpha_step / 2), alpha_step)
    return np.append(alphas**2, max_photons)


def fine_photon_grid(max_photons: float) -> np.ndarray:
    """The same, with enough rows to draw any smooth curve however short the table."""
    return photon_grid(max_photons, min(math.sqrt(max_photons) / 128, 1))


def _shifts(circuit: Circuit, photons: np.ndarray) -> Arrays:
    # The branch is followed in whole steps of α alone: a step of one photon could take a narrow
    # crossing slowly enough to come out on the other level.
    branches = (follow_branch(circuit, level, photons.astype(int)) for level in (0, 1))
    shifts = [[photon_cost(circuit, state) for state in branch] for branch in branches]
    return {"shifts_hz": np.array(shifts) / RAD_PER_NS_PER_HZ}


def _clear_of_narrow_crossings(alphas: np.ndarray, branches: BranchAnalysis) -> np.ndarray:
    """Which rows to keep. A narrow crossing puts a spike in f(n) that a pulse never feels."""
    clear = np.ones(len(alphas), bool)
    for crossing in branches.crossings:
        if crossing.slope_hz and crossing.gap_hz < HARMFUL_GAP_HZ:
            # The pull on f is gap² / (8 α slope distance²).
            scale = 8 * max(crossing.alpha, 1) * crossing.slope_hz * _NEGLIGIBLE_PULL_HZ
            reach = min(crossing.gap_hz / math.sqrt(scale), _WIDEST_BRIDGE)
            clear &= np.abs(alphas - crossing.alpha) > reach
    clear[[0, 1, -1]] = True
    return clear
