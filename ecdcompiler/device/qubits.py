"""The control qubit: its circuit, coherence and pulse."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.device.noise import NoiseSection, T1UnderPhotons
from ecdcompiler.device.noise_tables import with_its_table
from ecdcompiler.device.pulses import DragPulse, FlatTopPulse
from ecdcompiler.files.keys import Reading
from ecdcompiler.files.model import Model, Real


class _Qubit(Model):
    t1_us: Real | None = Field(default=None, gt=0)
    t2_us: Real | None = Field(default=None, gt=0)
    """By echo. What it adds to the decay is white noise."""
    t2_ramsey_us: Real | None = Field(default=None, gt=0)
    """What it adds to the echo's decay is static noise."""
    noise: NoiseSection = None
    t1_under_photons: T1UnderPhotons | None = None
    thermal_population: Real | None = Field(default=None, ge=0, le=0.5)
    """Population of e at equilibrium."""
    max_drive_mhz: Real | None = Field(default=None, gt=0)
    """The largest |Ω| that the line can deliver."""

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        return with_its_table(super()._read(content, source), "t1_under_photons", source)

    @model_validator(mode="after")
    def _coherence_is_physical(self) -> Self:
        for name in ("t2_us", "t2_ramsey_us"):
            if self.t1_us and (time_us := getattr(self, name) or 0) > 2 * self.t1_us:
                raise ValueError(
                    f"{name} = {time_us:g} µs is over the limit of 2 T1 = {2 * self.t1_us:g} µs. "
                    f"Lower {name} or raise t1_us"
                )
        if self.t2_us and self.t2_ramsey_us and self.t2_us < self.t2_ramsey_us:
            raise ValueError(
                f"t2_us = {self.t2_us:g} µs, the echo time, is under the limit of t2_ramsey_us = "
                f"{self.t2_ramsey_us:g} µs: an echo can only lengthen the coherence. Swap them, or "
                "leave t2_ramsey_us out if the two agree within their errors"
            )
        if self.thermal_population and self.t1_us is None:
            raise ValueError("thermal_population needs t1_us, which sets its rate. Add t1_us")
        return self

    @model_validator(mode="after")
    def _has_one_t1_at_the_origin(self) -> Self:
        if (curve := self.t1_under_photons) is None:
            return self
        if self.t1_us is None:
            raise ValueError("t1_under_photons needs t1_us, the T1 with no photons. Add t1_us")
        if not curve.photons[0] and curve.t1_us[0] != self.t1_us:
            raise ValueError(
                f"t1_under_photons has {curve.t1_us[0]:g} µs at 0 photons, but t1_us = "
                f"{self.t1_us:g} µs. Make them equal, or leave that point out"
            )
        return self


class Fluxonium(_Qubit):
    """H/h = 4 E_C N² - E_J cos(φ - 2π flux) + E_L φ²/2."""

    kind: Literal["fluxonium"] = "fluxonium"
    ej_ghz: Real = Field(gt=0, kw_only=True)
    ec_ghz: Real = Field(gt=0, kw_only=True)
    el_ghz: Real = Field(gt=0, kw_only=True)
    flux: Real = Field(kw_only=True)
    """In flux quanta."""
    pulse: FlatTopPulse = FlatTopPulse()


class Transmon(_Qubit):
    """H/h = 4 E_C (N - offset_charge)² - E_J cos φ, by its energies or its measured spectrum."""

    kind: Literal["transmon"] = "transmon"
    ej_ghz: Real | None = Field(default=None, gt=0)
    ec_ghz: Real | None = Field(default=None, gt=0)
    frequency_ghz: Real | None = Field(default=None, gt=0)
    anharmonicity_mhz: Real | None = Field(default=None, lt=0)
    """f_ef - f_ge, which is negative."""
    offset_charge: Real = 0.0
    pulse: DragPulse = DragPulse()

    @model_validator(mode="after")
    def _described_once(self) -> Self:
        pairs = ("ej_ghz", "ec_ghz"), ("frequency_ghz", "anharmonicity_mhz")
        given = tuple(name for pair in pairs for name in pair if getattr(self, name) is not None)
        if given not in pairs:
            raise ValueError(
                "give a transmon either frequency_ghz and anharmonicity_mhz, or ej_ghz and ec_ghz. "
                f"It has {' and '.join(given) or 'none of them'}"
            )
        return self


Qubit = Fluxonium | Transmon
