"""The range of each trim, steps within it, and what to say of a fit near its ends."""

import math
from collections.abc import Iterator

import numpy as np

from ecdcompiler.device.trims import Trims
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.trims.search import aliases

_AT_THE_LIMIT = 1e-3


def limits(name: str) -> tuple[float, float]:
    low, high = Trims.model_fields[name].metadata[:2]
    return low.ge, high.le


def moved(trims: Trims, name: str, step: float) -> float:
    """A gain's step is half the relative change of its square."""
    value = getattr(trims, name)
    if name.endswith("gain"):
        return value * math.sqrt(max(1 + 2 * step, 0))
    return math.remainder(value + step, math.tau) if name == "ecd_phase_rad" else value + step


def step_to(trims: Trims, name: str, value: float) -> float:
    old = getattr(trims, name)
    if name.endswith("gain"):
        return ((value / old) ** 2 - 1) / 2
    return math.remainder(value - old, math.tau) if name == "ecd_phase_rad" else value - old


def held_at_limits(
    found: dict[str, float], errors: dict[str, float], source: str, doubts: list[str]
) -> Iterator[str]:
    """Notes on trims that only noise takes past their limits. Any other is refused."""
    for name, value in found.items():
        low, high = limits(name)
        said = f"{name} fits as about {value:.2f}, but must be from {low:g} to {high:g}."
        if (excess := max(low - value, value - high)) > 3 * errors[name] + _AT_THE_LIMIT:
            remedy = "Correct the drive's amplitude or the device's χ by hand, and measure again."
            raise InputError(" ".join([f"{source}: {said}", remedy, *doubts]))
        if excess > 0:
            yield f"{said} That is within its error, so it is set to the limit."


def other_readings(name: str, gain: float, assumed: float, row: np.ndarray) -> list[str]:
    """Even steps cannot tell phases apart that differ by whole turns from each to the next."""
    low, high = limits(name)
    squares = aliases((gain / assumed) ** 2, row / 2, (high / assumed) ** 2)
    others = [f"{assumed * math.sqrt(s):.2f}" for s in squares if s >= (low / assumed) ** 2]
    mirrored = [s for s in squares if s < 0 and abs(s + 1) < abs((gain / assumed) ** 2 - 1)]
    others += [f"{assumed * math.sqrt(-s):.2f} with the wrong iq_sign" for s in mirrored]
    return [
        f"At these points, {name} = {' or '.join(others)} would give nearly the same signal. "
        "To rule that out, measure a scan with more points."
    ] * bool(others)
