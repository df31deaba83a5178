"""What limits a logical lifetime."""

from collections.abc import Callable

from ecdcompiler.experiments.gkp.decay import Memory
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.progress import Progress

EVERYTHING = "all decoherence"


def rates_without(
    memory: Memory, without_loss: Callable[[], Memory], progress: Progress
) -> dict[str, float]:
    """The mean rate per round with each cause alone taken away, and with all of them.

    The pulses make up for the photon loss, so without it they are compiled again.
    """
    noise, resonator = memory.noise, memory.schedule.device.resonator
    lossless = without_loss() if noise.loss else memory
    left = {key: noise.without(key) for key in noise.keys} | {EVERYTHING: NoiseModel()}
    found: dict[str, float] = {}
    for key, rest in left.items() if noise else ():
        progress("Finding the budget", len(found) / len(left))
        if key == "resonator.t1_us" and resonator.t1_us is None:
            key = "resonator.kappa_khz"
        found[key] = (memory if rest.loss else lossless).mean_rate(rest)
    return found
