"""What a result assumes about the noise, where the device leaves it open or contradicts itself."""

import functools
import math
from collections.abc import Iterator

from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.noise.kinds import RAMSEY_KEYS, stated
from ecdcompiler.noise.model import NoiseModel, coherence_time_ns

_CLEARLY_APART = 0.02  # a T2 is measured no better than this


def noise_notes(device: Device, noise: NoiseModel) -> Iterator[str]:
    times = [(line, key, "Ramsey", noise.ramsey_exponent) for line, key in RAMSEY_KEYS.items()]
    for line, key, kind, exponent in (*times, ("qubit", "t2_us", "echo", noise.echo_exponent)):
        given_us = getattr(drive_lines(device)[line], key)
        if given_us and abs(exponent(line, 1e3 * given_us) - 1) > _CLEARLY_APART:
            time_us = coherence_time_ns(functools.partial(exponent, line)) / 1e3
            yield (
                f"The device's other keys give the {line} a {kind} T2 of {time_us:.4g} µs. That "
                f"is what is simulated, and not {line}.{key} = {given_us:g} µs."
            )
    qubit, key = device.qubit, "resonator.t2_us"
    if (ramsey_us := device.resonator.t2_us) and key in noise.keys and floor_is_unknown(device):
        left = 1 - noise.without(key).ramsey_exponent("resonator", 1e3 * ramsey_us)
        yield (
            f"What nothing explains of {key} counts as static noise. At worst it is all white, "
            f"which is resonator.noise.white_us = {_rounded(ramsey_us / left, 4)}."
        )
    if "qubit.t2_ramsey_us" in noise.keys and not (qubit.t2_us or stated(qubit).white_us):
        yield (
            "With no echo time, what T1 leaves of qubit.t2_ramsey_us counts as static noise, which "
            "the ECDs cancel. That is the best case: give qubit.t2_us."
        )


def extrapolation_note(noise: NoiseModel, alpha: float) -> str | None:
    """If a gate goes past the last photon number at which the qubit's T1 was measured."""
    if noise.under_photons is None or alpha**2 <= 1.01 * (last := noise.under_photons[0][-1]):
        return None
    return (
        f"α = {alpha:.3g} is {alpha**2:,.0f} photons, but qubit.t1_under_photons ends at "
        f"{last:,g}, so the T1 there is extrapolated. Measure it, or lower alpha."
    )


def floor_is_unknown(device: Device) -> bool:
    """Whether a resonator that has noise at all may have white noise that no key states."""
    resonator = device.resonator
    return bool(resonator.loss_khz or resonator.noise) and not stated(resonator).white_us


def doubling_floor_ns(error: float, per_white_rate: float) -> float | None:
    """The pure dephasing time that doubles an infidelity, from the jump a†a's first-order cost."""
    if not (0 < error < 0.45 and per_white_rate > 0):
        return None
    return 2 * per_white_rate / math.log((1 - error) / (1 - 2 * error))


def floor_note(device: Device, white_ns: float | None, what: str = "this error") -> str | None:
    """How large the unknown white floor could be before it doubles `what`."""
    if not (white_ns and floor_is_unknown(device)):
        return None
    return (
        "The resonator's white frequency noise is taken as zero. At resonator.noise.white_us = "
        f"{_rounded(white_ns / 1e3, 2)} it would double {what}."
    )


def _rounded(value: float, digits: int) -> str:
    """With no exponent, to be typed into a file."""
    return f"{float(f'{value:.{digits}g}'):.12g}"
