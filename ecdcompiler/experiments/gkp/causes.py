"""What limits a logical lifetime, and the unprotected encoding that it is compared with."""

from collections.abc import Callable

import numpy as np

from ecdcompiler.experiments.gkp.decay import Memory
from ecdcompiler.noise.model import Rates, ramsey_rate
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.channel.stages import Noise

EVERYTHING = "all decoherence"

# The rates, or errors, that each key of a device stands for. The first says whether it is present.
_CAUSES = {
    "resonator.t1_us": ("loss", "heating"),
    "resonator.t2_us": ("cavity_dephasing",),
    "resonator.thermal_population": ("heating",),
    "qubit.t1_us": ("down", "up"),
    "qubit.t2_us": ("dephasing",),
    "qubit.thermal_population": ("up",),
    "readout.error_g": ("error_g",),
    "readout.error_e": ("error_e",),
}


def rates_without(
    memory: Memory, without_loss: Callable[[], Memory], progress: Progress
) -> dict[str, float]:
    """The mean rate per round with each cause alone taken away, and with all of them.

    The pulses make up for the photon loss, so without it they are compiled again.
    """
    noise, resonator = memory.stage.noise, memory.schedule.device.resonator
    values = vars(noise.rates) | {"error_g": noise.error_g, "error_e": noise.error_e}
    causes = {key: names for key, names in _CAUSES.items() if values[names[0]]}
    lossless = without_loss() if noise.rates.loss else memory
    found: dict[str, float] = {}
    for key, names in (causes | {EVERYTHING: tuple(values)} if causes else {}).items():
        progress("Finding the budget", len(found) / (len(causes) + 1))
        left = values | dict.fromkeys(names, 0.0)
        errors = left.pop("error_g"), left.pop("error_e")
        if key == "resonator.t1_us" and resonator.t1_us is None:
            key = "resonator.kappa_khz"
        found[key] = (memory if left["loss"] else lossless).mean_rate(Noise(Rates(**left), *errors))
    return found


def fock_rate(rates: Rates, chi_hz: float, dimension: int) -> float:
    """The same mean rate, per ns and at early times, for a qudit in the lowest Fock states.

    The entanglement fidelity falls at the mean rate of the density matrix's elements.
    """
    m, n = np.indices((dimension, dimension)).reshape(2, -1)
    qubit = Rates(up=rates.up, down=rates.down)
    elements = (
        rates.loss * (m + n) / 2
        + rates.heating * (m + n + 1)
        + rates.cavity_dephasing * (m - n) ** 2
        + [ramsey_rate(qubit, chi_hz * apart) * bool(apart) for apart in m - n]
    )
    return float(elements.sum() / (dimension**2 - 1))
