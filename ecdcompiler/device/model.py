"""A chip: one qubit coupled to one resonator."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.device.measured import MeasuredDispersion
from ecdcompiler.device.pulses import GaussianPulse
from ecdcompiler.device.qubits import Qubit
from ecdcompiler.files.model import Model, Real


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

    qubit: Qubit = Field(discriminator="kind")
    resonator: Resonator
    dispersion: MeasuredDispersion | None = None
    name: str = "unnamed"
    description: str | None = None
    format_version: Literal[1] = 1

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

    def lossless(self) -> Self:
        """The same device with no decoherence."""
        return self.replace(
            qubit={"t1_us": None, "t2_us": None, "thermal_population": None},
            resonator={"kappa_khz": 0.0},
        )
