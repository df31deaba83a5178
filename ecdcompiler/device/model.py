"""A chip: one qubit coupled to one resonator."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.device.measured import MeasuredDispersion
from ecdcompiler.device.plausibility import question_unusual_values
from ecdcompiler.device.pulses import GaussianPulse
from ecdcompiler.device.qubits import Qubit
from ecdcompiler.display import html_table, text_table
from ecdcompiler.files.model import Model, Real, tagged_by
from ecdcompiler.files.saving import write_document
from ecdcompiler.files.spelling import unit_of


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


class Device(Model):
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
    format_version: Literal[1] = 1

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

    def lossless(self) -> Self:
        """The same device with no decoherence.

        >>> from ecdcompiler import load_device
        >>> load_device("device1").lossless().resonator.kappa_khz
        0.0
        """
        return self.replace(
            qubit={"t1_us": None, "t2_us": None, "thermal_population": None},
            resonator={"kappa_khz": 0.0},
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .toml or .json file that `load_device` reads back exactly."""
        write_document(path, self.to_dict())

    def __str__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("device", self.name)]
        if self.description:
            rows.append(("description", self.description))
        for name in ("qubit", "resonator", "dispersion"):
            if (section := getattr(self, name)) is not None:
                values = section.to_dict()
                if kind := values.pop("kind", None):
                    rows.append((name, kind))
                rows += [(f"{name}.{key}", _shown(key, value)) for key, value in values.items()]
        return rows


def _shown(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown('', inner)}" for name, inner in value.items())
    if isinstance(value, list):
        return f"{len(value)} values"
    return f"{value:.10g} {unit_of(key)}".strip() if isinstance(value, float) else str(value)
