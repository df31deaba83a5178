"""From a device's keys to its noise model. A new kind of jump is one more entry in `KINDS`.

Each kind that the device states outright is taken as it is. A T2 then fixes one kind more: the
qubit's echo time its white noise, and a Ramsey time the static noise.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ecdcompiler.device.model import Device, Readout, drive_lines
from ecdcompiler.device.noise import FrequencyNoise
from ecdcompiler.noise.model import Jump, NoiseModel, Operator, ReadoutFaults
from ecdcompiler.noise.slow import SlowNoise, measured_bands, pink_bands
from ecdcompiler.physics.units import RAD_PER_NS_PER_KHZ

RAMSEY_KEYS = {"resonator": "t2_us", "qubit": "t2_ramsey_us"}
_OWNERS = {"resonator": "cavity", "qubit": "qubit"}
_LOWEST_HZ = 1.0
_EXPLAINED = 1e-9  # of a T2's exponent, which is rounding


class Kind(NamedTuple):
    cause: str
    meaning: str
    keys: tuple[str, ...]
    operators: tuple[Operator, ...]
    rate: Callable[[Device, NoiseModel], float]  # given the kinds that stand before it


def _per_ns(time_us: float | None) -> float:
    return 1e-3 / time_us if time_us else 0.0


def _warm(part: Any) -> float:
    return part.thermal_population or 0.0


def stated(part: Any) -> FrequencyNoise:
    """The [noise] section of the qubit or the resonator."""
    return part.noise or FrequencyNoise()


def _left_by_the_echo(device: Device, others: NoiseModel) -> float:
    if not (echo_us := device.qubit.t2_us) or stated(device.qubit).white_us:
        return 0.0
    left = 1 - others.echo_exponent("qubit", 1e3 * echo_us)
    return 2 * left * (left > _EXPLAINED) * _per_ns(echo_us)


_DEPHASING = "qubit_dephasing", "white noise in its frequency, which no echo removes"
_DECAY = "qubit_decay", "T1 and thermal excitation"
KINDS = [
    Kind(
        "photon_loss",
        "dephasing by lost photons, and the state's decay",
        ("resonator.t1_us",),
        ("a",),
        lambda device, _: (device.resonator.loss_khz or 0.0) * RAD_PER_NS_PER_KHZ,
    ),
    Kind(
        *_DECAY,
        ("qubit.t1_us",),
        ("|g><e|",),
        lambda device, _: _per_ns(device.qubit.t1_us) * (1 - _warm(device.qubit)),
    ),
    Kind(
        *_DECAY,
        ("qubit.t1_us", "qubit.thermal_population"),
        ("|e><g|",),
        lambda device, _: _per_ns(device.qubit.t1_us) * _warm(device.qubit),
    ),
    Kind(*_DEPHASING, ("qubit.t2_us",), ("|e><e|",), _left_by_the_echo),
    Kind(
        *_DEPHASING,
        ("qubit.noise.white_us",),
        ("|e><e|",),
        lambda device, _: 2 * _per_ns(stated(device.qubit).white_us),
    ),
    Kind(
        "thermal_photons",
        "the resonator's heating, and the loss that balances it",
        ("resonator.t1_us", "resonator.thermal_population"),
        ("a", "a†"),
        lambda device, others: others.loss * _warm(device.resonator),
    ),
    Kind(
        "cavity_dephasing",
        "white noise in its frequency, which a large α amplifies",
        ("resonator.noise.white_us",),
        ("a†a",),
        lambda device, _: 2 * _per_ns(stated(device.resonator).white_us),
    ),
]


_OTHER_MEANINGS = {
    **{
        f"{owner}_{kind}": meaning
        for owner in _OWNERS.values()
        for kind, meaning in {
            "static_noise": "its frequency differs from shot to shot",
            "pink_noise": "1/f noise in its frequency",
            "noise_spectrum": "the measured spectrum of its frequency",
        }.items()
    },
    "misassignment": "a readout reports the wrong level",
    "readout_flips": "a readout leaves the qubit in the other level",
    "readout_leakage": "a readout leaves the qubit outside g and e",
}


def meaning_of(cause: str) -> str:
    """Of a row of the error budget."""
    return (_OTHER_MEANINGS | {kind.cause: kind.meaning for kind in KINDS})[cause]


def noise_of(device: Device, chi_hz: float) -> NoiseModel:
    """What the device states. A rate that it leaves out, or that others explain, is zero."""
    slow = tuple(_spectra(device))
    noise = NoiseModel((), slow, _faults(device.readout), chi_hz, _under_photons(device))
    for kind in KINDS:
        if (rate := kind.rate(device, noise)) > 0:
            jumps = (Jump(operator, rate, kind.cause, kind.keys) for operator in kind.operators)
            noise = replace(noise, jumps=(*noise.jumps, *jumps))
    return replace(noise, slow=(*_offsets(device, noise), *slow))


def _spectra(device: Device) -> Iterator[SlowNoise]:
    for line, part in drive_lines(device).items():
        noise, owner = stated(part), _OWNERS[line]
        if bands := pink_bands(1e3 * (noise.pink_khz or 0), noise.lowest_hz or _LOWEST_HZ):
            yield SlowNoise(line, 0, bands, f"{owner}_pink_noise", (f"{line}.noise.pink_khz",))
        if noise.spectrum and (bands := measured_bands(noise.spectrum)):
            yield SlowNoise(line, 0, bands, f"{owner}_noise_spectrum", (f"{line}.noise.spectrum",))


def _offsets(device: Device, others: NoiseModel) -> Iterator[SlowNoise]:
    for line, part in drive_lines(device).items():
        key, variance = RAMSEY_KEYS[line], 0.0
        if (static_khz := stated(part).static_khz) is not None:
            key, variance = "noise.static_khz", (static_khz * RAD_PER_NS_PER_KHZ) ** 2
        elif ramsey_us := getattr(part, key):
            left = 1 - others.ramsey_exponent(line, 1e3 * ramsey_us)
            variance = 2 * left * (left > _EXPLAINED) / (1e3 * ramsey_us) ** 2
        if variance > 0:
            yield SlowNoise(line, variance, (), f"{_OWNERS[line]}_static_noise", (f"{line}.{key}",))


def _faults(readout: Readout | None) -> ReadoutFaults:
    if readout is None:
        return ReadoutFaults()
    error, flip, leak = (
        (getattr(readout, f"{name}_g") or 0.0, getattr(readout, f"{name}_e") or 0.0)
        for name in ("error", "flip", "leak")
    )
    return ReadoutFaults(error, flip, leak, 1e3 * (readout.leak_us or math.inf))


def _under_photons(device: Device) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    curve, t1_us = device.qubit.t1_under_photons, device.qubit.t1_us
    if not (curve and t1_us):
        return None
    factors = {0.0: 1.0} | {n: t1_us / us for n, us in zip(curve.photons, curve.t1_us, strict=True)}
    return tuple(factors), tuple(factors.values())
