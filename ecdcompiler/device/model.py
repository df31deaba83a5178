"""A chip: one qubit coupled to one resonator."""

import math
import os
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.device.conventions import chi_readings
from ecdcompiler.device.measured import MeasuredDispersion
from ecdcompiler.device.noise import NoiseSection
from ecdcompiler.device.plausibility import question_unusual_values
from ecdcompiler.device.pulses import GaussianPulse
from ecdcompiler.device.qubits import Fluxonium, Qubit
from ecdcompiler.device.translation import translated
from ecdcompiler.device.trims import Trims
from ecdcompiler.display import ShownAsTables
from ecdcompiler.errors import InputError
from ecdcompiler.files.keys import Reading
from ecdcompiler.files.model import Model, Noted, Real, tagged_by
from ecdcompiler.files.refusals import refusal_text
from ecdcompiler.files.saving import write_document
from ecdcompiler.files.spelling import unit_of
from ecdcompiler.limits import MAX_GATE_NS

_LOSS = ("kappa_khz", "t1_us")  # a change to either one replaces the other
_OF_VERSION_2 = {
    "qubit": ("t2_ramsey_us", "noise", "t1_under_photons"),
    "resonator": ("noise",),
    "readout": ("flip_g", "flip_e", "leak_g", "leak_e", "leak_us"),
}
_POINTS_LISTED = 6


class Resonator(Model):
    """The storage mode, its coupling to the qubit's charge, and its drive."""

    frequency_ghz: Real = Field(gt=0)
    """The bare frequency f_r."""
    coupling_mhz: Real | None = Field(default=None, ge=0)
    kappa_khz: Real | None = Field(default=None, ge=0)
    """κ/2π. Left out, the loss is unknown, and no total infidelity includes it."""
    carrier_ghz: Real | None = Field(default=None, gt=0)
    """The drive's carrier f_d. By default it makes Δ_eff(0) zero."""
    max_drive_mhz: Real | None = Field(default=None, gt=0)
    """The largest |ε| that the line can deliver."""
    pulse: GaussianPulse = GaussianPulse()
    t1_us: Real | None = Field(default=None, gt=0)
    """1/κ, in place of kappa_khz."""
    t2_us: Real | None = Field(default=None, gt=0)
    """By Ramsey. What T1, the qubit's jumps and the stated noise do not explain is static noise."""
    thermal_population: Real | None = Field(default=None, ge=0, le=1)
    """Mean photons at equilibrium."""
    noise: NoiseSection = None

    @property
    def loss_khz(self) -> float | None:
        """κ/2π, however it was given."""
        return self.kappa_khz if self.t1_us is None else 1e3 / (math.tau * self.t1_us)

    @model_validator(mode="after")
    def _coherence_is_physical(self) -> Self:
        if self.t1_us is not None and self.kappa_khz is not None:
            raise ValueError("t1_us and kappa_khz each fix the other. Give only one")
        if self.loss_khz is None and (self.t2_us or self.thermal_population):
            name = "t2_us" if self.t2_us else "thermal_population"
            raise ValueError(f"{name} needs the resonator's loss. Add t1_us or kappa_khz")
        if self.t2_us and self.loss_khz:
            longest_us = 2e3 / (math.tau * self.loss_khz)
            if self.t2_us > longest_us * (1 + 1e-12):
                raise ValueError(
                    f"t2_us = {self.t2_us:g} µs is over the limit of 2 T1 = {longest_us:.6g} µs. "
                    "Lower t2_us or raise t1_us"
                )
        return self


class Readout(Model):
    """The times and errors of the lab's own measurement of the qubit."""

    measure_ns: Real = Field(gt=0, le=MAX_GATE_NS)
    reset_ns: Real | None = Field(default=None, gt=0, le=MAX_GATE_NS)
    """The whole reset: the measurement, the feedback's latency and the π pulse."""
    error_g: Real | None = Field(default=None, ge=0, le=0.5)
    """The probability of reading e from g."""
    error_e: Real | None = Field(default=None, ge=0, le=0.5)
    """The probability of reading g from e, beyond what the qubit's decay explains."""
    flip_g: Real | None = Field(default=None, ge=0, le=0.5)
    """The probability that the readout leaves g in e, beyond what T1 explains."""
    flip_e: Real | None = Field(default=None, ge=0, le=0.5)
    leak_g: Real | None = Field(default=None, ge=0, le=0.5)
    """The probability that it leaves g in a higher level."""
    leak_e: Real | None = Field(default=None, ge=0, le=0.5)
    leak_us: Real | None = Field(default=None, gt=0)
    """The mean time that the qubit stays there."""

    @model_validator(mode="after")
    def _measures_first(self) -> Self:
        if self.reset_ns is not None and self.reset_ns <= self.measure_ns:
            raise ValueError(
                f"reset_ns = {self.reset_ns:g} ns must be longer than measure_ns = "
                f"{self.measure_ns:g} ns. Give the whole reset, its measurement included"
            )
        return self

    @model_validator(mode="after")
    def _leakage_ends(self) -> Self:
        if (self.leak_g or self.leak_e) and self.leak_us is None:
            raise ValueError(
                f"{'leak_g' if self.leak_g else 'leak_e'} needs leak_us, the mean time that the "
                "qubit stays leaked. Add leak_us"
            )
        return self


class Device(ShownAsTables, Noted):
    """A qubit and a resonator, in the shape of the device file.

    >>> from ecdcompiler import load_device
    >>> lossier = load_device("device1").replace(resonator={"kappa_khz": 160})
    >>> lossier.resonator.kappa_khz, lossier.qubit.ej_ghz
    (160.0, 2.7562)
    """

    qubit: Annotated[Qubit, Field(discriminator="kind"), tagged_by("kind", Qubit)]
    resonator: Resonator
    dispersion: MeasuredDispersion | None = None
    name: str = "unnamed"
    description: str | None = None
    unusual: tuple[str, ...] | None = None
    """Values that look like a slip of units but are meant, such as "qubit.ej_ghz"."""
    format_version: Literal[1, 2] = 1
    """The lowest that holds its keys, whatever its file said."""
    readout: Readout | None = None
    buffer_ns: Real | None = Field(default=None, ge=0, le=1000)
    """The least silence between any two pulses."""
    trims: Trims | None = None
    _newest_version: ClassVar[int] = 2

    @classmethod
    def _read(cls, content: dict[Any, Any], source: object) -> Reading:
        translation = translated(content)
        translation.settle_kind()
        reading = super()._read({"resonator": {}} | translation.content, source)
        return Reading(reading.fields, translation.mistakes + reading.mistakes, translation.notes)

    def _ask_ahead(self) -> None:
        """The calibration questions a χ whose sign a transmon's spectrum contradicts."""
        measured, qubit = self.dispersion, vars(self).get("qubit")
        if measured is None or measured.chi_convention or isinstance(qubit, Fluxonium):
            return
        frequency_ghz = getattr(self.resonator, "frequency_ghz", math.inf)
        below_mhz = 1e3 * ((getattr(qubit, "frequency_ghz", None) or 0) - frequency_ghz)
        straddles = 0 < below_mhz < -(getattr(qubit, "anharmonicity_mhz", None) or 0)
        if measured.chi_khz and measured.chi_khz > 0 and not straddles:
            raise ValueError(
                f"χ = f_e - f_g is given as {measured.chi_khz:+g} kHz, but a transmon's is as a "
                f"rule negative. {chi_readings(measured.chi_khz)}"
            )

    @model_validator(mode="after")
    def _has_its_version(self) -> Self:
        # A release that reads only version 1 would take a Ramsey time for the echo time.
        later = (
            getattr(getattr(self, section), key, None) is not None
            for section, keys in _OF_VERSION_2.items()
            for key in keys
        )
        vars(self)["format_version"] = 2 if any(later) else 1
        return self

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        question_unusual_values(self, self.unusual or ())
        return self

    @model_validator(mode="after")
    def _has_a_dispersion(self) -> Self:
        if self.resonator.coupling_mhz is None and self.dispersion is None:
            raise ValueError(
                "resonator.coupling_mhz is missing. Give it, or give the measured shifts in a "
                "[dispersion] section"
            )
        return self

    @property
    def has_full_model(self) -> bool:
        """Whether the circuit alone describes the device, so its Hamiltonian can check it."""
        return self.dispersion is None

    @property
    def has_bare_frequencies(self) -> bool:
        """Whether the coupling still shifts the given frequencies, which measured ones include."""
        as_measured = (
            self.dispersion is not None
            and not self.dispersion.corrects_circuit
            and getattr(self.qubit, "frequency_ghz", None) is not None
        )
        return bool(self.resonator.coupling_mhz) and not as_measured

    @property
    def notes(self) -> tuple[str, ...]:
        """How the device's file and its table were read, where that took more than a unit."""
        return self._notes + (self.dispersion.notes if self.dispersion else ())

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. A dict changes fields of a nested model."""
        translation = translated(changes)
        if translation.mistakes:
            raise InputError(refusal_text("Device", translation.mistakes))
        changes = translation.content
        resonator, dispersion = changes.get("resonator"), changes.get("dispersion")
        if isinstance(resonator, dict) and any(resonator.get(key) is not None for key in _LOSS):
            changes["resonator"] = dict.fromkeys(_LOSS) | resonator
        notes, qubit = translation.notes, changes.get("qubit")
        if isinstance(qubit, dict) and "t2_ramsey_us" not in qubit:
            echo_us, ramsey_us = qubit.get("t2_us"), self.qubit.t2_ramsey_us or 0
            if isinstance(echo_us, int | float) and echo_us < ramsey_us:
                changes["qubit"] = qubit | {"t2_ramsey_us": None}
                notes.append(
                    f"qubit.t2_ramsey_us = {ramsey_us:g} µs is dropped: the new t2_us is shorter."
                )
        changed = super().replace(**changes)
        changed._add_notes(notes)
        old, new = self.dispersion, changed.dispersion
        if isinstance(dispersion, dict) and old and new and old.photons == new.photons:
            new._add_notes(old.notes)
        return changed

    def lossless(self) -> Self:
        """The same device with no decoherence, and a perfect readout.

        >>> from ecdcompiler import load_device
        >>> load_device("device1").lossless().resonator.kappa_khz
        0.0
        """
        coherent = dict.fromkeys(("t1_us", "t2_us", "thermal_population", "noise"))
        faults = ("error_g", "error_e", "flip_g", "flip_e", "leak_g", "leak_e", "leak_us")
        return self.replace(
            qubit={"t2_ramsey_us": None, "t1_under_photons": None, **coherent},
            resonator={"kappa_khz": 0.0, **coherent},
            readout=self.readout and dict.fromkeys(faults),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .toml or .json file that `load_device` reads back exactly."""
        write_document(path, self.to_dict())

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("device", self.name)]
        if self.description:
            rows.append(("description", self.description))
        if self.buffer_ns:
            rows.append(("buffer_ns", _shown("buffer_ns", self.buffer_ns)))
        for name in ("qubit", "resonator", "dispersion", "readout", "trims"):
            if (section := getattr(self, name)) is not None:
                values = section.to_dict()
                if kind := values.pop("kind", None):
                    rows.append((name, kind))
                rows += _section_rows(name, values)
        return rows + [("note", note) for note in self.notes]


def _section_rows(name: str, values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if key == "noise":
            yield from _section_rows(f"{name}.{key}", value)
        else:
            yield f"{name}.{key}", _shown(key, value)


def _shown(key: str, value: Any) -> str:
    if key == "spectrum":
        points = value["frequency_hz"]
        return f"{len(points)} points, from {points[0]:g} to {points[-1]:g} Hz"
    if key == "t1_under_photons":
        points = [f"{t:g} µs at {n:g}" for n, t in zip(*value.values(), strict=True)]
        if len(points) > _POINTS_LISTED:
            points[_POINTS_LISTED - 1 : -1] = ["…"]
        return f"{', '.join(points)} photons"
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown('', inner)}" for name, inner in value.items())
    if isinstance(value, list):
        return f"{len(value)} values"
    return f"{value:.10g} {unit_of(key)}".strip() if isinstance(value, float) else str(value)


def drive_lines(device: Device) -> dict[str, Resonator | Qubit]:
    """What each line drives, by the line's name and in the order of files and exports."""
    return {"resonator": device.resonator, "qubit": device.qubit}
