"""Noise as a lab measures it: in a frequency, and in the qubit's T1 under photons."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from ecdcompiler.device.noise_tables import with_its_table
from ecdcompiler.files.keys import Reading
from ecdcompiler.files.model import Model, Real

_MOST_POINTS = 20_000
_LOWEST_HZ, _HIGHEST_HZ = 1e-9, 1e11
_LARGEST_KHZ = 1e4


class NoiseSpectrum(Model):
    """A frequency's one-sided spectrum: a power law between its points, and zero outside them."""

    frequency_hz: tuple[Real, ...] = Field(repr=False)
    psd_hz2_per_hz: tuple[Real, ...] = Field(repr=False)

    @model_validator(mode="after")
    def _is_a_spectrum(self) -> Self:
        _check_columns(self, "frequency_hz", "psd_hz2_per_hz", " Hz", fewest=2)
        if self.frequency_hz[0] <= 0:
            raise ValueError(
                f"frequency_hz starts at {self.frequency_hz[0]:g} Hz, but a one-sided spectrum "
                "starts above 0 Hz. Leave that point out, and give any offset as static_khz"
            )
        if self.frequency_hz[0] < _LOWEST_HZ or self.frequency_hz[-1] > _HIGHEST_HZ:
            raise ValueError(
                f"frequency_hz runs from {self.frequency_hz[0]:g} to {self.frequency_hz[-1]:g} Hz, "
                f"but must lie from {_LOWEST_HZ:g} to {_HIGHEST_HZ:g} Hz. Check its unit"
            )
        for frequency, density in zip(self.frequency_hz, self.psd_hz2_per_hz, strict=True):
            if density < 0:
                raise ValueError(
                    f"psd_hz2_per_hz is {density:g} Hz²/Hz at {frequency:g} Hz, but must be at "
                    "least 0. If it is in dB, convert it. If a background was subtracted, write 0"
                )
            if density > (limit := (1e3 * _LARGEST_KHZ) ** 2 / frequency):
                raise ValueError(
                    f"psd_hz2_per_hz is {density:g} Hz²/Hz at {frequency:g} Hz, over the limit of "
                    f"{limit:g} Hz²/Hz there. Check its unit"
                )
        return self


class FrequencyNoise(Model):
    """Each kind that is stated here replaces what the T2s would imply of that kind."""

    white_us: Real | None = Field(default=None, gt=0)
    """The pure dephasing time of white noise."""
    static_khz: Real | None = Field(default=None, ge=0, le=_LARGEST_KHZ)
    """The standard deviation of a Gaussian offset that is constant within a shot."""
    pink_khz: Real | None = Field(default=None, ge=0, le=_LARGEST_KHZ)
    """A, in the one-sided spectrum S(f) = A²/f."""
    lowest_hz: Real | None = Field(default=None, ge=_LOWEST_HZ, le=1e9)
    """Where that spectrum starts, by default 1 Hz."""
    spectrum: NoiseSpectrum | None = None
    """Or a table's file, which is read into it."""

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        return with_its_table(super()._read(content, source), "spectrum", source)

    @model_validator(mode="after")
    def _starts_a_spectrum(self) -> Self:
        if self.lowest_hz and self.pink_khz is None:
            raise ValueError(
                f"lowest_hz = {self.lowest_hz:g} Hz is where 1/f noise starts, but there is none. "
                "Add pink_khz, or remove lowest_hz"
            )
        return self


NoiseSection = Annotated[
    FrequencyNoise | None,
    AfterValidator(lambda noise: noise if noise and noise.to_dict() else None),
]
"""One that states nothing is no section, so that equal devices are saved alike."""


class T1UnderPhotons(Model):
    """The qubit's T1, measured while the resonator holds these mean photon numbers."""

    photons: tuple[Real, ...]
    t1_us: tuple[Real, ...]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        _check_columns(self, "photons", "t1_us", "", fewest=1)
        if self.photons[0] < 0 or self.photons[-1] <= 0:
            raise ValueError(
                f"photons runs from {self.photons[0]:g} to {self.photons[-1]:g}, but must start "
                "at 0 or more and end above 0. Give the mean photon numbers, |α|²"
            )
        if min(self.t1_us) <= 0:
            raise ValueError(f"t1_us holds {min(self.t1_us):g} µs, but each must be above 0 µs")
        return self


def _check_columns(table: Model, axis: str, values: str, unit: str, fewest: int) -> None:
    points: Sequence[float] = getattr(table, axis)
    if len(points) != (count := len(getattr(table, values))) or count < fewest:
        raise ValueError(
            f"{axis} has {len(points)} values and {values} has {count}, but both need the same "
            f"number, and at least {fewest}. Give one of each for every point"
        )
    if count > _MOST_POINTS:
        raise ValueError(
            f"{axis} has {count:,} values, over the limit of {_MOST_POINTS:,}. Average "
            "neighbouring points"
        )
    for number, (earlier, later) in enumerate(itertools.pairwise(points), 2):
        if later <= earlier:
            raise ValueError(
                f"{axis} must rise, but point {number} is {later:g}{unit}, after "
                f"{earlier:g}{unit}. Sort the points, and merge any that repeat"
            )
