"""What each family of instruments can do, before a lab's profile says otherwise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

InstrumentName = Literal["generic", "opx", "opx1000", "hdawg", "shfsg", "shfqc", "qblox", "qick"]
OutputName = Literal[
    "lf", "lf-amplified", "mw", "qcm", "qcm-rf", "qrm", "qrm-rf", "full-speed", "interpolating"
]
RANGE_KEYS = ("range_dbm", "range_v", "attenuation_db")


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
class Output:
    """One kind of analogue output."""

    band_mhz: float = math.inf
    """How far from its local oscillator, or from zero, the output passes a tone."""
    full_scale: float = 1.0
    """The amplitude that the vendor's software calls full scale."""
    usable: float = 1.0
    """The part of full scale that a sample may reach."""
    range_ghz: tuple[float, float] | None = None
    """Of the carrier and the local oscillator, where that oscillator is built in."""
    lo_step_mhz: float | None = None
    synthesises_carrier: bool = False
    """Whether a line is direct unless the profile gives it a mixer. Nyquist does not bind it."""
    range_key: str | None = None
    """The profile's key for the setting that scales this output."""
    max_rate_ghz: float = math.inf

    @property
    def has_plain_dacs(self) -> bool:
        """Whether the modulated samples go straight through the hold and the low-pass."""
        return not (self.range_ghz or self.synthesises_carrier)


@dataclass(frozen=True)
class Instrument:
    """Default limits, and the facts that no profile can change."""

    limits: Limits
    outputs: Mapping[OutputName | None, Output]
    """By a channel's `output`. None is for a channel that names none."""
    rates_ghz: tuple[float, ...] = ()
    """Empty if the rate and the length rule are free, or set by the firmware."""
    feedback_latency_ns: float = 0.0
    least_branch_ns: float = 0.0
    """The time that the sequencer spends in either branch, however little it plays there."""
    least_window_ns: float = 0.0
    """From the start of one measurement to that of the next."""


_SHF_LIMITS = Limits(2.0, 500, 14, 16, min_samples=32, memory_samples=2 * 98_304)
_SHF_OUTPUT = Output(500, range_ghz=(0, 8.5), lo_step_mhz=100, range_key="range_dbm")
_QBLOX_RF = Output(400, range_ghz=(2, 18), range_key="attenuation_db")
_QICK_OUTPUT = Output(10_000, synthesises_carrier=True)

INSTRUMENTS: dict[InstrumentName, Instrument] = {
    "generic": Instrument(Limits(), {None: Output()}),
    "opx": Instrument(
        Limits(bandwidth_mhz=350, granularity_samples=4, min_samples=16, memory_samples=65_000),
        {None: Output(350, full_scale=0.5)},
        rates_ghz=(1.0,),
        feedback_latency_ns=400,
    ),
    "opx1000": Instrument(
        Limits(granularity_samples=4, min_samples=16, memory_samples=65_000),
        {
            "lf": Output(750, full_scale=0.5),
            "lf-amplified": Output(330, full_scale=2.5),
            "mw": Output(400, range_ghz=(0.05, 10.5), range_key="range_dbm", max_rate_ghz=1),
        },
        rates_ghz=(1.0, 2.0),
        feedback_latency_ns=400,
    ),
    "hdawg": Instrument(
        Limits(2.4, 300, granularity_samples=16, min_samples=32, memory_samples=2**27),
        {None: Output(750, range_key="range_v")},
        rates_ghz=(2.0, 2.4),
        feedback_latency_ns=800,
        least_branch_ns=64,
    ),
    "shfsg": Instrument(
        _SHF_LIMITS, {None: _SHF_OUTPUT}, (2.0,), feedback_latency_ns=700, least_branch_ns=32
    ),
    "shfqc": Instrument(
        _SHF_LIMITS, {None: _SHF_OUTPUT}, (2.0,), feedback_latency_ns=400, least_branch_ns=32
    ),
    "qblox": Instrument(
        Limits(min_samples=4, memory_samples=16_384),
        {
            **dict.fromkeys((None, "qcm", "qrm"), Output(400)),
            **dict.fromkeys(("qcm-rf", "qrm-rf"), _QBLOX_RF),
        },
        rates_ghz=(1.0,),
        feedback_latency_ns=400,
        least_branch_ns=8,
        least_window_ns=300,
    ),
    "qick": Instrument(
        Limits(6.144, dac_bits=14, granularity_samples=16, min_samples=48, memory_samples=2**17),
        {
            **dict.fromkeys((None, "full-speed"), _QICK_OUTPUT),
            "interpolating": Output(10_000, usable=0.9, synthesises_carrier=True),
        },
        feedback_latency_ns=600,
    ),
}

_INTERPOLATING = Limits(0.43008, 170, 14, min_samples=3, memory_samples=16_384)
_OPX_CYCLE_NS, _OPX_SHORTEST_NS = 4, 16


def default_latency_ns(name: InstrumentName, rate_ghz: float) -> float:
    """At 2.4 GS/s an HDAWG gets its outcomes from a UHFQA, which is slower than an SHFQA."""
    return 920 if (name, rate_ghz) == ("hdawg", 2.4) else INSTRUMENTS[name].feedback_latency_ns


def limits_of(name: InstrumentName, rate_ghz: object, outputs: list[object]) -> Limits:
    """An instrument's limits, some of which follow from the profile's rate or outputs."""
    limits = INSTRUMENTS[name].limits
    if name == "qick" and "interpolating" in outputs:
        return _INTERPOLATING
    if name == "opx1000" and rate_ghz == 2:
        return Limits(2.0, 750, 16, 2 * _OPX_CYCLE_NS, 2 * _OPX_SHORTEST_NS, limits.memory_samples)
    return limits
