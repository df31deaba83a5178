"""AWG profiles: an instrument's limits and the lab's own calibration of its channels."""

import dataclasses
import math
import os
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.device.gain import read_channel
from ecdcompiler.device.instruments import (
    INSTRUMENTS,
    RANGE_KEYS,
    InstrumentName,
    Output,
    OutputName,
    default_latency_ns,
    limits_of,
)
from ecdcompiler.device.lab_names import SECTIONS
from ecdcompiler.files.documents import read_document
from ecdcompiler.files.keys import Reading
from ecdcompiler.files.model import Model, Noted, Real
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.spelling import squashed

_DELAY_TOLERANCE_SAMPLES = 0.01
_LINES = ("resonator", "qubit")
READ_AS_GENERIC = (
    'The AWG profile names no instrument, so it is read as instrument = "generic": no vendor\'s '
    "limits apply, and it exports only to generic and openpulse."
)


class Channel(Noted):
    """One drive line, from the DAC to the chip."""

    _amplitude_field: ClassVar[str]

    full_scale_mhz: Real | None = Field(default=None, ge=1e-3, le=1e6)
    """|ε| or |Ω| at the DAC's full scale."""
    pulse_area_ns: Real | None = Field(default=None, ge=0.1, le=1e6)
    """Area over peak of the pulse that calibrated the amplitude, if not the device's own pulse."""
    iq_sign: Literal[1, -1] = 1
    """1 if raising the instrument's oscillator raises the tone at the chip, and -1 if it lowers."""
    if_mhz: Real | None = None
    """The carrier less the local oscillator."""
    lo_ghz: Real | None = Field(default=None, gt=0, le=100)
    direct: bool = False
    """Whether one output drives the line at its carrier, with no mixer."""
    delay_ns: Real = Field(default=0.0, ge=0, le=10_000)
    """How much later this channel must play to arrive with the other."""
    slope_db_per_ghz: Real | None = Field(default=None, ge=-100, le=100)
    """How the line's gain changes with frequency at the carrier. An export corrects for it."""
    output: OutputName | None = None
    """The module or generator, on an instrument that has several kinds."""
    band_mhz: Real | None = Field(default=None, gt=0, le=50_000)
    """How far from the local oscillator the line passes a tone, if not as its output does."""
    memory_samples: int | None = Field(default=None, ge=1)
    """Of this channel, if the two differ."""
    range_dbm: Real | None = Field(default=None, ge=-60, le=30)
    range_v: Real | None = Field(default=None, gt=0, le=10)
    attenuation_db: Real | None = Field(default=None, ge=0, le=60)
    """These three: the output's setting when the line was calibrated. A loader holds you to it."""

    @property
    def amplitude(self) -> float | None:
        """The calibration pulse's peak, in the unit of the vendor's software."""
        return getattr(self, self._amplitude_field)

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        return read_channel(content, cls, cls._amplitude_field)

    @model_validator(mode="after")
    def _calibrated_once(self) -> Self:
        if (self.full_scale_mhz is None) == (self.amplitude is None):
            raise ValueError(
                f"give exactly one of full_scale_mhz and {self._amplitude_field}, from your own "
                "calibration of this line"
            )
        if self.pulse_area_ns is not None and self.amplitude is None:
            raise ValueError(f"pulse_area_ns goes with {self._amplitude_field}. Remove it")
        return self

    @model_validator(mode="after")
    def _mixed_once(self) -> Self:
        if (self.if_mhz is not None) + (self.lo_ghz is not None) + self.direct > 1:
            raise ValueError("if_mhz, lo_ghz and direct each fix the others. Give only one")
        if self.direct and self.iq_sign < 0:
            raise ValueError(
                "iq_sign = -1 describes a mixer, and a direct line has none. Remove it"
            )
        return self


class ResonatorChannel(Channel):
    _amplitude_field = "unit_displacement_amplitude"
    unit_displacement_amplitude: Real | None = Field(default=None, ge=1e-6, le=1000)
    """The peak of the pulse that displaces the vacuum to one photon."""


class QubitChannel(Channel):
    _amplitude_field = "pi_amplitude"
    pi_amplitude: Real | None = Field(default=None, ge=1e-6, le=1000)
    """The peak of a π pulse, from a Rabi sweep."""


class AWG(Model):
    """An AWG profile, in the shape of its file. The instrument supplies any limit left out.

    >>> from ecdcompiler import AWG
    >>> awg = AWG(
    ...     instrument="shfsg", resonator={"full_scale_mhz": 800}, qubit={"pi_amplitude": 0.3}
    ... )
    >>> awg.sample_rate_ghz, awg.dac_bits
    (2.0, 14)
    """

    resonator: ResonatorChannel
    qubit: QubitChannel
    instrument: InstrumentName = "generic"
    sample_rate_ghz: Real = Field(default=1.0, ge=0.1, le=100)
    bandwidth_mhz: Real = Field(default=400.0, ge=10, le=50_000)
    dac_bits: int = Field(default=16, ge=8, le=16)
    granularity_samples: int = Field(default=1, ge=1, le=4096)
    min_samples: int = Field(default=1, ge=1, le=1_000_000)
    memory_samples: int | None = Field(default=None, ge=1)
    """Real samples that one channel can store: a pair of I and Q takes two."""
    format_version: Literal[1] = 1
    feedback_latency_ns: Real | None = Field(default=None, ge=0, le=100_000)
    """From the end of a measurement until a pulse can depend on it."""
    program_words: int | None = Field(default=None, ge=256)
    """The program memory of a QICK's tProc v1, for which a scan's batches are then sized."""

    @property
    def latency_ns(self) -> float:
        """The profile's feedback latency, or else the instrument's."""
        given = self.feedback_latency_ns
        return default_latency_ns(self.instrument, self.sample_rate_ghz) if given is None else given

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the profile."""
        generic = () if "instrument" in self.model_fields_set else (READ_AS_GENERIC,)
        return generic + self.resonator.notes + self.qubit.notes

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        lines = {key: SECTIONS.get(squashed(key), key) for key in content}
        if len(set(lines.values())) == len(content):
            content = {lines[key] if lines[key] in _LINES else key: content[key] for key in content}
        return super()._read(content, source)

    @model_validator(mode="before")
    @classmethod
    def _with_the_instruments_limits(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        name = str(content.get("instrument", "generic")).strip().lower()
        if name not in INSTRUMENTS:
            return content
        named = {"instrument": name} if "instrument" in content else {}
        return {**_default_limits(name, content), **content, **named}

    @model_validator(mode="after")
    def _suits_the_instrument(self) -> Self:
        instrument = INSTRUMENTS[self.instrument]
        if instrument.rates_ghz and self.sample_rate_ghz not in instrument.rates_ghz:
            rates = " or ".join(f"{rate:g}" for rate in instrument.rates_ghz)
            raise ValueError(
                f"sample_rate_ghz = {self.sample_rate_ghz:g} GS/s, but {self.instrument} runs at "
                f'{rates} GS/s. Use that, or instrument = "generic"'
            )
        if self.program_words and self.instrument != "qick":
            raise ValueError(
                f"program_words = {self.program_words} describes a QICK's firmware, and "
                f"{self.instrument} has no such setting. Leave it out"
            )
        limits = limits_of(self.instrument, self.sample_rate_ghz, [])
        step, least = limits.granularity_samples, limits.min_samples
        if instrument.rates_ghz and (self.granularity_samples % step or self.min_samples < least):
            raise ValueError(
                f"granularity_samples = {self.granularity_samples} and min_samples = "
                f"{self.min_samples}, but {self.instrument} needs a multiple of {step} and at "
                f"least {least}. Leave them out"
            )
        return self

    @model_validator(mode="after")
    def _outputs_are_the_instruments(self) -> Self:
        outputs = INSTRUMENTS[self.instrument].outputs
        for name in _LINES:
            channel = getattr(self, name)
            if channel.output not in outputs:
                found = f'= "{channel.output}"' if channel.output else "is missing"
                kinds = ", ".join(filter(None, outputs))
                remedy = f"Set it to one of: {kinds}" if kinds else "Leave it out"
                raise ValueError(
                    f"{name}.output {found}, but {self.instrument} has "
                    f"{'several kinds' if kinds else 'one kind'} of output. {remedy}"
                )
            if self.sample_rate_ghz > (fastest := outputs[channel.output].max_rate_ghz):
                raise ValueError(
                    f"sample_rate_ghz = {self.sample_rate_ghz:g} GS/s, but {name}.output = "
                    f'"{channel.output}" runs at {fastest:g} GS/s. Use that for both lines'
                )
            own = outputs[channel.output].range_key
            for key in RANGE_KEYS:
                if key != own and getattr(channel, key) is not None:
                    raise ValueError(
                        f"{name}.{key} is no setting of {channel.output or self.instrument}. "
                        + (f"Give {own} in its place" if own else "Leave it out")
                    )
        return self

    @model_validator(mode="after")
    def _delays_are_whole_samples(self) -> Self:
        for name, channel in (("resonator", self.resonator), ("qubit", self.qubit)):
            samples = channel.delay_ns * self.sample_rate_ghz
            if abs(samples - round(samples)) > _DELAY_TOLERANCE_SAMPLES:
                below, above = (n(samples) / self.sample_rate_ghz for n in (math.floor, math.ceil))
                raise ValueError(
                    f"{name}.delay_ns = {channel.delay_ns:g} ns is not a whole number of samples "
                    f"at {self.sample_rate_ghz:g} GS/s. Use {below:.4f} or {above:.4f}"
                )
        return self

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A new instrument brings its own limits."""
        instrument = changes.get("instrument", self.instrument)
        if instrument in INSTRUMENTS:
            same = instrument == self.instrument
            after = (dict(self) if same else {}) | changes
            for name in _LINES:
                if isinstance(change := changes.get(name, {}), dict):
                    after[name] = dict(getattr(self, name)) | change
            limits = _default_limits(instrument, after)
            if not same or limits != _default_limits(instrument, dict(self)):
                changes = limits | changes
        return super().replace(**changes)


def _default_limits(instrument: InstrumentName, content: dict[str, Any]) -> dict[str, Any]:
    """The limits for a profile that is not validated yet."""
    lines = [content.get(name) for name in _LINES]
    outputs: list[object] = [
        str(value).strip().lower()
        for line in lines
        if isinstance(line, dict | Channel)
        for key, value in dict(line).items()
        if str(key).lower() == "output"
    ]
    rate_ghz = parse_number(str(content.get("sample_rate_ghz")))
    return dataclasses.asdict(limits_of(instrument, rate_ghz, outputs))


def output_of(awg: AWG, channel: str) -> Output:
    return INSTRUMENTS[awg.instrument].outputs[getattr(awg, channel).output]


def memory_of(awg: AWG, channel: str) -> int | None:
    """The real samples that one channel can store."""
    return getattr(awg, channel).memory_samples or awg.memory_samples


def load_awg(path: str | os.PathLike[str]) -> AWG:
    """Load an AWG profile from a TOML or JSON file.

    >>> from ecdcompiler import load_awg
    >>> load_awg("examples/awg/hdawg.toml").sample_rate_ghz
    2.4
    """
    return AWG.parse(read_document(path), path)


GivenAWG = AWG | str | os.PathLike[str] | None


def as_awg(given: GivenAWG) -> AWG | None:
    return given if isinstance(given, AWG | None) else load_awg(given)
