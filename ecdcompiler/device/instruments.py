"""What each family of instruments can do, before a lab's profile says otherwise."""

from dataclasses import dataclass
from typing import Literal

InstrumentName = Literal["generic", "opx", "hdawg", "shfsg", "qblox", "qick"]


@dataclass(frozen=True)
class Limits:
    """The fields of a profile that an instrument fills in."""

    sample_rate_ghz: float = 1.0
    bandwidth_mhz: float = 400.0
    dac_bits: int = 16
    granularity_samples: int = 1
    min_samples: int = 1
    memory_samples: int | None = None


@dataclass(frozen=True)
class Instrument:
    """Default limits, and the facts that no profile can change."""

    limits: Limits
    rates_ghz: tuple[float, ...] = ()
    """Empty if the rate and the length rule are free, or set by the firmware."""
    full_scale: float = 1.0
    """The amplitude that the vendor's software calls full scale."""
    max_oscillator_mhz: float | None = None
    """By default half the sample rate."""
    lo_step_mhz: float | None = None
    """The steps of a built-in local oscillator."""
    synthesises_carrier: bool = False
    """Whether a line is direct unless the profile gives it a mixer."""

    @property
    def has_plain_dacs(self) -> bool:
        """Whether the modulated samples go straight through the hold and the low-pass."""
        return not (self.lo_step_mhz or self.synthesises_carrier)


INSTRUMENTS: dict[InstrumentName, Instrument] = {
    "generic": Instrument(Limits()),
    "opx": Instrument(
        Limits(bandwidth_mhz=350, granularity_samples=4, min_samples=16, memory_samples=65_000),
        rates_ghz=(1.0,),
        full_scale=0.5,
    ),
    "hdawg": Instrument(
        Limits(2.4, 300, granularity_samples=16, min_samples=32, memory_samples=2**27),
        rates_ghz=(2.0, 2.4),
    ),
    "shfsg": Instrument(
        Limits(2.0, 500, 14, granularity_samples=16, min_samples=32, memory_samples=2 * 98_304),
        rates_ghz=(2.0,),
        lo_step_mhz=100,
    ),
    "qblox": Instrument(Limits(min_samples=4, memory_samples=16_384), rates_ghz=(1.0,)),
    "qick": Instrument(
        Limits(6.144, dac_bits=14, granularity_samples=16, min_samples=48, memory_samples=2**17),
        max_oscillator_mhz=10_000,
        synthesises_carrier=True,
    ),
}
