"""Noise as a lab measures it: in a frequency, and in the qubit's T1 under photons."""

import itertools
from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from ecdcompiler.files.model import Model, Real


class Spectrum(Model):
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
        for frequency, density in zip(self.frequency_hz, self.psd_hz2_per_hz, strict=True):
            if density < 0:
                raise ValueError(
                    f"psd_hz2_per_hz is {density:g} Hz²/Hz at {frequency:g} Hz, but must be at "
                    "least 0. If it is in dB, convert it. If a background was subtracted, write 0"
                )
        return self


class FrequencyNoise(Model):
    """Each kind that is stated here replaces what the T2s would imply of that kind."""

    white_us: Real | None = Field(default=None, gt=0)
    """The pure dephasing time of white noise."""
    static_khz: Real | None = Field(default=None, ge=0, le=1e4)
    """The standard deviation of a Gaussian offset that is constant within a shot."""
    pink_khz: Real | None = Field(default=None, ge=0, le=1e4)
    """A, in the one-sided spectrum S(f) = A²/f."""
    lowest_hz: Real | None = Field(default=None, ge=1e-9, le=1e9)
    """Where that spectrum starts, by default 1 Hz."""
    spectrum: Spectrum | None = None

    @model_validator(mode="after")
    def _starts_a_spectrum(self) -> Self:
        if self.lowest_hz and self.pink_khz is None:
            raise ValueError(
                f"lowest_hz = {self.lowest_hz:g} Hz is where 1/f noise starts, but there is none. "
                "Add pink_khz, or remove lowest_hz"
            )
        return self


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
    for number, (earlier, later) in enumerate(itertools.pairwise(points), 2):
        if later <= earlier:
            raise ValueError(
                f"{axis} must rise, but point {number} is {later:g}{unit}, after "
                f"{earlier:g}{unit}. Sort the points, and merge any that repeat"
            )
